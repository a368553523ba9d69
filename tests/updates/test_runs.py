"""Which run of a number an event is about."""

import pytest

from tests.support.desk import export, import_, layout

TODAY, TOMORROW = "7@2026-03-02", "7@2026-03-03"


def run(day, number="7"):
    return export(number, f"2026-03-0{day}T06:00", f"2026-03-0{day}T06:00", f"2026-03-0{day}T12:00")


@pytest.fixture
def day(desk):
    return desk(layout(), run(2), run(3), export("8", "2026-03-04T12:00", "2026-03-04T12:00", "2026-03-04T20:00"))


@pytest.mark.parametrize(
    ("at", "type", "fields", "meant"),
    [
        ("05:00", "delay", {"time": "2026-03-03T00:00"}, TODAY),
        ("05:00", "delay", {"time": "2026-03-03T04:00"}, TOMORROW),
        ("05:00", "delay", {"time": "2026-03-03T09:00"}, TOMORROW),
        ("05:00", "delay", {"time": "2026-03-03T09:00", "day": "2026-03-02"}, TODAY),
        ("20:00", "delay", {"minutes": 900}, TODAY),
        ("20:00", "delay", {"minutes": 30}, TOMORROW),
        ("22:00", "delay", {"time": "2026-03-03T03:00"}, TOMORROW),
        ("21:00", "arrival", {}, TODAY),
        ("05:00", "window", {"open": "22:00"}, TODAY),
        ("05:00", "suppression", {"day": "2026-03-03"}, TOMORROW),
    ],
)
def test_a_train_is_late_rather_than_early(day, at, type, fields, meant):
    assert day.tell(at, type, "007", **fields).train == meant


@pytest.mark.parametrize(
    ("at", "type", "fields"), [("05:00", "delay", {"time": "2026-03-03T02:00"}), ("16:00", "suppression", {})]
)
def test_in_doubt_it_is_refused_with_the_candidates(day, at, type, fields):
    assert f"could be any of {TODAY}, {TOMORROW}" in day.refusal(at, type, "7", **fields)


@pytest.mark.parametrize("number", ["0 07", "\u00a07", "\uff17"])
def test_spaces_zeros_and_the_width_of_digits_do_not_count(day, number):
    assert day.tell("05:00", "delay", number, minutes=5).train == TODAY


def test_a_day_with_no_run_is_refused(day):
    assert day.refusal("05:00", "delay", "7", minutes=5, day="2026-03-04").startswith("day: train 7 is not timetabled")
    assert day.refusal("05:00", "delay", "7", minutes=5, day="Monday").startswith("day: 'Monday' must be a date")


def test_a_cancelled_runs_news_never_lands_on_another_day(day):
    day.tell("01:00", "suppression", "7")
    for fields in ({"minutes": 420}, {"time": "21:00"}):
        assert f"'{TODAY}' is cancelled" in day.refusal("04:00", "delay", "7", **fields)
    assert (day.tell("04:00", "suppression", "7").train, list(day.state.cancelled)) == (TODAY, [TODAY])


def test_a_second_report_of_an_arrival_is_not_tomorrows(day):
    day.tell("06:00", "arrival", "7")
    assert "already reported" in day.refusal("09:00", "arrival", "7")
    assert "could be any of" in day.refusal("21:00", "arrival", "7")


def test_a_run_whose_id_is_its_bare_number_does_not_take_the_next_days_news(desk):
    day = desk(layout(), run(2))
    day.load(layout(), run(3, "07"))
    assert day.tell("05:00", "delay", "7", time="2026-03-03T07:00").train == "07"
    day.load(layout(), run(2, "0 7"))
    assert day.listed == ["7", "07"]


def test_numbers_that_differ_in_zeros_on_one_day_stay_two_trains(desk):
    day = desk(layout(), run(2), export("007", "09:00", "09:00", "12:00"))
    assert [day.tell("05:00", "delay", number, minutes=5).train for number in ("007", "7")] == ["007", "7"]


def test_the_direction_tells_an_arrival_from_a_departure(desk):
    day = desk(layout(), run(2), import_("7", "08:00", "06:00", "08:00"))
    assert day.tell("05:00", "delay", "7", minutes=5, direction="import").train == "7@2026-03-02T08:00"


def test_a_renumbered_run_answers_to_both_numbers_and_a_load_knows_it(day):
    day.tell("05:00", "renumbering", "7", number="607")
    assert day.changes == [f"{TODAY} runs as 607, in place of 7"]
    assert day.refusal("05:00", "renumbering", "7", number=" ").startswith("number: ' ' must be")
    assert [day.tell("05:00", "delay", number, minutes=5).train for number in ("7", "607")] == [TODAY] * 2
    day.load(layout(), run(2, "607"))
    assert [train.number for train in day.plan.trains] == ["607", "7", "8"]
    day.load(layout(), run(3, "9"))
    assert day.refusal("05:00", "renumbering", "9", number="7").startswith("number: '7' is in use on 2026-03-03")


@pytest.mark.parametrize("time", ["2026-03-03T05:00", "2026-03-03T06:30"])
def test_a_run_that_is_nearly_a_day_late_may_slip_into_the_next_ones_time(day, time):
    day.tell("05:00", "delay", TODAY, time="2026-03-03T02:00")
    assert f"could be any of {TODAY}, {TOMORROW}" in day.refusal("23:00", "delay", "7", time=time)
    day.tell("2026-03-03T02:00", "arrival", "7")
    assert day.tell("2026-03-03T02:10", "delay", "7", time=time).train == TOMORROW


def test_a_short_delay_does_not_put_a_very_late_run_back_into_the_past(day):
    day.tell("05:00", "delay", "7", minutes=26 * 60)
    assert f"could be any of {TODAY}, {TOMORROW}" in day.refusal("19:30", "delay", "7", minutes=60)
    assert day.tell("2026-03-03T05:00", "delay", "7", minutes=10).train == TOMORROW
    assert day.tell("2026-03-03T05:00", "delay", "7", minutes=27 * 60).train == TODAY


def test_an_extra_train_cannot_take_a_number_by_spelling_it_otherwise(day):
    reason = day.refusal("05:00", "extraordinary", **export("0 08", "15:00", "15:00", "20:00"))
    assert reason.startswith("train: '0 08' is in use, as '8';")
