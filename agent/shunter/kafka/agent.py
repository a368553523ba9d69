"""A worker of the agent on Kafka, as the web API sees it: it answers for every yard, and owns some."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from typing import TypeVar

from shunter.journal.reader import Journal
from shunter.kafka.aiokafka_internals.batches import tolerate_bad_header_names
from shunter.kafka.assignment import Assignment
from shunter.kafka.cache import Cache
from shunter.kafka.compaction import Compaction
from shunter.kafka.connections import BROKER_ERRORS, describe
from shunter.kafka.group import Group
from shunter.kafka.index import Index
from shunter.kafka.inputs import REMOVING
from shunter.kafka.journals import Journals
from shunter.kafka.lag import Lag
from shunter.kafka.log_filter import quieten_aiokafka
from shunter.kafka.lookups import Lookups
from shunter.kafka.records import REMOVAL
from shunter.kafka.sender import EventSender
from shunter.kafka.settings import read_kafka_settings
from shunter.kafka.signatures import Signatures
from shunter.kafka.topic_changes import TopicChanges
from shunter.kafka.topic_creation import prepare_topics
from shunter.kafka.topics import Names, Topics, describe_topics
from shunter.kafka.worker import Worker
from shunter.live.metrics import Metrics
from shunter.live.yards import Unavailable, first_cause
from shunter.settings import Settings
from shunter.solver import SolverPool
from shunter_models.people.senders import AGENT, Sender
from shunter_models.yard.errors import BadInput
from shunter_models.yard.events import Receipt
from shunter_models.yard.state import State

log = logging.getLogger("shunter.stream.agent")  # users filter on it, so it does not follow the module

T = TypeVar("T")

_ROUND_S = 1  # between two looks at the group and the lag
_TOPICS_ROUND_S = 2
_COMPACTION_ROUND_S = 300
_SILENCE_S = 10  # of all brokers, after which the worker is not ready
_BLIND_S = 30  # with no measure of the lag, the same: longer than it takes to replace a leader
_RETRY_S = 3
_FINISHING_S = 8  # for the steps in hand, at a stop


class KafkaAgent:
    def __init__(self, settings: Settings, pool: SolverPool, metrics: Metrics) -> None:
        self._settings, self._pool, self._metrics = settings, pool, metrics
        self._kafka = read_kafka_settings()
        self._connection = self._kafka.connection(settings.kafka or "")
        self._lookups, self._index = Lookups(self._connection), Index()
        self.plans = Cache(self._index, self._lookups, self._broker_answers, metrics)
        self._sender = EventSender(self._connection, Names(self._kafka.prefix), settings.first_time_limit)
        self._journals = Journals(settings, self._connection, self._lookups, metrics)
        self._recovered = False
        self._answered = self._measured = -float("inf")  # when a broker last did, and when the lag last was
        registry = metrics.registry
        self._lag, self._compaction, self._changes = Lag(registry), Compaction(registry), TopicChanges(registry)
        metrics.ready.set_function(self.ready)

    def ready(self) -> bool:
        """A later rebalance does not count: the routes need no partition of their own."""
        return self._recovered and self._broker_answers() and time.monotonic() - self._measured < _BLIND_S

    def can_store(self) -> bool:
        return self.ready()

    def suspect_damage(self) -> None:
        self._journals.damaged = True

    def _broker_answers(self) -> bool:
        return time.monotonic() - self._answered < _SILENCE_S

    async def state(self, yard: str) -> State | None:
        return await asyncio.to_thread((await self.plans.state(yard)).state) if yard in self.plans else None

    async def journal(self, yard: str) -> Journal:
        if not self._broker_answers():
            raise Unavailable("the journal is in Kafka, which is away")
        return await self._journals.of(yard, self.plans.topics)

    async def submit(self, yard: str, events: Sequence[object], sender: Sender = AGENT) -> list[Receipt]:
        """Through the input topic, like anybody's events. Afterwards this worker serves the plans that they caused."""
        if not self.ready():
            raise Unavailable("the agent is not ready")
        signed = partial(Signatures(self._index, self.plans.topics).headers, yard, sender)
        receipts = await self._sender.send(yard, events, signed)
        if revisions := [each.revision for each in receipts if each.revision is not None]:
            try:
                await self._index.reach_revision(yard, max(revisions))
            except TimeoutError:
                raise Unavailable(f"this worker has yet to read revision {max(revisions)} from Kafka") from None
        return receipts

    async def remove(self, yard: str, sender: Sender) -> None:
        """Through the input topic, so that its owner removes it after the events that came first."""
        signed = partial(Signatures(self._index, self.plans.topics).headers, yard, sender)
        removals = self.plans.removals[yard]
        (receipt,) = await self._sender.send(yard, [REMOVING], lambda value: signed(value) | {REMOVAL: "1"})
        try:
            await self._index.until(lambda: self.plans.removals[yard] > removals)
        except TimeoutError:
            raise Unavailable(receipt.reason or "this worker has yet to read of the removal from Kafka") from None

    async def run(self, stopping: asyncio.Event) -> None:
        quieten_aiokafka()
        tolerate_bad_header_names()
        try:
            async with self._lookups, asyncio.TaskGroup() as tasks:
                working = tasks.create_task(self._work(stopping))
                await stopping.wait()
                if not self._recovered:
                    working.cancel()
                self._recovered = False
        except* BadInput as failure:
            raise first_cause(failure) from None
        finally:
            await self._sender.close()
            await self._journals.close()

    async def _work(self, stopping: asyncio.Event) -> None:
        topics = await self._persistently(
            partial(prepare_topics, self._connection, self._kafka, self._settings.journal_days)
        )
        self._saw(topics)
        group = Group(self._connection, topics.names, self._kafka.session_timeout)
        worker = Worker(
            self._settings,
            self._connection,
            self._lookups,
            group,
            self._index,
            self.plans,
            Signatures(self._index, topics),
            self.journal,
            self._pool,
            self._metrics,
        )
        async with asyncio.TaskGroup() as tasks:
            assignment = Assignment(worker, tasks)
            readers = [
                tasks.create_task(self._persistently(partial(self._index.follow, self._connection, topics))),
                tasks.create_task(self._persistently(self._listen_for_receipts)),
                tasks.create_task(self._every(_TOPICS_ROUND_S, partial(self._look_at_topics, assignment))),
                tasks.create_task(self._every(_ROUND_S, partial(self._measure_lag, worker, assignment))),
            ]
            await self._index.caught_up.wait()
            await self._sender.listening.wait()
            async with group.joined(assignment):
                watchers = [
                    tasks.create_task(self._watch_group(group, assignment)),
                    tasks.create_task(self._watch_compaction(worker, assignment)),
                    tasks.create_task(self.plans.fetch_spares()),
                    tasks.create_task(self._journals.keep_up(lambda: worker.topics, lambda: assignment.yards)),
                ]
                try:
                    await stopping.wait()
                finally:  # they use the consumer, which ends with the membership
                    for task in watchers:
                        task.cancel()
                await assignment.stop(_FINISHING_S if self._broker_answers() else 0)
                if self._broker_answers():
                    await group.report(assignment.committed)
            for task in readers:
                task.cancel()

    async def _listen_for_receipts(self) -> None:
        """On all partitions of the topic that has the name now."""
        name, anew = self.plans.topics.names.receipts, False
        while True:
            then = self.plans.topics
            async with asyncio.TaskGroup() as tasks:
                listening = tasks.create_task(self._sender.listen(then.partitions(name), anew))
                while (now := self.plans.topics).sizes[name] <= then.sizes[name] and now.ids[name] == then.ids[name]:
                    await asyncio.sleep(_ROUND_S)
                listening.cancel()
            anew = now.ids[name] != then.ids[name]

    async def _look_at_topics(self, assignment: Assignment) -> None:
        self._saw(topics := await describe_topics(self._lookups, self._kafka, self._settings.journal_days))
        for partition, owner in assignment.held.items():
            owner.saw_topic(topics.ids[partition.topic])

    def _saw(self, topics: Topics) -> None:
        self._changes.check(topics)
        self.plans.topics, self._answered = topics, time.monotonic()

    async def _measure_lag(self, worker: Worker, assignment: Assignment) -> None:
        await self._lag.measure(worker, assignment.held)
        self._measured = time.monotonic()

    async def _watch_group(self, group: Group, assignment: Assignment) -> None:
        while True:
            if refusal := await group.check():
                self._complain(refusal)
                await asyncio.sleep(_RETRY_S)
            self._recovered |= assignment.all_open and self._index.complete
            self.plans.trim(set(assignment.held))
            if assignment.any_failed and self._broker_answers():
                await group.rejoin()
                await asyncio.sleep(_RETRY_S)  # a fault that lasts must not keep the whole group rebalancing
            await group.report(assignment.committed)
            await asyncio.sleep(_ROUND_S if self._recovered else 0.1)

    async def _watch_compaction(self, worker: Worker, assignment: Assignment) -> None:
        while not self._recovered:
            await asyncio.sleep(_ROUND_S)
        await self._every(_COMPACTION_ROUND_S, lambda: self._compaction.measure(worker, list(assignment.held)))

    async def _every(self, seconds: float, work: Callable[[], Awaitable[None]]) -> None:
        while True:
            await self._persistently(work)
            await asyncio.sleep(seconds)

    async def _persistently(self, work: Callable[[], Awaitable[T]]) -> T:
        while True:
            try:
                return await work()
            except* BROKER_ERRORS as failure:
                self._complain(failure)
            await asyncio.sleep(_RETRY_S)

    def _complain(self, error: BaseException) -> None:
        log.error(
            "Kafka is not available; trying again", extra={"kafka": self._settings.kafka, "reason": describe(error)}
        )
