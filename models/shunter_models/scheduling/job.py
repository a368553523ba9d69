"""What the engine plans as one: a train, or a turnaround's export and import."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

from shunter_models.scheduling.horizon import Horizon
from shunter_models.scheduling.placement import Placement, is_plainly_best, kept_placement
from shunter_models.scheduling.places import Places, Pool
from shunter_models.scheduling.pricing import Labels, Prices, best_starts, label
from shunter_models.scheduling.stages import Demand, Dwell, Haul, Mode
from shunter_models.yard.grid import NEVER, Span
from shunter_models.yard.handling import handling_end, pauses
from shunter_models.yard.itinerary import Itineraries, Itinerary
from shunter_models.yard.position import Position
from shunter_models.yard.profile import Hold

Chooser = Callable[[Demand | Dwell, int, int], Pool]


class Job:
    def __init__(self, places: Places, trains: tuple[Position, ...]) -> None:
        lead = trains[0].train
        self.key, self.places, self.trains = lead.id, places, trains
        self.urgency = not trains[0].must_serve, lead.open if lead.export else lead.close  # the least is fitted first
        self.kept = kept_placement(places, trains)

    @cached_property
    def least(self) -> float:
        """Its cost if it had the yard to itself."""
        if self.kept and self.is_plainly_best:
            return self.kept.cost
        return self.horizon.alone[0].least

    @property
    def is_plainly_best(self) -> bool:
        return self.kept is not None and is_plainly_best(self.trains, self.kept)

    @cached_property
    def horizon(self) -> Horizon:
        """Worked out only for jobs that may have to move."""
        return Horizon(self.places, self.trains)

    def cheapest(self, prices: Prices, apart: bool = False) -> tuple[Placement, float] | None:
        """Its best placement within the horizon, the nearest to the plan in force among equals, and its priced cost."""
        labelled, rebate = list[Labels](), prices.rebate(self.horizon.modes.values())
        for alone in self.horizon.alone:  # prices add, but for a rebate, so the dearer modes seldom need a look
            if all(alone.least - rebate <= labels.least for labels in labelled):
                labelled.append(label(alone.mode, prices, True, apart))
        best = min(labelled, key=self._preference)
        if best.least == math.inf:
            return None
        return placed(best.mode, best_starts(best), lambda demand, a, b: prices.choose(demand.pools, a, b)), best.least

    def _preference(self, labels: Labels) -> tuple[float, bool, int]:
        routes = labels.mode.routes
        return round(labels.least, 6), routes != tuple(at.train.route for at in self.trains), self.horizon.rank[routes]

    def itineraries(self, placement: Placement, track: Callable[[str, str], str | None]) -> Itineraries:
        result: Itineraries = {}
        spans = placement.spans
        for at, route in zip(self.trains, placement.routes, strict=True):
            train, handling = at.train, None
            if route is None:
                result[train.id] = None
                continue
            if at.exports:
                handling, spans = spans[0], spans[1:]
                # With nothing to wait for, it starts when the wagons are there.
                if at.export and not (at.handling or pauses(at.state, train)):
                    arrived = placement.spans[-len(spans) - 2][1]
                    handling = arrived, handling_end(at.state, train, arrived)
            legs = train.routes(at.state.yard)[route]
            tracks = tuple(track(train.id, leg.area) for leg in legs)
            result[train.id], spans = Itinerary(route, spans[: len(legs)], tracks, handling), spans[len(legs) :]
        return result


def placed(mode: Mode, chosen: Sequence[int], choose: Chooser) -> Placement:
    """The placement with these starts, given as indices into the stages, and with the pools that are chosen."""
    cost, spans, holds, waits = mode.constant, list[Span](), list[Hold](), {}
    hauls = list[Haul]()
    for k, (stage, i) in enumerate(zip(mode.stages, chosen, strict=True)):
        start = stage.starts.item(i)
        held: list[tuple[Demand | Dwell, int, int]] = [
            (demand, demand.first.item(i), demand.end.item(i)) for demand in stage.demands
        ]
        if k:
            dwell, entry = mode.dwells[k - 1], spans[-1][1]
            held.append((dwell, entry, start + dwell.through))
            cost += 0 if dwell.longest is None else dwell.penalty * max(0, start - entry - dwell.longest)
        for demand, first, end in held:
            pool = choose(demand, first, end)
            holds += [(row, first, end) for row in pool.rows]
            if demand.wait:
                waits[demand.wait] = pool, (first, end)
        cost += stage.cost.item(i)
        spans.append((start, stage.ends.item(i)))
        hauls += [haul.at(*spans[-1]) for haul in stage.hauls]
    return Placement(mode.routes, tuple(spans), waits, cost, holds, hauls)


def indices(mode: Mode, starts: Sequence[int]) -> list[int] | None:
    """Where these starts lie in the mode's stages; None unless they are a placement in it."""
    chosen, ready = [], -NEVER
    for stage, start in zip(mode.stages, starts, strict=True):
        i = int(stage.starts.searchsorted(start))
        if i == len(stage.starts) or stage.starts[i] != start or start < ready:
            return None
        chosen.append(i)
        ready = stage.ends[i]
    return chosen
