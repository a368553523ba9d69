"""Dispatchers' decisions, and whether a train's own rules let them hold. Whether there is room, a solve says."""

from datetime import date

from shunter_models.learning.samples import unpromised
from shunter_models.messages import Message
from shunter_models.updates.forecasts import Superseded, said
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
from shunter_models.yard.values import unknown

PinKey = tuple[str, str, str]
"""A train; "move", "area" or "unit"; and the name of the move or the area."""
_FIELDS = {"move": "start_pins", "area": "track_pins", "unit": "unit_pins"}


def pin(state: State, train: Train, event: Pin, at: float) -> State:
    if not state.active(train):
        raise Refused("train", Message("pin_on_lapsed" if train.left_out else "pin_on_done", train=train.id))
    is_known = event.move in train.finished or state.yard.progress == "assumed"
    if event.unit and is_known and train.spans.get(str(event.move), (0, NEVER))[1] <= state.now:
        raise Refused("move", Message("pin_on_past_move", train=train.id, move=event.move))
    state = pinned(state, train, event, at)
    if (event.start or event.track) and (flaw := _flaw(state, state.trains[train.id])):
        problem = Message("pin_cannot_hold", to=event.start or event.track, why=flaw)
        raise Refused("start" if event.start else "track", problem)
    return state


def pinned(state: State, train: Train, event: Pin, at: float) -> State:
    """With the pin, whether or not it can hold. Each part gives way to a later pin or unpin."""
    yard, before = state.yard, train
    if event.move:
        require_move(state, train, event.move)
    if event.move and event.start:
        require_near(state, "start", start := yard.grid.up(event.start))
        if _is_latest(train, at, subject := f"pin of move {event.move}", *_unpins("move", event.move)):
            train = unpromised(said(train, subject, at).but(start_pins=train.start_pins | {event.move: start}))
    if event.move and event.unit:
        uses = tuple(name for legs in train.routes(yard) for leg in legs if leg.move == event.move for name in leg.uses)
        resource = resource_of(yard, event.unit, event.resource, uses)
        if _is_latest(train, at, subject := f"pin of unit {event.move}\t{resource}"):
            units = train.unit_pins.get(event.move, {}) | {resource: event.unit}
            if not _is_latest(train, at, *_unpins("move", event.move, event.unit)):
                del units[resource]  # it has still replaced the pin before it
            by_move = train.unit_pins | {event.move: units}
            train = said(train, subject, at).but(unit_pins={move: each for move, each in by_move.items() if each})
    if (area := event.area) and (track := event.track):
        _require_area(state, train, area)
        if yard.area_of.get(track) != area:
            raise unknown("track", track, yard.tracks_for(area, None), Message("not_in_area", area=area))
        if _is_latest(train, at, subject := f"pin of area {area}", *_unpins("area", area)):
            train = said(train, subject, at).but(track_pins=train.track_pins | {area: track})
    if train is before:
        raise Superseded
    return put(state, train).but(pinned=tuple(dict.fromkeys((*state.pinned, train.id))))


def unpin(state: State, train: Train, event: Unpin, at: float) -> State:
    """It frees the pins that were said before it, whichever of the two comes first."""
    if event.move and event.move not in (*train.start_pins, *train.unit_pins):
        require_move(state, train, event.move)
    if event.area and event.area not in train.track_pins:
        _require_area(state, train, event.area)
    units = [unit for name in state.yard.with_units for unit in state.yard.resources[name].units]
    if event.unit and event.unit not in units and nothing_to_unpin(train, event):
        raise unknown("unit", event.unit, units, Message("not_a_unit"))
    named = [f"{kind} {name}" for kind, name in (("move", event.move), ("area", event.area)) if name] or ["all"]
    subjects = [f"unpin of {name}" + f"\t{event.unit}" * bool(event.unit) for name in named]
    train = train.but(said_at=train.said_at | {each: max(at, train.said_at.get(each, at)) for each in subjects})
    return put(state, _unpinned(train, event, at))


def nothing_to_unpin(train: Train, event: Unpin) -> Message | None:
    if _unpinned(train, event, NEVER) != train:
        return None
    pins = dict.fromkeys((*train.start_pins, *train.track_pins, *train.unit_pins)).keys()
    return Message("not_pinned", name=event.unit or event.move or event.area, train=train.id, pins=pins)


def _unpinned(train: Train, event: Unpin, at: float) -> Train:
    def stays(kind: str, name: str, subject: str, unit: str | None = None) -> bool:
        is_named = name == getattr(event, kind) or not (event.move or event.area)
        return not (is_named and event.unit in (None, unit) and _is_latest(train, at, f"pin of {subject}"))

    by_move = {
        move: {name: unit for name, unit in units.items() if stays("move", move, f"unit {move}\t{name}", unit)}
        for move, units in train.unit_pins.items()
    }
    return train.but(
        start_pins={move: start for move, start in train.start_pins.items() if stays("move", move, f"move {move}")},
        track_pins={area: track for area, track in train.track_pins.items() if stays("area", area, f"area {area}")},
        unit_pins={move: units for move, units in by_move.items() if units},
    )


