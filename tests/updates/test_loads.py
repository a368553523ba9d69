"""Loading a live yard: more of the timetable, a new layout, and train numbers that repeat."""

from datetime import date, timedelta
from itertools import pairwise

import pytest

from tests.support.desk import export, import_, layout, move, with_park

ROWS = (
    export("1", "08:00", "10:00", "14:00"),
    export("2", "12:00", "13:00", "18:00"),
    import_("3", "20:00", "16:00", "18:00"),
)


def daily(day, trains=6):
    rows = []
    for k in range(trains):
        times = [f"{day}T{hour:02}:00" for hour in (3 * k, 3 * k + 2, 3 * k + 5)]
        rows.append(export(str(k), *times) if k % 2 else import_(str(k), times[2], times[0], times[1]))
    return rows


def test_loading_the_same_files_again_changes_nothing_and_keeps_what_events_have_said(desk):
    day = desk(layout(), *ROWS)
    day.tell("06:00", "delay", "1", minutes=90)
    day.tell("06:00", "suppression", "2")
    day.tell("06:00", "window", "3", close="17:00")
    trains = day.plan.trains
    assert day.load(layout(), *ROWS).outcome == "accepted"
    assert (day.plan.trains, day.plan.changes) == (trains, ())


def test_a_changed_row_retimes_its_train_unless_an_event_has(desk):
    day = desk(layout(), *ROWS)
    day.tell("06:00", "delay", "1", time="09:30")
    day.load(layout(), export("1", "07:00", "10:00", "14:00"), export("2", "13:00", "13:00", "18:00"))
    assert (day.listed, day.moves("1"), day.moves("2")) == (["1", "2", "3"], ["haul 09:30-10:30"], ["haul 13:00-14:00"])


def test_rows_that_are_past_are_taken_as_done_and_counted(desk):
    day = desk(layout(), ROWS[2])
    day.tell("15:00", "delay", "3", minutes=0)
    day.load(layout(), *ROWS)
    assert day.listed == ["3", "2"]
    assert day.alerts("skipped") == ["1 of the timetable's trains is taken as done: its time and window have passed"]


def test_a_new_layout_disturbs_least_and_leaves_a_running_move_as_it_is(desk):
    day = desk(layout(), *ROWS)
    day.tell("09:10", "delay", "3", minutes=0)
    day.load(
        layout(tracks=["s1", "s9"], terminals={"north": {"route": [{"area": "station"}, move("haul", 80, "lead")]}})
    )
    assert day.moves("1") + day.moves("2") == ["haul 09:00-10:00", "haul 12:00-13:20"]


def test_trains_still_to_come_follow_a_new_route(desk):
    day = desk(layout(), *ROWS)
    day.load(with_park())
    assert day.moves("2") == ["primary 12:00-12:20", "secondary 12:20-13:00"]
    assert "2 takes route 1, by primary and secondary: its route is no longer in the layout" in day.changes


@pytest.mark.parametrize(
    ("at", "new", "said"),
    [
        (
            "07:00",
            layout(terminals={"south": layout()["terminals"]["north"]}),
            "strands train 1 (its terminal north is gone)",
        ),
        ("08:30", layout(tracks=["s2"]), "strands train 1 (it stands on s1, which is gone)"),
        ("09:30", with_park(), "strands train 1 (no route goes on from where it is)"),
        (
            "07:00",
            layout(tracks=[{"name": "s1", "length_m": 100}]),
            "strands train 1 (no track is long enough for its 500 m)",
        ),
        ("07:00", layout(slot_minutes=5), "slot_minutes: 5 must stay 10"),
    ],
)
def test_a_layout_that_strands_a_train_is_refused_naming_it(desk, at, new, said):
    day = desk(layout(), ROWS[0] | {"length_m": 500})
    assert said in day.load(new, at=at).reason


def test_going_over_to_reported_progress_keeps_what_was_assumed(desk):
    day = desk(layout(), *ROWS)
    day.load(layout(progress="reported"), at="12:30")
    assert (day.listed, day.moves("2"), day.alerts()) == (["2", "3"], ["haul 12:00-13:00"], [])


def test_each_run_of_a_number_has_its_own_id_and_the_bare_number_finds_the_nearest(desk):
    tomorrow = export("7", "2026-03-03T08:00", "2026-03-03T10:00", "2026-03-03T14:00")
    day = desk(layout(), export("7", "08:00", "10:00", "14:00"), import_("7", "20:00", "16:00", "18:00"), tomorrow)
    assert day.listed == ["7@2026-03-02T08:00", "7@2026-03-02T20:00", "7@2026-03-03"]
    day.tell("07:00", "delay", "7", minutes=70)
    day.tell("07:00", "delay", "7", time="2026-03-03T09:30")
    assert [f"{train.time:%H:%M}" for train in day.plan.trains] == ["09:10", "20:00", "09:30"]
    assert "could be any of 7@2026-03-02T08:00, 7@2026-03-02T20:00" in day.refusal("14:30", "delay", "7", minutes=5)


def test_ninety_days_of_daily_loads_leave_no_more_to_hold_or_to_do_than_twenty(desk):
    days = [date(2026, 3, 2) + timedelta(days=k) for k in range(91)]
    day, sizes = desk(with_park(), *daily(days[0])), []
    for today, tomorrow in pairwise(days):
        for hour, train in ((1, "1"), (7, "3"), (13, "4")):
            day.tell(f"{today}T{hour:02}:00", "delay", train, minutes=40)
        day.tell(f"{today}T14:00", "closure", track="p1", from_=f"{today}T14:00", until=f"{today}T15:00")
        day.tell(f"{today}T14:00", "suppression", "5")
        assert day.load(with_park(), *daily(tomorrow), at=f"{today}T23:00").outcome == "accepted"
        caches = day.planner._reviser._engine._occupancy, day.planner._reviser._checker
        cells = caches[0].profile.held.size + caches[1].usage.profile.held.size
        sizes.append((len(day.state.model_dump_json()), cells, len(caches[0].placements) + len(caches[1].entries)))
    for early, late in zip(zip(*sizes[20:40], strict=True), zip(*sizes[70:], strict=True), strict=True):
        assert max(late) <= 1.02 * max(early)
    assert (day.plan.status, len(day.listed)) == ("optimal", 6)
