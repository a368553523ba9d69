"""A run is cancelled, or is back. A cancelled one is kept as it was."""

from contextlib import suppress
from datetime import timedelta

from shunter_models.messages import Message
from shunter_models.updates.forecasts import Superseded, said
from shunter_models.updates.outages import kept, reconsidered_between
from shunter_models.updates.redirections import following
from shunter_models.updates.trains import added, put, removed
from shunter_models.yard import limits
from shunter_models.yard.capacity import ClosedTrack
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import Reinstatement, Suppression
from shunter_models.yard.position import locate
from shunter_models.yard.recent import EarlyCancellation, Ending
from shunter_models.yard.state import State
from shunter_models.yard.timetable import plain
from shunter_models.yard.train import Train


def suppression(state: State, train: Train, event: Suppression, at: float) -> State:
    if train.has_come:
        raise Refused("train", Message("too_late_to_cancel", train=train.id, direction=train.row.direction))
    train = said(train, "running", at)
    if at < train.said_at.get("moved", at):  # the report of its move has overtaken this, and beats it
        return put(state, train.but(revived=True))
    if train.has_moved:
        return stabled(state, train)
    if not train.export and locate(state, train).begun:
        raise Refused("train", Message("assumed_to_have_left", train=train.id))
    return cancelled(state, train)


def cancelled_again(state: State, train: Train, at: float) -> State:
    """A reinstatement that was said between the two may still be on its way, and must not win."""
    train = said(train, "running", at)
    return (
        state.but(cancelled=state.cancelled | {train.id: train}) if train.id in state.cancelled else put(state, train)
    )


def cancelled(state: State, train: Train) -> State:
    begun = len(locate(state, train).begun)
    run = train.but(exports=train.sources, partner=None, links=(), revived=False, most_begun=begun)
    return removed(state, train.id).but(cancelled=state.cancelled | {train.id: run})


def stabled(state: State, train: Train) -> State:
    """An import that has left its terminal ends the move that it is on, and goes no farther."""
    return put(state, train.but(stabled=len(locate(state, train).begun), revived=False, outlook=None))


def reinstatement(state: State, train: Train, event: Reinstatement, at: float) -> State:
    train = said(train, "running", at)
    with suppress(Superseded):
        train = said(train, "interruption", at).but(interruption=None)
    if train.id in state.cancelled:
        return restored(state, train.but(most_begun=0))
    return put(state, train.but(stabled=None, revived=False) if train.leaves_wagons or train.revived else train)


def nothing_to_reinstate(state: State, train: Train | None, event: Reinstatement) -> Message | None:
    """`train` is None for a run that is not loaded yet."""
    if train is None:
        is_cancelled = any(is_about(early, event) for early in state.cancelled_early)
        return None if is_cancelled else Message("not_cancelled_on_day", train=event.train, day=event.day)
    is_cancelled = train.id in state.cancelled or train.leaves_wagons or train.revived
    return None if is_cancelled else Message("not_cancelled", train=train.id)


def restored(state: State, train: Train) -> State:
    """A cancelled run is among the trains again, at the terminal where its wagons now are."""
    if train.row.terminal not in state.yard.terminals:
        raise Refused("train", Message("terminal_gone", train=train.id, terminal=train.row.terminal))
    tracks = {area: track for area, track in train.tracks.items() if state.yard.area_of.get(track) == area}
    route = train.route if (train.route or 0) < len(train.routes(state.yard)) else None
    state = added(
        state, train.but(route=route, tracks=tracks, first_track_freed=train.export, left_out=False, lapsed=False)
    )
    pinned = (*state.pinned, train.id) if train.pinned and train.id not in state.pinned else state.pinned
    return following(state.but(pinned=pinned), train.id)


def before_it_is_loaded(state: State, event: Suppression | Reinstatement, at: float) -> State:
    """The run of a day that the timetable does not reach yet is loaded as cancelled, unless it is reinstated first."""
    assert event.day
    others = tuple(early for early in state.cancelled_early if not is_about(early, event) or early.said_at > at)
    if event.day > (last := state.yard.grid.day(state.now) + timedelta(days=limits.HORIZON_DAYS)):
        raise Refused("day", Message("day_too_far", day=event.day, last=last))
    places = [f"train {plain(event.train)}\t{event.day}\t{direction}" for direction in (event.direction, None)]
    if isinstance(event, Reinstatement):
        return kept(state.but(cancelled_early=others), Ending(place=places[0], said_at=at))
    if any(is_about(early, event) for early in others) or any(
        e.place in places and e.said_at > at for e in state.endings
    ):
        return state
    if len(others) >= limits.TRAINS:
        raise Refused("day", Message("too_many_cancellations", limit=limits.TRAINS))
    early = EarlyCancellation(
        event=event.id, number=plain(event.train), day=event.day, direction=event.direction, said_at=at
    )
    return state.but(cancelled_early=(*others, early))


def is_about(early: EarlyCancellation, event: Suppression | Reinstatement) -> bool:
    return (early.number, early.day) == (plain(event.train), event.day) and event.direction in (None, early.direction)


def with_wagons_left(state: State) -> State:
    """Close the track of each cancelled import from the end of its last move, and open those that are free again."""
    ids = [id for id in (*state.stabled, *state.proof.unproven) if id in state.trains and state.trains[id].stabled]
    if not (ids or state.stabled):
        return state
    trains = [state.trains[id] for id in dict.fromkeys(ids) if state.trains[id].leaves_wagons]
    held = [closure for train in trains if (closure := _track_held(state, train))]
    for closure in {*held} ^ {closure for closure in state.closures if closure.train}:
        state = reconsidered_between(state, *closure.span)
    closures = (*(closure for closure in state.closures if not closure.train), *held)
    return state.but(closures=closures, stabled=tuple(train.id for train in trains))


def _track_held(state: State, train: Train) -> ClosedTrack | None:
    at = locate(state, train)
    area = at.legs(train.route or 0)[-1].area
    track = train.tracks.get(area) or next(iter(state.yard.tracks_for(area, train.row.length_m)), None)
    first = int(at.time) + 1
    span = first, first + state.yard.grid.length(limits.HORIZON_DAYS * 1440)
    return ClosedTrack(track=track, span=span, train=train.id) if track else None
