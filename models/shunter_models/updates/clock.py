"""What the passing of time does to a yard."""

import math
from datetime import datetime
from itertools import dropwhile

from shunter_models.messages import Message
from shunter_models.updates.cancellations import with_wagons_left
from shunter_models.updates.exports import with_exports_remembered
from shunter_models.updates.outlooks import refreshed
from shunter_models.updates.pins import drop_broken
from shunter_models.updates.recording import still_recent
from shunter_models.updates.sightings import without_old_work
from shunter_models.updates.silence import after_silence
from shunter_models.updates.trains import put, unprove
from shunter_models.updates.wagons import without_forgotten
from shunter_models.yard import limits
from shunter_models.yard.handling import handling_end
from shunter_models.yard.layout import HANDLING
from shunter_models.yard.plan import Alert
from shunter_models.yard.position import Position, locate
from shunter_models.yard.state import State
from shunter_models.yard.train import Train


def advance(state: State, moment: datetime) -> State:
    """Move the clock on, never back, and forget what is too old to be reported on."""
    grid = state.yard.grid
    position = grid.position(moment)
    if state.clock and position <= grid.position(state.clock):
        return state
    now, clock = math.ceil(position), grid.stamp(position)
    if now == state.now:
        return state.but(clock=clock)
    seen = state.seen if state.clock else {id: (now, revision) for id, (_, revision) in state.seen.items()}
    oldest = now - limits.ID_MEMORY_DAYS * 1440 // grid.minutes
    if seen and next(iter(seen.values()))[0] < oldest:
        seen = dict(dropwhile(lambda item: item[1][0] < oldest, seen.items()))
    horizon = now - limits.TRAIN_MEMORY_HOURS * 60 // grid.minutes
    before, state = state, _forget_trains(state.but(now=now, clock=clock, seen=seen), horizon)
    state = state.but(recent=still_recent(state))
    if state.endings:
        state = state.but(endings=tuple(ending for ending in state.endings if ending.said_at >= horizon))
    if state.cancelled or state.closures or state.overrides or state.cancelled_early:
        handled = [train.handling[0] for train in state.trains.values() if train.handling] if state.overrides else []
        state = state.but(
            cancelled={
                id: run for id, run in state.cancelled.items() if _last_time(state.cancelled_run(id)) >= horizon
            },
            cancelled_early=tuple(early for early in state.cancelled_early if early.day >= grid.day(horizon)),
            closures=tuple(closure for closure in state.closures if closure.span[1] > now),
            # A pause that is over still decides when the handling round it ends.
            overrides=tuple(override for override in state.overrides if override.span[1] > min([now, *handled])),
        )
    return with_exports_remembered(before, state)


def _last_time(train: Train) -> float:
    return max(train.time, train.close)


def _forget_trains(state: State, horizon: int) -> State:
    def is_old(train: Train) -> bool:
        """The reports of one that was given up may still come, however long ago it is taken to have run."""
        return train.ends < horizon and all(since < horizon for since in train.assumed.values())

    old = [train for train in state.trains.values() if train.ends < horizon and not train.leaves_wagons]
    old = [train for train in old if all(is_old(state.trains[id]) for id in (train.id, *train.sharers))]
    state = without_old_work(state, old, horizon) if state.yard.fleets else state
    if not old:
        return state
    trains, groups = state.trains.copy(), state.proof.groups.copy()
    for train in old:
        del trains[train.id]
        groups.pop(train.id, None)
    left = {id: without_forgotten(trains[id], trains) for train in old for id in train.sharers if id in trains}
    state = state.but(trains=trains | left, gone=(*state.gone, *(train.id for train in old))).proving(groups=groups)
    return unprove(state, left)


def settle(state: State) -> State:
    """Draw the consequences of the clock and of a revision's events, once all of them are in."""
    unserved = [state.trains[id] for id in state.unserved if id in state.trains]
    if lapsing := [train for train in unserved if train.left_out and not state.active(train)]:
        passing_alerts = (*state.passing_alerts, *(_lapse_alert(state, train) for train in lapsing))
        state = put(state, *(train.but(lapsed=True) for train in lapsing)).but(passing_alerts=passing_alerts)
    if state.closures:  # a train that has come to stand on a track may now stay there while it is closed
        closed = {closure.track for closure in state.closures}
        there = [train for train in state.trains.values() if not closed.isdisjoint(train.tracks.values())]
        state = unprove(state, [t.id for t in there if not closed.isdisjoint(locate(state, t).standing.values())])
    if late := overdue_trains(state):
        state = put(state, *(train.but(missed=_missed(state, train) | train.missed) for train in late))
    if state.yard.progress == "reported":
        state = after_silence(state, late)
    state = with_wagons_left(refreshed(state))
    return drop_broken(state) if state.pinned else state


def _missed(state: State, train: Train) -> dict[str, int]:
    return {move: start for move, (start, _) in train.spans.items() if start < state.now and move not in train.started}


def overdue_trains(state: State) -> list[Train]:
    if state.yard.progress == "assumed":
        return []
    active = (train for train in state.trains.values() if train.ends >= state.now)
    due = [t for t in active if t.handling_started or min([t.time, *(s for s, _ in t.spans.values())]) < state.now]
    return [train for train in due if awaited(locate(state, train))]


def clock_has_news(state: State) -> bool:
    """Whether the time that has passed calls for a new plan, with no event."""
    return bool(overdue_trains(state)) or refreshed(state).trains is not state.trains


def awaited(at: Position) -> list[tuple[str, str | None, float]]:
    """The reports that should have come by now: the fact, its move, and the slot at which it was due."""
    train, state = at.train, at.state
    if state.yard.progress == "assumed" or train.left_out:
        return []
    legs, found = train.routes(state.yard)[train.route or 0], list[tuple[str, str | None, float]]()
    if at.time > train.time and train.stabled is None:
        found.append(("arrived" if train.export else "departed", None, train.time))
    if at.handling and train.handling_started is not None and train.handling_finished is None:
        due = handling_end(state, train, at.handling[0])
        found += [("finished", HANDLING, due)] * (due < state.now)
    if at.begun and (leg := legs[len(at.begun) - 1]).move not in train.finished:
        start, end = at.begun[-1]
        if start + train.length(state.yard, leg) < min(end, state.now):
            found.append(("finished", leg.move, start + train.length(state.yard, leg)))
    for leg in legs[len(at.begun) : len(at.begun) + 1]:
        if leg.move in train.spans and train.spans[leg.move][0] < state.now:
            found.append(("started", leg.move, train.missed.get(leg.move, train.spans[leg.move][0])))
    return found


def _lapse_alert(state: State, train: Train) -> Alert:
    when = {"time": state.yard.grid.stamp(train.time), "today": state.yard.grid.day(state.now)}
    message = Message("lapsed", train=train.id, direction=train.row.direction, **when)
    return Alert(kind="lapsed", train=train.id, **message.fields())
