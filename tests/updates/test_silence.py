"""Reports that never come: a silent train stops blocking others, and a late report still counts."""

from datetime import datetime, timedelta
from random import Random

import pytest

from shunter_models.journal.incident import recorded_plan, state_after
from shunter_models.learning.summary import findings
from tests.review.test_incident import incident, published
from tests.scheduling.random_yards import FEATURES, RandomYard
from tests.support.desk import DAY, export, import_, layout, move, with_park

REPORTED = {"progress": "reported"}
ROWS = export("1", "08:00", "08:00", "12:00"), export("2", "12:00", "12:00", "23:00")


def at(hours, minutes=0):
    return (datetime.fromisoformat(f"{DAY}T00:00+01:00") + timedelta(hours=hours, minutes=minutes)).isoformat()


def wait(day, first, last, minutes=10):
    """The wall clock runs from one hour to another, and nobody says a word."""
    for minute in range(round(60 * first) + minutes, round(60 * last) + 1, minutes):
        outcome = day.planner.tick(day.state, datetime.fromisoformat(at(0, minute)))
        day.state, day.plan = outcome.state, outcome.plan or day.plan


def given_up(day):
    return [alert.train for alert in day.plan.alerts if alert.code == "alert_silent"]


def hauling(desk, **changes):
    day = desk(layout(**REPORTED | changes), *ROWS)
    day.tell("08:00", "arrival", "1")
    day.tell("08:00", "started", "1", move="haul")
    return day


def test_a_lost_finish_frees_its_resources_after_two_hours_and_a_late_one_corrects_it(desk):
    day = hauling(desk)
    wait(day, 8, 11)
    assert (day.moves("1"), given_up(day)) == (["haul 08:00-11:00"], [])
    wait(day, 11, 11.2)
    assert day.listed == ["2"]
    (alert,) = day.alerts()
    assert alert.startswith("1 has been silent too long, and is taken to have finished haul at 09:00; report")
    day.tell("12:00", "arrival", "2")
    assert (day.moves("2"), day.alerts()) == (["haul 12:00-13:00"], [alert])
    day.tell("12:00", "finished", "1", move="haul", time="09:17")
    assert (day.alerts(), day.state.trains["1"].assumed) == ([], {})


def test_word_that_the_move_goes_on_brings_it_back(desk):
    day = hauling(desk)
    wait(day, 8, 11.5)
    day.tell("11:30", "duration", "1", move="haul", minutes=270)
    assert (day.moves("1"), day.moves("2"), given_up(day)) == (["haul 08:00-12:30"], ["haul 12:30-13:30"], [])


def test_nothing_is_learned_from_what_is_assumed(desk):
    day = hauling(desk, robust=True)
    wait(day, 8, 12)
    assert day.listed == ["2"]
    day.tell("12:00", "arrival", "1", time="07:58", correction=True)
    assert [each.values for each in findings(day.state).findings if each.move] == [()]


def test_the_record_marks_what_was_assumed_until_the_report_comes(book):
    yard = book(layout(**REPORTED), *ROWS)
    yard.tell("08:00", "started", "1", move="haul")
    yard.wait_until("11:30")
    run = yard.run("1")
    assert (run.assumed, run.moves[0].start_reported, run.moves[0].end_reported) == (True, True, False)
    yard.tell("11:40", "finished", "1", move="haul", time="09:00")
    assert (yard.run("1").assumed, yard.run("1").moves[0].end_reported) == (False, True)


def test_a_train_whose_first_finish_is_lost_still_waits_for_its_second_move(desk):
    day = desk(with_park(**REPORTED), export("1", "08:00", "20:00", "22:00"))
    day.tell("08:00", "started", "1", move="primary")
    wait(day, 8, 19)
    assert day.moves("1") == ["primary 08:00-08:20", "secondary 19:20-20:00"]
    assert (day.train("1").steps[1].reported, day.train("1").steps[1].assumed) == ("started", "finished")


@pytest.mark.parametrize("row", [ROWS[0], import_("1", "09:00", "08:00", "08:00")])
def test_a_train_of_which_nothing_is_heard_is_given_up_after_six_hours(desk, row):
    day = desk(layout(**REPORTED), row)
    wait(day, 7, 14)
    assert (day.listed, given_up(day)) == (["1"], [])
    wait(day, 14, 14.2)
    assert (day.listed, len(given_up(day))) == ([], 1)


def test_an_export_that_was_only_late_comes_back_with_its_import(desk):
    rows = ROWS[0], import_("3", "12:00", "09:00", "11:00", after="1", handling_minutes=60)
    day = desk(layout(**REPORTED), *rows)
    wait(day, 7, 15)
    assert day.listed == []
    day.tell("15:00", "arrival", "1")
    assert (day.moves("1"), day.moves("3")) == (["haul 15:00-16:00"], ["haul 17:00-18:00"])
    assert given_up(day) == []


