"""aiokafka's producers and consumers, set up the same way everywhere, and closed even when the broker is gone."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Iterable
from contextlib import asynccontextmanager, suppress

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRecord, TopicPartition
from aiokafka.errors import IllegalOperation, KafkaError
from aiokafka.structs import RecordMetadata

from shunter.kafka.aiokafka_internals.batches import compress_quickly
from shunter.kafka.aiokafka_internals.client import with_our_client
from shunter.kafka.aiokafka_internals.consumers import abandon_consumer
from shunter.kafka.aiokafka_internals.producers import abandon_producer
from shunter.kafka.records import Record
from shunter.kafka.settings import Connection
from shunter.live.yards import first_cause

# A timeout is an OSError, and a write to a transaction that has just failed is an illegal operation.
BROKER_ERRORS = (KafkaError, OSError, IllegalOperation)
PATIENCE_S = 30  # for one write; aiokafka itself would retry for ever
READING = {
    "isolation_level": "read_committed",
    "auto_offset_reset": "earliest",
    "enable_auto_commit": False,
    "fetch_max_wait_ms": 250,  # other requests queue behind a fetch
}
BATCH_BYTES = 2**18
_CLOSING_S = 2


def describe(error: BaseException) -> str:
    cause = first_cause(error)
    return str(cause) or ("no answer in time" if isinstance(cause, TimeoutError) else type(cause).__name__)


@asynccontextmanager
async def writing(
    connection: Connection, transactional_id: str | None = None, batch_bytes: int = BATCH_BYTES
) -> AsyncIterator[AIOKafkaProducer]:
    """With an id, entering fences the last producer that had it, and aborts what that one left open.

    All is compressed with gzip: the one codec that every client reads unaided.
    """
    compress_quickly()
    producer = AIOKafkaProducer(
        **connection,
        enable_idempotence=True,
        transactional_id=transactional_id,
        transaction_timeout_ms=PATIENCE_S * 1000,
        compression_type="gzip",
        max_request_size=2**30,  # the topics set the limit
        max_batch_size=batch_bytes,
    )
    with_our_client(producer)
    try:
        async with asyncio.timeout(PATIENCE_S):
            await producer.start()
        yield producer
    finally:
        await _briefly(producer.stop())
        await abandon_producer(producer)


async def write(producer: AIOKafkaProducer, records: Iterable[Record]) -> list[RecordMetadata]:
    """Returns once the broker has them all: aiokafka would commit a transaction in which a write had failed."""
    writes = [
        await producer.send(
            record.topic,
            record.value,
            key=None if record.key is None else record.key.encode(),
            partition=record.partition,
            headers=[(name, value.encode()) for name, value in record.headers.items()],
        )
        for record in records
    ]
    written = await asyncio.gather(*writes, return_exceptions=True)
    if failure := next((each for each in written if isinstance(each, BaseException)), None):
        raise failure
    return written


@asynccontextmanager
async def reading(connection: Connection, partitions: list[TopicPartition]) -> AsyncIterator[AIOKafkaConsumer]:
    """Committed records only, from the start, in no group."""
    consumer = with_our_client(AIOKafkaConsumer(**connection, **READING))
    try:
        if partitions:
            consumer.assign(partitions)
        await consumer.start()
        yield consumer
    finally:
        await _briefly(consumer.stop())
        await abandon_consumer(consumer)


async def has_reached(consumer: AIOKafkaConsumer, ends: dict[TopicPartition, int]) -> bool:
    """By position, since a partition's last offsets may be transaction markers, which nobody is given."""
    return all([await consumer.position(partition) >= end for partition, end in ends.items()])


async def read_until(consumer: AIOKafkaConsumer, ends: dict[TopicPartition, int]) -> AsyncIterator[ConsumerRecord]:
    while not await has_reached(consumer, ends):
        for records in (await consumer.getmany(timeout_ms=50)).values():
            for record in records:
                yield record


async def _briefly(closing: Awaitable[None]) -> None:
    task = asyncio.ensure_future(closing)
    await asyncio.wait([task], timeout=_CLOSING_S)
    if not task.cancel():
        with suppress(asyncio.CancelledError):
            task.exception()
