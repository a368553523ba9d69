"""Light runs and breaks in a plan's files, and in the terminal."""

import csv
import io
from xml.etree import ElementTree

import pytest
from openpyxl import load_workbook

from shunter.chart.svg import plan_svg
from shunter.cli.display import show_trains
from shunter.formats import read_timetable
from shunter.formats.export import plan_bytes
from tests.formats.test_export import loaded_back, steps
from tests.scheduling.test_fleets import CREWS, RESTING, port, to


@pytest.fixture
def day(desk):
    return desk(port(crews=RESTING), to("silo", "1", "08:00"), to("quay", "2", "12:00"))


def rows_of(day):
    """The titles of the marks in each row of the SVG."""
    svg = ElementTree.fromstring(plan_svg(day.state.yard, day.plan))
    rows = svg.iterfind(".//{*}g[@class='row']")
    return {row[0].text: [title.text for title in row.iterfind("{*}rect/{*}title")] for row in rows}


def test_a_crews_sheet_has_its_whole_shift_and_names_its_locomotive(day):
    sheets = load_workbook(io.BytesIO(plan_bytes(day.state.yard, day.plan, "xlsx")))
    for title, partner in (("crews red", "d1"), ("locomotives d1", "red")):
        header, *rows = sheets[title].values
        assert header[-1] == "with"
        assert [(f"{row[0]:%H:%M}", *row[2:6], row[-1]) for row in rows] == [
            ("08:00", "1", "haul", "station", "terminal silo", partner),
            ("09:00", None, "break", None, None, partner),
            ("11:30", None, "light run", "silo", "station", partner),
            ("12:00", "2", "haul", "station", "terminal quay", partner),
        ]


def test_a_csv_says_what_comes_before_each_move_and_is_still_a_timetable(day, tmp_path):
    (path := tmp_path / "plan.csv").write_bytes(plan_bytes(day.state.yard, day.plan, "csv"))
    said = [row["haul_preceded_by"] for row in csv.DictReader(path.read_text().splitlines())]
    assert said == ["", "red break 09:00-09:30, d1 light silo to station 11:30-12:00"]
    assert [row.train for row in read_timetable(path, day.state.yard)] == ["1", "2"]


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_a_plan_with_light_runs_loads_back_as_the_plan_in_force(day, tmp_path, kind):
    again = loaded_back(tmp_path / f"plan.{kind}", day.state.yard, day.plan)
    assert (steps(again), again.light_runs, again.cost) == (steps(day.plan), day.plan.light_runs, day.plan.cost)


def test_the_svg_has_a_row_for_each_locomotive_and_crew(day):
    rows = rows_of(day)
    assert rows["d1"] == rows["red"]
    assert rows["d1"] == [
        "1 haul, 08:00 to 08:40",
        "red takes a break, 09:00 to 09:30",
        "d1 runs light from silo to station, 11:30 to 12:00",
        "2 haul, 12:00 to 12:30",
    ]


def test_the_svg_shows_a_relief_on_both_crews_and_a_move_with_no_unit(desk):
    day = desk(port(crews=CREWS, costs={"relief": 20}), to("silo", "1", "13:30"))
    rows = rows_of(day)
    assert (rows["early-1"][1:], rows["late"]) == (rows["d1"], ["late is off duty", "1 haul, 13:30 to 14:10"])
    day.tell("13:00", "arrival", "1")
    day.tell("13:00", "out_of_service", unit="d1")
    assert (rows_of(day)["d1"], len(rows_of(day)["no unit"])) == (["d1 is off duty"], 1)


def test_the_terminal_lists_them_with_their_cost(day, capsys):
    show_trains(day.plan)
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "red d1 Mon 02 Mar 09:00-09:30 break" in lines
    assert "d1 red Mon 02 Mar 11:30-12:00 light silo to station" in lines
    assert lines[-1] == "Cost 30: light running 30"
