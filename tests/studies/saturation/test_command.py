import json
from collections import Counter

import pytest

from benchmarks import capacity
from shunter.examples import FOLDER as EXAMPLES
from shunter.formats import read_timetable, read_yard
from shunter.formats.export import write_timetable
from shunter.formats.timetable.reader import read_trains
from shunter.replay import first_plan
from shunter.step import Planner, TimeLimits
from shunter.studies.saturation import saturate
from shunter_models.studies.saturation.candidates import Candidate
from shunter_models.studies.saturation.problem import Problem
from shunter_models.studies.saturation.timetable import as_timetable
from tests.studies.saturation.test_brute_force import added, tiny
from tests.studies.saturation.yards import candidate, row, yard

MARZAGLIA = EXAMPLES / "marzaglia"
YARD = """
id = "small"
timezone = "Europe/Rome"
areas.station = {}
resources.teams = { capacity = 1, shifts = [{ from = "23:00", until = "05:00", capacity = 0 }] }
terminals.north.route = [{ area = "station" }, { move = "shunt", minutes = 60, uses = ["teams"] }]
"""
HEADER = "train,direction,terminal,time,window_open,window_close\n"
CANDIDATES = "train,direction,terminal,earliest,latest\n"


@pytest.fixture
def files(tmp_path):
    rows = "".join(f"<b>{k},export,north,2026-03-02T00:00,2026-03-03T00:00\n" for k in range(30))
    texts = {"yard.toml": YARD, "timetable.csv": HEADER, "candidates.csv": CANDIDATES + rows}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    return [tmp_path / name for name in texts]


def test_the_timetable_written_is_planned_with_no_overuse(shunter, files, tmp_path):
    out, report = tmp_path / "out.csv", tmp_path / "report.html"
    flags = ["--period", "24h", "--max-utilisation", "0.85", "--out", out, "--report", report, "--json"]
    answer = json.loads(shunter("saturate", *files, *flags).out)
    assert (answer["added"], answer["upper_bound"], len(answer["trains"]), answer["bottleneck"]) == (
        15,
        15,
        15,
        "teams",
    )
    plan = json.loads(shunter("plan", files[0], out, "--json").out)
    assert (len(plan["trains"]), plan["cost"]["total"], plan["alerts"]) == (15, 0, [])
    page = report.read_text()
    assert page.count("<svg") == 3
    assert "<b>" not in page


def test_the_answer_is_told_in_words(shunter, files):
    text = shunter("saturate", *files, "--period", "1d").out
    assert text.startswith(
        "18 of the 30 candidates can be added, and it is proven that no more fit.\n"
        "The next train does not fit this plan: no unit of teams"
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--period", "24"], "must be whole minutes with a unit"),
        (["--time-limit", "nan"], "must be above 0 seconds"),
        (["--out", "out.txt"], "must end in .csv or .xlsx"),
    ],
)
def test_a_bad_flag_exits_2_with_its_cause(shunter, files, flags, message):
    assert message in shunter("saturate", *files, *flags, status=2).err


def test_an_input_is_never_overwritten(shunter, files):
    assert "would be overwritten" in shunter("saturate", *files, "--out", files[1], status=2).err
    assert files[1].read_text() == HEADER


def test_a_bad_candidate_is_named_by_line_and_column(shunter, files):
    files[2].write_text(CANDIDATES + "a,export,north,2026-03-02T08:00,2026-03-02T07:00\n")
    message = shunter("saturate", *files, status=2).err
    for part in ("candidates.csv", "2", "latest", "must not be before"):
        assert part in message


def planned(pool, tmp_path, case, result):
    write_timetable(tmp_path / "out.csv", case[0], as_timetable(Problem(*case), result))
    rows = read_timetable(tmp_path / "out.csv", case[0])
    return first_plan(Planner(pool, TimeLimits(first=300)), case[0], rows).plan


@pytest.mark.parametrize("seed", range(30))
def test_the_engine_agrees_that_every_train_fits(study, pool, tmp_path, seed):
    case = next(case for case in map(tiny, range(100 * seed, 10_000)) if added(study, case))
    result = study(*case)
    plan = planned(pool, tmp_path, case, result)
    assert len(plan.trains) == len(case[1]) + result.added
    assert (plan.cost.overuse, plan.cost.unserved) == (0, 0)


def test_namesakes_keep_their_own_turnarounds(study, pool, tmp_path):
    """The candidate is the last `in` to arrive, but `out` is formed of the timetabled one."""
    timetable = [row("in", 1, 2, 2), row("out", 20, 19, 19, direction="import", after="in", handling_minutes=60)]
    case = yard(), timetable, [candidate("in", 5, 5)]
    trains = {train.id: train for train in planned(pool, tmp_path, case, study(*case)).trains}
    assert trains["out"].after == "in@2026-03-02T01:00"


def test_marzaglia_has_the_papers_week_of_arrivals():
    rows = read_timetable(MARZAGLIA / "timetable.csv", read_yard(MARZAGLIA / "yard.toml"))
    days = Counter(f"{row.time:%a}" for row in rows if row.direction == "export")
    assert days == {"Mon": 6, "Tue": 9, "Wed": 8, "Thu": 8, "Fri": 8, "Sat": 8}


@pytest.mark.parametrize(
    ("scenario", "trains", "hours", "services"),
    [
        ("yard", "two-days", 48, 3),
        ("scenario-1", "daily", 24, 4),
        ("scenario-2", "daily", 24, 4),
        ("scenario-3", "daily", 24, 5),
    ],
)
def test_marzaglias_scenarios_are_proven(study, scenario, trains, hours, services):
    layout = read_yard(MARZAGLIA / f"{scenario}.toml")
    candidates = read_trains(MARZAGLIA / f"{trains}-candidates.csv", layout, Candidate)
    result = study(layout, read_timetable(MARZAGLIA / f"{trains}.csv", layout), candidates, 60 * hours, 0.85)
    assert (result.turnarounds, result.status) == (services, "optimal")


@pytest.mark.parametrize(
    ("case", "fourth_stacker", "services"),
    [(1, False, 22), (2, False, 12), (3, False, 12), (3, True, 16), (4, False, 16)],
)
def test_marzaglia_with_the_handling_time_that_was_fitted_to_the_paper(pool, case, fourth_stacker, services):
    result = saturate(capacity.marzaglia(*capacity.MARZAGLIA[case], 300, fourth_stacker), pool, 300)
    assert (len(result.timetabled) + result.added, result.status) == (2 * services, "optimal")
