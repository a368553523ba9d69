"""How far a partition has been dealt with, when its yards advance at different speeds."""

from collections import deque
from typing import Literal

from pydantic import BaseModel, ConfigDict

EventOffset = tuple[int, int]
"""A record's offset, and an event's index within it."""


class Checkpoint(BaseModel):
    model_config = ConfigDict(frozen=True)

    format: Literal[1] = 1
    offset: int = 0  # every record before this one is finished
    ahead: dict[str, EventOffset] = {}  # for the yards that are further on, the last offset finished

    def beyond(self, end: int) -> bool:
        return self.offset > end or any(offset >= end for offset, _ in self.ahead.values())


class Progress:
    """A yard finishes its own offsets in order, but waits for no other yard."""

    def __init__(self, start: Checkpoint) -> None:
        self.unread = start.offset
        self.open_count = 0
        self._ahead = dict(start.ahead)
        self._open: dict[str, deque[EventOffset]] = {}

    def begin(self, yard: str, offset: EventOffset) -> bool:
        """False if an earlier owner of the partition finished it."""
        if offset <= self._ahead.get(yard, (-1, 0)):
            return False
        self._open.setdefault(yard, deque()).append(offset)
        self.open_count += 1
        return True

    def finish(self, yard: str, through: EventOffset) -> None:
        offsets = self._open[yard]
        while offsets and offsets[0] <= through:
            offsets.popleft()
            self.open_count -= 1
        if not offsets:
            del self._open[yard]
        self._ahead[yard] = through

    @property
    def first_open(self) -> int | None:
        return min((offsets[0][0] for offsets in self._open.values()), default=None)

    def checkpoint(self) -> Checkpoint:
        offset = self.unread if (first := self.first_open) is None else first
        self._ahead = {yard: last for yard, last in self._ahead.items() if last[0] >= offset}
        return Checkpoint(offset=offset, ahead=self._ahead)
