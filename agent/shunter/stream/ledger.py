"""One partition's transactions: the only way by which anything leaves the agent.

A transaction holds the new states, their plans, the receipts, what is forwarded, and the checkpoint that says which
input they account for. A crash before its commit leaves no trace that a `read_committed` reader sees, and the next
owner does the work again; after it, the next owner starts beyond that work. Each owner takes the partition's
transactional id, which fences the one before: an owner that was only paused can commit nothing more.
"""

import asyncio
from dataclasses import dataclass

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.structs import RecordMetadata

from shunter.stream.checkpoint import Checkpoint, Place, Progress
from shunter.stream.mirror import Mirror
from shunter.stream.records import Record, checkpoint_key
from shunter.stream.wire import PATIENCE_S, write


@dataclass(frozen=True, slots=True)
class _Entry:
    yard: str
    through: Place | None
    records: list[Record]
    done: asyncio.Future[None]


class Ledger:
    def __init__(self, producer: AIOKafkaProducer, source: TopicPartition, store: TopicPartition) -> None:
        self._producer, self._store, self._key = producer, store, checkpoint_key(source)
        self._entries: asyncio.Queue[_Entry] = asyncio.Queue()
        self.start_from(Checkpoint())

    async def open(self, mirror: Mirror) -> None:
        """Take up where the last owner stopped.

        The last owner is fenced by now, so a mirror that has read our claim has read all that it ever committed.
        """
        (claim,) = await self._transact([self._stored(f"claim/{self._key}", b"{}")])
        await mirror.reach_offset(self._store, claim.offset)
        self.start_from(mirror.checkpoints.get(self._key, Checkpoint()))

    def start_from(self, checkpoint: Checkpoint) -> None:
        self.committed, self.progress = checkpoint, Progress(checkpoint)

    async def commit(self, yard: str, through: Place | None, records: list[Record]) -> None:
        """Write the records, and that the yard has finished its input through that place. If this cannot be done,
        `run` raises, and the lane ends."""
        entry = _Entry(yard, through, records, asyncio.get_running_loop().create_future())
        self._entries.put_nowait(entry)
        await asyncio.shield(entry.done)

    async def run(self) -> None:
        """Yards that finish a step during one transaction share the next."""
        while True:
            entries = [await self._entries.get()]
            entries += [self._entries.get_nowait() for _ in range(self._entries.qsize())]
            for entry in entries:
                if entry.through is not None:
                    self.progress.finish(entry.yard, entry.through)
            checkpoint = self.progress.checkpoint()
            records = [record for entry in entries for record in entry.records]
            await self._transact([*records, self._stored(self._key, checkpoint.model_dump_json().encode())])
            self.committed = checkpoint
            for entry in entries:
                entry.done.set_result(None)

    def _stored(self, key: str, value: bytes) -> Record:
        return Record(self._store.topic, key, value, partition=self._store.partition)

    async def _transact(self, records: list[Record]) -> list[RecordMetadata]:
        """No abort on failure: whoever opens the partition next does that, and learns from the log what happened."""
        async with asyncio.timeout(PATIENCE_S):
            await self._producer.begin_transaction()
            written = await write(self._producer, records)
            await self._producer.commit_transaction()
        return written
