"""The annealing's inner loop, which numba compiles: propose a change, price it, and keep it or take it back.

Capacities are soft here. Overuse costs a weight for each row and slot, which starts low and rises while the overuse
lasts, so trains can pass through each other on the way to a better order. No weight is below the slot's price from the
relaxation, or the trains of a long queue would all crowd to its front.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from shunter_models.milp.program import Floats, Ints
from shunter_models.search.moves import OPTIONS, Trial, below, compiled, propose
from shunter_models.search.problem import DWELL, NO_ROW, Choices, Problem, Records
from shunter_models.search.units import Sweep, enter, swept

RISE, FALL = 1.3, 0.96  # a weight's factor after a step that leaves its slot overused, and after any other
FOCUS = 0.7  # the most of the trials that go to holds with a part in overuse


class Load(NamedTuple):
    """By row and slot."""

    free: NDArray[np.int32]  # negative where it is overused
    weights: Floats
    prices: Floats
    takers: NDArray[np.int32]  # a job that took the row in this slot; it may have moved since
    sweep: Sweep


class Steps(NamedTuple):
    """A stretch of a cooling schedule."""

    temperatures: Floats
    floors: Floats  # the least weight in each step is its floor, plus its markup times the slot's price
    markups: Floats
    trials: int  # in each step
    first: int  # the slots whose weights change
    end: int
    seed: int


@njit(**OPTIONS)  # type: ignore[untyped-decorator]
def anneal(
    problem: Problem, plan: Choices, load: Load, trial: Trial, jobs: Ints, steps: Steps, best: Choices, least: float
) -> float:
    """Change the plan of these jobs, and copy it to `best` after each step that leaves it cheaper than the `least`.

    Returns the least. It is the jobs' own costs with the true cost of overuse, in the slots whose weights change.
    """
    np.random.seed(steps.seed)
    for job in range(len(problem.fleets.firsts) - 1):
        enter(problem, plan, load.sweep, job)
    penalty, _, hauling = _reweigh(problem, load, steps, 0)
    for step in range(len(steps.temperatures)):
        clashes = 0
        for done in range(steps.trials):
            if done % (4 * len(jobs)) == 0:
                clashes = _find_clashes(problem, plan, load, trial, jobs) if penalty > 0.5 else 0
            job, need = jobs[below(len(jobs))], -1
            if clashes and np.random.random() < FOCUS * clashes / (clashes + 5):
                job, need = divmod(trial.clashes[below(clashes)], plan.holds.shape[1])
            count = propose(problem, plan, load.takers, trial, job, need)
            # What the change may cost is drawn first, so that pricing it can stop as soon as it costs more.
            allowed = -steps.temperatures[step] * math.log(1 - np.random.random())
            for i in range(count):
                allowed -= _own_cost(problem, trial.plan, trial.jobs[i]) - plan.costs[trial.jobs[i]]
            if count and allowed + penalty + hauling >= 0:
                then = _hauling(problem, trial.plan, load, trial, count)
                allowed -= then - hauling
                added = _try(problem, plan, load, trial, count, allowed) if allowed + penalty >= 0 else math.inf
                if added < math.inf:
                    penalty, hauling = penalty + added, then
                for i in range(count if added == math.inf and len(problem.fleets.hauls) else 0):
                    enter(problem, plan, load.sweep, trial.jobs[i])
        penalty, cost, hauling = _reweigh(problem, load, steps, step)
        for i in range(len(jobs)):
            cost += plan.costs[jobs[i]]
        if cost < least:
            least = cost
            for i in range(len(jobs)):
                _copy(problem, plan, best, jobs[i])
    return least


@compiled
def _reweigh(problem: Problem, load: Load, steps: Steps, step: int) -> tuple[float, float, float]:
    """Overuse that lasts grows dearer. Returns what it weighs now, what it truly costs, and what the fleets weigh."""
    penalty, cost, late = 0.0, _mark_late(problem, load), len(problem.overuse) - (len(problem.fleets.hauls) > 0)
    for row in range(len(problem.overuse)):
        for slot in range(steps.first, steps.end):
            over = max(0, -load.free[row, slot])
            weight = load.weights[row, slot] * (RISE if over else FALL)
            floor = steps.floors[step] + steps.markups[step] * load.prices[row, slot]
            weight = min(max(weight, floor), problem.overuse[row])
            load.weights[row, slot] = weight
            penalty, cost = penalty + over * weight * (row != late), cost + over * problem.overuse[row]
    return penalty, cost, swept(problem.fleets, load.sweep, load.weights[late]) if len(problem.fleets.hauls) else 0.0


@compiled
def _mark_late(problem: Problem, load: Load) -> float:
    """Enter in the last row where units come too late. Returns what their light running costs."""
    if not len(problem.fleets.hauls):
        return 0.0
    row, width = load.free.shape[0] - 1, load.free.shape[1]
    light = swept(problem.fleets, load.sweep, load.weights[row])
    for slot in range(width):
        load.free[row, slot] = 0
    for h in range(len(load.sweep.times)):
        times = load.sweep.times[h]
        slot = max(0, min(times.start, width - 1))
        load.free[row, slot] -= times.short
        light -= times.short * load.weights[row, slot]
    load.sweep.light[0] = light
    return light


@compiled
def _hauling(problem: Problem, new: Choices, load: Load, trial: Trial, count: int) -> float:
    """What the fleets weigh with the trial's jobs as they are in this plan."""
    if not len(problem.fleets.hauls):
        return 0.0
    for i in range(count):
        enter(problem, new, load.sweep, trial.jobs[i])
    return swept(problem.fleets, load.sweep, load.weights[load.free.shape[0] - 1])


