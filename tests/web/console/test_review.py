"""The history, the report, and what each role is offered."""

import re

import openpyxl
import pytest
from playwright.sync_api import expect

from shunter.users.file import add_user
from tests.support.issuer import Issuer
from tests.support.running import Agent
from tests.web.console.port import MARKUP, ROWS, Port, row
from tests.web.console.using import press


@pytest.fixture(scope="module")
def staffed(tmp_path_factory):
    users = (folder := tmp_path_factory.mktemp("staffed")) / "users.toml"
    roles = {"guest": "viewer", "north-gate": "terminal", MARKUP: "dispatcher", "it": "admin"}
    tokens = {role: add_user(users, name, role, ["north"] * (role == "terminal"), []) for name, role in roles.items()}
    agent = Agent(folder, ["--clock", "events"], {"SHUNTER_USERS": str(users), "SHUNTER_TOKEN": "shared-secret"})
    agent.tokens = tokens
    yield agent.start()
    agent.kill()


@pytest.fixture
def port(staffed):
    return Port(staffed, [*ROWS, row(MARKUP, "import", "south", "17:00", "12:00", "18:00")])


def tell(port, role, id, at, type, **fields):
    event = {"id": id, "at": at if "T" in at else f"2026-03-02T{at}", "type": type} | fields
    port.agent.post(f"/yards/{port.id}/events", event, {"Authorization": f"Bearer {port.agent.tokens[role]}"})


def signed_in(visit, port, role):
    page = visit(port.url)
    page.get_by_label("Token", exact=True).fill(port.agent.tokens[role])
    press(page, "Sign in")
    expect(page.locator(".connection")).to_have_text("Live")
    return page


@pytest.fixture
def lived(port):
    """The window of C opens 30 minutes too late for it, and it then stands for 10 more."""
    tell(port, "terminal", "w", "08:00", "window", train="C", open="2026-03-02T14:30")
    tell(port, "dispatcher", "bad", "08:10", "delay", train=MARKUP, minutes=MARKUP)
    tell(port, "terminal", "gone", "15:40", "departure", train="C")
    tell(port, "dispatcher", "last", "17:15", "departure", train=MARKUP)
    return port


def test_each_role_sees_who_it_is_and_is_offered_only_what_it_may_do(visit, port):
    reads = {"History", "How the yard did", "Work list"}
    watched = {*reads, "Report event", "Find a slot", "Load a yard or timetable"}
    for role, who, offered in [
        ("viewer", "guest · viewer", reads),
        ("dispatcher", f"{MARKUP} · dispatcher", watched - {"Load a yard or timetable"}),
        ("admin", "it · admin", watched),
        ("terminal", "north-gate · terminal north", {*reads, "Report event"}),
    ]:
        page = signed_in(visit, port, role)
        expect(page.locator("#header .user")).to_have_text(who)
        assert {name for name in watched if page.get_by_role("button", name=name, exact=True).count()} == offered

    page.locator('[data-row="B"] .label').click()
    expect(page.locator("#train .choices .button")).to_have_text(["Its history"])
    page.locator('[data-row="A"] .label').click()
    own = ["Arrived", "Move started", "Move finished", "New window"]
    expect(page.locator("#train .choices .button")).to_have_text([*own, "Its history"])
    press(page, "New window")
    assert not {"Delay", "Cancel train", "Extra train"} & set(page.locator("#event-type option").all_inner_texts())
    press(page, "Preview")
    expect(page.locator("#mode")).to_contain_text("Preview")
    press(page, "Send")
    expect(page.locator("#notice")).to_contain_text("Accepted")


