"""How far the brokers' compaction of the agent's own topics lags. A worker is not told their size on disk."""

from collections.abc import Iterable

from aiokafka import TopicPartition
from prometheus_client import CollectorRegistry, Gauge

from shunter.kafka.records import checkpoint_key
from shunter.kafka.worker import Worker

_BATCHES = 4_000  # more than the states of all yards, with their markers


class Compaction:
    def __init__(self, registry: CollectorRegistry) -> None:
        meaning = "Offsets written since the partition was last compacted."
        self._gauge = Gauge("shunter_uncompacted_records", meaning, ["topic", "partition"], registry=registry)

    async def measure(self, worker: Worker, owned: Iterable[TopicPartition]) -> None:
        topics, found = worker.topics, {}
        for source in set(owned).intersection(topics.homes):
            for partition in (topics.state_partition(source), topics.index_partition(source)):
                found[partition] = await _uncompacted(worker, partition, checkpoint_key(source).encode())
        self._gauge.clear()
        for partition, count in found.items():
            self._gauge.labels(*partition).set(count)


async def _uncompacted(worker: Worker, partition: TopicPartition, key: bytes) -> int:
    """Every transaction writes the checkpoint, so compaction has got as far as the oldest one that is left."""
    offset = (await worker.lookups.starts([partition]))[partition]
    end = (await worker.lookups.ends([partition]))[partition]
    for _ in range(_BATCHES):
        if offset >= end:
            break
        records, after = await worker.lookups.batch_at(partition, offset)
        offset = max(offset + 1, after)
        if any(record.key == key for record in records):
            break
    return end - min(offset, end)
