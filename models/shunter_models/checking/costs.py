"""A train's own costs, worked out from its finished itinerary: a function for each term.

Each has a twin of its name in `scheduling/costs.py`, which prices every possible start instead.
"""

from typing import NamedTuple

from shunter_models.yard.itinerary import Itinerary, lateness, off_window, waits
from shunter_models.yard.position import Position


class Terms(NamedTuple):
    waiting: int = 0
    window: int = 0
    late_departure: int = 0
    disruption: int = 0
    unserved: int = 0
    overuse: int = 0
    route: int = 0
    freeze: int = 0


def terms(at: Position, itinerary: Itinerary | None) -> Terms:
    if itinerary is None:
        return Terms(unserved=unserved(at), freeze=freeze(at, None))
    return Terms(
        waiting=waiting(at, itinerary),
        window=window(at, itinerary),
        late_departure=late_departure(at, itinerary),
        disruption=disruption(at, itinerary),
        overuse=long_wait(at, itinerary),
        route=route(at, itinerary),
        freeze=freeze(at, itinerary),
    )


def waiting(at: Position, itinerary: Itinerary) -> int:
    """Each minute in an area, at that area's cost."""
    areas, legs = at.state.yard.areas, at.legs(itinerary.route)
    total = 0
    for leg, slots in zip(legs, waits(at, itinerary.spans), strict=True):
        total += areas[leg.area].wait_cost * slots
    return at.slot_weight * total


def window(at: Position, itinerary: Itinerary) -> int:
    """Each minute by which the gate lies outside the window."""
    return at.slot_weight * at.state.yard.costs.window * abs(off_window(at.train, itinerary.spans))


def late_departure(at: Position, itinerary: Itinerary) -> int:
    """Each minute by which an import's last move ends after its departure."""
    return at.slot_weight * at.state.yard.costs.late_departure * lateness(at.train, itinerary.spans)


def disruption(at: Position, itinerary: Itinerary) -> int:
    """Each minute by which a start or an end differs from the plan in force, and a change of route."""
    train, costs, legs = at.train, at.state.yard.costs, at.legs(itinerary.route)
    shifted = 0
    for leg, (start, end) in zip(legs, itinerary.spans, strict=True):
        if before := train.spans.get(leg.move):
            shifted += abs(start - before[0]) + abs(end - before[1])
    rerouted = train.route not in (None, itinerary.route)
    strays, gate = train.strays(legs)
    shifted += 2 * strays * abs(gate - (itinerary.spans[-1][1] if train.export else itinerary.spans[0][0]))
    return at.slot_weight * costs.disruption * shifted + train.row.priority * costs.route_change * rerouted


def long_wait(at: Position, itinerary: Itinerary) -> int:
    """Each minute beyond what an area allows, at its cost of overuse, whatever the train's priority."""
    yard = at.state.yard
    if not yard.longest_waits:
        return 0
    stays = zip((leg.area for leg in at.legs(itinerary.route)), waits(at, itinerary.spans), strict=True)
    over = ((area, slots - yard.longest_waits.get(area, slots)) for area, slots in stays)
    return yard.slot_minutes * sum(yard.areas[area].overuse_cost * max(0, slots) for area, slots in over)


def route(at: Position, itinerary: Itinerary) -> int:
    """Each place down its terminal's routes."""
    return at.train.row.priority * at.state.yard.costs.other_route * itinerary.route


def freeze(at: Position, itinerary: Itinerary | None) -> int:
    """Each frozen move that does not keep its start."""
    if not (frozen := at.frozen()):
        return 0
    moves = zip(at.legs(itinerary.route), itinerary.spans, strict=True) if itinerary else ()
    kept = sum(frozen.get(leg.move) == start for leg, (start, _) in moves)
    return at.train.row.priority * at.state.yard.costs.freeze * (len(frozen) - kept)


def unserved(at: Position) -> int:
    return at.train.row.priority * at.state.yard.costs.unserved
