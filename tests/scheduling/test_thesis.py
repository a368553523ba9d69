"""The 44 rescheduling cases of Tables 5.1 to 5.18 in Asta's thesis on port rail shunting (2021)."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from shunter.formats import read_timetable, read_yard
from shunter.replay import first_plan, replay
from shunter.step import Planner
from tests.support.desk import PATIENT

FOLDER = Path(__file__).with_name("thesis")
CASES = [json.loads(line) for line in (FOLDER / "cases.jsonl").read_text().splitlines()]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["case"])
def test_each_case_is_proven_at_its_least_cost(workers, case):
    yard, planner = read_yard(FOLDER / case["yard"]), Planner(workers, PATIENT)
    first = first_plan(planner, yard, read_timetable(FOLDER / "timetable.csv", yard))
    *_, last = replay(planner, first.state, case["events"])
    assert (last.plan.status, last.plan.cost.total, last.plan.lower_bound) == (
        "optimal",
        case["least_cost"],
        case["least_cost"],
    )


def shunter(*arguments):
    command = [
        sys.executable,
        "-m",
        "shunter",
        arguments[0],
        FOLDER / "yard.toml",
        FOLDER / "timetable.csv",
        *arguments[1:],
    ]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


@pytest.fixture
def events(tmp_path):
    late = next(case for case in CASES if case["case"] == "delay-a2")["events"][0]
    lines = [
        json.dumps(late),
        json.dumps(late | {"id": "bad", "at": "2026-03-02T13:00", "train": "[bold]9"}),
        "{broken",
    ]
    (tmp_path / "events.jsonl").write_text("\n".join(lines))
    return tmp_path / "events.jsonl"


def test_replay_prints_one_plan_a_line_and_refusals_on_standard_error(events):
    run = shunter("replay", events, "--json", "--time-limit", "60")
    plans = [json.loads(line) for line in run.stdout.splitlines()]
    assert [(plan["schema"], plan["revision"], plan["caused_by"]) for plan in plans] == [(1, 0, []), (1, 1, ["e1"])]
    assert (run.returncode, plans[1]["cost"]["total"], run.stderr.count("refused: ")) == (0, 1940, 2)
    assert "'[bold]9' is not a train" in run.stderr


def test_replay_tells_people_what_changed_and_ends_with_a_summary(events, tmp_path):
    run = shunter(
        "replay", events, "--time-limit", "60", "--svg", tmp_path / "plan.svg", "--out", tmp_path / "plan.csv"
    )
    assert " min  " in run.stdout.partition("Revision 1")[2]
    assert "1 accepted, 2 refused" in run.stdout.partition("Summary")[2]
    assert "<svg" in (tmp_path / "plan.svg").read_text()
    assert "primary_start" in (tmp_path / "plan.csv").read_text()


def test_plan_lists_each_train_with_its_tracks_and_moves():
    assert "bs1 > unique 08:50-09:50" in shunter("plan").stdout


@pytest.mark.parametrize("flags", [("--first-time-limit", "0"), ("--time-limit", "nan"), ("--svg", "no/such/plan.svg")])
def test_a_bad_flag_exits_2_with_no_traceback(flags):
    run = shunter("plan", *flags)
    assert (run.returncode, run.stdout, "Traceback" in run.stderr) == (2, "", False)
    assert flags[1] in run.stderr
