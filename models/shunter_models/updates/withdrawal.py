"""Taking an event back: what has been said of its trains is undone as far as that event, and said again without it.

That happens in a copy of the state. Only what events say is then carried over, so other trains, the clock and what
has been done by the plan stay as they are.
"""

import json
from contextlib import suppress
from typing import Any

from shunter_models.messages import Message
from shunter_models.updates import cancellations, forecasts, handlers, pins, timetables
from shunter_models.updates.earlier_plan import EarlierPlan, given_back, plans_before, replanned, unserved_again
from shunter_models.updates.outages import with_outages
from shunter_models.updates.outlooks import taught
from shunter_models.updates.recording import (
    TOLD,
    accepted_in,
    forecasts_of,
    noted,
    oldest_withdrawable,
    presence,
    spells_undone,
    target_of,
    undone,
    with_forecasts,
)
from shunter_models.updates.trains import added, removed
from shunter_models.updates.wagons import relinked
from shunter_models.yard import limits
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import Extraordinary, TrainEvent, Withdrawal, parse
from shunter_models.yard.recent import Recent
from shunter_models.yard.runs import has_number
from shunter_models.yard.state import State
from shunter_models.yard.timetable import Row
from shunter_models.yard.train import Train
from shunter_models.yard.values import unknown

_FACTS = ("arrival", "departure", "started", "finished", "catch_up")
_PLACES = "\n"  # between those of a withdrawal; no name has one


class Deletion(Withdrawal):
    """Of a TAF TSI message, whose `earlier` versions go with it. No sender can write one."""

    earlier: tuple[str, ...] = ()


def withdrawal(state: State, event: Withdrawal, at: float) -> tuple[State, str | None]:
    """The state without the event, and the run that it was about."""
    ids = [event.event, *(event.earlier if isinstance(event, Deletion) else ())]
    targets = _targets(state, ids)
    entries = _concerned(state, targets)
    trains = list(dict.fromkeys(id for entry in (*targets, *entries) for id in entry.trains))
    places = dict.fromkeys(place for entry in entries for place in _places(entry))
    plans = plans_before(state, targets)
    copy = _said_again(_unwound(state, entries, trains, plans), entries, withdrawn(state, ids), event)
    trains += [id for id in _redirected(state, copy) if id not in trains]
    after = _carried_over(state, copy, trains, plans, assumes=any(entry.type in _FACTS for entry in targets))
    fields = event.model_dump(include={"event", "earlier"}, exclude_defaults=True)
    after = noted(state, after, "withdrawal", trains, id=event.id, said=at, place=_PLACES.join(places), fields=fields)
    return after, next((id for entry in targets for id in entry.trains), None)


def withdrawn(state: State, also: list[str] = []) -> dict[str, str]:  # noqa: B006 (it is not changed)
    """The events that are taken back, each with its withdrawal. A withdrawal that is withdrawn takes nothing back."""
    found = dict.fromkeys(also, "")
    for entry in reversed(state.recent):
        if entry.type == "withdrawal" and entry.id not in found:
            found |= dict.fromkeys(target_of(entry), entry.id)
    return found


def _targets(state: State, ids: list[str]) -> list[Recent]:
    id, targets = ids[0], [entry for entry in state.recent if entry.id in ids]
    own = [entry for entry in targets if entry.id == id]
    if id not in state.seen:
        known = [entry.id for entry in reversed(state.recent) if entry.id][:100]
        raise unknown("event", id, known, Message("not_an_accepted_event"))
    if own and own[0].type == "load":
        raise Refused("event", Message("withdrawal_of_load", event=id))
    if (accepted_in(state, own[-1]) if own else state.seen[id][0]) < oldest_withdrawable(state):
        raise Refused("event", Message("withdrawal_too_old", event=id, hours=limits.WITHDRAWAL_HOURS))
    if not own:
        is_full = len(state.recent) >= limits.RECENT
        raise Refused("event", Message("withdrawal_forgotten" if is_full else "withdrawal_before_upgrade", event=id))
    if by := withdrawn(state).get(id):
        raise Refused("event", Message("already_withdrawn", event=id, by=by))
    return targets


