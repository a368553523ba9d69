"""A worker of the agent on Kafka, as the web API sees it: it answers for every yard, and owns some."""

import asyncio
import logging
import time
from collections.abc import Sequence

from prometheus_client import Gauge

from shunter.kafka.aiokafka_internals import tolerate_bad_header_names
from shunter.kafka.assignment import Assignment
from shunter.kafka.connections import BROKER_ERRORS, describe, first_cause, reading
from shunter.kafka.group import Group
from shunter.kafka.log_filter import quieten_aiokafka
from shunter.kafka.replica import StateReplica
from shunter.kafka.sender import EventSender
from shunter.kafka.settings import read_kafka_settings
from shunter.kafka.topics import Names, Topics, prepare_topics
from shunter.kafka.worker import Worker
from shunter.live.metrics import Metrics
from shunter.live.yards import Unavailable
from shunter.settings import Settings
from shunter.solver import SolverPool
from shunter_models.yard.errors import BadInput
from shunter_models.yard.events import Receipt
from shunter_models.yard.state import State

log = logging.getLogger("shunter.stream.agent")  # users filter on it, so it does not follow the module

_ROUND_S = 1  # between two looks at the broker, the group and the lag
_SILENCE_S = 10  # of the broker, after which the worker is not ready
_RETRY_S = 3
_FINISHING_S = 8  # for the steps in hand, at a stop


class KafkaAgent:
    def __init__(self, settings: Settings, pool: SolverPool, metrics: Metrics) -> None:
        self._settings, self._pool, self._metrics = settings, pool, metrics
        self._kafka = read_kafka_settings()
        self._connection = self._kafka.connection(settings.kafka or "")
        self._replica = StateReplica()
        self.plans = self._replica.plans
        self._sender = EventSender(self._connection, Names(self._kafka.prefix), settings.first_time_limit)
        self._recovered = False
        self._answered = -float("inf")  # when the broker last did
        registry = metrics.registry
        self._lag = Gauge(
            "shunter_consumer_lag", "Input records not yet dealt with.", ["topic", "partition"], registry=registry
        )
        Gauge("shunter_ready", "Whether the worker takes events.", registry=registry).set_function(self.ready)

    def ready(self) -> bool:
        """A later rebalance does not count: the routes need no partition of their own."""
        return self._recovered and self._broker_answers()

    def _broker_answers(self) -> bool:
        return time.monotonic() - self._answered < _SILENCE_S

    async def state(self, yard: str) -> State | None:
        if yard not in self.plans:
            return None
        await self._reach(yard, self._replica.newest_plan(yard))
        return await asyncio.to_thread(self._replica.yards[yard].state)

    async def submit(self, yard: str, events: Sequence[object]) -> list[Receipt]:
        """Through the input topic, like anybody's events. Afterwards this worker serves the plans that they caused."""
        if not self.ready():
            raise Unavailable("the agent is not ready")
        receipts = await self._sender.send(yard, events)
        if revisions := [each.revision for each in receipts if each.revision is not None]:
            await self._reach(yard, max(revisions))
        return receipts

    async def run(self, stopping: asyncio.Event) -> None:
        quieten_aiokafka()
        tolerate_bad_header_names()
        try:
            async with asyncio.TaskGroup() as tasks:
                working = tasks.create_task(self._work(stopping))
                await stopping.wait()
                if not self._recovered:
                    working.cancel()
                self._recovered = False
        except* BadInput as failure:
            raise first_cause(failure) from None

    async def _reach(self, yard: str, revision: int) -> None:
        try:
            await self._replica.reach_revision(yard, revision)
        except TimeoutError:
            raise Unavailable(f"this worker has yet to read revision {revision} from Kafka") from None

    async def _work(self, stopping: asyncio.Event) -> None:
        topics = await self._wait_for_topics()
        names = topics.names
        async with reading(self._connection, []) as probe, asyncio.TaskGroup() as tasks:
            readers = [
                tasks.create_task(self._replica.run(self._connection, topics)),
                tasks.create_task(self._sender.run(topics.partitions(names.receipts))),
            ]
            await self._replica.caught_up.wait()
            await self._sender.listening.wait()
            worker = Worker(self._settings, self._connection, topics, self._replica, self._pool, self._metrics, probe)
            assignment = Assignment(worker, tasks)
            group = Group(self._connection, names, self._kafka.session_timeout, assignment)
            async with group.joined():
                watching = tasks.create_task(self._watch(worker, group, assignment))
                await stopping.wait()
                watching.cancel()
                await assignment.stop(_FINISHING_S if self._broker_answers() else 0)
                if self._broker_answers():
                    await group.report(assignment.committed)
            for task in readers:
                task.cancel()

    async def _wait_for_topics(self) -> Topics:
        while True:
            try:
                return await prepare_topics(self._connection, self._kafka)
            except BROKER_ERRORS as error:
                self._complain(error)
                await asyncio.sleep(_RETRY_S)

    async def _watch(self, worker: Worker, group: Group, assignment: Assignment) -> None:
        while True:
            await group.check()
            try:
                await self._measure_lag(worker, group, assignment)
            except BROKER_ERRORS as error:
                self._complain(error)
                await asyncio.sleep(_RETRY_S)
                continue
            self._answered = time.monotonic()
            self._recovered |= assignment.all_open
            await group.report(assignment.committed)
            if assignment.any_failed:
                await group.rejoin()
                await asyncio.sleep(_RETRY_S)  # a fault that lasts must not keep the whole group rebalancing
            await asyncio.sleep(_ROUND_S if self._recovered else 0.1)

    async def _measure_lag(self, worker: Worker, group: Group, assignment: Assignment) -> None:
        inputs = worker.topics.partitions(worker.topics.names.events, worker.topics.names.taf)
        async with asyncio.timeout(_SILENCE_S):
            ends = await worker.probe.end_offsets(list(assignment.held) or inputs)
        positions = await group.positions()
        self._lag.clear()
        for each, owner in assignment.held.items():
            first = positions.get(each) if owner.first_unfinished is None else owner.first_unfinished
            if first is not None and each in ends:
                self._lag.labels(each.topic, each.partition).set(max(0, ends[each] - first))

    def _complain(self, error: Exception) -> None:
        log.error(
            "Kafka is not available; trying again", extra={"kafka": self._settings.kafka, "reason": describe(error)}
        )
