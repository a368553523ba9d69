"""Membership of the consumer group, on Faust: which partitions are this worker's, and their records.

Faust runs its consumer in a thread of its own, so no solve and no large message delays a heartbeat. Its tables,
producer and acknowledgements are not used, as they cannot join our transactions.
"""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Any, Protocol

import faust
from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError
from faust.types import TP, StreamT

from shunter.kafka.aiokafka_internals.client import with_our_client
from shunter.kafka.aiokafka_internals.consumers import check_coordinator, known_positions, request_rejoin
from shunter.kafka.connections import READING
from shunter.kafka.faust_internals import App
from shunter.kafka.settings import Connection
from shunter.kafka.topics import Names

_LEAVING_S = 4


class Member(Protocol):
    def assigned(self, partitions: set[TopicPartition], uninterrupted: bool) -> None:
        """`uninterrupted`: nobody else can have had this worker's last partitions in between."""

    async def stop(self, seconds: float) -> None:
        """After this, it asks nothing more of the group."""


class Reader(Protocol):
    def take(self, records: list[ConsumerRecord], position: int) -> None:
        """All that is committed since the last call, up to that position."""

    def has_room(self) -> bool:
        """Asked from the consumer's thread. Without room, the backlog stays in Kafka."""


@dataclass(slots=True)
class _Reading:
    reader: Reader
    position: int


class Group:
    """A partition is fetched only from where its reader says, whatever the group's offsets are.

    Faust drops what it has fetched whenever a rebalance overtakes it. So the batches are held here, where nothing drops
    them, and Faust's stream carries each batch's last record as the cue.
    """

    def __init__(self, connection: Connection, names: Names, session_s: float) -> None:
        self._readings: dict[TopicPartition, _Reading] = {}  # only the consumer's thread touches them
        self._held: deque[tuple[Reader, list[ConsumerRecord], int]] = deque()
        self._failure: KafkaError | None = None
        self._settled = False  # no rebalance is under way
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
    async def joined(self, member: Member) -> AsyncIterator[None]:
        """Leaving tells the broker, so that the others take over at once and not after the session timeout."""
        self._member = member
        try:
            await self._app.start()
            yield
        finally:
            await member.stop(0)
            leaving = asyncio.ensure_future(self._app.stop())
            await asyncio.wait([leaving], timeout=_LEAVING_S)
            leaving.cancel()

    async def check(self) -> KafkaError | None:
        """Call it now and then. Gives what the brokers have refused since the last call, which may pass.

        Raises if Faust or its consumer has failed, as either would then hang in silence.
        """
        if failure := self._app.failure:
            raise failure
        self._hand_over()  # in case Faust dropped the last cue
        refusal, self._failure = await self._app.with_consumer(check_coordinator) or self._failure, None
        return refusal

    async def read(self, partition: TopicPartition, offset: int, reader: Reader) -> None:
        """Give the partition's records to this reader from now on, beginning at that offset."""

        async def begin(consumer: AIOKafkaConsumer) -> None:
            self._readings[partition] = _Reading(reader, offset)
            if partition in consumer.assignment():
                consumer.seek(partition, offset)
                consumer.resume(partition)

        await self._app.with_consumer(begin)

    async def rejoin(self) -> None:
        """Ask for the assignment again."""
        await self._app.with_consumer(request_rejoin)

    async def report(self, offsets: Mapping[TopicPartition, int]) -> None:
        """Tell lag monitors how far we are. No worker ever reads these offsets."""
        if offsets and self._settled:
            with suppress(KafkaError, TimeoutError):
                async with asyncio.timeout(_LEAVING_S):
                    await self._app.with_consumer(lambda each: each.commit(dict(offsets)))

    def new_consumer(self) -> AIOKafkaConsumer:
        connection, session_s = self._connection, self._session_s
        consumer = AIOKafkaConsumer(
            **connection | {"request_timeout_ms": max(connection["request_timeout_ms"], int(session_s * 1500))},
            **READING,
            group_id=self._name,
            session_timeout_ms=int(session_s * 1000),
            heartbeat_interval_ms=int(session_s * 100),
            max_poll_interval_ms=2**31 - 1,  # a worker with no partition, or with a backlog, does not poll
            max_poll_records=10_000,
        )
        return with_our_client(consumer)

    def fetched(self, consumer: AIOKafkaConsumer, batches: Mapping[TopicPartition, list[ConsumerRecord]]) -> None:
        for partition, position in known_positions(consumer).items():
            if reading := self._readings.get(partition):
                if position != reading.position or partition in batches:  # transaction markers move it too
                    self._held.append((reading.reader, batches.get(partition, []), position))
                    reading.position = position
                if not reading.reader.has_room():
                    consumer.pause(partition)
                elif partition in consumer.paused():
                    consumer.resume(partition)

    def fetch_failed(self, error: KafkaError) -> None:
        self._failure = error

    def assigned(self, consumer: AIOKafkaConsumer) -> None:
        self._readings = {each: self._readings[each] for each in consumer.assignment() & self._readings.keys()}
        for partition in consumer.assignment():
            reading = self._readings.get(partition)
            consumer.seek(partition, reading.position if reading else 0)
            if not reading:
                consumer.pause(partition)

    def revoked(self) -> None:
        self._settled = False

    async def _intake(self, stream: StreamT[bytes]) -> None:
        async for _ in stream:
            self._hand_over()

    def _hand_over(self) -> None:
        while self._settled and self._held:  # after a rebalance, a reader may have lost its partition
            reader, records, position = self._held.popleft()
            reader.take(records, position)

    async def _on_assigned(self, app: faust.App, assigned: set[TP], **_: Any) -> None:
        before, self._generation = self._generation, app.consumer_generation_id
        self._member.assigned({TopicPartition(*each) for each in assigned}, self._generation - before in (0, 1))
        self._settled = True
        self._hand_over()