def _redirected(state: State, copy: State) -> list[str]:
    """A redirection that is said again may take more trains along than it did, if they now share its wagons."""
    pairs = ((train, state.trains.get(id, train)) for id, train in copy.trains.items())
    return [new.id for new, old in pairs if new.said_at.get("terminal") != old.said_at.get("terminal")]


def _places(entry: Recent) -> list[str]:
    return entry.place.split(_PLACES) if entry.place else []


def _concerned(state: State, targets: list[Recent]) -> list[Recent]:
    """The entries from the target on that touch what it touches, or what those touch.

    A pin that was dropped since may hold without it. A withdrawal among them reaches back to what it took back.
    """
    recent = state.recent
    where = {entry.id: k for k, entry in reversed(list(enumerate(recent)))}
    first, found = min(where[entry.id] for entry in targets), dict[int, Recent]()
    ids, trains, places, grown = {entry.id for entry in targets}, set[str](), set[str](), True
    while grown:
        grown = False
        for k, entry in enumerate(recent[first:], first):
            touches = not (trains.isdisjoint(entry.trains) and places.isdisjoint(_places(entry)))
            if entry.type == "redirection":  # which trains it takes along turns on what their sharers have done
                runs = (state.trains[id] for id in entry.trains if id in state.trains)
                touches = touches or any(not trains.isdisjoint(run.sharers) for run in runs)
            if k not in found and (touches or entry.id in ids or entry.type == "pin_dropped"):
                found[k], grown = entry, True
                trains.update(entry.trains)
                places.update(_places(entry))
                for id in target_of(entry) if entry.type == "withdrawal" else ():
                    if id not in where:
                        raise Refused("event", Message("withdrawal_overtaken", event=targets[0].id))
                    ids.add(id)
                    first = min(first, where[id])
    return [found[k] for k in sorted(found)]


def _unwound(state: State, entries: list[Recent], ids: list[str], plans: dict[str, EarlierPlan]) -> State:
    runs, kinds = {id: state.run(id) for id in ids}, {id: presence(state, id) for id in ids}
    for entry in reversed(entries):
        for id, undo in json.loads(entry.undo).items():
            if id:
                runs[id], kinds[id] = undone(runs[id], undo), undo.get("was", kinds[id])
            else:
                state = spells_undone(state, undo)
    trains = {id: train for id, train in state.trains.items() if id not in runs}
    cancelled = {id: run for id, run in state.cancelled.items() if id not in runs}
    for id, run in runs.items():
        if run and run.row.terminal in state.yard.terminals:
            run = replanned(state, run, plans[id].starts, 0) if id in plans else run
            run = run.but(exports=run.sources, partner=None, links=())
            (trains if kinds[id] == "running" else cancelled)[id] = run.but(ends=max(run.ends, state.now))
    sharers = [name for id in ids if id in state.trains for name in state.trains[id].sharers]
    trains |= {train.id: train for train in relinked(trains, [*ids, *sharers])}
    return state.but(trains=trains, cancelled=cancelled)


def _said_again(state: State, entries: list[Recent], skipped: dict[str, str], event: Withdrawal) -> State:
    now, resting = state.now, dict[str, Message]()
    for entry in entries:
        if entry.id not in skipped and entry.type not in ("withdrawal", "pin_dropped", "assumed"):
            try:
                with suppress(forecasts.Superseded):
                    state = _applied(state.but(now=entry.now), entry)
            except Refused as refusal:
                resting[entry.id] = refusal.problem
    if resting:
        others, why = [id or Message("a_load") for id in resting][:20], next(iter(resting.values()))
        problem = Message("withdrawal_relied_on", event=event.event, events=others, first=others[0], why=why)
        raise Refused("event", problem)
    return state.but(now=now)


