"""Whatever CBC does, a checked plan comes out with its true status, and the next event gets a fresh worker."""

import os
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest

from shunter.solver import SolverPool
from shunter.step import TimeLimits
from shunter_models.checking.checker import BrokenPlan, check
from shunter_models.scheduling.engine import Engine
from shunter_models.yard.itinerary import in_force
from tests.support.desk import PATIENT, Desk, export, layout, with_park

ROWS = [export(str(k), f"{8 + k:02}:00", f"{9 + k:02}:00", f"{10 + k:02}:00") for k in range(4)]
YARD = layout(tracks=["s1", "s2", "s3", "s4"])


@pytest.fixture
def faulty(tmp_path):
    order = tmp_path / "fault"
    order.write_text("")
    with SolverPool([sys.executable, str(Path(__file__).with_name("faulty_worker.py")), str(order)]) as pool:
        day = Desk(pool, YARD, ROWS)
        day.tell("06:00", "delay", "3", minutes=-60)
        day.tell("06:00", "delay", "2", minutes=30)
        day.tell("06:00", "delay", "2", minutes=0)
        assert order.with_suffix(".pids").exists(), "the worker is up, as CBC has been needed"
        yield day, order


def gone(pid):
    for _ in range(600):
        try:
            os.kill(pid, 0)
        except ProcessLookupError:
            return True
        time.sleep(0.05)
    return False


@pytest.mark.parametrize(("fault", "status"), [("hang", "feasible"), ("crash", "fallback"), ("lie", "fallback")])
def test_a_faulty_solver_costs_the_proof_but_not_the_plan(faulty, fault, status):
    day, order = faulty
    order.write_text(fault)
    day.planner.limits = TimeLimits(revision=2) if fault == "hang" else PATIENT
    day.tell("07:00", "delay", "0", minutes=70)
    assert day.plan.status == status
    assert day.plan.lower_bound < day.plan.cost.total
    assert (day.plan.cost.overuse, day.plan.cost.unserved) == (0, 0)
    culprit = int(order.with_suffix(".pids").read_text().split()[-1])
    assert gone(culprit)

    order.write_text("")
    day.planner.limits = PATIENT
    day.tell("07:00", "delay", "1", minutes=130)
    assert day.plan.status == "optimal"
    assert int(order.with_suffix(".pids").read_text().split()[-1]) != culprit


def test_a_closed_pool_leaves_no_time_so_that_a_solve_in_another_thread_ends():
    with SolverPool() as pool:
        deadline = pool.until(600)
        assert deadline.seconds_left() > 0
    assert deadline.seconds_left() == 0


def cut_off(workers, disruption, clock=None):
    """With no time, 1 goes first and 2 misses its window by 50 min. A swap saves 480, and disrupts 240 min."""
    rows = export("1", "08:00", "09:00", "12:00"), export("2", "08:10", "09:10", "09:10")
    day = Desk(workers, layout(costs={"disruption": disruption}), rows, TimeLimits(1e-9, 1e-9))
    assert (day.plan.status, day.plan.cost.total, day.plan.provisional) == ("feasible", 550, True)
    if clock:
        day.tell(clock, "window", "1", close="12:00")
    assert day.planner.can_improve(day.state)
    day.planner.limits = PATIENT
    return day


@pytest.mark.parametrize(
    ("disruption", "clock", "cost"), [(1, "07:00", 70 + 240), (20, "07:00", None), (20, "05:00", 70), (20, None, 70)]
)
def test_a_plan_that_was_cut_off_is_held_back_only_by_moves_that_are_near(workers, disruption, clock, cost):
    day = cut_off(workers, disruption, clock)
    assert day.planner.improve(day.state, None, lambda: True).plan is None
    outcome = day.planner.improve(day.state, None, lambda: False)
    if cost is None:
        assert (outcome.plan, outcome.state) == (None, day.state)
    else:
        assert (outcome.plan.revision, outcome.plan.caused_by) == (day.plan.revision + 1, ())
        assert (outcome.plan.status, outcome.plan.cost.total, outcome.plan.provisional) == ("optimal", cost, False)
        assert check(outcome.state).total == 70
    assert not day.planner.can_improve(outcome.state)


def test_a_proof_against_a_plan_that_was_cut_off_says_so_until_its_moves_have_begun(workers):
    day = cut_off(workers, disruption=20)
    day.tell("05:00", "window", "1", close="12:00")
    assert (day.plan.status, day.plan.cost.total, day.plan.provisional) == ("optimal", 550, True)
    assert day.planner.can_improve(day.state)
    day.tell("09:10", "window", "2", close="10:00")
    assert (day.plan.status, day.plan.provisional) == ("optimal", False)


def test_the_moves_of_a_plan_that_was_improved_are_held_in_place_again(workers):
    day = cut_off(workers, disruption=20)
    day.state = day.planner.improve(day.state, None, lambda: False).state
    day.tell("05:00", "window", "2", close="12:00")
    assert (day.moves("2"), day.plan.cost.total, day.changes) == (["haul 08:10-09:10"], 70, [])


def test_an_engine_that_breaks_a_rule_is_overruled_by_the_check(desk, monkeypatch):
    day, honest = desk(YARD, *ROWS), Engine.schedule

    def careless(self, state, solver, follows=False):
        schedule = honest(self, state, solver, follows)
        return (
            replace(schedule, itineraries=schedule.itineraries | {"0": in_force(state.yard, state.trains["0"])})
            if solver
            else schedule
        )

    monkeypatch.setattr(Engine, "schedule", careless)
    day.tell("07:00", "delay", "0", minutes=70)
    assert (day.plan.status, day.plan.cost.overuse) == ("fallback", 0)


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        (lambda it: None, "served"),
        (lambda it: replace(it, route=1), "route"),
        (lambda it: replace(it, spans=(shift(it.spans[0], 1), it.spans[1])), "begun"),
        (lambda it: replace(it, spans=(it.spans[0], (it.spans[1][0], it.spans[1][1] + 1))), "duration"),
        (lambda it: replace(it, spans=(it.spans[0], shift(it.spans[1], -1))), "gate"),
        (lambda it: replace(it, spans=(it.spans[0], shift(it.spans[1], -7))), "order"),
        (lambda it: replace(it, spans=(it.spans[0], shift(it.spans[1], -8))), "now"),
        (lambda it: replace(it, tracks=(it.tracks[0], None)), "track: it is not on p1"),
        (lambda it: replace(it, tracks=(it.tracks[0], "p2")), "track: it shares p2"),
        (lambda it: replace(it, tracks=(it.tracks[0], "s1")), "track: s1 is closed, too short, not in park"),
    ],
)
def test_the_check_names_the_rule_that_a_plan_breaks(desk, change, rule):
    day = desk(with_park(), export("1", "08:00", "10:00", "10:00"), export("2", "08:30", "11:00", "12:00"))
    day.tell("08:10", "window", "2", close="12:00")
    assert check(day.state) == day.plan.cost
    with pytest.raises(BrokenPlan, match=f"train 1: {rule}"):
        check(day.state, {"1": change(in_force(day.state.yard, day.state.trains["1"]))})


def shift(span, slots):
    return span[0] + slots, span[1] + slots
