"""Days on which things go wrong in a small yard, from its files."""

from pathlib import Path

import pytest

from shunter.formats import read_events, read_timetable, read_yard
from tests.support.desk import export

BAY = Path(__file__).with_name("bay")
IN, OUT, IN_NEXT = "401@2026-03-02", "402@2026-03-02", "401@2026-03-03"


def own_id(event):
    """The desk has used `e1` for its load."""
    return {key: f"bay-{event[key]}" for key in ("id", "event") if key in event and event["type"] != "taf"}


@pytest.fixture
def play(desk):
    def play(name, timetable="timetable.csv"):
        yard = read_yard(BAY / "yard.toml")
        day = desk(yard, *read_timetable(BAY / timetable, yard))
        for event in read_events(BAY / name) if name else ():
            assert day.step([event | own_id(event)])[0].outcome != "refused"
        return day

    return play


@pytest.mark.parametrize(
    ("name", "hauls"),
    [
        ("events/fifteen-hours-late.jsonl", {IN: "21:00", OUT: "01:30", IN_NEXT: "06:00"}),
        ("events/half-a-day-late.jsonl", {IN: "18:10", IN_NEXT: "06:00"}),
        ("events/cancelled-then-runs.jsonl", {IN: "13:00", OUT: "17:30", IN_NEXT: "06:00"}),
        ("events/cancelled-but-arrives.jsonl", {"503": "13:10"}),
        ("events/wrong-train-reported.jsonl", {"503": "14:00"}),
        ("events/renumbered.jsonl", {"503": "14:00"}),
        ("events/handling-overruns.jsonl", {OUT: "16:30"}),
        ("taf/replanned-path.xml", {IN: "22:00", IN_NEXT: "06:00"}),
        ("taf/out-of-order.xml", {"503": "13:00"}),
        ("taf/activated-again.xml", {"503": "13:00"}),
    ],
)
def test_the_right_run_is_hauled_at_the_right_time(play, name, hauls):
    day = play(name)
    assert {id: day.moves(id)[0][5:10] for id in hauls} == hauls


@pytest.mark.parametrize(
    ("name", "kind", "words"),
    [
        ("events/cancelled-but-arrives.jsonl", "cancelled_but_running", "503 was cancelled, but has arrived"),
        ("events/cancelled-after-its-haul.jsonl", "wagons_left", f"{OUT} is cancelled, and its wagons hold s1"),
        ("events/handling-overruns.jsonl", "late_departure", f"{OUT} is ready at 17:00, 1 h after its departure"),
        ("taf/path-not-available.xml", "overdue", "503 may not arrive at 13:00 as planned: its path is not"),
    ],
)
def test_the_dispatcher_is_alerted(play, name, kind, words):
    (alert,) = play(name).alerts(kind)
    assert alert.startswith(words)


def test_a_track_that_reopens_early_is_used(play):
    day = play("events/track-reopens-early.jsonl")
    assert (day.tracks(IN), day.tracks("503")) == (["s2"], ["s2"])
    assert "503 station no track to s2: s2 is open again" in day.changes
    assert day.tell("05:40", "reopening", track="s2").reason.startswith("'s2' is not closed at 05:40; this is kept")


def test_a_redirected_train_says_so(play):
    assert play("events/other-terminal.jsonl").changes == [
        "503 goes to terminal north, in place of south: it is redirected",
        "503 haul ends 13:50 to 13:30: it takes 30 min to terminal north",
    ]


def test_spaces_in_a_number_do_not_count(play):
    assert play("events/spaced-number.jsonl", "timetables/spaced-number.csv").moves("41 011") == ["haul 08:30-09:00"]


def test_a_calendar_in_utc_names_the_yards_day(play):
    assert list(play("taf/calendar-in-utc.xml").state.cancelled) == [IN_NEXT]


def test_a_run_that_is_cancelled_before_it_is_loaded_is_loaded_as_cancelled(play):
    day = play("taf/cancelled-before-it-is-loaded.xml")
    (cancellation,) = day.plan.caused_by
    day.load(day.layout, *(export("605", *[f"2026-03-0{k}T00:30"] * 3, "south") for k in (5, 6)))
    assert [id[-1] for id in day.listed if id.startswith("605")] == ["3", "4", "6"]
    day.tell("09:00", "withdrawal", event=cancellation)
    assert "605@2026-03-05" in day.listed


def test_a_joined_train_waits_for_all_of_its_wagons(play):
    day = play(None, "timetables/split-and-joined.csv")
    assert (day.moves("12"), day.moves("14")) == (["haul 12:30-13:00"], ["haul 13:30-14:00"])
    assert (day.train("14").after, day.plan.status) == ("11+13", "optimal")
