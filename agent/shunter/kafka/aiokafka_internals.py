"""Every private part of aiokafka that the worker replaces or reads, each with its reason.

`OVERRIDDEN`, `REPLACED` and `READ` list them for the test that fails if an upgrade takes one away.
"""

import asyncio
import logging
import random
import time
import zlib
from base64 import urlsafe_b64encode
from collections.abc import Callable, Collection, Coroutine, Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from typing import Any, TypeVar

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.client import AIOKafkaClient, ConnectionGroup
from aiokafka.conn import AIOKafkaConnection, CloseReason, create_conn
from aiokafka.consumer import fetcher
from aiokafka.errors import KafkaConnectionError, KafkaError, NodeNotReadyError, RequestTimedOutError
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.metadata import MetadataRequest, MetadataRequest_v4
from aiokafka.protocol.types import Boolean, CompactArray, CompactString, Int16, Int32, Schema, TaggedFields
from aiokafka.record._crecords import default_records
from aiokafka.record.default_records import _DefaultRecordBatchPy
from aiokafka.record.memory_records import _MemoryRecordsPy

T = TypeVar("T")
_AIOKAFKA_LOG = logging.getLogger("aiokafka")  # where users and the commands look for why a connection failed

_NEXT_BROKER_S = 0.5  # of silence, after which the next broker is asked too
_OVERDUE_S = 1  # of waiting for an answer, after which the cluster is asked whether that broker is still in it
_METADATA_GAP_S = 0.1
_GZIP = {"level": 3, "wbits": 31}
_CONNECTING = (
    "client_id",
    "request_timeout_ms",
    "ssl_context",
    "security_protocol",
    "sasl_mechanism",
    "sasl_plain_username",
    "sasl_plain_password",
)


