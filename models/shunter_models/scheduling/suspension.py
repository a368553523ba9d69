"""What to keep of a group that a revision leaves unproven, and whether the next one should try it again unasked."""

from typing import Literal

from shunter_models.scheduling.decomposition import Decomposition, Group
from shunter_models.scheduling.incumbent import EPSILON
from shunter_models.scheduling.lagrangian import Lagrangian
from shunter_models.yard.state import OpenGroup


def is_worth_its_prices(decomposition: Decomposition, group: Group) -> bool:
    """Whether a proven group is kept as an open one is, since it would be slow to prove again from nothing."""
    return len(group.keys) > decomposition.parameters.many_jobs and bool(group.relaxed or group.lagrangian)


def suspend(decomposition: Decomposition, group: Group) -> tuple[list[str], OpenGroup]:
    """The jobs that stay in the open group, and the group as the state keeps it."""
    incumbent, open_groups = decomposition.incumbent, decomposition.open_groups
    lagrangian = Lagrangian(group.relaxed, incumbent.occupancy.profile) if group.relaxed else group.lagrangian
    gap, earlier = max(0, round(decomposition.cost(group) - group.bound)), decomposition.stored(group)
    failed_gap = gap if group.is_relaxed or not gap else max((each.failed_gap for each in earlier), default=0)
    retried = [] if decomposition.awaits_its_turn(group) else [each for each in earlier if each.retry]
    retries = max((each.retries + 1 for each in retried), default=0)
    retry = _retry(decomposition, group, earlier) if gap and retries < decomposition.parameters.retries else None
    keys = group.keys if retry == "whole" or not lagrangian else _bound_together(decomposition, group, lagrangian)
    stored = open_groups.stored(keys, lagrangian or open_groups.unpriced(), gap)
    return keys, stored.but(retry=retry, retries=retries, failed_gap=failed_gap)


def _retry(decomposition: Decomposition, group: Group, earlier: list[OpenGroup]) -> Literal["whole", "apart"] | None:
    jobs, cost = [decomposition.incumbent.jobs[key] for key in group.keys], decomposition.cost(group)
    trains = [at.train for job in jobs for at in job.trains]
    if not (group.relaxed or group.lagrangian):  # time ran out first
        return "apart"
    # Leaving its plan now costs disruption, which often is all that a proof lacked.
    if 2 * sum(not (train.spans or train.left_out) for train in trains) > len(trains):
        return "apart"
    if group.bound < decomposition.parameters.within_reach * cost or any(
        0 < each.failed_gap < 2 * (cost - group.bound) for each in earlier
    ):
        return None
    if any(decomposition.incumbent.placements[job.key] != job.kept for job in jobs):
        return "apart"
    return None if group.is_finished else "whole"


def _bound_together(decomposition: Decomposition, group: Group, lagrangian: Lagrangian) -> list[str]:
    """A bound from prices owes nothing to a job that has its best placement and pays no price."""
    placements, jobs = decomposition.incumbent.placements, [decomposition.incumbent.jobs[key] for key in group.keys]
    is_overused = decomposition.cost(group) > sum(placements[key].cost for key in group.keys) + EPSILON
    if is_overused or group.bound >= lagrangian.bound(jobs) + decomposition.grain:
        return group.keys
    return [
        job.key for job in jobs if placements[job.key].cost + lagrangian.paid(placements[job.key]) > job.least + 1e-6
    ]
