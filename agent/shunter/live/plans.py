"""Each yard's recent plans, for readers and subscribers."""

import asyncio
import json
import zlib
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Self

from shunter.live import limits

_HEADLINE = ("revision", "now", "caused_by", "status", "cost", "lower_bound", "solve_ms", "events")
_CHANGES_IN_SUMMARY = 20


@dataclass(frozen=True, slots=True)
class Revision:
    """A published plan. Kept compressed, as a plan repeats itself and shrinks to about a tenth."""

    number: int
    packed: bytes
    summary: bytes  # JSON

    @classmethod
    def of(cls, body: bytes) -> Self:
        """From the plan's JSON, on one line."""
        plan = json.loads(body)
        summary = {key: plan.get(key) for key in _HEADLINE} | {
            "changes": plan["changes"][:_CHANGES_IN_SUMMARY],
            "change_count": len(plan["changes"]),
            "alert_count": len(plan["alerts"]),
            "train_count": len(plan["trains"]),
        }
        return cls(plan["revision"], zlib.compress(body, 1), json.dumps(summary, separators=(",", ":")).encode())

    @property
    def body(self) -> bytes:
        return zlib.decompress(self.packed)


class RecentPlans:
    """A subscriber is only a place in this list, so a slow one costs no memory and holds up nobody."""

    def __init__(self) -> None:
        self._kept: dict[str, list[Revision]] = {}
        self._grown: dict[str, asyncio.Event] = {}

    def yards(self) -> list[str]:
        return sorted(self._kept)

    def __contains__(self, yard: str) -> bool:
        return yard in self._kept

    def of(self, yard: str) -> list[Revision]:
        """Oldest first; empty if there is no such yard."""
        return self._kept.get(yard, [])

    def add(self, yard: str, revision: Revision) -> None:
        """Publish a committed plan. One that is not newer than the last is ignored."""
        kept = self._kept.setdefault(yard, [])
        if kept and revision.number <= kept[-1].number:
            return
        kept.append(revision)
        size = sum(len(each.packed) + len(each.summary) for each in kept)
        while len(kept) > limits.RECENT_PLANS or (len(kept) > 1 and size > limits.RECENT_PLAN_BYTES):
            oldest = kept.pop(0)
            size -= len(oldest.packed) + len(oldest.summary)
        if grown := self._grown.pop(yard, None):
            grown.set()

    async def follow(self, yard: str, after: int | None, patience_s: float) -> AsyncIterator[Revision | None]:
        """Each kept plan after that revision, or from the one in force, for ever; None whenever patience runs out."""
        newest = self._kept[yard][-1].number
        if after is None or after > newest:  # a subscriber ahead of us has followed data that is gone
            after = newest - 1
        while True:
            if revision := next((each for each in self._kept[yard] if each.number > after), None):
                after = revision.number
                yield revision
                continue
            try:
                async with asyncio.timeout(patience_s):
                    await self._grown.setdefault(yard, asyncio.Event()).wait()
            except TimeoutError:
                yield None
