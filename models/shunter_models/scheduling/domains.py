"""Which starts are worth giving to the solver."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from shunter_models.milp.program import Floats
from shunter_models.scheduling.columns import Domain
from shunter_models.scheduling.job import Job, indices
from shunter_models.scheduling.placement import Placement, Routes
from shunter_models.scheduling.pricing import Labels, best_starts, through

STARTS = 16  # tried for each move at first
MORE_STARTS = 10  # added where prices show that the best start was not among them
_SLOP = 1e-3


class ReducedCosts:
    """A job's least cost under some prices, with each stage starting in each slot."""

    def __init__(self, labelled: list[Labels]) -> None:
        self._labelled, self.least = labelled, min(labels.least for labels in labelled)

    @cached_property
    def _modes(self) -> dict[Routes, tuple[float, list[Floats]]]:
        return {labels.mode.routes: (labels.least, through(labels)) for labels in self._labelled}

    def has_best_in(self, domain: Domain) -> bool:
        best = min(self._labelled, key=lambda labels: labels.least)
        masks = domain.get(best.mode.routes)
        return masks is not None and all(i < len(m) and m[i] for i, m in zip(best_starts(best), masks, strict=True))

    def within(self, margin: float) -> Domain:
        """Every start that is on a placement no more than `margin` dearer than the cheapest."""
        limit = self.least + margin + _SLOP
        return {r: [cost <= limit for cost in stages] for r, (least, stages) in self._modes.items() if least <= limit}

    def margin_for(self, count: int) -> float:
        """The margin that gives each stage that is free to move about this many starts."""
        _, stages = min(self._modes.values(), key=lambda mode: (not mode[1], mode[0]))  # the best mode that serves it
        possible = [cost[cost < np.inf] for cost in stages]
        limits = [np.partition(cost, count)[count] for cost in possible if len(cost) > count]
        everything = max((cost.max(initial=self.least) for cost in possible), default=self.least)
        return float(min(limits, default=everything)) - self.least


class Tried:
    """The starts that each job's relaxations have had so far."""

    def __init__(self) -> None:
        self.domains: dict[str, Domain] = defaultdict(dict)
        self._margins: dict[str, float] = {}  # they hold every placement that is within this of the job's best
        self._reduced: dict[str, tuple[ReducedCosts, float]] = {}

    def cover(self, job: Job, margin: float) -> None:
        """Add the placements within a margin of the job's best alone, as far as that takes only a few starts."""
        if job.key not in self._reduced:
            reduced = ReducedCosts(job.horizon.alone)
            self._reduced[job.key] = (
                reduced,
                min(reduced.margin_for(STARTS), max(0, job.horizon.beyond - job.least - 1)),
            )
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
