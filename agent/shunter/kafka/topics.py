"""The topics: their names, what the agent needs of them, and which partition a yard lives in."""

import asyncio
import logging
import math
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import lru_cache

from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import (
    InvalidReplicationFactorError,
    KafkaError,
    TopicAlreadyExistsError,
    UnknownTopicOrPartitionError,
    for_code,
)
from aiokafka.partitioner import murmur2

from shunter.kafka.aiokafka_internals.client import with_our_client
from shunter.kafka.connections import PATIENCE_S
from shunter.kafka.lookups import Found, Lookups
from shunter.kafka.settings import Connection, KafkaSettings
from shunter.live import limits
from shunter_models.yard.errors import BadInput

log = logging.getLogger("shunter.stream.topics")  # users filter on it, so it does not follow the module

_HOUR_MS = 3_600_000
_REPLICAS = 3
_RECORD_OVERHEAD_BYTES = 4096  # the key, the headers and the batch around a value
_SIZE_LIMITS = ("max.message.bytes", "segment.bytes")  # a broker refuses a batch that is over either
_SETTINGS = [*_SIZE_LIMITS, "cleanup.policy", "min.insync.replicas", "retention.ms", "retention.bytes"]
_KAFKAS_OWN = ("__consumer_offsets", "__transaction_state")
_HISTORY = {"cleanup.policy": "delete", "retention.ms": 14 * 24 * _HOUR_MS}
# Only a closed segment is compacted, so they are closed often.
_LATEST = {
    "cleanup.policy": "compact",
    "segment.ms": _HOUR_MS,
    "max.compaction.lag.ms": _HOUR_MS,
    "min.cleanable.dirty.ratio": 0.1,
}


class Names:
    def __init__(self, prefix: str) -> None:
        self.group = prefix
        self.events, self.taf = f"{prefix}.events", f"{prefix}.taf"
        self.plans, self.receipts = f"{prefix}.plans", f"{prefix}.receipts"
        self.state, self.index, self.journal = f"{prefix}.state", f"{prefix}.index", f"{prefix}.journal"
        self.all = (self.events, self.taf, self.receipts, self.plans, self.state, self.index, self.journal)


@dataclass(frozen=True, slots=True)
class Topics:
    """The topics as the cluster has them."""

    names: Names
    ids: dict[str, str | None]
    sizes: dict[str, int]  # partitions
    capacities: dict[str, int]  # the largest value, in bytes
    limited_by: dict[str, str]  # the setting which that comes from
    faults: list[tuple[str, str]]  # a topic, and a setting of it that loses data
    shortfalls: list[tuple[str, str]]  # a topic, and how it is less safe than it could be

    def partitions(self, *topics: str) -> list[TopicPartition]:
        return [TopicPartition(topic, number) for topic in topics for number in range(self.sizes[topic])]

    @property
    def inputs(self) -> list[TopicPartition]:
        return self.partitions(self.names.events, self.names.taf)

    @property
    def homes(self) -> list[TopicPartition]:
        return self.partitions(self.names.events)[: self.sizes[self.names.state]]

    def home(self, yard: str) -> TopicPartition:
        """Where Java's and aiokafka's partitioners put the yard's key.

        Counted by the state topic, so that adding partitions to the events moves no yard away from its state.
        """
        return TopicPartition(self.names.events, _hash(yard) % self.sizes[self.names.state])

    def plans_partition(self, yard: str, so_far: int | None = None) -> int:
        """A yard's plans stay where they began: in two partitions, a subscriber could read the older one last."""
        size = self.sizes[self.names.plans]
        return so_far if so_far is not None and so_far < size else _hash(yard) % size

    def receipts_partition(self, yard: str) -> TopicPartition:
        return TopicPartition(self.names.receipts, _hash(yard) % self.sizes[self.names.receipts])

    def state_partition(self, source: TopicPartition) -> TopicPartition:
        return TopicPartition(self.names.state, source.partition % self.sizes[self.names.state])

    def index_partition(self, source: TopicPartition) -> TopicPartition:
        return self.state_partition(source)._replace(topic=self.names.index)

    def journal_partition(self, yard: str) -> TopicPartition:
        """Always the same, as the offsets there number the yard's entries."""
        return self.home(yard)._replace(topic=self.names.journal)


