"""Prices on capacity that give a high bound, by the volume algorithm of Barahona and Anbil.

They near those of the linear relaxation in a small part of the time that a large one takes to solve. The caller
works out the bound for itself, which holds whatever the prices are.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from shunter_models.milp.program import Floats
from shunter_models.search import annealing, paths
from shunter_models.search.problem import (
    HOLD,
    JOB,
    MODE,
    NEED,
    NO_ROW,
    OPTION,
    SPAN,
    STAGE,
    Bounding,
    Choices,
    Found,
    Problem,
    Search,
)

SMOOTHING = 0.1  # the most that the newest paths count for in the running mean of what is held
PATIENCE = 6  # iterations with no gain before the step shrinks
FEWEST = 60  # iterations


class Relaxation:
    """Each job by itself, paying prices in place of keeping within capacity."""

    def __init__(self, problem: Problem, limits: Floats) -> None:
        self._problem, self._limits = problem, limits
        pools, self._lines = np.unique(problem.pools, axis=0, return_inverse=True)
        self._rows = np.zeros((len(pools), len(limits)))  # which rows each line holds
        self._rows[np.nonzero(pools != NO_ROW)[0], pools[pools != NO_ROW]] = 1
        count = len(problem.options)
        self._labels = paths.Labels(
            np.zeros(count), np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(len(problem.modes))
        )
        self.solve(np.zeros(limits.shape), is_free=True)

    def solve(self, prices: Floats, is_free: bool = False) -> tuple[float, Floats]:
        """The bound from these prices, and what the paths hold beyond the limits."""
        totals, taken = np.zeros((2, len(self._rows), prices.shape[1] + 1))
        # Not `@`, whose rounding differs from one processor to the next.
        np.einsum("lr,rs->ls", self._rows, prices.cumsum(axis=1), out=totals[:, 1:])
        tariff = paths.Tariff(self._lines.ravel(), totals, taken)
        cost = paths.cheapest_paths(self._problem, tariff, self._labels, is_free)
        held = (self._rows.T @ taken[:, :-1]).cumsum(axis=1)
        return cost - float((prices * self._limits).sum()), held - self._limits


def ascend(problem: Problem, bounding: Bounding, seconds_left: Callable[[], float]) -> Floats:
    relaxation, dearest = Relaxation(problem, bounding.limits.astype(float)), problem.overuse[:, None]
    starts = np.minimum(bounding.prices, dearest), np.zeros(bounding.prices.shape)
    prices, bound, excess = max(((start, *relaxation.solve(start)) for start in starts), key=lambda each: each[1])
    step, smoothing, failures = 0.1, SMOOTHING, 0
    for iteration in range(bounding.iterations):
        direction = np.where(excess > 0, prices < dearest, prices > 0) * excess
        length, gap = float((direction * direction).sum()), bounding.ceiling - bound
        if length < 1e-9 or gap < 1e-3 or not seconds_left():
            break
        trial = np.clip(prices + step * gap / length * direction, 0, dearest)
        value, newest = relaxation.solve(trial)
        excess += smoothing * (newest - excess)
        if value > bound:
            prices, bound, failures = trial, value, 0
            step = min(2, step * (1.3 if (direction * newest).sum() >= 0 else 1))
        elif (failures := failures + 1) == PATIENCE:
            step, failures = 0.66 * step, 0
        smoothing = max(0.02, SMOOTHING * 0.997**iteration)
    return prices


def bound_then_search(search: Search, seconds_left: Callable[[], float]) -> Found:
    """A second core's part of a search: the prices, and with any work that is left, an annealing of its own."""
    problem, bounding = search.problem, search.bounding
    assert bounding
    each = 0.02 * len(problem.options) + 0.06 * problem.free.size + 100  # an iteration takes as long as so many trials
    iterations = min(bounding.iterations, max(FEWEST, int(search.trials / each)))
    prices = ascend(problem, bounding._replace(iterations=iterations), seconds_left)
    trials = int(0.9 * search.trials - iterations * each)
    other = replace(search, trials=trials, seed=search.seed + 1, afresh=2 * trials > search.trials)
    return annealing.run(other, seconds_left)._replace(prices=prices)


def warm_up() -> None:
    """Have both kernels compiled, on one job with nothing to do."""
    modes, stages, options, needs, spans = (np.zeros(1, dtype) for dtype in (MODE, STAGE, OPTION, NEED, SPAN))
    jobs, pools, free = np.array([(0, 1, 0, 0, 0, 0)], JOB), np.zeros((1, 1), np.int64), np.zeros((1, 1), np.int32)
    problem = Problem(jobs, modes, stages, options, needs, spans, pools, free, np.ones(1), 0)
    start = Choices(np.zeros(1, np.int64), np.zeros((1, 1), np.int64), np.zeros((1, 1), HOLD), np.zeros(1))
    annealing.run(Search(problem, start, trials=1))
    Relaxation(problem, np.zeros((1, 1)))
