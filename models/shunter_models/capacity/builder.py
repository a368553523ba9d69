"""Collects a study's columns and rows into a `Program`."""

from collections.abc import Iterable
from math import inf

import numpy as np

from shunter_models.program import Floats, Program

Terms = Iterable[tuple[int, float]]  # (column, coefficient); a column that comes twice adds up


class Builder:
    """A program that grows. Its objective is minimised."""

    def __init__(self) -> None:
        self.costs: list[float] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self._integer: list[bool] = []
        self._rows: list[int] = []
        self._columns: list[int] = []
        self._values: list[float] = []
        self._row_lower: list[float] = []
        self._row_upper: list[float] = []

    def column(self, cost: float = 0, lower: float = 0, upper: float = 1, integer: bool = True) -> int:
        """Add a variable, by default a binary one, and give its place in a solution."""
        self.costs.append(cost)
        self.lower.append(lower)
        self.upper.append(upper)
        self._integer.append(integer)
        return len(self.costs) - 1

    def row(self, terms: Terms, lower: float = -inf, upper: float = inf) -> int:
        """Require `lower <= sum of terms <= upper`, and give the row's place among a solution's prices."""
        row = len(self._row_lower)
        for column, value in terms:
            self._rows.append(row)
            self._columns.append(column)
            self._values.append(value)
        self._row_lower.append(lower)
        self._row_upper.append(upper)
        return row

    def program(self, start: Floats | None = None, gap: float = 0.0) -> Program:
        return Program(
            costs=np.array(self.costs, dtype=np.float64),
            lower=np.array(self.lower, dtype=np.float64),
            upper=np.array(self.upper, dtype=np.float64),
            integer=np.array(self._integer, dtype=np.bool_),
            rows=np.array(self._rows, dtype=np.int64),
            columns=np.array(self._columns, dtype=np.int64),
            values=np.array(self._values, dtype=np.float64),
            row_lower=np.array(self._row_lower, dtype=np.float64),
            row_upper=np.array(self._row_upper, dtype=np.float64),
            start=start,
            gap=gap,
        )
