"""The changes that the annealing tries. Each leaves every job's stages in order, and pays no heed to capacity."""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from shunter_models.milp.program import Ints
from shunter_models.search.problem import DWELL, NO_ROW, Choices, Problem, Records

LONGEST_QUEUE = 24  # the most jobs that one change moves

# Nothing in the kernel allocates, and counting references to its arrays would take most of its time.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "nogil": True}
compiled = register_jitable(**OPTIONS, forceinline=True)


class Trial(NamedTuple):
    """Room for a change that is being tried."""

    plan: Choices  # only the rows of `jobs` mean anything
    jobs: Ints
    needs: Ints  # by which each of `jobs` is in a queue
    movable: NDArray[np.bool_]  # by job
    undo: Records  # the holds that have been taken or given back
    units: Ints
    clashes: Ints  # the holds that have a part in overuse, as places in `plan.holds`


@compiled
def below(count: int) -> int:
    return int(np.random.random() * count)


@compiled
def propose(problem: Problem, plan: Choices, takers: NDArray[np.int32], trial: Trial, job: int, h: int) -> int:
    """Write a change to this job into the trial: one that moves its hold `h`, or any if that is negative.

    Returns how many jobs it moves, which is 0 if it came to nothing.
    """
    mode, draw = problem.modes[plan.modes[job]], np.random.random()
    stages, h = mode.count, h if h < mode.needs else -1
    trial.jobs[0] = job
    if problem.jobs[job].count > 1 and (draw < 0.1 or not stages):
        return _change_mode(problem, plan, trial.plan, job)
    if not stages:
        return 0
    if draw > 0.7:
        return _reorder(problem, plan, trial, _queue(problem, plan, takers, trial, h))
    k = below(stages)
    if h >= 0:
        need = problem.needs[mode.first_need + h]
        k = need.stage - (below(2) if need.first_span == DWELL else 0)
    option = problem.options[plan.options[job, k]]
    return _shift(problem, plan, trial.plan, job, k, option.start + _distance(option.end - option.start), below(4))


@compiled
def _distance(length: int) -> int:
    """Mostly a part of a stage's length, and now and then several times that."""
    draw = np.random.random()
    reach = 2 if draw < 0.3 else length + 1 if draw < 0.75 else 5 * length + 5 if draw < 0.97 else 20 * length + 20
    return (1 + below(reach)) * (2 * below(2) - 1)


@compiled
def _option_from(problem: Problem, stage: Records, slot: int) -> int:
    """The stage's first option that starts no sooner than the slot; failing that, its last."""
    option: int = stage.first + max(0, min(slot - problem.options[stage.first].start, stage.count - 1))
    while option > stage.first and problem.options[option - 1].start >= slot:  # only if its starts have gaps
        option -= 1
    return option


@compiled
def _shift(problem: Problem, plan: Choices, new: Choices, job: int, k: int, slot: int, drag: int) -> int:
    """Start stage `k` in another slot. The bits of `drag` say whether the stage before and the one after go along."""
    new.modes[job] = plan.modes[job]
    mode, by = problem.modes[plan.modes[job]], slot - problem.options[plan.options[job, k]].start
    for other in range(mode.count):
        option = plan.options[job, other]
        if other == k or (other == k - 1 and drag & 1) or (other == k + 1 and drag & 2):
            option = _option_from(problem, problem.stages[mode.first + other], problem.options[option].start + by)
        new.options[job, other] = option
    return _put_in_order(problem, new, job, k)


@compiled
def _put_in_order(problem: Problem, new: Choices, job: int, k: int) -> int:
    """Push the stages on both sides of stage `k` as far as their order demands. 1 if that can be done, else 0."""
    mode, options = problem.modes[new.modes[job]], problem.options
    for before in range(k - 1, -1, -1):
        option, due = new.options[job, before], options[new.options[job, before + 1]].start
        while option > problem.stages[mode.first + before].first and options[option].end > due:
            option -= 1
        new.options[job, before] = option
    for after in range(1, mode.count):
        ready = options[new.options[job, after - 1]].end
        if options[new.options[job, after]].start < ready:
            new.options[job, after] = _option_from(problem, problem.stages[mode.first + after], ready)
            if options[new.options[job, after]].start < ready:
                return 0
    return 1


