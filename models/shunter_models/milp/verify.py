"""Taking the solver's word only for what can be checked."""

import math

import numpy as np

from shunter_models.milp.program import Program, Solution, Solver, SolverFailed

TOLERANCE = 1e-3


def solve_verified(solver: Solver, program: Program, ceiling: float = math.inf) -> Solution:
    """The engine's programs always have a solution, and one that costs `ceiling` is known. Raises `SolverFailed`."""
    solution = solver.solve(program)
    x = solution.x
    if x is None:
        if solution.proven:
            raise SolverFailed("the solver found no solution where there is one")
        return solution
    if x.shape != program.costs.shape or not np.isfinite(x).all():
        raise SolverFailed("the solver's answer is not a point of the program")
    rows = np.bincount(program.rows, program.values * x[program.columns], len(program.row_upper))
    faults = rows - program.row_upper, program.row_lower - rows, x - program.upper, program.lower - x
    if max(fault.max(initial=0) for fault in (*faults, abs(x - x.round())[program.integer])) > TOLERANCE:
        raise SolverFailed("the solver's answer breaks a rule")
    cost = min(float(program.costs @ x), ceiling)
    if solution.bound > cost + 0.1 + 1e-7 * abs(cost):
        raise SolverFailed("the solver's bound is above a plan that exists")
    return solution
