"""What one partition holds for one yard, dealt with in order: planned, sent on to the yard's home, or refused."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable
from itertools import groupby, islice, takewhile

from aiokafka import TopicPartition

from shunter.live import limits
from shunter.live.loop import Step, YardLoop
from shunter.live.yards import Unavailable
from shunter.step import Planner, TimeLimits
from shunter.stream.ledger import Ledger
from shunter.stream.parcels import NOBODY, Parcel, as_name
from shunter.stream.records import REVISION, YARD, Record, StoredYard, to_json
from shunter.stream.worker import Worker
from shunter_models.events import Receipt
from shunter_models.state import State
from shunter_models.values import one_of, shown

log = logging.getLogger(__name__)

_BATCH = 1_000  # of parcels that are refused or sent on in one transaction


class Desk:
    def __init__(self, yard: str, source: TopicPartition, worker: Worker, ledger: Ledger, state: State | None) -> None:
        self.yard, self._worker, self._ledger = yard, worker, ledger
        self._store = worker.topics.state_partition(source)
        self._at_home = yard != NOBODY and worker.topics.home(yard) == source
        self._recovered = state
        self._loop: YardLoop | None = None
        self._planning: deque[Parcel] = deque()  # with the loop
        self._waiting: deque[Parcel] = deque()  # after those
        self._changed = asyncio.Event()
        self._stopping = False

    def __len__(self) -> int:
        return len(self._planning) + len(self._waiting)

    def add(self, parcel: Parcel) -> None:
        self._waiting.append(parcel)
        self._changed.set()

    def stop(self) -> None:
        """`run` returns after the step in hand. What still waits is left to the next owner."""
        self._stopping = True
        self._changed.set()
        if self._loop:
            self._loop.stop()

    async def run(self) -> None:
        """Without a yard to keep, it returns once nothing waits, so that unknown names cost no memory."""
        await self._work()
        while len(self) and not self._stopping:  # more came while its loop was ending
            await self._work()

    async def _work(self) -> None:
        self._loop = None
        async with asyncio.TaskGroup() as tasks:
            if self._recovered and not self._stopping:
                self._start_loop(tasks, self._recovered)
                self._recovered = None
            while not self._stopping and (len(self) or self._founded):
                self._changed.clear()
                if self._loop is None and self._founds(self._waiting[0]):
                    self._start_loop(tasks, None)
                if self._loop:
                    self._hand_over(self._loop)
                if self._waiting and not self._planning:
                    await self._turn_away()
                else:
                    await self._changed.wait()
            if self._loop:
                self._loop.stop()

    @property
    def _founded(self) -> bool:
        return bool(self._loop and self._loop.state)

    def _founds(self, parcel: Parcel) -> bool:
        return self._at_home and parcel.field("type") == "load" and len(self._worker.mirror.yards) < limits.YARDS

    def _start_loop(self, tasks: asyncio.TaskGroup, state: State | None) -> None:
        settings = self._worker.settings
        planner = Planner(self._worker.pool, TimeLimits(revision=settings.time_limit, first=settings.first_time_limit))
        self._loop = YardLoop(self.yard, state, planner, self._commit, settings.wall, self._worker.metrics)
        tasks.create_task(self._loop.run())

    def _hand_over(self, loop: YardLoop) -> None:
        """At once, even during a solve: what waits in the loop shares its next step."""
        parcels = self._front(lambda parcel: not parcel.fault, limits.WAITING_EVENTS - loop.waiting)
        if parcels:
            loop.submit([parcel.event for parcel in parcels], parcels)
            self._planning.extend(self._waiting.popleft() for _ in parcels)

    def _front(self, fits: Callable[[Parcel], bool], most: int) -> list[Parcel]:
        return list(takewhile(fits, islice(self._waiting, most)))

    async def _commit(self, step: Step) -> None:
        names, parcels = self._worker.topics.names, list(islice(self._planning, len(step.receipts)))
        records = [self._receipt(parcel, receipt) for parcel, receipt in zip(parcels, step.receipts, strict=True)]
        stored = None
        if step.state and step.revision:
            stored = await asyncio.to_thread(StoredYard.of, step.state, step.revision.number)
            plan = Record(names.plans, self.yard, step.revision.body, {REVISION: str(step.revision.number)})
            records = [stored.record(self._store), plan, *records]
        if fault := self._too_large(records):
            await self._ledger.commit(self.yard, _last(parcels), [self._refusal(each, fault) for each in parcels])
            self._finished(parcels)
            # The loop keeps its old state and drops all that waited, so that is handed over anew.
            self._waiting.extendleft(reversed(self._planning))
            self._planning.clear()
            raise Unavailable(fault)
        await self._ledger.commit(self.yard, _last(parcels), records)
        if stored and step.revision:
            self._worker.mirror.committed(stored, step.revision)
        self._finished(parcels)

    def _finished(self, parcels: list[Parcel]) -> None:
        for _ in parcels:
            self._planning.popleft()
        self._changed.set()

    async def _turn_away(self) -> None:
        """Deal with the first parcels, which are not for this desk's loop."""
        first = self._waiting[0]
        parcels = self._front(
            lambda parcel: parcel is first or bool(parcel.fault) or not (self._loop or self._founds(parcel)), _BATCH
        )
        records = [
            record
            for _, together in groupby(parcels, lambda parcel: parcel.place[0])
            for record in self._forward_or_refuse(list(together))
        ]
        await self._ledger.commit(self.yard, _last(parcels), records)
        for _ in parcels:
            self._waiting.popleft()

    def _forward_or_refuse(self, parcels: list[Parcel]) -> list[Record]:
        """The parcels of one record. Forwarding shares the checkpoint's transaction, so it happens once."""
        first, topics = parcels[0], self._worker.topics
        fault = first.fault
        if not fault and (yards := self._recipients(first)):
            value = to_json([parcel.event for parcel in parcels])
            records = [
                Record(topics.names.events, yard, value, first.headers | {YARD: yard}, topics.home(yard).partition)
                for yard in yards
            ]
            if not (fault := self._too_large(records)):
                return records
        return [self._refusal(parcel, fault) for parcel in parcels]

    def _recipients(self, parcel: Parcel) -> list[str]:
        known = self._worker.mirror.yards
        if self._at_home:
            return []
        # An infrastructure manager's feed knows no yards: each picks out its own locations.
        if parcel.field("type") == "taf" and self.yard not in known:
            return [yard for yard, stored in known.items() if stored.takes_taf] or [self.yard] * bool(self.yard)
        return [] if self.yard == NOBODY else [self.yard]

    def _too_large(self, records: list[Record]) -> str | None:
        for record in records:
            if len(record.value) > (capacity := self._worker.topics.capacities[record.topic]):
                return (
                    f"it would write {len(record.value)} bytes to {record.topic}, which takes {capacity}; "
                    "raise that topic's max.message.bytes, and restart the agent"
                )
        return None

    def _refusal(self, parcel: Parcel, fault: str | None) -> Record:
        """With no other fault given, the parcel has no yard to go to."""
        receipt = Receipt(
            id=as_name(parcel.field("id")),
            yard=self.yard or None,
            outcome="refused",
            reason=fault or f"yard: {self._why_no_yard(parcel)}",
            field=None if fault else "yard",
        )
        self._worker.metrics.answered(self.yard if self._founded else "", [parcel.event], [receipt])
        log.warning(
            "event refused", extra={"yard": receipt.yard, "id": receipt.id, "reason": receipt.reason, "origin": parcel}
        )
        return self._receipt(parcel, receipt)

    def _why_no_yard(self, parcel: Parcel) -> str:
        if self.yard == NOBODY and parcel.field("type") == "taf":
            return "none lists `locations`, so a TAF message needs a yard's id as its key"
        if self.yard == NOBODY:
            return "is missing; an event is a JSON object that names it, or has its id as the record's key"
        if parcel.field("type") == "load":
            return f"{shown(self.yard)} would be one too many; the limit is {limits.YARDS}"
        return f"{shown(self.yard)} is unknown; {one_of(self.yard, sorted(self._worker.mirror.yards))}"

    def _receipt(self, parcel: Parcel, receipt: Receipt) -> Record:
        value = to_json(receipt.model_dump() | {"yard": self.yard or None})
        return Record(self._worker.topics.names.receipts, self.yard or None, value, parcel.headers)


def _last(parcels: list[Parcel]) -> tuple[int, int] | None:
    return parcels[-1].place if parcels else None
