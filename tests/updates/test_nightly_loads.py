"""The nightly load does what its file means, and says all that it does."""

from datetime import date, datetime, timedelta
from random import Random

import pytest

from shunter_models.updates.loads import effects_of
from tests.support.desk import export, import_, layout

YARD = layout(tracks=("s1", "s2", "s3"))


def at(day, clock):
    return f"2026-03-{day:02}T{clock}"


def run(train, day, hour, **more):
    return export(train, *(at(day, f"{h:02}:00") for h in (hour, hour, hour + 4)), **more)


def formed(train, day, after="11"):
    return import_(train, at(day, "06:00"), at(day, "02:00"), at(day, "06:00"), after=after, handling_minutes=120)


def said(receipt):
    assert receipt.outcome == "accepted", receipt.reason
    return {effect.code: effect.args.get("trains") or effect.args.get("train") for effect in effects_of(receipt)}


def times(day):
    return sorted(f"{train.time:%d %H:%M}" for train in day.plan.trains)


@pytest.mark.parametrize("monday", [9, 23])
@pytest.mark.parametrize("has_next_export", [True, False])
def test_an_import_takes_the_wagons_that_came_before_a_weekend_or_a_holiday(desk, monday, has_next_export):
    day = desk(YARD, run("11", 6, 18))
    day.tell(at(6, "18:00"), "arrival", "11")
    rows = [formed("12", monday), *[run("11", monday, 18)] * has_next_export]
    assert said(day.load(YARD, *rows, at=at(monday - 1, "22:00"))).keys() == {"load_added"}
    assert (day.moves("12"), day.train("12").exports, day.alerts()) == (["haul 05:00-06:00"], (), [])
    assert {change.kind for change in day.plan.changes} == {"added"}


def test_an_export_that_the_yard_never_had_is_still_refused(desk):
    day = desk(YARD, run("11", 6, 18))
    assert "'17' is not an export" in day.load(YARD, formed("12", 9, "17"), at=at(8, "22:00")).reason


def test_an_export_that_was_cancelled_before_the_weekend_brings_no_wagons(desk):
    day = desk(YARD, run("11", 5, 18), run("11", 6, 18))
    day.tell(at(6, "10:00"), "suppression", "11", day="2026-03-06")
    assert said(day.load(YARD, formed("12", 9), at=at(8, "23:00")))["load_export_was_cancelled"] == "12"
    assert day.alerts() == ["12 may have no wagons: 11 was cancelled on 2026-03-06"]


def test_a_new_run_does_not_inherit_the_import_of_a_forgotten_one(desk):
    day = desk(YARD, run("11", 6, 8), formed("12", 9))
    day.tell(at(6, "07:00"), "suppression", "11")
    day.load(YARD, run("11", 9, 18), at=at(8, "23:00"))
    assert (day.moves("12"), len(day.alerts("no_wagons"))) == (["haul 05:00-06:00"], 1)


def test_an_import_never_waits_for_an_export_that_comes_after_it_leaves(desk):
    day = desk(YARD, formed("12", 3), run("11", 3, 18))
    assert (day.moves("12"), day.train("12").exports) == (["haul 05:00-06:00"], ())
    assert day.alerts() == ["12 leaves before any known run of 11 arrives, so it does not wait for those wagons"]


def test_an_import_follows_its_export_when_only_that_is_loaded_again(desk):
    day = desk(YARD, export("11", at(3, "01:00"), at(3, "01:00"), at(3, "04:00")), formed("12", 3))
    assert said(day.load(YARD, run("11", 3, 9), at=at(2, "18:00")))["load_export_too_late"] == "12"
    assert day.train("12").exports == ()
    assert said(day.load(YARD, run("11", 2, 19), at=at(2, "18:10")))["load_other_wagons"] == "12"
    assert day.train("12").exports == ("11@2026-03-02",)


def test_a_cancelled_run_gets_its_new_row(desk):
    day = desk(YARD, run("11", 3, 8))
    day.tell(at(2, "18:00"), "suppression", "11")
    assert said(day.load(YARD, run("11", 3, 14), at=at(2, "22:00")))["load_still_cancelled"] == ["11"]
    assert day.listed == []
    day.tell(at(3, "05:00"), "reinstatement", "11")
    assert (day.moves("11"), day.plan.cost.total) == (["haul 14:00-15:00"], 0)


