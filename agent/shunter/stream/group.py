"""Membership of the consumer group, on Faust: which partitions are this worker's, and their records.

Faust runs its consumer in a thread of its own, so no solve and no large message delays a heartbeat. Its tables,
producer and acknowledgements are not used, as they cannot join the ledger's transactions.
"""

import asyncio
import logging
from collections import deque
from collections.abc import AsyncIterator, Callable, Coroutine, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any, Protocol, TypeVar

import faust
from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError
from faust.app.base import BootStrategy
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, StreamT
from mode.threads import WorkerThread

from shunter.stream.settings import Connection
from shunter.stream.topics import Names
from shunter.stream.wire import READING

T = TypeVar("T")
_FAUST_LOG = logging.getLogger("faust")  # a service would otherwise chatter under the name of this module
_LEAVING_S = 4


class Member(Protocol):
    async def assigned(self, partitions: set[TopicPartition], uninterrupted: bool) -> None:
        """`uninterrupted`: nobody else can have had this worker's last partitions in between."""

    def take(self, partition: TopicPartition, records: list[ConsumerRecord]) -> None:
        """In order and with no gap, though after an assignment some may come again."""

    def has_room(self) -> bool: ...


class Group:
    """Faust drops what it has fetched whenever a rebalance overtakes it, and does not always read it again. So the
    batches are held here, where nothing drops them, and Faust's stream carries each batch's last record as the cue."""

    def __init__(self, connection: Connection, names: Names, session_s: float, member: Member) -> None:
        self.member = member
        self.held: deque[tuple[TopicPartition, list[ConsumerRecord]]] = deque()
        self.settled = False  # no rebalance is under way
        self._generation = -1
        self.new_consumer: Callable[[], AIOKafkaConsumer] = lambda: AIOKafkaConsumer(
            **connection | {"request_timeout_ms": max(connection["request_timeout_ms"], int(session_s * 1500))},
            **READING,
            group_id=names.group,
            session_timeout_ms=int(session_s * 1000),
            heartbeat_interval_ms=int(session_s * 100),
            max_poll_interval_ms=2**31 - 1,  # a worker with no partition, or with a backlog, does not poll
            max_poll_records=10_000,
        )
        self._app = app = _App(
            names.group,
            group=self,
            broker=[f"kafka://{address}" for address in connection["bootstrap_servers"]],
            broker_session_timeout=session_s,
            web_enabled=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            stream_wait_empty=False,
            loop=asyncio.get_running_loop(),
        )
        inputs = app.topic(names.events, names.taf, key_serializer="raw", value_serializer="raw", acks=False)
        app.agent(inputs, name="intake")(self._intake)
        app.on_partitions_assigned.connect(self._on_assigned)  # type: ignore[arg-type]

    @asynccontextmanager
    async def joined(self) -> AsyncIterator[None]:
        """Leaving tells the broker, so that the others take over at once and not after the session timeout."""
        try:
            await self._app.start()
            yield
        finally:
            leaving = asyncio.ensure_future(self._app.stop())
            await asyncio.wait([leaving], timeout=_LEAVING_S)
            leaving.cancel()

    async def check(self) -> None:
        """Call it now and then. Raises if Faust or its consumer has failed, as either would then hang in silence."""
        if failure := self._app.crash_reason or self._thread.crash_reason:
            raise failure
        await self._in_thread(self._check_coordinator())
        self._hand_over()  # in case Faust dropped the last cue

    async def rejoin(self) -> None:
        """Ask for the assignment again."""
        await self._in_thread(self._request_rejoin())

    async def report(self, offsets: Mapping[TopicPartition, int]) -> None:
        """Tell the group where to start reading, and lag monitors how far we are. The checkpoint is what counts."""
        if offsets and self.settled:
            with suppress(KafkaError, TimeoutError):
                await asyncio.wait_for(self._in_thread(self._consumer.commit(dict(offsets))), _LEAVING_S)

    async def positions(self) -> dict[TopicPartition, int]:
        """The next offset that the consumer will fetch, where it knows."""
        return await self._in_thread(self._positions())

    async def _intake(self, stream: StreamT[bytes]) -> None:
        async for _ in stream:
            self._hand_over()

    def _hand_over(self) -> None:
        while self.settled:
            try:
                batch = self.held.popleft()
            except IndexError:  # the consumer's thread may empty it at any moment
                return
            self.member.take(*batch)

    async def _on_assigned(self, app: faust.App, assigned: set[TP], **_: Any) -> None:
        before, self._generation = self._generation, app.consumer_generation_id
        await self.member.assigned({TopicPartition(*each) for each in assigned}, self._generation - before in (0, 1))
        self.settled = True

    @property
    def _thread(self) -> Any:
        return self._app.consumer._thread  # type: ignore[attr-defined]

    @property
    def _consumer(self) -> AIOKafkaConsumer:
        return self._thread._ensure_consumer()

    async def _in_thread(self, work: Coroutine[Any, Any, T]) -> T:
        return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(work, self._thread.thread_loop))

    async def _check_coordinator(self) -> None:
        self._consumer._coordinator.check_errors()

    async def _request_rejoin(self) -> None:
        self._consumer._coordinator.request_rejoin()

    async def _positions(self) -> dict[TopicPartition, int]:
        subscription = self._consumer._subscription.subscription
        assignment = subscription and subscription.assignment
        states = {each: assignment.state_value(each) for each in assignment.tps} if assignment else {}
        return {each: state.position for each, state in states.items() if state.has_valid_position}


class _Daemon(WorkerThread):
    """A consumer that waits for an absent broker must not keep the process from ending."""

    def start(self) -> None:
        self.daemon = True
        super().start()


class _Thread(driver.AIOKafkaConsumerThread):
    logger = _FAUST_LOG
    Worker = _Daemon
    app: "_App"

    def _create_consumer(self, loop: asyncio.AbstractEventLoop) -> AIOKafkaConsumer:
        """Faust's own would read aborted records."""
        return self.app.group.new_consumer()

    async def _fetch_records(self, *arguments: Any, **options: Any) -> Any:
        batches = await super()._fetch_records(*arguments, **options)
        self.app.group.held.extend(batches.items())
        return {partition: records[-1:] for partition, records in batches.items()}

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        self.app.group.settled = False
        self.app.group.held.clear()  # the next assignment starts again from the group's offsets
        await super().on_partitions_revoked(revoked)

    async def on_thread_stop(self) -> None:
        with suppress(asyncio.CancelledError):  # which aiokafka lets out of `stop` while it is retrying a fetch
            await super().on_thread_stop()

    def verify_event_path(self, now: float, tp: TP) -> None:
        """The lag metric tells of a stalled partition; this check fails when it meets a rebalance."""


class _Consumer(driver.Consumer):
    logger = _FAUST_LOG
    app: "_App"

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:
        if self.app.group.member.has_room():
            return await super()._getmany(active_partitions, timeout)
        await asyncio.sleep(0.05)  # the backlog stays in Kafka
        return {}


class _Transport(driver.Transport):
    Consumer = _Consumer


class _WithoutProducer(BootStrategy):
    enable_kafka_producer = False


class _App(faust.App):
    logger = _FAUST_LOG
    BootStrategy = _WithoutProducer

    def __init__(self, name: str, group: Group, **settings: Any) -> None:
        self.group = group
        super().__init__(name, **settings)

    def _new_transport(self) -> _Transport:
        return _Transport(self.conf.broker_consumer, self)

    def _create_directories(self) -> None:
        """A worker keeps nothing on disk."""
