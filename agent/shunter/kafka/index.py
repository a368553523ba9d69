"""What every worker knows of every yard and partition: a few hundred bytes each, which say where the rest is."""

import asyncio
from collections.abc import Callable
from itertools import chain

from aiokafka import ConsumerRecord, TopicPartition

from shunter.kafka.checkpoint import Checkpoint
from shunter.kafka.connections import PATIENCE_S, read_until, reading
from shunter.kafka.records import YARD_KEY, Indexed, Listing, checkpoint_key, read_indexed
from shunter.kafka.settings import Connection
from shunter.kafka.topics import Topics


class Index:
    def __init__(self) -> None:
        self.yards: dict[str, Listing] = {}
        self.on_listed: Callable[[str], None] = lambda yard: None
        self.on_removed: Callable[[str], None] = lambda yard: None
        self.caught_up = asyncio.Event()
        self.complete = False  # it lists every yard: each partition's has been built, for this state topic
        self._checkpoints: dict[str, Checkpoint] = {}
        self._offsets: dict[str, int] = {}  # of each key's newest record
        self._read: dict[TopicPartition, int] = {}  # the next offset
        self._advanced = asyncio.Event()

    async def follow(self, connection: Connection, topics: Topics) -> None:
        """Called again after a failure, it goes on where it was."""
        partitions = [topics.index_partition(each) for each in topics.homes]
        async with reading(connection, partitions) as consumer:
            for partition, offset in self._read.items():
                consumer.seek(partition, offset)
            if not self.caught_up.is_set():  # only each key's last record is worth parsing
                ends = await consumer.end_offsets(partitions)
                latest = {record.key: record async for record in read_until(consumer, ends)}
                for record in sorted(latest.values(), key=lambda record: record.offset):
                    self._take(record)
                self.caught_up.set()
            self._check_complete(topics)
            while True:  # all of a fetch at once, as a listing may be put right by the next record
                for record in chain.from_iterable((await consumer.getmany(timeout_ms=60_000)).values()):
                    self._take(record)
                self._check_complete(topics)

    def keep(self, key: str, value: Indexed, offset: int) -> None:
        """An owner need not wait to read back what it has committed."""
        if offset <= self._offsets.get(key, -1):
            return
        self._offsets[key], yard = offset, key.removeprefix(YARD_KEY)
        if isinstance(value, Checkpoint):
            self._checkpoints[key] = value
        elif value is not None:
            self.yards[yard] = value
            self.on_listed(yard)
        elif yard != key and yard in self.yards:
            del self.yards[yard]
            self.on_removed(yard)
        self._wake()

    def checkpoint(self, source: TopicPartition, topics: Topics) -> Checkpoint | None:
        """None if the index knows nothing of the partition, or only from another state topic."""
        found = self._checkpoints.get(checkpoint_key(source))
        return found if found and found.state_id == topics.ids[topics.names.state] else None

    def reached(self, source: TopicPartition, topics: Topics) -> Checkpoint:
        """How far the input topic that now has this name has been dealt with."""
        found = self.checkpoint(source, topics)
        return found if found and found.input_id == topics.ids[source.topic] else Checkpoint()

    def signing_key(self, home: TopicPartition) -> str:
        """Once the index is complete."""
        key = self._checkpoints[checkpoint_key(home)].signing_key
        assert key, "a partition's first owner makes one"
        return key

    async def reach_offset(self, partition: TopicPartition, offset: int) -> None:
        await self.until(lambda: self.caught_up.is_set() and self._read.get(partition, 0) > offset)

    async def reach_revision(self, yard: str, number: int) -> None:
        await self.until(lambda: yard in self.yards and self.yards[yard].revision >= number)

    async def until(self, holds: Callable[[], bool], seconds: float | None = PATIENCE_S) -> None:
        async with asyncio.timeout(seconds):
            while not holds():
                await self._advanced.wait()

    def _take(self, record: ConsumerRecord) -> None:
        key = (record.key or b"").decode(errors="replace")
        if record.offset > self._offsets.get(key, -1):  # or this worker wrote it
            self.keep(key, read_indexed(key, record.value) if record.value else None, record.offset)
        self._read[TopicPartition(record.topic, record.partition)] = record.offset + 1

    def _check_complete(self, topics: Topics) -> None:
        self.complete = self.complete or all(self.checkpoint(each, topics) for each in topics.homes)
        self._wake()

    def _wake(self) -> None:
        self._advanced.set()
        self._advanced.clear()