@lru_cache(limits.YARDS)
def _hash(yard: str) -> int:
    return int(murmur2(yard.encode()) & 0x7FFFFFFF)


async def prepare_topics(connection: Connection, settings: KafkaSettings, journal_days: float) -> Topics:
    """Create those that are missing, and check them all. Raises `BadInput`, or a `KafkaError` that may pass."""
    names = Names(settings.prefix)
    async with Lookups(connection) as lookups, asyncio.timeout(2 * PATIENCE_S):
        if len(sizes := await count_partitions(lookups, *names.all)) < len(names.all):
            await _create_missing(connection, settings, journal_days, sizes)
            while len(await count_partitions(lookups, *names.all)) < len(names.all):
                await asyncio.sleep(0.1)  # the brokers learn of a new topic a moment later
        topics = await describe_topics(lookups, settings, journal_days)
    if faults := [*too_few_partitions(topics), *(f"topic {topic} {fault}" for topic, fault in topics.faults)]:
        raise BadInput("\n".join(faults))
    return topics


async def count_partitions(lookups: Lookups, *topics: str) -> dict[str, int]:
    """Of those that exist."""
    _, found = await lookups.topics(topics)
    for each in found.values():
        if isinstance(each, KafkaError) and not isinstance(each, UnknownTopicOrPartitionError):
            raise each
    return {topic: len(each.replicas) for topic, each in found.items() if isinstance(each, Found)}


async def describe_topics(lookups: Lookups, settings: KafkaSettings, journal_days: float) -> Topics:
    names = Names(settings.prefix)
    brokers, shown = await lookups.topics([*names.all, *_KAFKAS_OWN])
    for topic in names.all:
        if isinstance(error := shown[topic], KafkaError):
            raise error
    found = {topic: each for topic, each in shown.items() if isinstance(each, Found)}
    configs = await lookups.configs(names.all, _SETTINGS)
    limited_by = {topic: _tightest_limit(config) for topic, config in configs.items()}
    brokers |= {broker for each in found.values() for replicas in each.replicas for broker in replicas}
    wanted = settings.replication or min(_REPLICAS, len(brokers))
    short = [(topic, text) for topic, each in found.items() for text in _shortfalls(each, configs.get(topic), wanted)]
    short += [(names.journal, text) for text in _short_retention(configs[names.journal], journal_days)]
    return Topics(
        names,
        ids={topic: found[topic].id for topic in names.all},
        sizes={topic: len(found[topic].replicas) for topic in names.all},
        capacities={topic: _capacity(int(configs[topic][setting])) for topic, setting in limited_by.items()},
        limited_by=limited_by,
        faults=list(_wrong_policies(names, configs)),
        shortfalls=short,
    )


def _tightest_limit(config: dict[str, str]) -> str:
    return min(_SIZE_LIMITS, key=lambda setting: int(config[setting]))


def _capacity(batch_bytes: int) -> int:
    return batch_bytes - batch_bytes // 1000 - _RECORD_OVERHEAD_BYTES  # gzip adds a little to what it cannot shrink


def too_few_partitions(topics: Topics) -> list[str]:
    names, sizes = topics.names, topics.sizes
    return [
        f"topic {topic} has {sizes[topic]} partitions; must have at least the {sizes[names.state]} of {names.state}"
        for topic in (names.events, names.index, names.journal)
        if sizes[topic] < sizes[names.state]
    ]


def _wrong_policies(names: Names, configs: dict[str, dict[str, str]]) -> Iterator[tuple[str, str]]:
    for topic, config in configs.items():
        needed, loss = (
            ("compact", "a quiet yard would be deleted")
            if topic in (names.plans, names.state, names.index)
            else ("delete", "only a yard's last record would be kept")
        )
        if (policy := config["cleanup.policy"]) != needed:
            yield topic, f"has cleanup.policy={policy}, so {loss}; must be {needed}"


