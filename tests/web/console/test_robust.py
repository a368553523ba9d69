"""Margins, trains at risk, and what has been learned."""

from playwright.sync_api import expect

from tests.web.console.port import ROWS, Port, row
from tests.web.console.using import box, drawn, mark, press

ROBUST = {"robust": True, "progress": "reported"}
TIGHT = row("D", "import", "south", "13:00", "12:30", "13:00")


def test_margins_are_drawn_and_a_train_at_risk_stands_out(visit, agent):
    port = Port(agent, [*ROWS, TIGHT], **ROBUST, early_minutes=0)
    page = visit(port.url)
    drawn(page, 0)
    trains = {train["id"]: train for train in port.plan()["trains"]}
    margin, last = page.locator("#chart .mark.margin:not(.risky)"), box(mark(page, "C", "primary"))
    assert abs(box(margin)["left"] - last["right"]) < 1 < box(margin)["width"]
    chance = f"{trains['D']['late_probability']:.0%}"
    expect(page.locator('#chart .mark.time[data-train="D"]')).to_have_text(f"{chance} late")
    page.locator("#alerts").get_by_role("button", name="At risk").click()
    expect(page.locator("#train dl")).to_contain_text(f"Marginno time to spare, {chance} likely to be late")
    expect(page.locator("#legend").get_by_text("Margin")).to_be_visible()


def test_what_is_learned_stands_beside_what_the_file_says(visit, agent):
    port = Port(agent, **ROBUST)
    port.send("started", "10:30", train="B", move="direct")
    port.send("finished", "11:10", train="B", move="direct")
    page = visit(port.url)
    press(page, "What the yard has learned")
    direct = page.locator("#learned .duration tr", has_text="direct").locator("td")
    expect(direct).to_have_text(["south", "direct", "1", "30 (20 to 40)", "30.9 (20 to 40)", "31%"])


def test_a_yard_without_the_key_shows_none_of_it(visit, agent):
    page = visit(Port(agent).url)
    drawn(page, 0)
    expect(page.locator("#chart .mark.margin")).to_have_count(0)
    expect(page.get_by_role("button", name="What the yard has learned")).to_have_count(0)
    expect(page.locator("#legend").get_by_text("Margin")).to_be_hidden()