def test_a_cancelled_run_has_its_new_row_when_the_cancellation_is_withdrawn(desk):
    day = desk(YARD, run("11", 3, 8))
    cancellation = day.tell(at(2, "18:00"), "suppression", "11")
    day.load(YARD, run("11", 3, 10), at=at(2, "22:00"))
    day.tell(at(2, "23:00"), "withdrawal", event=cancellation.id)
    assert day.moves("11") == ["haul 10:00-11:00"]


def test_a_cancelled_run_may_get_a_terminal_in_place_of_one_that_is_gone(desk):
    day = desk(YARD, run("11", 3, 8))
    day.tell(at(2, "18:00"), "suppression", "11")
    south = YARD | {"terminals": {"south": YARD["terminals"]["north"]}}
    said(day.load(south, run("11", 3, 8, terminal="south"), at=at(2, "22:00")))
    day.tell(at(3, "05:00"), "reinstatement", "11")
    assert day.train("11").terminal == "south"


@pytest.mark.parametrize(
    ("late", "hour", "expected", "code"),
    [
        (0, 14, "03 14:00", "load_forecast_dropped"),
        (0, 7, "03 07:00", "load_forecast_dropped"),
        (30, 10, "03 10:00", "load_forecast_dropped"),
        (150, 10, "03 10:30", "load_forecast_kept"),
    ],
)
def test_a_new_time_ends_a_forecast_that_it_outdates_and_says_so_either_way(desk, late, hour, expected, code):
    day = desk(YARD, run("11", 3, 8))
    day.tell(at(2, "18:00"), "delay", "11", minutes=late)
    assert said(day.load(YARD, run("11", 3, hour), at=at(2, "22:00")))[code] == "11"
    assert (times(day), code in [alert.code for alert in day.plan.alerts]) == ([expected], True)


def test_a_forecast_that_is_newer_than_the_load_stays(desk):
    day = desk(YARD, run("11", 3, 8))
    day.tell(at(2, "22:05"), "delay", "11", minutes=0)
    assert "load_forecast_kept" in said(day.load(YARD, run("11", 3, 10), at=at(2, "22:00")))
    assert times(day) == ["03 08:00"]


def test_a_window_or_duration_that_is_kept_against_a_new_row_is_named(desk):
    day = desk(YARD, run("11", 3, 8))
    day.tell(at(2, "18:00"), "window", "11", close=at(3, "13:00"))
    day.tell(at(2, "18:00"), "duration", "11", move="haul", minutes=70)
    day.load(YARD, run("11", 3, 8, window_close=at(3, "15:00"), haul_minutes=40), at=at(2, "22:00"))
    kept = [reason.split("forecast that ")[1].split(";")[0] for reason in day.alerts()]
    assert kept == ["its window closes at Tue 03 Mar 13:00", "its haul takes 1 h 10 min"]


THREE = run("11", 3, 8), run("13", 3, 10), run("15", 3, 12)


def test_a_run_that_is_no_longer_listed_has_an_alert_until_it_is_listed_again(desk):
    day = desk(YARD, *THREE)
    assert said(day.load(YARD, *THREE[::2], at=at(2, "22:00"))) == {"load_unlisted": ["13"]}
    day.tell(at(3, "05:00"), "delay", "11", minutes=10)
    assert [(alert.train, alert.code) for alert in day.plan.alerts] == [("13", "alert_unlisted")]
    assert said(day.load(YARD, *THREE, at=at(3, "06:00"))) == {}
    assert day.alerts() == []


def test_a_load_cancels_only_within_its_period_and_a_later_one_brings_the_run_back(desk):
    day = desk(YARD, *THREE, run("17", 3, 14), run("19", 4, 8))
    day.tell(at(2, "20:00"), "extraordinary", **run("90", 3, 11))
    receipt = day.load(YARD, *THREE[::2], at=at(2, "22:00"), cancel_unlisted=True)
    assert said(receipt) == {"load_cancelled": ["13"], "load_beside_period": ["17"]}
    period = {"from": at(3, "00:00"), "until": at(4, "00:00")}
    receipt = day.load(YARD, *THREE, at=at(2, "23:00"), cancel_unlisted=True, **period)
    assert said(receipt) == {"load_cancelled": ["17"], "load_restored": ["13"]}
    assert sorted(day.listed) == ["11", "13", "15", "19", "90"]


