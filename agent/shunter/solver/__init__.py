"""CBC and the search, kept in worker processes that can be killed at a deadline."""

from shunter.solver.pool import SolverPool, solvers

__all__ = ["SolverPool", "solvers"]
