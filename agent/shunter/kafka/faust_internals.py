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
from aiokafka.errors import KafkaError
from faust.app.base import BootStrategy
from faust.tables.manager import TableManager
from faust.transport.drivers import aiokafka as driver
from faust.types import TP
from mode.threads import WorkerThread

T = TypeVar("T")
_FAUST_LOG = logging.getLogger("faust")  # a service would otherwise chatter under the name of this module


class Listener(Protocol):
    """What Faust's consumer asks and tells the group, in the consumer's thread."""

    def new_consumer(self) -> AIOKafkaConsumer: ...

    def fetched(self, consumer: AIOKafkaConsumer, batches: Mapping[TopicPartition, list[ConsumerRecord]]) -> None: ...

    def fetch_failed(self, error: KafkaError) -> None: ...

    def assigned(self, consumer: AIOKafkaConsumer) -> None: ...

    def revoked(self) -> None: ...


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

    async def _fetch_records(self, consumer: AIOKafkaConsumer, *arguments: Any, **options: Any) -> Any:
        """Faust drops what it has fetched when a rebalance overtakes it, so it gets only each batch's last record.
        And it would end on an error that an operator can mend, such as a missing ACL."""
        try:
            batches = await super()._fetch_records(consumer, *arguments, **options)
        except KafkaError as error:
            self.app.listener.fetch_failed(error)
            await asyncio.sleep(1)
            return {}
        self.app.listener.fetched(consumer, batches)
        return {partition: records[-1:] for partition, records in batches.items()}

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        """Faust's signal comes later, from another thread, when a fetch from the group's offsets may be under way."""
        self.app.listener.assigned(self._ensure_consumer())
        await super().on_partitions_assigned(assigned, generation_id)

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        """Faust's signal comes later, from another thread."""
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
        """Faust would drop a record whose offset it has seen, as after a seek back or in a topic made anew."""
        self._read_offset.clear()
        return await super()._getmany(active_partitions, timeout)

    async def perform_seek(self) -> None:
        """Faust would go to the group's offsets after each rebalance. Only the checkpoint says where to read."""


class _Transport(driver.Transport):
    Consumer = _Consumer


class _NoTables(TableManager):
    logger = _FAUST_LOG

    async def on_start(self) -> None:
        """Faust would wait a second for tables to be declared, before it joins the group."""
        await self._update_channels()
        await self.recovery.start()


class _WithoutProducer(BootStrategy):
    enable_kafka_producer = False


class App(faust.App):
    logger = _FAUST_LOG
    BootStrategy = _WithoutProducer

    def __init__(self, name: str, listener: Listener, **settings: Any) -> None:
        self.listener = listener
        super().__init__(name, TableManager=_NoTables, **settings)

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
        "on_partitions_assigned",
        "on_partitions_revoked",
        "on_thread_stop",
        "verify_event_path",
    ),
    _Consumer: ("_new_consumer_thread", "_getmany", "perform_seek"),
    _Transport: ("Consumer",),
    _NoTables: ("on_start",),
    _WithoutProducer: ("enable_kafka_producer",),
    App: ("BootStrategy", "_new_transport", "_create_directories"),
}
READ = (
    "consumer._read_offset",
    "consumer._thread._ensure_consumer",
    "consumer._thread.thread_loop",
    "consumer._thread.crash_reason",
    "consumer_generation_id",
    "tables._update_channels",
)
