"""One partition's transactions: the only way by which anything leaves the agent.

A transaction holds the new states, their plans, the receipts, what is forwarded, the checkpoint that says which input
they account for, and the index's account of it all. A crash before its commit leaves no trace that a `read_committed`
reader sees, and the next owner does the work again; after it, the next owner starts beyond that work. Each owner takes
the partition's transactional id, which fences the one before: an owner that was only paused can commit nothing more.
"""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from itertools import islice

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.errors import IllegalOperation, KafkaError

from shunter.kafka.aiokafka_internals.producers import enlist, transaction_failure
from shunter.kafka.cache import Published
from shunter.kafka.checkpoint import Checkpoint, EventOffset, Progress
from shunter.kafka.connections import PATIENCE_S, write
from shunter.kafka.lookups import Found
from shunter.kafka.records import YARD_KEY, Indexed, Listing, Record, checkpoint_key, encoded
from shunter.kafka.stored_yard import StoredYard
from shunter.kafka.worker import Worker

_IDLE_S = 0.5


class InputChanged(KafkaError):  # type: ignore[misc]
    """What was read may not follow on the checkpoint, so the partition must be taken over again."""


@dataclass(frozen=True, slots=True)
class Revised:
    """A yard's new state and plan."""

    stored: StoredYard
    plan: Published
    records: list[Record]  # the plan's, and then the state's

    def listing(self, offsets: Sequence[int], before: Listing | None) -> Listing:
        """Given those of its records."""
        plan, state, *new_base = offsets
        base = new_base[0] if new_base else before.base if before else None
        return self.stored.listing(state, base, ((self.records[0].where.partition, plan),), self.plan.headline)


@dataclass(frozen=True, slots=True)
class _Pending:
    yard: str
    through: EventOffset | None
    records: list[Record]
    revised: Revised | None
    removes: bool
    done: asyncio.Future[None]


