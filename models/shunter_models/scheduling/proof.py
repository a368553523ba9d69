"""Closing the gap between a group's cost and its bound, by the cheapest means first."""

import heapq
import math
from collections.abc import Iterator
from itertools import count

from shunter_models.program import Floats, OutOfTime, Program, Solution, Solver, SolverFailed
from shunter_models.scheduling.alone import FREE
from shunter_models.scheduling.domains import Outlook, join, only
from shunter_models.scheduling.draft import EPSILON
from shunter_models.scheduling.formulation import Domain, Formulation, verify
from shunter_models.scheduling.search import Group, Search, slack

FIRST_STARTS = 16  # tried for each move at first; prices then say which others are worth adding
MORE_STARTS = 10
QUICK_NODES = 150
WINDOW_JOBS = 10  # planned together when a large group is improved piece by piece
TRACE = None

# How much a group's next step will take. No group goes on to a dearer one while another has a cheaper one to take.
MEETING, RELAXING, DIVING, IMPROVING, BRANCHING = range(5)


def prove(search: Search, solver: Solver) -> None:
    """Work on the groups until all are proven. Raises `OutOfTime` or `SolverFailed`, leaving the best so far."""
    queue: list[tuple[int, int, int, Group, Iterator[int]]] = []
    domains: dict[str, Domain] = {}
    turn = count()
    while search.new or queue:
        for group in filter(search.is_open, search.new):
            steps = Proof(search, solver, group, domains).steps()
            heapq.heappush(queue, (RELAXING if group.merges else MEETING, group.merges, next(turn), group, steps))
        search.new.clear()
        if queue:
            *_, group, steps = heapq.heappop(queue)
            if search.is_open(group):
                if not solver.seconds_left():
                    raise OutOfTime
                heapq.heappush(queue, (next(steps), group.merges, next(turn), group, steps))


