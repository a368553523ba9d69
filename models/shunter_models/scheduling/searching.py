"""A round of the search on a hard group: anneal it with the jobs of the same hours, and bound it meanwhile."""

import math
import zlib

import numpy as np

from shunter_models.milp.program import Ints, OutOfTime
from shunter_models.scheduling.decomposition import Decomposition, Group
from shunter_models.scheduling.job import Job
from shunter_models.scheduling.lagrangian import Lagrangian
from shunter_models.scheduling.packing import Packing
from shunter_models.scheduling.placement import Placement
from shunter_models.scheduling.pricing import FREE, Prices
from shunter_models.search.problem import Bounding, Search, Searcher


def search_round(decomposition: Decomposition, searcher: Searcher, group: Group) -> bool:
    """Better the group's plan and bound. Jobs that this involves join it. False if no search could be had."""
    incumbent, occupancy, effort = decomposition.incumbent, decomposition.incumbent.occupancy, group.effort
    parameters = decomposition.parameters
    if group.lagrangian and searcher.seconds_left() < parameters.shortest_round_per_job * len(group.keys):
        raise OutOfTime
    jobs = _with_neighbours(decomposition, group)
    placements = [incumbent.placement(job) for job in jobs]
    _look_far_enough(jobs, placements, decomposition.cost(group) - group.bound)
    first, end = min(job.horizon.first for job in jobs), max(job.horizon.end for job in jobs)
    first, held, limit = occupancy.profile.between(first, end)
    packing = Packing(
        [list(job.horizon.modes.values()) for job in jobs],
        [job.least for job in jobs],
        first,
        limit - held + occupancy.held_by(placements, first, held.shape[1]),
        occupancy.places.costs,
        beyond=[job.horizon.beyond for job in jobs],
    )
    start, before = packing.choices(placements), incumbent.cost(placements)
    focus = _nearest(jobs, placements, decomposition) if effort.is_local else None
    prices = decomposition.prices_for(group).over(len(limit), first, limit.shape[1])
    trials = parameters.first_trials * len(jobs if focus is None else focus)
    search = Search(
        packing.problem,
        start,
        max(trials, int(min(trials * 2**effort.rounds, parameters.trials_per_second * searcher.limit))),
        seed=zlib.crc32(f"{occupancy.state.revision} {effort.rounds} {searcher.limit:.0f}".encode()),
        floor=group.bound + sum(job.least for job in jobs[len(group.keys) :]),
        focus=focus,
        bounding=Bounding(limit, prices, before, parameters.ascent_iterations),
        parameters=parameters,
    )
    if (found := searcher.search(search).result()) is None:
        return False
    changed = np.flatnonzero(found.choices.differs_from(start)).tolist()
    moved = {jobs[j].key: packing.placement(found.choices, j) for j in changed}
    decomposition.take_up(moved)
    decomposition.attempt(moved)
    assert found.prices is not None
    lagrangian = Lagrangian(Prices(first, found.prices.round(2)), occupancy.profile)
    # Those that gave way belong to the group now, and so do those that use what it is short of.
    dearer = [key for key in moved if decomposition.is_open(decomposition.group_of[key])]
    paying = [job.key for job in jobs if lagrangian.paid(incumbent.placements[job.key]) > 1]
    decomposition.merge([*group.keys, *dearer, *paying])
    group = decomposition.group_of[group.keys[0]]
    bound = group.bound
    decomposition.price(group, lagrangian)
    cost = decomposition.cost(group)
    saved = before - incumbent.cost([incumbent.placement(job) for job in jobs])
    gain = parameters.least_gain
    paid = saved > gain * cost or group.bound - bound > 20 * gain * (cost - bound)
    group.effort = effort.after(paid, cost - group.bound)
    return True


def _with_neighbours(decomposition: Decomposition, group: Group) -> list[Job]:
    """The group's jobs, then the others that start a stage in the hours in which its jobs are or would like to be."""
    incumbent, state = decomposition.incumbent, decomposition.incumbent.occupancy.state
    jobs = [incumbent.jobs[key] for key in group.keys]
    wishes = [best[0] for job in jobs if (best := job.cheapest(FREE))]
    spans = [span for each in (*wishes, *map(incumbent.placement, jobs)) for span in each.spans if span[0] >= state.now]
    margin, members = decomposition.parameters.neighbour_minutes // state.yard.slot_minutes, set(group.keys)
    first = max(state.now, min((start for start, _ in spans), default=math.inf) - margin)
    end = max((end for _, end in spans), default=-math.inf) + margin
    near = [
        incumbent.job(key)
        for key, placement in sorted(incumbent.placements.items())
        if key not in members and any(first <= start < end for start, _ in placement.spans)
    ]
    return jobs + [job for job in near if incumbent.placement(job) == incumbent.placements[job.key]]


def _look_far_enough(jobs: list[Job], placements: list[Placement], gap: float) -> None:
    """In a long queue any job may have to go to the back, however near the front it is now."""
    served = [(job, p) for job, p in zip(jobs, placements, strict=True) if p.spans]
    delays = sorted(placement.spans[-1][0] - job.horizon.soonest for job, placement in served)
    # A little past the back, unless a few wait far longer than the rest.
    longest = int(min(1.1 * delays[-1], 1.3 * delays[9 * len(delays) // 10])) if delays else 0
    for job in jobs:
        if job.horizon.beyond - job.least < gap:
            job.horizon.extend(job.horizon.soonest + longest)


def _nearest(jobs: list[Job], placements: list[Placement], decomposition: Decomposition) -> Ints | None:
    """The disturbed jobs, and those that start a stage nearest in time to theirs."""
    starts = [
        np.array([start for start, _ in placement.spans] or [job.horizon.soonest])
        for job, placement in zip(jobs, placements, strict=True)
    ]
    centres = [slots for job, slots in zip(jobs, starts, strict=True) if job.key in decomposition.disturbed]
    if not centres:
        return None
    away = [abs(slots[:, None] - np.concatenate(centres)).min() for slots in starts]
    return np.sort(np.argsort(away, kind="stable")[: decomposition.parameters.nearest_jobs + len(centres)])
