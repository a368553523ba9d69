"""A search on two cores: prices on one while the other mends the plan, then both anneal by those prices.

The cores meet only when both are done, so the answer does not depend on which is the quicker.
"""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from shunter_models.search import annealing, ascent
from shunter_models.search.problem import HOLD, JOB, MODE, NEED, OPTION, SPAN, STAGE, Choices, Found, Problem, Search


def run(search: Search, seconds_left: Callable[[], float], second_core: Executor) -> Found:
    problem, bounding, parameters = search.problem, search.bounding, search.parameters
    if bounding is None:
        return annealing.run(search, seconds_left)
    each = 0.01 * len(problem.options) + 0.03 * problem.free.size + 100  # an iteration takes as long as so many trials
    rest = (1 - parameters.pricing_share) * seconds_left()

    def pricing_left() -> float:
        return max(0, seconds_left() - rest)

    mending = replace(search, trials=int(each * bounding.iterations), afresh=not bounding.prices.any())
    mended = second_core.submit(annealing.run, mending, pricing_left, bounding.prices)
    prices, bound = ascent.ascend(search, bounding, pricing_left)
    found = mended.result()
    search = replace(search, start=found.choices, floor=max(search.floor, bound))
    jobs = len(found.choices.modes if search.focus is None else search.focus)
    starts = max(2, search.trials // (parameters.short_start_trials * jobs))
    other = second_core.submit(annealing.run, replace(search, seed=search.seed + 1), seconds_left, prices, starts)
    found = min(annealing.run(search, seconds_left, prices), other.result(), key=lambda each: each.cost)
    if bound < found.cost / 2:  # the queues of a good plan may say more than the ascent has found
        queued = bounding._replace(prices=prices, iterations=0)
        prices, _ = ascent.ascend(replace(search, start=found.choices), queued, seconds_left)
    return found._replace(prices=prices)


def warm_up() -> None:
    """Have both kernels compiled, on one job with nothing to do."""
    modes, stages, options, needs, spans = (np.zeros(1, dtype) for dtype in (MODE, STAGE, OPTION, NEED, SPAN))
    jobs, pools, free = np.array([(0, 1, 0, 0, 0, 0)], JOB), np.zeros((1, 1), np.int64), np.zeros((1, 1), np.int32)
    problem = Problem(jobs, modes, stages, options, needs, spans, pools, free, np.ones(1), 0)
    start = Choices(np.zeros(1, np.int64), np.zeros((1, 1), np.int64), np.zeros((1, 1), HOLD), np.zeros(1))
    annealing.run(Search(problem, start, trials=1))
    ascent.Relaxation(problem, np.zeros((1, 1)))
