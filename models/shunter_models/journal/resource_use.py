"""For how long moves held each resource in a period, against how much of it there was."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta

import numpy as np
from pydantic import Field

from shunter_models.journal.entries import CapacityEntry, Run
from shunter_models.yard import limits
from shunter_models.yard.capacity import capacity
from shunter_models.yard.layout import Yard
from shunter_models.yard.plan import Published

HINDSIGHT_MINUTES = limits.WITHDRAWAL_HOURS * 60


class ResourceUse(Published):
    resource: str
    used_minutes: int = Field(description="By moves, without their clearance.")
    available_minutes: int = Field(description="Of all its units, by its shifts and `capacity` events.")
    share: float | None


class UseByDay:
    """It covers the period from the first day on record up to now. Times are minutes since the epoch."""

    def __init__(
        self,
        yard: Yard,
        runs: Sequence[Run],
        capacities: Sequence[CapacityEntry],
        period: tuple[datetime | None, datetime | None],
        now: datetime | None,
    ) -> None:
        self._yard = yard
        self._used: dict[date | str | None, Counter[str]] = defaultdict(Counter)  # by day, by terminal, and in all
        self._available: dict[date | None, Counter[str]] = defaultdict(Counter)
        known = [run.moves[0].start for run in runs if run.moves] + [each.time for each in capacities if each.time]
        self.days, self._bounds = self._days(min(known), period, now) if known and now else ([], [])
        for run in runs:
            for move in run.moves:
                for day, start, end in self._by_day(_minute(move.start), _minute(move.end)):
                    for key in (day, run.terminal, None):
                        for name in move.uses:
                            self._used[key][name] += end - start
        self._capacities, self._written = capacities, [_minute(each.time) if each.time else 0 for each in capacities]
        if self.days:
            starts = [_minute(each.time) if each.time and k else self._bounds[0] for k, each in enumerate(capacities)]
            for entry, start, end in zip(capacities, starts, [*starts[1:], self._bounds[-1]], strict=False):
                self._add_capacity(entry, start, end)
        # Handling waits for a resource but holds none of it, so one that no move takes would always seem idle.
        taken = {name for routes in yard.legs.values() for legs in routes for leg in legs for name in leg.uses}
        self._names = sorted({*self._used[None], *taken.intersection(self._available[None])})

    def of(self, day: date | None = None, terminal: str | None = None) -> tuple[ResourceUse, ...]:
        """A terminal's use is set against the whole yard's capacity."""
        used, available = self._used[day or terminal], self._available[day]
        return tuple(
            ResourceUse(
                resource=name,
                used_minutes=used[name],
                available_minutes=available[name],
                share=round(used[name] / available[name], 4) if available[name] else None,
            )
            for name in self._names
        )

    def _days(
        self, earliest: datetime, period: tuple[datetime | None, datetime | None], now: datetime
    ) -> tuple[list[date], list[int]]:
        zone = self._yard.grid.zone

        def midnight(day: date) -> int:
            return _minute(datetime.combine(day, time(), zone))

        first = max(midnight(earliest.astimezone(zone).date()), _minute(period[0]) if period[0] else 0)
        end = min(_minute(now), _minute(period[1] or now))
        day, days, bounds = datetime.fromtimestamp(60 * first, zone).date(), [], [first]
        while bounds[-1] < end:
            days.append(day)
            bounds.append(min(end, midnight(day := day + timedelta(days=1))))
        return days, bounds

    def _by_day(self, start: int, end: int) -> Iterator[tuple[date, int, int]]:
        for k in range(max(0, bisect_right(self._bounds, start) - 1), len(self.days)):
            if self._bounds[k] >= end:
                break
            yield self.days[k], max(start, self._bounds[k]), min(end, self._bounds[k + 1])

    def _add_capacity(self, entry: CapacityEntry, first: int, last: int) -> None:
        yard, slot = self._yard.but(resources=entry.resources), self._yard.slot_minutes
        for day, start, end in self._by_day(first, last):
            # An outage may be reported, or taken back, after the event.
            overrides = self._capacities[max(0, bisect_right(self._written, end + HINDSIGHT_MINUTES) - 1)].overrides
            for name in entry.resources if end > start else ():
                units = capacity(yard, overrides, name, start // slot, (end - 1) // slot + 1)
                minutes = int(np.repeat(units, slot)[start % slot :][: end - start].sum())
                self._available[day][name] += minutes
                self._available[None][name] += minutes


def _minute(moment: datetime) -> int:
    return int(moment.timestamp() // 60)
