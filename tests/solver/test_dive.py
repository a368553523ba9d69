"""The dive on CBC's real relaxations, against every whole point of small programs."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from shunter.solver import cbc
from shunter.solver.dive import Dive, Relaxation
from shunter_models.milp.builder import Builder


def packing(values, weights, room, most=1):
    """The most valuable load within each row's room, searched from an empty one."""
    builder = Builder()
    columns = [builder.column(-value, upper=most) for value in values]
    for row, limit in zip(weights, room, strict=True):
        builder.row(zip(columns, row, strict=True), upper=limit)
    return builder.program(start=np.zeros(len(columns)))


def dive(program, nodes=math.inf):
    linear = replace(program, integer=program.integer & False, lower=program.lower.copy(), upper=program.upper.copy())

    def bound_column(column, low, high):
        linear.lower[column], linear.upper[column] = low, high

    found = Dive(program, Relaxation(lambda: cbc.solve(linear, 600).x, bound_column), lambda node: node <= nodes)
    found.search()
    assert (list(linear.lower), list(linear.upper)) == (list(program.lower), list(program.upper))
    return found


# The relaxation takes the first and half of the second, for 10.5. The best is the other two, for 9.
THREE = packing([8, 5, 4], [[4, 3, 2.5]], [5.5])


def test_it_finds_the_best_that_rounding_would_miss():
    found = dive(THREE)
    assert (list(found.best), found.cost, found.open) == (pytest.approx([0, 1, 1]), pytest.approx(-9), math.inf)


def test_cut_off_it_keeps_its_start_and_the_bound_of_what_is_open():
    found = dive(THREE, nodes=1)
    assert (list(found.best), found.cost, found.open) == ([0, 0, 0], 0, pytest.approx(-10.5))


@pytest.mark.parametrize(("gap", "cost"), [(2.6, -8), (0.9, -9)])
def test_a_start_within_the_gap_of_the_bound_is_good_enough(gap, cost):
    found = dive(replace(THREE, start=np.array([1.0, 0, 0]), gap=gap))
    assert (found.cost, found.open) == (pytest.approx(cost), math.inf)


def test_a_program_with_only_fractional_solutions_is_proven_to_have_none():
    builder = Builder()
    builder.row([(builder.column(), 2), (builder.column(), 2)], 3, 3)
    found = dive(builder.program())
    assert (found.best, found.cost, found.open) == (None, math.inf, math.inf)


def test_a_continuous_column_stays_fractional():
    found = dive(replace(THREE, integer=np.array([True, False, True])))
    assert list(found.best) == pytest.approx([1, 0.5, 0])


@pytest.mark.parametrize("seed", range(20))
def test_the_true_best_lies_between_its_bound_and_its_cost_wherever_it_stops(seed):
    random = np.random.default_rng(seed)
    values, weights, room = random.integers(1, 30, 6), random.integers(1, 20, (2, 6)), random.integers(30, 60, 2)
    least = min(-values @ x for x in product(range(3), repeat=6) if (weights @ x <= room).all())
    for nodes in (0, 2, 5, 11, math.inf):
        found = dive(packing(values, weights, room, most=2), nodes)
        whole = found.best.round()
        assert (found.best, found.cost) == (pytest.approx(whole, abs=1e-6), pytest.approx(-values @ whole))
        assert (weights @ whole <= room).all()
        assert min(found.open, found.cost) <= least + 1e-6
    assert (found.cost, found.open) == (pytest.approx(least), math.inf)
