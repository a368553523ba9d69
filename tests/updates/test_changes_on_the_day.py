"""Cancellations and what undoes them, and trains that go to another terminal."""

import pytest

from tests.support.desk import export, import_, layout, move, with_park

IN, OUT = (
    export("1", "08:00", "08:00", "20:00"),
    import_("2", "14:00", "08:00", "20:00", after="1", handling_minutes=60),
)


def two_terminals():
    yard = with_park()
    yard["terminals"]["south"] = {"route": [*yard["terminals"]["north"]["route"][:3], move("push", 30, "lead")]}
    return yard


def test_a_reinstated_run_has_all_that_it_had(desk):
    day = desk(layout(), IN, OUT)
    day.tell("06:00", "delay", "1", minutes=300)
    day.tell("06:00", "pin", "1", area="station", track="s2")
    day.tell("06:10", "suppression", "1")
    assert day.alerts("no_wagons")
    day.tell("06:20", "reinstatement", "1")
    assert (day.tracks("1"), day.moves("2"), day.alerts("no_wagons")) == (["s2"], ["haul 15:00-16:00"], [])
    assert "1 is reinstated: haul at 13:00" in day.changes
    assert "is not cancelled" in day.tell("06:30", "reinstatement", "1").reason
    assert "a later forecast" in day.tell("06:15", "suppression", "1").reason


def test_a_run_that_the_last_release_cancelled_can_be_reinstated(desk):
    day = desk(layout(), IN, OUT)
    day.tell("06:00", "suppression", "1")
    trains = {"2": day.state.trains["2"].but(exports=())}
    day.state = day.state.but(cancelled={"1": day.state.cancelled["1"].row}, recent=(), trains=trains)
    day.tell("06:10", "reinstatement", "1")
    assert (day.moves("1"), day.train("2").after) == (["haul 08:00-09:00"], "1")


def test_a_fact_beats_a_cancellation_until_it_is_withdrawn(desk):
    day = desk(layout(), IN, OUT)
    day.tell("06:00", "suppression", "1")
    arrival = day.tell("08:00", "arrival", "1")
    assert (len(day.alerts("cancelled_but_running")), day.alerts("no_wagons")) == (1, [])
    day.tell("08:05", "withdrawal", event=arrival.id)
    assert (day.listed, day.changes[0]) == (["2"], "1 is cancelled again: e3 is withdrawn")


@pytest.mark.parametrize("progress", ["assumed", "reported"])
@pytest.mark.parametrize("then", ["departure", "reinstatement"])
def test_the_wagons_of_an_import_that_is_cancelled_on_its_way_hold_their_track(desk, progress, then):
    later = export("3", "2026-03-06T10:00", "2026-03-06T10:00", "2026-03-06T20:00")
    day = desk(layout(progress=progress), import_("2", "14:00", "08:00", "20:00"), later)
    day.tell("13:00", "started", "2", move="haul")
    day.tell("13:30", "suppression", "2")
    assert (day.train("2").cancelled, day.tracks("3")) == (True, ["s2"])
    assert "3 station s1 to s2: s1 holds the wagons of 2, which is cancelled" in day.changes
    day.tell("14:20", "finished", "2", move="haul")
    day.tell("2026-03-05T09:00", "delay", "3", minutes=0)
    assert (day.listed, [alert.kind for alert in day.plan.alerts]) == (["3"], ["wagons_left"])
    assert [(outage.track, outage.train) for outage in day.plan.outages] == [("s1", "2")]
    day.tell("2026-03-05T09:10", then, "2")
    assert (day.alerts("wagons_left"), day.plan.outages) == ([], ())


def test_they_stop_in_the_park_and_go_on_once_it_is_reinstated(desk):
    day = desk(with_park(), import_("2", "14:00", "08:00", "20:00"))
    day.tell("13:00", "started", "2", move="secondary")
    day.tell("13:10", "suppression", "2")
    assert (day.moves("2"), day.changes) == (
        ["secondary 13:00-13:40"],
        ["2 is cancelled, and goes no farther than park"],
    )
    day.tell("15:00", "reinstatement", "2")
    assert day.moves("2") == ["secondary 13:00-13:40", "primary 15:00-15:20"]


def test_a_turnaround_follows_its_wagons_and_a_load_leaves_it_there(desk):
    day = desk(two_terminals(), IN, OUT)
    day.tell("08:10", "redirection", "1", terminal="south", window_open="09:00")
    assert day.moves("1") == ["primary 08:00-08:20", "push 08:30-09:00"]
    assert (
        "2 leaves from terminal south, in place of north: it shares wagons with 1, which is redirected" in day.changes
    )
    day.load(two_terminals(), IN, OUT)
    assert [train.terminal for train in day.plan.trains] == ["south"] * 2
    assert "terminal: 'north' comes too late: 1 has begun" in day.refusal("09:30", "redirection", "2", terminal="north")
    assert "did you mean 'south'" in day.refusal("09:30", "redirection", "2", terminal="sooth")


