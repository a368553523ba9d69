"""The ways of taking wagons out that can be part of a best swap, found in one walk along the train.

All that the pool's side of the swap sees of a way is how many of each type it replaces and, under `ncld`, the wear that
it takes off the train. So the walk keeps, for each such count, only the ways that no other beats.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from shunter_models.milp.program import Floats, Ints
from shunter_models.studies.wagons.problem import Problem, Role
from shunter_models.studies.wagons.terms import Policy

# Ways held at once. With many types the question is NP-hard, so there must be an end.
WIDTH = 100_000
CELLS = 9_000_000  # ways times wagons times types, so that a long and varied train takes no longer

# How the wagon before ended: the third is a run of optional shunts, which must go on to a wagon that has to come out.
_STAYED, _TAKEN, _BRIDGING = range(3)


@dataclass(frozen=True, slots=True)
class Ways:
    """Ways of taking wagons out that all fetch the same `counts` of each type, by rising `wear`."""

    counts: Ints
    cost: Floats  # clusters and convenience
    wear: Floats  # of the wagons taken out, where the policy minds it
    roles: NDArray[np.int8]  # a row for each way

    def part(self, rows: slice) -> "Ways":
        return Ways(self.counts, self.cost[rows], self.wear[rows], self.roles[rows])

    def roles_of(self, row: int) -> tuple[Role, ...]:
        return tuple(Role(role) for role in self.roles[row])


def only(problem: Problem, roles: tuple[Role, ...]) -> Ways:
    """One given way."""
    row = np.array(roles, dtype=np.int8)
    cost = problem.clusters(roles) + problem.convenience[row == Role.OPTIONAL].sum()
    return Ways(problem.fetches(roles), np.array([cost]), np.array([problem.wear[row > 0].sum()]), row[None])


def fewest_wagons(problem: Problem) -> tuple[tuple[Role, ...], bool]:
    """Take out no wagon that could stay, in as few clusters as can be; and whether that is proven."""
    walk = _Walk(problem, problem.fewest, optional=False, sway=0)
    best = next(walk.ways())
    return best.roles_of(0), bool(best.cost[0] <= walk.dropped)


def worthwhile(problem: Problem) -> tuple[Iterator[Ways], float]:
    """Every way that the pool has wagons for and that no other beats; and the least cost of any left out."""
    walk = _Walk(problem, np.array([len(stock) for stock in problem.stock]), optional=True, sway=_sway(problem))
    return walk.ways(), walk.dropped


def _sway(problem: Problem) -> float:
    """The most that a unit of wear taken off the train can change the cost of the rest of the swap."""
    if problem.policy != Policy.NCLD:
        return 0.0
    length = len(problem.train)
    most = min(int(problem.surplus.sum() + problem.due.sum() + problem.ripe.sum()), length - 1)
    shares = [(1 - problem.haste(taken)) * (taken + problem.growth) / (length - taken) for taken in range(most + 1)]
    return problem.policy_weight * max(0, *shares)


class _Walk:
    def __init__(self, problem: Problem, available: Ints, optional: bool, sway: float) -> None:
        self.problem, self.optional, self.sway = problem, optional, sway
        self.replaceable = available - problem.deficit
        self.dropped = math.inf  # the least that a way could cost of those that there was no room for
        # One entry for each way so far. Only the types that the train has can come out of it.
        types = int(problem.type_of.max()) + 1
        self.shed = np.zeros((1, types), dtype=np.int16)
        self.replaced = np.zeros((1, types), dtype=np.int16)
        self.last = np.array([_STAYED], dtype=np.int16)
        self.cost, self.wear = np.zeros(1), np.zeros(1)
        self.roles = np.zeros((1, len(problem.train)), dtype=np.int8)
        for place in range(len(problem.train)):
            self._pass(place)
            self._thin()
        self._close()

    def ways(self) -> Iterator[Ways]:
        starts = np.flatnonzero(_changes(self.replaced.T)).tolist()
        for start, end in zip(starts, [*starts[1:], None], strict=False):
            counts = self.problem.deficit.copy()
            counts[: self.replaced.shape[1]] += self.replaced[start]
            yield Ways(counts, self.cost[start:end], self.wear[start:end], self.roles[start:end])

    def _pass(self, place: int) -> None:
        """Continue each way with each role that this wagon can have."""
        problem, kind = self.problem, self.problem.type_of[place]
        anywhere = np.ones(len(self.cost), dtype=bool)
        # Of equal ways the first is kept, so taking comes before staying: a train is shortened from the rear.
        allowed = {
            Role.DEMAND: anywhere & problem.unwanted[place],
            Role.MANDATORY: anywhere & problem.due[place],
            Role.OPTIONAL: (self.last != _STAYED) & (self.optional and problem.ripe[place]),
            Role.STAYS: (self.last != _BRIDGING) & ~problem.due[place],
        }
        which, rows = np.nonzero(list(allowed.values()))
        roles = np.array(list(allowed))[which]
        self._keep(rows)
        taken, optional = roles != Role.STAYS, roles == Role.OPTIONAL
        self.roles[:, place] = roles
        self.shed[:, kind] += roles == Role.DEMAND
        self.replaced[:, kind] += optional | (roles == Role.MANDATORY)
        self.cost += (taken & (self.last == _STAYED)) + optional * problem.convenience[place]
        self.wear += taken * (problem.wear[place] if self.sway else 0)
        self.last = np.where(optional, _BRIDGING, np.where(taken, _TAKEN, _STAYED)).astype(np.int16)
        self._keep(self._can_finish(place))

    def _can_finish(self, place: int) -> NDArray[np.bool_]:
        """Whether enough of this wagon's type lie ahead to shed, and the pool can replace those that are due."""
        problem, kind = self.problem, self.problem.type_of[place]
        ahead = (problem.type_of == kind) & (np.arange(len(problem.train)) > place)
        to_shed = problem.surplus[kind] - self.shed[:, kind]
        to_replace = (ahead & problem.due).sum() - np.minimum(to_shed, (ahead & problem.due & problem.unwanted).sum())
        sheds = (to_shed >= 0) & (to_shed <= (ahead & problem.unwanted).sum())
        return np.asarray(sheds & (self.replaced[:, kind] + to_replace <= self.replaceable[kind]))

    def _close(self) -> None:
        if self.problem.growth > 0:
            self.cost += self.last == _STAYED
        else:
            self._keep(self.last != _BRIDGING)
        self._keep(np.argsort(-self.last, kind="stable"))
        self.last[:] = _STAYED
        self._drop_beaten()

    def _thin(self) -> None:
        self._drop_beaten()
        width = min(WIDTH, CELLS // (self.roles.shape[1] * self.shed.shape[1]))
        if len(self.cost) > width:
            by_cost = np.argsort(self.cost, kind="stable")
            self.dropped = min(self.dropped, float(self.cost[by_cost[width]]))
            self._keep(by_cost[:width])

    def _drop_beaten(self) -> None:
        """A way is beaten by one with the same tallies that is cheaper by more than their wear could make up for."""
        if len(self.cost) < 2:
            return
        tallies = np.vstack([self.last, self.shed.T, self.replaced.T])
        order = np.lexsort((self.cost, self.wear, *tallies))
        group = np.cumsum(_changes(tallies[:, order]))
        for direction in (1, -1):
            reach = (self.cost[order] - direction * self.sway * self.wear[order])[::direction]
            # Ranks are whole numbers, so lowering each group beneath the one before it loses no precision.
            rank = np.unique(reach.round(10), return_inverse=True)[1] - direction * group[::direction] * len(reach)
            unbeaten = np.append(True, rank[1:] < np.minimum.accumulate(rank)[:-1])[::direction]
            order, group = order[unbeaten], group[unbeaten]
        self._keep(order)

    def _keep(self, rows: np.ndarray) -> None:
        self.shed, self.replaced, self.last = self.shed[rows], self.replaced[rows], self.last[rows]
        self.cost, self.wear, self.roles = self.cost[rows], self.wear[rows], self.roles[rows]


def _changes(columns: np.ndarray) -> NDArray[np.bool_]:
    """Where a column differs from the one before."""
    changed = np.ones(columns.shape[1], dtype=bool)
    changed[1:] = (columns[:, 1:] != columns[:, :-1]).any(axis=0)
    return changed
