"""Membership of the consumer group, on Faust: which partitions are this worker's, and their records.

Faust runs its consumer in a thread of its own, so no solve and no large message delays a heartbeat. Its tables,
producer and acknowledgements are not used, as they cannot join our transactions.
"""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any, Protocol

import faust
from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError
from faust.types import TP, StreamT

from shunter.kafka.aiokafka_internals import check_coordinator, known_positions, request_rejoin
from shunter.kafka.connections import READING
from shunter.kafka.faust_internals import App
from shunter.kafka.settings import Connection
from shunter.kafka.topics import Names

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
        self._connection, self._name, self._session_s = connection, names.group, session_s
        self._app = app = App(
            names.group,
            listener=self,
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
        if failure := self._app.failure:
            raise failure
        await self._app.with_consumer(check_coordinator)
        self._hand_over()  # in case Faust dropped the last cue

    async def rejoin(self) -> None:
        """Ask for the assignment again."""
        await self._app.with_consumer(request_rejoin)

    async def report(self, offsets: Mapping[TopicPartition, int]) -> None:
        """Tell the group where to start reading, and lag monitors how far we are. The checkpoint is what counts."""
        if offsets and self.settled:
            with suppress(KafkaError, TimeoutError):
                await asyncio.wait_for(self._app.with_consumer(lambda each: each.commit(dict(offsets))), _LEAVING_S)

    async def positions(self) -> dict[TopicPartition, int]:
        """The next offset that the consumer will fetch, where it knows."""
        return await self._app.with_consumer(known_positions)

    def new_consumer(self) -> AIOKafkaConsumer:
        connection, session_s = self._connection, self._session_s
        return AIOKafkaConsumer(
            **connection | {"request_timeout_ms": max(connection["request_timeout_ms"], int(session_s * 1500))},
            **READING,
            group_id=self._name,
            session_timeout_ms=int(session_s * 1000),
            heartbeat_interval_ms=int(session_s * 100),
            max_poll_interval_ms=2**31 - 1,  # a worker with no partition, or with a backlog, does not poll
            max_poll_records=10_000,
        )

    def fetched(self, batches: Mapping[TopicPartition, list[ConsumerRecord]]) -> None:
        self.held.extend(batches.items())

    def revoked(self) -> None:
        self.settled = False
        self.held.clear()  # the next assignment starts again from the group's offsets

    def has_room(self) -> bool:
        return self.member.has_room()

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
