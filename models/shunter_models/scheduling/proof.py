"""Closing the gap between a group's cost and its bound, by the cheapest means first."""

import heapq
import math
from collections.abc import Generator, Iterator
from contextlib import suppress
from itertools import count

from shunter_models.milp.program import Floats, OutOfTime, Program, Solution, SolverFailed
from shunter_models.milp.verify import solve_verified
from shunter_models.scheduling.columns import Domain
from shunter_models.scheduling.decomposition import Decomposition, Group, slack
from shunter_models.scheduling.domains import ReducedCosts, Tried, join, only
from shunter_models.scheduling.formulation import Formulation
from shunter_models.scheduling.incumbent import EPSILON
from shunter_models.scheduling.neighbourhoods import Neighbourhoods
from shunter_models.scheduling.placement import Placement
from shunter_models.scheduling.pricing import FREE
from shunter_models.scheduling.searching import search_round
from shunter_models.search.problem import Searcher
from shunter_models.yard.position import careful_until

# How much a group's next step will take. No group goes on to a dearer one while another has a cheaper one to take.
PRESOLVING, RELAXING, DIVING, SEARCHING, RESUMING, SEARCHING_ON, IMPROVING, BRANCHING = range(8)


class TooLarge(Exception):
    """A program that CBC would take too long over."""


def prove(decomposition: Decomposition, solver: Searcher, concluding: float) -> None:
    """Work on the groups until each is proven, or more time is unlikely to pay. So many seconds are left at least.

    Raises `OutOfTime` or `SolverFailed`, leaving the best so far.
    """
    queue: list[tuple[bool, int, int, int, Group, Iterator[int]]] = []
    tried, turn = Tried(decomposition.parameters.first_starts), count()
    state = decomposition.incumbent.occupancy.state
    far = careful_until(state) if decomposition.new else 0
    while decomposition.new or queue:
        for group in filter(decomposition.is_open, decomposition.new):
            steps = Prover(decomposition, solver, group, tried).steps()
            is_far = state.trains[group.keys[0]].time > far
            heapq.heappush(
                queue, (is_far, RELAXING if group.merges else PRESOLVING, group.merges, next(turn), group, steps)
            )
        decomposition.new.clear()
        if queue:
            is_far, *_, group, steps = heapq.heappop(queue)
            if decomposition.is_open(group):
                per_job = decomposition.parameters.concluding_per_job
                solver.reserve(max(concluding, per_job * len(decomposition.incumbent.jobs)))
                if not solver.seconds_left():
                    raise OutOfTime
                if (step := next(steps, None)) is None:
                    group.is_finished = True
                else:
                    order = group.effort.rounds if step == SEARCHING_ON else group.merges
                    heapq.heappush(queue, (is_far, step, order, next(turn), group, steps))


