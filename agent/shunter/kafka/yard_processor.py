"""What one partition holds for one yard, dealt with in order: planned, sent on to the yard's home, or refused."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable
from datetime import UTC, datetime
from itertools import groupby, islice, takewhile

from aiokafka import TopicPartition

from shunter.kafka.backlog import Backlog
from shunter.kafka.cache import Published
from shunter.kafka.inputs import NOBODY, InputEvent, as_name
from shunter.kafka.records import BASE_KEY, EARLIER, REMOVAL, REVISION, WRITTEN, YARD, YARD_KEY, Places, Record, to_json
from shunter.kafka.stored_yard import StoredYard
from shunter.kafka.transactions import Revised, Transactions
from shunter.kafka.worker import Worker
from shunter.live import limits
from shunter.live.loop import YardLoop
from shunter.live.plans import Revision
from shunter.live.recording import Step
from shunter.live.yards import Unavailable
from shunter.step import Planner, TimeLimits
from shunter_models.journal import entries
from shunter_models.journal.recorder import told
from shunter_models.messages import Message
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import Receipt
from shunter_models.yard.plan import Cost, Plan
from shunter_models.yard.state import State
from shunter_models.yard.values import one_of, shown

log = logging.getLogger("shunter.stream.desk")  # users filter on it, so it does not follow the module

_BATCH = 1_000  # of events that are refused or sent on in one transaction


class YardProcessor:
    def __init__(
        self,
        yard: str,
        source: TopicPartition,
        worker: Worker,
        transactions: Transactions,
        backlog: Backlog,
        state: State | None,
    ) -> None:
        self.yard, self._worker, self._transactions, self._backlog = yard, worker, transactions, backlog
        self._store = worker.topics.state_partition(source)
        self._at_home = yard != NOBODY and worker.topics.home(yard) == source
        self._recovered = state
        self._loop: YardLoop | None = None
        self._planning: deque[InputEvent] = deque()  # with the loop
        self._waiting: deque[InputEvent] = deque()  # after those
        self._withholding = False  # events that the loop's next step cannot take
        self._latest_sent = datetime.min.replace(tzinfo=UTC)  # of those that the loop was given
        self._changed = asyncio.Event()
        self._stopping = False

    def __len__(self) -> int:
        return len(self._planning) + len(self._waiting)

    def add(self, incoming: InputEvent) -> None:
        self._waiting.append(incoming)
        self._changed.set()

    def stop(self) -> None:
        """`run` returns after the step in hand. What still waits is left to the next owner."""
        self._stopping = True
        self._changed.set()
        if self._loop:
            self._loop.stop()

    async def run(self) -> None:
        """Without a yard to keep, it returns once nothing waits, so that unknown names cost no memory."""
        if self._at_home:
            await self._backlog.released.wait()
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
                    if self._waiting[0].removes and self._founded:
                        break
                    await self._forward_or_refuse_front()
                else:
                    await self._changed.wait()
            if self._loop:
                self._loop.stop()
        if self._loop and self._loop.state and not self._stopping:
            await self._remove(self._waiting[0], self._loop.state)

    async def _remove(self, request: InputEvent, state: State) -> None:
        """Once its loop has ended. Subscribers get a last plan with no trains: one with no value could break them."""
        where, journal = self._plans(), self._worker.topics.journal_partition(self.yard)
        empty = dict.fromkeys(("caused_by", "trains", "changes", "alerts"), ()) | {"now": None, "cost": Cost()}
        head = {"yard": self.yard, "revision": state.revision + 1, "status": "optimal", "lower_bound": 0, "solve_ms": 0}
        last = Plan.model_validate(head | empty)
        headers = {REVISION: str(last.revision), REMOVAL: "1"}
        records = [
            Record(where.topic, self.yard, Revision.of_plan(last).body, headers, where.partition),
            *(Record.at(self._store, key + self.yard, None) for key in (YARD_KEY, BASE_KEY)),
            Record(journal.topic, self.yard, None, {REMOVAL: "1"}, journal.partition),
            self._receipt(request, Receipt(id=None, yard=self.yard, outcome="accepted")),
        ]
        await self._transactions.commit(self.yard, request.offset, records, removes=True)
        self._waiting.popleft()
        self._worker.metrics.forget(self.yard)
        self._loop = None

    @property
    def _founded(self) -> bool:
        return bool(self._loop and self._loop.state)

    def _founds(self, incoming: InputEvent) -> bool:
        return self._at_home and incoming.field("type") == "load" and len(self._worker.index.yards) < limits.YARDS

    def _start_loop(self, tasks: asyncio.TaskGroup, state: State | None) -> None:
        settings = self._worker.settings
        planner = Planner(self._worker.pool, TimeLimits(revision=settings.time_limit, first=settings.first_time_limit))
        metrics, journal, turns = self._worker.metrics, self._worker.journal, self._worker.turns
        self._loop = YardLoop(
            self.yard, state, planner, self._commit, self._wall, metrics, self._has_read, journal, turns
        )
        tasks.create_task(self._loop.run())

    def _wall(self) -> datetime | None:
        """With more events than one step can take, it is for the time of the first that must wait for the next.

        Senders' clocks differ, and forwarding takes time. So that one may be older than those in the step, which must
        not be refused as coming from the future.
        """
        now = self._worker.settings.wall()
        withholding = self._withholding and self._waiting
        unread_since = self._waiting[0].sent.received if withholding else self._backlog.unread_since
        return now and min(now, max(unread_since or now, self._latest_sent))

    def _has_read(self, moment: datetime) -> bool:
        return not self._waiting and self._backlog.has_read(moment)

    def _hand_over(self, loop: YardLoop) -> None:
        """At once, even during a solve: what waits in the loop shares its next step."""
        room = limits.WAITING_EVENTS - loop.waiting
        batch = self._front(lambda incoming: not incoming.removes and (self._founded or not incoming.fault), room)
        self._withholding = len(self._waiting) > len(batch)
        if batch:
            self._latest_sent = max(self._latest_sent, *(incoming.sent.received for incoming in batch))
            loop.submit([incoming.event for incoming in batch], batch, [incoming.sent for incoming in batch])
            self._planning.extend(self._waiting.popleft() for _ in batch)

    def _front(self, fits: Callable[[InputEvent], bool], most: int) -> list[InputEvent]:
        return list(takewhile(fits, islice(self._waiting, most)))

    async def _commit(self, step: Step) -> None:
        batch, topics, revised = list(islice(self._planning, len(step.receipts))), self._worker.topics, None
        if step.after and step.state and step.revision:
            receipts = [topics.receipts_partition(self.yard)] if batch else []
            self._transactions.expect([self._plans(), topics.journal_partition(self.yard), *receipts])
            revised = await self._revised(step.after, step.state, step.revision)
        records = [self._receipt(incoming, receipt) for incoming, receipt in zip(batch, step.receipts, strict=True)]
        records += map(self._entry, step.entries)
        if fault := self._too_large([*(revised.records if revised else ()), *records]):
            refusals = [record for each in batch for record in self._refusal(each, fault)]
            await self._transactions.commit(self.yard, _last(batch), refusals)
            self._finished(batch)
            # The loop keeps its old state and drops all that waited, so that is handed over anew.
            self._waiting.extendleft(reversed(self._planning))
            self._planning.clear()
            raise Unavailable(str(fault))
        await self._transactions.commit(self.yard, _last(batch), records, revised)
        self._finished(batch)

    async def _revised(self, state: State, state_json: bytes, revision: Revision) -> Revised:
        stored = await asyncio.to_thread(StoredYard.of, state, state_json, self._worker.cache.held(self.yard))
        headers = {REVISION: str(revision.number), EARLIER: to_json(earlier := self._earlier()).decode()}
        where = self._plans()
        plan = Record(where.topic, self.yard, revision.body, headers, where.partition)
        return Revised(stored, Published.after(earlier, revision), [plan, *stored.records(self._store)])

    def _earlier(self) -> Places:
        listing = self._worker.index.yards.get(self.yard)
        return listing.plans if listing else ()

    def _plans(self) -> TopicPartition:
        topics, earlier = self._worker.topics, self._earlier()
        return TopicPartition(topics.names.plans, topics.plans_partition(self.yard, earlier[0][0] if earlier else None))

    def _finished(self, batch: list[InputEvent]) -> None:
        for _ in batch:
            self._planning.popleft()
        self._changed.set()

    async def _forward_or_refuse_front(self) -> None:
        """Deal with the first events, which are not for this processor's loop."""
        first = self._waiting[0]
        batch = self._front(
            lambda incoming: incoming is first or bool(incoming.fault) or not (self._loop or self._founds(incoming)),
            _BATCH,
        )
        records = [
            record
            for _, together in groupby(batch, lambda incoming: incoming.offset[0])
            for record in self._forward_or_refuse(list(together))
        ]
        await self._transactions.commit(self.yard, _last(batch), records)
        for _ in batch:
            self._waiting.popleft()

    def _forward_or_refuse(self, batch: list[InputEvent]) -> list[Record]:
        """The events of one record. Forwarding shares the checkpoint's transaction, so it happens once."""
        first = batch[0]
        fault = first.fault
        if not fault and (yards := self._recipients(first)):
            value = to_json([incoming.event for incoming in batch])
            records = [self._forwarded(yard, first, value) for yard in yards]
            if not (fault := self._too_large(records)):
                return records
        return [record for incoming in batch for record in self._refusal(incoming, fault)]

    def _forwarded(self, yard: str, first: InputEvent, value: bytes) -> Record:
        topics, signed = self._worker.topics, self._worker.signatures.headers(yard, first.sent.sender, value)
        headers = first.headers | {YARD: yard, WRITTEN: str(round(first.sent.received.timestamp() * 1000))} | signed
        headers |= {REMOVAL: "1"} if first.removes else {}
        return Record(topics.names.events, yard, value, headers, topics.home(yard).partition)

    def _recipients(self, incoming: InputEvent) -> list[str]:
        known = self._worker.index.yards
        if self._at_home:
            return []
        # An infrastructure manager's feed knows no yards: each picks out its own locations.
        if incoming.field("type") == "taf" and self.yard not in known:
            return [yard for yard, listing in known.items() if listing.takes_taf] or [self.yard] * bool(self.yard)
        return [] if self.yard == NOBODY else [self.yard]

    def _too_large(self, records: list[Record]) -> Message | None:
        topics = self._worker.topics
        for record in records:
            if (size := topics.weight(record)) > (capacity := topics.capacities[record.topic]):
                topic, setting = record.topic, topics.limited_by[record.topic]
                return Message("record_too_large", bytes=size, topic=topic, limit=capacity, setting=setting)
        return None

    def _refusal(self, incoming: InputEvent, fault: Message | None) -> list[Record]:
        """With no other fault given, the event has no yard to go to."""
        refusal = Refused("", fault) if fault else Refused("yard", self._why_no_yard(incoming))
        receipt = Receipt.refusing(as_name(incoming.field("id")), self.yard or None, refusal)
        self._worker.metrics.answered(self.yard if self._founded else "", [incoming.event], [receipt])
        log.warning(
            "event refused",
            extra={"yard": receipt.yard, "id": receipt.id, "reason": receipt.reason, "origin": incoming},
        )
        records = [self._receipt(incoming, receipt)]
        if self._loop and (state := self._loop.state):
            records.append(self._entry(told(state, incoming.sent, incoming.event, receipt, self._wall())))
        return records

    def _why_no_yard(self, incoming: InputEvent) -> Message:
        if self.yard == NOBODY and incoming.field("type") == "taf":
            return Message("taf_without_yard")
        if self.yard == NOBODY:
            return Message("yard_missing")
        if incoming.field("type") == "load":
            return Message("too_many_yards", yard=self.yard, limit=limits.YARDS)
        seen = sorted(filter(incoming.sent.sender.sees, self._worker.index.yards))
        return Message("unknown", value=shown(self.yard), hint=one_of(self.yard, seen))

    def _receipt(self, incoming: InputEvent, receipt: Receipt) -> Record:
        value = to_json(receipt.model_dump() | {"yard": self.yard or None})
        return Record(self._worker.topics.names.receipts, self.yard or None, value, incoming.headers)

    def _entry(self, entry: entries.Entry) -> Record:
        return Record.at(self._worker.topics.journal_partition(self.yard), self.yard, entries.encoded(entry))


def _last(batch: list[InputEvent]) -> tuple[int, int] | None:
    return batch[-1].offset if batch else None
