"""On 25 October 2026, Rome's clocks read 02:00 to 03:00 twice: first at +02:00, then at +01:00."""

from datetime import datetime

import pytest

from tests.support.desk import export, layout


def night(time):
    return f"2026-10-25T{time}"


YARD = layout(progress="reported")
ROW = export("11", night("01:40"), night("01:40"), night("06:00"))


@pytest.fixture
def day(desk):
    return desk(YARD, ROW)


def time_of(day):
    return day.train("11").time.isoformat(timespec="minutes")[11:]


def test_a_finish_is_read_so_that_it_follows_the_start_and_is_journaled_so(book):
    yard = book(YARD, ROW)
    yard.tell(night("02:50+02:00"), "started", "11", move="haul")
    event = {"id": "end", "at": night("02:24+01:00"), "type": "finished", "train": "11", "move": "haul"}
    (receipt,) = yard.step([event | {"time": night("02:23")}])
    assert (receipt.outcome, receipt.reason) == ("accepted", None)
    assert yard.run("11").moves[0].end.isoformat() == night("02:23:00+01:00")


@pytest.mark.parametrize(
    ("at", "type", "time", "read"),
    [
        ("02:21+02:00", "arrival", "02:20", "02:20+02:00"),  # the second is still an hour away
        ("02:45+02:00", "delay", "02:20", "02:20+01:00"),  # the first has passed
    ],
)
def test_the_only_reading_that_fits_the_at_is_taken_without_a_note(day, at, type, time, read):
    assert (day.tell(night(at), type, "11", time=night(time)).reason, time_of(day)) == (None, read)


@pytest.mark.parametrize(
    ("at", "type", "read", "other"),
    [("02:21+01:00", "arrival", "+01:00", "+02:00"), ("01:00", "delay", "+02:00", "+01:00")],
)
def test_where_both_fit_the_nearer_is_taken_and_the_clock_change_is_named(day, at, type, read, other):
    note = day.tell(night(at), type, "11", time=night("02:20")).reason
    assert time_of(day) == f"02:20{read}"
    assert note.endswith(
        f"Europe/Rome; it is taken as {night('02:20')}{read}, so write {night('02:20')}{other} if that is meant"
    )


def test_where_neither_fits_the_refusal_names_the_clock_change(day):
    day.tell(night("02:50+01:00"), "started", "11", move="haul")
    reason = day.refusal(night("03:30"), "finished", "11", move="haul", time=night("02:20"))
    assert reason.startswith("time: 11 cannot have finished haul")
    assert "happens twice in Europe/Rome" in reason
    assert "twice" not in day.refusal(night("03:30"), "finished", "11", move="hual", time=night("02:20"))


def test_a_log_with_no_offsets_runs_on_through_the_night(day):
    day.tell(night("02:40"), "arrival", "11")
    day.tell(night("02:50"), "started", "11", move="haul")
    assert day.tell(night("02:20"), "finished", "11", move="haul").reason is None
    assert day.plan.now.isoformat() == night("02:20:00+01:00")


@pytest.mark.parametrize("offset", ["+02:00", "+01:00"])
def test_an_at_is_read_by_the_wall_clock(day, offset):
    day.step([day.event(night("02:20"), "arrival", "11")], datetime.fromisoformat(night(f"02:21{offset}")))
    assert time_of(day) == f"02:20{offset}"


def test_a_period_ends_after_it_begins(day):
    day.tell(night("01:00"), "closure", track="s1", from_=night("02:40"), until=night("02:10"))
    assert [(each.from_.isoformat(), each.until.isoformat()) for each in day.plan.outages] == [
        (night("02:40:00+02:00"), night("02:10:00+01:00"))
    ]


def test_a_withdrawal_keeps_the_reading_of_the_events_after_it(day):
    first = day.tell(night("01:00"), "duration", "11", move="haul", minutes=50)
    day.tell(night("02:45+02:00"), "delay", "11", time=night("02:20"))
    day.tell(night("02:50+02:00"), "withdrawal", event=first.id)
    assert time_of(day) == "02:20+01:00"
