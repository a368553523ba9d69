"""Every yard's last state and recent plans, followed by every worker.

It lets any worker answer for any yard, and makes each a warm standby: a takeover reads only the last few records.
"""

import asyncio
from collections import defaultdict, deque
from collections.abc import Callable

from aiokafka import ConsumerRecord, TopicPartition

from shunter.kafka.checkpoint import Checkpoint
from shunter.kafka.connections import PATIENCE_S, has_reached, reading
from shunter.kafka.records import REVISION, StoredYard, headers_of, read_stored
from shunter.kafka.settings import Connection
from shunter.kafka.topics import Topics
from shunter.live.plans import RecentPlans, Revision

_PLANS_AT_START = 20  # of each yard; unpacking all that await compaction would slow the start


class StateReplica:
    def __init__(self) -> None:
        self.plans = RecentPlans()
        self.yards: dict[str, StoredYard] = {}
        self.checkpoints: dict[str, Checkpoint] = {}
        self.caught_up = asyncio.Event()
        self._offsets: dict[TopicPartition, int] = {}
        self._advanced = asyncio.Event()

    async def run(self, connection: Connection, topics: Topics) -> None:
        names = topics.names
        partitions = topics.partitions(names.state, names.plans)
        backlog: dict[bytes, deque[ConsumerRecord]] = defaultdict(lambda: deque(maxlen=_PLANS_AT_START))
        async with reading(connection, partitions) as consumer:
            ends = await consumer.end_offsets(partitions)
            while True:
                starting = not self.caught_up.is_set()
                for partition, records in (await consumer.getmany(timeout_ms=50 if starting else 1000)).items():
                    for record in records:
                        if partition.topic == names.state:
                            self._remember(record)
                        else:
                            backlog[record.key].append(record)
                        if not starting:
                            await self._publish(backlog)
                    self._offsets[partition] = records[-1].offset
                if starting and await has_reached(consumer, ends):
                    await self._publish(backlog)
                    self.caught_up.set()
                self._wake()

    def committed(self, stored: StoredYard, revision: Revision) -> None:
        """The owner need not wait to read back what it wrote."""
        self._keep(stored)
        self.plans.add(stored.yard, revision)
        self._wake()

    def newest_plan(self, yard: str) -> int:
        return kept[-1].number if (kept := self.plans.of(yard)) else -1

    async def reach_offset(self, partition: TopicPartition, offset: int) -> None:
        await self._until(lambda: self.caught_up.is_set() and self._offsets.get(partition, -1) >= offset)

    async def reach_revision(self, yard: str, number: int, seconds: float = PATIENCE_S) -> None:
        """Until both the state and the plan are at least that new."""
        await self._until(
            lambda: yard in self.yards and min(self.yards[yard].revision, self.newest_plan(yard)) >= number, seconds
        )

    async def _until(self, holds: Callable[[], bool], seconds: float = PATIENCE_S) -> None:
        async with asyncio.timeout(seconds):
            while not holds():
                await self._advanced.wait()

    def _wake(self) -> None:
        self._advanced.set()
        self._advanced.clear()

    def _remember(self, record: ConsumerRecord) -> None:
        if record.key is None or record.value is None:
            return
        key = record.key.decode()
        stored = read_stored(key, record.value)
        if isinstance(stored, StoredYard):
            self._keep(stored)
        elif stored is not None:
            self.checkpoints[key] = stored

    def _keep(self, stored: StoredYard) -> None:
        if stored.yard not in self.yards or self.yards[stored.yard].revision < stored.revision:
            self.yards[stored.yard] = stored

    async def _publish(self, backlog: dict[bytes, deque[ConsumerRecord]]) -> None:
        while backlog:
            key, records = backlog.popitem()
            for record in records:
                number = headers_of(record).get(REVISION)  # absent from what somebody else wrote there by mistake
                if number is not None and int(number) > self.newest_plan(yard := key.decode()):
                    self.plans.add(yard, await asyncio.to_thread(Revision.of, record.value))
