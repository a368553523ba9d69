"""One input partition, while this worker owns it: take it over, and sort its records to the yards' processors."""

import asyncio
import logging
from collections import deque
from contextlib import suppress

from aiokafka import ConsumerRecord, TopicPartition

from shunter.kafka.checkpoint import Checkpoint
from shunter.kafka.connections import PATIENCE_S, writing
from shunter.kafka.inputs import InputEvent, events_in
from shunter.kafka.transactions import Transactions
from shunter.kafka.worker import Worker
from shunter.kafka.yard_processor import YardProcessor
from shunter_models.yard.plan import Plan
from shunter_models.yard.state import State

log = logging.getLogger("shunter.stream.lane")  # users filter on it, so it does not follow the module

_BACKLOG_EVENTS = 50_000
_BACKLOG_BYTES = 64 * 2**20  # of records not yet opened
_QUICK_BYTES = 2**16  # a larger record is opened in a thread
_PLAN_WAIT_S = 5


class PartitionOwner:
    def __init__(self, source: TopicPartition, worker: Worker) -> None:
        self.source, self._worker = source, worker
        self._inbox: deque[ConsumerRecord] = deque()
        self._inbox_bytes = 0
        self._processors: dict[str, YardProcessor] = {}
        self._transactions: Transactions | None = None  # once it is taken over
        self._changed = asyncio.Event()
        self._stopping = False

    @property
    def open(self) -> bool:
        return self._transactions is not None

    @property
    def committed(self) -> int | None:
        return self._transactions.committed.offset if self._transactions else None

    @property
    def first_unfinished(self) -> int | None:
        """Of the records taken so far."""
        first = self._transactions.progress.first_open if self._transactions else None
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
        """Any failure ends the partition owner with all that it holds in memory; the next one recovers from the log."""
        topics = self._worker.topics
        try:
            async with (
                writing(self._worker.connection, f"{self.source.topic}-{self.source.partition}") as producer,
                asyncio.TaskGroup() as tasks,
            ):
                transactions = Transactions(producer, self.source, topics.state_partition(self.source))
                await self._take_over(transactions)
                committing = tasks.create_task(transactions.run())
                async with asyncio.TaskGroup() as processors:
                    for yard in [yard for yard in self._worker.replica.yards if topics.home(yard) == self.source]:
                        self._add_processor(processors, transactions, yard, await self._recover(yard))
                    self._transactions = transactions
                    await self._sort(processors, transactions)
                    for processor in self._processors.values():
                        processor.stop()
                committing.cancel()
        finally:
            for yard in self._processors:
                if topics.home(yard) == self.source:
                    self._worker.metrics.forget(yard)

    async def _take_over(self, transactions: Transactions) -> None:
        await transactions.open(self._worker.replica)
        async with asyncio.timeout(PATIENCE_S):
            first = (await self._worker.probe.beginning_offsets([self.source]))[self.source]
            end = (await self._worker.probe.end_offsets([self.source]))[self.source]
        facts = {
            "topic": self.source.topic,
            "partition": self.source.partition,
            "offset": transactions.committed.offset,
        }
        if transactions.committed.beyond(end):
            log.warning("the input topic was made anew; reading it from its start", extra=facts)
            transactions.start_from(Checkpoint())
        elif 0 < transactions.committed.offset < first - 1:
            log.error("input was deleted before it was read", extra=facts | {"first": first})
        log.info("partition taken over", extra=facts)

    async def _recover(self, yard: str) -> State:
        replica = self._worker.replica
        state = await asyncio.to_thread(replica.yards[yard].state)
        with suppress(TimeoutError):  # the yard goes on even if somebody deleted its plans
            await replica.reach_revision(yard, state.revision, _PLAN_WAIT_S)
            plan = await asyncio.to_thread(Plan.model_validate_json, replica.plans.of(yard)[-1].body)
            self._worker.metrics.in_force(state, plan)
        log.info("recovered", extra={"yard": yard, "revision": state.revision})
        return state

    async def _sort(self, processors: asyncio.TaskGroup, transactions: Transactions) -> None:
        progress = transactions.progress
        while not self._stopping:
            if not self._inbox:
                self._changed.clear()
                await self._changed.wait()
            elif progress.open_count >= _BACKLOG_EVENTS:
                await asyncio.sleep(0.05)
            else:
                record = self._inbox[0]
                if record.offset >= progress.unread:  # a rebalance repeats what came since the last report
                    for incoming in await self._open(record):
                        if progress.begin(incoming.yard, incoming.offset):
                            self._processor(processors, transactions, incoming.yard).add(incoming)
                    progress.unread = record.offset + 1
                self._inbox_bytes -= _size(self._inbox.popleft())

    async def _open(self, record: ConsumerRecord) -> list[InputEvent]:
        taf = self.source.topic == self._worker.topics.names.taf
        if _size(record) <= _QUICK_BYTES:
            return events_in(record, taf)
        return await asyncio.to_thread(events_in, record, taf)

    def _processor(self, processors: asyncio.TaskGroup, transactions: Transactions, yard: str) -> YardProcessor:
        return (
            self._processors[yard]
            if yard in self._processors
            else self._add_processor(processors, transactions, yard, None)
        )

    def _add_processor(
        self, processors: asyncio.TaskGroup, transactions: Transactions, yard: str, state: State | None
    ) -> YardProcessor:
        processor = self._processors[yard] = YardProcessor(yard, self.source, self._worker, transactions, state)
        processors.create_task(self._run_processor(processor))
        return processor

    async def _run_processor(self, processor: YardProcessor) -> None:
        await processor.run()
        if not self._stopping:
            del self._processors[processor.yard]


def _size(record: ConsumerRecord) -> int:
    return len(record.value or b"")
