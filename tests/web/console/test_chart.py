import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.support import desk
from tests.web.console.port import DAY, MARKUP, ROWS, Port, row
from tests.web.console.using import box, centre, drag, drawn, mark, press, tick


def test_moves_windows_and_now_lie_at_the_yards_times_whatever_the_browsers_zone(page):
    secondary, window = box(mark(page, "A", "secondary")), box(page.locator('[data-row="A"] .window'))
    hour = tick(page, "10:00") - tick(page, "09:00")
    assert (secondary["right"], secondary["width"]) == pytest.approx((tick(page, "10:00"), hour * 2 / 3), abs=1)
    assert (window["left"], window["right"]) == pytest.approx((tick(page, "10:00"), tick(page, "14:00")), abs=1)
    assert centre(page.locator('[data-row="A"] .time'))[0] == pytest.approx(tick(page, "09:00"), abs=1)
    assert centre(page.locator(".now"))[0] == pytest.approx(tick(page, "08:00"), abs=1)
    expect(page.locator("#header time")).to_have_text("08:00")


def test_what_moved_is_marked_and_its_old_place_is_a_ghost(page, port):
    expect(page.locator("#chart .ghost")).to_have_count(0)
    port.send("delay", train="B", minutes=90)
    expect(mark(page, "B", "direct")).to_contain_text("+90")
    assert box(mark(page, "B", "direct"))["left"] == pytest.approx(tick(page, "12:00"), abs=1)
    assert box(page.locator("#chart .ghost"))["right"] == pytest.approx(tick(page, "11:00"), abs=1)


def test_a_move_has_begun_once_the_clock_passes_its_start_unless_progress_is_reported(agent, visit):
    for progress, begun in [("assumed", 1), ("reported", 0)]:
        port = Port(agent, progress=progress)
        port.send("arrival", at="09:00", train="A")
        page = visit(port.url)
        drawn(page, 1)
        expect(page.locator("#chart .begun")).to_have_count(0)
        port.send("delay", at="09:10", train="C", minutes=0)
        drawn(page, 2)
        expect(page.locator("#chart .begun")).to_have_count(begun)
    port.send("started", at="09:10", train="A", move="primary")
    expect(page.locator("#chart .begun")).to_have_attribute("data-step", "primary")


def test_tracks_and_resources_show_their_trains_shifts_and_closures(page, port):
    port.send("closure", track="s3", **{"from": f"{DAY}T09:00", "until": f"{DAY}T11:00"})
    expect(page.locator(".strip .closure")).to_have_text("s3 closed")
    press(page, "Tracks and resources")
    expect(page.locator('[data-row="resource lead"] .move')).to_have_text(["A", "C"])
    closure = box(page.locator('[data-row="track s3"] .closure'))
    assert (closure["left"], closure["right"]) == pytest.approx((tick(page, "09:00"), tick(page, "11:00")), abs=1)
    assert box(page.locator('[data-row="resource teams"] .shift'))["left"] == pytest.approx(tick(page, "16:00"), abs=1)


def test_search_and_terminal_narrow_the_rows(page):
    names = page.locator("#chart .row .name")
    page.get_by_label("Filter by terminal").select_option("north")
    expect(names).to_have_text(["A", "C"])
    page.get_by_label("Find a train").fill("c")
    expect(names).to_have_text(["C"])
    page.keyboard.press("Enter")
    expect(page.locator("#train")).to_contain_text("from terminal north")
    page.get_by_label("Find a train").fill("B")
    expect(page.get_by_text("No train matches.")).to_be_visible()


def test_the_chart_follows_now_until_it_is_panned(page, port):
    follow, home = page.get_by_role("button", name="Follow now"), centre(page.locator(".now"))[0]
    width = box(mark(page, "A", "secondary"))["width"]
    press(page, "Zoom in")
    assert box(mark(page, "A", "secondary"))["width"] == pytest.approx(1.5 * width, abs=1)
    port.send("delay", at="08:30", train="C", minutes=0)
    drawn(page, 2)
    assert centre(page.locator(".now"))[0] == pytest.approx(home, abs=1)
    drag(page, (800, 600), (700, 600))
    expect(follow).to_have_attribute("aria-pressed", "false")
    nine = tick(page, "09:00")
    port.send("delay", at="08:50", train="C", minutes=0)
    drawn(page, 3)
    assert tick(page, "09:00") == pytest.approx(nine, abs=1)
    follow.click()
    expect(follow).to_have_attribute("aria-pressed", "true")
    assert centre(page.locator(".now"))[0] == pytest.approx(home, abs=1)


def test_a_long_plan_has_elements_only_near_the_view_and_scrolling_down_moves_on_in_time(agent, visit):
    days = [f"2026-01-{day:02}" for day in range(1, 31)]
    rows = [
        row(f"{day}/{h}", "export", "south", f"{h}:00", f"{h}:30", "23:00", day) for day in days for h in range(10, 20)
    ]
    page = visit(Port(agent, rows).url)
    drawn(page, 0)
    assert page.locator("#chart .label").count() < 50
    page.mouse.move(700, 500)
    page.mouse.wheel(0, 100_000)
    expect(page.locator('[data-row="2026-01-30/19"] .label')).to_be_in_viewport()
    expect(page.locator('#chart .move[data-train^="2026-01-28"]').last).to_be_in_viewport()
    assert page.locator("#chart .label").count() < 50