def test_what_events_say_of_a_dropped_run_outlasts_later_loads(desk):
    day = desk(YARD, *THREE, run("14", 3, 11))
    day.load(YARD, *THREE[::2], at=at(2, "20:00"))
    day.tell(at(2, "21:00"), "suppression", "14")
    day.load(YARD, *THREE[::2], at=at(2, "21:30"), cancel_unlisted=True)
    day.tell(at(2, "22:00"), "reinstatement", "13")
    day.load(YARD, *THREE[::2], run("14", 3, 11), at=at(2, "23:00"), cancel_unlisted=True)
    assert (sorted(day.listed), day.alerts("skipped")) == (["11", "13", "15"], [])


def test_of_a_load_with_no_time_and_a_reinstatement_the_second_to_come_is_the_later(desk):
    day = desk(YARD, *THREE)
    day.tell(at(2, "21:50"), "suppression", "13")
    day.tell(at(2, "21:51"), "reinstatement", "13")
    assert said(day.load(YARD, *THREE[::2], cancel_unlisted=True)) == {"load_cancelled": ["13"]}
    assert said(day.load(YARD, *THREE)) == {"load_restored": ["13"]}
    day.load(YARD, *THREE[::2], cancel_unlisted=True)
    day.tell(at(2, "21:52"), "reinstatement", "13")
    assert said(day.load(YARD, *THREE[::2], cancel_unlisted=True)) == {}


def test_an_event_can_be_withdrawn_after_a_load_has_cancelled_its_run(desk):
    day = desk(YARD, *THREE)
    day.tell(at(2, "19:00"), "delay", "13", minutes=10)
    wrong = day.tell(at(2, "20:00"), "delay", "13", minutes=50)
    day.tell(at(2, "20:10"), "duration", "13", move="haul", minutes=30)
    day.load(YARD, *THREE[::2], at=at(2, "22:00"), cancel_unlisted=True)
    day.tell(at(2, "22:10"), "withdrawal", event=wrong.id)
    assert day.listed == ["11", "15"]
    day.load(YARD, *THREE, at=at(2, "23:00"))
    assert (f"{day.train('13').time:%H:%M}", day.state.trains["13"].minutes) == ("10:10", {"haul": 30})


@pytest.mark.parametrize(
    ("known", "now", "rows", "expected", "code"),
    [
        ([(3, 6)], at(2, "22:00"), [(3, 18), (4, 6)], ["03 06:00", "03 18:00", "04 06:00"], "load_added"),
        ([(2, 18), (3, 6)], at(2, "22:00"), [(3, 18)], ["03 06:00", "03 18:00"], "load_added"),
        ([(3, 6)], at(2, "22:00"), [(3, 6), (3, 18)], ["03 06:00", "03 18:00"], "load_added"),
        ([(3, 6)], at(3, "12:00"), [(3, 18)], ["03 18:00"], "load_added"),
        ([(3, 18)], at(3, "12:00"), [(3, 6)], ["03 18:00"], "load_beside_period"),
        ([(3, 6)], at(2, "22:00"), [(3, 8), (4, 6), (4, 8)], ["03 06:00", "03 08:00", "04 06:00", "04 08:00"], None),
        ([(3, 6)], at(2, "22:00"), [(3, 7), (4, 6)], ["03 07:00", "04 06:00"], "load_retimed"),
        ([(3, 6)], at(2, "22:00"), [(3, 18)], ["03 18:00"], "load_replaced"),
        ([(3, 6)], at(3, "07:30"), [(3, 9)], [], "load_too_late"),
    ],
)
def test_runs_of_one_number_on_one_day_stay_apart_or_the_load_says_otherwise(desk, known, now, rows, expected, code):
    day = desk(YARD, *(run("77", *when) for when in known))
    assert (code or "load_added") in said(day.load(YARD, *(run("77", *when) for when in rows), at=now))
    assert times(day) == expected


