"""When each unit of a fleet can work, which crew rides it, and which breaks are due."""

import math
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shunter_models.milp.program import Ints
from shunter_models.yard.capacity import on_duty
from shunter_models.yard.fleet import Fleet
from shunter_models.yard.grid import NEVER, Grid, Span
from shunter_models.yard.layout import Yard
from shunter_models.yard.resources import BreakRule
from shunter_models.yard.state import State
from shunter_models.yard.train import Turns
from shunter_models.yard.whereabouts import Whereabouts, given_unit

NOBODY = -1
DAYS_AHEAD = 16  # past the last train: farther than the engine looks for a start


class Due(NamedTuple):
    """A crew's break, which starts no sooner than `opens` and no later than `latest`."""

    opens: int
    latest: int
    length: int
    window: int
    crew: str
    unit: str | None


class Duty:
    """From the slot `first` up to `end`. A crew stays with its unit for as long as both are on duty."""

    def __init__(self, state: State, fleet: Fleet, found: Whereabouts, first: int, end: int) -> None:
        self.fleet, self.first, self.end, self._state = fleet, first, end, state
        self.names = state.yard.resources[fleet.crews].units
        in_service = on_duty(state.yard, state.overrides, fleet.name, first, end)
        self.crews: Ints  # by unit and slot: an index into `names`, or NOBODY if the unit cannot work
        if fleet.is_ridden:
            day = state.yard.grid.length(1440)
            since = on_duty(state.yard, state.overrides, fleet.crews, first - day, end)
            self._at_work = since[:, day:]
            self.crews = _ridden(in_service, self._at_work, self._seats(found, in_service[:, 0], since, day))
        else:
            self._at_work = in_service
            self.crews = np.where(in_service, np.arange(len(fleet.units))[:, None], NOBODY)

    @cached_property
    def off(self) -> dict[str, list[Span]]:
        """When each unit cannot work. Nothing is known past the end."""
        found = {}
        for unit, crews in zip(self.fleet.units, self.crews[:, :-1], strict=True):
            edges = (self.first + np.flatnonzero(np.diff(crews == NOBODY, prepend=False, append=True))).tolist()
            found[unit] = list(zip(edges[::2], [*edges[1::2], NEVER], strict=True))
        return found

    def seats(self, slots: int) -> tuple[tuple[int, tuple[int, ...]], ...]:
        """Each unit's crew, from each change on, for so many slots. The last has none, and ends the list."""
        crews = self.crews[:, :slots]
        changes = [0, *(1 + np.flatnonzero((crews[:, 1:] != crews[:, :-1]).any(axis=0))).tolist()]
        return *((self.first + k, tuple(crews[:, k].tolist())) for k in changes), (self.first + slots, ())

    def turns(self, unit: str, start: int, end: int) -> Turns:
        """The crews that ride a unit in these slots, of which the first is no sooner than `first`."""
        row = self.crews[self.fleet.units.index(unit), start - self.first : end - self.first].tolist()
        changes = (k for k in range(len(row)) if not k or row[k] != row[k - 1])
        return tuple((None if row[k] == NOBODY else self.names[row[k]], k) for k in changes)

    def breaks(self) -> Iterator[Due]:
        """In each window, a crew has one in the first stretch that is long enough, on one unit or on none."""
        grid, units = self._state.yard.grid, self.fleet.units
        for opens, closes, length in _windows(grid, self.fleet.breaks, self.first, self.end):
            low, high = max(opens, self.first), min(closes, self.end)
            hours = slice(low - self.first, high - self.first)
            for crew in np.flatnonzero(self._at_work[:, hours].any(axis=1)).tolist():
                rides = self.crews[:, hours] == crew
                on = np.where(rides.any(axis=0), rides.argmax(axis=0), self._at_work[crew, hours] - 2).tolist()
                edges = [0, *(k for k in range(1, len(on)) if on[k] != on[k - 1]), len(on)]
                for a, b in pairwise(edges):
                    if b - a >= length and on[a] >= NOBODY:
                        unit = None if on[a] == NOBODY else units[on[a]]
                        yield Due(low + a if a else opens, low + b - length, length, opens, self.names[crew], unit)
                        break

    def _seats(self, found: Whereabouts, able: NDArray[np.bool_], since: NDArray[np.bool_], day: int) -> dict[int, int]:
        """Each unit's crew at `first`: by the crews' last moves in this shift, or else their next, or else in order."""
        state, fleet, seats = self._state, self.fleet, dict[int, int]()
        made, swapped = list[tuple[int, str | None, str | None]](), list[tuple[str | None, str | None]]()
        for start, end, train, leg in reversed(found.moves):
            unit, turns = found.units[train.id, leg.move], train.units.get(leg.move, {}).get(fleet.crews, ((None, 0),))
            slot = min(end, self.first + 1) - 1
            planned = [crew for crew, after in turns if not after or start + after <= slot][-1]
            reported = train.reported_units.get(leg.move, {}).get(fleet.crews)
            if reported and reported != turns[0][0]:
                made.append((slot, reported, unit))
            elif unit == given_unit(train, leg.move, fleet.name):
                made.append((slot, planned, unit))
            elif end >= self.first:
                swapped.append((planned, unit))
        coming = sorted(
            (start, given_unit(train, move, fleet.crews) or "", given_unit(train, move, fleet.name) or "")
            for train in state.trains.values()
            for move, (start, _) in train.spans.items()
            if self.first <= start < min(self.first + day, self.end)
        )
        for slot, name, rode in (*made, *coming):
            if name in self.names and rode in fleet.units:
                crew, k = self.names.index(str(name)), fleet.units.index(str(rode))
                low, high = sorted((max(0, day + slot - self.first), day))
                if able[k] and k not in seats and crew not in seats.values() and since[crew, low : high + 1].all():
                    seats[k] = crew
        seats = _filled(seats, able.tolist(), since[:, day].tolist())
        for name, rode in swapped:  # a unit that had no crew is at work, so the move's crew has changed over to it
            if rode in fleet.units and able[k := fleet.units.index(str(rode))] and k not in seats:
                seats = {k if self.names[crew] == name else other: crew for other, crew in seats.items()}
        return seats


