"""What the engine plans as one: a train, or a turnaround's export and import."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

from shunter_models.grid import NEVER, Span
from shunter_models.handling import handling_end, pauses
from shunter_models.itinerary import Itineraries, Itinerary, in_force
from shunter_models.loads import Hold
from shunter_models.position import Position
from shunter_models.scheduling.alone import FREE, Prices, Sweep, best_starts, sweep
from shunter_models.scheduling.places import Places, Pool
from shunter_models.scheduling.ways import Link, Routes, Use, Way, build_way

REACH_HOURS = (6, 24, 96, 336)  # how far past its last given time a move is looked for: no farther than can pay
Chooser = Callable[[Use | Link, int, int], Pool]


@dataclass(frozen=True, slots=True)
class Path:
    """One plan for a job."""

    routes: Routes
    spans: tuple[Span, ...]
    cost: float
    holds: tuple[Hold, ...]
    waits: dict[tuple[str, str], tuple[Pool, Span]]  # by train and area
    first: int  # no hold begins before this, or ends after `end`
    end: int

    @property
    def busiest(self) -> int:
        """When its longest move starts: its place in a queue."""
        return max(self.spans, key=lambda span: span[1] - span[0], default=(NEVER, NEVER))[0]


class Job:
    def __init__(self, places: Places, trains: tuple[Position, ...]) -> None:
        self.key, self.places, self.trains = trains[0].train.id, places, trains
        self._routes = [r for r in product(*map(_routes, trains)) if r[0] is not None or r[-1] is None]
        lead = trains[0].train
        self.urgency = not trains[0].must_serve, lead.open if lead.export else lead.close  # the least is fitted first
        self._settled, self._reach = _settled(trains), -1
        self.ways: dict[Routes, Way] = {}
        while self.extend() and not any(way.routes[-1] is not None for way in self.ways.values()):
            if all(routes[-1] is None for routes in self._routes):
                break
        self.least = min(swept.least for swept in self.alone)  # its cost if it had the yard to itself

    def extend(self) -> bool:
        """Look farther ahead, unless that is already as far as it goes."""
        if self._reach + 1 == len(REACH_HOURS):
            return False
        self._reach += 1
        last = self._settled + REACH_HOURS[self._reach] * 60 // self.places.yard.slot_minutes
        built = (build_way(self.places, self.trains, routes, last) for routes in self._routes)
        self.ways = {way.routes: way for way in built if way}
        self.alone = [sweep(way, FREE) for way in self.ways.values()]
        served = [swept for swept in self.alone if swept.so_far]
        # Past the given times a later start only costs more, so nothing out of reach costs less than `beyond`.
        edges = (swept.so_far[-1][-1] for swept in served if swept.way.stages[-1].starts[-1] == last)
        self.beyond = float(min(edges, default=math.inf))
        self.first = min((int(use.first[0]) for s in served for use in s.way.stages[0].uses), default=last)
        self.first = min([self.first, *(int(swept.way.stages[0].starts[0]) for swept in served)])
        ends = (int(use.end[-1]) for s in served for stage in s.way.stages for use in stage.uses)
        self.end = max(ends, default=last)
        return True

    def priced(self, prices: Prices, margin: float = 0) -> list[Sweep]:
        """Its ways under prices, looked at far enough to hold every path within `margin` of the cheapest."""
        while True:
            sweeps = (
                self.alone
                if not prices.within(self.first, self.end)
                else [sweep(way, prices) for way in self.ways.values()]
            )
            if min(swept.least for swept in sweeps) + margin < self.beyond or not self.extend():
                return sweeps

    def cheapest(self, prices: Prices, apart: bool = False) -> tuple[Path, float] | None:
        """Its best path within reach, the nearest to the plan in force among equals, and that path's priced cost."""
        best = min((sweep(way, prices, True, apart) for way in self.ways.values()), key=self._preference)
        if best.least == math.inf:
            return None
        return self.path(best.way, best_starts(best), lambda use, a, b: prices.choose(use.pools, a, b)), best.least

    def _preference(self, swept: Sweep) -> tuple[float, bool]:
        return round(swept.least, 6), swept.way.routes != tuple(at.train.route for at in self.trains)

    def kept(self) -> Path | None:
        """The plan in force, if its trains' own rules still allow it."""
        routes: list[int | None] = []
        starts: list[int] = []
        for at in self.trains:
            train, itinerary = at.train, in_force(at.state.yard, at.train)
            if itinerary is None and not train.left_out:
                return None
            routes.append(itinerary.route if itinerary else None)
            if itinerary and at.export:
                if not (starts and (handling := at.handling or itinerary.handling)):
                    return None
                starts.append(handling[0])
            starts += [start for start, _ in (*at.begun, *itinerary.spans[len(at.begun) :])] if itinerary else []
        way = self.ways.get(tuple(routes))
        chosen = indices(way, starts) if way else None
        return None if way is None or chosen is None else self.path(way, chosen, lambda use, a, b: use.pools[0])

    def path(self, way: Way, chosen: Sequence[int], choose: Chooser) -> Path:
        cost, spans, holds, waits = way.constant, list[Span](), list[Hold](), {}
        for k, (stage, i) in enumerate(zip(way.stages, chosen, strict=True)):
            start = stage.starts.item(i)
            held: list[tuple[Use | Link, int, int]] = [(use, use.first.item(i), use.end.item(i)) for use in stage.uses]
            if k:
                link, entry = way.links[k - 1], spans[-1][1]
                held.append((link, entry, start + link.through))
                cost += 0 if link.longest is None else link.penalty * max(0, start - entry - link.longest)
            for use, first, end in held:
                pool = choose(use, first, end)
                holds += [(row, first, end) for row in pool.rows]
                if use.wait:
                    waits[use.wait] = pool, (first, end)
            cost += stage.cost.item(i)
            spans.append((start, stage.ends.item(i)))
        first, end = min((h[1] for h in holds), default=NEVER), max((h[2] for h in holds), default=-NEVER)
        return Path(way.routes, tuple(spans), cost, tuple(holds), waits, first, end)

    def itineraries(self, path: Path, track: Callable[[str, str], str | None]) -> Itineraries:
        result: Itineraries = {}
        spans = path.spans
        for at, route in zip(self.trains, path.routes, strict=True):
            train, handling = at.train, None
            if route is None:
                result[train.id] = None
                continue
            if at.export:
                handling, spans = spans[0], spans[1:]
                if not pauses(at.state, train):  # with nothing to wait for, it starts when the wagons are there
                    arrived = path.spans[-len(spans) - 2][1]
                    handling = arrived, handling_end(at.state, train, arrived)
            legs = train.routes(at.state.yard)[route]
            tracks = tuple(track(train.id, leg.area) for leg in legs)
            result[train.id], spans = Itinerary(route, spans[: len(legs)], tracks, handling), spans[len(legs) :]
        return result


