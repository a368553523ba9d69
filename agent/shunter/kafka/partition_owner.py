"""One input partition, while this worker owns it: take it over, and sort its records to the yards' processors."""

import asyncio
from collections import deque
from functools import partial

from aiokafka import ConsumerRecord, TopicPartition

from shunter.kafka.backlog import Backlog
from shunter.kafka.connections import BATCH_BYTES, writing
from shunter.kafka.inputs import NOBODY, InputEvent, events_in, time_of
from shunter.kafka.recovery import recover
from shunter.kafka.transactions import InputChanged, Transactions
from shunter.kafka.worker import Worker
from shunter.kafka.yard_processor import YardProcessor
from shunter_models.yard.state import State

_BACKLOG_EVENTS = 50_000
_BACKLOG_BYTES = 64 * 2**20  # of records not yet opened
_QUICK_BYTES = 2**16  # a larger record is opened in a thread


class PartitionOwner:
    def __init__(self, source: TopicPartition, worker: Worker) -> None:
        self.source, self._worker = source, worker
        self.backlog = Backlog(source, worker)
        self._inbox: deque[ConsumerRecord] = deque()
        self._inbox_bytes = 0
        self._position = 0  # where the inbox ends
        self._processors: dict[str, YardProcessor] = {}
        self._transactions: Transactions | None = None  # once it is taken over
        self._changed = asyncio.Event()
        self._stopping = False
        self._doubt: str | None = None  # why the input may not follow on the checkpoint

    @property
    def open(self) -> bool:
        return self._transactions is not None

    @property
    def committed(self) -> int | None:
        return self._transactions.committed.offset if self._transactions else None

    @property
    def busy(self) -> bool:
        """Whether it has events in hand."""
        return bool(self._inbox or (self._transactions and self._transactions.progress.open_count))

    def has_room(self) -> bool:
        return not self._stopping and self._inbox_bytes < _BACKLOG_BYTES and len(self._inbox) < _BACKLOG_EVENTS

    def take(self, records: list[ConsumerRecord], position: int) -> None:
        if (records[0].offset if records else position) < self._position:
            self._doubt = f"{self.source.topic} ends before offset {self._position}"
        elif not self._stopping:
            self._inbox.extend(records)
            self._inbox_bytes += sum(map(_size, records))
            self._position = position
        self._changed.set()

    def saw_topic(self, topic_id: str | None) -> None:
        """A topic made anew, and exactly as long as the old one, brings no record that would show it."""
        if self._transactions and self._transactions.committed.input_id != topic_id:
            self._doubt = f"{self.source.topic} was made anew"
            self._changed.set()

    def stop(self) -> None:
        """`run` returns once the steps in hand are committed."""
        self._stopping = True
        self._changed.set()

    async def run(self) -> None:
        """Any failure ends the owner with all that it holds in memory; the next one recovers from the log."""
        worker, topics, name = self._worker, self._worker.topics, f"{self.source.topic}-{self.source.partition}"
        try:
            async with (
                writing(worker.connection, name, min(BATCH_BYTES, *topics.capacities.values())) as producer,
                asyncio.TaskGroup() as tasks,
            ):
                transactions = Transactions(producer, self.source, worker)
                states = await recover(self.source, worker, transactions)
                await worker.index.until(lambda: worker.index.complete, None)  # or a yard could seem unknown
                self._position = transactions.committed.offset
                await worker.group.read(self.source, self._position, self)
                helpers = [tasks.create_task(transactions.run()), tasks.create_task(self.backlog.catch_up())]
                async with asyncio.TaskGroup() as processors:
                    while states:
                        self._add_processor(processors, transactions, *states.popitem())
                    self._transactions = transactions
                    await self._sort(processors, transactions)
                    self.backlog.release()
                    for processor in self._processors.values():
                        processor.stop()
                for helper in helpers:
                    helper.cancel()
        finally:
            self._stopping = True
            self._inbox.clear()
            self._processors.clear()
            for yard in [yard for yard in worker.index.yards if topics.home(yard) == self.source]:
                worker.metrics.forget(yard)

    async def _sort(self, processors: asyncio.TaskGroup, transactions: Transactions) -> None:
        progress = transactions.progress
        while not self._stopping:
            if self._doubt:
                raise InputChanged(self._doubt)
            if not self._inbox:
                progress.unread = self._position
                self.backlog.sorted_up_to(progress.unread)
                self._changed.clear()
                await self._changed.wait()
            elif progress.open_count >= _BACKLOG_EVENTS:
                self.backlog.overflows(time_of(self._inbox[0]))
                await asyncio.sleep(0.05)
            else:
                record = self._inbox[0]
                for incoming in await self._open(record):
                    at_home = incoming.yard != NOBODY and self._worker.topics.home(incoming.yard) == self.source
                    if progress.begin(incoming.yard, incoming.offset, at_home):
                        self._processor(processors, transactions, incoming.yard).add(incoming)
                progress.unread = record.offset + 1
                self.backlog.sorted_up_to(progress.unread)
                self._inbox_bytes -= _size(self._inbox.popleft())

    async def _open(self, record: ConsumerRecord) -> list[InputEvent]:
        taf, dating = self.source.topic == self._worker.topics.names.taf, self._worker.settings.clock == "wall"
        opening = partial(events_in, record, taf, dating, self._worker.signatures.sender)
        return opening() if _size(record) <= _QUICK_BYTES else await asyncio.to_thread(opening)

    def _processor(self, processors: asyncio.TaskGroup, transactions: Transactions, yard: str) -> YardProcessor:
        if yard not in self._processors:
            self._add_processor(processors, transactions, yard, None)
        return self._processors[yard]

    def _add_processor(
        self, processors: asyncio.TaskGroup, transactions: Transactions, yard: str, state: State | None
    ) -> None:
        self._processors[yard] = YardProcessor(yard, self.source, self._worker, transactions, self.backlog, state)
        processors.create_task(self._run_processor(self._processors[yard]))

    async def _run_processor(self, processor: YardProcessor) -> None:
        await processor.run()
        if not self._stopping:
            del self._processors[processor.yard]


def _size(record: ConsumerRecord) -> int:
    return len(record.value or b"")
