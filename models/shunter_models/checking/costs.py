"""A train's own costs, worked out from its finished itinerary: a function for each term.

Each has a twin of its name in `scheduling/costs.py`, which prices every possible start instead.
"""

from itertools import pairwise
from typing import NamedTuple

from shunter_models.yard.capacity import on_duty
from shunter_models.yard.itinerary import Itinerary, lateness, off_window, waits
from shunter_models.yard.outlook import FORWARD_MINUTES, RELEASE_MINUTES, RISK_GRAIN, SURE, TOKEN_MINUTES
from shunter_models.yard.position import Position


class Terms(NamedTuple):
    waiting: int = 0
    window: int = 0
    late_departure: int = 0
    disruption: int = 0
    unserved: int = 0
    overuse: int = 0
    route: int = 0
    risk: int = 0
    freeze: int = 0
    reliefs: int = 0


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
        risk=risk(at, itinerary),
        freeze=freeze(at, itinerary),
        reliefs=reliefs(at, itinerary),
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
    total = 0
    for leg, span in zip(legs, itinerary.spans, strict=True):
        if (before := train.spans.get(leg.move, span)) != span:
            total += _shift(at, leg.move, span[0] - before[0]) + _shift(at, leg.move, span[1] - before[1])
    strays, gate = train.strays(legs)
    if strays:
        now_at = itinerary.spans[-1][1] if train.export else itinerary.spans[0][0]
        total += 2 * strays * _shift(at, next(iter(train.spans)), now_at - gate)
    is_free = at.state.improving and not any(map(at.is_near, train.spans))
    return total + train.row.priority * costs.route_change * (
        train.route not in (None, itinerary.route) and not is_free
    )


def _shift(at: Position, move: str, slots: int) -> int:
    """A robust yard counts disruption by how near a move is, and lets a move come forward for a fixed cost."""
    yard = at.state.yard
    if at.state.improving and not at.is_near(move):
        return 0
    full = at.slot_weight * yard.costs.disruption * abs(slots)
    if not at.train.reconsidered:
        return full
    unit = at.train.row.priority * yard.costs.disruption
    if not at.is_near(move):
        return min(full, unit * TOKEN_MINUTES)
    forward = RELEASE_MINUTES if at.train.export and at.train.time_reported else FORWARD_MINUTES
    return min(full, unit * forward) if slots < 0 else full


def risk(at: Position, itinerary: Itinerary) -> int:
    """What overruns and slips are expected to add to `window` and `late_departure`."""
    train, costs, spans = at.train, at.state.yard.costs, itinerary.spans
    if not (train.outlook and train.outlook.gate):
        return 0

    def beyond(margin: int, chances: tuple[int, ...], cost: int) -> int:
        return sum(
            round(at.slot_weight * cost * chance / SURE / RISK_GRAIN) * RISK_GRAIN
            for chance in chances[max(0, margin) :]
        )

    gate, offsets = spans[-1][1] if train.export else spans[0][0], train.outlook.gate[itinerary.route]
    total = beyond(train.close - gate, offsets.later, costs.window)
    total += beyond(gate - train.open, offsets.sooner, costs.window)
    if not train.export:
        total += beyond(train.due - spans[-1][1], train.outlook.ready[itinerary.route].later, costs.late_departure)
    return total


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


def reliefs(at: Position, itinerary: Itinerary) -> int:
    """Each change of shift during a move, of crews that ride."""
    yard, count = at.state.yard, 0
    for fleet in yard.with_reliefs:
        for leg, (start, end) in zip(at.legs(itinerary.route), itinerary.spans, strict=True):
            if fleet.name in leg.uses:
                rostered = on_duty(yard, (), fleet.crews, start, end).T
                count += sum(bool((before & ~after).any()) for before, after in pairwise(rostered))
    return yard.costs.relief * count


def freeze(at: Position, itinerary: Itinerary | None) -> int:
    """Each frozen move that does not keep its start."""
    if not (frozen := at.frozen()):
        return 0
    moves = zip(at.legs(itinerary.route), itinerary.spans, strict=True) if itinerary else ()
    kept = sum(frozen.get(leg.move) == start for leg, (start, _) in moves)
    return at.train.row.priority * at.state.yard.costs.freeze * (len(frozen) - kept)


def unserved(at: Position) -> int:
    return at.train.row.priority * at.state.yard.costs.unserved