class Proof:
    def __init__(self, search: Search, solver: Solver, group: Group, domains: dict[str, Domain]) -> None:
        self.search, self.draft, self.solver, self.group, self.domains = search, search.draft, solver, group, domains
        self.jobs = [search.draft.jobs[key] for key in group.keys]
        self.prices, self.priced_bound = FREE, 0.0

    def steps(self) -> Iterator[int]:
        """Each step is taken only while the group is open."""
        if not self.group.merges:
            self._meet()
            yield RELAXING
        while self._relax():
            yield RELAXING
        yield DIVING
        margin = 6.0 * self.search.grain
        while self._branch(margin, QUICK_NODES):
            yield DIVING
            margin *= 4
        yield IMPROVING
        improved = len(self.jobs) > WINDOW_JOBS
        while improved:
            before = self.search.cost(self.group)
            for first in range(0, len(self.jobs) - WINDOW_JOBS // 2, WINDOW_JOBS // 2):
                self._improve(first)
                yield IMPROVING
            improved = self.search.cost(self.group) < before - EPSILON
        yield BRANCHING
        while self._branch(margin, None):
            yield BRANCHING
            margin *= 4
        raise OutOfTime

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
        for job in self.jobs:
            if job.key not in self.domains:
                outlook = Outlook(job.alone)
                self.domains[job.key] = outlook.within(min(ceiling - group.bound, outlook.margin_for(FIRST_STARTS)))
            join(self.domains[job.key], only(job, draft.paths[job.key]))
        model = Formulation(self.jobs, [self.domains[key] for key in group.keys], draft.board)
        solution = self._solve(model.program(), ceiling)
        if (x := solution.x) is None:
            raise OutOfTime
        others = self._in_the_way(model, x) if solution.bound < ceiling - search.grain + EPSILON else []
        self.prices = model.prices(solution)
        outlooks = [Outlook(job.priced(self.prices)) for job in self.jobs]
        self.priced_bound = sum(outlook.least for outlook in outlooks) - float((self.prices.table * model.limit).sum())
        search.raise_bound(group, self.priced_bound)
        if TRACE:
            TRACE("lp", len(self.jobs), round(self.priced_bound), round(solution.bound), ceiling)
        if not search.is_open(group):
            return False
        grown = False
        for job, outlook in (
            zip(self.jobs, outlooks, strict=True) if self.priced_bound < solution.bound - EPSILON else ()
        ):
            if not outlook.has_best_in(self.domains[job.key]):
                grown |= join(self.domains[job.key], outlook.within(outlook.margin_for(MORE_STARTS)))
        if solution.bound < ceiling - search.grain + EPSILON and not (grown and others):
            self._adopt(model, x, firm=not others and bool(abs(x - x.round()).max() < 1e-4))
        if others and search.is_open(group):
            search.merge([*group.keys, *others])
        return grown

    def _branch(self, margin: float, nodes: int | None) -> bool:
        """Solve in whole numbers, on the paths within a margin of each job's best under the prices.

        A plan with any other path costs more than the priced bound plus that margin. False if the search was cut off.
        """
        search, draft, group = self.search, self.draft, self.group
        ceiling = search.cost(group)
        needed = ceiling - search.grain - self.priced_bound + slack(ceiling)
        margin = needed if needed < 2.5 * margin else margin
        domains = [Outlook(job.priced(self.prices, margin)).within(margin) for job in self.jobs]
        for job, domain in zip(self.jobs, domains, strict=True):
            join(domain, only(job, draft.paths[job.key]))
        model = Formulation(self.jobs, domains, draft.board)
        solution = self._solve(model.program([draft.paths[key] for key in group.keys], search.grain, nodes), ceiling)
        if TRACE:
            TRACE("mip", len(self.jobs), round(margin), solution.proven, round(max(-1, solution.bound)), ceiling)
        search.raise_bound(group, min(solution.bound, self.priced_bound + margin + 2 * slack(ceiling)))
        if solution.x is not None and (cost := draft.cost(model.paths(solution.x))) < ceiling - EPSILON:
            others = self._in_the_way(model, solution.x)
            self._adopt(model, solution.x, firm=not others)
            if others and search.is_open(group) and search.cost(group) > cost + EPSILON:
                search.merge([*group.keys, *others])
        return solution.proven

    def _improve(self, first: int) -> None:
        """Plan a few jobs that are near in time afresh, around all the others."""
        draft = self.draft
        jobs = sorted(self.jobs, key=lambda job: (draft.paths[job.key].spans or [job.urgency[1:]])[-1][0])
        jobs = jobs[first : first + WINDOW_JOBS]
        paths, domains = [draft.paths[job.key] for job in jobs], []
        for job, path in zip(jobs, paths, strict=True):
            outlook = Outlook(job.priced(self.prices))
            domains.append(outlook.within(outlook.margin_for(2 * FIRST_STARTS)))
            join(domains[-1], only(job, path))
        model = Formulation(jobs, domains, draft.board, among_others=True)
        solution = self._solve(model.program(paths, self.search.grain, QUICK_NODES // 3), math.inf)
        if solution.x is not None:
            self._adopt(model, solution.x, firm=True)
        if TRACE:
            TRACE("lns", first, self.search.cost(self.group))

    def _solve(self, program: Program, ceiling: float) -> Solution:
        solution = self.solver.solve(program)
        if TRACE:
            TRACE(program, solution)
        verify(program, solution)
        if solution.bound > ceiling + 0.5 + 1e-7 * ceiling:
            raise SolverFailed("the solver's bound is above a plan that it was given")
        return solution

    def _in_the_way(self, model: Formulation, x: Floats) -> list[str]:
        return self.draft.blockers(self.group.keys, model.first, model.load(x))

    def _adopt(self, model: Formulation, x: Floats, firm: bool) -> None:
        """Take the solver's paths if that is cheaper; unless they are `firm`, only where they fit."""
        paths = zip(model.jobs, model.paths(x), strict=True)
        self.search.attempt({job.key: path for job, path in paths if path != self.draft.paths[job.key]}, firm=firm)