def test_the_axis_repeats_the_hour_that_the_clocks_repeat(agent, visit):
    page = visit(Port(agent, [row("N", "export", "south", "01:00", "01:30", "06:00", "2026-10-25")]).url)
    expect(page.locator("#chart .scale")).to_contain_text("00:0001:0002:0002:0003:00")


def test_an_earlier_revision_is_shown_with_its_reasons_until_the_way_back_is_taken(page, port):
    port.send("delay", train="B", minutes=90)
    (change,) = (each for each in port.plan()["changes"] if each["kind"] == "moved")
    port.send("suppression", train="B")
    expect(page.locator('[data-row="B"]')).to_have_count(0)
    page.get_by_role("button", name=re.compile("Revision 2")).click()
    drawn(page, 2)
    for text in ["B runs 1 h 30 min late", "Proven optimal", change["reason"]]:
        expect(page.locator(".revision.open")).to_contain_text(text)
    port.send("delay", train="A", minutes=10)
    expect(page.locator("#mode")).to_contain_text("Revision 4 is in force")
    drawn(page, 2)
    press(page, "Back to live")
    drawn(page, 4)


def test_alerts_and_next_moves_lead_to_their_train(page, port):
    expect(page.locator("#next-moves li").first).to_have_text(re.compile("09:00.*A.*primary.*station.*park.*in 1 h"))
    port.send("delay", train="B", minutes=240)
    (alert,) = port.plan()["alerts"]
    page.locator("#alerts").get_by_text(alert["reason"]).click()
    expect(page.locator("#train")).to_contain_text("14:30, 4 h late")


def test_markup_in_a_trains_name_stays_text_everywhere(agent, visit):
    port = Port(agent, [*ROWS, row(MARKUP, "export", "south", "09:00", "09:30", "09:40")])
    page = visit(port.url)
    page.locator("#chart .label", has_text=MARKUP).click()
    expect(page.locator("#train h2")).to_contain_text(MARKUP)
    press(page, "Delay")
    page.get_by_label("Minutes late").fill("60")
    press(page, "Preview")
    expect(page.locator(".result")).to_contain_text(MARKUP)
    press(page, "Send")
    for part in ["#notice", "#alerts", "#next-moves", "#revisions"]:
        expect(page.locator(part)).to_contain_text(MARKUP)
    press(page, "Work list")
    expect(page.locator("#work-list")).to_contain_text(MARKUP)
    expect(page.locator("img")).to_have_count(1)  # the logo


def test_the_work_list_prints_one_shift_and_nothing_else(page):
    press(page, "Work list")
    moves = page.locator("#work-list tbody td:nth-child(4)")
    expect(page.locator("#work-list h1")).to_contain_text("Mon 2 Mar 06:00 to 14:00")
    expect(moves).to_have_text(["primary", "secondary", "direct"])
    page.locator("#work-list").get_by_label("Resource").select_option("lead")
    press(page, "Next shift")
    expect(page.locator("#work-list tbody tr")).to_have_text([re.compile("14:0014:40.*C.*terminal north")])
    expect(page.locator("#work-list")).to_contain_text("teams has capacity 1")
    page.emulate_media(media="print")
    expect(moves).to_be_visible()
    expect(page.locator("#chart")).to_be_hidden()
    expect(page.get_by_role("button", name="Print")).to_be_hidden()


def test_under_a_wall_clock_the_time_is_the_agents_and_events_carry_none(serve, visit):
    soon = datetime.now(UTC) + timedelta(hours=1)
    times = dict.fromkeys(["time", "window_open"], soon.isoformat()) | {"window_close": f"{soon + timedelta(hours=3)}"}
    port = Port(serve(), [ROWS[1] | times], timezone="UTC")
    page = visit(port.url)
    page.clock.set_system_time(datetime(2001, 1, 1, tzinfo=UTC))
    page.reload()
    today = [f"{day:%a} {day.day} {day:%b}" for day in (soon - timedelta(hours=1), soon)]
    expect(page.locator("#header")).to_contain_text(re.compile("|".join(today)))
    page.locator('[data-row="B"] .label').click()
    press(page, "Cancel train")
    with page.expect_request("**/events") as sent:
        press(page, "Send")
    assert sent.value.post_data_json.keys() == {"id", "type", "train"}
    expect(page.get_by_text("This plan has no trains.")).to_be_visible()


def test_the_theme_follows_the_system_until_it_is_switched(visit, port):
    page = visit(port.url, color_scheme="dark")
    drawn(page, 1)
    expect(page.locator("#header")).to_have_css("background-color", "rgb(21, 28, 37)")
    press(page, "Light or dark")
    page.reload()
    expect(page.locator("#header")).to_have_css("background-color", "rgb(255, 255, 255)")


def test_a_proof_against_a_plan_that_was_cut_off_is_not_shown_as_a_plain_one(serve, visit):
    rows = [desk.export("1", "08:00", "09:00", "12:00"), desk.export("2", "08:10", "09:10", "09:10")]
    hurried = serve("--clock", "events", "--first-time-limit", 1e-9, "--time-limit", 1e-9)
    port = Port(hurried, rows, **desk.layout(costs={"disruption": 20}))
    port.send("window", at="05:00", train="1", close=f"{DAY}T12:00")
    assert (port.plan()["status"], port.plan()["provisional"]) == ("optimal", True)
    expect(visit(port.url).locator("#header .proof")).to_have_text("Optimal only against an unproven plan")