def indices(way: Way, starts: Sequence[int]) -> list[int] | None:
    """Where these starts lie in the way's stages; None unless they are a path along it."""
    chosen, ready = [], -NEVER
    for stage, start in zip(way.stages, starts, strict=True):
        i = int(stage.starts.searchsorted(start))
        if i == len(stage.starts) or stage.starts[i] != start or start < ready:
            return None
        chosen.append(i)
        ready = stage.ends[i]
    return chosen


def _routes(at: Position) -> list[int | None]:
    """A train is sent only where it fits, unless it is in the yard and fits nowhere."""
    if at.train.left_out and not at.state.active(at.train):
        return [None]
    routes = at.open_routes()
    fitting: list[int | None] = [route for route in routes if not at.too_long_for(route)]
    return (fitting or [*routes]) if at.must_serve else [*fitting, None]


def _settled(trains: tuple[Position, ...]) -> int:
    """A slot by which the job could be over, having started after every time that its costs refer to."""
    state = trains[0].state
    times = [state.now]
    for at in trains:
        train = at.train
        times += [math.ceil(at.time), train.close, *train.start_pins.values(), *(end for _, end in at.begun)]
        times += [start for start, _ in train.spans.values()] + [*(train.handling or ())]
    slot = max(times)
    for at in trains:
        if at.export and (ready := handling_end(state, at.train, slot)) < NEVER:
            slot = ready
        slot += max(sum(at.train.length(state.yard, leg) for leg in legs) for legs in at.train.routes(state.yard))
    return slot
