"""Solves one instance: its cheapest shunting plan, or the trains that cannot all run."""

from dataclasses import dataclass

from shunter.html.progress import Progress
from shunter.solver import SolverPool, kernel_cache
from shunter_models.milp.program import Program, Solution, Solver, SolverFailed
from shunter_models.studies.sizing import kernel
from shunter_models.studies.sizing.annealing import Annealer
from shunter_models.studies.sizing.network import Network
from shunter_models.studies.sizing.plan import Answer
from shunter_models.studies.sizing.search import Search, clashing_trains, decide
from shunter_models.studies.sizing.traffic import Traffic


def solve(network: Network, traffic: Traffic, seconds: float) -> tuple[Answer, list[str], int]:
    """With the trains that clash, and the solver's crashes."""
    with SolverPool() as pool, Progress(f"Planning {network.name}") as progress:
        load_kernel(network)
        solver = Watched(pool.until(seconds))
        search = Search(network, traffic, say=progress.say)
        answer = decide(search, solver)
        if answer.status == "infeasible":
            progress.say("no plan exists; looking for the trains that clash")
            return answer, clashing_trains(network, traffic, solver), solver.crashes
        return search.cheapen(solver) if answer.plan else answer, [], solver.crashes


def load_kernel(network: Network) -> None:
    """From the cache; or else compiled, which takes some seconds."""
    if not kernel.search.signatures:
        kernel_cache.load([kernel.search], Annealer(network, Traffic(), 0).compile)


@dataclass(slots=True)
class Watched:
    solver: Solver
    crashes: int = 0

    def seconds_left(self) -> float:
        return self.solver.seconds_left()

    def solve(self, program: Program, share: float = 1.0) -> Solution:
        try:
            return self.solver.solve(program, share)
        except SolverFailed:
            self.crashes += 1
            raise
