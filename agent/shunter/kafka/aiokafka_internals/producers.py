"""A producer's transaction, and its end."""

import asyncio
from collections.abc import Collection

from aiokafka import AIOKafkaProducer, TopicPartition


def enlist(producer: AIOKafkaProducer, partitions: Collection[TopicPartition]) -> None:
    """Add them to the transaction that has just begun. aiokafka would do so only once it has records for them."""
    for partition in partitions:
        producer._txn_manager.maybe_add_partition_to_txn(partition)


def transaction_failure(producer: AIOKafkaProducer) -> BaseException | None:
    """Why the transaction takes no more writes, which aiokafka only calls illegal."""
    ended: asyncio.Future[None] | None = producer._txn_manager._transaction_waiter
    return ended.exception() if ended and ended.done() else None


async def abandon_producer(producer: AIOKafkaProducer) -> None:
    """After a `stop` that did not finish, it goes on retrying, and a write given up long ago could still land."""
    while (retrying := producer._sender.sender_task) and retrying.cancel():
        await asyncio.wait([retrying], timeout=0.1)
    await producer.client.close()
