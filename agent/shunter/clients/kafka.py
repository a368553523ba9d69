"""`load`, `send` and `watch` through Kafka, with no need to reach an agent's HTTP port."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from aiokafka import TopicPartition
from aiokafka.errors import KafkaConnectionError, KafkaError

from shunter.clients import Client, NotFound, Unreachable
from shunter.kafka.connections import describe, read_until, reading
from shunter.kafka.lookups import Lookups
from shunter.kafka.records import is_removal, revision_of
from shunter.kafka.sender import EventSender
from shunter.kafka.settings import Connection, read_kafka_settings
from shunter.kafka.topics import Names, count_partitions
from shunter.live.yards import Unavailable
from shunter.settings import Settings
from shunter_models.messages import Message
from shunter_models.yard.events import Receipt
from shunter_models.yard.values import shown

log = logging.getLogger("shunter.stream.client")  # users filter on it, so it does not follow the module

_TOPICS_WAIT_S = 20  # an agent started at the same moment has yet to create them


@asynccontextmanager
async def connect(settings: Settings) -> AsyncIterator[Client]:
    kafka = read_kafka_settings()
    connection, names = kafka.connection(settings.kafka or ""), Names(kafka.prefix)
    async with _reporting(settings.kafka):
        client = KafkaClient(connection, names, await _partitions(connection, names), settings.first_time_limit)
        try:
            yield client
        finally:
            await client.close()


class KafkaClient:
    def __init__(
        self, connection: Connection, names: Names, partitions: dict[str, list[TopicPartition]], solve_s: float
    ) -> None:
        self._connection, self._plans, self._receipts = connection, partitions[names.plans], partitions[names.receipts]
        self._sender = EventSender(connection, names, solve_s)
        self._listener: asyncio.Task[None] | None = None

    async def yards(self) -> list[str]:
        async with reading(self._connection, self._plans) as consumer:
            ends = await consumer.end_offsets(self._plans)
            plans = (record async for record in read_until(consumer, ends) if revision_of(record) is not None)
            removed = {record.key: is_removal(record) async for record in plans}
        return sorted(key.decode(errors="replace") for key in removed if not removed[key])

    async def send(self, yard: str, events: Sequence[object]) -> list[Receipt]:
        self._listener = self._listener or asyncio.create_task(self._sender.listen(self._receipts))
        sending = asyncio.create_task(self._send(yard, events))
        try:
            await asyncio.wait([sending, self._listener], return_when=asyncio.FIRST_COMPLETED)
            if not sending.done():
                self._listener.result()  # it ends only by failing
            return await sending
        except Unavailable as error:
            raise Unreachable(str(error)) from None
        finally:
            sending.cancel()

    async def watch(self, yard: str) -> AsyncIterator[bytes]:
        """By revision, not by the order of reading: format 1 could leave a yard's plans in two partitions."""
        key, newest, plan = yard.encode(errors="replace"), -1, None
        async with reading(self._connection, self._plans) as consumer:
            async for record in read_until(consumer, await consumer.end_offsets(self._plans)):
                if record.key == key and (number := revision_of(record)) is not None and number > newest:
                    newest, plan = (-1, None) if is_removal(record) else (number, record.value)
            if plan:
                yield plan
            else:
                log.warning("there is no yard %s yet; waiting for its first plan", shown(yard))
            async for record in consumer:
                if record.key == key and (number := revision_of(record)) is not None and number > newest:
                    if is_removal(record):
                        raise NotFound(Message("yard_removed", yard=yard))
                    newest = number
                    yield record.value

    async def close(self) -> None:
        if self._listener:
            self._listener.cancel()
            await asyncio.wait([self._listener])
        await self._sender.close()

    async def _send(self, yard: str, events: Sequence[object]) -> list[Receipt]:
        await self._sender.listening.wait()
        return await self._sender.send(yard, events)


async def _partitions(connection: Connection, names: Names) -> dict[str, list[TopicPartition]]:
    wanted, deadline = (names.plans, names.receipts), time.monotonic() + _TOPICS_WAIT_S
    async with Lookups(connection) as lookups:
        while len(sizes := await count_partitions(lookups, *wanted)) < len(wanted):
            if time.monotonic() > deadline:
                raise Unreachable(
                    f"Kafka shows no topics {' and '.join(wanted)}; "
                    "start `shunter serve --kafka` first, or set SHUNTER_KAFKA_PREFIX as it is set there"
                )
            await asyncio.sleep(0.25)
    return {topic: [TopicPartition(topic, number) for number in range(size)] for topic, size in sizes.items()}


class _LastComplaint(logging.Handler):
    text = ""

    def emit(self, record: logging.LogRecord) -> None:
        self.text = record.getMessage()


@asynccontextmanager
async def _reporting(brokers: str | None) -> AsyncIterator[None]:
    """aiokafka only logs why it could not connect, such as a wrong password. Say that once, in place of its log."""
    logger, complaint = logging.getLogger("aiokafka"), _LastComplaint(logging.WARNING)
    logger.addHandler(complaint)
    try:
        yield
    except KafkaError as error:
        cause = complaint.text if isinstance(error, KafkaConnectionError) else ""
        raise Unreachable(f"cannot use Kafka at {brokers}: {cause or describe(error)}") from None
    finally:
        logger.removeHandler(complaint)
