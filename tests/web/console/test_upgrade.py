"""Plans are stored as they were published, so after an upgrade the console meets some that lack the newer fields."""

from playwright.sync_api import expect

from tests.sqlite.test_formats import unpacked
from tests.web.console.using import drawn, field, press, report


def test_the_console_shows_plans_stored_in_format_1(serve, visit, tmp_path):
    page = visit(serve("--clock", "events", data=unpacked(1, tmp_path)).url)
    drawn(page, 2)
    page.get_by_placeholder("Find a train").fill("41013")
    page.locator('[data-row="41013"] .label').click()
    expect(page.locator("#train")).to_contain_text("41013")
    press(page, "Tracks and resources")
    press(page, "Work list")
    expect(page.locator("#work-list tbody tr").first).to_be_visible()
    expect(page.locator("body")).not_to_contain_text("undefined")


def test_the_console_shows_changes_and_alerts_that_have_no_codes(serve, visit, tmp_path):
    agent = serve("--clock", "events", data=unpacked(2, tmp_path))
    plan = agent.get("/yards/harbour/plan").json()
    assert {alert.get("code") for alert in plan["alerts"]} == {None}
    page = visit(agent.url)
    drawn(page, plan["revision"])
    expect(page.locator("body")).to_contain_text(plan["alerts"][0]["reason"])
    report(page, plan["trains"][-1]["id"], "Delay")
    field(page, "Minutes late").fill("0")
    press(page, "Preview")
    expect(page.locator("#report")).to_contain_text("If it is sent")
    expect(page.locator("#report")).not_to_contain_text(plan["alerts"][0]["reason"])  # it is no new alert

    revisions = agent.get("/yards/harbour/incident").json()["revisions"]
    change = next(change for revision in revisions for change in revision["changes"])
    page = visit(agent.url)
    press(page, "History")
    page.locator('#history [data-field="train"] input').fill(change["train"])
    page.keyboard.press("Enter")
    expect(page.locator("#history")).to_contain_text(change["reason"])
