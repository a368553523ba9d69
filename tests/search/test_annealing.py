"""The compiled search on modes made by hand, in its own process."""

import random
from itertools import pairwise, permutations

import numpy as np
import pytest

from shunter_models.scheduling.job import placed
from shunter_models.scheduling.packing import Packing
from shunter_models.scheduling.places import Pool
from shunter_models.scheduling.stages import Demand, Mode, Stage
from shunter_models.search.problem import Search

TEAM = Pool((0,))


def move(length, costs):
    """One move of the team, which can start in any slot that has a cost."""
    starts = np.arange(len(costs))
    stage = Stage(starts, starts + length, np.array(costs, float), [Demand((TEAM,), starts, starts + length)], None)
    return Mode((0,), [stage], [])


def searched(workers, jobs, slots, trials=200_000, periodic=False, **options):
    """From a start in which every job has its first mode and its first slot."""
    packing = Packing(jobs, [0] * len(jobs), 0, np.ones((1, slots), np.int16), np.array([1e5]), periodic)
    start = packing.choices([placed(modes[0], [0], lambda *_: TEAM) for modes in jobs])
    found = workers.until(600).search(Search(packing.problem, start, trials, **options)).result()
    return found, [packing.placement(found.choices, job) for job in range(len(jobs))]


def queue(seed, count):
    draw = random.Random(seed)
    trains = [(draw.randint(1, 30), draw.randint(1, 9), draw.randint(0, 8 * count)) for _ in range(count)]
    slots = np.arange(30 * count)
    return trains, [[move(length, weight * np.maximum(slots + length - due, 0))] for length, weight, due in trains]


def tardiness(order):
    ends = np.cumsum([length for length, _, _ in order])
    return sum(weight * max(0, end - due) for (_, weight, due), end in zip(order, ends, strict=True))


@pytest.mark.parametrize("seed", range(5))
def test_a_queue_for_one_team_is_put_in_the_best_of_all_orders(workers, seed):
    trains, jobs = queue(seed, 7)
    found, placements = searched(workers, jobs, 300)
    spans = sorted(placement.spans[0] for placement in placements)
    assert all(before[1] <= after[0] for before, after in pairwise(spans))
    assert found.cost == sum(placement.cost for placement in placements) == min(map(tardiness, permutations(trains)))


def test_the_same_search_has_the_same_answer_whatever_ran_before_it(workers):
    jobs = queue(0, 30)[1]
    first, other, again = (searched(workers, jobs, 1000, 20_000, seed=seed)[1] for seed in (1, 2, 1))
    assert first == again != other


def test_a_search_ends_once_it_has_reached_its_floor(workers):
    found, _ = searched(workers, [[move(2, [0] * 9)] for _ in range(3)], 12, trials=10**6, floor=0, afresh=False)
    assert found.cost == 0
    assert found.trials < 10**6 / 10


@pytest.mark.parametrize(("periodic", "served"), [(False, 4), (True, 3)])
def test_holds_wrap_round_a_period(workers, periodic, served):
    """Moves of 3 slots that start in the first 10: the one at 9 runs on into the next period's first two."""
    jobs = [[move(3, [0] * 10), Mode((None,), [], [], constant=100)] for _ in range(5)]
    found, placements = searched(workers, jobs, 10 if periodic else 12, periodic=periodic)
    assert (sum(placement.routes == (0,) for placement in placements), found.cost) == (served, 100 * (5 - served))
