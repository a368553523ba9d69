"""Collects columns and rows into a `Program`: one at a time, or many at once from arrays."""

from array import array
from collections.abc import Iterable
from math import inf

import numpy as np

from shunter_models.milp.program import Floats, Ints, Program

Term = tuple[int, float]  # a column and its coefficient; a column that comes twice in a row adds up


class Builder:
    """A program that grows. Its objective is minimised."""

    def __init__(self) -> None:
        self.costs, self.lower, self.upper, self._integer = array("d"), array("d"), array("d"), array("b")
        self._rows, self._columns, self._values = array("q"), array("q"), array("d")
        self._row_lower, self._row_upper = array("d"), array("d")

    def column(self, cost: float = 0, lower: float = 0, upper: float = 1, integer: bool = True) -> int:
        """Add a variable, by default a binary one, and give its place in a solution."""
        self.costs.append(cost)
        self.lower.append(lower)
        self.upper.append(upper)
        self._integer.append(integer)
        return len(self.costs) - 1

    def columns(self, count: int, upper: float = 1, integer: bool = True) -> int:
        """Add that many variables, which cost nothing yet, and give the place of the first."""
        zeros = bytes(8 * count)
        self.costs.frombytes(zeros)
        self.lower.frombytes(zeros)
        self.upper.extend(array("d", (upper,)) * count)
        self._integer.frombytes(bytes((integer,)) * count)
        return len(self.costs) - count

    def add_costs(self, columns: Ints, costs: Floats) -> None:
        np.add.at(np.frombuffer(self.costs), columns, costs)

    def row(self, terms: Iterable[Term], lower: float = -inf, upper: float = inf) -> int:
        """Require `lower <= sum of terms <= upper`, and give the row's place among a solution's prices."""
        row = len(self._row_lower)
        for column, value in terms:
            self._rows.append(row)
            self._columns.append(column)
            self._values.append(value)
        self._row_lower.append(lower)
        self._row_upper.append(upper)
        return row

    def rows(self, *terms: tuple[Ints, float], lower: float = -inf, upper: Floats | float = 0) -> Ints:
        """A row for each place in the terms' arrays of columns, which are of one length."""
        count = len(terms[0][0])
        rows = np.arange(len(self._row_lower), len(self._row_lower) + count)
        self._row_lower.extend(array("d", (lower,)) * count)
        self._row_upper.frombytes(np.full(count, upper, dtype=np.float64).tobytes())
        for columns, coefficient in terms:
            self.add_terms(rows, columns, coefficient)
        return rows

    def add_terms(self, rows: Ints, columns: Ints, coefficient: float) -> None:
        """Put each column into its twin among rows that exist."""
        self._rows.frombytes(rows.tobytes())
        self._columns.frombytes(columns.tobytes())
        self._values.extend(array("d", (coefficient,)) * len(rows))

    def program(self, start: Floats | None = None, gap: float = 0.0, nodes: int | None = None) -> Program:
        return Program(
            costs=np.array(self.costs),
            lower=np.array(self.lower),
            upper=np.array(self.upper),
            integer=np.array(self._integer, dtype=np.bool_),
            rows=np.array(self._rows, dtype=np.int64),
            columns=np.array(self._columns, dtype=np.int64),
            values=np.array(self._values),
            row_lower=np.array(self._row_lower),
            row_upper=np.array(self._row_upper),
            start=start,
            gap=gap,
            nodes=nodes,
        )
