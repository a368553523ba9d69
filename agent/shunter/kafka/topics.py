"""The topics: their names, what the agent needs of them, and which partition a yard lives in."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass

from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAlreadyExistsError, for_code
from aiokafka.partitioner import murmur2

from shunter.kafka.connections import PATIENCE_S
from shunter.kafka.settings import Connection, KafkaSettings
from shunter_models.yard.errors import BadInput

log = logging.getLogger("shunter.stream.topics")  # users filter on it, so it does not follow the module

_DAY_MS = 86_400_000
_RECORD_OVERHEAD_BYTES = 4096  # the key, the headers and the batch around a value
_HISTORY = {"cleanup.policy": "delete", "retention.ms": 14 * _DAY_MS}
# A worker reads these from the start, so little may be left uncompacted; and only a closed segment is compacted.
_LATEST = {"cleanup.policy": "compact", "segment.ms": 3_600_000, "min.cleanable.dirty.ratio": 0.1}


class Names:
    def __init__(self, prefix: str) -> None:
        self.group = prefix
        self.events, self.taf = f"{prefix}.events", f"{prefix}.taf"
        self.plans, self.receipts, self.state = f"{prefix}.plans", f"{prefix}.receipts", f"{prefix}.state"


@dataclass(frozen=True, slots=True)
class Topics:
    """The topics as the cluster has them."""

    names: Names
    sizes: dict[str, int]  # partitions
    capacities: dict[str, int]  # the largest value, in bytes

    def partitions(self, *topics: str) -> list[TopicPartition]:
        return [TopicPartition(topic, number) for topic in topics for number in range(self.sizes[topic])]

    def home(self, yard: str) -> TopicPartition:
        """Where Java's and aiokafka's partitioners put the yard's key.

        Counted by the state topic, so that adding partitions to the events moves no yard away from its state.
        """
        return TopicPartition(self.names.events, (murmur2(yard.encode()) & 0x7FFFFFFF) % self.sizes[self.names.state])

    def state_partition(self, source: TopicPartition) -> TopicPartition:
        return TopicPartition(self.names.state, source.partition % self.sizes[self.names.state])


@asynccontextmanager
async def administering(connection: Connection) -> AsyncIterator[AIOKafkaAdminClient]:
    admin = AIOKafkaAdminClient(**connection)
    try:
        await admin.start()
        yield admin
    finally:
        await admin.close()


async def count_partitions(admin: AIOKafkaAdminClient, *topics: str) -> dict[str, int]:
    """Of those that exist. Asking for a topic by name could make the broker create it, with the wrong settings."""
    found = await admin.describe_topics()
    return {each["topic"]: len(each["partitions"]) for each in found if each["topic"] in topics and each["partitions"]}


async def prepare_topics(connection: Connection, settings: KafkaSettings) -> Topics:
    """Create those that are missing, and check them all. Raises `BadInput`, or a `KafkaError` that may pass."""
    names = Names(settings.prefix)
    latest = _LATEST | {"segment.bytes": settings.max_message_bytes}
    wanted = {
        names.events: _HISTORY,
        names.taf: _HISTORY,
        names.receipts: _HISTORY,
        names.plans: latest | {"min.compaction.lag.ms": 600_000},  # a subscriber a little behind misses no revision
        names.state: latest,
    }
    async with administering(connection) as admin:
        sizes = await count_partitions(admin, *wanted)
        partitions = sizes.get(names.state) or sizes.get(names.events) or settings.partitions
        if missing := [topic for topic in wanted if topic not in sizes]:
            replicas = settings.replication or min(3, len((await admin.describe_cluster())["brokers"]))
            shared = {"max.message.bytes": settings.max_message_bytes, "min.insync.replicas": max(1, replicas - 1)}
            for topic in missing:
                config = {key: str(value) for key, value in (wanted[topic] | shared).items()}
                count = 1 if topic == names.taf else partitions  # a feed has no keys, and its order matters
                await _create(admin, NewTopic(topic, count, replicas, topic_configs=config))
            async with asyncio.timeout(PATIENCE_S):
                while len(sizes := await count_partitions(admin, *wanted)) < len(wanted):
                    await asyncio.sleep(0.1)  # the brokers learn of a new topic a moment later
        configs = await _configs(admin, *wanted)
    _check(names, sizes, configs)
    capacities = {topic: int(each["max.message.bytes"]) - _RECORD_OVERHEAD_BYTES for topic, each in configs.items()}
    return Topics(names, sizes, capacities)


async def _create(admin: AIOKafkaAdminClient, topic: NewTopic) -> None:
    ((_, code, reason),) = (await admin.create_topics([topic])).topic_errors
    if code == 0:
        log.info("topic created", extra={"topic": topic.name, "partitions": topic.num_partitions})
    elif (error := for_code(code)).retriable:
        raise error(reason)
    elif error is not TopicAlreadyExistsError:  # another worker was quicker
        raise BadInput(f"cannot create topic {topic.name}: {reason or error.__name__}")


async def _configs(admin: AIOKafkaAdminClient, *topics: str) -> dict[str, dict[str, str]]:
    (answer,) = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, topic) for topic in topics])
    configs = {}
    for code, reason, _, topic, entries in answer.resources:
        if code:
            raise for_code(code)(f"{topic}: {reason}")
        configs[topic] = {name: value for name, value, *_ in entries}
    return configs


def _check(names: Names, sizes: dict[str, int], configs: dict[str, dict[str, str]]) -> None:
    faults = []
    if sizes[names.events] < sizes[names.state]:
        faults.append(
            f"topic {names.events} has {sizes[names.events]} partitions; "
            f"must have at least the {sizes[names.state]} of {names.state}"
        )
    for topic, config in configs.items():
        needed, loss = (
            ("compact", "a quiet yard would be deleted")
            if topic in (names.plans, names.state)
            else ("delete", "only a yard's last record would be kept")
        )
        if (policy := config["cleanup.policy"]) != needed:
            faults.append(f"topic {topic} has cleanup.policy={policy}, so {loss}; must be {needed}")
    if faults:
        raise BadInput("\n".join(faults))
