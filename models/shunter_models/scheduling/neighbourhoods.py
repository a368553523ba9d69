"""A good plan for a group that is too large to prove at once: a few jobs at a time, around all the others."""

from collections.abc import Iterator, Mapping

from shunter_models.milp.program import Solver
from shunter_models.milp.verify import solve_verified
from shunter_models.scheduling.decomposition import Decomposition
from shunter_models.scheduling.domains import ReducedCosts, join, only
from shunter_models.scheduling.formulation import Formulation
from shunter_models.scheduling.job import Job
from shunter_models.scheduling.placement import Placement
from shunter_models.scheduling.pricing import Prices


class Neighbourhoods:
    def __init__(self, decomposition: Decomposition, solver: Solver, jobs: list[Job], prices: Prices) -> None:
        """The relaxation's `prices` stand in for the jobs that a neighbourhood does not see."""
        self.decomposition, self.solver, self.jobs, self.prices = decomposition, solver, jobs, prices
        self.incumbent, self.parameters = decomposition.incumbent, decomposition.parameters

    def rebuild(self, order: Mapping[str, Placement]) -> None:
        """Plan the group afresh from its first job to its last, in the order of these placements."""
        incumbent, occupancy = self.incumbent, self.incumbent.occupancy
        jobs = sorted(self.jobs, key=lambda job: order[job.key].busiest)
        old = {job.key: occupancy.remove(job.key) for job in jobs}
        try:
            for neighbourhood in _overlapping(jobs, self.parameters.neighbourhood_jobs):
                self._fit(neighbourhood)
                incumbent.attempt(self._around_the_others(neighbourhood))
        finally:  # if time runs out, what is done so far may still make the better plan
            self._fit(jobs)
            new = {key: occupancy.remove(key) for key in old}
            for key, placement in old.items():
                occupancy.place(key, placement)
            self.decomposition.attempt(new)

    def improve(self, size: int) -> Iterator[None]:
        """One pass over the group as it stands, pausing after each neighbourhood."""
        for neighbourhood in _overlapping(
            sorted(self.jobs, key=lambda job: self.incumbent.placements[job.key].busiest), size
        ):
            self.decomposition.attempt(self._around_the_others(neighbourhood))
            yield

    def _fit(self, jobs: list[Job]) -> None:
        for job in jobs:
            if job.key not in self.incumbent.placements:
                self.incumbent.fit(job.key, self.prices)

    def _around_the_others(self, jobs: list[Job]) -> dict[str, Placement]:
        occupancy = self.incumbent.occupancy
        placements, domains = [occupancy.remove(job.key) for job in jobs], []
        for job, placement in zip(jobs, placements, strict=True):
            reduced = ReducedCosts(job, self.incumbent.crowding(job, self.prices))
            domains.append(reduced.within(reduced.margin_for(self.parameters.first_starts)))
            join(domains[-1], only(job, placement))
        for job, placement in zip(jobs, placements, strict=True):
            occupancy.place(job.key, placement)
        model = Formulation(jobs, domains, occupancy, among_others=True)
        program = model.program(placements, self.decomposition.grain, self.parameters.neighbourhood_nodes)
        x = solve_verified(self.solver, program).x
        return {} if x is None else model.placements(x)


def _overlapping(jobs: list[Job], size: int) -> Iterator[list[Job]]:
    """Each overlaps the last by half."""
    return (jobs[first : first + size] for first in range(0, max(1, len(jobs) - size // 2), size // 2))