class Transactions:
    def __init__(self, producer: AIOKafkaProducer, source: TopicPartition, worker: Worker) -> None:
        self._producer, self._source, self._worker, self._key = producer, source, worker, checkpoint_key(source)
        self._state, self._index = worker.topics.state_partition(source), worker.topics.index_partition(source)
        self._pending: list[_Pending] = []
        self._expected: set[TopicPartition] = set()
        self._stirred = asyncio.Event()
        self._ends: dict[TopicPartition, int] = {}  # as our last transaction there left them
        self.committed = Checkpoint()
        self.progress = Progress(self.committed)

    async def claim(self) -> int:
        """Returns once the index shows all that any earlier owner committed. Gives the offset of the state topic before
        which all of that lies.

        The last owner is fenced by now, so whoever has read our claim has read all that it ever committed.
        """
        async with self._transaction():
            claims = [Record.at(each, f"claim/{self._key}", b"{}") for each in (self._state, self._index)]
            in_state, in_index = await write(self._producer, claims)
        await self._worker.index.reach_offset(self._index, in_index.offset)
        return int(in_state.offset)

    async def start_from(self, checkpoint: Checkpoint, relisted: Mapping[str, Listing | None]) -> None:
        """Commit where this owner begins, with what it has found wrong in the index."""
        self.committed, self.progress = checkpoint, Progress(checkpoint)
        await self._transact(relisted)

    def expect(self, partitions: Iterable[TopicPartition]) -> None:
        """A `commit` to these is about to follow, so the transaction can be opened while its records are made."""
        self._expected.update(partitions)
        self._stirred.set()

    async def commit(
        self,
        yard: str,
        through: EventOffset | None,
        records: list[Record],
        revised: Revised | None = None,
        removes: bool = False,
    ) -> None:
        """Write these, and that the yard has finished its input through that offset. If this cannot be done, `run`
        raises, and the partition's owner ends."""
        entry = _Pending(yard, through, records, revised, removes, asyncio.get_running_loop().create_future())
        self._pending.append(entry)
        self._stirred.set()
        await asyncio.shield(entry.done)

    async def run(self) -> None:
        """Yards that finish a step during one transaction share the next."""
        while True:
            behind = self._checkpoint() != self.committed
            # With nothing to write, the checkpoint may still have to catch up, as over a sender's transaction markers.
            # If it was behind before the wait, no quick step is about to commit it anyway.
            if await self._wait(lambda: bool(self._pending or self._expected)) or behind:
                await self._transact({})

    async def _wait(self, condition: Callable[[], bool]) -> bool:
        with suppress(TimeoutError):
            async with asyncio.timeout(_IDLE_S):
                while not condition():
                    self._stirred.clear()
                    await self._stirred.wait()
        return condition()

    def _checkpoint(self) -> Checkpoint:
        reached = self.progress.checkpoint()
        news = {"offset": reached.offset, "ahead": reached.ahead, "forwarded": self.progress.forwarded}
        return self.committed.model_copy(update=news)

    async def _transact(self, relisted: Mapping[str, Listing | None]) -> None:
        async with self._transaction():
            if self._expected:
                enlist(self._producer, {self._state, self._index, *self._expected})
                await self._wait(lambda: bool(self._pending))
            entries, self._pending, self._expected = self._pending, [], set()
            for entry in entries:
                if entry.through is not None:
                    self.progress.finish(entry.yard, entry.through)
            checkpoint, revised = self._checkpoint(), [entry.revised for entry in entries if entry.revised]
            records = [record for entry in entries for record in entry.records]
            records.append(Record.at(self._state, self._key, encoded(checkpoint)))
            indexed = {self._key: checkpoint} | {YARD_KEY + yard: listing for yard, listing in relisted.items()}
            indexed |= {YARD_KEY + entry.yard: None for entry in entries if entry.removes}
            async with asyncio.TaskGroup() as meanwhile:
                meanwhile.create_task(self._confirm_input())
                entered = await self._write(revised, records, indexed)
        self.committed = checkpoint
        for each in revised:
            self._worker.cache.committed(each.stored, each.plan)
        for key, (value, offset) in entered.items():
            self._worker.index.keep(key, value, offset)
        for entry in entries:
            entry.done.set_result(None)

    async def _write(
        self, revised: Sequence[Revised], others: list[Record], indexed: Mapping[str, Indexed]
    ) -> dict[str, tuple[Indexed, int]]:
        """Gives all that the index was told, with the offsets.

        A listing names offsets, which are known only once their records are written. But an owner is mostly alone in
        its partitions, so it foresees them and saves a round trip. A listing that turns out wrong is written again.
        """
        records = [record for each in revised for record in each.records]
        ends, offsets = Counter(self._ends), []
        for record in records:
            offsets.append(ends[record.where])
            ends[record.where] += 1
        known = all(record.where in self._ends for record in records)
        first = {**indexed, **(self._listings(revised, offsets) if known else {})}
        written = await write(self._producer, [*records, *others, *self._index_records(first)])
        self._ends |= {each.topic_partition: each.offset + 2 for each in written}  # the commit's marker takes one
        true = self._listings(revised, [each.offset for each in written[: len(records)]])
        second = {key: listing for key, listing in true.items() if listing != first.get(key)}
        places = written[-len(first) :] + await write(self._producer, self._index_records(second))
        told = [*first.items(), *second.items()]
        return {key: (value, place.offset) for (key, value), place in zip(told, places, strict=True)}

    def _listings(self, revised: Sequence[Revised], offsets: Iterable[int]) -> dict[str, Listing]:
        rest, before = iter(offsets), self._worker.index.yards
        return {
            YARD_KEY + each.stored.yard: each.listing(
                list(islice(rest, len(each.records))), before.get(each.stored.yard)
            )
            for each in revised
        }

    def _index_records(self, values: Mapping[str, Indexed]) -> list[Record]:
        return [Record.at(self._index, key, encoded(value) if value else None) for key, value in values.items()]

    async def _confirm_input(self) -> None:
        """Records are fetched by the topic's name. Only now is it sure that they came from the checkpoint's topic."""
        await asyncio.sleep(0.001)  # so that it is asked while the brokers are storing the records, and not before
        topic = self._source.topic
        found = (await self._worker.lookups.topics([topic]))[1][topic]
        if not isinstance(found, Found):
            raise found
        if found.id != self.committed.input_id:
            raise InputChanged(f"{topic} was made anew")

    @asynccontextmanager
    async def _transaction(self) -> AsyncIterator[None]:
        """No abort on failure: whoever opens the partition next does that, and learns from the log what happened."""
        async with asyncio.timeout(PATIENCE_S):
            await self._producer.begin_transaction()
            try:
                yield
            except* IllegalOperation as refusal:
                raise transaction_failure(self._producer) or refusal from None
            await self._producer.commit_transaction()