def test_what_goes_with_a_track_or_a_unit_is_named(desk):
    day = desk(YARD | {"resources": {"lead": {"capacity": 2, "units": ["a", "b"]}}}, run("11", 3, 8))
    day.tell(at(2, "18:00"), "closure", track="s1", from_=at(2, "18:00"), until=at(5, "00:00"))
    day.tell(at(2, "18:00"), "out_of_service", unit="b")
    day.tell(at(2, "18:00"), "pin", "11", area="station", track="s2")
    smaller = layout(tracks=["s3"], resources={"lead": {"capacity": 1, "units": ["a"]}})
    assert [str(effect).partition(" is dropped")[0] for effect in effects_of(day.load(smaller, at=at(2, "19:00")))] == [
        "the closure of s1 from Mon 02 Mar 18:00",
        "the outage of b from Mon 02 Mar 18:00",
        "the pin of 11 to s2",
    ]
    assert len(day.alerts()) == 3


def test_a_large_load_names_every_run_in_its_arguments(desk):
    day = desk(YARD, run("first", 2, 8))
    rows = [run(str(k), 3 + k // 5, 4 * (k % 5)) for k in range(120)]
    named = [id for effect in effects_of(day.load(YARD, *rows)) for id in effect.args["trains"]]
    assert named == [str(k) for k in range(120)]


class Month:
    """A timetable that changes each night, kept apart from the yard: each run by its number, day and usual hour."""

    USUAL = (("11", 2), ("13", 5), ("77", 8), ("15", 11), ("17", 14), ("19", 20))

    def __init__(self, seed):
        self.random, self.runs, self.forecasts, self.cancelled, self.extra = Random(seed), {}, {}, set(), set()

    def changed(self, day):
        """The runs of a day, drawn anew: some retimed, some dropped, and 77 doubled."""
        self.runs = {key: time for key, time in self.runs.items() if key[1] != day}
        for number, hour in (*self.USUAL, *[("77", 17)] * (self.random.random() < 0.5)):
            if self.random.random() < 0.85 or (number, hour) == ("77", 8):
                shifts = (0, 0, 0, -40, 30, 90) if number == "77" else (0, 0, 0, -40, 30, 90, 200)
                start = datetime.combine(day, datetime.min.time()) + timedelta(hours=hour)
                self.runs[number, day, hour] = start + timedelta(minutes=self.random.choice(shifts))

    def rows(self, days):
        def row(number, time):
            return export(number, time.isoformat(), time.isoformat(), (time + timedelta(hours=6)).isoformat())

        return [row(key[0], time) for key, time in self.runs.items() if key[1] in days]

    def expected(self, after):
        runs = {(key[0], self.forecasts.get(key, time)) for key, time in self.runs.items() if key not in self.cancelled}
        return sorted((number, time) for number, time in runs | self.extra if time > after)


@pytest.mark.parametrize("seed", range(3))
def test_a_month_of_nightly_loads_leaves_just_the_trains_that_the_last_files_and_the_events_say(desk, seed):
    month, day, effects = Month(seed), desk(YARD), set()
    for today in (date(2026, 4, 1) + timedelta(days=k) for k in range(31)):
        days, night = [today + timedelta(days=k) for k in (1, 2, 3)], datetime.fromisoformat(f"{today}T23:50")
        for each in days:
            month.changed(each)
        period = {"from": f"{days[0]}T00:00", "until": f"{days[-1] + timedelta(days=1)}T00:00"}
        effects |= said(day.load(YARD, *month.rows(days), at=night.isoformat(), cancel_unlisted=True, **period)).keys()

        def planned(after=night):
            found = ((day.state.trains[train.id].number, train.time.replace(tzinfo=None)) for train in day.plan.trains)
            return sorted((number, time) for number, time in found if time > after)

        assert planned() == month.expected(night)
        listed = [key for key in month.runs if key[0] != "77" and key not in month.cancelled]
        late = month.random.choice([key for key in listed if key[1] == days[0]])
        gone = month.random.choice([key for key in listed if key[1] in days and key != late])
        month.forecasts[late], when = month.runs[late] + timedelta(minutes=20), f"{today}T23:55"
        day.tell(when, "delay", late[0], day=str(late[1]), minutes=20)
        month.cancelled.add(gone)
        day.tell(when, "suppression", gone[0], day=str(gone[1]))
        extra = datetime.fromisoformat(f"{days[1]}T12:30")
        month.extra.add((f"9{today:%m%d}", extra))
        day.tell(when, "extraordinary", **export(f"9{today:%m%d}", extra.isoformat(), *[f"{days[1]}T14:00"] * 2))
        assert planned() == month.expected(night)
    assert effects >= {"load_added", "load_retimed", "load_replaced", "load_cancelled", "load_restored"}
