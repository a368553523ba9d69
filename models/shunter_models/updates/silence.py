"""Reports that never come. A train that is silent for too long is taken to have kept to its plan.

What is assumed stands among the train's facts, so that it is planned like any other. Any news takes all of it away
again, and what is still missing after the news is assumed afresh.
"""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

from shunter_models.learning.outlook import running
from shunter_models.messages import Message
from shunter_models.updates.recording import noted
from shunter_models.updates.trains import put, require_near
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import CatchUp, TrainEvent
from shunter_models.yard.handling import handling_end
from shunter_models.yard.layout import HANDLING
from shunter_models.yard.plan import Alert
from shunter_models.yard.position import Position, locate
from shunter_models.yard.state import State
from shunter_models.yard.train import Train

# How long a report is awaited:
END_HOURS = 2  # of an end, or for as long again as the work takes; and any report of a train that is silent already
OTHER_HOURS = 6  # of an arrival, a start or a departure
HELD_UP_HOURS = 24  # of a train that is known to be held up
_NO_NEWS = ("correction of ", "moved", "catch_up")  # in `said_at`; a fact counts by when it happened


class Due(NamedTuple):
    """The next report that a train owes."""

    fact: Literal["arrival", "started", "finished", "departure"]
    slot: float
    move: str = ""
    length: int = 0  # of the work that it ends


def after_silence(state: State, overdue: list[Train]) -> State:
    """Assume what is long overdue, and raise an alert for each train that nobody has vouched for."""
    waiting = [state.trains[id] for train in overdue if train.export for id in train.sharers]
    for train in _exports_first([*overdue, *waiting, *(t for t in state.trains.values() if _is_watched(t))]):
        if state.active(train := state.trains[train.id]) and train.spans:
            state = _watched(state, train)
            after = _with_assumed(state, state.trains[train.id])
            state = state if after is state else noted(state, after, "assumed", [train.id])
    alerts = [_alert(state, train) for train in state.trains.values() if train.assumed and not _is_confirmed(train)]
    return state.but(passing_alerts=(*state.passing_alerts, *alerts)) if alerts else state


def heard_of(state: State, train: Train, event: TrainEvent) -> State:
    """Without what was assumed of the train, and of those whose facts turn on this news."""
    others = train.sharers if train.export or getattr(event, "move", None) == HANDLING else ()
    silent = [each for id in (train.id, *others) if (each := state.trains[id]).assumed or each.awaited_starts]
    heard = [each.as_reported().but(awaited_starts={}, overdue_slots=0) for each in silent]
    return put(state, *heard) if heard else state


def catch_up(state: State, event: CatchUp, at: float) -> State:
    """Every report that was due by then is given up at once, and what is assumed up to then is confirmed."""
    grid = state.yard.grid
    require_near(state, "until", until := grid.position(event.until) if event.until else at)
    if until > state.now:
        raise Refused(
            "until", Message("fact_in_future", time=event.until, clock=grid.stamp(state.now), today=grid.day(until))
        )
    for id in (train.id for train in _exports_first(state.trains.values())):
        train = state.trains[id]
        if state.yard.progress == "assumed" or not (train.spans and (train.assumed or state.active(train))):
            continue
        said_at = train.said_at | {"catch_up": max(at, train.said_at.get("catch_up", at))}
        closed = train.but(closed_until=max(until, train.closed_until or until), said_at=said_at)
        if (after := _with_assumed(state, closed)) is not state:
            state = after
        elif train.assumed and _is_confirmed(closed) and not _is_confirmed(train):
            state = put(state, closed)
    return state


def _exports_first(trains: Iterable[Train]) -> list[Train]:
    """An import's moves rest on its exports'."""
    return sorted({train.id: train for train in trains}.values(), key=lambda train: not train.export)


def _is_watched(train: Train) -> bool:
    return bool(train.awaited_starts or train.assumed) or train.closed_until is not None


def _watched(state: State, train: Train) -> State:
    """While a train is overdue its plan slides on with the clock, so the one that it had is noted.

    It may also be put back for hours, for a shift or for other trains. Only the time that it was due counts against it.
    """
    starts = train.awaited_starts or {move: start for move, (start, _) in train.spans.items()}
    due, slots = _next_due(locate(state, train)), train.overdue_slots
    if due and due.fact == "started" and due.move in train.spans:
        slots += max(0, state.now - max(math.ceil(due.slot), train.spans[due.move][0]))
    if (starts, slots) == (train.awaited_starts, train.overdue_slots):
        return state
    return put(state, train.but(awaited_starts=starts, overdue_slots=slots))


