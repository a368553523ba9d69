"""A short branch-and-bound on CBC's warm-started linear programs.

The engine's programs mostly close within some tens of nodes, and CBC's own search takes longer than that to set up.
What is still open afterwards goes to CBC's search, with the best solution found here.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from shunter_models.milp.program import Floats, Program

WHOLE = 1e-5


class Relaxation(NamedTuple):
    solve: Callable[[], Floats | None]  # None if it has no solution
    bound_column: Callable[[int, float, float], None]


class Dive:
    def __init__(self, program: Program, relaxation: Relaxation, go_on: Callable[[int], bool]) -> None:
        self.program, self._relaxation, self._go_on, self._nodes = program, relaxation, go_on, 0
        self.best = program.start
        self.cost = math.inf if program.start is None else float(program.costs @ program.start)
        self.open = math.inf  # the least bound of what has not been searched
        self._lower, self._upper = program.lower.copy(), program.upper.copy()
        # What rounding each column down and up has cost so far, for each unit: the sum, and how often.
        self._gains, self._trials = np.zeros((2, len(program.costs))), np.zeros((2, len(program.costs)))

    def search(self, above: float = -math.inf) -> float:
        """Search below the present node, whose parent's bound is given. Returns its own bound."""
        self._nodes += 1
        if not self._go_on(self._nodes):
            self.open = min(self.open, above)
            return above
        if (x := self._relaxation.solve()) is None:
            return math.inf
        bound = float(self.program.costs @ x)
        parts = np.where(self.program.integer, x - np.floor(x + WHOLE), 0)
        if self._hopeless(bound):
            return bound
        if parts.max() < WHOLE:
            self.best, self.cost = x, bound
            return bound
        column = self._branching_column(parts)
        low, high, below = self._lower[column], self._upper[column], math.floor(x[column])
        for up in (1, 0) if parts[column] >= 0.5 else (0, 1):
            if not self._hopeless(bound):
                self._bound(column, *((below + 1, high) if up else (low, below)))
                gain = min(self.search(bound), self.cost) - bound
                if gain < math.inf:
                    self._gains[up, column] += max(gain, 0) / abs(up - parts[column])
                    self._trials[up, column] += 1
        self._bound(column, low, high)
        return bound

    def _hopeless(self, bound: float) -> bool:
        return bound > self.cost - max(self.program.gap, 1e-6)

    def _branching_column(self, parts: Floats) -> int:
        """The fractional column that promises to raise the bound most on both sides."""
        usual = (self._gains.sum() + 1) / (self._trials.sum() + 1)
        down, up = np.where(self._trials > 0, self._gains / np.maximum(self._trials, 1), usual)
        return int(((down * parts + 1e-3) * (up * (1 - parts) + 1e-3) * (parts >= WHOLE)).argmax())

    def _bound(self, column: int, low: float, high: float) -> None:
        self._lower[column], self._upper[column] = low, high
        self._relaxation.bound_column(column, low, high)
