"""An agent on throw-away data, fed with an example's day of events."""

import asyncio
import os
import socket
import sys
import threading
import webbrowser
from datetime import datetime
from itertools import groupby
from tempfile import TemporaryDirectory

from shunter import examples, service
from shunter.cli.display import show_plan
from shunter.formats import read_events
from shunter.live.yards import Yards
from shunter.logs import start_logging
from shunter.settings import Settings, read_settings
from shunter.step import load_event
from shunter_models.yard.plan import Plan

_LONGEST_PAUSE_S = 2


def run_demo(port: int | None, speed: float, browser: bool, stay: bool) -> bool:
    yard, rows = examples.read(examples.DEMO)

    async def companion(yards: Yards, url: str) -> None:
        print(f"The console is at {url}/ (Ctrl-C stops the demo)\n", flush=True)
        if browser and _has_a_screen():
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
        show_plan(Plan.model_validate_json(yards.plans.of(yard.id)[-1].body))
        count = await _play(yards, yard.id, speed)
        print(f"\nThe day is over: {count} events, {yards.plans.of(yard.id)[-1].number} revisions.", flush=True)
        if stay:
            print(f"Try an event of your own at {url}/, or stop with Ctrl-C.", flush=True)
            await asyncio.Event().wait()

    with TemporaryDirectory(prefix="shunter-demo-") as data:
        settings = read_settings(data=data, port=port, clock="events", kafka="", log_level="warning")
        if "first_time_limit" not in settings.model_fields_set:  # somebody is waiting to see it
            settings = settings.model_copy(update={"first_time_limit": 8})
        if "port" not in settings.model_fields_set and not _is_free(settings):
            settings = settings.model_copy(update={"port": 0})
        start_logging(settings)
        return service.serve(settings, load_event(yard, rows), companion)


async def _play(yards: Yards, yard: str, speed: float) -> int:
    events = [each for each in read_events(examples.FOLDER / examples.DEMO / "events.jsonl") if isinstance(each, dict)]
    clock, last, shown = None, 0, None
    for at, together in groupby(events, lambda event: datetime.fromisoformat(event["at"])):
        await asyncio.sleep(min((at - (clock or at)).total_seconds() / speed, _LONGEST_PAUSE_S))
        clock = at
        await yards.submit(yard, list(together))
        for plan in [Plan.model_validate_json(each.body) for each in yards.plans.of(yard) if each.number > last]:
            last = plan.revision
            if plan.changes:  # most reports only confirm the plan
                show_plan(plan, shown)
                shown = plan
        sys.stdout.flush()
    return len(events)


def _is_free(settings: Settings) -> bool:
    try:
        socket.create_server((settings.host, settings.port)).close()
    except OSError:
        return False
    return True


def _has_a_screen() -> bool:
    """Without one, Python would start a text browser over the demo's own output."""
    return sys.platform == "darwin" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