@compiled
def _change_mode(problem: Problem, plan: Choices, new: Choices, job: int) -> int:
    """Another route, or none. The stages that both modes begin and end with stay; the others fill the place between."""
    modes, stages, options = problem.jobs[job], problem.stages, problem.options
    new.modes[job] = modes.first + (plan.modes[job] - modes.first + 1 + below(modes.count - 1)) % modes.count
    old, mode = problem.modes[plan.modes[job]], problem.modes[new.modes[job]]
    shared, head, tail = min(old.count, mode.count), 0, 0
    while head < shared and stages[old.first + head].kind == stages[mode.first + head].kind:
        head += 1
    while head + tail < shared and (
        stages[old.first + old.count - 1 - tail].kind == stages[mode.first + mode.count - 1 - tail].kind
    ):
        tail += 1
    slot, between = 0, mode.count - head - tail
    if head + tail < old.count:  # about when one of the stages that go was
        option = options[plan.options[job, head + below(old.count - head - tail)]]
        slot = option.start + below(2) * _distance(option.end - option.start)
    elif between:  # any time, but rather a soon one
        stage = stages[mode.first + head]
        slot = options[stage.first + below(below(stage.count) + 1)].start
    for k in range(mode.count):
        if k < head or k >= head + between:
            start = options[plan.options[job, k if k < head else k + old.count - mode.count]].start
        else:
            start = slot
        new.options[job, k] = _option_from(problem, stages[mode.first + k], start)
    return _put_in_order(problem, new, job, head + below(between) if between else 0)


@compiled
def _queue(problem: Problem, plan: Choices, takers: NDArray[np.int32], trial: Trial, h: int) -> int:
    """Follow the trial's first job with some of those that take one of its rows after it. Returns how many in all."""
    job = trial.jobs[0]
    mode = problem.modes[plan.modes[job]]
    if not mode.needs:
        return 0
    trial.needs[0] = h = below(mode.needs) if h < 0 else h
    hold, rows = plan.holds[job, h], 0
    while rows < problem.pools.shape[1] and problem.pools[hold.pool, rows] != NO_ROW:
        rows += 1
    if not rows or problem.needs[mode.first_need + h].first_span == DWELL:
        return 0
    row, count, wanted = problem.pools[hold.pool, below(rows)], 1, 2 + below(below(LONGEST_QUEUE - 1) + 1)
    slot, patience = hold.end - below(2) * below(hold.end - hold.first), 2 * (hold.end - hold.first)
    last = slot + patience
    while count < wanted and slot <= last:
        column = slot % problem.period if problem.period else slot
        job = takers[row, column] if 0 <= column < takers.shape[1] else -1
        h = _need_from(problem, plan, job, row, slot) if job >= 0 and trial.movable[job] else -1
        for i in range(count if h >= 0 else 0):
            h = -1 if trial.jobs[i] == job else h
        if h < 0:
            slot += 1
        else:
            trial.jobs[count], trial.needs[count], count = job, h, count + 1
            slot = max(slot + 1, plan.holds[job, h].end)
            last = slot + patience
    return count


@compiled
def _need_from(problem: Problem, plan: Choices, job: int, row: int, slot: int) -> int:
    """The need by which a stage of the job takes the row in this slot, or -1."""
    mode = problem.modes[plan.modes[job]]
    for h in range(mode.needs):
        if plan.holds[job, h].first == slot and problem.needs[mode.first_need + h].first_span != DWELL:
            for r in range(problem.pools.shape[1]):
                if problem.pools[plan.holds[job, h].pool, r] == row:
                    return h
    return -1


@compiled
def _reorder(problem: Problem, plan: Choices, trial: Trial, count: int) -> int:
    """Send a queue's first job to the back, its last to the front, or both; or move it as it is. Gaps are closed."""
    if count < 2:
        return 0
    hold, how, drag = plan.holds[trial.jobs[0], trial.needs[0]], below(4), below(4)
    slot = hold.first + (_distance(hold.end - hold.first) if how == 3 else 0)
    for place in range(count):
        if how == 0:
            i = (place + 1) % count
        elif how == 1:
            i = (place + count - 1) % count
        else:
            i = count - 1 - place if how == 2 and (place == 0 or place == count - 1) else place
        job, h = trial.jobs[i], trial.needs[i]
        hold, k = plan.holds[job, h], problem.needs[problem.modes[plan.modes[job]].first_need + h].stage
        start = problem.options[plan.options[job, k]].start
        if not _shift(problem, plan, trial.plan, job, k, start + slot - hold.first, drag):
            return 0
        slot = hold.end + problem.options[trial.plan.options[job, k]].start - start
    return count
