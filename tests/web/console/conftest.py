import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.running import Agent
from tests.web.console.browser import find_chromium, launch
from tests.web.console.port import Port

PATIENCE_MS = 60_000


# Not for the whole session: while Playwright runs, so does an event loop, and asynchronous tests cannot start theirs.
@pytest.fixture(scope="package")
def browser():
    if not find_chromium():
        pytest.skip("the console's tests need Chromium on PATH: apt-get install chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture(scope="package")
def agent(tmp_path_factory):
    running = Agent(tmp_path_factory.mktemp("console"), ["--clock", "events"]).start()
    yield running
    running.kill()


@pytest.fixture
def port(agent):
    """A yard of the test's own, with its clock at 08:00 and revision 1 in force."""
    port = Port(agent)
    port.send("delay", train="C", minutes=0)
    return port


@pytest.fixture
def visit(browser):
    """Opens a page, far from the yard's zone. No test may see a script fail, a dialog, or another host asked."""
    contexts, faults = [], []

    def open_page(url, **options):
        defaults = {"timezone_id": "America/Los_Angeles", "viewport": {"width": 1500, "height": 900}}
        contexts.append(browser.new_context(**defaults | options))
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE_MS)
        origin = "/".join(url.split("/")[:3])
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda request: request.url.startswith(origin) or faults.append(request.url))
        page.goto(url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture
def page(visit, port):
    page = visit(port.url)
    expect(page.locator(".connection")).to_have_text("Live")
    return page
