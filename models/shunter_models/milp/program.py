"""A mixed-integer program as plain arrays, so that models can be built here and solved in another process."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@dataclass(frozen=True, slots=True)
class Program:
    """Minimise `costs @ x`, with `lower <= x <= upper` and `row_lower <= A @ x <= row_upper`."""

    costs: Floats
    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]  # all False makes it a linear program
    rows: Ints  # A's entries; those in the same place add up
    columns: Ints
    values: Floats
    row_lower: Floats
    row_upper: Floats
    start: Floats | None = None  # a complete, feasible point to search from
    gap: float = 0.0  # a solution this close to the bound counts as the best
    cuts: bool = False  # cutting planes, preprocessing and heuristics; on a tight model they cost more than they give
    nodes: int | None = None  # the search stops after this many; unlike a time limit, always at the same place


@dataclass(frozen=True, slots=True)
class Solution:
    x: Floats | None  # None if there is none, or none was found in time
    bound: float  # proven; infinite if the program has no solution
    proven: bool  # False if time ran out first
    prices: Floats | None = None  # of the rows, for a linear program


class SolverFailed(Exception):
    """The solver crashed, or answered something that cannot be true."""


class OutOfTime(Exception):
    """The deadline came before an answer did."""


class Solver(Protocol):
    """A solver with a deadline, which is the only clock that the models see."""

    def solve(self, program: Program, share: float = 1.0) -> Solution:
        """Search for at most `share` of the time left. Raises `OutOfTime` or `SolverFailed`."""

    def seconds_left(self) -> float: ...
