"""Reported progress."""

from datetime import datetime

from tests.support.desk import export, import_, layout, with_park

ONE = export("1", "08:00", "09:00", "12:00")


def wall(clock):
    return datetime.fromisoformat(f"2026-03-02T{clock}+01:00")


def test_a_reported_start_beats_the_plan_and_no_forecast_withdraws_it(desk):
    day = desk(with_park(), import_("2", "12:00", "10:00", "10:00"))
    day.tell("09:40", "started", "2", move="secondary", time="09:30")
    day.tell("09:50", "window", "2", open="11:00")
    assert day.moves("2")[0] == "secondary 09:30-10:10"
    assert day.train("2").steps[0].reported == "started"


def test_a_fact_is_replaced_only_by_a_correction(desk):
    day = desk(with_park(), ONE)
    day.tell("08:30", "started", "1", move="primary", time="08:10")
    assert '"correction": true' in day.refusal("08:30", "started", "1", move="primary", time="08:20")
    day.tell("08:30", "started", "1", move="primary", time="08:20", correction=True)
    assert day.moves("1") == ["primary 08:20-08:40", "secondary 08:40-09:20"]


def test_an_early_finish_frees_the_resource(desk):
    day = desk(layout(), ONE | {"priority": 5}, export("2", "08:10", "09:00", "09:30"))
    day.tell("08:00", "started", "1", move="haul")
    day.tell("08:30", "finished", "1", move="haul")
    assert day.moves("1") + day.moves("2") == ["haul 08:00-08:30", "haul 08:30-09:30"]


def test_reports_may_come_in_any_order_but_not_contradict_each_other(desk):
    day = desk(with_park(progress="reported"), ONE)
    day.tell("09:00", "started", "1", move="secondary", time="08:50")
    day.tell("09:00", "finished", "1", move="primary", time="08:40")
    day.tell("09:00", "started", "1", move="primary", time="08:10")
    assert "cannot have started primary by 08:10 if it arrived only by 08:30" in day.refusal(
        "09:00", "arrival", "1", time="08:30"
    )
    day.tell("09:00", "arrival", "1", time="08:05")
    assert day.moves("1") == ["primary 08:10-08:40", "secondary 08:50-09:30"]
    assert "still to come" in day.refusal("09:00", "finished", "1", move="secondary", time="09:30")


def test_a_train_that_has_moved_had_arrived(desk):
    day = desk(layout(), ONE)
    day.tell("07:30", "started", "1", move="haul")
    assert (day.moves("1"), f"{day.train('1').time:%H:%M}") == (["haul 07:30-08:30"], "07:30")
    assert "has arrived" in day.refusal("07:40", "suppression", "1")


def test_facts_that_break_a_capacity_are_accepted_with_an_alert(desk):
    day = desk(layout(), ONE, export("2", "08:00", "09:00", "12:00"))
    day.step([day.event("08:00", "arrival", train, track="s2") for train in "12"])
    assert day.tracks("1") + day.tracks("2") == ["s2", "s2"]
    assert "1 is reported on s2, and so is 2" in day.alerts("overuse")
    day.step([day.event("08:10", "started", train, move="haul", time="08:00") for train in "12"])
    assert day.alerts("overuse") == ["lead is 1 short from 08:10 to 09:00, when it is needed by 1 and 2"]


def test_an_arrival_on_a_track_moves_the_train_that_was_planned_there(desk):
    day = desk(layout(), ONE | {"station_track": "s1"}, export("2", "08:00", "11:00", "12:00", station_track="s2"))
    day.tell("08:00", "arrival", "1", track="s2")
    assert day.changes == [
        "1 station s1 to s2: it is reported to have arrived there",
        "2 station s2 to s1: s2 is taken by 1",
    ]


def test_a_departure_ends_an_import_and_frees_its_track(desk):
    day = desk(layout(tracks=["s1"]), import_("2", "16:00", "10:00", "10:00"))
    day.tell("12:00", "departure", "2", time="11:45")
    day.tell("12:00", "extraordinary", **export("3", "12:00", "13:00", "14:00"))
    assert (day.listed, day.tracks("3"), day.alerts()) == (["3"], ["s1"], [])


