"""Why a run was late, minute by minute.

At each point of its way, a run is as late as it would end up if all the rest went as timetabled. A minute in which that
figure grows goes to what the record shows for that minute, or else to `unknown`. Minutes made up come off the latest.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from shunter_models.checking.checker import Entry
from shunter_models.checking.costs import Terms
from shunter_models.checking.usage import Usage
from shunter_models.explain.obstacles import Obstacle, in_the_way, of_handling
from shunter_models.journal.entries import Cause, CauseKind
from shunter_models.journal.fleet_record import FleetRecord
from shunter_models.journal.timings import Stage, Timings, forecast_minutes, minute_of
from shunter_models.yard.grid import NEVER, Span
from shunter_models.yard.itinerary import in_force, standing_plan
from shunter_models.yard.layout import HANDLING
from shunter_models.yard.position import locate
from shunter_models.yard.state import State

Why = tuple[CauseKind, str | None]
"""A cause and its subject."""

_OF_OBSTACLE: dict[tuple[str, str], CauseKind] = {
    ("resource", "taken"): "resource_taken",
    ("resource", "outage"): "capacity_cut",
    ("resource", "off_shift"): "off_shift",
    ("unit", "elsewhere"): "unit_elsewhere",
    ("unit", "no_crew"): "no_crew",
    ("unit", "on_break"): "on_break",
    ("area", "taken"): "area_full",
    ("area", "closed"): "track_closed",
}
UNKNOWN: Why = "unknown", None
_TIMETABLE: Why = "timetable", None  # it could not have been kept, even with nothing going wrong
_LONGEST_MINUTES = 7 * 1440  # of one wait or move that is looked into, so that a mistyped month does not stall a step

Way = Sequence[tuple[Timings, Stage]]
"""Stages in order, each with its run: an export's moves, then perhaps handling and an import's moves."""


class _Stretch(NamedTuple):
    end: int
    to_go: int  # timetabled minutes after it
    why: Callable[[int], Why]  # of a minute within it


class Causes:
    def __init__(self, state: State) -> None:
        self._state, self._slot, past = state, state.yard.slot_minutes, state.traces
        overrides, closures = (*past.overrides, *state.overrides), (*past.closures, *state.closures)
        self._past = state.but(now=-NEVER, overrides=overrides, closures=closures)  # in which every slot still counts

    def of_departure(self, run: Timings, way: Way) -> tuple[Cause, ...]:
        def standing(minute: int) -> Why:
            return ("departure_postponed", None) if minute < run.forecast else UNKNOWN

        stretches = [*self._stretches(way, run), _Stretch(run.time.minute, 0, standing)]
        return _summed(_lost(stretches, run.timetabled))

    def of_window(self, run: Timings, way: Way) -> tuple[Cause, ...]:
        """Of a run that passed the gate after its window had closed."""
        stretches = list(self._stretches(way, run))
        if not run.train.export:  # its gate is at the start of its first move
            *stretches, last = stretches[: -2 * len(run.moves)]
            stretches = [each._replace(to_go=each.to_go - last.to_go) for each in (*stretches, last)]
        closes = run.window[1]
        booked = minute_of(self._state, self._state.yard.grid.position(run.train.row.window_close))
        moved: Why = "window_moved", run.train.row.terminal
        lost = Counter({moved: max(0, min(booked, run.gate.minute) - closes)})
        return _summed(lost + _lost(stretches, max(closes, booked)))

    def pauses(self, stage: Stage) -> list[Why]:
        """For each minute of a handling in which the terminal could not work."""
        start, end = stage.start.minute, min(stage.end.minute, stage.start.minute + _LONGEST_MINUTES)
        slots = [minute // self._slot for minute in range(start, end)] if stage.name == HANDLING and stage.uses else []
        found = {slot: of_handling(self._past, stage.uses, slot) for slot in set(slots)}
        return [_why(found[slot]) for slot in slots if found[slot]]

    def _stretches(self, way: Way, last: Timings) -> Iterator[_Stretch]:
        """The arrival, if the way begins with one; the wait before each stage, and the stage; and each run's route."""
        first, detours = way[0][0], {run.train.id: self._detour(run) for run, _ in way}
        to_go = sum(self._usual(stage) for _, stage in way) - sum(detours.values())
        if first.train.export:
            late: Why = "late_arrival", first.train.row.train
            yield _Stretch(first.time.minute, to_go, lambda minute: late if minute >= first.timetabled else _TIMETABLE)
        rerouted: Why = "longer_route", last.train.row.terminal
        for run, stage in way:
            yield _Stretch(stage.start.minute, to_go, self._waiting(run, stage, last, to_go))
            to_go -= self._usual(stage)
            yield _Stretch(stage.end.minute, to_go, self._working(run, stage))
            if stage is run.moves[-1]:
                to_go += detours[run.train.id]
                yield _Stretch(stage.end.minute, to_go, lambda minute: rerouted)

    def _detour(self, run: Timings) -> int:
        """By how many minutes its route is longer than the first of its terminal's that it fits."""
        train, at = run.train, locate(self._state, run.train)
        minutes = [
            sum(math.ceil(train.row.durations.get(leg.move) or leg.minutes) for leg in legs)
            for legs in train.routes(self._state.yard)
        ]
        first = next(k for k in range(len(minutes)) if k == (train.route or 0) or not at.too_long_for(k))
        return max(0, minutes[train.route or 0] - minutes[first])

    def _usual(self, stage: Stage) -> int:
        """An end that is assumed lies on the grid."""
        unit = 1 if stage.end.reported else self._slot
        return math.ceil(stage.timetabled_minutes / unit) * unit

    def _waiting(self, run: Timings, stage: Stage, last: Timings, to_go: int) -> Callable[[int], Why]:
        train, length, found = run.train, self._state.yard.grid.length(stage.timetabled_minutes), dict[int, Why]()
        booked = minute_of(self._state, self._state.yard.grid.position(train.row.window_open))

        def why(minute: int) -> Why:
            gate = minute + self._usual(stage) * train.export
            if stage is run.moves[-1 if train.export else 0] and gate < run.window[0]:
                return ("window_moved", train.row.terminal) if gate >= booked else _TIMETABLE
            if stage.name in train.start_pins and minute < train.start_pins[stage.name] * self._slot:
                return "pinned", stage.name
            if not last.train.export and last.timetabled <= minute + to_go < last.forecast:
                return "departure_postponed", None
            if (slot := minute // self._slot) not in found:
                found[slot] = _why(self._obstacle(run, stage, slot, slot + length))
            return found[slot]

        return why

    def _obstacle(self, run: Timings, stage: Stage, first: int, end: int) -> Obstacle | None:
        if stage.name == HANDLING:
            return of_handling(self._past, stage.uses, first)
        (usage, entries), k = self._held, run.moves.index(stage) + run.train.export
        holds = usage.resources(stage.uses, (first, end))
        if k < len(run.moves) and (area := run.moves[k].area):  # any track would have done
            holds += usage.tracks(replace(locate(self._state, run.train), standing={}), area, (end, end + 1))
        # A locomotive comes as late as it can, so it is to blame only when nothing else was in the way.
        return next(in_the_way(usage, entries, run.train.id, holds), None) or self._of_fleets(run, stage, (first, end))

    def _of_fleets(self, run: Timings, stage: Stage, span: Span) -> Obstacle | None:
        leg = run.train.routes(self._state.yard)[run.train.route or 0][run.moves.index(stage)]
        found = (self._fleets[name].obstacle(run.train.id, leg, span) for name in leg.uses if name in self._fleets)
        return next(filter(None, found), None)

    @cached_property
    def _fleets(self) -> dict[str, FleetRecord]:
        return {name: FleetRecord(self._state, self._past, fleet) for name, fleet in self._state.yard.fleets.items()}

    @cached_property
    def _held(self) -> tuple[Usage, dict[str, Entry]]:
        """What the trains that have come by now held, by their times as they are known."""
        state, usage, entries = self._state, Usage(self._past), {}
        for id, train in state.trains.items():
            if (plan := in_force(state.yard, train)) and min(train.time, plan.spans[0][0]) <= state.now:
                at = locate(state, train)
                plan = replace(plan, spans=(*at.begun, *plan.spans[len(at.begun) :]), handling=at.handling)
                if holds := usage.of_train(at, plan, standing_plan(at.export) if at.export else None):
                    usage.profile.add(holds)
                    first, end = min(hold[1] for hold in holds), max(hold[2] for hold in holds)
                    entries[id] = Entry(train, plan, Terms(), holds, [], first, end)
        return usage, entries

    def _working(self, run: Timings, stage: Stage) -> Callable[[int], Why]:
        """Of the minutes beyond the timetabled ones. They are an overrun only as far as somebody has said so."""
        handling, start, pauses = stage.name == HANDLING, stage.start.minute, self.pauses(stage)
        overran: Why = ("handling_overran", run.train.row.terminal) if handling else ("move_overran", stage.name)
        forecast = self._state.yard.grid.length(forecast_minutes(run.train).get(stage.name, 0)) * self._slot
        # Handling can begin as soon as the wagons are there, so a report of its end is enough.
        measured = stage.end.reported and (stage.start.reported or handling)

        def why(minute: int) -> Why:
            if 0 <= (extra := minute - start - self._usual(stage)) < len(pauses):
                return pauses[extra]
            return overran if measured or minute - start - len(pauses) < forecast else UNKNOWN

        return why


def _why(obstacle: Obstacle | None) -> Why:
    cause = obstacle and _OF_OBSTACLE.get((obstacle.place.sort, obstacle.kind))
    return (cause, obstacle.place.name) if obstacle and cause else UNKNOWN


def _lost(stretches: Sequence[_Stretch], target: int) -> Counter[Why]:
    minutes: list[Why] = []
    for end, to_go, why in stretches:
        late = max(0, end + to_go - target)
        del minutes[late:]
        lost = range(end - (late - len(minutes)), end)
        minutes += [*map(why, lost[:_LONGEST_MINUTES]), *[UNKNOWN] * len(lost[_LONGEST_MINUTES:])]
    return Counter(minutes)


def _summed(minutes: Counter[Why]) -> tuple[Cause, ...]:
    return tuple(Cause(cause=cause, subject=subject, minutes=count) for (cause, subject), count in minutes.items())
