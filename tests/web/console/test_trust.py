"""Starting from nothing, tokens, other browsers, and an agent that goes away."""

import re
import signal

from playwright.sync_api import expect

from tests.web.console.port import ROWS, YARD, Port, row, timetable
from tests.web.console.using import drawn, field, mark, press, report


def upload(page, rows, button="Load and plan"):
    for label, name, text in [("Yard (TOML)", "yard.toml", YARD), ("Timetable", "week.csv", timetable(rows))]:
        page.get_by_label(label).set_input_files({"name": name, "mimeType": "text/plain", "buffer": text.encode()})
    press(page, button)


def test_an_empty_agent_takes_files_or_an_example_and_then_offers_a_choice_of_yards(serve, visit):
    page = visit(serve("--clock", "events").url)
    expect(page.get_by_role("heading", name="No yard yet")).to_be_visible()
    upload(page, [ROWS[0] | {"terminal": "nroth"}])
    expect(page.locator("#load .problem")).to_have_text(re.compile(r"week\.csv.*2.*did you mean 'north'", re.S))
    upload(page, ROWS)
    expect(page.locator("#chart .name")).to_have_text(["A", "B", "C"])

    press(page, "Load a yard or timetable")
    page.get_by_role("button", name=re.compile("^thesis")).click()
    expect(page.locator("#chart .label")).to_have_count(8)
    page.get_by_label("Yard", exact=True).select_option("port")
    expect(page.locator("#chart .name")).to_have_text(["A", "B", "C"])
    page.reload()
    expect(page.locator("#chart .name")).to_have_text(["A", "B", "C"])


def test_what_the_readers_warn_of_is_shown_before_the_plan(page):
    press(page, "Load a yard or timetable")
    upload(page, [row("N", "export", "south", "02:30", "04:00", "06:00", "2026-03-29")])
    expect(page.locator(".warnings")).to_contain_text("2026-03-29T02:30")
    press(page, "Show the plan")
    expect(page.locator("#chart .name")).to_have_text(["N"])


def test_a_load_can_be_tried_and_then_cancel_what_it_no_longer_lists(serve, visit):
    agent = serve("--clock", "events")
    page = visit(agent.url)
    rows = [row(name, "export", "north", f"{hour}:00", f"{hour}:00", "20:00") for hour, name in enumerate("ABC", 10)]
    upload(page, rows)
    expect(page.locator("#chart .name")).to_have_text(["A", "B", "C"])
    press(page, "Load a yard or timetable")
    page.get_by_label("Cancel the runs that it no longer lists").check()
    upload(page, rows[::2], "Show what it would do")
    expect(page.locator(".warnings")).to_contain_text(re.compile("Nothing is stored.*cancels B.*B is cancelled"))
    assert agent.get("/yards/port/plan").json()["revision"] == 0
    press(page, "Load and plan")
    expect(page.locator(".warnings")).to_contain_text(re.compile("port is loaded.*cancels B"))
    press(page, "Show the plan")
    expect(page.locator("#chart .name")).to_have_text(["A", "C"])


def test_a_new_layout_reaches_an_open_console(page, port):
    press(page, "Tracks and resources")
    areas = port.layout["areas"] | {"park": {"tracks": ["p1", "p2", "p9"]}}
    port.send("load", layout=port.layout | {"areas": areas})
    expect(page.locator('[data-row="track p9"] .label')).to_be_visible()


def test_two_browsers_see_each_others_events(page, port, visit):
    other = visit(port.url, timezone_id="Asia/Tokyo")
    for sender, watcher, train, move in [(page, other, "B", "direct"), (other, page, "A", "primary")]:
        report(sender, train, "Delay")
        field(sender, "Minutes late").fill("30")
        press(sender, "Send")
        expect(mark(watcher, train, move)).to_contain_text("+30")
        expect(watcher.locator(".revision.open")).to_contain_text(f"{train} runs 30 min late")


