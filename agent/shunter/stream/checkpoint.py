"""How far a partition has been dealt with, when its yards advance at different speeds."""

from collections import deque
from typing import Literal

from pydantic import BaseModel, ConfigDict

Place = tuple[int, int]
"""A record's offset, and an event's index within it."""


class Checkpoint(BaseModel):
    model_config = ConfigDict(frozen=True)

    format: Literal[1] = 1
    offset: int = 0  # every record before this one is finished
    ahead: dict[str, Place] = {}  # for the yards that are further on, the last place finished

    def beyond(self, end: int) -> bool:
        return self.offset > end or any(offset >= end for offset, _ in self.ahead.values())


class Progress:
    """A yard finishes its own places in order, but waits for no other yard."""

    def __init__(self, start: Checkpoint) -> None:
        self.unread = start.offset
        self.open_count = 0
        self._ahead = dict(start.ahead)
        self._open: dict[str, deque[Place]] = {}

    def begin(self, yard: str, place: Place) -> bool:
        """False if an earlier owner of the partition finished it."""
        if place <= self._ahead.get(yard, (-1, 0)):
            return False
        self._open.setdefault(yard, deque()).append(place)
        self.open_count += 1
        return True

    def finish(self, yard: str, through: Place) -> None:
        places = self._open[yard]
        while places and places[0] <= through:
            places.popleft()
            self.open_count -= 1
        if not places:
            del self._open[yard]
        self._ahead[yard] = through

    @property
    def first_open(self) -> int | None:
        return min((places[0][0] for places in self._open.values()), default=None)

    def checkpoint(self) -> Checkpoint:
        offset = self.unread if (first := self.first_open) is None else first
        self._ahead = {yard: place for yard, place in self._ahead.items() if place[0] >= offset}
        return Checkpoint(offset=offset, ahead=self._ahead)
