"""Prices on capacity that give a high bound, by the volume algorithm of Barahona and Anbil.

They near those of the linear relaxation in a small part of the time that a large one takes to solve. The caller
works out the bound for itself, which holds whatever the prices are.
"""

from collections.abc import Callable

import numpy as np

from shunter_models.milp.program import Floats
from shunter_models.search import paths
from shunter_models.search.problem import DWELL, NO_ROW, Bounding, Choices, Problem, Search


class Relaxation:
    """Each job by itself, paying prices in place of keeping within capacity."""

    def __init__(self, problem: Problem, limits: Floats) -> None:
        self._problem, self._limits = problem, limits
        pools, self._lines = np.unique(problem.pools, axis=0, return_inverse=True)
        self._pools = pools
        self._rows = np.zeros((len(pools), len(limits)))  # which rows each line holds
        self._rows[np.nonzero(pools != NO_ROW)[0], pools[pools != NO_ROW]] = 1
        count = len(problem.options)
        self._labels = paths.Labels(
            np.zeros(count), np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(len(problem.modes))
        )
        self.solve(np.zeros(limits.shape), is_free=True)

    def solve(self, prices: Floats, is_free: bool = False) -> tuple[float, Floats]:
        """The bound from these prices, and what the paths hold beyond the limits."""
        by_row = np.zeros((len(prices) + 1, prices.shape[1] + 1))  # its last row stands for NO_ROW
        prices.cumsum(axis=1, out=by_row[:-1, 1:])
        totals = by_row[self._pools].sum(axis=1)
        taken = np.zeros(totals.shape)
        tariff = paths.Tariff(self._lines.ravel(), totals, taken)
        cost = paths.cheapest_paths(self._problem, tariff, self._labels, is_free)
        held = (self._rows.T @ taken[:, :-1]).cumsum(axis=1)
        return cost - float((prices * self._limits).sum()), held - self._limits


def queue_prices(problem: Problem, plan: Choices) -> Floats:
    """For each slot of a queue: what those behind would save if they all went a slot sooner.

    From no prices at all, the jobs of a long queue dodge every step for nothing, and the ascent never leaves 0.
    """
    savings, free, costs = np.zeros(problem.free.shape), problem.free.copy(), problem.options["cost"]
    for job, (first_stage, _, first_need, needs, _) in enumerate(problem.modes[plan.modes].tolist()):
        holds = plan.holds[job, :needs].tolist()
        for (k, span, *_), (pool, first, end) in zip(problem.needs[first_need:][:needs].tolist(), holds, strict=True):
            option, rows = plan.options[job, k], problem.pools[pool]
            cells = rows[rows != NO_ROW], slice(max(0, first), max(0, end))
            free[cells] -= 1
            if span != DWELL and end > first and option > problem.stages["first"][first_stage + k]:
                savings[cells] += max(0, costs[option] - costs[option - 1]) / (end - first)
    behind = savings[:, ::-1].cumsum(axis=1)
    past_the_queue = np.maximum.accumulate(np.where(free[:, ::-1] > 0, behind, 0), axis=1)
    prices: Floats = (behind - past_the_queue)[:, ::-1]
    return prices


def ascend(search: Search, bounding: Bounding, seconds_left: Callable[[], float]) -> tuple[Floats, float]:
    """The best prices found, and the bound from them."""
    problem, parameters = search.problem, search.parameters
    relaxation, dearest = Relaxation(problem, bounding.limits.astype(float)), problem.overuse[:, None]
    queued = queue_prices(problem, search.start)
    starts = (np.minimum(start, dearest) for start in (bounding.prices, 0 * queued, queued, queued / 3))
    prices, bound, excess = max(((start, *relaxation.solve(start)) for start in starts), key=lambda each: each[1])
    step, smoothing, failures = 0.05, parameters.ascent_smoothing, 0
    for iteration in range(bounding.iterations):
        slope = np.where(excess > 0, prices < dearest, prices > 0) * excess
        # Prices differ a thousandfold within one yard, so each moves by its own size.
        direction = slope * (prices + 0.3 * prices.sum() / np.count_nonzero(prices)) if prices.any() else slope
        length, gap = float((direction * slope).sum()), bounding.ceiling - bound
        if length < 1e-9 or gap < 1e-3 or not seconds_left():
            break
        trial = np.clip(prices + step * gap / length * direction, 0, dearest)
        value, newest = relaxation.solve(trial)
        excess += smoothing * (newest - excess)
        if value > bound:
            prices, bound, failures = trial, value, 0
            step = min(2, step * (1.3 if (direction * newest).sum() >= 0 else 1))
        elif (failures := failures + 1) == parameters.ascent_patience:
            step, failures = 0.66 * step, 0
        smoothing = max(0.03, parameters.ascent_smoothing * 0.98**iteration)
    return prices, bound
