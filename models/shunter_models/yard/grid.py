"""The grid of slots, counted from the epoch, on which plans lie."""

import math
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone
from functools import lru_cache
from zoneinfo import ZoneInfo

from shunter_models.messages import Message

NEVER = 2**40  # a slot after every other; its negative is the `now` of a yard with no clock yet

Span = tuple[int, int]
"""A first slot, and the slot after the last."""


@dataclass(frozen=True, slots=True)
class Grid:
    zone: ZoneInfo
    minutes: int

    def position(self, moment: datetime) -> float:
        """In slots, not rounded."""
        return (moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).timestamp() / (60 * self.minutes)

    def up(self, moment: datetime) -> int:
        return math.ceil(self.position(moment))

    def down(self, moment: datetime) -> int:
        return math.floor(self.position(moment))

    def length(self, minutes: float) -> int:
        return math.ceil(minutes / self.minutes)

    def moment(self, slot: float) -> datetime:
        return datetime.fromtimestamp(round(slot * 60 * self.minutes), self.zone)

    def day(self, slot: float) -> date:
        return self.stamp(slot).date()

    def stamp(self, slot: float) -> datetime:
        """The moment with a fixed offset, as in plans: these compare and subtract rightly across a clock change."""
        return _stamp(self.zone, round(slot * 60 * self.minutes))

    def readings(self, moment: datetime) -> tuple[datetime, ...]:
        """Of a time without an offset that the clock change repeats: both, with theirs. Of any other: itself."""
        first, second = (self.position(moment.replace(fold=fold)) for fold in (0, 1))
        if moment.tzinfo or first >= second:
            return (moment,)
        return (self.stamp(first), self.stamp(second))[moment.fold :]

    def doubt(self, moment: datetime, as_second: bool = False) -> Message | None:
        """For a time without an offset that the clock change skips or repeats: how it is read, and how to settle it."""
        if moment.tzinfo:
            return None
        first, second = (moment.replace(tzinfo=self.zone, fold=fold) for fold in (0, 1))
        if first.utcoffset() == second.utcoffset():
            return None
        exists = first.astimezone(UTC).astimezone(self.zone).replace(tzinfo=None) == moment
        taken, other = (m.isoformat(timespec="minutes") for m in ((second, first) if as_second else (first, second)))
        return Message(
            "time_repeated" if exists else "time_skipped", time=moment, zone=self.zone.key, taken=taken, other=other
        )

    def lasting(self, slots: float) -> str:
        hours, minutes = divmod(round(slots * self.minutes), 60)
        return " ".join([f"{hours} h"] * bool(hours) + [f"{minutes} min"] * bool(minutes or not hours))


@lru_cache(maxsize=2**14)
def _stamp(zone: ZoneInfo, seconds: int) -> datetime:
    local = datetime.fromtimestamp(seconds, zone)
    return local.replace(tzinfo=timezone(local.utcoffset() or timedelta()), fold=0)
