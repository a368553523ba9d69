"""One partition's transactions: the only way by which anything leaves the agent.

A transaction holds the new states, their plans, the receipts, what is forwarded, the checkpoint that says which input
they account for, and the index's account of it all. A crash before its commit leaves no trace that a `read_committed`
reader sees, and the next owner does the work again; after it, the next owner starts beyond that work. Each owner takes
the partition's transactional id, which fences the one before: an owner that was only paused can commit nothing more.
"""

import asyncio
from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.errors import KafkaError
from aiokafka.structs import RecordMetadata

from shunter.kafka.cache import Published
from shunter.kafka.checkpoint import Checkpoint, EventOffset, Progress
from shunter.kafka.connections import PATIENCE_S, write
from shunter.kafka.lookups import Found
from shunter.kafka.records import YARD_KEY, Listing, Record, checkpoint_key, encoded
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

    def listing(self, written: Iterator[RecordMetadata], before: Listing | None) -> Listing:
        """Takes the places of its records."""
        plan, state, *new_base = (next(written) for _ in self.records)
        base = new_base[0].offset if new_base else before.base if before else None
        return self.stored.listing(state.offset, base, ((plan.partition, plan.offset),), self.plan.headline)


@dataclass(frozen=True, slots=True)
class _Pending:
    yard: str
    through: EventOffset | None
    records: list[Record]
    revised: Revised | None
    done: asyncio.Future[None]


class Transactions:
    def __init__(self, producer: AIOKafkaProducer, source: TopicPartition, worker: Worker) -> None:
        self._producer, self._source, self._worker, self._key = producer, source, worker, checkpoint_key(source)
        self._state, self._index = worker.topics.state_partition(source), worker.topics.index_partition(source)
        self._pending: asyncio.Queue[_Pending] = asyncio.Queue()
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
        await self._transact([], relisted)

    async def commit(
        self, yard: str, through: EventOffset | None, records: list[Record], revised: Revised | None = None
    ) -> None:
        """Write these, and that the yard has finished its input through that offset. If this cannot be done, `run`
        raises, and the partition's owner ends."""
        entry = _Pending(yard, through, records, revised, asyncio.get_running_loop().create_future())
        self._pending.put_nowait(entry)
        await asyncio.shield(entry.done)

    async def run(self) -> None:
        """Yards that finish a step during one transaction share the next."""
        while True:
            entries = await self._next_entries()
            for entry in entries:
                if entry.through is not None:
                    self.progress.finish(entry.yard, entry.through)
            await self._transact(entries, {})
            for entry in entries:
                entry.done.set_result(None)

    async def _next_entries(self) -> list[_Pending]:
        """None, if only the checkpoint has to catch up, as over a sender's transaction markers."""
        while True:
            behind = self._checkpoint() != self.committed
            with suppress(TimeoutError):
                async with asyncio.timeout(_IDLE_S):
                    first = await self._pending.get()
                return [first, *(self._pending.get_nowait() for _ in range(self._pending.qsize()))]
            if behind:  # since before the wait, so no quick step is about to commit it anyway
                return []

    def _checkpoint(self) -> Checkpoint:
        reached = self.progress.checkpoint()
        news = {"offset": reached.offset, "ahead": reached.ahead, "forwarded": self.progress.forwarded}
        return self.committed.model_copy(update=news)

    async def _transact(self, entries: Sequence[_Pending], relisted: Mapping[str, Listing | None]) -> None:
        checkpoint, revised = self._checkpoint(), [entry.revised for entry in entries if entry.revised]
        records = [record for each in revised for record in each.records]
        records += [record for entry in entries for record in entry.records]
        records += [Record.at(each, self._key, encoded(checkpoint)) for each in (self._state, self._index)]
        async with self._transaction():
            async with asyncio.TaskGroup() as meanwhile:
                meanwhile.create_task(self._confirm_input())
                written = await write(self._producer, records)
            listings = {YARD_KEY + yard: listing for yard, listing in relisted.items()}
            places, known = iter(written), self._worker.index.yards
            for each in revised:
                listings[YARD_KEY + each.stored.yard] = each.listing(places, known.get(each.stored.yard))
            entered = [Record.at(self._index, key, encoded(each) if each else None) for key, each in listings.items()]
            listed = await write(self._producer, entered)
        self.committed = checkpoint
        for each in revised:
            self._worker.cache.committed(each.stored, each.plan)
        for (key, listing), place in zip(listings.items(), listed, strict=True):
            self._worker.index.keep(key, listing, place.offset)
        self._worker.index.keep(self._key, checkpoint, written[-1].offset)

    async def _confirm_input(self) -> None:
        """Records are fetched by the topic's name. Only now is it sure that they came from the checkpoint's topic."""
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
            yield
            await self._producer.commit_transaction()
