"""How soon the console draws a revision, and how smoothly it scrolls, in headless Chromium without a GPU.

    python -m benchmarks.console FOLDER [--events N]

FOLDER holds yard.toml, timetable.csv and events.jsonl.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import expect, sync_playwright

from tests.support.running import Agent
from tests.web.console.browser import launch

# From the last byte of a plan until the frame that shows it has been laid out and painted.
TIME_REVISIONS = """() => {
  window.drawn = [];
  new MutationObserver(() => {
    const [arrived] = performance.getEntriesByName("revision arrived");
    performance.clearMarks();
    if (arrived) setTimeout(() => drawn.push(performance.now() - arrived.startTime));
  }).observe(document.getElementById("chart"), { attributeFilter: ["data-revision"] });
}"""

# The time between frames while the chart scrolls so many pixels a frame.
TIME_FRAMES = """async ([dx, dy]) => {
  const chart = document.getElementById("chart");
  const frame = () => new Promise(requestAnimationFrame);
  const gaps = [];
  for (let last = await frame(); gaps.length < 240; ) {
    chart.scrollBy(dx, dy);
    const now = await frame();
    gaps.push(now - last);
    last = now;
  }
  return gaps;
}"""


def say(what, milliseconds):
    middle, most, worst = np.percentile(milliseconds, [50, 95, 100])
    print(f"{what:44} n {len(milliseconds):4}   median {middle:5.1f}   p95 {most:5.1f}   worst {worst:5.1f} ms")


def measure(agent, page, events):
    (yard,) = agent.get("/yards").json()
    print(f"{yard['id']}: {yard['train_count']} trains")
    page.goto(agent.url)
    expect(page.locator(".connection")).to_have_text("Live", timeout=60_000)
    page.evaluate(TIME_REVISIONS)
    views = {"Trains": events[: len(events) // 2], "Tracks and resources": events[len(events) // 2 :]}
    for view, share in views.items():
        page.get_by_role("button", name=view, exact=True).click()
        for event in share:
            agent.post(f"/yards/{yard['id']}/events", event)
            page.wait_for_timeout(150)
        say(f"{view}: revision drawn", page.evaluate("drawn.splice(0)"))
    say("At rest: frame", page.evaluate(TIME_FRAMES, [0, 0]))
    say("Tracks and resources, sideways: frame", page.evaluate(TIME_FRAMES, [40, 0]))
    page.get_by_role("button", name="Trains", exact=True).click()
    # Along the diagonal on which the trains lie, so that the rows that pass are full.
    slope = page.locator("#chart").evaluate("chart => chart.scrollWidth / chart.scrollHeight")
    say("Trains, a row a frame: frame", page.evaluate(TIME_FRAMES, [32 * slope, 32]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--events", type=int, default=100)
    arguments = parser.parse_args()
    files = [arguments.folder / "yard.toml", arguments.folder / "timetable.csv"]
    events = [json.loads(line) for line in (arguments.folder / "events.jsonl").read_text().splitlines()]
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        agent = Agent(Path(scratch), [*files, "--clock", "events"]).start()
        try:
            page = launch(playwright).new_page(viewport={"width": 1920, "height": 1080})
            measure(agent, page, events[: arguments.events])
        finally:
            agent.stop()


if __name__ == "__main__":
    main()
