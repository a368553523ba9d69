"""What one plan and a whole study both need: the annealing compiled, and a count of the solver's crashes."""

from contextlib import suppress
from dataclasses import dataclass

from shunter_models.milp.program import Program, Solution, Solver, SolverFailed
from shunter_models.studies.sizing import kernel
from shunter_models.studies.sizing.annealing import Annealer
from shunter_models.studies.sizing.network import Network
from shunter_models.studies.sizing.traffic import Traffic


def load_kernel(network: Network) -> None:
    """From numba's cache; or else compiled, which takes some seconds."""
    if not kernel.search.signatures:
        with suppress(RuntimeError):  # no folder can be written
            kernel.search.enable_caching()
        Annealer(network, Traffic(), 0).compile()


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
