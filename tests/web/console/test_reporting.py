import re

import pytest
from playwright.sync_api import expect

from shunter_models.yard.events import TYPES
from tests.web.console.port import DAY, Port, row
from tests.web.console.test_changes import CHANGES
from tests.web.console.using import centre, drag, drawn, field, mark, press, report, tick


def at(time):
    return f"{DAY}T{time}:00+01:00"


def send(page, port):
    """The event as the agent took it."""
    known = len(port.events())
    press(page, "Send")
    expect(page.locator("#report")).to_be_hidden()
    (event,) = port.events()[known:]
    drawn(page, port.plan()["revision"])
    return event


def test_every_type_of_event_can_be_reported_with_its_fields_filled_in(page, port):
    story = [
        ("B", "Delay", {"New arrival": "11:15"}, {"type": "delay", "time": at("11:15")}),
        ("B", "New window", {"Closes": "1430"}, {"type": "window", "open": at("11:00"), "close": at("14:30")}),
        ("B", "Move duration", {"Minutes in all": "50"}, {"type": "duration", "move": "direct", "minutes": 50}),
        ("C", "Pin a move", {}, {"type": "pin", "move": "secondary", "start": at("14:00")}),
        ("C", "Unpin", {}, {"type": "unpin"}),
        ("B", "Cancel train", {}, {"type": "suppression"}),
        (None, "Resource capacity", {}, {"type": "capacity", "resource": "teams", "capacity": 1, "from": at("08:00")}),
        (None, "Track closure", {"Until": "08:30"}, {"type": "closure", "track": "s1", "until": at("08:30")}),
        (None, "Extra train", {"Train number": "X"}, {"type": "extraordinary", "train": "X", "time": at("10:00")}),
        ("A", "Arrived", {"Arrived at": "09:00"}, {"type": "arrival", "time": at("09:00"), "at": at("09:00")}),
        ("A", "Move started", {}, {"type": "started", "move": "primary", "time": at("09:00")}),
        ("A", "Move finished", {"Finished at": "09:20"}, {"type": "finished", "move": "primary"}),
        ("C", "Departed", {"Departed at": "15:00"}, {"type": "departure", "time": at("15:00")}),
    ]
    assert {expected["type"] for *_, expected in story} == TYPES.keys() - {"load", "light_run", *CHANGES}
    for train, what, typed, expected in story:
        if train:
            report(page, train, what)
        else:
            press(page, "Report event")
            field(page, "Event").select_option(label=what)
            expect(field(page, "Train")).to_have_count(0)
        for label, text in typed.items():
            field(page, label).fill(text)
        assert send(page, port).items() >= (expected | ({"train": train} if train else {})).items()


def test_a_preview_shows_the_plan_and_its_cost_beside_the_one_in_force_and_sends_nothing(page, port):
    report(page, "B", "Delay")
    field(page, "Minutes late").fill("60")
    expect(field(page, "New arrival")).to_have_value(f"{DAY} 11:30")
    press(page, "Preview")
    expect(page.locator(".costs tr").last.locator("td")).to_have_text(["Total", "0", "120", "+120"])
    expect(mark(page, "B", "direct")).to_contain_text("+60")
    assert port.plan()["revision"] == 1

    port.send("delay", train="B", minutes=20)
    expect(page.locator(".costs tr").last.locator("td")).to_have_text(["Total", "40", "80", "+40"])
    field(page, "Minutes late").fill("70")
    expect(page.locator("#mode")).to_be_hidden()
    expect(mark(page, "B", "direct")).to_contain_text("+20")


def test_dragging_a_move_pins_it_to_the_slot_where_it_is_dropped(page, port):
    x, y = centre(mark(page, "B", "direct"))
    drag(page, (x, y), (x + tick(page, "11:00") - tick(page, "10:00") + 3, y))
    expect(page.locator("#mode")).to_contain_text("Nothing has been sent")
    assert send(page, port).items() >= {"type": "pin", "train": "B", "move": "direct", "start": at("11:30")}.items()
    expect(mark(page, "B", "direct")).to_have_class(re.compile("pinned"))


def test_dragging_a_wait_pins_it_to_the_track_where_it_is_dropped(page, port):
    press(page, "Tracks and resources")
    target = centre(page.locator('[data-row="track s3"] .label'))[1]
    x, y = centre(mark(page, "B", "station"))
    drag(page, (x, y), (x, target))
    assert send(page, port).items() >= {"type": "pin", "area": "station", "track": "s3"}.items()


def test_a_move_is_pinned_by_keyboard_alone(page, port):
    page.locator("#chart").focus()
    for key in ["ArrowDown", "ArrowDown", "ArrowRight"]:
        page.keyboard.press(key)
    expect(page.locator("#announcer")).to_contain_text("B direct, 10:30 to 11:00")
    page.keyboard.press("Shift+ArrowRight")
    expect(page.get_by_role("button", name="Send")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator("#notice")).to_contain_text("B direct pinned to 10:40")
    expect(page.locator("#chart")).to_be_focused()


