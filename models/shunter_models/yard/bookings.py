"""Who is on which track when, so that looking at some hours costs the same however long the timetable is."""

from collections import defaultdict
from collections.abc import Hashable
from typing import Generic, TypeVar

from shunter_models.yard.grid import Span

Holder = TypeVar("Holder", bound=Hashable)
_BLOCK = 256  # slots


class Bookings(Generic[Holder]):
    def __init__(self) -> None:
        self._blocks: dict[tuple[str, int], dict[Holder, Span]] = defaultdict(dict)

    def add(self, track: str, holder: Holder, span: Span) -> None:
        for block in _blocks(*span):
            self._blocks[track, block][holder] = span

    def remove(self, track: str, holder: Holder, span: Span) -> None:
        for block in _blocks(*span):
            self._blocks[track, block].pop(holder, None)
            if not self._blocks[track, block]:
                del self._blocks[track, block]

    def during(self, track: str, first: int, end: int) -> list[Holder]:
        near = (each for block in _blocks(first, end) for each in self._blocks.get((track, block), {}).items())
        return list(dict.fromkeys(holder for holder, (a, b) in near if a < end and first < b))


def _blocks(first: int, end: int) -> range:
    return range(min(first, end - 1) // _BLOCK, max(first, end - 1) // _BLOCK + 1)