@compiled
def _find_clashes(problem: Problem, plan: Choices, load: Load, trial: Trial, jobs: Ints) -> int:
    """List the holds that have a part in overuse, and return how many they are."""
    count, width = 0, load.free.shape[1]
    for i in range(len(jobs)):
        job = jobs[i]
        for h in range(problem.modes[plan.modes[job]].needs):
            hold, least = plan.holds[job, h], 0
            for r in range(problem.pools.shape[1]):
                row = problem.pools[hold.pool, r]
                for slot in range(hold.first, hold.first if row == NO_ROW else hold.end):
                    if problem.period or 0 <= slot < width:
                        least = min(least, load.free[row, np.uint64(slot % width if problem.period else slot)])
            if least < 0:
                trial.clashes[count], count = job * plan.holds.shape[1] + h, count + 1
    return count


@compiled
def _own_cost(problem: Problem, plan: Choices, job: int) -> float:
    mode = problem.modes[plan.modes[job]]
    cost: float = mode.constant
    ready = 0
    for k in range(mode.count):
        stage, option = problem.stages[mode.first + k], problem.options[plan.options[job, k]]
        cost += option.cost + stage.penalty * max(0, option.start - ready - stage.longest)
        ready = option.end
    plan.costs[job] = cost
    return cost


@compiled
def _try(problem: Problem, plan: Choices, load: Load, trial: Trial, count: int, allowed: float) -> float:
    """Move the trial's jobs unless that adds more weight of overuse than is `allowed`. Returns that, or infinity."""
    new, added, steps = trial.plan, 0.0, 0
    for i in range(count):
        _fill_holds(problem, plan, load, new, trial.jobs[i])
    for units in range(-1, 2, 2):  # take off what changes, then put it on again
        side, other = (plan, new) if units < 0 else (new, plan)
        for i in range(count):
            job = trial.jobs[i]
            mode = problem.modes[side.modes[job]]
            for h in range(mode.needs):
                if units > 0 and added > allowed:
                    break
                hold, first, end = side.holds[job, h], other.holds[job, h].first, other.holds[job, h].end
                if new.modes[job] != plan.modes[job] or new.holds[job, h].pool < 0:
                    first = end = hold.end
                    if units > 0:
                        _choose_pool(problem, load, problem.needs[mode.first_need + h], hold)
                # A hold that keeps its pool changes only before and after the slots that it keeps.
                for part in range(2):
                    low, high = (max(hold.first, end), hold.end) if part else (hold.first, min(hold.end, first))
                    if low < high:
                        added += _hold(problem, load, hold.pool, low, high, units)
                        undo = trial.undo[steps]
                        undo.pool, undo.first, undo.end, trial.units[steps] = hold.pool, low, high, units
                        steps += 1
    if added > allowed:
        for step in range(steps):
            undo = trial.undo[step]
            _hold(problem, load, undo.pool, undo.first, undo.end, -trial.units[step])
        return math.inf
    for i in range(count):
        _copy(problem, new, plan, trial.jobs[i])
        _note_takers(problem, plan, load, trial.jobs[i])
    return added