def _with_assumed(state: State, train: Train) -> State:
    before = train
    while (due := _next_due(at := locate(state, train))) and _is_given_up(at, due):
        slot, name = int(due.slot), f"{due.fact} {due.move}" if due.move else "time"
        if not due.move:
            train = train.but(time_reported=True)
        elif due.move == HANDLING:
            train = train.but(handling_finished=slot)
        else:
            train = train.but(**{due.fact: getattr(train, due.fact) | {due.move: slot}})
        train = train.but(assumed=train.assumed | {name: state.now}, route=train.route or 0)
    return state if train is before else put(state, train)


def _next_due(at: Position) -> Due | None:
    train, yard = at.train, at.state.yard
    if train.export and not train.has_come:
        return Due("arrival", train.time)
    if at.handling and train.handling_started is not None and train.handling_finished is None:
        return Due("finished", handling_end(at.state, train, at.handling[0]), HANDLING, train.handling_length(yard))
    if leg := running(at):
        return Due("finished", at.begun[-1][0] + train.length(yard, leg), leg.move, train.length(yard, leg))
    if not _has_made_its_moves(at):
        return _next_start(at) if all(map(_has_made_its_moves, at.exports)) else None
    if train.export or train.time_reported or train.stabled is not None:
        return None
    return Due("departure", max(train.time, at.begun[-1][1]))


def _has_made_its_moves(at: Position) -> bool:
    return len(at.begun) == len(at.legs(at.train.route or 0)) and not running(at)


def _next_start(at: Position) -> Due | None:
    """As planned when the train fell silent, as far as its own rules allow."""
    train, state = at.train, at.state
    legs = at.legs(train.route or 0)[len(at.begun) :]
    if (move := legs[0].move) not in train.spans:
        return None
    lengths = [train.length(state.yard, leg) for leg in legs]
    planned = train.awaited_starts.get(move, train.spans[move][0])
    deadline = train.close if train.export else train.due
    if train.closed_until is not None and deadline <= train.closed_until:  # it may be queueing behind stale trains
        planned = min(planned, deadline - sum(lengths))
    ready = [at.begun[-1][1]] if at.begun else [math.ceil(train.time)] * train.export
    gate = train.open - int(state.yard.early_minutes // state.yard.slot_minutes)
    if len(legs) == 1 if train.export else not at.begun:
        ready.append(gate - lengths[0] * train.export)
    if at.handling and (train.handling_started, train.handling_finished) != (None, None):
        ready.append(at.handling[1])
    elif at.exports:
        ready.append(handling_end(state, train, max(export.begun[-1][1] for export in at.exports)))
    return Due("started", max(train.start_pins.get(move, planned), *ready), move)


def _is_given_up(at: Position, due: Due) -> bool:
    train, state, hour = at.train, at.state, 60 / at.state.yard.slot_minutes
    news = max((when for subject, when in train.said_at.items() if not subject.startswith(_NO_NEWS)), default=-math.inf)
    if train.closed_until is not None and due.slot <= train.closed_until and news <= train.said_at["catch_up"]:
        return True
    waited = state.now - max(due.slot, news)
    if train.interruption and not train.as_reported().has_moved and not train.has_come:
        return waited > HELD_UP_HOURS * hour
    if due.fact == "finished" or any(_is_silent(each.train) for each in (at, *at.exports)):
        return waited > max(END_HOURS * hour, due.length)
    return waited > OTHER_HOURS * hour and (due.fact != "started" or train.overdue_slots > END_HOURS * hour)


def _is_silent(train: Train) -> bool:
    """Whether more is missing than the report of an end."""
    return any(not name.startswith("finished ") for name in train.assumed)


def _last_assumed(train: Train) -> tuple[Message, float]:
    fact, _, move = next(reversed(train.assumed)).partition(" ")
    if not move:
        return Message("fact", fact="arrival" if train.export else "departure", move=None), train.time
    return Message("fact", fact=fact, move=move), train.slot_of(fact, move) or 0


def _is_confirmed(train: Train) -> bool:
    return train.closed_until is not None and _last_assumed(train)[1] <= train.closed_until


def _alert(state: State, train: Train) -> Alert:
    grid, (fact, slot) = state.yard.grid, _last_assumed(train)
    message = Message("alert_silent", train=train.id, fact=fact, time=grid.stamp(slot), today=grid.day(state.now))
    return Alert(kind="overdue", train=train.id, start=grid.stamp(slot), **message.fields())
