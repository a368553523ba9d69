"""The topics: their names, what the agent needs of them, and which partition a yard lives in."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError, UnknownTopicOrPartitionError
from aiokafka.partitioner import murmur2

from shunter.kafka.aiokafka_internals.batches import compressed
from shunter.kafka.lookups import Found, Lookups
from shunter.kafka.records import Record
from shunter.kafka.settings import KafkaSettings
from shunter.live import limits

HOUR_MS = 3_600_000
REPLICAS = 3
SIZE_LIMITS = ("max.message.bytes", "segment.bytes")  # a broker refuses a batch that is over either
_RECORD_OVERHEAD_BYTES = 4096  # the key, the headers and the batch around a value
_NUMBERS = (*SIZE_LIMITS, "min.insync.replicas", "retention.ms", "retention.bytes")
_SETTINGS = [*_NUMBERS, "cleanup.policy", "compression.type"]
_USUAL_MESSAGE_BYTES = 2**20  # where a topic does not tell its limit
_UNDESCRIBED = "does not show its settings, so they cannot be checked; allow this worker DescribeConfigs"
_KAFKAS_OWN = ("__consumer_offsets", "__transaction_state")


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
    recompressed: set[str]  # whose brokers store a batch otherwise than it was sent
    faults: list[tuple[str, str]]  # a topic, and a setting of it that loses data
    shortfalls: list[tuple[str, str]]  # a topic, and how it is less safe than it could be

    def weight(self, record: Record) -> int:
        """What counts against its topic's capacity. Brokers measure a batch as it is compressed."""
        if record.size <= self.capacities[record.topic] or record.topic in self.recompressed or not record.value:
            return record.size
        return record.size - len(record.value) + len(compressed(record.value))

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
    # A broker need not describe every setting: Redpanda has no min.insync.replicas. What it leaves out is not checked.
    numbers = {topic: _numbers(configs.get(topic, {})) for topic in found}
    tightest = {topic: _tightest_limit(numbers[topic], settings) for topic in names.all}
    brokers |= {broker for each in found.values() for replicas in each.replicas for broker in replicas}
    wanted = settings.replication or min(REPLICAS, len(brokers))
    short = [(topic, text) for topic, each in found.items() for text in _shortfalls(each, numbers[topic], wanted)]
    short += [(names.journal, text) for text in _short_retention(numbers[names.journal], journal_days)]
    short += [(topic, _UNDESCRIBED) for topic in names.all if topic not in configs]
    return Topics(
        names,
        ids={topic: found[topic].id for topic in names.all},
        sizes={topic: len(found[topic].replicas) for topic in names.all},
        capacities={topic: _capacity(size) for topic, (size, _) in tightest.items()},
        limited_by={topic: setting for topic, (_, setting) in tightest.items()},
        recompressed={
            topic for topic, each in configs.items() if each.get("compression.type", "gzip") not in ("producer", "gzip")
        },
        faults=list(_wrong_policies(names, configs)),
        shortfalls=short,
    )


def _numbers(config: dict[str, str]) -> dict[str, int]:
    return {key: int(config[key]) for key in _NUMBERS if config.get(key, "").removeprefix("-").isdecimal()}


def _tightest_limit(numbers: dict[str, int], settings: KafkaSettings) -> tuple[int, str]:
    is_told = "max_message_bytes" in settings.model_fields_set
    known = {"max.message.bytes": settings.max_message_bytes if is_told else _USUAL_MESSAGE_BYTES} | numbers
    return min((known[setting], setting) for setting in SIZE_LIMITS if setting in known)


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
        policy, kept = config.get("cleanup.policy", needed), _numbers(config)
        deletes_nothing = kept.get("retention.ms") == kept.get("retention.bytes", -1) == -1
        if policy != needed and not (needed == "compact" and "compact" in policy and deletes_nothing):
            yield topic, f"has cleanup.policy={policy}, so {loss}; must be {needed}"


def _shortfalls(found: Found, config: dict[str, int], wanted: int) -> Iterator[str]:
    replicas, in_sync = min(map(len, found.replicas)), min(map(len, found.in_sync))
    if replicas < wanted:
        yield f"has {replicas} of {wanted} replicas; add the rest with kafka-reassign-partitions"
    if in_sync < replicas:
        yield f"has a partition with {in_sync} of {replicas} replicas in sync; a broker is down or behind"
    least, best = config.get("min.insync.replicas"), max(1, max(replicas, wanted) - 1)
    if least is not None and least < min(best, 2):
        yield f"has min.insync.replicas={least}, so one lost disk can lose what was answered; should be {best}"
    elif least is not None and least >= replicas > 1:
        yield f"has min.insync.replicas={least} with {replicas} replicas, so one broker down stops its yards"
    if config.get("segment.bytes", math.inf) < config.get("max.message.bytes", 0):
        yield f"has segment.bytes={config['segment.bytes']}, so it takes less than its max.message.bytes"


def _short_retention(config: dict[str, int], days: float) -> Iterator[str]:
    if 0 <= config.get("retention.ms", -1) < milliseconds(days):
        yield f"has retention.ms={config['retention.ms']}, so it keeps less than the {days:g} days of the journal"
    if config.get("retention.bytes", -1) >= 0:
        yield f"has retention.bytes={config['retention.bytes']}, so it may lose entries early; should be -1"


def milliseconds(days: float) -> int:
    return math.ceil(days * 24 * HOUR_MS)
