"""Closing the gap between a group's cost and its bound, by the cheapest means first."""

import heapq
import math
from collections.abc import Iterator
from itertools import count

from shunter_models.program import Floats, OutOfTime, Solver
from shunter_models.scheduling import windows
from shunter_models.scheduling.alone import FREE
from shunter_models.scheduling.answers import solve_verified
from shunter_models.scheduling.domains import MORE_STARTS, Outlook, Tried, join, only
from shunter_models.scheduling.draft import EPSILON
from shunter_models.scheduling.formulation import Formulation
from shunter_models.scheduling.path import Path
from shunter_models.scheduling.search import Group, Search, slack

QUICK_NODES = 150  # or five for each job, if that is more: a search must get as deep as a whole plan
NEARLY = 0.97  # of a cost: a bound this near it is good enough to steer by

# How much a group's next step will take. No group goes on to a dearer one while another has a cheaper one to take.
MEETING, RELAXING, DIVING, IMPROVING, BRANCHING = range(5)


def prove(search: Search, solver: Solver) -> None:
    """Work on the groups until all are proven. Raises `OutOfTime` or `SolverFailed`, leaving the best so far."""
    queue: list[tuple[int, int, int, Group, Iterator[int]]] = []
    tried, turn = Tried(), count()
    while search.new or queue:
        for group in filter(search.is_open, search.new):
            steps = Proof(search, solver, group, tried).steps()
            heapq.heappush(queue, (RELAXING if group.merges else MEETING, group.merges, next(turn), group, steps))
        search.new.clear()
        if queue:
            *_, group, steps = heapq.heappop(queue)
            if search.is_open(group):
                if not solver.seconds_left():
                    raise OutOfTime
                heapq.heappush(queue, (next(steps), group.merges, next(turn), group, steps))