def test_on_a_tablet_a_finger_drags_the_train_that_was_tapped(visit, port):
    page = visit(port.url, has_touch=True, is_mobile=True, viewport={"width": 820, "height": 1180})
    mark(page, "B", "direct").tap()
    expect(mark(page, "B", "direct")).to_have_class(re.compile("chosen"))
    x, y = centre(mark(page, "B", "direct"))
    hour, screen = tick(page, "11:00") - tick(page, "10:00"), page.context.new_cdp_session(page)
    for kind, points in [("touchStart", [x]), ("touchMove", [x + 30]), ("touchMove", [x + hour]), ("touchEnd", [])]:
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": each, "y": y} for each in points]})
    expect(field(page, "Start")).to_have_value(f"{DAY} 11:30")
    assert page.evaluate("document.documentElement.scrollWidth") == 820


def test_a_slot_that_was_found_is_previewed_and_sent(page, port):
    press(page, "Find a slot")
    field(page, "Train number").fill("X")
    press(page, "Find slots")
    best = page.locator(".result .entry").first
    time = best.locator("strong").inner_text()
    best.click()
    expect(mark(page, "X", "primary")).to_be_visible()
    assert send(page, port).items() >= {"type": "extraordinary", "train": "X", "time": at(time)}.items()


@pytest.mark.parametrize("button", ["Send", "Preview"])
def test_a_refusal_shows_beside_its_field(page, port, button):
    report(page, "B", "Move duration")
    field(page, "Minutes in all").fill("-5")
    press(page, button)
    expect(field(page, "Minutes in all")).to_have_accessible_description(re.compile("-5 must be greater than 0"))
    expect(field(page, "Minutes in all")).to_have_attribute("aria-invalid", "true")
    field(page, "Minutes in all").fill("40")
    assert send(page, port)["minutes"] == 40


def test_a_time_that_the_clocks_repeat_must_say_which_it_means(agent, visit):
    port = Port(agent, [row("N", "export", "south", "01:00", "01:30", "06:00", "2026-10-25")])
    page = visit(port.url)
    report(page, "N", "Delay")
    for text, why in [("02:30", r"02:30\+02:00 or .*02:30\+01:00"), ("2026-03-29 02:30", "skip"), ("25:61", "such as")]:
        field(page, "New arrival").fill(text)
        press(page, "Send")
        expect(field(page, "New arrival")).to_have_accessible_description(re.compile(why))
    field(page, "New arrival").fill("2026-10-25 02:30+01:00")
    expect(field(page, "Minutes late")).to_have_value("150")
    assert send(page, port)["time"] == "2026-10-25T02:30:00+01:00"


def test_a_repeated_time_is_taken_if_only_one_reading_is_still_to_come(agent, visit):
    port = Port(agent, [row("N", "export", "south", "03:30", "03:30", "06:00", "2026-10-25")])
    agent.post(f"/yards/{port.id}/events", {"id": "a", "at": "2026-10-25T02:50+02:00", "type": "unpin", "train": "N"})
    page = visit(port.url)
    report(page, "N", "Delay")
    field(page, "New arrival").fill("02:30")
    assert send(page, port)["time"] == "2026-10-25T02:30:00+01:00"


def test_a_double_click_sends_one_event(page, port):
    report(page, "B", "Delay")
    field(page, "Minutes late").fill("30")
    page.get_by_role("button", name="Send").dblclick()
    expect(page.locator("#notice")).to_contain_text("Accepted")
    assert [event["train"] for event in port.events()] == ["C", "B"]


def test_the_second_half_of_a_double_click_cannot_land_on_send(page, port):
    report(page, "B", "Cancel train")
    page.mouse.move(*centre(page.get_by_role("button", name="Send")))
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    press(page, "Preview")
    expect(page.locator("#mode")).to_contain_text("Nothing has been sent")
    assert port.plan()["revision"] == 1


def lose_the_next_answer(page):
    page.route("**/events", lambda route: (route.fetch(), route.abort()), times=1)


def test_a_retry_after_a_lost_answer_counts_once(page, port):
    report(page, "B", "Delay")
    lose_the_next_answer(page)
    press(page, "Send")
    press(page, "Send again")
    expect(page.locator("#notice")).to_contain_text("Accepted")
    assert [event["train"] for event in port.events()] == ["C", "B"]


def test_an_edit_after_a_lost_answer_is_not_taken_for_the_event_that_got_through(page, port):
    report(page, "B", "Delay")
    lose_the_next_answer(page)
    press(page, "Send")
    expect(page.locator("#report")).to_contain_text("safe to send again")
    field(page, "Minutes late").fill("45")
    press(page, "Send again")
    expect(page.locator("#report")).to_contain_text("An earlier try got through")
    assert send(page, port)["minutes"] == 45
