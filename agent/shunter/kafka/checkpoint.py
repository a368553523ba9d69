"""How far a partition has been dealt with, when its yards advance at different speeds."""

from collections import deque
from collections.abc import Iterable

from pydantic import BaseModel, ConfigDict, Field

EventOffset = tuple[int, int]
"""A record's offset, and an event's index within it."""


class Checkpoint(BaseModel):
    model_config = ConfigDict(frozen=True)

    offset: int = 0  # every record before this one is finished
    ahead: dict[str, EventOffset] = {}  # for the yards that are further on, the last offset finished
    forwarded: int = 0  # every event before this record has reached its yard's own partition
    # Kafka's ids of the two topics that it was written for. A topic made anew has another.
    input_id: str | None = None
    state_id: str | None = None
    signing_key: str | None = Field(default=None, repr=False)  # for the records of the yards that live here

    def beyond(self, end: int) -> bool:
        return self.offset > end or any(offset >= end for offset, _ in self.ahead.values())


class Progress:
    """A yard finishes its own offsets in order, but waits for no other yard."""

    def __init__(self, start: Checkpoint) -> None:
        self.unread = start.offset
        self.open_count = 0
        self._ahead = dict(start.ahead)
        self._open: dict[str, deque[EventOffset]] = {}
        self._away: set[str] = set()  # the open yards that live in another partition

    def begin(self, yard: str, offset: EventOffset, at_home: bool = True) -> bool:
        """False if an earlier owner of the partition finished it."""
        if offset <= self._ahead.get(yard, (-1, 0)):
            return False
        self._open.setdefault(yard, deque()).append(offset)
        self.open_count += 1
        if not at_home:
            self._away.add(yard)
        return True

    def finish(self, yard: str, through: EventOffset) -> None:
        offsets = self._open[yard]
        while offsets and offsets[0] <= through:
            offsets.popleft()
            self.open_count -= 1
        if not offsets:
            del self._open[yard]
            self._away.discard(yard)
        self._ahead[yard] = through

    @property
    def forwarded(self) -> int:
        return self._first_open(self._away)

    def checkpoint(self) -> Checkpoint:
        offset = self._first_open(self._open)
        self._ahead = {yard: last for yard, last in self._ahead.items() if last[0] >= offset}
        return Checkpoint(offset=offset, ahead=self._ahead)

    def _first_open(self, yards: Iterable[str]) -> int:
        return min((self._open[yard][0][0] for yard in yards), default=self.unread)
