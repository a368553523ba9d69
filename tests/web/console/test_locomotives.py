"""Light runs and breaks: in the chart, on a crew's list, and as they are reported."""

import pytest
from playwright.sync_api import expect

from tests.scheduling import test_fleets
from tests.web.console.port import DAY, Port, row
from tests.web.console.test_changes import choose, send
from tests.web.console.using import drawn, field, press, report

CREWS = test_fleets.CREWS | {"breaks": test_fleets.RESTING["breaks"]}


@pytest.fixture
def port(agent):
    layout = test_fleets.port(("d1", "d2"), CREWS)
    rows = [
        row("A", "export", "silo", "08:10", "08:00", "20:00"),
        row("B", "export", "quay", "08:10", "08:00", "20:00"),
        row("C", "export", "silo", "12:00", "12:00", "20:00"),
    ]
    port = Port(agent, rows, **{key: layout[key] for key in ("areas", "resources", "terminals")})
    port.send("pin", train="B", move="haul", unit="d1")
    return port


def marks(page, unit, kind):
    return page.locator(f'#chart .rows [data-row="unit {unit}"] .mark.{kind}')


def by_unit(page):
    press(page, "Tracks and resources")


def test_each_locomotive_and_crew_has_a_row_with_its_light_runs_and_breaks(page, port):
    (run,) = port.plan()["light_runs"]
    by_unit(page)
    for unit in ("locomotives/d1", f"crews/{run['units']['crews']}"):
        expect(marks(page, unit, "move")).to_have_text(["B", "C"])
        expect(marks(page, unit, "break")).to_have_count(1)
        marks(page, unit, "light-run").hover()
        said = f"d1 runs light from quay to station, 11:40 to 12:00\nwith {run['units']['crews']}"
        expect(page.locator("#chart")).to_have_attribute("title", said)
    expect(marks(page, "locomotives/d2", "light-run")).to_have_count(0)
    expect(marks(page, "crews/late", "shift").first).to_have_text("off duty")
    expect(page.locator("#legend").get_by_text("Light run")).to_be_visible()


def test_a_crews_page_lists_its_whole_shift_with_its_locomotive_and_follows_the_plan(visit, port):
    crew = port.plan()["light_runs"][0]["units"]["crews"]
    phone = visit(f"{port.url}&unit=crews/{crew}", viewport={"width": 390, "height": 800})
    rows = phone.locator("#work-list tbody tr")
    expect(rows).to_contain_text(["B", "Break", "Light run", "C"])
    expect(rows).to_contain_text(["d1"] * 4)
    expect(rows.nth(2).locator("td")).to_contain_text(["11:40", "12:00", "quay", "station"])
    port.send("light_run", at="08:40", unit="d1", destination="park")
    expect(rows.filter(has_text="Light run").first.locator("td")).to_contain_text(["08:40", "quay", "park"])


def test_a_light_run_another_unit_and_a_place_are_previewed_sent_and_told_in_the_history(page, port):
    report(page, "B", "Move started")
    field(page, "Made by").select_option("d2")
    field(page, "Started at").fill("08:10")
    assert send(page, port, 2)["unit"] == "d2"

    choose(page, "Light run set off")
    field(page, "Unit").select_option("d2")
    expect(field(page, "For")).to_have_value("station")
    field(page, "For").select_option("silo")
    field(page, "Set off at").fill("08:40")
    press(page, "Preview")
    expect(page.locator("table.costs")).to_contain_text("Light running")
    run = {"resource": "locomotives", "unit": "d2", "destination": "silo", "time": f"{DAY}T08:40:00+01:00"}
    assert send(page, port, 3) == {"type": "light_run"} | run

    port.send("out_of_service", at="10:00", unit="d1")
    drawn(page, 4)
    choose(page, "Unit back in service")
    field(page, "Place").select_option("park")
    assert send(page, port, 5) == {"type": "reopening", "resource": "locomotives", "unit": "d1", "place": "park"}

    page.reload()
    drawn(page, 5)
    press(page, "History")
    told = ["d1 back in service at park", "d2 set off light for silo at 08:40", "B haul started at 08:10 with d2"]
    expect(page.locator("#history li strong")).to_contain_text(told)
