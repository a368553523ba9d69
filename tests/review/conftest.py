from datetime import datetime, timedelta
from pathlib import Path

import pytest

from shunter import examples
from shunter.formats import read_events
from shunter.sqlite.store import open_store
from shunter.step import load_event
from tests.support.book import Book

HARBOUR = Path(examples.__file__).with_name("harbour")


@pytest.fixture(scope="package")
def harbour(workers, tmp_path_factory):
    """The example's day under a wall clock: each event is taken a minute after it was said, and the clock ticks."""
    yard, rows, *_ = examples.read("harbour", None)
    load, events = load_event(yard, rows), read_events(HARBOUR / "events.jsonl")
    said = [yard.grid.stamp(yard.grid.position(datetime.fromisoformat(event["at"]))) for event in events]
    with open_store(tmp_path_factory.mktemp("harbour")) as store:
        book = Book(workers, store, load["layout"], load["timetable"], wall=said[0] - timedelta(minutes=5))
        for event, at in zip(events[:60], said, strict=False):
            book.tick(at)
            book.step([event], at + timedelta(minutes=1))
        yield book
