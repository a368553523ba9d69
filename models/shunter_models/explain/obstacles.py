"""What is in a train's way, as data: for the reasons of a plan, for advice, and for the journal's causes."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from shunter_models.checking.checker import Checker, Entry, Stay
from shunter_models.checking.fleets import FleetCheck, Work
from shunter_models.checking.units import turns
from shunter_models.checking.usage import Place, Usage
from shunter_models.yard.capacity import capacity, on_duty
from shunter_models.yard.grid import Span
from shunter_models.yard.itinerary import Itinerary
from shunter_models.yard.layout import Leg
from shunter_models.yard.profile import Hold
from shunter_models.yard.state import State
from shunter_models.yard.train import Train


class Obstacle(NamedTuple):
    """`taken` means that the place has all that it usually has. Any other kind says why it has less, or none."""

    kind: Literal["taken", "off_shift", "outage", "closed", "too_short", "gone", "elsewhere", "on_break", "no_crew"]
    place: Place  # a resource, an area or a terminal; or one track, or one unit
    slot: int  # the first in which it is in the way
    trains: tuple[str, ...] = ()  # those that hold what there is, or whose wagons close the track
    capacity: int = 0  # what there is in that slot
    units: tuple[str, ...] = ()  # of a resource, those that are out of service
    move: str | None = None  # that a unit is taken for
    origin: str | None = None  # where a unit that is elsewhere comes from


def holders(entries: Mapping[str, Entry], rows: list[int], span: Span) -> list[str]:
    near = [e for e in entries.values() if e.first < span[1] and span[0] < e.end]
    return sorted(e.train.id for e in near if any(r in rows and a < span[1] and span[0] < b for r, a, b in e.holds))


def in_the_way(usage: Usage, entries: Mapping[str, Entry], id: str, holds: list[Hold]) -> Iterator[Obstacle]:
    """If the train held these in place of what it does. Resources come before tracks, and each sort in order of time.

    A hold gives the first slot with no room, and the first with no capacity at all.
    """
    found, own = set(), entries[id].holds if id in entries else []
    for row, a, b in holds:
        first, held, limit = usage.profile.between(a, b)
        room = limit[row] - held[row]
        for sign, its in ((1, own), (-1, holds)):
            for other, c, d in its:
                if other == row and first < d:
                    room[max(0, c - first) : d - first] += sign
        if len(room) and room.min() < 0:
            for k in (int(marks.argmax()) for marks in (room < 0, limit[row] <= 0) if marks.any()):
                found.add((usage.places[row].sort != "resource", first + k, row, int(limit[row, k])))
    for _, slot, row, left in sorted(found):
        others = tuple(other for other in holders(entries, [row], (slot, slot + 1)) if other != id) if left else ()
        yield _obstacle(usage.state, usage.places[row], slot, left, others)


def _obstacle(state: State, place: Place, slot: int, left: int, trains: tuple[str, ...] = ()) -> Obstacle:
    """At a place with no room. An outage or a closure is to blame only if there would be room without it."""
    taken = Obstacle("taken", place, slot, trains, left)
    if place.sort == "resource":
        outages = [o for o in state.overrides if o.resource == place.name and o.span[0] <= slot < o.span[1]]
        usual = capacity(state.yard, (), place.name, slot, slot + 1)[0] if outages else left
        if usual > max(left, len(trains)):
            return taken._replace(kind="outage", units=tuple(dict.fromkeys(o.unit for o in outages if o.unit)))
        return taken if left else taken._replace(kind="off_shift")
    usual = len(state.yard.tracks_for(place.name, place.length_m)) if place.sort == "area" else left
    if usual > max(left, len(trains)):
        return taken._replace(kind="closed")
    return taken if left else taken._replace(kind="too_short")


def of_handling(state: State, uses: tuple[str, ...], slot: int) -> Obstacle | None:
    """Why handling pauses in a slot."""
    idle = (name for name in uses if not capacity(state.yard, state.overrides, name, slot, slot + 1)[0])
    return next((_obstacle(state, Place("resource", name), slot, 0) for name in idle), None)


def of_track(checker: Checker, train: Train, track: str, stay: Stay) -> Iterator[Obstacle]:
    """Each thing that keeps a train from spending what is left of a stay on that track."""
    state, place = checker.usage.state, Place("track", track)
    first = max(stay.first, state.now)
    if track not in state.yard.tracks_for(stay.area, train.row.length_m):
        yield Obstacle("too_short" if track in state.yard.area_of else "gone", place, first)
    if others := checker.sharing(train.id, track, stay):
        yield Obstacle("taken", place, max(first, min(s.first for s in others.values())), tuple(sorted(others)), 1)
    if closures := [c for c in state.closures if c.track == track and c.span[0] < stay.end and first < c.span[1]]:
        wagons = tuple(c.train for c in closures if c.train)
        yield Obstacle("closed", place, max(first, min(c.span[0] for c in closures)), wagons)


def of_unit(state: State, others: Mapping[str, Itinerary | None], name: str, unit: str, span: Span) -> Obstacle | None:
    """What keeps a unit of the resource `name` from doing a move in this span, beside these trains' moves."""
    yard, place, first = state.yard, Place("unit", unit), max(span[0], state.now)
    if unit not in (units := yard.resources[name].units):
        return Obstacle("gone", place, first)
    duty = on_duty(yard, state.overrides, name, first, span[1])[units.index(unit)]
    if not duty.all():
        slot = first + int(duty.argmin())
        is_out = any((o.resource, o.unit) == (name, unit) and o.span[0] <= slot < o.span[1] for o in state.overrides)
        return Obstacle("outage" if is_out else "off_shift", place, slot)
    end = yard.released(name, span[1])
    for turn in turns(state, others):
        if (turn.resource, turn.unit) == (name, unit) and turn.first < end and first < turn.free:
            return Obstacle("taken", place, max(first, turn.first), (turn.train,), 1, move=turn.move)
    return None