class Prover:
    def __init__(self, decomposition: Decomposition, solver: Searcher, group: Group, tried: Tried) -> None:
        """What is `tried` outlives a group, so that the one that it joins starts from what it has learnt."""
        self.decomposition, self.solver, self.group, self.tried = decomposition, solver, group, tried
        self.incumbent, self.parameters = decomposition.incumbent, decomposition.parameters
        self.jobs = [decomposition.incumbent.jobs[key] for key in group.keys]
        self.large = len(self.jobs) > self.parameters.neighbourhood_jobs
        # From the last relaxation: its cost, its prices, the bound from those, and the placements nearest to it.
        self.relaxed, self.prices, self.priced_bound, self.nearest = 0.0, FREE, 0.0, dict[str, Placement]()
        self.margin, self.widenings = 6.0 * decomposition.grain, 0

    def steps(self) -> Iterator[int]:
        """Each step is taken only while the group is open."""
        group = self.group
        if not group.merges and not group.lagrangian:
            self._presolve()
            yield RELAXING
        dived = False
        if not group.lagrangian or (group.effort.is_local and self._is_near() and self._is_within_reach()):
            dived = yield from self._relax_and_dive(RELAXING, DIVING)
        if not group.effort.rounds and not self.decomposition.without_search:
            self.solver.prepare()
            yield SEARCHING
            self._search()
            yield RESUMING
        tried = dived
        while True:
            if not tried and self._is_within_reach():
                tried, dived = True, (yield from self._relax_and_dive(RESUMING, RESUMING))
            may_pay = self.large and group.effort.may_pay(is_idle=self.incumbent.occupancy.state.improving)
            if self.decomposition.without_search or not may_pay:
                break
            yield SEARCHING_ON
            self._search()
            yield RESUMING
        # What CBC's own search could not prove in an earlier revision, it will hardly prove in this one.
        if dived and self._is_within_reach() and not self.decomposition.stored(group):
            with suppress(TooLarge):
                yield from self._improve_and_branch()

    def _search(self) -> None:
        try:
            self.decomposition.without_search = not search_round(self.decomposition, self.solver, self.group)
        except SolverFailed as failure:
            self.decomposition.without_search, self.decomposition.failure = True, str(failure)

    def _is_near(self) -> bool:
        return self.group.bound >= self.parameters.within_reach * self.decomposition.cost(self.group)

    def _is_within_reach(self) -> bool:
        is_likely = self._is_near() or len(self.jobs) <= 2 * self.parameters.neighbourhood_jobs
        return (is_likely and not self.decomposition.has_failed(self.group)) or self.decomposition.without_search

    def _require_room(self, entries: int) -> None:
        if entries <= self.parameters.entries_at_once or self.decomposition.without_search:
            return
        is_due = self.group.effort.rounds or self._is_near()
        if entries > self.parameters.entries_per_second * self.solver.limit or not is_due:
            raise TooLarge

    def _relax_and_dive(self, relaxing: int, diving: int) -> Generator[int, None, bool]:
        """False if that takes too large a program."""
        rough, growing = self.large and not self.group.lagrangian, True
        with suppress(TooLarge):
            self._require_room(self.parameters.entries_per_job * len(self.jobs))
            for job in self.jobs if self.group.lagrangian else ():
                reduced = ReducedCosts(job, self.decomposition.prices_for(self.group))
                join(self.tried.domains[job.key], reduced.within(reduced.margin_for(self.parameters.more_starts)))
            while growing:
                growing = self._relax()
                yield relaxing if growing else diving
                if rough and self.parameters.good_bound * self.relaxed <= self.priced_bound and self._is_far():
                    rough = False
                    self._neighbourhoods().rebuild(self.incumbent.placements | self.nearest)
                    yield relaxing if growing else diving
            while self._branch(max(self.parameters.quick_nodes, 5 * len(self.jobs))):
                yield diving
            return True
        return False

    def _improve_and_branch(self) -> Iterator[int]:
        yield IMPROVING
        yield from self._improve()
        yield BRANCHING
        while self._branch(None):
            yield BRANCHING
        raise OutOfTime

    def _formulation(self, domains: list[Domain]) -> Formulation:
        return Formulation(self.jobs, domains, self.incumbent.occupancy)

    def _solve(self, program: Program, ceiling: float) -> Solution:
        self._require_room(len(program.values))
        self.group.is_relaxed = True
        return solve_verified(self.solver, program, ceiling)

    def _is_far(self) -> bool:
        return self.priced_bound < self.parameters.good_bound * self.decomposition.cost(self.group)

    def _neighbourhoods(self) -> Neighbourhoods:
        return Neighbourhoods(self.decomposition, self.solver, self.jobs, self.prices)

    def _presolve(self) -> None:
        """Join a lone job to those in the way of its best placement, and see whether they had better give way."""
        incumbent, (job,) = self.incumbent, self.jobs
        placement, _ = job.cheapest(FREE) or (incumbent.placements[job.key], 0)
        others = incumbent.blockers([job.key], *incumbent.footprint([placement]))
        self.decomposition.merge([job.key, *others])
        self.decomposition.attempt({job.key: placement}, others)

    def _relax(self) -> bool:
        """Solve the linear relaxation on some starts; its prices give a bound for all. True if starts were added."""
        decomposition, incumbent, group = self.decomposition, self.incumbent, self.group
        ceiling = decomposition.cost(group)
        alone = sum(job.least for job in self.jobs)
        for job in self.jobs:
            self.tried.cover(job, ceiling - decomposition.grain - alone)
            join(self.tried.domains[job.key], only(job, incumbent.placements[job.key]))
        model = self._formulation([self.tried.domains[key] for key in group.keys])
        solution = self._solve(program := model.program(), ceiling)
        if (x := solution.x) is None:
            raise OutOfTime
        decomposition.raise_bound(
            group, min(solution.bound, alone + self.tried.margin(group.keys) + 2 * slack(ceiling))
        )
        if not decomposition.is_open(group):
            return False
        before, self.relaxed, self.prices = self.relaxed, solution.bound, model.prices(solution)
        reduced_costs = [ReducedCosts(job, self.prices) for job in self.jobs]
        self.priced_bound = sum(reduced.least for reduced in reduced_costs) - float(
            (self.prices.table * model.limit).sum()
        )
        if self.priced_bound > group.bound - decomposition.grain or not (group.relaxed or group.lagrangian):
            group.relaxed = self.prices
        decomposition.raise_bound(group, self.priced_bound)
        if not decomposition.is_open(group):
            return False
        grown = self.priced_bound < self.relaxed - EPSILON and self._add_starts(reduced_costs)
        has_stalled = before and before - self.relaxed < 0.01 * (self.relaxed - self.priced_bound)
        if grown and has_stalled and 2 * len(program.values) < self.parameters.entries_per_second * self.solver.limit:
            self._widen(reduced_costs)
        if self.relaxed < ceiling - decomposition.grain + EPSILON:
            others = self._in_the_way(model, x)
            if self.large or not (grown and others):
                self.nearest = model.placements(x)
                self._adopt(self.nearest, fits=not others and bool(abs(x - x.round()).max() < 1e-4))
            if others and decomposition.is_open(group):
                decomposition.merge([*group.keys, *others])
        return grown

    def _add_starts(self, reduced_costs: list[ReducedCosts]) -> bool:
        """For each job whose best placement under the prices was not among those tried."""
        lacking = [
            (self.tried.domains[job.key], reduced) for job, reduced in zip(self.jobs, reduced_costs, strict=True)
        ]
        lacking = [(domain, reduced) for domain, reduced in lacking if not reduced.has_best_in(domain)]
        return (
            sum(
                join(domain, reduced.within(reduced.margin_for(self.parameters.more_starts)))
                for domain, reduced in lacking
            )
            > 0
        )

    def _widen(self, reduced_costs: list[ReducedCosts]) -> None:
        """On a fine grid, prices dodge a few new starts by moving a slot on, so every job gets many at once."""
        starts = self.parameters.widening_minutes // self.incumbent.occupancy.state.yard.slot_minutes
        if starts > self.parameters.more_starts:
            self.widenings = min(self.widenings + 1, 4)
            for job, reduced in zip(self.jobs, reduced_costs, strict=True):
                join(self.tried.domains[job.key], reduced.within(reduced.margin_for(self.widenings * starts)))

    def _branch(self, nodes: int | None) -> bool:
        """Solve in whole numbers from the incumbent, within a margin of each job's best under the prices.

        Any other plan costs more than the priced bound plus that margin. False if the search was cut off.
        """
        decomposition, incumbent, group = self.decomposition, self.incumbent, self.group
        ceiling, placements = decomposition.cost(group), [incumbent.placements[key] for key in group.keys]
        enough = ceiling - decomposition.grain - self.priced_bound + slack(ceiling)
        margin = enough if enough < 2.5 * self.margin else self.margin
        domains = [ReducedCosts(job, self.prices, margin).within(margin) for job in self.jobs]
        for job, domain, placement in zip(self.jobs, domains, placements, strict=True):
            join(domain, only(job, placement))
        model = self._formulation(domains)
        solution = self._solve(model.program(placements, decomposition.grain, nodes), ceiling)
        decomposition.raise_bound(group, min(solution.bound, self.priced_bound + margin + 2 * slack(ceiling)))
        if solution.x is not None:
            found = model.placements(solution.x)
            if (cost := incumbent.cost(list(found.values()))) < ceiling - EPSILON:
                others = self._in_the_way(model, solution.x)
                self._adopt(found, fits=not others)
                if others and decomposition.is_open(group) and decomposition.cost(group) > cost + EPSILON:
                    decomposition.merge([*group.keys, *others])
        self.margin *= 4 if solution.proven else 1
        return solution.proven

    def _improve(self) -> Iterator[int]:
        """Pass over a large group while that gains; with larger neighbourhoods, while it is far from its bound."""
        least = self.parameters.neighbourhood_jobs
        for size in range(least, min(len(self.jobs), 2 * least + 1), least // 2):
            before = math.inf
            while (cost := self.decomposition.cost(self.group)) < before - EPSILON:
                before = cost
                yield from (IMPROVING for _ in self._neighbourhoods().improve(size))
            if not self._is_far():
                return

    def _in_the_way(self, model: Formulation, x: Floats) -> list[str]:
        return self.incumbent.blockers(self.group.keys, model.first, model.load(x))

    def _adopt(self, placements: dict[str, Placement], fits: bool) -> None:
        """Take the solver's answer if that is cheaper; unless it is known that each `fits`, as nearly as they do."""
        if fits:
            self.decomposition.attempt(
                {key: placement for key, placement in placements.items() if placement != self.incumbent.placements[key]}
            )
        else:
            self.decomposition.attempt(placements, guide=self.prices)
