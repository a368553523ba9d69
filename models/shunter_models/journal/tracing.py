"""Noting, step by step, what a run's entry will need and the state is about to overwrite."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from shunter_models.journal.outages import past_outages
from shunter_models.yard.events import AnyEvent, Arrival, Departure, Finished, Started, Window
from shunter_models.yard.grid import Span
from shunter_models.yard.layout import HANDLING
from shunter_models.yard.outlook import COMMIT_MINUTES
from shunter_models.yard.plan import Change, Plan
from shunter_models.yard.state import State
from shunter_models.yard.traces import Trace, Traces
from shunter_models.yard.train import Train

SHORT_NOTICE_MINUTES = 60
_KEPT = 12  # of a train's forecasts, and of the reports of any one time


class Accepted(NamedTuple):
    event: AnyEvent
    run: str | None
    said: datetime | None


def nudges(plan: Plan) -> Iterator[Change]:
    """The plan's changes to the start of a move that was still ahead, and had been promised to its crew."""
    for change in plan.changes:
        ahead = (change.old_start - plan.now).total_seconds() / 60 if change.old_start and plan.now else 0
        if change.minutes and 0 < ahead <= COMMIT_MINUTES:
            yield change


def traced(before: State, after: State, plan: Plan, events: Sequence[Accepted]) -> Traces:
    traces = before.traces
    trains = {id: trace for id, trace in traces.trains.items() if id in after.trains or id in after.cancelled}
    for id, new in after.trains.items():
        if (old := before.trains.get(id, new)) is not new:
            known = trains.get(id, _BLANK)
            trace = _followed(known, old, new, after)
            if before.yard.progress != after.yard.progress:
                trace = trace.but(assumed=(*trace.assumed, *sorted(_facts(new) - _facts(old))))
            if trace != known:
                trains[id] = trace
    for event, run, said in events:
        for name, moment in _times_in(event, said) if run in after.trains else ():
            assert run
            trace = trains.get(run, _BLANK)
            readings = map(after.yard.grid.position, after.yard.grid.readings(moment))  # the state tells which it was
            times = (*trace.unrounded.get(name, ()), *readings)[-_KEPT:]
            assumed = tuple(each for each in trace.assumed if each != name)
            trains[run] = trace.but(unrounded=trace.unrounded | {name: times}, assumed=assumed)
    for change in nudges(plan):
        trace = trains.get(change.train, _BLANK)
        trains[change.train] = trace.but(nudges=trace.nudges + 1)
    overrides, closures = past_outages(before, after, [event for event, _, _ in events])
    return traces.but(trains=trains, overrides=overrides, closures=closures)


_BLANK = Trace()


def _facts(train: Train) -> set[str]:
    moves = [*(f"started {move}" for move in train.started), *(f"finished {move}" for move in train.finished)]
    return {*moves, *["time"] * train.time_reported}


def _followed(trace: Trace, old: Train, new: Train, state: State) -> Trace:
    planned, shifts = dict[str, Span](), 0
    reported = {*new.started, *new.finished}
    for move, was in old.spans.items():
        if (span := new.spans.get(move)) is None or span == was:
            continue
        if move in reported or min(was[0], span[0]) < state.now:
            planned[move] = was
        ahead = span[0] != was[0] and span[0] >= state.now and move not in reported and move not in new.missed
        shifts += ahead and (min(was[0], span[0]) - state.now) * state.yard.slot_minutes <= SHORT_NOTICE_MINUTES
    if old.handling and new.handling != old.handling and (old.handling[0] < state.now or new.handling is None):
        planned[HANDLING] = old.handling
    forecasts = trace.forecasts
    if new.time != old.time and not new.time_reported and (said := new.said_at.get("time")) is not None:
        forecasts = (*(each for each in forecasts if each[0] < said), (said, new.time))[-_KEPT:]
    if "time" not in new.said_at:  # they were all withdrawn
        forecasts = ()
    return trace.but(planned=planned | trace.planned, forecasts=forecasts, short_notice=trace.short_notice + shifts)


def _times_in(event: AnyEvent, said: datetime | None) -> list[tuple[str, datetime]]:
    times: dict[str, datetime | None] = {}
    if isinstance(event, Started | Finished):
        times = {f"{event.type} {event.move}": event.time or said}
    elif isinstance(event, Arrival | Departure):
        times = {"time": event.time or said}
    elif isinstance(event, Window):
        times = {"open": event.open, "close": event.close}
    return [(name, moment) for name, moment in times.items() if moment]
