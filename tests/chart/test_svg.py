from xml.etree import ElementTree

import pytest

from shunter.chart.svg import plan_svg
from shunter_models.yard.layout import Yard
from shunter_models.yard.plan import Plan
from tests.web.console.port import DAY, MARKUP, ROWS, Port, row


def chart(port, before=None):
    plans = [Plan.model_validate(plan) for plan in (port.plan(), before) if plan]
    return ElementTree.fromstring(plan_svg(Yard.model_validate(port.layout), *plans))


def shapes(svg, kind):
    found = svg.findall("{*}g[@class='section']//*")
    return [each for each in found if kind in each.get("class", "").split()]


def texts(svg):
    return [each.text for each in svg.findall(".//{*}text")]


def span(shape):
    return float(shape.get("x")), float(shape.get("x")) + float(shape.get("width"))


def tick(svg, time):
    return next(float(each.get("x")) for each in svg.findall(".//{*}text") if each.text == time)


def test_a_delayed_move_is_marked_above_the_ghost_of_its_old_place(port):
    before = port.plan()
    port.send("delay", at="09:00", train="B", minutes=90)
    svg = chart(port, before)
    by_train, _by_resource = (each for each in shapes(svg, "changed") if "move" in each.get("class"))
    (ghost,) = shapes(svg, "ghost")
    assert (span(by_train)[0], span(ghost)[1]) == pytest.approx((tick(svg, "12:00"), tick(svg, "11:00")), abs=0.2)
    assert "t* 09:00" in texts(svg)
    assert not shapes(chart(port), "changed")


def test_a_rerouted_train_shows_its_new_move_and_the_ghost_of_its_old_one(agent):
    lead = [{"area": "station"}, {"move": "direct", "minutes": 30, "uses": ["lead"]}]
    around = [{"area": "station"}, {"move": "around", "minutes": 50}]
    port = Port(agent, ROWS[1:2], terminals={"south": {"routes": [lead, around]}})
    before = port.plan()
    port.send("capacity", resource="lead", capacity=0, **{"from": f"{DAY}T09:00", "until": f"{DAY}T23:00"})
    svg = chart(port, before)
    assert [each[0].text for each in shapes(svg, "changed")] == ["B around, 10:30 to 11:20"]
    assert [each[0].text for each in shapes(svg, "ghost")] == ["B direct, in the plan before"]


def test_closures_shifts_pins_and_begun_moves_are_drawn(port):
    port.send("closure", track="s3", **{"from": f"{DAY}T10:00", "until": f"{DAY}T12:00"})
    port.send("pin", at="09:10", train="B", move="direct", start=f"{DAY}T11:00")
    svg = chart(port)
    shift, closure = shapes(svg, "closed")
    assert span(shift)[0] == pytest.approx(tick(svg, "16:00"), abs=0.2)
    assert span(closure) == pytest.approx((tick(svg, "10:00"), tick(svg, "12:00")), abs=0.2)
    assert {each[0].text for each in shapes(svg, "begun")} == {"A primary, 09:00 to 09:20"}
    assert len(shapes(svg, "pin")) == 2  # by train, and on its team


def test_a_long_plan_takes_a_sheet_for_each_half_day_with_trains_however_long_it_is(agent):
    rows = [row(day, "export", "south", "09:00", "09:30", "12:00", day) for day in ("2026-10-22", "2026-10-25")]
    written = texts(chart(Port(agent, rows)))
    assert [text for text in written if text.endswith("by train")] == [
        "Thu 22 Oct 2026, by train",
        "Sun 25 Oct 2026, by train",
    ]
    assert written.count("02:00") == 2 * (1 + 2)


def test_names_stay_text(agent):
    svg = chart(Port(agent, [ROWS[0] | {"train": MARKUP}, ROWS[1] | {"train": "Göteborg\uffff"}]))
    assert not svg.findall(".//{*}img")
    assert f"{MARKUP} primary, 09:00 to 09:20" in [each.text for each in svg.findall(".//{*}title")]
    assert "Göteborg\ufffd" in texts(svg)


def test_a_plan_with_no_trains_has_only_its_heading(agent):
    svg = chart(Port(agent, []))
    assert not shapes(svg, "row")
    assert any(text.startswith("0 trains") for text in texts(svg))
