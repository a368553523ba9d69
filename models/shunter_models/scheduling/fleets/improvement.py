"""Narrowing the gap in some hours: better prices, then a better plan from CBC, and failing that from the search."""

from collections.abc import Iterator, Mapping

import numpy as np

from shunter_models.milp.program import Floats, Ints, OutOfTime, Program, SolverFailed
from shunter_models.milp.verify import solve_verified
from shunter_models.scheduling.columns import Domain
from shunter_models.scheduling.domains import ReducedCosts, join, only
from shunter_models.scheduling.fleets.gap import Gap
from shunter_models.scheduling.fleets.neighbourhood import Neighbourhood
from shunter_models.scheduling.fleets.network import Marks
from shunter_models.scheduling.fleets.relaxation import reprice
from shunter_models.scheduling.fleets.searching import searched
from shunter_models.scheduling.incumbent import EPSILON
from shunter_models.scheduling.job import Job
from shunter_models.scheduling.placement import Placement
from shunter_models.search.parameters import Parameters
from shunter_models.search.problem import Searcher
from shunter_models.yard.grid import Span


class Improvement:
    """Its steps raise `OutOfTime` or `SolverFailed`, leaving the best so far."""

    def __init__(self, gap: Gap, solver: Searcher, parameters: Parameters) -> None:
        self.gap, self.incumbent, self.solver, self.parameters = gap, gap.incumbent, solver, parameters
        self.state, self.grain = gap.occupancy.state, gap.occupancy.places.grain
        self.failure: str | None = None  # of the search, after which CBC goes on alone

    def work_on(self, hours: Span) -> None:
        self._require_time()
        self.gap.admit(hours[1])
        if self.gap.within(hours) < self.grain - EPSILON:
            return
        try:
            nearest = reprice(self.gap, hours, self.gap.within(hours), self.solver, self.parameters)
        finally:
            self.gap.update()
        if (most := self.gap.within(hours)) > self.grain - EPSILON:
            spans = [hours, *self._other_hours(hours, nearest)]
            jobs = dict.fromkeys(job for span in spans for job in self.gap.jobs_in(*span))
            domains = {job: domain for job in jobs if (domain := self._domain(job, spans, most, nearest))}
            is_open = domains and self._branch(domains, most, self.parameters.dive_nodes) is None
            if is_open and not self._search(list(domains)):
                self._branch(domains, most, self.parameters.neighbourhood_nodes)

    def _require_time(self) -> None:
        # Every unit's whole diagram is named and checked, so a job that has not been taken up takes some time too.
        jobs = len(self.incumbent.jobs) + len(self.incumbent.placements) / 4
        concluding = self.parameters.concluding_per_job * jobs
        self.solver.reserve(concluding + self.parameters.fitting_per_job * len(self.incumbent.waiting))
        if not self.solver.seconds_left():
            raise OutOfTime

    def _search(self, jobs: list[Job]) -> bool:
        """False if no search could be had."""
        incumbent, trials = self.incumbent, self.parameters.fleet_trials * len(jobs)
        try:
            found = None if self.failure else searched(incumbent, jobs, trials, self.solver, self.parameters)
        except SolverFailed as failure:
            found, self.failure = None, str(failure)
        if found is None:
            return False
        if jobs := [job for job in jobs if job.key in found]:
            domains = [only(job, incumbent.placement(job)) for job in jobs]
            for job, domain in zip(jobs, domains, strict=True):
                join(domain, only(job, found[job.key]))
            model = Neighbourhood(self.gap, jobs, domains, self.gap.total, whole=False)
            program = model.program([incumbent.placement(job) for job in jobs], self.grain, self.parameters.dive_nodes)
            self._adopt(model, program, solve_verified(self.solver, program).x)
        return True

    def _adopt(self, model: Neighbourhood, program: Program, x: Floats | None) -> float:
        """If it is cheaper. Returns what the incumbent then costs in the program."""
        assert program.start is not None
        cost = float(program.costs @ program.start)
        if x is None or program.costs @ x > cost - EPSILON or not model.adopt(x):
            return cost
        for job in model.jobs:
            self.gap.assess(job)
        self.gap.update()
        return float(program.costs @ x)

    def _other_hours(self, hours: Span, nearest: Mapping[str, Placement]) -> Iterator[Span]:
        """A job that is far from its best may need room at both ends of a turnaround."""
        for key, wanted in nearest.items():
            placement, starts = self.incumbent.placements[key], [start for start, _ in wanted.spans]
            is_here = any(hours[0] <= start < hours[1] - self.gap.hour for start in starts)
            if is_here and self.gap.slack(key) > self.parameters.far_minutes * max(1, self.state.yard.costs.window):
                hauls = {haul.key: haul.start for haul in self.incumbent.to_come(placement)}
                for haul in wanted.hauls:
                    if (old := hauls.get(haul.key, haul.start)) != haul.start:
                        yield min(old, haul.start) - self.gap.hour, max(old, haul.start) + self.gap.hour

    def _domain(self, job: Job, spans: list[Span], most: float, nearest: Mapping[str, Placement]) -> Domain:
        """The starts in these hours that the prices leave room for. Empty if the job has nothing to do with them."""
        placement = self.incumbent.placement(job)
        wanted = nearest.get(job.key, placement)
        starts = np.array([start for start, _ in (*placement.spans, *wanted.spans)])
        if placement.spans and not _among(spans, starts[starts >= self.state.now]).any():
            return {}
        reduced = self.gap.reduced.get(job.key) or ReducedCosts(job, self.gap.worth)
        domain = reduced.within(min(most, reduced.margin_for(self.parameters.first_starts, spans)))
        join(domain, only(job, wanted))
        for k, stage in enumerate(job.horizon.modes[placement.routes].stages if placement.routes in domain else ()):
            if stage.hauls:
                tried = domain[placement.routes][k]
                domain[placement.routes][k] = tried & _among(spans, stage.starts[: len(tried)])
        join(domain, only(job, placement))
        return domain

    def _branch(self, domains: dict[Job, Domain], most: float, nodes: int | None, whole: bool = False) -> float | None:
        """Returns how much cheaper a plan with these starts could still be; None if that is not known."""
        model = Neighbourhood(self.gap, list(domains), list(domains.values()), most, whole)
        program = model.program([self.incumbent.placement(job) for job in domains], self.grain, nodes)
        if whole and len(program.values) > self.parameters.entries_per_second * self.solver.limit:
            return None
        solution = solve_verified(self.solver, program)
        cost = self._adopt(model, program, solution.x)
        return cost - solution.bound if solution.proven else None

    def prove(self, jobs: list[Job]) -> None:
        """A small yard is solved as a whole. A plan with any other start than those tried is dearer than the margin."""
        margin = 24.0 * self.grain
        nodes = None if len(jobs) <= self.parameters.neighbourhood_jobs else self.parameters.neighbourhood_nodes
        while self.gap.whole():
            self._require_time()
            most = self.gap.total - self.grain + 2 * EPSILON
            margin = most if most < 2.5 * margin else margin
            domains = [ReducedCosts(job, self.gap.worth, margin).within(margin) for job in jobs]
            for job, domain in zip(jobs, domains, strict=True):
                join(domain, only(job, self.incumbent.placement(job)))
            if (left := self._branch(dict(zip(jobs, domains, strict=True)), margin, nodes, whole=True)) is None:
                return
            self.gap.proven = max(left, self.gap.total - margin - 1.5 * EPSILON, 0)
            if margin == most:
                return
            margin *= 4


def _among(spans: list[Span], slots: Ints) -> Marks:
    marks: Marks = np.any([(first <= slots) & (slots < end) for first, end in spans], axis=0)
    return marks
