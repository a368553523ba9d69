"""When a run really did what it did, in whole minutes since the epoch, and which of those times were reported."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from shunter_models.yard.grid import Span
from shunter_models.yard.handling import handling_end, pauses
from shunter_models.yard.layout import HANDLING
from shunter_models.yard.position import locate
from shunter_models.yard.state import State
from shunter_models.yard.traces import Trace
from shunter_models.yard.train import Train


class Time(NamedTuple):
    minute: int
    reported: bool


@dataclass(frozen=True, slots=True)
class Stage:
    """A move, or handling."""

    name: str
    uses: tuple[str, ...]
    area: str | None  # where an export waits before it, and an import after it
    timetabled_minutes: float
    own_minutes: bool
    planned: Span  # in slots
    start: Time
    end: Time


@dataclass(frozen=True, slots=True)
class Timings:
    train: Train
    trace: Trace
    timetabled: int
    forecast: int  # the last; the timetable's, if there was none
    time: Time
    window: tuple[int, int]
    moves: tuple[Stage, ...]

    @property
    def gate(self) -> Time:
        return self.moves[-1].end if self.train.export else self.moves[0].start


def forecast_minutes(train: Train) -> dict[str, float]:
    """From `duration` events. A new layout, too, fixes the minutes of moves that have begun."""
    return {move: minutes for move, minutes in train.minutes.items() if f"minutes of {move}" in train.said_at}


def minute_of(state: State, slot: float) -> int:
    return math.floor(round(slot * state.yard.slot_minutes, 4))


def timings(state: State, train: Train) -> Timings:
    """Of a run that has made all of its moves."""
    grid, row, trace = state.yard.grid, train.row, state.traces.trains.get(train.id, Trace())
    told = train.as_reported()
    moves = [
        Stage(
            leg.move,
            leg.uses,
            leg.area,
            row.durations.get(leg.move) or leg.minutes,
            leg.move in row.durations,
            trace.planned.get(leg.move) or train.spans.get(leg.move, span),
            _time(state, trace, f"started {leg.move}", span[0], leg.move in told.started),
            _time(state, trace, f"finished {leg.move}", span[1], leg.move in told.finished),
        )
        for leg, span in zip(train.routes(state.yard)[train.route or 0], locate(state, train).begun, strict=False)
    ]
    time = Time(minute_of(state, train.time), told.time_reported and "time" not in trace.assumed)
    moves = _in_order(moves, time.minute if time.reported and not train.export else math.inf)
    if moves and not time.reported:
        minute = min(time.minute, moves[0].start.minute) if train.export else max(time.minute, moves[-1].end.minute)
        time = Time(minute, False)
    opens = _unrounded((grid.position(row.window_open), *trace.unrounded.get("open", ())), train.open, math.ceil)
    closes = _unrounded((grid.position(row.window_close), *trace.unrounded.get("close", ())), train.close, math.floor)
    timetabled = grid.position(row.time)
    forecast = trace.forecasts[-1][1] if trace.forecasts else timetabled if train.time_reported else train.time
    window = minute_of(state, opens), minute_of(state, max(opens, closes))
    return Timings(train, trace, minute_of(state, timetabled), minute_of(state, forecast), time, window, tuple(moves))


def handling(state: State, run: Timings, delivered: Time) -> Stage:
    """The work on an import's wagons, the last of which reached the terminal then."""
    train, planned = run.train, run.trace.planned.get(HANDLING) or run.train.handling
    first = math.ceil(delivered.minute / state.yard.slot_minutes)
    if train.handling_started is not None:
        first = train.handling_started
    elif planned and pauses(state, train):
        first = max(first, planned[0])
    last = handling_end(state, train, first) if train.handling_finished is None else train.handling_finished
    stage = Stage(
        HANDLING,
        state.yard.terminals[train.row.terminal].handling_uses,
        None,
        train.row.handling_minutes,
        True,
        planned or (first, first + state.yard.grid.length(train.row.handling_minutes)),
        _time(state, run.trace, f"started {HANDLING}", first, train.handling_started is not None),
        _time(state, run.trace, f"finished {HANDLING}", last, train.as_reported().handling_finished is not None),
    )
    return _in_order([stage], run.gate.minute)[0]


def _time(state: State, trace: Trace, name: str, slot: int, reported: bool) -> Time:
    reported = reported and name not in trace.assumed
    exact = _unrounded(trace.unrounded.get(name, ()), slot, math.ceil) if reported else slot
    return Time(minute_of(state, exact), reported)


def _unrounded(said: tuple[float, ...], slot: int, rounded: Callable[[float], int]) -> float:
    """The last report that agrees with the state. One that does not was corrected, withdrawn or overtaken."""
    return next((time for time in reversed(said) if rounded(time) == slot), slot)


def _in_order(stages: list[Stage], latest: float) -> list[Stage]:
    """An assumed time lies on the grid, so it may have come out a little after a reported one that follows it."""
    found = []
    for stage in reversed(stages):
        end = stage.end if stage.end.reported else Time(int(min(stage.end.minute, latest)), False)
        start = stage.start if stage.start.reported else Time(min(stage.start.minute, end.minute), False)
        found.append(replace(stage, start=start, end=end))
        latest = start.minute
    return found[::-1]