def _shortfalls(found: Found, config: dict[str, str] | None, wanted: int) -> Iterator[str]:
    """Of Kafka's own topics, a worker is not told the configs."""
    replicas, in_sync = min(map(len, found.replicas)), min(map(len, found.in_sync))
    if replicas < wanted:
        yield f"has {replicas} of {wanted} replicas; add the rest with kafka-reassign-partitions"
    if in_sync < replicas:
        yield f"has a partition with {in_sync} of {replicas} replicas in sync; a broker is down or behind"
    if config is None:
        return
    least, best = int(config["min.insync.replicas"]), max(1, max(replicas, wanted) - 1)
    if least < min(best, 2):
        yield f"has min.insync.replicas={least}, so one lost disk can lose what was answered; should be {best}"
    elif least >= replicas > 1:
        yield f"has min.insync.replicas={least} with {replicas} replicas, so one broker down stops its yards"
    if int(config["segment.bytes"]) < int(config["max.message.bytes"]):
        yield f"has segment.bytes={config['segment.bytes']}, so it takes less than its max.message.bytes"


def _short_retention(config: dict[str, str], days: float) -> Iterator[str]:
    if 0 <= int(config["retention.ms"]) < _milliseconds(days):
        yield f"has retention.ms={config['retention.ms']}, so it keeps less than the {days:g} days of the journal"
    if int(config["retention.bytes"]) >= 0:
        yield f"has retention.bytes={config['retention.bytes']}, so it may lose entries early; should be -1"


def _milliseconds(days: float) -> int:
    return math.ceil(days * 24 * _HOUR_MS)


async def _create_missing(
    connection: Connection, settings: KafkaSettings, journal_days: float, sizes: dict[str, int]
) -> None:
    names = Names(settings.prefix)
    latest = _LATEST | {"segment.bytes": settings.max_message_bytes}
    index_bytes = min(settings.max_message_bytes, 16 * 2**20)  # a starting worker reads all that is not compacted
    wanted = {
        names.events: _HISTORY,
        names.taf: _HISTORY,
        names.receipts: _HISTORY,
        names.plans: latest | {"min.compaction.lag.ms": 600_000},  # a subscriber a little behind misses no revision
        names.state: latest,
        names.index: _LATEST | {"segment.ms": 600_000} | dict.fromkeys(_SIZE_LIMITS, index_bytes),
        names.journal: _HISTORY | {"retention.ms": _milliseconds(journal_days), "retention.bytes": -1},
    }
    partitions = sizes.get(names.state) or sizes.get(names.events) or settings.partitions
    # A broker that is down is not listed, but the cluster still places replicas on it. So the cluster is left to say
    # how many it can hold.
    choices = [settings.replication] if settings.replication else list(range(_REPLICAS, 0, -1))
    async with _administering(connection) as admin:
        for topic in [topic for topic in wanted if topic not in sizes]:
            count = 1 if topic == names.taf else partitions  # a feed has no keys, and its order matters
            while True:
                shared = {
                    "max.message.bytes": settings.max_message_bytes,
                    "min.insync.replicas": max(1, choices[0] - 1),
                }
                config = {key: str(value) for key, value in (shared | wanted[topic]).items()}
                if await _create(admin, NewTopic(topic, count, choices[0], topic_configs=config), len(choices) > 1):
                    break
                del choices[0]


async def _create(admin: AIOKafkaAdminClient, topic: NewTopic, fewer_would_do: bool) -> bool:
    """False if the cluster has too few brokers."""
    ((_, code, reason),) = (await admin.create_topics([topic])).topic_errors
    if code == 0:
        facts = {"topic": topic.name, "partitions": topic.num_partitions, "replicas": topic.replication_factor}
        log.info("topic created", extra=facts)
    elif (error := for_code(code)).retriable:
        raise error(reason)
    elif error is InvalidReplicationFactorError and fewer_would_do:
        return False
    elif error is not TopicAlreadyExistsError:  # another worker was quicker
        raise BadInput(f"cannot create topic {topic.name}: {reason or error.__name__}")
    return True


@asynccontextmanager
async def _administering(connection: Connection) -> AsyncIterator[AIOKafkaAdminClient]:
    admin = with_our_client(AIOKafkaAdminClient(**connection))
    try:
        await admin.start()
        yield admin
    finally:
        await admin.close()