class Client(AIOKafkaClient):  # type: ignore[misc]
    """Gets past a broker that hangs, and finds a cluster that has moved.

    aiokafka's own waits out each timeout in turn, makes all connections behind one lock, may go on asking a hung leader
    until its metadata is five minutes old, and never goes back to the bootstrap addresses (its issue 459).
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._equip()

    def _equip(self) -> None:
        self._connecting: dict[tuple[int, int], asyncio.Task[AIOKafkaConnection | None]] = {}
        self._silent_since: dict[int, float] = {}
        self._refreshed: tuple[float, set[str]] = 0, set()

    def start(self) -> None:
        """With no wait for the cluster: the first question finds it."""
        self._sync_task: asyncio.Task[None] | None = self._sync_task or asyncio.create_task(self._md_synchronizer())

    async def bootstrap(self) -> None:
        if not await self._metadata_update(self.cluster, self._topics):
            raise KafkaConnectionError(f"Unable to bootstrap from {self.hosts}")
        self.start()

    async def close(self) -> None:
        for attempt in self._connecting.values():
            attempt.cancel()
        await super().close()

    def get_random_node(self) -> int | None:
        return next(iter(self._responsive_first()), None)

    async def ask_any(self, request: Any) -> Any:
        """The first answer of the known brokers, then of the bootstrap addresses. None of them holds up the next."""
        untried: list[Callable[[], Coroutine[Any, Any, Any]]]
        untried = [partial(self.send, node, request) for node in self._responsive_first()]
        untried += [partial(self._ask_address, host, port, request) for host, port, _ in self.hosts]
        waiting: set[asyncio.Task[Any]] = set()
        try:
            while untried or waiting:
                if untried:
                    waiting.add(asyncio.create_task(untried.pop(0)()))
                patience = _NEXT_BROKER_S if untried else None
                done, waiting = await asyncio.wait(waiting, timeout=patience, return_when=asyncio.FIRST_COMPLETED)
                if answered := [each for each in done if not each.exception()]:
                    return answered[0].result()
        finally:
            for each in waiting:
                each.cancel()
                each.add_done_callback(lambda late: late.cancelled() or late.exception())
        raise KafkaConnectionError("no broker answers")

    async def send(self, node_id: int, request: Any, *, group: int = ConnectionGroup.DEFAULT) -> Any:
        """Fails only in the two ways after which all of aiokafka's callers try again."""
        if (connection := await self._get_conn(node_id, group=group)) is None:
            raise NodeNotReadyError(f"broker {node_id} cannot be reached")
        try:
            with self._awaiting(node_id):
                answer = await connection.send(request)
        except TimeoutError:
            connection.close(CloseReason.CONNECTION_TIMEOUT)
            raise RequestTimedOutError(f"broker {node_id} did not answer") from None
        except KafkaConnectionError:
            raise NodeNotReadyError(f"the connection to broker {node_id} was lost") from None
        self._silent_since.pop(node_id, None)
        return answer

    async def _metadata_update(self, cluster_metadata: Any, topics: Collection[str] | None) -> bool:
        """No topic is created by being asked for, which would give it the broker's default settings."""
        then, known = self._refreshed
        if known.issuperset(topics or ()):  # callers ask again at once while a leader is missing
            await asyncio.sleep(then + _METADATA_GAP_S - time.monotonic())
        wanted = None if topics is None else list(topics)
        try:
            answer = await self.ask_any(MetadataRequest(wanted, allow_auto_topic_creation=False))
        except KafkaError:
            return False
        finally:
            self._refreshed = time.monotonic(), set(wanted or ())
        cluster_metadata.update_metadata(answer)
        self._leave_departed_brokers()
        return bool(answer.brokers)

    def _leave_departed_brokers(self) -> None:
        """The cluster has fenced them and moved their work, so what waits for them fails now, and goes elsewhere."""
        addresses = {each.nodeId: (each.host, each.port) for each in self.cluster.brokers()}
        for (node, _), connection in list(self._conns.items()):
            if addresses.get(node) != (connection.host, connection.port):
                connection.close(CloseReason.SHUTDOWN)
        for (node, _), attempt in self._connecting.items():
            if node not in addresses:
                attempt.cancel()

    async def _get_conn(
        self, node_id: int, *, group: int = ConnectionGroup.DEFAULT, no_hint: bool = False
    ) -> AIOKafkaConnection | None:
        key = node_id, group
        if (connection := self._conns.get(key)) and connection.connected():
            return connection
        if key not in self._connecting:
            self._connecting[key] = asyncio.create_task(self._connect_to_broker(key))
            self._connecting[key].add_done_callback(lambda _: self._connecting.pop(key))
        attempt = self._connecting[key]
        with self._awaiting(node_id):
            await asyncio.wait([attempt])
        return None if attempt.cancelled() else attempt.result()

    async def _connect_to_broker(self, key: tuple[int, int]) -> AIOKafkaConnection | None:
        broker = self.cluster.broker_metadata(key[0])
        if connection := broker and await self._connect(broker.host, broker.port, self._on_connection_closed):
            self._conns[key] = connection
        else:
            self.force_metadata_update()
        return connection

    async def _ask_address(self, host: str, port: int, request: Any) -> Any:
        if (connection := await self._connect(host, port, None)) is None:
            raise KafkaConnectionError
        try:
            return await connection.send(request)
        finally:
            connection.close()

    async def _connect(self, host: str, port: int, on_close: Callable[..., None] | None) -> AIOKafkaConnection | None:
        options = {name: getattr(self, f"_{name}") for name in _CONNECTING}
        try:
            return await create_conn(
                host, port, on_close=on_close, max_idle_ms=self._connections_max_idle_ms, **options
            )
        except (OSError, KafkaError) as error:
            _AIOKAFKA_LOG.error('Unable connect to "%s:%s": %s', host, port, str(error) or "no answer in time")
            return None

    @contextmanager
    def _awaiting(self, node: int) -> Iterator[None]:
        timer: asyncio.TimerHandle

        def overdue() -> None:
            nonlocal timer
            self.force_metadata_update()
            timer = self._loop.call_later(_OVERDUE_S, overdue)

        self._silent_since.setdefault(node, time.monotonic())
        timer = self._loop.call_later(_OVERDUE_S, overdue)
        try:
            yield
        finally:
            timer.cancel()

    def _responsive_first(self) -> list[int]:
        nodes, lately = [each.nodeId for each in self.cluster.brokers()], time.monotonic() - _NEXT_BROKER_S
        random.shuffle(nodes)
        return sorted(nodes, key=lambda node: self._silent_since.get(node, lately) < lately)


