"""Plans are stored as they were published, so after an upgrade the console meets some that lack the newer fields."""

from playwright.sync_api import expect

from tests.sqlite.test_formats import unpacked
from tests.web.console.using import drawn, press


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
