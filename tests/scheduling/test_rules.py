"""The planning rules, with numbers that can be checked by hand."""

from datetime import timedelta

import pytest

from tests.support.desk import export, import_, layout, move, with_park


def test_a_train_alone_reaches_its_terminal_as_the_window_opens(desk):
    day = desk(layout(), export("1", "08:00", "10:00", "12:00"))
    assert day.moves("1") == ["haul 09:00-10:00"]
    assert (day.plan.revision, day.plan.now, day.plan.caused_by) == (0, None, ())
    assert (day.plan.cost.waiting, day.plan.lower_bound, day.plan.status) == (60, 60, "optimal")


@pytest.mark.parametrize(("clearance", "second"), [(0, "haul 09:00-10:00"), (1, "haul 09:10-10:10")])
def test_a_move_holds_its_resource_through_the_clearance(desk, clearance, second):
    yard = layout(resources={"lead": {"capacity": 1, "clearance_minutes": clearance}})
    day = desk(yard, export("1", "08:00", "09:00", "09:00"), export("2", "08:00", "09:00", "12:00"))
    assert day.moves("1") + day.moves("2") == ["haul 08:00-09:00", second]


def test_times_are_rounded_to_the_safe_side(desk):
    day = desk(
        layout(), export("1", "08:01", "08:31", "09:19", haul_minutes=51), import_("2", "14:09", "12:01", "15:00")
    )
    assert day.moves("1") + day.moves("2") == ["haul 08:10-09:10", "haul 13:00-14:00"]
    assert f"{day.train('1').steps[0].start:%H:%M}" == "08:00"
    assert day.plan.cost.total == 0


def test_a_delay_moves_only_what_it_must_and_pays_for_both_ends_of_each_move(desk):
    day = desk(layout(), export("1", "08:00", "09:00", "12:00"), export("2", "14:00", "15:00", "18:00"))
    receipt = day.tell("07:00", "delay", "1", minutes=30)
    assert day.moves("1") + day.moves("2") == ["haul 08:30-09:30", "haul 14:00-15:00"]
    assert (receipt.revision, day.plan.caused_by, day.plan.cost.disruption) == (1, (receipt.id,), 60)
    assert [(change.train, change.minutes) for change in day.plan.changes] == [("1", 30)]
    day.tell("07:10", "delay", "2", minutes=0)
    assert (day.plan.cost.disruption, day.plan.changes) == (0, ())


def test_a_move_that_has_begun_keeps_its_start_when_it_overruns(desk):
    day = desk(layout(), export("1", "08:00", "09:00", "09:00"), export("2", "09:00", "10:00", "12:00"))
    day.tell("08:30", "duration", "1", move="haul", minutes=90)
    assert day.moves("1") + day.moves("2") == ["haul 08:00-09:30", "haul 09:30-10:30"]


def test_a_late_report_withdraws_the_assumption_that_a_move_has_begun(desk):
    day = desk(layout(), export("1", "08:00", "09:00", "12:00"), import_("2", "16:00", "10:00", "10:00"))
    day.tell("08:30", "delay", "1", time="08:20")
    assert day.moves("1") == ["haul 08:30-09:30"]
    day.tell("10:30", "window", "2", open="11:00")
    assert day.moves("2") == ["haul 11:00-12:00"]


def test_a_done_train_is_not_listed_but_its_clearance_counts_and_a_report_brings_it_back(desk):
    day = desk(
        layout(resources={"lead": {"capacity": 1, "clearance_minutes": 30}}), export("1", "08:00", "09:00", "12:00")
    )
    day.tell("09:10", "extraordinary", **export("2", "09:10", "09:10", "12:00"))
    assert (day.listed, day.moves("2")) == (["2"], ["haul 09:30-10:30"])
    day.tell("09:20", "duration", "1", move="haul", minutes=90)
    assert (day.listed, day.moves("2")) == (["1", "2"], ["haul 10:00-11:00"])


