"""One plan for a job, and the plan in force as such."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from shunter_models.checking.costs import terms
from shunter_models.checking.rules import breaches
from shunter_models.scheduling import links
from shunter_models.scheduling.places import Places, Pool
from shunter_models.scheduling.stages import Haul, Routes, hauls_of
from shunter_models.yard.grid import NEVER, Span
from shunter_models.yard.handling import handling_end, pauses, working
from shunter_models.yard.itinerary import Itinerary, in_force, stays
from shunter_models.yard.position import Position
from shunter_models.yard.profile import Hold


@dataclass(slots=True)
class Placement:
    routes: Routes
    spans: tuple[Span, ...]  # of its stages: the moves, and the handling between an export's and an import's
    waits: dict[tuple[str, str], tuple[Pool, Span]]  # by train and area
    cost: float = field(compare=False)
    holds: list[Hold] = field(compare=False)
    hauls: Sequence[Haul] = field(default=(), compare=False)
    first: int = field(init=False, compare=False)  # no hold begins before this, or ends after `end`
    end: int = field(init=False, compare=False)

    def __post_init__(self) -> None:
        _, firsts, ends = zip((0, NEVER, -NEVER), *self.holds, strict=True)
        self.first, self.end = min(firsts), max(ends)

    @property
    def busiest(self) -> int:
        """When its longest move starts: its place in a queue."""
        return max(self.spans, key=lambda span: span[1] - span[0], default=(NEVER, NEVER))[0]


def kept_placement(places: Places, job: tuple[Position, ...]) -> Placement | None:
    """The starts in force with today's durations, if the trains' own rules still allow them."""
    routes, spans, waits, holds, cost = list[int | None](), list[Span](), {}, list[Hold](), 0
    of_export, hauls = None, list[Haul]()
    for at in job:
        train, yard, itinerary = at.train, at.state.yard, _kept(at)
        if (itinerary is None and not train.left_out) or any(breaches(at, itinerary, of_export)):
            return None
        routes.append(itinerary.route if itinerary else None)
        cost += sum(terms(at, itinerary)) if itinerary or at.state.active(train) else 0
        if train.links:
            if itinerary and not _can_wait(at, itinerary):
                return None
            holds += (linked := links.holds(places, at, itinerary))
            spans += [(linked[0][1],) * 2] if linked and not itinerary else []
        if itinerary is None:
            continue
        if at.exports and itinerary.handling:
            spans.append(itinerary.handling)
            holds += [(row, *itinerary.handling) for row in places.gear(train.row.terminal)]
        if of_export and itinerary.handling:
            berth = of_export.spans[-1][1], itinerary.spans[0][0] + 1
            holds += [(row, *berth) for row in places.terminal[train.row.terminal].rows]
        legs, of_export = train.routes(yard)[itinerary.route], itinerary
        for leg, (start, end), stay in zip(legs, itinerary.spans, stays(at, itinerary.spans), strict=True):
            pool = places.choices(at, leg.area)[0]
            waits[train.id, leg.area] = pool, stay
            holds += [(row, *stay) for row in pool.rows]
            holds += [(row, start, yard.released(name, end)) for name in leg.uses for row in places.resource[name]]
            spans.append((start, end))
            hauls += hauls_of(at, leg, (start, end)) if yard.fleets else ()
    return Placement(tuple(routes), tuple(spans), waits, cost, holds, hauls)


def _can_wait(at: Position, itinerary: Itinerary) -> bool:
    """Whether the exports that it is linked to could be there in time."""
    if any(not e.usable_routes() or (e.train.left_out and not at.state.active(e.train)) for e in at.linked):
        return False
    return not at.linked or (itinerary.handling is not None and links.wagons_in(at) <= itinerary.handling[0])


def _kept(at: Position) -> Itinerary | None:
    train, state = at.train, at.state
    if (planned := in_force(state.yard, train)) is None:
        return None
    legs = train.routes(state.yard)[planned.route]
    spans = [
        (start, start + train.length(state.yard, leg)) for (start, _), leg in zip(planned.spans, legs, strict=True)
    ]
    handling = at.handling
    if at.exports and not handling and planned.handling:
        start = planned.handling[0] if pauses(state, train) else max(planned.handling[0], links.wagons_in(at))
        if not pauses(state, train) or working(state, train.row.terminal, start, start + 1)[0]:
            handling = start, handling_end(state, train, start)
    return Itinerary(planned.route, (*at.begun, *spans[len(at.begun) :]), (), handling)


def is_plainly_best(job: tuple[Position, ...], placement: Placement) -> bool:
    """Whether a lone train on its only route can be seen to have its best placement, as most have after most events.

    Unless the yard is robust, its cost is a sum of one convex term for each start, so it has if no move gains by
    shifting one slot.
    """
    (at, *others), yard = job, job[0].state.yard
    routes = at.train.routes(yard)
    if others or at.train.links or yard.robust or yard.fleets or len(routes) > 1 or placement.routes != (0,):
        return False
    if any(yard.areas[leg.area].max_wait_minutes is not None for leg in routes[0]):
        return False
    if placement.cost > yard.costs.unserved * at.train.row.priority and not at.must_serve:
        return False
    if not placement.cost or len(at.begun) == len(placement.spans):
        return True
    for k, ((start, end), (soonest, _)) in enumerate(zip(placement.spans, at.earliest(0), strict=True)):
        for by in () if k < len(at.begun) else (1, -1) if start > soonest else (1,):
            spans = *placement.spans[:k], (start + by, end + by), *placement.spans[k + 1 :]
            shifted = terms(at, Itinerary(0, spans, ()))
            if sum(shifted) - shifted.freeze < placement.cost:
                return False
    return True
