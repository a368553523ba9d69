"""A saturation study's question, in slots."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from fractions import Fraction
from itertools import chain

import numpy as np

from shunter_models.messages import Message
from shunter_models.milp.program import Ints
from shunter_models.studies.places import overriding, rebuilt, without_units
from shunter_models.studies.saturation.candidates import Candidate
from shunter_models.updates.wagons import relinked
from shunter_models.yard import limits
from shunter_models.yard.capacity import capacity
from shunter_models.yard.errors import BadInput
from shunter_models.yard.grid import Grid, Span
from shunter_models.yard.layout import Costs, Yard
from shunter_models.yard.runs import name_runs
from shunter_models.yard.state import State
from shunter_models.yard.timetable import Row, plain
from shunter_models.yard.train import Train
from shunter_models.yard.values import one_of, shown

DAY, WEEK = 24 * 60, 7 * 24 * 60  # minutes
LONGEST_PERIOD = 4 * WEEK
MOST_SLOTS = 2_000_000  # that the trains could be in the yard, added up; each takes memory

Range = tuple[int, int]  # both ends included


@dataclass(frozen=True, eq=False, slots=True)
class Ask:
    """What one train asks of the yard."""

    id: str
    row: Row
    candidate: bool
    times: Range  # at which it may arrive or depart
    between_slots: bool  # its one time is off the grid
    window: tuple[datetime | None, datetime | None]
    gate: Range
    links: tuple[Range, ...] = ()  # the times of the trains that it shares wagons with, but for its partner

    @property
    def export(self) -> bool:
        return self.row.direction == "export"

    @property
    def likeness(self) -> object:
        """Equal for trains that can take one another's place."""
        row = self.row
        own = row.direction, row.terminal, row.length_m, row.handling_minutes, *sorted(row.durations.items())
        return self.candidate, own, self.times, self.between_slots, self.gate, self.links and self.id