def test_a_train_that_comes_back_is_measured_against_the_last_plan_that_listed_it(desk):
    day = desk(layout(), export("1", "08:00", "09:00", "12:00"))
    day.tell("09:30", "duration", "1", move="haul", minutes=70)
    day.tell("09:30", "duration", "1", move="haul", minutes=100)
    assert (day.plan.cost.disruption, day.changes) == (40, ["1 haul ends 09:00 to 09:40: it takes 1 h 40 min"])


def test_a_done_train_is_forgotten_after_48_hours(desk):
    day = desk(layout(), export("1", "08:00", "09:00", "12:00"))
    day.tell("2026-03-04T09:00", "duration", "1", move="haul", minutes=60)
    assert "not a train" in day.refusal("2026-03-04T09:01", "duration", "1", move="haul", minutes=60)


def test_a_wait_holds_its_track_through_the_slot_in_which_it_leaves(desk):
    rows = export("1", "08:00", "09:00", "12:00"), export("2", "08:00", "10:00", "12:00")
    day = desk(layout(tracks=["s1"]), *rows)
    assert (day.plan.cost.overuse, day.tracks("1") + day.tracks("2")) == (10_000, ["s1", None])
    assert day.alerts() == [
        "station is 1 short from 08:00 to 08:10, when it is needed by 1 and 2",
        "2 has no track in station from 08:00 to 09:00: for part of that time each one that it may use is taken by 1",
    ]


def test_a_train_that_would_cost_too_much_is_unserved_then_lapses_and_a_delay_brings_it_back(desk):
    day = desk(
        layout(costs={"unserved": 500}),
        export("1", "08:00", "09:00", "09:00"),
        export("2", "08:00", "09:00", "09:00", priority=2),
    )
    assert (day.train("1").served, day.train("1").steps, day.plan.cost.unserved) == (False, (), 500)
    day.tell("08:10", "duration", "2", move="haul", minutes=60)
    assert (day.listed, day.plan.cost.total, len(day.alerts("lapsed"))) == (["2"], 0, 1)
    assert [(alert.code, alert.reason) for alert in day.plan.alerts] == [
        ("lapsed", "1 has lapsed: it was left unserved, and its arrival at 08:00 has passed; a delay brings it back")
    ]
    day.tell("08:20", "window", "1", close="12:00")
    assert (day.listed, day.alerts()) == (["2"], [])
    day.tell("08:20", "delay", "1", time="09:00")
    assert (day.moves("1"), day.plan.cost.disruption) == (["haul 09:00-10:00"], 0)


def test_a_train_in_the_yard_is_served_whatever_it_costs(desk):
    day = desk(layout(costs={"unserved": 500}), export("1", "08:00", "09:00", "09:00"))
    day.step(
        [
            day.event("08:00", "arrival", "1"),
            day.event("08:00", "capacity", resource="lead", capacity=0, from_="08:00", until="2026-03-07T08:00"),
        ]
    )
    assert (day.train("1").steps[1].start.isoformat(), day.plan.cost.overuse) == ("2026-03-07T08:00:00+01:00", 0)


def test_the_latest_capacity_event_wins(desk):
    day = desk(layout(), export("1", "08:00", "09:00", "12:00"))
    day.tell("06:00", "capacity", resource="lead", capacity=0, from_="07:00", until="11:00")
    assert day.moves("1") == ["haul 11:00-12:00"]
    day.tell("06:10", "capacity", resource="lead", capacity=1, from_="09:00", until="10:00")
    day.tell("06:10", "window", "1", close="10:00")
    assert day.moves("1") == ["haul 09:00-10:00"]


