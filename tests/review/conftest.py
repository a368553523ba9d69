from datetime import datetime, timedelta

import pytest

from shunter.formats import read_events, read_timetable, read_yard
from shunter.sqlite.store import open_store
from shunter.step import load_event
from tests.sqlite.make_sample import HARBOUR
from tests.support.book import Book


@pytest.fixture(scope="package")
def harbour(workers, tmp_path_factory):
    """The harbour's day under a wall clock: each event is taken a minute after it was said, and the clock ticks."""
    yard = read_yard(HARBOUR / "yard.toml")
    rows = read_timetable(HARBOUR / "timetable.csv", yard)
    load, events = load_event(yard, rows), read_events(HARBOUR / "events.jsonl")
    said = [yard.grid.stamp(yard.grid.position(datetime.fromisoformat(event["at"]))) for event in events]
    with open_store(tmp_path_factory.mktemp("harbour")) as store:
        book = Book(workers, store, load["layout"], load["timetable"], wall=said[0] - timedelta(minutes=5))
        for event, at in zip(events[:60], said, strict=False):
            book.tick(at)
            book.step([event], at + timedelta(minutes=1))
        yield book
