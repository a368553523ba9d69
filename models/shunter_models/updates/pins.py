"""Dispatchers' decisions, and whether a train's own rules let them hold. Whether there is room, a solve says."""

from shunter_models.learning.samples import unpromised
from shunter_models.updates.outages import resource_of
from shunter_models.updates.recording import noted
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
"""A train; "move", "area" or "unit"; and the name of the move or the area."""
_FIELDS = {"move": "start_pins", "area": "track_pins", "unit": "unit_pins"}


def pin(state: State, train: Train, event: Pin, at: float) -> State:
    if not state.active(train):
        raise Refused("train", f"{shown(train.id)} {'has lapsed' if train.left_out else 'is done'}; nothing is to plan")
    is_known = event.move in train.finished or state.yard.progress == "assumed"
    if event.unit and is_known and train.spans.get(str(event.move), (0, NEVER))[1] <= state.now:
        raise Refused("move", f"{train.id} {event.move} is over; only a move that is to come or running takes a unit")
    state = pinned(state, train, event, at)
    if (event.start or event.track) and (flaw := _flaw(state, state.trains[train.id])):
        raise Refused("start" if event.start else "track", f"{shown(event.start or event.track)} cannot hold: {flaw}")
    return state


def pinned(state: State, train: Train, event: Pin, at: float) -> State:
    """With the pin, whether or not it can hold."""
    yard = state.yard
    if event.move:
        require_move(state, train, event.move)
    if event.move and event.start:
        require_near(state, "start", start := yard.grid.up(event.start))
        train = unpromised(train.but(start_pins=train.start_pins | {event.move: start}))
    if event.move and event.unit:
        uses = tuple(name for legs in train.routes(yard) for leg in legs if leg.move == event.move for name in leg.uses)
        chosen = {resource_of(yard, event.unit, event.resource, uses): event.unit}
        train = train.but(unit_pins=train.unit_pins | {event.move: train.unit_pins.get(event.move, {}) | chosen})
    if (area := event.area) and (track := event.track):
        areas = dict.fromkeys(leg.area for legs in train.routes(yard) for leg in legs)
        if area not in areas:
            raise Refused("area", f"{shown(area)} is not on the way of {train.id}; {one_of(area, areas)}")
        if yard.area_of.get(track) != area:
            raise Refused("track", f"{shown(track)} is not in {area}; {one_of(track, yard.tracks_for(area, None))}")
        train = train.but(track_pins=train.track_pins | {area: track})
    return put(state, train).but(pinned=tuple(dict.fromkeys((*state.pinned, train.id))))


def unpin(state: State, train: Train, event: Unpin, at: float) -> State:
    keys = pins_of(train) + [(train.id, "unit", move) for move in train.unit_pins]
    named = ("move", event.move), ("unit", event.move), ("area", event.area)
    chosen = [key for key in keys if not (event.move or event.area) or key[1:] in named]
    if event.unit:
        chosen = [key for key in chosen if key[1] == "unit" and event.unit in train.unit_pins[key[2]].values()]
    if not chosen:
        field = "unit" if event.unit else "move" if event.move else "area" if event.area else "train"
        names = ", ".join(dict.fromkeys(key[2] for key in keys))
        known = f"its pins are on {names}" if keys else f"{train.id} has no pins"
        raise Refused(field, f"{shown(event.unit or event.move or event.area or train.id)} is not pinned; {known}")
    for key in chosen:
        state = without(state, key, event.unit)
    return state


def pins_of(train: Train) -> list[PinKey]:
    return [(train.id, "move", m) for m in train.start_pins] + [(train.id, "area", a) for a in train.track_pins]


def without(state: State, key: PinKey, unit: str | None = None) -> State:
    """A move's pins to units all go, unless one `unit` is named."""
    train, field = state.trains[key[0]], _FIELDS[key[1]]
    pins = {name: to for name, to in getattr(train, field).items() if name != key[2]}
    if unit and (others := {name: to for name, to in train.unit_pins[key[2]].items() if to != unit}):
        pins[key[2]] = others
    return put(state, train.but(**{field: pins}))


def dropped(state: State, key: PinKey, why: str, unit: str | None = None) -> State:
    train, (_, kind, name) = state.trains[key[0]], key
    to = unit or (
        state.yard.grid.spoken(train.start_pins[name], state.now) if kind == "move" else train.track_pins[name]
    )
    alert = Alert(kind="pin_dropped", train=train.id, reason=f"the pin of {train.id} {name} to {to} is dropped: {why}")
    return noted(state, without(state, key, unit), "pin_dropped", [train.id]).but(notices=(*state.notices, alert))


def drop_broken(state: State) -> State:
    """Drop, with an alert, the pins that later events have made impossible."""
    live = [state.trains[name] for name in state.pinned if name in state.trains]
    state = state.but(pinned=tuple(train.id for train in live if train.pinned))
    for name in state.pinned:
        while state.active(train := state.trains[name]) and (flaw := _flaw(state, train)):
            keys = [key for id in (name, *train.sharers) for key in pins_of(state.trains[id])]
            lesser = (key for key in keys if _flaw(rest := without(state, key), rest.trains[name]) != flaw)
            state = dropped(state, next(lesser, keys[0]), flaw)
    return state


def _flaw(state: State, train: Train) -> str | None:
    """Why the pins of a train, and of those that it shares wagons with, cannot all hold."""
    imports = [state.trains[id] for id in train.sharers] if train.export else []
    for member in (train, *(other for other in imports if other.pinned and not other.has_moved)):
        if isinstance(end := _pinned_end(locate(state, member)), str):
            return end
    return None


def _pinned_end(at: Position) -> int | str:
    """When the train's last move can end with its pins and its exports' kept, or why they cannot be."""
    train, ends = at.train, list[int]()
    for export in at.exports:
        if isinstance(end := _pinned_end(export), str):
            return end
        ends.append(end)
    if train.left_out and not at.state.active(train):
        return f"{train.id} has lapsed"
    if flaw := _track_flaw(at):
        return flaw
    tries = [_soonest_end(at, route, at.wagons_ready(max(ends)) if ends else -NEVER) for route in at.usable_routes()]
    if not (ends := [result for result in tries if isinstance(result, int)]):
        return tries[0] if tries else f"{train.id} has no route that it fits and that agrees with the pins"
    return min(ends)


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
