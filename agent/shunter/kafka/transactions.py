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

from shunter.kafka.checkpoint import Checkpoint, EventOffset, Progress
from shunter.kafka.connections import PATIENCE_S, write
from shunter.kafka.records import Record, checkpoint_key
from shunter.kafka.replica import StateReplica


@dataclass(frozen=True, slots=True)
class _Pending:
    yard: str
    through: EventOffset | None
    records: list[Record]
    done: asyncio.Future[None]


class Transactions:
    def __init__(self, producer: AIOKafkaProducer, source: TopicPartition, store: TopicPartition) -> None:
        self._producer, self._store, self._key = producer, store, checkpoint_key(source)
        self._pending: asyncio.Queue[_Pending] = asyncio.Queue()
        self.start_from(Checkpoint())

    async def open(self, replica: StateReplica) -> None:
        """Take up where the last owner stopped.

        The last owner is fenced by now, so a replica that has read our claim has read all that it ever committed.
        """
        (claim,) = await self._transact([self._stored(f"claim/{self._key}", b"{}")])
        await replica.reach_offset(self._store, claim.offset)
        self.start_from(replica.checkpoints.get(self._key, Checkpoint()))

    def start_from(self, checkpoint: Checkpoint) -> None:
        self.committed, self.progress = checkpoint, Progress(checkpoint)

    async def commit(self, yard: str, through: EventOffset | None, records: list[Record]) -> None:
        """Write the records, and that the yard has finished its input through that offset. If this cannot be done,
        `run` raises, and the partition owner ends."""
        entry = _Pending(yard, through, records, asyncio.get_running_loop().create_future())
        self._pending.put_nowait(entry)
        await asyncio.shield(entry.done)

    async def run(self) -> None:
        """Yards that finish a step during one transaction share the next."""
        while True:
            entries = [await self._pending.get()]
            entries += [self._pending.get_nowait() for _ in range(self._pending.qsize())]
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