def _applied(state: State, entry: Recent) -> State:
    fields: dict[str, Any] = json.loads(entry.fields)
    train = state.run(entry.trains[0]) if entry.trains else None
    if entry.type in ("row", "listed", "unlisted"):
        if train is None:
            raise Refused("train", Message("not_a_train", train=entry.trains[0]))
        if entry.type != "row":
            return timetables.with_listing(state, train.id, entry.type)
        return timetables.with_runs(state, [timetables.retimed(state, train, Row.model_validate(fields), entry.said)])
    event = parse(fields | {"id": entry.id, "type": entry.type})
    if isinstance(event, Extraordinary):
        return timetables.extraordinary(state, event, entry.said, entry.trains[0])
    if not (isinstance(event, TrainEvent) and entry.trains):
        return handlers.ON_THE_YARD[entry.type](state, event, entry.said)
    if train is None or not (event.train == train.id or has_number(train, event.train)):
        raise Refused("train", Message("not_a_train", train=event.train))
    # Whether a pin can hold is for the present to say.
    handler = pins.pinned if entry.type == "pin" else handlers.ON_A_TRAIN[entry.type]
    return handlers.on_a_train(state, train, event, entry.said, handler)


def _carried_over(state: State, copy: State, ids: list[str], plans: dict[str, EarlierPlan], assumes: bool) -> State:
    """If a fact is withdrawn, the yard `assumes` again that its train has kept to the plan that it had before."""
    before, told = state, {id: _as_told(state, state.run(id), run) for id in ids if (run := copy.run(id))}
    for id, run in told.items():
        if id not in plans and (was := copy.run(id)) and was.left_out:
            told[id] = unserved_again(state, run, assumes) or run
        elif id in plans and assumes and presence(before, id) == "running":
            told[id] = replanned(state, run, plans[id].starts, 0)
    if running := [run for id, run in told.items() if id in copy.trains or id in state.trains]:
        state = added(state, *running)
    for id in ids:
        if state.yard.robust and id in state.trains:
            state = taught(state, id)
    for id in (id for id in ids if id not in copy.trains):
        state = _taken_out(state, copy, id, told.get(id))
    state = given_back(state, plans, ids, settled=ids if assumes else [])
    pinned = tuple(dict.fromkeys((*state.pinned, *(id for id, run in told.items() if run.pinned))))
    overrides = tuple(override for override in copy.overrides if override.resource in state.yard.resources)
    closures = tuple(closure for closure in copy.closures if closure.track in state.yard.area_of)
    state = with_outages(state, overrides, closures)
    return state.but(
        pinned=pinned, cancelled_early=copy.cancelled_early, endings=copy.endings, sightings=copy.sightings
    )


def _taken_out(state: State, copy: State, id: str, told: Train | None) -> State:
    if id in state.trains and id in copy.cancelled:
        return cancellations.cancelled(state, state.trains[id])
    if id in state.trains:
        if formed := [name for name in state.trains[id].sharers if state.trains[id].export and name in copy.trains]:
            raise Refused("event", Message("withdrawal_of_needed_export", train=id, import_trains=formed))
        return removed(state, id)
    others = {name: run for name, run in state.cancelled.items() if name != id}
    return state.but(cancelled=others | ({id: told} if told else {}))


def _as_told(state: State, now: Train | None, told: Train) -> Train:
    """The train with the plan that it has now, as far as that agrees with what is now said of it."""
    if now is None or now.export != told.export:
        return told.but(partner=None, links=(), most_begun=0)
    train = forecasts.expected(now, told.time) if told.time != now.time or now.id in state.cancelled else now
    train = with_forecasts(train.but(**{name: getattr(told, name) for name in TOLD}), forecasts_of(told))
    if told.row.terminal != now.row.terminal:
        train = train.but(route=told.route, most_begun=0, outlook=None)
    elif told.has_moved or told.track_reported:
        train = train.but(route=told.route, left_out=False, lapsed=False)
    if told.reported_tracks != now.reported_tracks:
        areas = told.reported_tracks | now.reported_tracks
        kept = {area: track for area, track in train.tracks.items() if area not in areas}
        train = train.but(tracks=kept | {area: track for area, track in told.tracks.items() if area in areas})
    if told.track_reported:
        area = told.routes(state.yard)[told.route or 0][0].area
        train = train.but(tracks=train.tracks | {area: told.tracks[area]}, first_track_freed=False)
    return train.but(outlook=None) if told.stabled != now.stabled else train