def test_a_train_that_is_held_up_is_awaited_for_a_day(desk):
    day = desk(layout(**REPORTED), ROWS[0])
    day.tell("07:00", "interruption", "1")
    wait(day, 7, 32, 60)
    assert day.listed == ["1"]
    wait(day, 32, 33, 60)
    assert day.listed == []


def test_the_hours_for_which_the_plan_puts_a_train_back_do_not_count_against_it(desk):
    day = desk(layout(**REPORTED), ROWS[0])
    day.tell("08:00", "arrival", "1")
    day.tell("08:20", "capacity", resource="lead", capacity=0, from_="08:20", until="18:00")
    wait(day, 8.5, 18.5)
    assert (day.moves("1"), given_up(day)) == (["haul 18:30-19:30"], [])


def test_handling_whose_end_is_lost_lets_the_import_go(desk):
    rows = ROWS[0], import_("3", "22:00", "09:00", "21:00", after="1", handling_minutes=180)
    day = desk(layout(**REPORTED), *rows)
    day.tell("09:00", "started", "3", move="handling")
    wait(day, 9, 15.2)
    assert f"{day.train('3').handling.end:%H:%M}" == "12:00"


def four_days(desk):
    """A turnaround every four hours, and an import of its own between them."""
    yard, rows = layout(**REPORTED, tracks=["s1", "s2", "s3"]), []
    yard["terminals"]["north"]["route"][1] = move("haul", 30, "lead")
    for hour in range(1, 96, 4):
        rows += [export(f"E{hour}", at(hour), at(hour), at(hour + 2))]
        rows += [import_(f"I{hour}", at(hour + 3), at(hour), at(hour + 3), after=f"E{hour}", handling_minutes=60)]
        rows += [import_(f"J{hour}", at(hour + 2), at(hour), at(hour + 2))]
    day = desk(yard, *rows)
    day.tell(at(0), "delay", "E1", minutes=0)
    return day, [row["train"] for row in rows if row["time"] > at(72)]


@pytest.mark.parametrize("minutes", [72 * 60, 120])
def test_after_three_days_without_a_report_one_action_gives_the_yard_back(desk, minutes):
    """The agent was down, or only its feed was."""
    day, coming = four_days(desk)
    wait(day, 0, 72, minutes)
    assert all(day.train(id).served for id in coming)
    assert len(day.listed) <= len(coming) + 9
    receipt = day.tell(at(72), "catch_up")
    assert len(receipt.args["trains"]) >= 40
    day.tell(at(72, 10), "delay", "E73", minutes=0)
    assert (day.listed, day.alerts()) == (coming, [])


def test_reports_that_come_three_days_late_still_count(desk):
    day, _ = four_days(desk)
    wait(day, 0, 72, 72 * 60)
    wait(day, 72, 73)
    wall, said = datetime.fromisoformat(at(73)), [(3, "arrival"), (5, "started"), (38, "finished")]
    for minute, type in said:
        (receipt,) = day.step([day.event(at(1, minute), type, "E1", **{"move": "haul"} if minute > 3 else {})], wall)
        assert receipt.outcome == "accepted"
    assert (day.state.trains["E1"].assumed, "I1" in day.listed) == ({}, False)


def test_catching_up_leaves_what_is_due_later_and_can_be_withdrawn(desk):
    day = desk(layout(**REPORTED), *ROWS)
    receipt = day.tell("12:30", "catch_up", until="11:00")
    assert (receipt.reason, day.listed, given_up(day)) == ("1 is taken to have kept to its plan", ["2"], [])
    day.tell("12:30", "arrival", "1", time="08:04")
    assert day.listed == ["2"]
    day.tell("12:40", "withdrawal", event=receipt.id)
    assert day.listed == ["1", "2"]
    assert "still to come" in day.refusal("12:40", "catch_up", until="15:00")
    assert day.tell("12:40", "catch_up", until="07:00").reason == "no report was awaited by then"


def test_withdrawing_a_start_takes_the_assumed_finish_with_it(desk):
    day = desk(layout(**REPORTED), ROWS[0])
    started = day.tell("08:00", "started", "1", move="haul")
    wait(day, 8, 11.5)
    day.tell("11:30", "withdrawal", event=started.id)
    assert (day.moves("1"), given_up(day)) == (["haul 11:30-12:30"], [])


@pytest.mark.parametrize("seed", range(25))
def test_any_yard_that_falls_silent_empties_and_can_be_told_again(book, seed):
    random = Random(seed)
    drawn = RandomYard(random, {"reported", "changes", *random.sample(FEATURES, 4)})
    yard = book(drawn.layout, *drawn.rows)
    for k in range(12):
        drawn.hour += random.choice([0, 0, 0, 4, 9])
        yard.step([drawn.event(f"s{k}", yard.state)])
    for days in 2, 4, 6:
        yard.wait_until(drawn.time(drawn.hour + 24 * days))
    assert [train.id for train in yard.plans[-1].trains] == []
    state = None
    for entry, plan in zip(incident(yard).revisions, yard.plans, strict=True):
        state = state_after(entry, state)
        assert published([recorded_plan(entry, state)], "events") == published([plan], "events")
