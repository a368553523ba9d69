from dataclasses import replace

import numpy as np
import pytest

from shunter_models.milp.builder import Builder
from shunter_models.milp.infeasibility import refuted, refutes
from shunter_models.studies.sizing.check import check
from shunter_models.studies.sizing.plan import Handling, Move, Shunting
from tests.studies.sizing.ports import leaves, port

PORT = port(trains=[leaves(2)])
MOVE = Move(1, PORT.ways[0], 1, 1, {"a": 4})
LOAD = Handling(0, "quay", 1, "import", "a", 4)
PLAN = Shunting((MOVE,), (LOAD,), {"I": 1})
HALF = replace(MOVE, wagons={"a": 2})


def rules_broken(study, plan):
    return {breach.partition(":")[0] for breach in check(study, study, plan).breaches}


def test_a_sound_plan_passes_and_is_costed():
    verdict = check(PORT, PORT, PLAN)
    assert (verdict.breaches, verdict.waiting_cost, verdict.moving_cost) == ([], 4, 34)


@pytest.mark.parametrize(
    ("changes", "rule"),
    [
        ({"rate": 3.9}, "handling"),
        ({"locomotives": 0}, "locomotives"),
        ({"link_tracks": 0}, "link"),
        ({"minutes": 120}, "link"),
        ({"quay": (39,)}, "length"),
        ({"standing": [{"place": "quay", "track": 1, "direction": "export", "wagons": {"b": 7}}]}, "length"),
        ({"check_minutes": 60}, "supply"),
        ({"trains": [leaves(2, ready="1:00")]}, "supply"),
        ({"containers": [{"direction": "export", "time": "9:00", "wagons": {"a": 1}}]}, "supply"),
        ({"gate": (100, 100), "trains": [leaves(2, track=2)]}, "track"),
    ],
)
def test_the_same_plan_breaks_a_rule_of_a_tighter_port(changes, rule):
    assert rules_broken(port(**{"trains": [leaves(2)]} | changes), PLAN) == {rule}


@pytest.mark.parametrize(
    ("moves", "rule"),
    [
        ([], "supply"),
        ([replace(MOVE, step=0)], "leaving"),
        ([HALF, HALF], "leaving"),
        ([replace(MOVE, step=11)], "horizon"),
        ([replace(MOVE, wagons={"a": 3})], "cut"),
        ([replace(MOVE, wagons={"a": 2, "b": 2})], "cut"),
        ([replace(MOVE, target_track=2)], "length"),
    ],
)
def test_a_spoilt_plan_breaks_a_rule(moves, rule):
    assert rule in rules_broken(PORT, replace(PLAN, moves=tuple(moves)))


def at_least(total):
    builder = Builder()
    builder.row([(builder.column(), 1), (builder.column(), 1)], lower=total)
    return builder.program()


def test_only_a_program_without_a_solution_is_refuted(solver):
    assert [refuted(at_least(total), solver) for total in (1, 2, 2.1)] == [False, False, True]


@pytest.mark.parametrize("weight", [-5, 0, 1, 1000, np.nan])
def test_no_weights_refute_a_program_that_has_a_solution(weight):
    assert not refutes(at_least(2), np.array([weight], dtype=float))