@compiled
def _fill_holds(problem: Problem, plan: Choices, load: Load, new: Choices, job: int) -> None:
    """Work out when the job's needs are held. Most keep their pools; those that are to choose again have none."""
    mode, rerouted = problem.modes[new.modes[job]], new.modes[job] != plan.modes[job]
    choosing = below(4 * mode.needs)
    for h in range(mode.needs):
        need, hold, old = problem.needs[mode.first_need + h], new.holds[job, h], plan.holds[job, h]
        option = new.options[job, need.stage]
        if need.first_span == DWELL:
            hold.first = problem.options[new.options[job, need.stage - 1]].end
            hold.end = problem.options[option].start + need.through
        else:
            span = problem.spans[need.first_span + option - problem.stages[mode.first + need.stage].first]
            hold.first, hold.end = span.first, span.end
        hold.pool = -1 if rerouted else old.pool
        if need.count > 1 and not rerouted:
            sooner = _hold(problem, load, old.pool, hold.first, min(hold.end, old.first), 0)
            if h == choosing or sooner + _hold(problem, load, old.pool, max(hold.first, old.end), hold.end, 0):
                hold.pool = -1


@compiled
def _choose_pool(problem: Problem, load: Load, need: Records, hold: Records) -> None:
    """The one in which it adds least, and any of those that are equal."""
    best, least = need.first, math.inf
    if need.count > 1:
        turn = below(need.count)
        for i in range(need.count):
            pool = need.first + (i + turn) % need.count
            added = _hold(problem, load, pool, hold.first, hold.end, 0)
            if added < least:
                best, least = pool, added
            if least == 0:
                break
    hold.pool = best


@compiled
def _hold(problem: Problem, load: Load, pool: int, low: int, high: int, units: int) -> float:
    """Take a unit or give one back, and return what that adds to the weight of overuse. With 0, only price one."""
    width, added, full = load.free.shape[1], 0.0, 0 if units < 0 else 1
    for r in range(problem.pools.shape[1]):
        row = problem.pools[pool, r]
        if row == NO_ROW or low >= high:
            break
        first, end = low, high
        if problem.period:
            first, end = first % width, first % width + end - first
        while True:
            for slot in range(max(first, 0), min(end, width)):
                if load.free[row, np.uint64(slot)] < full:
                    added += load.weights[row, np.uint64(slot)]
                load.free[row, np.uint64(slot)] -= units
            first, end = 0, end - width
            if end <= 0 or not problem.period:
                break
    return -added if units < 0 else added


@compiled
def _copy(problem: Problem, source: Choices, target: Choices, job: int) -> None:
    mode = problem.modes[source.modes[job]]
    target.modes[job], target.costs[job] = source.modes[job], source.costs[job]
    for k in range(mode.count):
        target.options[job, k] = source.options[job, k]
    for h in range(mode.needs):
        target.holds[job, h] = source.holds[job, h]


@compiled
def _note_takers(problem: Problem, plan: Choices, load: Load, job: int) -> None:
    for h in range(problem.modes[plan.modes[job]].needs):
        hold = plan.holds[job, h]
        slot = hold.first % problem.period if problem.period else hold.first
        for r in range(problem.pools.shape[1]):
            if problem.pools[hold.pool, r] != NO_ROW and 0 <= slot < load.takers.shape[1]:
                load.takers[problem.pools[hold.pool, r], slot] = job
