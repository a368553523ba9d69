"""A resource profile: how much of each capacity is held in each slot."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from shunter_models.yard.grid import NEVER

Hold = tuple[int, int, int]
"""One unit of a row, from a slot up to another."""
Counts = NDArray[np.int16]

PLENTY = 30_000  # a capacity that never binds
_MARGIN = 512


class Profile:
    """A row for each capacity and a column for each slot, grown on demand. Slots before `now` no longer count."""

    def __init__(self, capacities: Callable[[int, int], Counts]) -> None:
        self._capacities, self._floor = capacities, -NEVER
        self.now, self.first = -NEVER, 0
        self.limit = capacities(0, 0)
        self.held = np.zeros_like(self.limit)

    @property
    def end(self) -> int:
        return self.first + int(self.held.shape[1])

    def move_to(self, now: int) -> bool:
        """Let go of what is long past. False if that was done for a later `now`, so that this profile cannot serve."""
        self.now = now
        if now - self._floor > 2 * _MARGIN and now > -NEVER:
            self._floor = now - _MARGIN
            if (past := self._floor - self.first) > 0:
                self.first, self.held, self.limit = self._floor, self.held[:, past:].copy(), self.limit[:, past:].copy()
        return now >= self._floor

    def refresh(self, capacities: Callable[[int, int], Counts]) -> None:
        self._capacities, self.limit = capacities, capacities(self.first, self.end)

    def add(self, holds: Iterable[Hold], units: int = 1) -> None:
        for row, first, end in holds:
            first = max(first, self._floor)
            if first < end:
                self._cover(first, end)
                self.held[row, first - self.first : end - self.first] += units

    def between(self, first: int, end: int) -> tuple[int, Counts, Counts]:
        """The first slot from `first` that still counts, and views of what is held and of the limits up to `end`."""
        first = max(first, self.now)
        end = max(first, end)
        self._cover(first, end)
        columns = slice(first - self.first, end - self.first)
        return first, self.held[:, columns], self.limit[:, columns]

    def excess(self) -> tuple[int, Counts] | None:
        """A first slot and by how much each limit is exceeded from there on; None if none is."""
        if not self.held.size:
            return None
        first, held, limit = self.between(self.first, self.end)
        return (first, np.maximum(held - limit, 0)) if (held > limit).any() else None

    def _cover(self, first: int, end: int) -> None:
        if not self.held.shape[1]:
            self.first = first
        elif self.first <= first and end <= self.end:
            return
        before = self.first - max(first - _MARGIN, self._floor) if first < self.first else 0
        after = end - self.end + _MARGIN + self.held.shape[1] // 4 if end >= self.end else 0
        self.first, self.held = self.first - before, np.pad(self.held, ((0, 0), (before, after)))
        self.limit = self._capacities(self.first, self.end)
