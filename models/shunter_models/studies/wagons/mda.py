"""The paper's multi-objective Dijkstra heuristic, which settles what comes out before it looks at what goes in.

Between two wagons that must come out there are two paths: an arc that ends the cluster, at the cost of one operation,
and a chain through the wagons between, at the cost of the delay that they add. Delay is shared by the whole train, so
the graph is split at each such wagon, and the parts take their shorter path in turn, from the smallest to the largest.
"""

from dataclasses import replace
from itertools import pairwise

from shunter_models.studies.wagons import exact, shunt_out
from shunter_models.studies.wagons.problem import Choice, Problem, Role


def shortest_path_swap(problem: Problem) -> Choice:
    roles, _ = shunt_out.fewest_wagons(problem)
    for gap in sorted(_gaps(problem, roles), key=len):
        joined = tuple(Role.OPTIONAL if place in gap else role for place, role in enumerate(roles))
        before, after = _estimated_minutes(problem, roles), _estimated_minutes(problem, joined)
        shorter = problem.delay_penalty(after) - problem.delay_penalty(before) < 1
        # The paper does not ask whether the pool can follow; a swap that cannot be made is of no use, so we do.
        if shorter and after <= problem.allowed_minutes and problem.can_leave(problem.fetches(joined)):
            roles = joined
    return replace(exact.BranchAndBound(problem, [shunt_out.only(problem, roles)]).run(), optimal=False)


def _gaps(problem: Problem, roles: tuple[Role, ...]) -> list[range]:
    """The runs between clusters in which every wagon may go to the workshop."""
    taken = [place for place, role in enumerate(roles) if role != Role.STAYS] + [len(roles)] * (problem.growth > 0)
    gaps = [range(before + 1, after) for before, after in pairwise(taken)]
    return [gap for gap in gaps if gap and problem.ripe[gap].all()]


def _estimated_minutes(problem: Problem, roles: tuple[Role, ...]) -> float:
    """Half of the time is left for bringing wagons in."""
    return 2 * problem.rules.shunt_out_minutes * sum(role != Role.STAYS for role in roles)
