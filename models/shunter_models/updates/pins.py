"""Dispatchers' decisions, and whether a train's own rules let them hold. Whether there is room, a solve says."""

from shunter_models.learning.samples import unpromised
from shunter_models.updates.trains import put, require_move, require_near
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import Pin, Unpin
from shunter_models.yard.grid import NEVER
from shunter_models.yard.plan import Alert
from shunter_models.yard.position import Position, locate
from shunter_models.yard.state import State
from shunter_models.yard.train import Train
from shunter_models.yard.values import one_of, shown

PinKey = tuple[str, str, str]
"""A train, "move" or "area", and the name of that."""


def pin(state: State, train: Train, event: Pin, at: float) -> State:
    yard = state.yard
    if not state.active(train):
        raise Refused("train", f"{shown(train.id)} {'has lapsed' if train.left_out else 'is done'}; nothing is to plan")
    if event.move and event.start:
        require_move(state, train, event.move)
        require_near(state, "start", start := yard.grid.up(event.start))
        field, train = "start", unpromised(train.but(start_pins=train.start_pins | {event.move: start}))
    else:
        area, track = str(event.area), str(event.track)
        areas = dict.fromkeys(leg.area for legs in train.routes(yard) for leg in legs)
        if area not in areas:
            raise Refused("area", f"{shown(area)} is not on the way of {train.id}; {one_of(area, areas)}")
        if yard.area_of.get(track) != area:
            raise Refused("track", f"{shown(track)} is not in {area}; {one_of(track, yard.tracks_for(area, None))}")
        field, train = "track", train.but(track_pins=train.track_pins | {area: track})
    state = put(state, train).but(pinned=tuple(dict.fromkeys((*state.pinned, train.id))))
    if flaw := _flaw(state, state.trains[train.id]):
        raise Refused(field, f"{shown(event.start or event.track)} cannot hold: {flaw}")
    return state


def unpin(state: State, train: Train, event: Unpin, at: float) -> State:
    keys = pins_of(train)
    chosen = [
        key for key in keys if not (event.move or event.area) or key[1:] in (("move", event.move), ("area", event.area))
    ]
    if not chosen:
        field = "move" if event.move else "area" if event.area else "train"
        pinned = f"its pins are on {', '.join(key[2] for key in keys)}" if keys else f"{train.id} has no pins"
        raise Refused(field, f"{shown(event.move or event.area or train.id)} is not pinned; {pinned}")
    for key in chosen:
        state = without(state, key)
    return state


def pins_of(train: Train) -> list[PinKey]:
    return [(train.id, "move", m) for m in train.start_pins] + [(train.id, "area", a) for a in train.track_pins]


def without(state: State, key: PinKey) -> State:
    train, field = state.trains[key[0]], "start_pins" if key[1] == "move" else "track_pins"
    return put(state, train.but(**{field: {k: v for k, v in getattr(train, field).items() if k != key[2]}}))


def dropped(state: State, key: PinKey, why: str) -> State:
    train, (_, kind, name) = state.trains[key[0]], key
    to = state.yard.grid.spoken(train.start_pins[name], state.now) if kind == "move" else train.track_pins[name]
    alert = Alert(kind="pin_dropped", train=train.id, reason=f"the pin of {train.id} {name} to {to} is dropped: {why}")
    return without(state, key).but(notices=(*state.notices, alert))


def drop_broken(state: State) -> State:
    """Drop, with an alert, the pins that later events have made impossible."""
    live = [state.trains[name] for name in state.pinned if name in state.trains]
    state = state.but(pinned=tuple(train.id for train in live if train.pinned))
    for name in state.pinned:
        while state.active(train := state.trains[name]) and (flaw := _flaw(state, train)):
            keys = [key for member in state.turnaround(train) for key in pins_of(member)]
            lesser = (key for key in keys if _flaw(rest := without(state, key), rest.trains[name]) != flaw)
            state = dropped(state, next(lesser, keys[0]), flaw)
    return state


def _flaw(state: State, train: Train) -> str | None:
    """Why the pins of a train, or of its turnaround, cannot all hold."""
    pair = state.turnaround(train)
    end = -NEVER
    for member in pair:
        at = locate(state, member)
        if not member.pinned and member is pair[-1]:
            break
        if member.left_out and not state.active(member):
            return f"{member.id} has lapsed"
        if flaw := _track_flaw(at):
            return flaw
        ready = at.wagons_ready(end) if at.export else -NEVER
        tries = [_soonest_end(at, route, ready) for route in at.usable_routes()]
        if not (ends := [result for result in tries if isinstance(result, int)]):
            return str(tries[0]) if tries else f"{member.id} has no route that it fits and that agrees with the pins"
        end = min(ends)
    return None


def _track_flaw(at: Position) -> str | None:
    train, yard = at.train, at.state.yard
    for area, track in train.track_pins.items():
        if at.standing.get(area) == track:
            continue
        if area in at.standing:
            return f"{train.id} has already entered {at.standing[area]}"
        if yard.area_of.get(track) != area:
            return f"{area} has no track {track}"
        if track not in yard.tracks_for(area, train.row.length_m):
            return f"{track} is too short for {train.id}, which is {train.row.length_m:g} m long"
    return None


def _soonest_end(at: Position, route: int, ready: int) -> int | str:
    """When the last move can end with the pins kept, or why they cannot be."""
    train, state, end = at.train, at.state, -NEVER

    def spoken(slot: int) -> str:
        return state.yard.grid.spoken(slot, state.now) if slot < NEVER else "its handling can end"

    for k, (leg, (first, last)) in enumerate(
        zip(train.routes(state.yard)[route], at.earliest(route, ready), strict=True)
    ):
        start = train.start_pins.get(leg.move, max(first, end))
        if k < len(at.begun) and start != first:
            return f"{train.id} {leg.move} began at {spoken(first)}"
        if start < max(first, end) or start >= NEVER:
            first = max(first, end)
            cause = "that time has passed, and " if start < state.now else ""
            return f"{cause}{train.id} cannot start {leg.move} before {spoken(first)}"
        end = start + (last - first)
    return end
