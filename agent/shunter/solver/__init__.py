"""CBC and the search, kept in worker processes that can be killed at a deadline."""

from shunter.solver.pool import SolverPool

__all__ = ["SolverPool"]