class Proof:
    def __init__(self, search: Search, solver: Solver, group: Group, tried: Tried) -> None:
        """What is `tried` outlives a group, so that the one that it joins starts from what it has learnt."""
        self.search, self.draft, self.solver, self.group, self.tried = search, search.draft, solver, group, tried
        self.jobs = [search.draft.jobs[key] for key in group.keys]
        self.large = len(self.jobs) > windows.JOBS
        # From the last relaxation: its cost, its prices, the bound from those, and the paths nearest to it.
        self.relaxed, self.prices, self.priced_bound, self.nearest = 0.0, FREE, 0.0, dict[str, Path]()

    def steps(self) -> Iterator[int]:
        """Each step is taken only while the group is open."""
        if not self.group.merges:
            self._meet()
            yield RELAXING
        rough, growing = self.large, True
        while growing:
            growing = self._relax()
            yield RELAXING if growing else DIVING
            if rough and NEARLY * self.relaxed <= self.priced_bound and self._is_far():
                rough = False
                self._windows().rebuild(self.draft.paths | self.nearest)
                yield RELAXING if growing else DIVING
        margin = 6.0 * self.search.grain
        while self._branch(margin, max(QUICK_NODES, 5 * len(self.jobs))):
            yield DIVING
            margin *= 4
        yield IMPROVING
        yield from self._improve()
        yield BRANCHING
        while self._branch(margin, None):
            yield BRANCHING
            margin *= 4
        raise OutOfTime

    def _is_far(self) -> bool:
        return self.priced_bound < NEARLY * self.search.cost(self.group)

    def _windows(self) -> windows.Windows:
        return windows.Windows(self.search, self.solver, self.jobs, self.prices)

    def _meet(self) -> None:
        """Join a lone job to those in the way of its best path, and see whether they had better give way."""
        draft, (job,) = self.draft, self.jobs
        path, _ = job.cheapest(FREE) or (draft.paths[job.key], 0)
        others = draft.blockers([job.key], *draft.footprint([path]))
        self.search.merge([job.key, *others])
        self.search.attempt({job.key: path}, others)

    def _relax(self) -> bool:
        """Solve the linear relaxation on some starts; its prices give a bound for all. True if starts were added."""
        search, draft, group = self.search, self.draft, self.group
        ceiling = search.cost(group)
        alone = sum(job.least for job in self.jobs)
        for job in self.jobs:
            self.tried.cover(job, ceiling - search.grain - alone)
            join(self.tried.domains[job.key], only(job, draft.paths[job.key]))
        model = Formulation(self.jobs, [self.tried.domains[key] for key in group.keys], draft.board)
        solution = solve_verified(self.solver, model.program(), ceiling)
        if (x := solution.x) is None:
            raise OutOfTime
        search.raise_bound(group, min(solution.bound, alone + self.tried.margin(group.keys) + 2 * slack(ceiling)))
        if not search.is_open(group):
            return False
        self.relaxed, self.prices = solution.bound, model.prices(solution)
        outlooks = [Outlook(job.priced(self.prices)) for job in self.jobs]
        self.priced_bound = sum(outlook.least for outlook in outlooks) - float((self.prices.table * model.limit).sum())
        search.raise_bound(group, self.priced_bound)
        if not search.is_open(group):
            return False
        grown = self.priced_bound < self.relaxed - EPSILON and self._add_starts(outlooks)
        if self.relaxed < ceiling - search.grain + EPSILON:
            others = self._in_the_way(model, x)
            if self.large or not (grown and others):
                self.nearest = model.paths(x)
                self._adopt(self.nearest, fits=not others and bool(abs(x - x.round()).max() < 1e-4))
            if others and search.is_open(group):
                search.merge([*group.keys, *others])
        return grown

    def _add_starts(self, outlooks: list[Outlook]) -> bool:
        """For each job whose best path under the prices was not among those tried."""
        lacking = [(self.tried.domains[job.key], outlook) for job, outlook in zip(self.jobs, outlooks, strict=True)]
        lacking = [(domain, outlook) for domain, outlook in lacking if not outlook.has_best_in(domain)]
        return sum(join(domain, outlook.within(outlook.margin_for(MORE_STARTS))) for domain, outlook in lacking) > 0

    def _branch(self, margin: float, nodes: int | None) -> bool:
        """Solve in whole numbers, from the present paths, on those within a margin of each job's best under the prices.

        A plan with any other path costs more than the priced bound plus that margin. False if the search was cut off.
        """
        search, draft, group = self.search, self.draft, self.group
        ceiling, paths = search.cost(group), [draft.paths[key] for key in group.keys]
        enough = ceiling - search.grain - self.priced_bound + slack(ceiling)
        margin = enough if enough < 2.5 * margin else margin
        domains = [Outlook(job.priced(self.prices, margin)).within(margin) for job in self.jobs]
        for job, domain, path in zip(self.jobs, domains, paths, strict=True):
            join(domain, only(job, path))
        model = Formulation(self.jobs, domains, draft.board)
        solution = solve_verified(self.solver, model.program(paths, search.grain, nodes), ceiling)
        search.raise_bound(group, min(solution.bound, self.priced_bound + margin + 2 * slack(ceiling)))
        if solution.x is not None:
            found = model.paths(solution.x)
            if (cost := draft.cost(list(found.values()))) < ceiling - EPSILON:
                others = self._in_the_way(model, solution.x)
                self._adopt(found, fits=not others)
                if others and search.is_open(group) and search.cost(group) > cost + EPSILON:
                    search.merge([*group.keys, *others])
        return solution.proven

    def _improve(self) -> Iterator[int]:
        """Pass over a large group while that gains anything; with larger windows, while it is far from its bound."""
        for size in range(windows.JOBS, min(len(self.jobs), 2 * windows.JOBS + 1), windows.JOBS // 2):
            before = math.inf
            while (cost := self.search.cost(self.group)) < before - EPSILON:
                before = cost
                yield from (IMPROVING for _ in self._windows().improve(size))
            if not self._is_far():
                return

    def _in_the_way(self, model: Formulation, x: Floats) -> list[str]:
        return self.draft.blockers(self.group.keys, model.first, model.load(x))

    def _adopt(self, paths: dict[str, Path], fits: bool) -> None:
        """Take the solver's paths if that is cheaper; unless it is known that each `fits`, as nearly as they do."""
        if fits:
            self.search.attempt({key: path for key, path in paths.items() if path != self.draft.paths[key]})
        else:
            self.search.attempt(paths, guide=self.prices)
