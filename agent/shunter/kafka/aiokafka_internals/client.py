"""The connections to the brokers, for every producer, consumer and admin client."""

import asyncio
import logging
import random
import time
from collections.abc import Callable, Collection, Coroutine, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from aiokafka import AIOKafkaProducer
from aiokafka.client import AIOKafkaClient, ConnectionGroup
from aiokafka.conn import AIOKafkaConnection, CloseReason, create_conn
from aiokafka.errors import KafkaConnectionError, KafkaError, NodeNotReadyError, RequestTimedOutError
from aiokafka.protocol.metadata import MetadataRequest

from shunter.kafka.aiokafka_internals.oauth import report_refused_tokens

T = TypeVar("T")
_AIOKAFKA_LOG = logging.getLogger("aiokafka")  # where users and the commands look for why a connection failed

_NEXT_BROKER_S = 0.5  # of silence, after which the next broker is asked too
_OVERDUE_S = 1  # of waiting for an answer, after which the cluster is asked whether that broker is still in it
_METADATA_GAP_S = 0.1
CONNECTING = (
    "client_id",
    "request_timeout_ms",
    "ssl_context",
    "security_protocol",
    "sasl_mechanism",
    "sasl_plain_username",
    "sasl_plain_password",
    "sasl_oauth_token_provider",
)


class Client(AIOKafkaClient):  # type: ignore[misc]
    """Gets past a broker that hangs, and finds a cluster that has moved.

    aiokafka's own waits out each timeout in turn, makes all connections behind one lock, may go on asking a hung leader
    until its metadata is five minutes old, and never goes back to the bootstrap addresses.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._equip()

    def _equip(self) -> None:
        report_refused_tokens()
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
        options = {name: getattr(self, f"_{name}") for name in CONNECTING}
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
