"""Proves that a program has no solution, in a way that can be checked without the solver.

Weigh the rows and add them up. If no point within the columns' bounds meets even that one row, none meets them all
(Farkas). The solver only suggests the weights.
"""

import numpy as np

from shunter_models.milp.program import Floats, Program, Solver

MARGIN = 1e-5  # far above the rounding errors of the sums


def refuted(program: Program, solver: Solver) -> bool:
    """Whether the program's linear relaxation is shown to have no solution."""
    prices = solver.solve(_elastic(program)).prices
    return prices is not None and refutes(program, prices)


def refutes(program: Program, weights: Floats) -> bool:
    sides = np.where(weights > 0, program.row_lower, program.row_upper)
    weights = np.where(np.isfinite(sides), weights, 0)
    needed = weights @ np.where(np.isfinite(sides), sides, 0)
    row = np.bincount(program.columns, weights[program.rows] * program.values, len(program.costs))
    return bool(row @ np.where(row > 0, program.upper, program.lower) < needed - MARGIN)


def _elastic(program: Program) -> Program:
    """Least shortfall, where every row may fall short of its lower side."""
    rows = np.flatnonzero(np.isfinite(program.row_lower))
    width, ones = len(program.costs), np.ones(len(rows))
    return Program(
        costs=np.concatenate([np.zeros(width), ones]),
        lower=np.concatenate([program.lower, 0 * ones]),
        upper=np.concatenate([program.upper, np.inf * ones]),
        integer=np.zeros(width + len(rows), dtype=np.bool_),
        rows=np.concatenate([program.rows, rows]),
        columns=np.concatenate([program.columns, width + np.arange(len(rows))]),
        values=np.concatenate([program.values, ones]),
        row_lower=program.row_lower,
        row_upper=program.row_upper,
    )