def test_a_restart_is_plain_to_see_and_leaves_no_gap(serve, visit):
    port = Port(serve("--clock", "events"))
    page = visit(port.url)
    report(page, "A", "Delay")
    field(page, "Minutes late").fill("50")
    port.agent.kill()
    expect(page.get_by_text("No connection to the agent.")).to_be_visible()

    page.context.set_offline(True)
    port.agent.start()
    port.send("delay", train="B", minutes=10)
    port.send("delay", train="B", minutes=40)
    page.context.set_offline(False)
    expect(mark(page, "B", "direct")).to_contain_text("+30")
    expect(page.locator("#lost")).to_be_hidden()
    press(page, "Send")
    expect(page.locator(".revision .top strong")).to_have_text([f"Revision {n}" for n in (3, 2, 1, 0)])
    expect(page.locator(".revision.open")).to_contain_text("A runs 50 min late")


def test_an_agent_that_falls_silent_counts_as_lost(serve, visit):
    port = Port(serve("--clock", "events"))
    page = visit(port.url)
    page.clock.install()
    page.reload()
    expect(page.locator(".connection")).to_have_text("Live")
    port.agent.process.send_signal(signal.SIGSTOP)
    while page.locator("#lost").is_hidden() and page.evaluate("performance.now()") < 600_000:
        page.clock.fast_forward(13_000)
    expect(page.locator(".connection")).to_have_text("Offline")
    port.agent.process.send_signal(signal.SIGCONT)
    expect(page.locator(".connection")).to_have_text("Live")


def test_tokens_are_asked_for_kept_out_of_urls_and_the_read_only_one_offers_no_reports(serve, visit):
    tokens = {"SHUNTER_TOKEN": "write-secret-0123456789", "SHUNTER_READ_TOKEN": "read-secret-0123456789"}
    port = Port(serve("--clock", "events", env=tokens))
    page, urls = visit(port.url), []
    page.on("request", lambda request: urls.append(request.url))

    def sign_in(token):
        page.get_by_label("Token").fill(token)
        press(page, "Sign in")

    for wrong in ["wrong-secret", "wröng—secret"]:
        sign_in(wrong)
        expect(page.get_by_text("does not take that token")).to_be_visible()
    sign_in(tokens["SHUNTER_TOKEN"])
    report(page, "B", "Cancel train")
    press(page, "Send")
    page.locator("#notice p").wait_for()
    page.reload()
    drawn(page, 1)

    press(page, "Sign out")
    sign_in(tokens["SHUNTER_READ_TOKEN"])
    page.locator('[data-row="A"] .label').click()
    expect(page.locator("#train")).to_contain_text("to terminal north")
    expect(page.locator("#header")).to_contain_text("Read-only")
    expect(page.get_by_role("button", name=re.compile("Delay|Report event|Find a slot"))).to_have_count(0)
    port.send("delay", train="A", minutes=20)
    drawn(page, 2)
    assert urls
    assert not [url for url in [*urls, page.url] if "secret" in url]


def test_a_page_from_another_origin_can_neither_post_nor_read(port, serve, browser):
    elsewhere = serve()
    with browser.new_context(bypass_csp=True) as context:
        page = context.new_page()
        page.goto(elsewhere.url)
        event = {"id": "foreign", "at": "2026-03-02T08:00", "type": "suppression", "train": "A"}
        post = "([url, e]) => fetch(url, {method: 'POST', mode: 'no-cors', body: JSON.stringify(e)}).catch(() => 0)"
        with page.expect_request("**/events"):
            page.evaluate(post, [f"{port.agent.url}/yards/{port.id}/events", event])
        read = "url => fetch(url).then(() => 'read', () => 'blocked')"
        assert page.evaluate(read, f"{elsewhere.url}/yards") == "read"
        assert page.evaluate(read, f"{port.agent.url}/yards/{port.id}/plan") == "blocked"
    assert port.plan()["revision"] == 1