def of_fleets(checker: Checker, id: str, leg: Leg, span: Span) -> Obstacle | None:
    """What keeps every unit of a fleet from a move in this span, as it is for the unit that the plan gives it."""
    for check in (checker.fleets[name] for name in leg.uses if name in checker.fleets):
        found = {unit: of_fleet_unit(check, id, leg, span, unit) for unit in check.fleet.units}
        if all(found.values()):
            own = (
                each.unit
                for each in (checker.entries[id].work if id in checker.entries else ())
                if (each.move, each.resource) == (leg.move, check.fleet.name)
            )
            return found[next(own, None) or check.fleet.units[0]]
    return None


def of_fleet_unit(check: FleetCheck, id: str, leg: Leg, span: Span, unit: str) -> Obstacle | None:
    """With its other trains' moves and its breaks as they are, and any light runs between them."""
    state, fleet, place, (start, end) = check.state, check.fleet, Place("unit", unit), span
    if found := of_unit(state, {}, fleet.name, unit, span):
        return found
    if any(crew is None for crew, _ in check.duty.turns(unit, *(max(slot, check.duty.first) for slot in span))):
        return Obstacle("no_crew", place, start)
    where, free = check.whereabouts.spots[unit]
    running = (each for each in check.moves if each.unit == unit and (each.train, each.move) in check.whereabouts.units)
    rests = (
        Work(b.start, b.end, b.end, b.resource, unit, None, None) for b in check.whereabouts.breaks if b.unit == unit
    )
    work = [each for each in (*running, *rests) if each.free == free]
    work += [each for each in check.diagrams[unit] if each.origin is None or (each.move and each.train != id)]
    comes_from = next((run.origin for run in check.whereabouts.light_runs if (run.unit, run.end) == (unit, free)), None)
    for each in work:
        there = fleet.slots[fleet.place(leg.destination)][each.origin] if each.origin is not None else 0
        if start < each.free and each.start < state.yard.released(fleet.name, end) + there:
            trains = (each.train,) if each.train else ()
            return Obstacle("taken" if trains else "on_break", place, max(start, each.start), trains, 1, move=each.move)
        if each.free <= start:
            where, free, comes_from = where if each.destination is None else each.destination, each.free, None
    light = fleet.slots[where][fleet.place(leg.origin)]
    if max(free, state.now) + light > start:
        return Obstacle(
            "elsewhere", place, start, origin=fleet.places[where] if light else comes_from or fleet.places[where]
        )
    return None
