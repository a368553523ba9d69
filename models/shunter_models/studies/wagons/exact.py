"""The best swap: branch and bound over the ways of taking wagons out, the lowest bound first."""

import heapq
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from shunter_models.milp.program import Ints
from shunter_models.studies.wagons import shunt_out
from shunter_models.studies.wagons.problem import Choice, Problem
from shunter_models.studies.wagons.shunt_in import Refill

TOLERANCE = 1e-4  # of one operation: 3.5 cents at the paper's cost
EFFORT = 4_000_000  # choices looked at. Matching a mean is a subset-sum problem, so there must be an end.

_FIRST_WIDTH = 4_000
_LAST_WIDTH = 1_024_000
_STEP_EFFORT = 2_000  # what handling a branch counts for, besides its choices and its pool


@dataclass(order=True)
class _Branch:
    bound: float
    refill: Refill = field(compare=False)
    width: int = field(default=0, compare=False)  # how many choices the next look may hold; 0 before it is priced


def best_swap(problem: Problem) -> Choice:
    """The cheapest swap that does not cancel the train. There must be one."""
    every_way, dropped = shunt_out.worthwhile(problem)
    if dropped < math.inf:
        every_way = iter([shunt_out.only(problem, shunt_out.fewest_wagons(problem)[0]), *every_way])
    return BranchAndBound(problem, every_way, dropped).run()


class BranchAndBound:
    """Finds the cheapest swap that takes wagons out in one of these ways."""

    def __init__(self, problem: Problem, every_way: Iterable[shunt_out.Ways], unsettled: float = math.inf) -> None:
        refills = [Refill(problem, ways) for ways in every_way if problem.can_leave(ways.counts)]
        self.branches = sorted(_Branch(refill.floor(), refill) for refill in refills)
        self.cost, self.effort = math.inf, 0
        self.unsettled = unsettled  # the lowest bound of anything that was given up
        self.random = np.random.default_rng(0)
        self._offer(self.branches[0].refill, self.branches[0].refill.nearest)

    def run(self) -> Choice:
        while self.branches and self._promises(self.branches[0].bound) and self.effort < EFFORT:
            branch = heapq.heappop(self.branches)
            self.effort += _STEP_EFFORT + 2 * len(branch.refill.problem.pool)
            for following in self._explore(branch) if branch.width else self._price(branch):
                heapq.heappush(self.branches, following)
        bound = min([self.unsettled, *(branch.bound for branch in self.branches[:1])])
        return replace(self.choice, optimal=not self._promises(bound))

    def _price(self, branch: _Branch) -> list[_Branch]:
        refill = branch.refill
        self._offer(refill, refill.cheapest())
        return [_Branch(max(branch.bound, refill.prices.bound), refill, _FIRST_WIDTH)]

    def _explore(self, branch: _Branch) -> list[_Branch]:
        """Settle a branch, or raise its bound and say how to go on with it."""
        refill, priced = branch.refill, branch.refill.prices.bound
        if self._look(branch, self.cost - priced):
            return []
        for _ in range(math.isqrt(branch.width // _FIRST_WIDTH) * 2):
            self._offer(refill, refill.improved(self.random))
            self.effort += 100 * len(refill.nearest) ** 2
            if not self._promises(branch.bound):
                return []
        bound, reach = branch.bound, self.cost - priced - TOLERANCE
        while priced + reach > bound and self.effort < EFFORT:
            if self._look(branch, reach):
                bound = priced + reach
            reach = reach / 3 if reach > TOLERANCE else -math.inf

        # One pair of prices cannot suit ways whose targets lie far apart.
        if half := len(refill.ways.cost) // 2:
            parts = [Refill(refill.problem, refill.ways.part(rows)) for rows in (slice(half), slice(half, None))]
            return [_Branch(max(bound, part.floor()), part) for part in parts]
        if branch.width < _LAST_WIDTH:
            return [_Branch(bound, refill, 4 * branch.width)]
        self.unsettled = min(self.unsettled, bound)
        return []

    def _look(self, branch: _Branch, reach: float) -> bool:
        """Try every choice within reach of the branch's bound, if there are not too many."""
        picks, work = branch.refill.within(reach, branch.width)
        self.effort += work
        if picks is not None:
            self._offer(branch.refill, picks)
        return picks is not None

    def _offer(self, refill: Refill, picks: Ints) -> None:
        if (cost := refill.cost_of(picks)) < self.cost:
            self.cost, self.choice = cost, refill.choice(picks)

    def _promises(self, bound: float) -> bool:
        return bound < self.cost - TOLERANCE * (1 + 1e-6)