def with_our_client(user: T) -> T:
    """A producer, a consumer or an admin client makes its own client, with no way to name the class."""
    client = user.client if isinstance(user, AIOKafkaProducer) else user._client  # type: ignore[attr-defined]
    client.__class__ = Client
    client._equip()
    return user


class _TopicId:
    """Read as Kafka's own tools show it. A request names its topics, and leaves this blank."""

    @classmethod
    def encode(cls, _: None) -> bytes:
        return bytes(16)

    @classmethod
    def decode(cls, data: BytesIO) -> str | None:
        return urlsafe_b64encode(raw).decode().rstrip("=") if any(raw := data.read(16)) else None


_TEXT, _TAGS = CompactString("utf-8"), ("tags", TaggedFields)


class _MetadataResponse10(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 10
    _PARTITION = (
        ("error_code", Int16),
        *((name, Int32) for name in ("partition", "leader", "leader_epoch")),
        *((name, CompactArray(Int32)) for name in ("replicas", "isr", "offline_replicas")),
    )
    _TOPIC = (
        ("error_code", Int16),
        ("topic", _TEXT),
        ("id", _TopicId),
        ("is_internal", Boolean),
        ("partitions", CompactArray(*_PARTITION, _TAGS)),
        ("authorized_operations", Int32),
    )
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", CompactArray(("node_id", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS)),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        ("topics", CompactArray(*_TOPIC, _TAGS)),
        ("authorized_operations", Int32),
        _TAGS,
    )


