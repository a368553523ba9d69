"""Writes events to the input topic and waits for their receipts, for the HTTP routes and the command line."""

import asyncio
from collections.abc import Callable, Iterator, Sequence
from contextlib import AsyncExitStack, suppress
from uuid import uuid4

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.errors import MessageSizeTooLargeError, RecordListTooLargeError

from shunter.formats.json import decode
from shunter.kafka.connections import BROKER_ERRORS, PATIENCE_S, describe, reading, write, writing
from shunter.kafka.inputs import as_name
from shunter.kafka.records import REPLY, YARD, Record, headers_of, to_json
from shunter.kafka.settings import Connection
from shunter.kafka.topics import Names
from shunter.live import limits
from shunter.live.yards import Unavailable
from shunter_models.yard.errors import BadInput
from shunter_models.yard.events import Receipt
from shunter_models.yard.limits import NAME_LENGTH
from shunter_models.yard.values import shown

_ARRAY_BYTES = 2**19  # fits a topic with Kafka's default limit


class EventSender:
    def __init__(self, connection: Connection, names: Names, solve_s: float) -> None:
        self._connection, self._names = connection, names
        self._patience_s = solve_s + 2 * PATIENCE_S  # a takeover, and the longest solve
        self._expected: dict[str, asyncio.Queue[bytes | None]] = {}
        self._producer: AIOKafkaProducer | None = None
        self._open = AsyncExitStack()
        self._writing = asyncio.Lock()
        self._positions: dict[TopicPartition, int] | None = None
        self.listening = asyncio.Event()

    async def listen(self, receipts: list[TopicPartition], anew: bool = False) -> None:
        """From the end. Called again, it goes on where it was; in what is new, or made `anew`, from the start."""
        if anew:
            self._positions = {}
        async with reading(self._connection, receipts) as consumer:
            if self._positions is None:
                self._positions = await consumer.end_offsets(receipts)
            for partition in receipts:
                consumer.seek(partition, self._positions.get(partition, 0))
            self.listening.set()
            async for record in consumer:
                self._positions[TopicPartition(record.topic, record.partition)] = record.offset + 1
                if queue := self._expected.get(headers_of(record).get(REPLY, "")):
                    queue.put_nowait(record.value)

    async def close(self) -> None:
        for queue in self._expected.values():
            queue.put_nowait(None)
        await self._open.aclose()

    async def send(
        self, yard: str, events: Sequence[object], signed: Callable[[bytes], dict[str, str]] = lambda value: {}
    ) -> list[Receipt]:
        """`signed` gives the headers that vouch for a record's sender.

        The receipts of one yard come in the order of its events, so counting them is enough.
        """
        if not as_name(yard):
            raise BadInput(f"yard: {shown(yard)} must be 1 to {NAME_LENGTH} printable characters")
        token = uuid4().hex
        arrays = await asyncio.to_thread(list, _arrays(events))
        self._expected[token] = asyncio.Queue()
        try:
            headers = {YARD: yard, REPLY: token}
            await self._write([Record(self._names.events, yard, each, headers | signed(each)) for each in arrays])
            return [await self._next_receipt(token) for _ in events]
        finally:
            del self._expected[token]

    async def _next_receipt(self, token: str) -> Receipt:
        with suppress(TimeoutError):
            async with asyncio.timeout(self._patience_s):
                if answer := await self._expected[token].get():
                    return Receipt.model_validate_json(answer, extra="ignore")
        raise Unavailable(f"no receipt came; the events are in {self._names.events}, where a worker will find them")

    async def _write(self, records: list[Record]) -> None:
        """A producer that has failed once stays failed, so the next write gets a new one."""
        try:
            async with asyncio.timeout(PATIENCE_S), self._writing:
                try:
                    self._producer = self._producer or await self._open.enter_async_context(writing(self._connection))
                    await write(self._producer, records)
                except BaseException:
                    self._producer = None
                    await self._open.aclose()
                    raise
        except (MessageSizeTooLargeError, RecordListTooLargeError) as error:
            limit = "max.message.bytes" if isinstance(error, MessageSizeTooLargeError) else "segment.bytes"
            size = max(record.size for record in records)
            raise BadInput(f"an event has {size} bytes, over {limit} of {self._names.events}") from None
        except BROKER_ERRORS as error:
            raise Unavailable(f"Kafka did not take the events: {describe(error)}") from None


def _arrays(events: Sequence[object]) -> Iterator[bytes]:
    """Events that travel in one record share a revision where they can."""
    parts: list[bytes] = []
    size = 0
    for part in map(to_json, events):
        if parts and (size + len(part) > _ARRAY_BYTES or len(parts) == limits.WAITING_EVENTS):
            yield _array(parts)
            parts, size = [], 0
        parts.append(part)
        size += len(part) + 1
    if parts:
        yield _array(parts)


def _array(parts: list[bytes]) -> bytes:
    array = b"[" + b",".join(parts) + b"]"
    decode(array)  # what the agent cannot open would get one receipt for all of its events
    return array
