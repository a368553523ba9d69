"""Each yard's recent plans, for readers and subscribers."""

import asyncio
import json
import zlib
from bisect import bisect_left
from collections import Counter
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Any, Self

from shunter.journal.damage import UNREADABLE, Damaged
from shunter.live import limits
from shunter.live.encoding import plan_json
from shunter_models.messages import Message
from shunter_models.yard.plan import Plan

_HEADLINE = ("revision", "now", "status", "cost", "lower_bound", "provisional", "alert_count", "train_count")
_SUMMED_UP = ("revision", "now", "caused_by", "status", "cost", "lower_bound", "provisional", "solve_ms", "events")
_CHANGES_IN_SUMMARY = 20
_LATER_FIELDS = {"provisional": False}  # a plan is stored as it was published, so one of format 1 lacks them


@dataclass(frozen=True, slots=True)
class Revision:
    """A published plan. Kept compressed, as a plan repeats itself and shrinks to about a tenth."""

    number: int
    packed: bytes
    summary: bytes  # JSON

    @classmethod
    def of(cls, body: bytes) -> Self:
        """From the plan's JSON, on one line."""
        plan = _LATER_FIELDS | json.loads(body)
        return cls._summed_up(body, plan, len(plan["trains"]))

    @classmethod
    def of_plan(cls, plan: Plan) -> Self:
        """The same, without parsing all of its trains back."""
        body, bare = plan_json(plan)
        return cls._summed_up(body, json.loads(bare), len(plan.trains))

    @classmethod
    def _summed_up(cls, body: bytes, plan: dict[str, Any], train_count: int) -> Self:
        summary = {key: plan.get(key) for key in _SUMMED_UP} | {
            "changes": plan["changes"][:_CHANGES_IN_SUMMARY],
            "change_count": len(plan["changes"]),
            "alert_count": len(plan["alerts"]),
            "train_count": train_count,
        }
        return cls(plan["revision"], zlib.compress(body, 1), json.dumps(summary, separators=(",", ":")).encode())

    @property
    def body(self) -> bytes:
        try:
            return zlib.decompress(self.packed)
        except UNREADABLE as error:
            raise Damaged(Message("data_damaged", path=f"revision {self.number}", cause=str(error))) from None

    def verify(self) -> None:
        """Raises one of `UNREADABLE` unless it is as it was stored. An earlier release summed up fewer fields."""
        again = self.of(zlib.decompress(self.packed))
        stored = json.loads(self.summary.decode())
        if again.number != self.number or not dict(stored).items() <= json.loads(again.summary).items():
            raise ValueError(f"revision {again.number} is not summed up as it was written")

    @property
    def headline(self) -> dict[str, Any]:
        """For the list of yards."""
        summary = _LATER_FIELDS | json.loads(self.summary)
        return {key: summary[key] for key in _HEADLINE}

    @property
    def size(self) -> int:
        return len(self.packed) + len(self.summary)


class RecentPlans:
    """A subscriber is only a place in this list, so a slow one costs no memory and holds up nobody."""

    def __init__(self) -> None:
        self.share_bytes = limits.RECENT_PLAN_BYTES  # of each yard
        self._kept: dict[str, list[Revision]] = {}
        self._grown: dict[str, asyncio.Event] = {}
        self.removals = Counter[str]()  # a yard may be loaded again before a slow subscriber looks

    def yards(self) -> list[str]:
        return sorted(self._kept)

    def __contains__(self, yard: str) -> bool:
        return yard in self._kept

    def of(self, yard: str) -> list[Revision]:
        """Those in memory, oldest first."""
        return self._kept.get(yard, [])

    def newest(self, yard: str) -> int:
        return self._kept[yard][-1].number

    def headline(self, yard: str) -> dict[str, Any] | None:
        return self._kept[yard][-1].headline

    async def since(self, yard: str, number: int | None) -> list[Revision]:
        """The plan in force, and before it at least those from that revision on, as far as they are kept.

        Where they have to be read in, it raises `Unavailable` if they cannot be.
        """
        return self.of(yard)

    def add(self, yard: str, revision: Revision) -> None:
        """Publish a committed plan, or fill in an older one."""
        kept = self._kept.setdefault(yard, [])
        place = bisect_left(kept, revision.number, key=lambda each: each.number)
        if place < len(kept) and kept[place].number == revision.number:
            return
        kept.insert(place, revision)
        size = sum(each.size for each in kept)
        while len(kept) > limits.RECENT_PLANS or (len(kept) > 1 and size > self.share_bytes):
            size -= kept.pop(0).size
        self.announce(yard)

    def restore(self, yard: str, revisions: list[Revision]) -> None:
        """In place of those that were read from damaged data."""
        if yard in self._kept:
            self._kept[yard] = revisions + [each for each in self.of(yard) if each.number > revisions[-1].number]
            self.announce(yard)

    def drop(self, yard: str) -> None:
        """Of a yard that is removed. Its subscriptions end."""
        self._kept.pop(yard, None)
        self.removals[yard] += 1
        self.announce(yard)

    def announce(self, yard: str) -> None:
        if grown := self._grown.pop(yard, None):
            grown.set()

    async def follow(self, yard: str, after: int | None, patience_s: float) -> AsyncIterator[Revision | None]:
        """Each kept plan after that revision, or from the one in force; None whenever patience runs out."""
        if yard not in self:
            return
        newest, removals = self.newest(yard), self.removals[yard]
        if after is None or after > newest:  # a subscriber ahead of us has followed data that is gone
            after = newest - 1
        while removals == self.removals[yard]:
            grown = self._grown.setdefault(yard, asyncio.Event())
            if self.newest(yard) > after and (revision := await self._first_after(yard, after)):
                after = revision.number
                yield revision
                continue
            try:
                async with asyncio.timeout(patience_s):
                    await grown.wait()
            except TimeoutError:
                yield None

    async def _first_after(self, yard: str, number: int) -> Revision | None:
        return next((each for each in await self.since(yard, number + 1) if each.number > number), None)
