"""How far in time a partition's input has been read.

Under a wall clock, a plan takes a report that has not come as overdue, and shifts moves for it. So no plan may be made
for a time whose reports are still waiting in Kafka.
"""

import asyncio
from contextlib import suppress
from datetime import UTC, datetime

from aiokafka import TopicPartition

from shunter.kafka.connections import BROKER_ERRORS
from shunter.kafka.worker import Worker

_STUCK_S = 10  # of no progress, after which other partitions are not waited for


class Backlog:
    def __init__(self, source: TopicPartition, worker: Worker) -> None:
        self._source, self._worker = source, worker
        self.released = asyncio.Event()  # the yards may plan
        self.unread_since: datetime | None = None  # while there is more than the owner can hold
        self._read_until = datetime.min.replace(tzinfo=UTC)
        self._sorted = 0
        self._goal: tuple[int, datetime] | None = None  # where the partition ended, and when

    async def catch_up(self) -> None:
        """After a takeover, the yards wait for all that was written before it, in whichever partition."""
        if self._worker.settings.clock == "wall":
            with suppress(*BROKER_ERRORS):
                await self._await_forwarding()
            now, ends = datetime.now(UTC), await self._worker.lookups.ends([self._source], committed=True)
            while self._sorted < ends[self._source] and not self.released.is_set():
                await asyncio.sleep(0.02)
            if self._sorted >= (await self._worker.lookups.ends([self._source]))[self._source]:
                self._read_until = max(self._read_until, now)
        self.release()

    def release(self) -> None:
        self.released.set()

    def has_read(self, moment: datetime) -> bool:
        """Whether the yards have been given all that was written before then, even behind an open transaction."""
        return self._read_until >= moment

    def saw_end(self, end: int, moment: datetime) -> None:
        self._goal = self._goal or (end, moment)
        self.sorted_up_to(self._sorted)

    def sorted_up_to(self, offset: int) -> None:
        self._sorted = offset
        if self._goal and offset >= self._goal[0]:
            self._read_until, self._goal, self.unread_since = max(self._read_until, self._goal[1]), None, None

    def overflows(self, since: datetime) -> None:
        """The yards must make room, so they plan for the time up to which they have their events."""
        self.unread_since, self._goal = since, None
        self.release()

    async def _await_forwarding(self) -> None:
        topics, index = self._worker.topics, self._worker.index
        async with asyncio.timeout(_STUCK_S):
            ends = await self._worker.lookups.ends(set(topics.inputs) - {self._source}, committed=True)

        def unforwarded() -> int:
            return sum(max(0, end - index.reached(each, topics).forwarded) for each, end in ends.items())

        while before := unforwarded():
            await index.until(lambda: unforwarded() < before, _STUCK_S)