def test_a_terminal_is_offered_undo_for_its_own_events_alone(visit, port):
    tell(port, "terminal", "own", "08:00", "window", train="C", open="2026-03-02T14:30")
    tell(port, "dispatcher", "other", "08:10", "delay", train="A", minutes=10)
    page = signed_in(visit, port, "terminal")
    page.locator('[data-row="A"] .label').click()
    press(page, "New window")
    press(page, "Send")
    expect(page.locator("#revisions .undo button")).to_have_accessible_name(re.compile("Undo: A window"))
    press(page, "History")
    offered = page.locator(".story > li", has=page.get_by_role("button", name="Undo"))
    expect(offered.locator(".sender")).to_have_text(["north-gate"] * 2)


def test_behind_single_sign_on_it_asks_for_no_token_and_says_when_there_is_no_role(serve, visit):
    with Issuer() as issuer:
        url = Port(serve("--clock", "events", env=issuer.env | {"SHUNTER_TOKEN": "shared-secret"})).url

        def through_a_proxy(**claims):
            return visit(url, extra_http_headers={"X-Forwarded-Access-Token": issuer.token(**claims)})

        page = through_a_proxy(email="desk@port.example", role="dispatcher")
        expect(page.locator("#header .user")).to_have_text("desk@port.example · dispatcher")
        expect(through_a_proxy(role="cook").locator("#token .problem")).to_contain_text("gives no role")


def test_the_history_tells_who_said_what_and_a_trains_whole_story(visit, lived):
    page = signed_in(visit, lived, "viewer")
    press(page, "History")
    items = page.locator(".story > li")
    expect(items.locator(".sender")).to_have_text([MARKUP, "north-gate", MARKUP, "north-gate", "SHUNTER_TOKEN"])
    expect(items.nth(2)).to_contain_text(f"Refused · bad · minutes: '{MARKUP}'")
    press(page, "C departed")
    expect(items).to_contain_text(
        ["C window from 14:30", "its window opens at 14:30", "C departed", "C left 40 min late"]
    )
    expect(items.nth(1)).to_contain_text("after window of C from north-gate")
    expect(items.last).to_contain_text("Why it was late: Window moved by north, 30 min; Unknown, 10 min")
    expect(items.last.locator(".assumed")).to_have_count(4)

    page.get_by_label("From", exact=True).fill("2026-03-02 15:30")
    press(page, "Show")
    expect(items).to_contain_text(["C departed"])
    expect(items).to_have_count(1)
    page.get_by_label("From", exact=True).fill("soon")
    press(page, "Show")
    expect(page.locator('#history [data-field="from"] .problem')).to_contain_text("'soon' must be a date")


def test_a_long_history_comes_a_page_at_a_time(visit, port):
    port.agent.post(f"/yards/{port.id}/events", [{"id": f"n{k}", "type": "nothing"} for k in range(120)])
    page = signed_in(visit, port, "viewer")
    press(page, "History")
    expect(page.locator(".story > li")).to_have_count(100)
    press(page, "Show more")
    expect(page.locator(".story > li")).to_have_count(121)
    expect(page.get_by_role("button", name="Show more")).to_have_count(0)


def test_the_report_has_its_figures_and_charts_and_can_be_saved(visit, lived):
    page = signed_in(visit, lived, "viewer")
    press(page, "How the yard did")
    report = page.locator("#yard-report article")
    expect(report.locator(".answer")).to_contain_text("2 of 2 departures left late, by 55 minutes in all")
    expect(report.get_by_role("img", name="Late minutes by cause")).to_be_visible()
    expect(report.get_by_role("cell", name=MARKUP, exact=True)).to_be_visible()
    assert report.locator("rect.c0").first.evaluate("e => getComputedStyle(e).fill") == "rgb(37, 99, 192)"
    with page.expect_download() as saving:
        press(page, "Save as Excel")
    with open(saving.value.path(), "rb") as file:
        assert next(openpyxl.load_workbook(file)["Totals"].iter_rows(2, values_only=True))[2:5] == (2, 2, 55)

    page.get_by_label("Until", exact=True).fill("2026-03-01")
    press(page, "Show")
    expect(report.locator(".answer")).to_have_text("No run that was timetabled in this period is over.")
