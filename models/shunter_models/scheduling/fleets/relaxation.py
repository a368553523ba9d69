"""Better prices for a few hours, with all others as they are.

In the linear program for that, a unit may enter those hours anywhere and leave them anywhere, at its worth there. So
the prices that it gives fit those before and after, and together they bound the whole plan.
"""

from collections.abc import Sequence

import numpy as np

from shunter_models.milp.program import Floats, Ints, OutOfTime, Solution, Solver
from shunter_models.milp.verify import solve_verified
from shunter_models.scheduling.columns import Domain
from shunter_models.scheduling.domains import ReducedCosts, join, only
from shunter_models.scheduling.fleets.flow import OUTSIDE, Flow
from shunter_models.scheduling.fleets.gap import Gap
from shunter_models.scheduling.fleets.worth import Worth
from shunter_models.scheduling.incumbent import EPSILON
from shunter_models.scheduling.job import Job
from shunter_models.scheduling.placement import Placement
from shunter_models.search.parameters import Parameters
from shunter_models.yard.grid import Span


class Relaxation(Flow):
    def __init__(self, gap: Gap, jobs: Sequence[Job], domains: Sequence[Domain], hours: Span, allowance: float) -> None:
        super().__init__(jobs, domains, gap.occupancy, priced_outside=(hours, gap.worth))
        self.worth, (self._first, self._end) = gap.worth, hours
        layers = [(layer, network.size) for network in gap.networks.values() for layer in network.layers]
        self._nodes = self._balances(len(gap.worth.units) * (self._end - self._first)).reshape(len(gap.worth.units), -1)
        # All that comes before is one node for each set of interchangeable units.
        before = {layer.rested_row: self._balances(1).item() for layer, _ in layers if not layer.owes}
        self._before = np.array([before[layer.rested_row] for layer, size in layers for _ in range(size)])
        lacking = set()
        for diagrams in gap.incumbent.fleets.values():
            arcs = diagrams.network.arcs(self._first - diagrams.network.reach, self._end)
            self._add_arcs(arcs.where(arcs.end >= self._first))
            lacking |= {haul.key for haul in diagrams.without}
            for diagram in diagrams.of.values():
                free = np.array([diagram.spot.free])
                self._supply(self._node(diagram.rows(free) + diagram.spot.place, free))
        for times in self._hauls():
            self._add_haul(times, np.inf if times.haul.key in lacking else allowance)

    def _node(self, rows: Ints, slots: Ints) -> Ints:
        inside = self._nodes[rows, (slots - self._first).clip(0, self._end - self._first - 1)]
        return np.where(slots < self._first, self._before[rows], np.where(slots < self._end, inside, OUTSIDE))

    def _price(self, tails: Ints, starts: Ints, heads: Ints, ends: Ints) -> Floats:
        return self.worth.at(tails, starts) - self.worth.at(heads, ends)

    def repriced(self, solution: Solution) -> Worth:
        assert solution.prices is not None
        table = self.prices(solution).over(len(self.worth.table), self._first, self._end - self._first)
        return self.worth.changed(self._first, table, -solution.prices[self._nodes], -solution.prices[self._before])


def reprice(gap: Gap, hours: Span, allowance: float, solver: Solver, parameters: Parameters) -> dict[str, Placement]:
    """Raise the bound by the prices of these hours. Returns the placements that are nearest to the relaxation."""
    incumbent, jobs = gap.incumbent, gap.jobs_in(*hours)
    _, _, limit = gap.occupancy.profile.between(*hours)
    limit = limit.astype(float)

    def bound(worth: Worth, reduced: dict[str, ReducedCosts]) -> float:
        capacity = float((worth.over(len(limit), hours[0], limit.shape[1]) * limit).sum())
        return sum(each.least for each in reduced.values()) - capacity - gap.of_units(worth)

    reduced = {job.key: gap.reduced.get(job.key) or ReducedCosts(job, gap.worth) for job in jobs}
    best, nearest = (bound(gap.worth, reduced), gap.worth, reduced), dict[str, Placement]()
    domains = [each.within(each.margin_for(parameters.first_starts, [hours])) for each in reduced.values()]
    for job, domain in zip(jobs, domains, strict=True):
        join(domain, only(job, incumbent.placement(job)))
    try:
        for _ in range(parameters.pricing_rounds):
            model = Relaxation(gap, jobs, domains, hours, allowance)
            if (solution := solve_verified(solver, model.program())).x is None:
                raise OutOfTime
            worth, nearest = model.repriced(solution), model.placements(solution.x)
            reduced = {job.key: ReducedCosts(job, worth) for job in jobs}
            if (value := bound(worth, reduced)) > best[0] + EPSILON:
                best = value, worth, reduced
            lacking = [(d, each) for d, each in zip(domains, reduced.values(), strict=True) if not each.has_best_in(d)]
            if not sum(join(d, each.within(each.margin_for(parameters.more_starts, [hours]))) for d, each in lacking):
                break
    finally:
        if best[1] is gap.worth:
            gap.reduced |= best[2]
        else:
            gap.repriced(best[1], hours, best[2])
    return nearest
