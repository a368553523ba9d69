"""The plans and states that a worker holds. Those that it lacks, it reads from where the index says."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Any, Self

from aiokafka import TopicPartition
from prometheus_client import Gauge

from shunter.kafka.connections import BROKER_ERRORS, describe
from shunter.kafka.index import Index
from shunter.kafka.lookups import Lookups
from shunter.kafka.records import BASE_KEY, YARD_KEY, Listing, Places, earlier_than, revision_of
from shunter.kafka.stored_yard import StoredYard
from shunter.kafka.topics import Topics
from shunter.live import limits
from shunter.live.metrics import Metrics
from shunter.live.plans import RecentPlans, Revision
from shunter.live.yards import Unavailable
from shunter_models.messages import Message

_READING_S = 10
_ASKED_S = 600  # so long is another worker's yard kept after a request for it
_SPARE_BYTES = 16 * 2**20
_SPARE_BYTES_A_SECOND = 32 * 2**10


@dataclass(frozen=True, slots=True)
class Published(Revision):
    earlier: Places = ()

    @classmethod
    def after(cls, earlier: Places, revision: Revision) -> Self:
        return cls(revision.number, revision.packed, revision.summary, earlier)


class Cache(RecentPlans):
    """Holds the yards that the worker owns or is asked about.

    Of the others it holds spares, within a fixed size and fetched at a fixed pace: the plan in force and its state,
    to serve while Kafka is away. A plan that is known to be superseded is never served in place of the newer one.
    """

    def __init__(self, index: Index, lookups: Lookups, reachable: Callable[[], bool], metrics: Metrics) -> None:
        super().__init__()
        self._index, self._lookups, self._reachable = index, lookups, reachable
        self.topics: Topics  # set, and kept up to date, once Kafka has answered
        self._states: dict[str, StoredYard] = {}
        self._asked: dict[str, float] = {}
        self._turns: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)  # many subscribers cause one read
        self._spare_bytes = 0
        index.on_listed, index.on_removed = self.announce, self.drop
        yards = Gauge("shunter_yards_in_memory", "Yards that it can serve without Kafka.", registry=metrics.registry)
        yards.set_function(lambda: sum(map(self._whole, self._states)))
        plans = Gauge("shunter_plans_in_memory", "Plans that it holds, of all yards.", registry=metrics.registry)
        plans.set_function(lambda: sum(map(len, self._kept.values())))

    def yards(self) -> list[str]:
        return sorted(self._index.yards) if self._index.complete else []

    def __contains__(self, yard: str) -> bool:
        return self._index.complete and yard in self._index.yards

    def newest(self, yard: str) -> int:
        return self._index.yards[yard].revision

    def headline(self, yard: str) -> dict[str, Any] | None:
        return self._index.yards[yard].headline

    def drop(self, yard: str) -> None:
        super().drop(yard)
        self._states.pop(yard, None)

    async def since(self, yard: str, number: int | None) -> list[Revision]:
        self._asked[yard] = time.monotonic()
        if plans := await self.plans_of(yard, number):
            return plans
        raise Unavailable(f"the plan in force is gone from {self.topics.names.plans}; the next event brings a new one")

    async def state(self, yard: str) -> StoredYard:
        self._asked[yard] = time.monotonic()
        if stored := await self.state_of(yard):
            return stored
        raise Unavailable(f"the yard's state is not where {self.topics.names.index} says")

    def held(self, yard: str) -> StoredYard | None:
        """The state in force, if it is in memory."""
        stored, listing = self._states.get(yard), self._index.yards.get(yard)
        return stored if stored and listing and stored.revision >= listing.revision else None

    def committed(self, stored: StoredYard, plan: Published) -> None:
        self._states[stored.yard] = stored
        self.add(stored.yard, plan)

    async def plans_of(self, yard: str, since: int | None = None) -> list[Revision]:
        """Back to that revision, or as far as Kafka has them; none if the plan in force is gone."""
        if self._in_force(yard) and (since is None or since >= self.newest(yard)):
            return self.of(yard)
        async with self._turns[yard]:
            listing, held = self._listing(yard), {each.number: each for each in self.of(yard)}
            number, places, size = listing.revision, listing.plans, 0
            oldest = number if since is None else min(number, max(since, number + 1 - limits.RECENT_PLANS))
            while number >= oldest and size < self.share_bytes:
                plan = held.get(number) or await self._read_plan(yard, number, places)
                if not isinstance(plan, Published):
                    break
                self.add(yard, plan)
                number, places, size = number - 1, places[1:] or plan.earlier, size + plan.size
            return self.of(yard) if number < listing.revision else []

    async def state_of(self, yard: str) -> StoredYard | None:
        """Raises `Unavailable`."""
        listing = None
        while not (stored := self._states.get(yard)) or stored.revision < (listing or self._listing(yard)).revision:
            if listing is self._listing(yard):  # else it was superseded, and compacted, as we looked for it
                return None
            listing = self._listing(yard)
            async with self._reading(yard, f"state {listing.revision}"):
                read = await self._read_state(yard, listing)
            if read:
                self._states[yard] = max(read, self._states.get(yard, read), key=lambda each: each.revision)
        return stored

    def trim(self, owned: set[TopicPartition]) -> None:
        """Call it now and then, with the worker's input partitions."""
        self._asked = {yard: then for yard, then in self._asked.items() if time.monotonic() - then < _ASKED_S}
        held = self._kept.keys() | self._states.keys()
        spares = {yard for yard in held - self._asked.keys() if self.topics.home(yard) not in owned}
        self.share_bytes = min(limits.RECENT_PLAN_BYTES, limits.WORKER_PLAN_BYTES // max(1, len(held) - len(spares)))
        self._spare_bytes = 0
        for yard in sorted(spares):
            if self._turns[yard].locked():
                continue
            self._kept[yard] = self.of(yard)[-1:]
            if self._in_force(yard) and self._spare_bytes < _SPARE_BYTES:
                self._spare_bytes += self._size(yard)
            else:
                del self._kept[yard]
                self._states.pop(yard, None)

    async def fetch_spares(self) -> None:
        """Only of yards that have been quiet for a second, as a busy one's would be superseded at once."""
        while True:
            listings = dict(self._index.yards)
            await asyncio.sleep(1)
            for yard, listing in listings.items():
                quiet = self._index.yards.get(yard) is listing and yard in self
                if quiet and self._spare_bytes < _SPARE_BYTES and not self._whole(yard):
                    with suppress(Unavailable):
                        await self.plans_of(yard)
                        await self.state_of(yard)
                    await asyncio.sleep(max(0.05, self._size(yard) / _SPARE_BYTES_A_SECOND))

    async def _first_after(self, yard: str, number: int) -> Revision | None:
        try:
            return await super()._first_after(yard, number)
        except Unavailable:  # a subscriber waits, and skips nothing
            return None

    def _listing(self, yard: str) -> Listing:
        if (listing := self._index.yards.get(yard)) is None:
            raise Unavailable(Message("yard_removed", yard=yard))
        return listing

    def _in_force(self, yard: str) -> bool:
        return yard in self._index.yards and any(each.number >= self.newest(yard) for each in self.of(yard)[-1:])

    def _whole(self, yard: str) -> bool:
        return self._in_force(yard) and self.held(yard) is not None

    def _size(self, yard: str) -> int:
        stored = self._states.get(yard)
        return sum(each.size for each in self.of(yard)[-1:]) + (stored.size if stored else 0)

    async def _read_state(self, yard: str, listing: Listing) -> StoredYard | None:
        partition = self.topics.state_partition(self.topics.home(yard))

        async def read(key: str, offset: int) -> StoredYard | None:
            record = await self._lookups.record_at(partition, offset, key + yard)
            return StoredYard.read(record.value) if record and record.value else None

        if (stored := await read(YARD_KEY, listing.state)) is None or stored.revision != listing.revision:
            return None
        if (stored := stored.on(self._states.get(yard))).lacks_base and listing.base is not None:
            stored = stored.on(await read(BASE_KEY, listing.base))
        return None if stored.lacks_base else stored

    async def _read_plan(self, yard: str, number: int, places: Places) -> Published | None:
        names = self.topics.names
        if not places or places[0][0] >= self.topics.sizes[names.plans]:
            return None
        partition, offset = places[0]
        async with self._reading(yard, f"revision {number}"):
            record = await self._lookups.record_at(TopicPartition(names.plans, partition), offset, yard)
            if record is None or revision_of(record) != number:
                return None
            return Published.after(earlier_than(record), await asyncio.to_thread(Revision.of, record.value))

    @asynccontextmanager
    async def _reading(self, yard: str, what: str) -> AsyncIterator[None]:
        removals = self.removals[yard]
        if not self._reachable():
            raise Unavailable(f"this worker does not hold {what}, and Kafka is away; the yard's owner may")
        try:
            async with asyncio.timeout(_READING_S):
                yield
        except BROKER_ERRORS as error:
            raise Unavailable(f"this worker cannot read {what} from Kafka: {describe(error)}") from None
        if removals != self.removals[yard]:  # what was read must not pass for a new yard's of that id
            raise Unavailable(Message("yard_removed", yard=yard))