class _MetadataRequest10(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION, RESPONSE_TYPE = 3, 10, True, _MetadataResponse10
    SCHEMA = Schema(
        ("topics", CompactArray(("id", _TopicId), ("topic", _TEXT), _TAGS)),
        *((name, Boolean) for name in ("create", "with_cluster_operations", "with_topic_operations")),
        _TAGS,
    )


class TopicsRequest(Request[MetadataRequest_v4 | _MetadataRequest10]):  # type: ignore[misc]
    """Topics' ids came with version 10 of Kafka's Metadata request, and aiokafka stops at 5."""

    API_KEY = 3

    def __init__(self, topics: list[str]) -> None:
        self.topics = topics

    def build(self, version: Any) -> Any:
        if version is MetadataRequest_v4:
            return version(self.topics, False)
        return version([(None, topic, {}) for topic in self.topics], False, False, False, {})


def compress_quickly() -> None:
    """aiokafka has no setting for gzip's level. Its 9 takes six times as long on a plan, to save a quarter."""
    default_records.gzip_encode = partial(zlib.compress, **_GZIP)


def enlist(producer: AIOKafkaProducer, partitions: Collection[TopicPartition]) -> None:
    """Add them to the transaction that has just begun. aiokafka would do so only once it has records for them."""
    for partition in partitions:
        producer._txn_manager.maybe_add_partition_to_txn(partition)


def transaction_failure(producer: AIOKafkaProducer) -> BaseException | None:
    """Why the transaction takes no more writes, which aiokafka only calls illegal."""
    ended: asyncio.Future[None] | None = producer._txn_manager._transaction_waiter
    return ended.exception() if ended and ended.done() else None


async def check_coordinator(consumer: AIOKafkaConsumer) -> KafkaError | None:
    """A failure in the group's protocol is otherwise raised only by the next fetch, which may never come.

    Gives one after which aiokafka tries again, and raises one that has ended its work.
    """
    try:
        consumer._coordinator.check_errors()
    except KafkaError as error:
        if consumer._coordinator._coordination_task.done():
            raise
        return error
    return None


async def request_rejoin(consumer: AIOKafkaConsumer) -> None:
    """There is no public way to ask for the assignment again."""
    consumer._coordinator.request_rejoin()


def known_positions(consumer: AIOKafkaConsumer) -> dict[TopicPartition, int]:
    """`position` would wait for those that are not known."""
    subscription = consumer._subscription.subscription
    assignment = subscription and subscription.assignment
    states = {each: assignment.state_value(each) for each in assignment.tps} if assignment else {}
    return {each: state.position for each, state in states.items() if state.has_valid_position}


async def abandon_producer(producer: AIOKafkaProducer) -> None:
    """After a `stop` that did not finish, it goes on retrying, and a write given up long ago could still land."""
    while (retrying := producer._sender.sender_task) and retrying.cancel():
        await asyncio.wait([retrying], timeout=0.1)
    await producer.client.close()


async def abandon_consumer(consumer: AIOKafkaConsumer) -> None:
    """`stop` does not get as far as the connections if the broker is away."""
    await consumer._client.close()


def first_batch(data: bytes) -> tuple[list[Any], int]:
    """The records that begin a fetch's answer, and the offset after them. A consumer cannot be asked for so little."""
    if not (batches := _Batches(data)).has_next():
        return [], 0
    batch = batches.next_batch()
    return [] if batch.is_control_batch else list(batch), batch.next_offset


def tolerate_bad_header_names() -> None:
    """Read past a header whose name is not UTF-8.

    Brokers accept such a record, and librdkafka's clients can write one, but aiokafka fails on it each time that it is
    fetched. One would stop every worker in turn, for good. aiokafka has no hook for this, so its reader is replaced.
    """
    fetcher.MemoryRecords = _Batches


class _Batches(_MemoryRecordsPy):  # type: ignore[misc]
    def next_batch(self) -> Any:
        raw, batch = self._next_slice, super().next_batch()
        return batch if batch.is_control_batch else _Batch(batch, raw)


class _Batch:
    """aiokafka's compiled reader for as long as that works."""

    def __init__(self, quick: Any, raw: memoryview) -> None:
        self._quick, self._raw = quick, raw

    def __getattr__(self, name: str) -> Any:
        return getattr(self._quick, name)

    def __iter__(self) -> Iterator[Any]:
        try:
            yield from self._quick
        except UnicodeDecodeError:
            slow = iter(_DefaultRecordBatchPy(self._raw))
            slow._buffer = _Forgiving(slow._buffer)
            yield from slow  # from the batch's start: the fetcher skips the offsets that it has had


class _Forgiving(bytearray):
    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        return _Forgiving(found) if isinstance(index, slice) else found

    def decode(self, encoding: str = "utf-8", errors: str = "strict") -> str:
        return super().decode(encoding, "replace")


OVERRIDDEN: dict[type, tuple[str, ...]] = {
    Client: ("bootstrap", "close", "get_random_node", "send", "_metadata_update", "_get_conn"),
    TopicsRequest: ("build",),
    _Batches: ("next_batch",),
}
REPLACED = ((fetcher, "MemoryRecords"), (default_records, "gzip_encode"))
READ = {
    "client": (
        *(f"_{name}" for name in _CONNECTING),
        "_connections_max_idle_ms",
        "_conns",
        "_loop",
        "_md_synchronizer",
        "_on_connection_closed",
        "_sync_task",
        "_topics",
    ),
    "consumer": (
        "_client",
        "_coordinator._coordination_task",
        "_coordinator.check_errors",
        "_coordinator.request_rejoin",
        "_subscription.subscription.assignment.state_value",
        "_subscription.subscription.assignment.tps",
    ),
    "producer": ("_sender.sender_task", "_txn_manager._transaction_waiter", "_txn_manager.maybe_add_partition_to_txn"),
    "admin": ("_client",),
    "batches": ("_next_slice",),
    "batch": ("_buffer",),
}