def test_a_closed_track_takes_no_train_but_one_that_stands_there_stays(desk):
    rows = (
        export("1", "08:00", "12:00", "13:00", station_track="s1"),
        export("2", "12:00", "13:00", "14:00", station_track="s1"),
    )
    day = desk(layout(), *rows, export("3", "09:00", "11:00", "11:00"))
    day.tell("08:30", "closure", track="s1", from_="08:30", until="15:00")
    assert [day.tracks(train) for train in "123"] == [["s1"], ["s2"], ["s2"]]
    assert (day.changes, day.plan.cost.overuse) == (["2 station s1 to s2: s1 is closed"], 0)


def test_a_wait_is_timed_so_that_one_track_is_open_for_all_of_it(desk):
    """By count there is always one track, but none is open from 10:00 to 12:00."""
    day = desk(layout(), import_("1", "12:00", "09:00", "09:00"))
    day.tell("06:00", "closure", track="s1", from_="09:00", until="11:00")
    day.tell("06:00", "closure", track="s2", from_="11:00", until="13:00")
    assert (day.moves("1"), day.tracks("1"), day.alerts("no_track")) == (["haul 10:00-11:00"], ["s1"], [])


def test_of_two_trains_on_one_track_the_later_is_given_another(desk):
    first = export("1", "08:00", "09:00", "12:00", station_track="s1")
    day = desk(with_park(), first | {"park_track": "p1"}, export("2", "08:30", "12:00", "13:00", park_track="p1"))
    assert day.tracks("1")[1] == day.tracks("2")[1] == "p1"
    day.tell("09:00", "duration", "1", move="primary", minutes=30)
    assert (day.tracks("1")[1], day.tracks("2")[1]) == ("p1", "p2")


def test_a_night_shift_belongs_to_the_day_on_which_it_begins(desk):
    shift = {"from": "22:00", "until": "06:00", "capacity": 0, "days": ["mon"]}
    yard = layout(resources={"lead": {"capacity": 1, "shifts": [shift]}})
    day = desk(
        yard,
        export("mon", "01:00", "02:00", "23:00"),
        export("tue", "2026-03-03T01:00", "2026-03-03T02:00", "2026-03-03T23:00"),
    )
    assert day.moves("mon") + day.moves("tue") == ["haul 01:00-02:00", "haul 06:00-07:00"]


@pytest.mark.parametrize(("date", "hours"), [("2026-03-29", 4), ("2026-06-07", 5), ("2026-10-25", 6)])
def test_shifts_follow_the_local_clock_and_waits_the_real_one(desk, date, hours):
    yard = layout(resources={"lead": {"capacity": 1, "shifts": [{"from": "00:00", "until": "06:00", "capacity": 0}]}})
    day = desk(yard, export("1", f"{date}T01:00", f"{date}T01:00", f"{date}T12:00"))
    wait = day.train("1").steps[0]
    assert (day.moves("1"), day.plan.cost.waiting) == (["haul 06:00-07:00"], 60 * hours)
    assert wait.end - wait.start == timedelta(hours=hours)


def test_early_minutes_let_a_train_pass_the_gate_before_its_window_at_a_cost(desk):
    yard = layout(
        early_minutes=35,
        areas={"station": {"wait_cost": 20}},
        terminals={"north": {"route": [{"area": "station"}, move("haul", 60)]}},
    )
    day = desk(yard, export("1", "08:00", "10:00", "12:00"))
    assert (day.moves("1"), day.plan.cost.window) == (["haul 08:30-09:30"], 300)


def test_the_first_plan_is_measured_against_the_timetables_own(desk):
    planned = {"primary_start": "08:30", "secondary_start": "09:00", "park_track": "p2"}
    day = desk(
        with_park(),
        export("1", "08:00", "09:00", "12:00", **planned),
        export("2", "13:00", "14:00", "18:00", primary_start="15:00"),
    )
    assert (day.moves("1"), day.tracks("1")[1]) == (["primary 08:30-08:50", "secondary 09:00-09:40"], "p2")
    assert day.moves("2")[0] == "primary 13:00-13:20"
