"""Groups that are too large to prove at once: the search, their bounds, and what an event then costs."""

import random
import sys
from itertools import count

import pytest

from benchmarks import generate
from shunter.solver import SolverPool
from shunter.solver.pool import Deadline
from shunter.step import Planner
from shunter_models.milp.program import OutOfTime
from shunter_models.search.parameters import TUNED
from shunter_models.yard.state import State
from tests.support.desk import DAY, PATIENT, Desk, export, layout, move, tune

ONE_TEAM = layout(
    areas={"station": {"wait_cost": 0}},
    terminals={"north": {"route": [{"area": "station"}, move("haul", 10, "lead")]}},
    costs={"window": 1, "disruption": 0},
)
LATE = export("late", "2026-03-09T08:00", "2026-03-09T08:00", "2026-03-09T12:00")
ONLY_SAYS_COMPILING = """
import socket, sys
from shunter.processes import wire
channel = socket.socket(fileno=int(sys.argv[-1]))
wire.send(channel, "compiling")
channel.recv(1)
"""


def queue(length, seed=0):
    """All are there at 08:00 and due at once, so the best order is by minutes over priority (Smith's rule)."""
    draw = random.Random(seed)
    trains = [(10 * draw.randint(1, 6), draw.randint(1, 9)) for _ in range(length)]
    rows = [
        export(str(k), "08:00", "08:00", "08:00", durations={"haul": minutes}, priority=priority)
        for k, (minutes, priority) in enumerate(trains)
    ]
    clock = least = 0
    for minutes, priority in sorted(trains, key=lambda train: train[0] / train[1]):
        clock += minutes
        least += priority * clock
    return rows, least


def due_at(time):
    return [row | {"window_close": f"{DAY}T{time}"} for row in queue(30)[0]]


@pytest.fixture
def without_cbc(monkeypatch):
    tune(monkeypatch, entries_at_once=0, entries_per_second=0)


@pytest.fixture
def searches(monkeypatch):
    asked, search = [], Deadline.search
    monkeypatch.setattr(Deadline, "search", lambda self, each: asked.append(each) or search(self, each))
    return asked


@pytest.fixture
def suspended(desk, without_cbc, monkeypatch):
    """A long queue whose gap is still open, and a train that comes when it is long over."""
    tune(monkeypatch, first_trials=1000)
    day = desk(ONE_TEAM, *due_at("15:00"), LATE)
    for minutes in range(TUNED.retries):
        day.tell("06:00", "delay", "late", minutes=10 + minutes)
    assert day.plan.status == "feasible"
    return day


def test_a_long_queue_gets_its_best_order_and_a_bound_worth_reading(desk, without_cbc):
    rows, least = queue(30)
    plan = desk(ONE_TEAM, *rows).plan
    assert 0.98 * least <= plan.lower_bound <= least == plan.cost.total


def test_so_does_a_queue_in_which_every_train_alone_would_be_in_time(desk, without_cbc):
    plan = desk(ONE_TEAM | {"slot_minutes": 5}, *due_at("18:00")).plan
    assert plan.lower_bound >= 0.9 * plan.cost.total > 0


def test_an_event_that_misses_an_open_group_leaves_its_plan_and_bound_alone(suspended, searches):
    before = suspended.plan
    suspended.tell("06:10", "delay", "late", minutes=30)
    assert not searches
    assert (suspended.plan.cost.total, suspended.plan.lower_bound) == (before.cost.total, before.lower_bound)
    assert {change.train for change in suspended.plan.changes} == {"late"}


def test_an_event_that_hits_one_is_worked_on_nearby_first_and_the_same_after_a_restart(suspended, searches):
    before, stored = suspended.plan, State.model_validate_json(suspended.state.model_dump_json())
    event = suspended.event("06:10", "duration", "7", move="haul", minutes=120)
    suspended.step([event])
    assert len(searches[0].focus) < 30
    assert searches[0].bounding.prices.any()
    assert suspended.plan.lower_bound >= before.lower_bound
    restarted = Planner(suspended.planner.pool, PATIENT).step(stored, [event])
    assert restarted.plan.model_dump(exclude={"solve_ms"}) == suspended.plan.model_dump(exclude={"solve_ms"})


def test_a_group_that_the_limit_always_cuts_off_is_not_tried_at_every_event(desk, monkeypatch, without_cbc):
    asked = []

    def out_of_time(self, search):
        asked.append(search)
        raise OutOfTime

    monkeypatch.setattr(Deadline, "search", out_of_time)
    day = desk(ONE_TEAM, *queue(30)[0], LATE)
    for minutes in range(10, 70, 10):
        day.tell("06:00", "delay", "late", minutes=minutes)
    assert day.plan.status == "feasible"
    assert len(asked) == 1 + TUNED.retries


def test_a_machine_that_gets_through_one_conflict_a_revision_ends_up_proven(desk, monkeypatch):
    programs, solve, most = count(), Deadline.solve, 2

    def slowly(self, program, share=1.0):
        if next(programs) >= most:
            raise OutOfTime
        return solve(self, program, share)

    monkeypatch.setattr(Deadline, "solve", slowly)
    hours = [f"{hour:02}:00" for hour in range(8, 24)]
    day = desk(ONE_TEAM, *(export(f"{hour}{k}", hour, hour, hour) for hour in hours for k in "ab"), LATE)
    gaps = []
    for minutes in range(10, 100, 10):
        gaps.append(day.plan.cost.total - day.plan.lower_bound)
        programs = count()
        day.tell("06:00", "delay", "late", minutes=minutes)
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[TUNED.retries + 1] > 0 == gaps[-1]


def test_a_large_group_is_not_proven_again_after_news_that_changes_nothing(desk, monkeypatch):
    rows = [export(str(k), "08:00", "08:00", "08:00", priority=1 + k) for k in range(12)]
    day = desk(ONE_TEAM | {"robust": True}, *rows)
    assert day.plan.status == "optimal"
    monkeypatch.setattr(Deadline, "solve", lambda *_: pytest.fail("CBC was called"))
    day.tell("06:00", "delay", "5", minutes=0)
    assert day.plan.status == "optimal"


def test_a_full_yard_is_served_whole_by_the_search(desk, without_cbc):
    yard, rows, _ = generate.case("full-1")
    plan = desk(yard, *(row for k, row in enumerate(rows) if rows[k - k % 2]["time"] < "2026-03-02T16")).plan
    assert (plan.cost.unserved, plan.cost.overuse) == (0, 0)
    assert plan.lower_bound >= 0.5 * plan.cost.total


@pytest.mark.parametrize("script", ["raise SystemExit(1)", ONLY_SAYS_COMPILING], ids=["dies", "still compiles"])
def test_with_no_search_to_be_had_cbc_does_alone(without_cbc, monkeypatch, script):
    monkeypatch.setattr("shunter.solver.searching.COMPILING_SECONDS", 1000)
    rows, least = queue(6)
    with SolverPool(searcher=[sys.executable, "-c", script]) as pool:
        plan = Desk(pool, ONE_TEAM, rows).plan
    assert (plan.status, plan.cost.total) == ("optimal", least)
