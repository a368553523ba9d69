"""Light runs and breaks in the journal and the report, and trains that were late for want of a locomotive."""

import io

import pytest
from openpyxl import load_workbook

from shunter.review.incident_folder import write_incident
from shunter.review.report_files import report_bytes
from tests.journal.test_causes import causes
from tests.review.test_incident import incident, published, replayed
from tests.scheduling.test_fleets import RESTING, port, to
from tests.support.desk import import_


def work(yard, *period):
    return [
        f"{each.unit} {each.destination or each.kind} {each.start:%H:%M}-{each.end:%H:%M}" + " reported" * each.reported
        for each in yard.report(*period).work
    ]


@pytest.fixture
def day(book):
    return book(port(crews=RESTING), to("silo", "1", "08:00"), to("quay", "2", "12:00"))


def test_the_report_has_each_units_light_runs_and_breaks_once_they_are_over(day):
    day.wait_until("11:40")
    assert work(day) == ["red break 09:00-09:30"]
    day.tell("13:00", "light_run", unit="d1", destination="park")
    day.wait_until("14:00")
    assert work(day) == ["red break 09:00-09:30", "d1 station 11:30-12:00", "d1 park 13:00-13:10 reported"]
    assert work(day, "2026-03-02T11:00", "2026-03-02T13:00") == ["d1 station 11:30-12:00"]
    report = day.report()
    rows = [("crews", "red", 0, 0, 0, 1, 30), ("locomotives", "d1", 2, 1, 40, 0, 0)]
    for figures in (report, *report.by_day.values()):
        assert [tuple(dict(each).values()) for each in figures.units] == rows
    sheets = load_workbook(io.BytesIO(report_bytes(report, "xlsx")))
    assert [row[2:] for row in sheets["Light runs and breaks"].values][1:3] == rows
    assert [row[6] for row in sheets["Work of units"].values] == ["Start is", "assumed", "assumed", "reported"]
    assert b"Light running by unit" in report_bytes(report, "html")


def test_a_late_report_replaces_an_assumed_light_run_and_a_withdrawn_one_does_not_count(book):
    yard = book(port(progress="reported"), to("silo", "1", "08:00"), to("quay", "2", "09:10"))
    yard.ran("1", "haul", "08:00", "08:40")
    yard.wait_until("09:20")
    assert work(yard) == ["d1 station 08:40-09:10"]
    yard.tell("09:20", "light_run", unit="d1", destination="station", time="08:50")
    assert work(yard) == ["d1 station 08:50-09:20 reported"]
    yard.ran("2", "haul", "09:20", "09:50")
    wrong = yard.tell("10:00", "light_run", unit="d1", destination="silo")
    yard.wait_until("11:00")
    assert work(yard)[1:] == ["d1 silo 10:00-10:30 reported"]
    yard.tell("11:00", "withdrawal", event=wrong)
    assert work(yard) == ["d1 station 08:50-09:20 reported"]


@pytest.mark.parametrize("steps", [["2026-03-09T00:00"], [f"2026-03-0{d}T{h}:00" for d in "2345" for h in (10, 12)]])
def test_work_stays_on_record_when_the_yard_forgets_it(day, steps):
    day.wait_until("07:00")
    for at in steps:
        day.wait_until(at)
    assert work(day, None, "2026-03-02") == ["red break 09:00-09:30", "d1 station 11:30-12:00"]


def test_an_incident_with_light_runs_and_breaks_gives_the_same_plans(day, workers, tmp_path):
    day.tell("07:00", "delay", "1", minutes=10)
    day.tell("08:20", "started", "1", move="haul", unit="d1")
    day.tell("09:50", "light_run", unit="d1", destination="park")
    day.tell("10:30", "out_of_service", unit="d1")
    day.tell("11:00", "reopening", unit="d1", place="quay")
    day.tell("11:50", "delay", "2", minutes=20)
    write_incident(tmp_path / "incident", incident(day, "2026-03-02T08:00"))
    assert published(replayed(workers, tmp_path / "incident")[0]) == published(day.plans[2:])
    assert day.plans[3].light_runs[0].units == {"locomotives": "d1", "crews": "red"}


def test_a_train_is_late_because_its_locomotive_was_elsewhere(book):
    yard = book(port(), import_("I", "10:00", "06:00", "20:00", "silo"))
    yard.tell("07:00", "out_of_service", unit="d1", until="09:10")
    assert causes(yard) == [("unit_elsewhere", "d1", 20)]


def test_a_train_is_late_because_its_locomotive_stood_for_a_break(book):
    crews = {"units": ["red"], "breaks": [{"minutes": 30, "from": "09:00", "until": "09:30"}]}
    yard = book(port(crews=crews), import_("I", "09:50", "09:00", "20:00", "silo"))
    assert causes(yard) == [("on_break", "d1", 20)]


def test_a_train_is_late_because_the_locomotive_that_stood_by_it_had_no_crew(book):
    rows = to("silo", "1", "08:00"), import_("I", "09:20", "06:00", "20:00", "quay")
    yard = book(port(("d1", "d2"), {"units": ["red"]}, progress="reported"), *rows)
    yard.tell("08:00", "started", "1", move="haul", unit="d1")
    yard.tell("08:40", "finished", "1", move="haul")
    yard.tell("09:10", "started", "I", move="haul", unit="d2")
    yard.tell("09:40", "finished", "I", move="haul")
    yard.tell("09:40", "departure", "I")
    assert causes(yard) == [("no_crew", "d2", 10), ("unit_elsewhere", "d2", 10)]


def test_a_late_start_with_a_locomotive_at_the_train_stays_unknown(book):
    rows = to("silo", "1", "08:00"), import_("I", "10:00", "06:00", "20:00", "silo")
    yard = book(port(progress="reported"), *rows)
    yard.ran("1", "haul", "08:00", "08:40")
    yard.ran("I", "haul", "09:40", "10:20")
    yard.tell("10:20", "departure", "I")
    assert causes(yard) == [("unknown", None, 20)]