def test_an_older_forecast_does_not_overwrite_a_newer_one(desk):
    day = desk(layout(), ONE)
    day.tell("07:00", "delay", "1", minutes=60)
    day.tell("07:00", "duration", "1", move="haul", minutes=30)
    day.tell("07:00", "window", "1", close="11:00")
    assert "later forecast" in day.tell("06:00", "delay", "1", minutes=10).reason
    assert "later forecast" in day.tell("06:00", "duration", "1", move="haul", minutes=90).reason
    day.tell("06:00", "window", "1", open="09:20", close="10:00")
    train = day.train("1")
    assert (day.moves("1"), f"{train.window_open:%H:%M} {train.window_close:%H:%M}") == (
        ["haul 09:00-09:30"],
        "09:20 11:00",
    )


def test_with_reported_progress_nothing_is_assumed_and_the_clock_alone_replans(desk):
    day = desk(layout(progress="reported"), ONE, export("2", "09:30", "10:30", "14:00"))
    day.step([day.event(None, "arrival", "1")], wall("08:00"))
    assert day.planner.tick(day.state, wall("08:00")).plan is None

    def tick(clock):
        outcome = day.planner.tick(day.state, wall(clock))
        day.state, day.plan = outcome.state, outcome.plan

    tick("08:20")
    assert (day.moves("1"), day.plan.caused_by) == (["haul 08:20-09:20"], ())
    assert day.alerts() == ["1 is not reported to have started haul, which was due at 08:00"]
    day.step([day.event(None, "started", "1", move="haul")], wall("08:20"))
    assert day.planner.tick(day.state, wall("09:20")).plan is None
    tick("09:50")
    assert day.moves("1") + day.moves("2") == ["haul 08:20-09:50", "haul 09:50-10:50"]
    assert day.alerts()[:2] == [
        "1 is not reported to have finished haul, which was due at 09:20",
        "2 is not reported to have arrived, which was due at 09:30",
    ]
    day.step([day.event(None, "finished", "1", move="haul", time="09:40")], wall("09:50"))
    assert day.listed == ["2"]


def test_an_overdue_move_stays_due_when_it_first_was(desk):
    day = desk(layout(progress="reported"), ONE)
    day.tell("08:00", "arrival", "1")
    for at in ("08:30", "09:20"):
        day.tell(at, "window", "1", close="12:00")
        assert day.alerts() == ["1 is not reported to have started haul, which was due at 08:00"]


def test_correcting_the_track_of_an_arrival_keeps_its_time(desk):
    day = desk(layout(), export("1", "08:00", "12:00", "13:00"))
    day.tell("08:00", "arrival", "1", track="s1")
    day.tell("09:30", "arrival", "1", track="s2", correction=True)
    assert (f"{day.train('1').time:%H:%M}", day.tracks("1")) == ("08:00", ["s2"])


def test_a_forecast_dated_ahead_of_the_wall_clock_does_not_outrank_the_next(desk):
    day = desk(layout(), ONE)
    day.step([day.event("07:50", "delay", "1", minutes=10)], wall("07:00"))
    day.step([day.event(None, "delay", "1", minutes=90)], wall("07:01"))
    assert day.moves("1") == ["haul 09:30-10:30"]


def test_a_move_may_end_on_another_track_and_others_make_room(desk):
    leaving = import_("12", "12:00", "08:00", "08:00", station_track="s1")
    day = desk(layout(), leaving, export("11", "10:00", "10:00", "14:00", station_track="s2"))
    day.tell("09:00", "finished", "12", move="haul")
    receipt = day.tell("09:20", "finished", "12", move="haul", track="s2", correction=True)
    assert (day.moves("12"), day.tracks("12"), day.tracks("11")) == (["haul 08:00-09:00"], ["s2"], ["s1"])
    day.tell("09:20", "withdrawal", event=receipt.id)
    assert (day.tracks("12"), day.tracks("11")) == (["s1"], ["s2"])


def test_a_track_that_a_move_cannot_end_on_is_refused(desk):
    day = desk(with_park(), export("1", "08:00", "08:00", "14:00"))
    assert day.refusal("09:00", "finished", "1", move="primary", track="s1").startswith("track: 's1' is not in park")
    assert "in its terminal" in day.refusal("09:00", "finished", "1", move="secondary", track="p1")
