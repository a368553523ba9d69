"""What the engine plans as one: a train, or a turnaround's export and import."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

from shunter_models.grid import NEVER, Span
from shunter_models.handling import handling_end, pauses
from shunter_models.itinerary import Itineraries, Itinerary
from shunter_models.loads import Hold
from shunter_models.position import Position
from shunter_models.scheduling.alone import Prices, Sweep, best_starts, sweep
from shunter_models.scheduling.path import Path, is_plainly_best, kept_path
from shunter_models.scheduling.places import Places, Pool
from shunter_models.scheduling.reach import Reach
from shunter_models.scheduling.ways import Link, Use, Way

Chooser = Callable[[Use | Link, int, int], Pool]


class Job:
    def __init__(self, places: Places, trains: tuple[Position, ...]) -> None:
        lead = trains[0].train
        self.key, self.places, self.trains = lead.id, places, trains
        self.urgency = not trains[0].must_serve, lead.open if lead.export else lead.close  # the least is fitted first
        self.kept = kept_path(places, trains)

    @cached_property
    def least(self) -> float:
        """Its cost if it had the yard to itself."""
        if self.kept and self.is_plainly_best:
            return self.kept.cost
        return min(swept.least for swept in self.reach.alone)

    @property
    def is_plainly_best(self) -> bool:
        return self.kept is not None and is_plainly_best(self.trains, self.kept)

    @cached_property
    def reach(self) -> Reach:
        """Worked out only for jobs that may have to move."""
        return Reach(self.places, self.trains)

    def priced(self, prices: Prices, margin: float = 0) -> list[Sweep]:
        """Its ways under prices, looked at far enough to hold every path within `margin` of the cheapest."""
        while True:
            sweeps = (
                self.reach.alone
                if not prices.within(self.reach.first, self.reach.end)
                else [sweep(way, prices) for way in self.reach.ways.values()]
            )
            if min(swept.least for swept in sweeps) + margin < self.reach.beyond or not self.reach.extend():
                return sweeps

    def cheapest(self, prices: Prices, apart: bool = False) -> tuple[Path, float] | None:
        """Its best path within reach, the nearest to the plan in force among equals, and that path's priced cost."""
        best = min((sweep(way, prices, True, apart) for way in self.reach.ways.values()), key=self._preference)
        if best.least == math.inf:
            return None
        return self.path(best.way, best_starts(best), lambda use, a, b: prices.choose(use.pools, a, b)), best.least

    def _preference(self, swept: Sweep) -> tuple[float, bool]:
        return round(swept.least, 6), swept.way.routes != tuple(at.train.route for at in self.trains)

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
        return Path(way.routes, tuple(spans), waits, cost, holds)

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
