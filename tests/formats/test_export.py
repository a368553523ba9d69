import csv
import re
from pathlib import Path

import pytest
from openpyxl import load_workbook

import shunter
from shunter.formats.export import write_timetable
from tests.formats.port import HEADER, ROW, YARD, read, write_port

EXAMPLES = Path(shunter.__file__).parent / "examples"
NAMES = ["=1+1", "+39", "-7", "@SUM(A1)", "'=a", "'007", '="007"', "007", "7.0", "a;=b", "Tåg", "#N/A", "1.5E+10"]
kinds = pytest.mark.parametrize("kind", ["csv", "xlsx"])


def steps(plan):
    return sorted(
        (train.number, train.time, [(getattr(step, "track", None), step.start, step.end) for step in train.steps])
        for train in plan.trains
    )


def loaded_back(path, yard, plan):
    shunter.write_plan(path, yard, plan)
    rows = shunter.read_timetable(path, yard, shunter.ReadOptions(warn=pytest.fail))
    with shunter.Rescheduler(yard, rows) as again:
        return again.plan


@kinds
@pytest.mark.parametrize("example", ["thesis/yard.toml", "harbour/no-locomotives.toml"])
def test_a_plan_loads_back_as_the_plan_in_force(tmp_path, example, kind):
    yard = shunter.read_yard(path := EXAMPLES / example)
    with shunter.Rescheduler(yard, shunter.read_timetable(path.with_name("timetable.csv"), yard)) as first:
        again = loaded_back(tmp_path / f"plan.{kind}", yard, first.plan)
    assert steps(again) == steps(first.plan)
    assert (again.cost.disruption, again.cost.total) == (0, first.plan.cost.total - first.plan.cost.disruption)


@kinds
def test_what_events_said_and_the_hour_that_repeats_survive_the_way_out(tmp_path, kind):
    rows = read(HEADER, "7,export,1,2026-10-25T01:00,2026-10-25T01:00,2026-10-25T06:00")
    said = {"at": "2026-10-24T20:00", "train": "7"}
    with shunter.Rescheduler(YARD, rows) as yard:
        yard.send(
            said | {"id": "a", "type": "delay", "time": "2026-10-25T02:40+02:00"},
            said | {"id": "b", "type": "duration", "move": "direct", "minutes": 50},
        )
    move = loaded_back(tmp_path / f"plan.{kind}", YARD, yard.plan).trains[0].steps[1]
    assert (move.start.isoformat(), move.end.isoformat()) == ("2026-10-25T02:40:00+02:00", "2026-10-25T02:30:00+01:00")


@kinds
def test_a_name_stays_text_and_comes_back_the_same(tmp_path, kind):
    (row,), path = read(f"{HEADER},length_m", f"{ROW},612.1250"), tmp_path / f"t.{kind}"
    write_timetable(path, YARD, [row.model_copy(update={"train": name}) for name in NAMES])
    assert [(each.train, each.length_m) for each in read(path.read_bytes())] == [(name, 612.125) for name in NAMES]
    if kind == "xlsx":
        assert [(cell.value, cell.data_type) for cell in load_workbook(path).active["A"][1:]] == [
            (n, "s") for n in NAMES
        ]
    else:
        cells = [cell for line in csv.reader(path.read_text("utf-8-sig").splitlines()) for cell in line]
        assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]


@pytest.mark.parametrize(("name", "cause"), [("plan.pdf", "must end in .csv or .xlsx"), ("no/plan.csv", "no folder")])
def test_a_path_that_will_not_do_is_bad_input(tmp_path, name, cause):
    with pytest.raises(shunter.BadInput, match=cause):
        write_timetable(tmp_path / name, YARD, [])


def test_the_python_example_in_the_docs_runs(tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[2] / "docs" / "python.md").read_text()
    write_port(tmp_path)
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert capsys.readouterr().out.startswith("accepted")
    assert f"{read((tmp_path / 'plan.xlsx').read_bytes())[0].starts['direct']:%H:%M}" == "10:20"


def test_the_public_names_stay():
    names = ["BadInput", "ReadOptions", "Rescheduler", "read_events", "read_timetable", "read_yard", "write_plan"]
    assert [getattr(shunter, name).__name__ for name in names] == names