def _unpins(kind: str, name: str, unit: str | None = None) -> list[str]:
    """The subjects in `said_at` of the unpins that would free such a pin."""
    subjects = [f"unpin of {kind} {name}", "unpin of all"]
    return [*subjects, *(f"{subject}\t{unit}" for subject in subjects if unit)]


def _is_latest(train: Train, at: float, *subjects: str) -> bool:
    return all(at >= train.said_at.get(subject, at) for subject in subjects)


def _require_area(state: State, train: Train, area: str) -> None:
    areas = dict.fromkeys(leg.area for legs in train.routes(state.yard) for leg in legs)
    if area not in areas:
        raise unknown("area", area, areas, Message("not_on_its_way", train=train.id))


def pins_of(train: Train) -> list[PinKey]:
    return [(train.id, "move", m) for m in train.start_pins] + [(train.id, "area", a) for a in train.track_pins]


def without(state: State, key: PinKey, unit: str | None = None) -> State:
    """A move's pins to units all go, unless one `unit` is named."""
    train, field = state.trains[key[0]], _FIELDS[key[1]]
    pins = {name: to for name, to in getattr(train, field).items() if name != key[2]}
    if unit and (others := {name: to for name, to in train.unit_pins[key[2]].items() if to != unit}):
        pins[key[2]] = others
    return put(state, train.but(**{field: pins}))


def dropped(state: State, key: PinKey, why: Message, unit: str | None = None) -> State:
    train, (_, kind, name) = state.trains[key[0]], key
    when = _when(state, train.start_pins[name] if kind == "move" else NEVER)
    to = train.track_pins[name] if kind == "area" else unit
    message = Message("pin_dropped", train=train.id, step=name, to=to, why=why, **when)
    alert = Alert(kind="pin_dropped", train=train.id, **message.fields())
    return noted(state, without(state, key, unit), "pin_dropped", [train.id]).but(
        passing_alerts=(*state.passing_alerts, alert)
    )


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


def _flaw(state: State, train: Train) -> Message | None:
    """Why the pins of a train, and of those that it shares wagons with, cannot all hold."""
    imports = [state.trains[id] for id in train.sharers] if train.export else []
    for member in (train, *(other for other in imports if other.pinned and not other.has_moved)):
        if isinstance(end := _pinned_end(locate(state, member)), Message):
            return end
    return None


def _pinned_end(at: Position) -> int | Message:
    """When the train's last move can end with its pins and its exports' kept, or why they cannot be."""
    train, ends = at.train, list[int]()
    for export in at.exports:
        if isinstance(end := _pinned_end(export), Message):
            return end
        ends.append(end)
    if train.left_out and not at.state.active(train):
        return Message("pin_lapsed", train=train.id)
    if flaw := _track_flaw(at):
        return flaw
    tries = [_soonest_end(at, route, at.wagons_ready(max(ends)) if ends else -NEVER) for route in at.usable_routes()]
    if not (ends := [result for result in tries if isinstance(result, int)]):
        return tries[0] if tries else Message("pin_no_route", train=train.id)
    return min(ends)


def _track_flaw(at: Position) -> Message | None:
    train, yard = at.train, at.state.yard
    for area, track in train.track_pins.items():
        if at.standing.get(area) == track:
            continue
        if area in at.standing:
            return Message("pin_track_entered", train=train.id, track=at.standing[area])
        if yard.area_of.get(track) != area:
            return Message("pin_track_gone", area=area, track=track)
        if track not in yard.tracks_for(area, train.row.length_m):
            return Message("pin_track_short", track=track, train=train.id, length_m=train.row.length_m)
    return None


def _soonest_end(at: Position, route: int, ready: int) -> int | Message:
    """When the last move can end with the pins kept, or why they cannot be."""
    train, state, end = at.train, at.state, -NEVER

    for k, (leg, (first, last)) in enumerate(
        zip(train.routes(state.yard)[route], at.earliest(route, ready), strict=True)
    ):
        start = train.start_pins.get(leg.move, max(first, end))
        if k < len(at.begun) and start != first:
            return Message("pin_move_began", train=train.id, move=leg.move, **_when(state, first))
        if start < max(first, end) or start >= NEVER:
            when = _when(state, max(first, end))
            return Message("pin_too_soon", train=train.id, move=leg.move, past=start < state.now, **when)
        end = start + (last - first)
    return end


def _when(state: State, slot: int) -> dict[str, date | None]:
    grid = state.yard.grid
    return {"time": grid.stamp(slot), "today": grid.day(state.now)} if slot < NEVER else {"time": None}
