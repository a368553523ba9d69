"""Every private part of Faust that the worker overrides or reads, each with its reason.

`OVERRIDDEN` and `READ` list them for the test that fails if an upgrade takes one away.
"""

import asyncio
import logging
from collections.abc import Callable, Coroutine, Mapping
from contextlib import suppress
from typing import Any, Protocol, TypeVar

import faust
from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from faust.app.base import BootStrategy
from faust.transport.drivers import aiokafka as driver
from faust.types import TP
from mode.threads import WorkerThread

T = TypeVar("T")
_FAUST_LOG = logging.getLogger("faust")  # a service would otherwise chatter under the name of this module


class Listener(Protocol):
    """What Faust's consumer asks and tells the group. All but `has_room` are called in the consumer's thread."""

    def new_consumer(self) -> AIOKafkaConsumer: ...

    def fetched(self, batches: Mapping[TopicPartition, list[ConsumerRecord]]) -> None: ...

    def revoked(self) -> None: ...

    def has_room(self) -> bool: ...


class _Daemon(WorkerThread):
    """A consumer that waits for an absent broker must not keep the process from ending."""

    def start(self) -> None:
        self.daemon = True
        super().start()


class _Thread(driver.AIOKafkaConsumerThread):
    logger = _FAUST_LOG
    Worker = _Daemon
    app: "App"

    def _create_consumer(self, loop: asyncio.AbstractEventLoop) -> AIOKafkaConsumer:
        """Faust's own would read aborted records."""
        return self.app.listener.new_consumer()

    async def _fetch_records(self, *arguments: Any, **options: Any) -> Any:
        """Faust drops what it has fetched when a rebalance overtakes it, so it gets only each batch's last record."""
        batches = await super()._fetch_records(*arguments, **options)
        self.app.listener.fetched(batches)
        return {partition: records[-1:] for partition, records in batches.items()}

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        """Faust's signal comes later, from another thread, when records of the old assignment may have gone on."""
        self.app.listener.revoked()
        await super().on_partitions_revoked(revoked)

    async def on_thread_stop(self) -> None:
        with suppress(asyncio.CancelledError):  # which aiokafka lets out of `stop` while it is retrying a fetch
            await super().on_thread_stop()

    def verify_event_path(self, now: float, tp: TP) -> None:
        """The lag metric tells of a stalled partition; this check fails when it meets a rebalance."""


class _Consumer(driver.Consumer):
    logger = _FAUST_LOG
    app: "App"

    def _new_consumer_thread(self) -> _Thread:
        """Faust has no setting for the thread's class."""
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:
        """Faust's flow control counts its own queues, which are empty here."""
        if self.app.listener.has_room():
            return await super()._getmany(active_partitions, timeout)
        await asyncio.sleep(0.05)  # the backlog stays in Kafka
        return {}


class _Transport(driver.Transport):
    Consumer = _Consumer


class _WithoutProducer(BootStrategy):
    enable_kafka_producer = False


class App(faust.App):
    logger = _FAUST_LOG
    BootStrategy = _WithoutProducer

    def __init__(self, name: str, listener: Listener, **settings: Any) -> None:
        self.listener = listener
        super().__init__(name, **settings)

    def _new_transport(self) -> _Transport:
        """Faust picks a transport by the URL's scheme, from its own list."""
        return _Transport(self.conf.broker_consumer, self)

    def _create_directories(self) -> None:
        """A worker keeps nothing on disk."""

    @property
    def failure(self) -> BaseException | None:
        """Of the app or of its consumer's thread, which does not pass its own on."""
        return self.crash_reason or self._consumer_thread.crash_reason

    async def with_consumer(self, work: Callable[[AIOKafkaConsumer], Coroutine[Any, Any, T]]) -> T:
        """Faust hides the consumer, which is needed to commit offsets and may be used only in its own thread."""
        thread = self._consumer_thread

        async def in_thread() -> T:
            return await work(thread._ensure_consumer())

        return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(in_thread(), thread.thread_loop))

    @property
    def _consumer_thread(self) -> Any:
        return self.consumer._thread  # type: ignore[attr-defined]


OVERRIDDEN: dict[type, tuple[str, ...]] = {
    _Daemon: ("start",),
    _Thread: (
        "Worker",
        "_create_consumer",
        "_fetch_records",
        "on_partitions_revoked",
        "on_thread_stop",
        "verify_event_path",
    ),
    _Consumer: ("_new_consumer_thread", "_getmany"),
    _Transport: ("Consumer",),
    _WithoutProducer: ("enable_kafka_producer",),
    App: ("BootStrategy", "_new_transport", "_create_directories"),
}
READ = (
    "consumer._thread._ensure_consumer",
    "consumer._thread.thread_loop",
    "consumer._thread.crash_reason",
    "consumer_generation_id",
)
