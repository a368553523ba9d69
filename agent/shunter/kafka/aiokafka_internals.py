"""Every private part of aiokafka that the worker replaces or reads, each with its reason."""

import asyncio
from collections.abc import Iterator
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.consumer import fetcher
from aiokafka.record.default_records import _DefaultRecordBatchPy
from aiokafka.record.memory_records import _MemoryRecordsPy


async def check_coordinator(consumer: AIOKafkaConsumer) -> None:
    """A failure in the group's protocol is otherwise raised only by the next fetch, which may never come."""
    consumer._coordinator.check_errors()


async def request_rejoin(consumer: AIOKafkaConsumer) -> None:
    """There is no public way to ask for the assignment again."""
    consumer._coordinator.request_rejoin()


async def known_positions(consumer: AIOKafkaConsumer) -> dict[TopicPartition, int]:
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