def test_a_withdrawn_redirection_gives_the_plan_back(desk):
    day = desk(two_terminals(), IN, OUT)
    before = day.plan.trains
    day.tell("07:10", "withdrawal", event=day.tell("07:00", "redirection", "2", terminal="south").id)
    assert day.plan.trains == before


def test_a_load_that_changes_a_terminal_says_so(desk):
    day = desk(two_terminals(), IN)
    day.load(two_terminals(), IN | {"terminal": "south"})
    assert day.changes[0] == "1 goes to terminal south, in place of north: the timetable has changed"


@pytest.mark.parametrize("progress", ["assumed", "reported"])
def test_handling_is_forecast_and_reported_like_a_move(desk, progress):
    day = desk(layout(progress=progress), IN, OUT)
    day.tell("09:00", "finished", "1", move="haul")
    day.tell("09:30", "started", "2", move="handling")
    day.tell("09:40", "duration", "2", move="handling", minutes=300)
    assert day.changes == ["2 haul 13:00 to 14:30: its wagons, from 1, are ready at 14:30, after 5 h of handling"]
    day.tell("12:00", "finished", "2", move="handling")
    assert (day.moves("2"), f"{day.train('2').handling.end:%H:%M}") == (["haul 13:00-14:00"], "12:00")
    assert day.refusal("12:00", "started", "1", move="handling") == "move: train 1 has no handling; name the import, 2"


def test_a_day_that_is_not_loaded_yet_can_be_cancelled_and_reinstated(desk):
    day = desk(layout(), IN)
    for date in ("2026-03-03", "2026-03-04"):
        assert "not loaded yet" in day.tell("06:00", "suppression", "1", day=date).reason
    day.tell("06:00", "reinstatement", "1", day="2026-03-04")
    day.load(layout(), *(export("1", *[f"2026-03-0{k}T08:00"] * 3) for k in (3, 4)))
    assert day.listed == ["1", "1@2026-03-04"]


@pytest.mark.parametrize(
    ("then", "said"),
    [
        ("departure", "2 has taken its wagons away at 18:00"),
        ("reinstatement", "2 is reinstated, and is taken to have departed at 14:00; if it has not, send a delay"),
    ],
)
def test_the_plan_says_what_became_of_wagons_that_were_left(desk, then, said):
    day = desk(layout(), import_("2", "14:00", "08:00", "20:00"))
    day.tell("13:00", "started", "2", move="haul")
    day.tell("13:30", "suppression", "2")
    day.tell("18:00", then, "2")
    assert day.changes == [said]


@pytest.mark.parametrize(("then", "fields"), [("interruption", {"over": True}), ("arrival", {"time": "08:00"})])
def test_a_train_that_is_held_up_keeps_its_alert_though_its_time_passes(desk, then, fields):
    day = desk(layout(), IN, export("3", "18:00", "18:00", "20:00"))
    day.tell("07:00", "interruption", "1", reason="a tree on the line")
    day.tell("12:00", "delay", "3", minutes=10)
    assert day.alerts() == [
        "1 is taken to have arrived at 08:00, though it was held up: a tree on the line; if it has not, send a delay"
    ]
    day.tell("12:10", then, "1", **fields)
    assert day.alerts() == []


def test_a_closure_that_is_still_to_come_can_be_called_off(desk):
    day = desk(layout(), IN)
    day.tell("04:00", "closure", track="s1", from_="05:00", until="20:00")
    assert "but from 05:00; to call that off, give it as `from`" in day.tell("04:10", "reopening", track="s1").reason
    day.tell("04:10", "reopening", track="s1", from_="05:00")
    assert day.plan.outages == ()


@pytest.mark.parametrize("time", ["12:00", "16:00"])
def test_an_import_that_takes_the_id_of_a_cancelled_export_brings_no_wagons(desk, time):
    day = desk(layout(), IN, OUT)
    day.tell("06:00", "suppression", "1")
    extra = day.tell("06:10", "extraordinary", **import_("1", time, "08:00", "20:00"))
    assert [train.sharers for train in day.state.trains.values()] == [(), ()]
    assert (day.state.trains["2"].lost_export, len(day.alerts("no_wagons"))) == ("1", 1)
    day.tell("06:20", "withdrawal", event=extra.id)
    day.tell("06:30", "reinstatement", "1")
    assert (day.train("2").after, day.alerts("no_wagons")) == ("1", [])
