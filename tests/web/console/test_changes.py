"""Taking things back, and who does each move."""

import pytest
from playwright.sync_api import expect

from tests.web.console.port import DAY, ROWS, Port, row
from tests.web.console.using import drawn, field, press, report

# The types of event whose forms are tested here.
CHANGES = ("withdrawal", "redirection", "renumbering", "interruption", "reinstatement", "reopening", "out_of_service")
CHANGES += ("catch_up",)
TEAMS = {"teams": {"units": ["red", "blue"]}, "lead": {"capacity": 1}}


@pytest.fixture
def port(agent):
    formed = row("D", "import", "south", "20:00", "12:00", "20:00") | {"after": "B", "handling_minutes": 60}
    port = Port(agent, [*ROWS, formed], resources=TEAMS)
    port.send("closure", track="s3", until=f"{DAY}T22:00", **{"from": f"{DAY}T07:00"})
    return port


def send(page, port, revision):
    """Previews the open form, sends it, and gives the event as the agent took it."""
    press(page, "Preview")
    expect(page.get_by_text("If it is sent")).to_be_visible()
    press(page, "Send")
    expect(page.locator("#report")).to_be_hidden()
    drawn(page, revision)
    return {key: value for key, value in port.events()[-1].items() if key not in ("id", "at")}


def choose(page, form):
    press(page, "Report event")
    page.locator("#event-type").select_option(label=form)
    expect(field(page, "Train")).to_have_count(0)


def test_undo_shows_what_it_would_do_and_then_takes_the_event_back(page, port):
    before = port.plan()["trains"]
    port.send("delay", train="A", minutes=120)
    press(page, "Undo: A runs 2 h late")
    expect(page.locator("#report")).to_contain_text("A primary 11:00 to 09:00")
    drawn(page, "preview")
    press(page, "Send")
    drawn(page, 3)
    assert port.plan()["trains"] == before
    expect(page.locator("#revisions")).to_contain_text("Undone: A runs 2 h late")
    press(page, "History")
    page.locator("dialog[open] li.event", has_text="A runs 2 h late").get_by_role("button", name="Undo").click()
    expect(page.locator("#report")).to_contain_text("is already withdrawn")


def test_each_change_to_a_train_has_a_form_with_a_preview(page, port):
    report(page, "A", "Other terminal")
    assert send(page, port, 2) == {"type": "redirection", "train": "A", "terminal": "south"}
    report(page, "A", "New number")
    field(page, "New train number").fill("A2")
    assert send(page, port, 3) == {"type": "renumbering", "train": "A", "number": "A2"}
    report(page, "A", "Held up")
    assert send(page, port, 4) == {"type": "interruption", "train": "A"}
    report(page, "D", "Move duration")
    field(page, "Move").select_option("handling")
    expect(field(page, "Minutes in all")).to_have_value("60")
    assert send(page, port, 5) == {"type": "duration", "train": "D", "move": "handling", "minutes": 60}
    report(page, "B", "Pin a unit")
    field(page, "Unit").select_option("blue")
    assert send(page, port, 6) == {"type": "pin", "train": "B", "move": "direct", "unit": "blue", "resource": "teams"}
    port.send("suppression", train="C")
    page.locator("#revisions").get_by_role("button", name="C is cancelled").click()
    press(page, "Reinstate train")
    assert send(page, port, 8) == {"type": "reinstatement", "train": "C"}


def test_so_has_each_change_to_the_yard(page, port):
    choose(page, "Track reopens")
    assert send(page, port, 2) == {"type": "reopening", "track": "s3"}
    choose(page, "Unit out of service")
    field(page, "Unit").select_option("blue")
    assert send(page, port, 3) == {"type": "out_of_service", "unit": "blue", "resource": "teams"}
    choose(page, "Unit back in service")
    assert send(page, port, 4) == {"type": "reopening", "unit": "blue", "resource": "teams"}


def test_a_units_list_fits_a_phone_and_follows_the_plan(visit, port):
    page = visit(f"{port.url}&unit=teams/red", viewport={"width": 375, "height": 700})
    moves = page.locator("#work-list tbody tr")
    expect(moves).to_have_count(2)
    expect(moves.first).to_contain_text("09:00")
    port.send("pin", train="B", move="direct", unit="red")
    expect(moves).to_have_count(3)
    port.send("renumbering", train="A", number="A2")
    expect(moves.first).to_contain_text("A2 (A)")
    assert page.locator("#work-list").evaluate("list => list.scrollWidth <= innerWidth")
    page.emulate_media(media="print")
    expect(page.locator("#work-list .controls")).to_be_hidden()
    expect(page.locator("#work-list h1")).to_contain_text("teams red")


def test_silent_trains_are_closed_in_one_action(agent, visit):
    port = Port(agent, progress="reported")
    port.send("delay", at="16:00", train="C", minutes=240)
    page = visit(port.url)
    expect(page.get_by_text("A has been silent too long")).to_be_visible()
    choose(page, "Close silent trains")
    field(page, "Up to").fill("12:00")
    assert send(page, port, 2) == {"type": "catch_up", "until": f"{DAY}T12:00:00+01:00"}
    expect(page.get_by_text("A and B are taken to have kept to their plans")).to_be_visible()
    assert {each.get("id") or each["train"] for each in (*port.plan()["trains"], *port.plan()["alerts"])} == {"C"}
