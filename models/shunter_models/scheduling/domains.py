"""Which starts are worth giving to the solver."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from shunter_models.milp.program import Floats
from shunter_models.scheduling.columns import Domain
from shunter_models.scheduling.job import Job, indices
from shunter_models.scheduling.placement import Placement
from shunter_models.scheduling.pricing import FREE, Labels, Prices, best_starts, label, through
from shunter_models.scheduling.stages import Routes
from shunter_models.yard.grid import NEVER, Span

_SLOP = 1e-3


class ReducedCosts:
    """A job's least cost under some prices, with each stage starting in each slot.

    But for a small rebate, prices only add to what a mode costs alone, so most modes never have to be labelled.
    """

    def __init__(self, job: Job, prices: Prices = FREE, margin: float = 0) -> None:
        """The job looks far enough ahead to have every placement within `margin` of the cheapest."""
        horizon = job.horizon
        while True:
            self._alone, self._prices = horizon.alone, prices if prices.within(horizon.first, horizon.end) else FREE
            self._rank, self._rebate = horizon.rank, prices.rebate(horizon.modes.values())
            self._labelled: dict[Routes, Labels] = {}
            self._through: dict[Routes, list[Floats]] = {}
            self._best = self._cheapest(self._alone)
            self.least = self._best.least
            if self.least + margin < horizon.beyond - self._rebate or not horizon.extend():
                return

    def _cheapest(self, modes: list[Labels]) -> Labels:
        best = self._priced(modes[0])
        for alone in modes[1:]:
            if alone.least - self._rebate <= best.least:
                best = min(best, self._priced(alone), key=lambda labels: (labels.least, self._rank[labels.mode.routes]))
        return best

    def _priced(self, alone: Labels) -> Labels:
        if (routes := alone.mode.routes) not in self._labelled:
            self._labelled[routes] = alone if self._prices is FREE else label(alone.mode, self._prices)
        return self._labelled[routes]

    def _stages(self, labels: Labels) -> list[Floats]:
        if (routes := labels.mode.routes) not in self._through:
            self._through[routes] = through(labels)
        return self._through[routes]

    def has_best_in(self, domain: Domain) -> bool:
        masks, starts = domain.get(self._best.mode.routes), best_starts(self._best)
        return masks is not None and all(i < len(m) and m[i] for i, m in zip(starts, masks, strict=True))

    def within(self, margin: float) -> Domain:
        """Every start that is on a placement no more than `margin` dearer than the cheapest."""
        limit = self.least + margin + _SLOP
        near = [self._priced(alone) for alone in self._alone if alone.least - self._rebate <= limit]
        near.sort(key=lambda labels: self._rank[labels.mode.routes])
        return {m.mode.routes: [cost <= limit for cost in self._stages(m)] for m in near if m.least <= limit}

    def slots_that_matter(self) -> Span:
        """Whatever the prices are outside these, the job's least cost is the same."""
        first, end, limit = NEVER, -NEVER, self.least + self._rebate + _SLOP
        for alone in (alone for alone in self._alone if alone.least <= limit):
            for stage, costs in zip(alone.mode.stages, through(alone), strict=True):
                if len(near := np.flatnonzero(costs <= limit)):
                    i, j = near.item(0), near.item(-1)
                    frees = (stage.ends.item(j) + haul.clearance + 1 for haul in stage.hauls)
                    first = min(first, stage.starts.item(i), *(demand.first.item(i) for demand in stage.demands))
                    end = max(end, stage.ends.item(j) + 1, *frees, *(demand.end.item(j) for demand in stage.demands))
        return first, end

    def margin_for(self, count: int, hours: Sequence[Span] = ()) -> float:
        """The margin that gives each stage that is free to move about this many starts; or each haul in these hours."""
        labels = self._cheapest([alone for alone in self._alone if alone.so_far] or self._alone)
        stages = self._stages(labels)
        if hours:
            hauls = [
                (each.starts[c.argmin()], c) for each, c in zip(labels.mode.stages, stages, strict=True) if each.hauls
            ]
            here = [costs for best, costs in hauls if any(first <= best < end for first, end in hours)]
            stages = here or [costs for _, costs in hauls] or stages
        possible = [cost[cost < np.inf] for cost in stages]
        limits = [np.partition(cost, count)[count] for cost in possible if len(cost) > count]
        everything = max((cost.max(initial=self.least) for cost in possible), default=self.least)
        return float(min(limits, default=everything)) - self.least


class Tried:
    """The starts that each job's relaxations have had so far."""

    def __init__(self, first_starts: int) -> None:
        self._first_starts = first_starts
        self.domains: dict[str, Domain] = defaultdict(dict)
        self._margins: dict[str, float] = {}  # they hold every placement that is within this of the job's best
        self._reduced: dict[str, tuple[ReducedCosts, float]] = {}

    def cover(self, job: Job, margin: float) -> None:
        """Add the placements within a margin of the job's best alone, as far as that takes only a few starts."""
        if job.key not in self._reduced:
            reduced = ReducedCosts(job)
            widest = min(reduced.margin_for(self._first_starts), max(0, job.horizon.beyond - job.least - 1))
            self._reduced[job.key] = reduced, widest
        reduced, widest = self._reduced[job.key]
        if (margin := min(max(margin, 0), widest)) > self._margins.get(job.key, -1):
            self._margins[job.key] = margin
            join(self.domains[job.key], reduced.within(margin))

    def margin(self, keys: list[str]) -> float:
        """A plan for these jobs with any other start costs more than their bests alone by more than this."""
        return min(self._margins[key] for key in keys)


def only(job: Job, placement: Placement) -> Domain:
    mode = job.horizon.modes[placement.routes]
    chosen = indices(mode, [start for start, _ in placement.spans]) or []
    return {placement.routes: [np.arange(len(stage.starts)) == i for stage, i in zip(mode.stages, chosen, strict=True)]}


def join(domain: Domain, more: Domain) -> bool:
    """Add to a domain. True if that made it larger."""
    grown = False
    for routes, masks in more.items():
        grown |= _join_mode(domain, routes, masks)
    return grown


def _join_mode(domain: Domain, routes: Routes, masks: list[np.ndarray]) -> bool:
    if routes not in domain:
        domain[routes] = masks
        return True
    grown = False
    for k, (old, new) in enumerate(zip(domain[routes], masks, strict=True)):
        if len(old) != len(new):  # the job has looked farther ahead since
            old, new = (np.pad(mask, (0, max(len(old), len(new)) - len(mask))) for mask in (old, new))
        grown = grown or bool((new > old).any())
        domain[routes][k] = old | new
    return grown
