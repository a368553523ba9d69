"""One train's part of a plan: when it moves, where it waits, and what that costs."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from shunter_models.grid import Span
from shunter_models.position import Position
from shunter_models.train import Train
from shunter_models.yard import Leg, Yard


@dataclass(frozen=True, slots=True)
class Itinerary:
    route: int
    spans: tuple[Span, ...]
    tracks: tuple[str | None, ...]  # one for the area of each move
    handling: Span | None = None


Itineraries = dict[str, Itinerary | None]
"""By train; None leaves it unserved."""


class Terms(NamedTuple):
    """A train's own costs. Its `overuse` is for waits longer than an area allows."""

    waiting: int = 0
    window: int = 0
    late_departure: int = 0
    disruption: int = 0
    unserved: int = 0
    overuse: int = 0
    route: int = 0
    freeze: int = 0


def in_force(yard: Yard, train: Train) -> Itinerary | None:
    if train.route is None:
        return None
    legs = train.routes(yard)[train.route]
    if any(leg.move not in train.spans for leg in legs):
        return None
    spans = tuple(train.spans[leg.move] for leg in legs)
    return Itinerary(train.route, spans, tuple(train.tracks.get(leg.area) for leg in legs), train.handling)


def standing_plan(at: Position) -> Itinerary | None:
    """As `in_force`; but no plan follows a train that is done, so that one has its moves as they are now known."""
    kept = in_force(at.state.yard, at.train)
    return replace(kept, spans=at.begun, handling=at.handling) if kept and not at.state.active(at.train) else kept


def stays(at: Position, spans: tuple[Span, ...]) -> list[Span]:
    """The slots in which it holds a track, for the area of each move: through the one in which it leaves."""
    time = math.floor(at.time)
    if at.train.export:
        return [(entry, start + 1) for entry, (start, _) in zip([time, *(e for _, e in spans)], spans, strict=False)]
    exits = [*(start for start, _ in spans[1:]), max(spans[-1][1], time)]
    return [(end, leaves + 1) for (_, end), leaves in zip(spans, exits, strict=True)]


def waits(at: Position, spans: tuple[Span, ...]) -> list[int]:
    """How many slots it waits in the area of each move."""
    lengths = [end - 1 - first for first, end in stays(at, spans)]
    if at.train.export:
        lengths[0] -= math.ceil(at.time) - math.floor(at.time)
    return lengths


def off_window(train: Train, spans: tuple[Span, ...]) -> int:
    """By how many slots it passes the terminal's gate late; negative if early."""
    gate = spans[-1][1] if train.export else spans[0][0]
    return max(0, gate - train.close) + min(0, gate - train.open)


def lateness(train: Train, spans: tuple[Span, ...]) -> int:
    return 0 if train.export else max(0, spans[-1][1] - train.due)


def terms(at: Position, itinerary: Itinerary | None) -> Terms:
    train, yard = at.train, at.state.yard
    costs, weight = yard.costs, train.row.priority
    if itinerary is None:
        return Terms(unserved=weight * costs.unserved, freeze=weight * costs.freeze * len(at.frozen()))
    legs: tuple[Leg, ...] = train.routes(yard)[itinerary.route]
    waiting = overlong = shifted = 0
    for leg, (start, end), slots in zip(legs, itinerary.spans, waits(at, itinerary.spans), strict=True):
        area = yard.areas[leg.area]
        waiting += area.wait_cost * slots
        if (longest := yard.longest_wait(leg.area)) is not None:
            overlong += area.overuse_cost * max(0, slots - longest)
        if before := train.spans.get(leg.move):
            shifted += abs(start - before[0]) + abs(end - before[1])
    strays, gate = train.strays(legs)
    shifted += 2 * strays * abs(gate - (itinerary.spans[-1][1] if train.export else itinerary.spans[0][0]))
    starts = {leg.move: start for leg, (start, _) in zip(legs, itinerary.spans, strict=True)}
    rerouted = train.route not in (None, itinerary.route)
    slot = weight * yard.slot_minutes
    return Terms(
        waiting=slot * waiting,
        window=slot * costs.window * abs(off_window(train, itinerary.spans)),
        late_departure=slot * costs.late_departure * lateness(train, itinerary.spans),
        disruption=slot * costs.disruption * shifted + weight * costs.route_change * rerouted,
        overuse=yard.slot_minutes * overlong,
        route=weight * costs.other_route * itinerary.route,
        freeze=weight * costs.freeze * sum(starts.get(move) != start for move, start in at.frozen().items()),
    )
