"""A good plan for a group that is too large to prove at once: a few jobs at a time, around all the others."""

from collections.abc import Iterator, Mapping

from shunter_models.program import Solver
from shunter_models.scheduling.alone import Prices
from shunter_models.scheduling.answers import solve_verified
from shunter_models.scheduling.domains import STARTS, Outlook, join, only
from shunter_models.scheduling.formulation import Formulation
from shunter_models.scheduling.job import Job
from shunter_models.scheduling.path import Path
from shunter_models.scheduling.search import Search

JOBS = 10  # in the smallest window; each overlaps the last by half
NODES = 50


class Windows:
    def __init__(self, search: Search, solver: Solver, jobs: list[Job], prices: Prices) -> None:
        """The relaxation's `prices` stand in for the jobs that a window does not see."""
        self.search, self.draft, self.solver, self.jobs, self.prices = search, search.draft, solver, jobs, prices

    def rebuild(self, order: Mapping[str, Path]) -> None:
        """Plan the group afresh from its first job to its last, in the order of these paths."""
        draft, board = self.draft, self.draft.board
        jobs = sorted(self.jobs, key=lambda job: order[job.key].busiest)
        old = {job.key: board.lift(job.key) for job in jobs}
        try:
            for window in _overlapping(jobs, JOBS):
                self._fit(window)
                draft.attempt(self._around_the_others(window))
        finally:  # if time runs out, what is done so far may still make the better plan
            self._fit(jobs)
            new = {key: board.lift(key) for key in old}
            for key, path in old.items():
                board.lay(key, path)
            self.search.attempt(new)

    def improve(self, size: int) -> Iterator[None]:
        """One pass over the group as it stands, pausing after each window."""
        for window in _overlapping(sorted(self.jobs, key=lambda job: self.draft.paths[job.key].busiest), size):
            self.search.attempt(self._around_the_others(window))
            yield

    def _fit(self, jobs: list[Job]) -> None:
        for job in jobs:
            if job.key not in self.draft.paths:
                self.draft.fit(job.key, self.prices)

    def _around_the_others(self, jobs: list[Job]) -> dict[str, Path]:
        board = self.draft.board
        paths, domains = [board.lift(job.key) for job in jobs], []
        for job, path in zip(jobs, paths, strict=True):
            outlook = Outlook(job.priced(self.draft.crowding(job, self.prices)))
            domains.append(outlook.within(outlook.margin_for(STARTS)))
            join(domains[-1], only(job, path))
        for job, path in zip(jobs, paths, strict=True):
            board.lay(job.key, path)
        model = Formulation(jobs, domains, board, among_others=True)
        x = solve_verified(self.solver, model.program(paths, self.search.grain, NODES)).x
        return {} if x is None else model.paths(x)


def _overlapping(jobs: list[Job], size: int) -> Iterator[list[Job]]:
    return (jobs[first : first + size] for first in range(0, max(1, len(jobs) - size // 2), size // 2))