def planned_slots(state: State) -> Span:
    """From now, or from the day of the first train if that is later."""
    yard, grid = state.yard, state.yard.grid
    trains = [train for train in state.trains.values() if train.ends >= state.now]
    first = min((train.time if train.export else train.open for train in trains), default=max(0, state.now))
    first -= grid.length(yard.early_minutes) + max(fleet.longest for fleet in yard.fleets.values())
    first = max(state.now, _midnight(grid, first))
    times = [max(t.time, t.close, t.ends if t.ends < NEVER else 0, *t.start_pins.values()) for t in trains]
    return first, math.ceil(max([first, *times])) + grid.length(DAYS_AHEAD * 1440)


def breaks_until(state: State, last: int) -> int:
    """A plan has the breaks of each day up to that of its `last` slot with a move."""
    return _midnight(state.yard.grid, last, days=1) if state.clock or state.trains else -NEVER


def _midnight(grid: Grid, slot: float, days: int = 0) -> int:
    return grid.up(datetime.combine(grid.day(slot) + timedelta(days=days), time()))


def _ridden(in_service: NDArray[np.bool_], at_work: NDArray[np.bool_], seats: dict[int, int]) -> Ints:
    crews, both = np.full(in_service.shape, NOBODY), np.concatenate([in_service, at_work])
    changes = (1 + np.flatnonzero((both[:, 1:] != both[:, :-1]).any(axis=0))).tolist()
    for first, end in pairwise([0, *changes, both.shape[1]]):
        seats = _filled(seats, in_service[:, first].tolist(), at_work[:, first].tolist())
        for unit, crew in seats.items():
            crews[unit, first:end] = crew
    return crews


def _filled(before: dict[int, int], in_service: list[bool], at_work: list[bool]) -> dict[int, int]:
    """Those that are still on duty stay. The other crews take over from those that leave, and then the first units."""
    seats = {unit: crew for unit, crew in before.items() if in_service[unit] and at_work[crew]}
    units = sorted((k for k, able in enumerate(in_service) if able and k not in seats), key=lambda k: k not in before)
    crews = (k for k, works in enumerate(at_work) if works and k not in seats.values())
    return seats | dict(zip(units, crews, strict=False))


def _windows(grid: Grid, rules: tuple[BreakRule, ...], first: int, end: int) -> list[tuple[int, int, int]]:
    days = range(grid.day(first).toordinal() - 1, grid.day(end).toordinal() + 1) if rules else ()
    found = (_window(grid, rule, day) for day in days for rule in rules)
    return sorted(window for window in found if first < window[1] and window[0] < end)


@lru_cache(maxsize=4096)
def _window(grid: Grid, rule: BreakRule, day: int) -> tuple[int, int, int]:
    midnight = datetime.combine(datetime.fromordinal(day), time())
    opens, closes = (midnight + timedelta(minutes=minutes) for minutes in rule.hours)
    return grid.up(opens), grid.down(closes), grid.length(rule.minutes)


def changes_of_shift(yard: Yard, fleet: Fleet, starts: Ints, ends: Ints) -> Ints:
    """How many changes of shift fall within each of these spans. Outages do not count, so this never changes."""
    first = int(starts[0])
    rostered = on_duty(yard, (), fleet.crews, first, int(ends[-1]) + 1)
    so_far = np.append(0, (rostered[:, :-1] & ~rostered[:, 1:]).any(axis=0).cumsum())
    counts: Ints = so_far[np.maximum(ends - 1, starts) - first] - so_far[starts - first]
    return counts