class Problem:
    """Raises `BadInput`. With `period_minutes`, every train runs once in each period."""

    def __init__(
        self,
        yard: Yard,
        timetable: Sequence[Row],
        candidates: Sequence[Candidate],
        period_minutes: int | None = None,
        max_utilisation: float | None = None,
    ) -> None:
        if period_minutes is not None and (
            period_minutes % yard.slot_minutes or not 0 < period_minutes <= LONGEST_PERIOD
        ):
            raise BadInput(
                f"the period of {period_minutes} minutes must be a whole number of the yard's "
                f"{yard.slot_minutes}-minute slots, and at most {LONGEST_PERIOD // DAY} days"
            )
        if max_utilisation is not None and not 0 < max_utilisation <= 1:
            raise BadInput(f"the utilisation {max_utilisation:g} must be above 0 and at most 1, such as 0.85")
        if not timetable and not candidates:
            raise BadInput("there is nothing to study: the timetable and the candidates are both empty")
        if yard.fleets:
            raise BadInput(Message("saturation_with_fleets", resources=sorted(yard.in_fleets)))
        self.yard = yard
        self.period = None if period_minutes is None else period_minutes // yard.slot_minutes
        self.max_utilisation = None if max_utilisation is None else Fraction(str(max_utilisation))
        rows = [*timetable, *(candidate.row() for candidate in candidates)]
        sources = zip(name_runs(yard.grid, rows, {}), rows, [None] * len(timetable) + [*candidates], strict=True)
        asks = {source[0]: self._ask(*source) for source in sources}
        self._linked = _linked(yard.grid, asks)
        self.services = list(self._services(asks))
        by_id = {train.id: train for trains in self.services for train in trains}
        self.trains = sorted(by_id.values(), key=lambda train: train.times[0])
        reaches = [self.reach(trains) for trains in self.services]
        self.span = self._span()
        self.horizon = min(first for first, _ in reaches), max(self.span[1], *(end for _, end in reaches))
        if (self.horizon[1] - self.horizon[0]) * yard.slot_minutes > limits.HORIZON_DAYS * DAY:
            raise BadInput(f"the trains' times and windows must all lie within {limits.HORIZON_DAYS} days")
        if sum(end - first for first, end in reaches) > MOST_SLOTS:
            raise BadInput(
                f"the study is too large: the trains' times and windows span over {MOST_SLOTS:,} slots together; "
                "take fewer days, narrower ranges or longer slots"
            )
        self.notes = self._notes()
        self.states = self.state(self.strict_yard(waits=0)), self.state(self.strict_yard(waits=1))

    def _services(self, asks: Mapping[str, Ask]) -> Iterator[tuple[Ask, ...]]:
        """Each train alone, or with the other of its turnaround."""
        asks = {
            id: replace(ask, links=tuple(asks[other].times for other in self._linked[id].links))
            for id, ask in asks.items()
        }
        for id, ask in asks.items():
            train = self._linked[id]
            for export in () if ask.export else map(asks.__getitem__, train.links):
                if self.period and ask.times[1] - export.times[0] >= self.period - 1:
                    raise _bad_after(ask, export.id, "is split or joined, so it must arrive less than a period before")
            if train.partner is None:
                yield (ask,)
            elif not ask.export:
                export = asks[train.partner]
                others = [one for one in self._linked[export.id].links if self._linked[one].partner is None]
                if ask.candidate and not export.candidate and others:
                    problem = f"also forms {others[0]}, and a candidate cannot be the last to leave a split train"
                    raise _bad_after(ask, export.id, problem)
                yield _bounding_each_other(export, ask)

    def strict_yard(self, waits: int, long_waits: int = 0) -> Yard:
        """The yard in which a broken rule costs 1 a minute, and waits and routes `waits` times what they do."""
        yard = without_units(self.yard)
        costs = Costs(window=1, late_departure=1, unserved=0, other_route=waits * yard.costs.other_route)
        areas = {
            name: area.model_copy(update={"wait_cost": waits * area.wait_cost, "overuse_cost": long_waits})
            for name, area in yard.areas.items()
        }
        return rebuilt(
            yard, costs=costs, areas=areas, early_minutes=0, freeze_minutes=0, progress="assumed", robust=False
        )

    def state(self, yard: Yard, times: Mapping[str, float] | None = None) -> State:
        """Of the trains that have `times`; or of all, with exports at their earliest and imports at their latest."""
        trains = {}
        for ask in (ask for ask in self.trains if times is None or ask.id in times):
            train = self._linked[ask.id]
            sharers = [id for id in train.sharers if times is None or id in times]
            trains[ask.id] = train.but(
                time=times[ask.id] if times else train.time,
                open=ask.gate[0],
                close=ask.gate[1],
                partner=train.partner if train.partner in sharers else None,
                links=tuple(id for id in train.links if id in sharers),
            )
        # A plan that repeats can count on less than the shifts give.
        first, width = self.horizon[0], max(self.horizon[1] - self.horizon[0], self.period or 0)
        least = (overriding(yard, name, np.resize(self.capacity(name), width), first) for name in yard.resources)
        return State(yard=yard, trains=trains, overrides=tuple(chain(*least)))

    def _ask(self, id: str, row: Row, candidate: Candidate | None) -> Ask:
        grid, export = self.yard.grid, row.direction == "export"
        times = grid.up(row.time), grid.down(candidate.latest if candidate else row.time)
        if between_slots := times[0] > times[1]:
            times = (times[0], times[0]) if export else (times[1], times[1])
        window = (candidate.window_open, candidate.window_close) if candidate else (row.window_open, row.window_close)
        routes = self.yard.legs[row.terminal, export]
        # An open end needs some limit: a day's wait, or a period's.
        moving = max(sum(grid.length(row.durations.get(leg.move, leg.minutes)) for leg in legs) for legs in routes)
        leeway = max(DAY // grid.minutes, self.period or 0) + moving
        opens = grid.up(window[0]) if window[0] else None
        closes = grid.down(window[1]) if window[1] else None
        if opens is None:
            opens = min(times[0], closes or times[0]) - (0 if export else leeway)
        if closes is None:
            closes = max(times[1], opens) + (leeway if export else 0)
        return Ask(id, row, bool(candidate), times, between_slots, window, (opens, max(opens, closes)))

    def reach(self, trains: Sequence[Ask]) -> Span:
        """The slots in which a service could hold anything."""
        slots = [slot for train in trains for slot in chain(train.times, train.gate, *train.links)]
        return min(slots) - 1, max(slots) + max(self.yard.clearance.values(), default=0) + 2

    def _span(self) -> Span:
        """The period from the first train's day, or else from the first to the last of the times given."""
        grid = self.yard.grid
        if self.period:
            midnight = grid.up(grid.moment(self.trains[0].times[0]).replace(hour=0, minute=0))
            return midnight, midnight + self.period
        given = [slot for train in self.trains for slot in train.times]
        given += [slot for train in self.trains for slot, end in zip(train.gate, train.window, strict=True) if end]
        return min(given), max(given)

    def capacity(self, name: str) -> Ints:
        """A resource's, from the horizon's first slot. A plan that repeats has the least that each slot ever has."""
        (first, end), period = self.horizon, self.period
        within = capacity(self.yard, (), name, first, end)
        if not period:
            return within
        week = self._week(name)
        step = math.gcd(len(week), period)
        least = np.tile(week.reshape(-1, step).min(axis=0), period // step)
        np.minimum.at(least, np.arange(end - first) % period, within)
        return least

    def _week(self, name: str) -> Ints:
        """A week of shifts in which the clocks do not change."""
        grid, first = self.yard.grid, self.horizon[0]
        week = WEEK // grid.minutes
        start = first if grid.moment(first).utcoffset() == grid.moment(first + week).utcoffset() else first - week
        return capacity(self.yard, (), name, start, start + week)

    def _notes(self) -> list[str]:
        if not self.period:
            return []
        notes, period = [], self.yard.grid.lasting(self.period)
        for name in self.yard.resources:
            week = self._week(name)
            if (np.resize(self.capacity(name), len(week)) != week).any():
                notes.append(
                    f"the shifts of {name} do not repeat every {period}, so each slot counts its least capacity"
                )
        runs = defaultdict(list)
        for train in self.trains:
            runs[train.row.train, train.export].append(train.times[0])
        if any(times[-1] - times[0] >= self.period for times in runs.values()):
            notes.append(f"every row runs again every {period}, but some trains are listed for more than one period")
        return notes


def _linked(grid: Grid, asks: Mapping[str, Ask]) -> dict[str, Train]:
    """The trains as the engine has them, with whose wagons each takes."""
    exports, trains = defaultdict(list), {}
    for ask in asks.values():
        for name in {ask.id, plain(ask.row.train)} if ask.export else ():
            exports[name].append(ask)
    for id, ask in asks.items():
        time = grid.position(ask.row.time) if ask.between_slots else ask.times[not ask.export]
        row = ask.row.model_copy(update={"priority": 1, "starts": {}, "tracks": {}})
        sources = tuple(dict.fromkeys(_export_of(ask, name, exports).id for name in row.exports(exports)))
        trains[id] = Train(id=id, row=row, export=ask.export, time=time, open=0, close=0, exports=sources)
    return trains | {train.id: train for train in relinked(trains, trains)}


def _export_of(train: Ask, name: str, exports: dict[str, list[Ask]]) -> Ask:
    """As in a plan: the last run of that number that can arrive before the import departs."""
    runs = [run for run in exports.get(name) or exports.get(plain(name), []) if train.candidate or not run.candidate]
    if not runs:
        raise _bad_after(train, name, f"is not an export; {one_of(name, (one for one in exports if one != name))}")
    export = min(runs, key=lambda run: (run.times[0] >= train.times[1], abs(train.times[1] - run.times[0])))
    if export.row.terminal != train.row.terminal:
        raise _bad_after(train, name, f"goes to terminal {export.row.terminal}; must go to {train.row.terminal}")
    return export


def _bad_after(train: Ask, name: str, problem: str) -> BadInput:
    return BadInput(f"{'candidate' if train.candidate else 'train'} {train.id}: after: {shown(name)} {problem}")


def _bounding_each_other(export: Ask, formed: Ask) -> tuple[Ask, Ask]:
    """In a turnaround, the open end of a window needs no limit but the other train's time."""
    if export.window[1] is None:
        export = replace(export, gate=(export.gate[0], max(export.gate[0], formed.times[1])))
    if formed.window[0] is None:
        formed = replace(formed, gate=(min(formed.gate[1], export.times[0]), formed.gate[1]))
    return export, formed
