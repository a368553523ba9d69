"""One input partition, while this worker owns it: take it over, and sort its records to the yards' desks."""

import asyncio
import logging
from collections import deque
from contextlib import suppress

from aiokafka import ConsumerRecord, TopicPartition

from shunter.stream.checkpoint import Checkpoint
from shunter.stream.desk import Desk
from shunter.stream.ledger import Ledger
from shunter.stream.parcels import Parcel, open_record
from shunter.stream.wire import PATIENCE_S, writing
from shunter.stream.worker import Worker
from shunter_models.plan import Plan
from shunter_models.state import State

log = logging.getLogger(__name__)

_BACKLOG_EVENTS = 50_000
_BACKLOG_BYTES = 64 * 2**20  # of records not yet opened
_QUICK_BYTES = 2**16  # a larger record is opened in a thread
_PLAN_WAIT_S = 5


class Lane:
    def __init__(self, source: TopicPartition, worker: Worker) -> None:
        self.source, self._worker = source, worker
        self._inbox: deque[ConsumerRecord] = deque()
        self._inbox_bytes = 0
        self._desks: dict[str, Desk] = {}
        self._ledger: Ledger | None = None  # once it is taken over
        self._changed = asyncio.Event()
        self._stopping = False

    @property
    def open(self) -> bool:
        return self._ledger is not None

    @property
    def committed(self) -> int | None:
        return self._ledger.committed.offset if self._ledger else None

    @property
    def first_unfinished(self) -> int | None:
        """Of the records taken so far."""
        first = self._ledger.progress.first_open if self._ledger else None
        return self._inbox[0].offset if first is None and self._inbox else first

    def has_room(self) -> bool:
        return self._inbox_bytes < _BACKLOG_BYTES and len(self._inbox) < _BACKLOG_EVENTS

    def take(self, records: list[ConsumerRecord]) -> None:
        self._inbox.extend(records)
        self._inbox_bytes += sum(map(_size, records))
        self._changed.set()

    def stop(self) -> None:
        """`run` returns once the steps in hand are committed."""
        self._stopping = True
        self._changed.set()

    async def run(self) -> None:
        """Any failure ends the lane with all that it holds in memory; the next one recovers from the log."""
        topics = self._worker.topics
        try:
            async with (
                writing(self._worker.connection, f"{self.source.topic}-{self.source.partition}") as producer,
                asyncio.TaskGroup() as tasks,
            ):
                ledger = Ledger(producer, self.source, topics.state_partition(self.source))
                await self._take_over(ledger)
                committing = tasks.create_task(ledger.run())
                async with asyncio.TaskGroup() as desks:
                    for yard in [yard for yard in self._worker.mirror.yards if topics.home(yard) == self.source]:
                        self._add_desk(desks, ledger, yard, await self._recover(yard))
                    self._ledger = ledger
                    await self._sort(desks, ledger)
                    for desk in self._desks.values():
                        desk.stop()
                committing.cancel()
        finally:
            for yard in self._desks:
                if topics.home(yard) == self.source:
                    self._worker.metrics.forget(yard)

    async def _take_over(self, ledger: Ledger) -> None:
        await ledger.open(self._worker.mirror)
        async with asyncio.timeout(PATIENCE_S):
            first = (await self._worker.probe.beginning_offsets([self.source]))[self.source]
            end = (await self._worker.probe.end_offsets([self.source]))[self.source]
        facts = {"topic": self.source.topic, "partition": self.source.partition, "offset": ledger.committed.offset}
        if ledger.committed.beyond(end):
            log.warning("the input topic was made anew; reading it from its start", extra=facts)
            ledger.start_from(Checkpoint())
        elif 0 < ledger.committed.offset < first - 1:
            log.error("input was deleted before it was read", extra=facts | {"first": first})
        log.info("partition taken over", extra=facts)

    async def _recover(self, yard: str) -> State:
        mirror = self._worker.mirror
        state = await asyncio.to_thread(mirror.yards[yard].state)
        with suppress(TimeoutError):  # the yard goes on even if somebody deleted its plans
            await mirror.reach_revision(yard, state.revision, _PLAN_WAIT_S)
            plan = await asyncio.to_thread(Plan.model_validate_json, mirror.plans.of(yard)[-1].body)
            self._worker.metrics.in_force(state, plan)
        log.info("recovered", extra={"yard": yard, "revision": state.revision})
        return state

    async def _sort(self, desks: asyncio.TaskGroup, ledger: Ledger) -> None:
        progress = ledger.progress
        while not self._stopping:
            if not self._inbox:
                self._changed.clear()
                await self._changed.wait()
            elif progress.open_count >= _BACKLOG_EVENTS:
                await asyncio.sleep(0.05)
            else:
                record = self._inbox[0]
                if record.offset >= progress.unread:  # a rebalance repeats what came since the last report
                    for parcel in await self._open(record):
                        if progress.begin(parcel.yard, parcel.place):
                            self._desk(desks, ledger, parcel.yard).add(parcel)
                    progress.unread = record.offset + 1
                self._inbox_bytes -= _size(self._inbox.popleft())

    async def _open(self, record: ConsumerRecord) -> list[Parcel]:
        taf = self.source.topic == self._worker.topics.names.taf
        if _size(record) <= _QUICK_BYTES:
            return open_record(record, taf)
        return await asyncio.to_thread(open_record, record, taf)

    def _desk(self, desks: asyncio.TaskGroup, ledger: Ledger, yard: str) -> Desk:
        return self._desks[yard] if yard in self._desks else self._add_desk(desks, ledger, yard, None)

    def _add_desk(self, desks: asyncio.TaskGroup, ledger: Ledger, yard: str, state: State | None) -> Desk:
        desk = self._desks[yard] = Desk(yard, self.source, self._worker, ledger, state)
        desks.create_task(self._staff(desk))
        return desk

    async def _staff(self, desk: Desk) -> None:
        await desk.run()
        if not self._stopping:
            del self._desks[desk.yard]


def _size(record: ConsumerRecord) -> int:
    return len(record.value or b"")
