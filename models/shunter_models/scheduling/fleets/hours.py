"""Working through the hours in which the gap has grown, the soonest first: better prices, then a better plan.

A unit ties every train to the next, so such a yard has no groups that could be proven apart. Its prices do that job.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from shunter_models.milp.program import Floats, Ints, OutOfTime, Program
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
from shunter_models.yard.grid import NEVER, Span
from shunter_models.yard.state import FleetProof


class Hours:
    def __init__(self, gap: Gap, parameters: Parameters) -> None:
        self.gap, self.incumbent, self.parameters = gap, gap.incumbent, parameters
        self.state, self.grain = gap.occupancy.state, gap.occupancy.places.grain
        self.gaps = gap.by_hour()
        self._accepted = {} if self.state.improving else {int(k): left for k, left in gap.stored.accepted.items()}
        self.pending = [hour for hour, now in self.gaps.items() if now > self._accepted.get(hour, 0) + self.grain / 2]
        self.pending = [hour for hour in self.pending if hour * gap.hour <= gap.far]
        wished = {start // gap.hour for starts in self.incumbent.waiting.values() for start in starts}
        self.pending = sorted(wished.union(self.pending))
        self._retried = {int(hour): tries for hour, tries in gap.stored.retried.items()}
        self._changed = set[int]()  # the hours whose plan this revision has worked on for news
        self.proven = math.inf  # a gap that branching has shown, where the prices cannot

    def admit(self, until: int = NEVER) -> None:
        if self.gap.admit(until):
            self.gaps = self.gap.by_hour()

    def proof(self) -> FleetProof:
        """An hour whose turn has not come stays pending for the next revision, unless it is weeks away."""
        accepted = self.gaps | {
            hour: self._accepted.get(hour, 0) for hour in self.pending if hour * self.gap.hour <= self.gap.far
        }
        return self.gap.proof().but(
            accepted={str(hour): gap for hour, gap in accepted.items()},
            retried={
                str(hour): each
                for hour, each in sorted(self._retried.items())
                if hour in self.gaps and hour not in self._changed
            },
        )

    def whole(self) -> int:
        return math.floor((min(self.proven, sum(self.gaps.values())) + EPSILON) / self.grain) * self.grain

    def solve(self, solver: Searcher) -> None:
        """Raises `OutOfTime` or `SolverFailed`, leaving the best so far."""
        gap, had_news = self.gap, bool(self.pending or self.state.proof.gap < self.whole())
        solver.prepare()
        while self.pending:
            first, end = hours = self._from(self.pending[0])
            self._work_on(hours, solver)
            self._changed.update(range(first // gap.hour, end // gap.hour + 1))
            done = end - self._slots(self.parameters.margin_hours)
            self.pending = [hour for hour in self.pending[1:] if hour * gap.hour >= done]
        for _ in range(math.ceil(self.parameters.retries_per_second * solver.limit)):
            self._retry(solver)
        if had_news and self.whole() and len(keys := gap.keys_in(gap.first, NEVER)) <= self.parameters.jobs_to_prove:
            self._prove(list(map(self.incumbent.job, keys)), solver)

    def _retry(self, solver: Searcher) -> None:
        """Once a plan is in force, leaving it costs disruption, which is most of what its proof lacked.

        The wider the gap, the more often are hours tried again, and the more of them at once.
        """
        near = {hour: gap for hour, gap in self.gaps.items() if hour * self.gap.hour <= self.gap.far}
        if not (share := self.whole() and sum(near.values()) / max(1, self._cost())):
            return
        allowed = sum(share > each for each in self.parameters.accepted_gaps)
        tries = {
            hour: self._retried[hour][1] if self._retried.get(hour, (0,))[0] >= gap else 0 for hour, gap in near.items()
        }
        if untried := {hour for hour, count in tries.items() if count < allowed}:
            hour = max(sorted(untried), key=lambda hour: sum(self.gaps.get(hour + k, 0) for k in (-1, 0, 0, 1)))
            before, (first, end) = (
                sum(self.gaps.values()),
                self._around(hour, self.parameters.retry_hours * (1 + tries[hour])),
            )
            self._work_on((first, end), solver)
            inner = range(first // self.gap.hour + (first > self.gap.first), end // self.gap.hour - 1)
            if before - sum(self.gaps.values()) < 0.05 * sum(near.values()):
                self._retried |= {each: (self.gaps.get(each, 0), tries[hour] + 1) for each in (*inner, hour)}

    def _slots(self, hours: int) -> int:
        return hours * min(self.gap.hour, 20)

    def _from(self, hour: int) -> Span:
        gap, margin = self.gap, self._slots(self.parameters.margin_hours)
        first = hour * gap.hour - margin
        first = gap.first if first <= gap.first + margin // 2 else first
        return first, first + self._slots(self.parameters.hours_at_once)

    def _around(self, hour: int, hours: int) -> Span:
        """More while units stand idle, as a unit's worth changes only over the whole of a wait for its next move."""
        slot, half = hour * self.gap.hour, self._slots(hours) // 2
        diagrams = [diagram for fleet in self.incumbent.fleets.values() for diagram in fleet.of.values()]
        first, end, margin = slot, slot + self.gap.hour, self._slots(self.parameters.margin_hours)
        for _ in range(2):
            first, end = min(each.left_free(first) for each in diagrams), max(each.needed(end) for each in diagrams)
        first = max(self.gap.first, min(slot - half, first - margin), slot - 5 * half)
        return first, min(max(slot + half, end + margin), slot + 5 * half)

    def _cost(self) -> float:
        """Roughly: a job that has not been taken up has the cost at which it was last placed."""
        costs = (each.cost for each in self.incumbent.placements.values() if each.end > self.state.now)
        return sum(costs) + sum(diagrams.cost() for diagrams in self.incumbent.fleets.values())

    def _within(self, hours: Span) -> float:
        return sum(
            part for hour, part in self.gaps.items() if hours[0] // self.gap.hour <= hour <= hours[1] // self.gap.hour
        )

    def _work_on(self, hours: Span, solver: Searcher) -> None:
        incumbent, parameters = self.incumbent, self.parameters
        solver.reserve(
            parameters.concluding_per_job * len(incumbent.jobs) + parameters.fitting_per_job * len(incumbent.waiting)
        )
        if not solver.seconds_left():
            raise OutOfTime
        self.admit(hours[1])
        if self._within(hours) < self.grain - EPSILON:
            return
        try:
            nearest = reprice(self.gap, hours, self._within(hours), solver, self.parameters)
        finally:
            self.gaps = self.gap.by_hour()
        if (most := self._within(hours)) > self.grain - EPSILON:
            spans = [hours, *self._other_hours(hours, nearest)]
            jobs = dict.fromkeys(job for span in spans for job in self.gap.jobs_in(*span))
            domains = {job: domain for job in jobs if (domain := self._domain(job, spans, most, nearest))}
            is_open = domains and self._branch(domains, most, solver, self.parameters.dive_nodes) is None
            if is_open and not self._search(list(domains), solver):
                self._branch(domains, most, solver, self.parameters.neighbourhood_nodes)

    def _search(self, jobs: list[Job], solver: Searcher) -> bool:
        """False if no search could be had."""
        incumbent, trials = self.incumbent, self.parameters.fleet_trials * len(jobs)
        if (found := searched(incumbent, jobs, trials, solver, self.parameters)) is None:
            return False
        if jobs := [job for job in jobs if job.key in found]:
            domains = [only(job, incumbent.placement(job)) for job in jobs]
            for job, domain in zip(jobs, domains, strict=True):
                join(domain, only(job, found[job.key]))
            model = Neighbourhood(self.gap, jobs, domains, sum(self.gaps.values()), whole=False)
            program = model.program([incumbent.placement(job) for job in jobs], self.grain, self.parameters.dive_nodes)
            self._adopt(model, program, solve_verified(solver, program).x)
        return True

    def _adopt(self, model: Neighbourhood, program: Program, x: Floats | None) -> float:
        """If it is cheaper. Returns what the incumbent then costs in the program."""
        assert program.start is not None
        cost = float(program.costs @ program.start)
        if x is None or program.costs @ x > cost - EPSILON or not model.adopt(x):
            return cost
        for job in model.jobs:
            self.gap.assess(job)
        self.gaps = self.gap.by_hour()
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

    def _branch(
        self, domains: dict[Job, Domain], most: float, solver: Searcher, nodes: int | None, whole: bool = False
    ) -> float | None:
        """Returns how much cheaper a plan with these starts could still be; None if that is not known."""
        model = Neighbourhood(self.gap, list(domains), list(domains.values()), most, whole)
        program = model.program([self.incumbent.placement(job) for job in domains], self.grain, nodes)
        if whole and len(program.values) > self.parameters.entries_per_second * solver.limit:
            return None
        solution = solve_verified(solver, program)
        cost = self._adopt(model, program, solution.x)
        return cost - solution.bound if solution.proven else None

    def _prove(self, jobs: list[Job], solver: Searcher) -> None:
        """A small yard is solved as a whole. A plan with any other start than those tried is dearer than the margin."""
        margin = 24.0 * self.grain
        nodes = None if len(jobs) <= self.parameters.neighbourhood_jobs else self.parameters.neighbourhood_nodes
        while self.whole():
            most = sum(self.gaps.values()) - self.grain + 2 * EPSILON
            margin = most if most < 2.5 * margin else margin
            domains = [ReducedCosts(job, self.gap.worth, margin).within(margin) for job in jobs]
            for job, domain in zip(jobs, domains, strict=True):
                join(domain, only(job, self.incumbent.placement(job)))
            if (left := self._branch(dict(zip(jobs, domains, strict=True)), margin, solver, nodes, whole=True)) is None:
                return
            self.proven = max(left, sum(self.gaps.values()) - margin - 1.5 * EPSILON, 0)
            if margin == most:
                return
            margin *= 4


def _among(spans: list[Span], slots: Ints) -> Marks:
    marks: Marks = np.any([(first <= slots) & (slots < end) for first, end in spans], axis=0)
    return marks
