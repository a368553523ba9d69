"""The ascent's inner loop, which numba compiles: each job's cheapest path under prices, as `pricing.py` finds it."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from shunter_models.milp.program import Floats, Ints
from shunter_models.search.moves import OPTIONS, compiled
from shunter_models.search.problem import DWELL, Problem, Records


class Tariff(NamedTuple):
    """Pools that hold the same rows share a line of `totals` and of `taken`."""

    lines: Ints  # by pool
    totals: Floats  # the price of holding a pool in every slot before this one
    taken: Floats  # how many more paths hold it in this slot than in the one before


class Labels(NamedTuple):
    """By option: the least that its mode costs up to and including it, and the option and pool that it came by."""

    costs: Floats
    before: Ints
    pools: Ints
    floors: Floats  # by mode: what it costs with no prices


@njit(**OPTIONS)  # type: ignore[untyped-decorator]
def cheapest_paths(problem: Problem, tariff: Tariff, labels: Labels, is_free: bool) -> float:
    """Count what each job's cheapest path holds, and return their priced costs. If all `is_free`, note the floors."""
    total = 0.0
    for j in range(len(problem.jobs)):
        job = problem.jobs[j]
        least, best, last = job.beyond, -1, -1
        for m in range(job.first, job.first + job.count):
            if is_free or labels.floors[m] < least:
                cost, option = _label(problem, tariff, labels, job, problem.modes[m])
                if is_free:
                    labels.floors[m] = cost
                if cost < least:
                    least, best, last = cost, m, option
        total += least
        if best >= 0:
            _take(problem, tariff, labels, problem.modes[best], last)
    return total


@compiled
def _label(problem: Problem, tariff: Tariff, labels: Labels, job: Records, mode: Records) -> tuple[float, int]:
    """The mode's least cost, and the option of its last stage that has it."""
    h = mode.first_need
    for k in range(mode.count):
        stage = problem.stages[mode.first + k]
        for option in range(stage.first, stage.first + stage.count):
            labels.costs[option] = math.inf if k else 0.0
        needs = h
        while h < mode.first_need + mode.needs and problem.needs[h].stage == k:
            need = problem.needs[h]
            if need.first_span == DWELL:
                price, free = _cheapest(tariff, need, job.soonest, job.latest)
                for pool in range(need.first, need.first + need.count):
                    if price or pool == free:
                        _cross(problem, tariff, labels, mode.first + k, need, pool)
            h += 1
        for n in range(needs, h):
            need = problem.needs[n]
            if need.first_span != DWELL and _cheapest(tariff, need, job.soonest, job.latest)[0]:
                for i in range(stage.count):
                    span = problem.spans[need.first_span + i]
                    labels.costs[stage.first + i] += _cheapest(tariff, need, span.first, span.end)[0]
        for option in range(stage.first, stage.first + stage.count):
            labels.costs[option] += problem.options[option].cost
    if not mode.count:
        return mode.constant, -1
    stage = problem.stages[mode.first + mode.count - 1]
    last = stage.first
    for option in range(stage.first, stage.first + stage.count):
        last = option if labels.costs[option] < labels.costs[last] else last
    return labels.costs[last] + mode.constant, last


@compiled
def _cross(problem: Problem, tariff: Tariff, labels: Labels, k: int, dwell: Records, pool: int) -> None:
    """Carry the least cost over the wait before stage `k`, in one of its pools."""
    options, before, stage = problem.options, problem.stages[k - 1], problem.stages[k]
    line, entered, best, least = tariff.lines[pool], before.first, before.first, math.inf
    for option in range(stage.first, stage.first + stage.count):
        start, look = options[option].start, entered
        if stage.penalty and start - options[best].end > stage.longest:
            # A later entry may be the better now. An earlier one is not: its penalty grows as fast.
            look, least = best, math.inf
        while entered < before.first + before.count and options[entered].end <= start:
            entered += 1
        for entry in range(look, entered):
            cost = labels.costs[entry] - tariff.totals[line, _column(tariff, options[entry].end)]
            cost += stage.penalty * max(0, start - options[entry].end - stage.longest)
            if cost < least:
                best, least = entry, cost
        cost = least + tariff.totals[line, _column(tariff, start + dwell.through)]
        if cost < labels.costs[option]:
            labels.costs[option], labels.before[option], labels.pools[option] = cost, best, pool


@compiled
def _cheapest(tariff: Tariff, need: Records, low: int, high: int) -> tuple[float, int]:
    """The least price of these slots in any of a need's pools, and the pool that has it."""
    least, best, first, end = math.inf, need.first, _column(tariff, low), _column(tariff, high)
    for pool in range(need.first, need.first + need.count):
        price = tariff.totals[tariff.lines[pool], end] - tariff.totals[tariff.lines[pool], first]
        if price < least:
            least, best = price, pool
    return least, best


@compiled
def _take(problem: Problem, tariff: Tariff, labels: Labels, mode: Records, option: int) -> None:
    """Count the holds of the path that ends in this option."""
    k = mode.count - 1
    for h in range(mode.first_need + mode.needs - 1, mode.first_need - 1, -1):
        need = problem.needs[h]
        if need.stage < k:
            option, k = labels.before[option], k - 1
        if need.first_span == DWELL:
            pool, first = labels.pools[option], problem.options[labels.before[option]].end
            end = problem.options[option].start + need.through
        else:
            span = problem.spans[need.first_span + option - problem.stages[mode.first + k].first]
            pool, first, end = _cheapest(tariff, need, span.first, span.end)[1], span.first, span.end
        tariff.taken[tariff.lines[pool], _column(tariff, first)] += 1
        tariff.taken[tariff.lines[pool], _column(tariff, end)] -= 1


@compiled
def _column(tariff: Tariff, slot: int) -> np.uint64:
    return np.uint64(max(0, min(slot, tariff.totals.shape[1] - 1)))
