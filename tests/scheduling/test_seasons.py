"""A timetable of many weeks: what is far ahead holds no event up."""

from datetime import date, timedelta

from shunter.step import TimeLimits
from shunter_models.checking import checker
from shunter_models.scheduling import occupancy
from shunter_models.yard import limits
from shunter_models.yard.bookings import Bookings
from tests.support.desk import DAY, export, layout

NO_TIME = TimeLimits(revision=0, first=0)


def season(days):
    """Each day, two trains come at once for the only lead."""
    dates = (date.fromisoformat(DAY) + timedelta(days=k) for k in range(days))
    return [export(f"{n}-{day}", f"{day}T08:00", f"{day}T08:00", f"{day}T12:00") for day in dates for n in "ab"]


def test_the_next_revision_proves_the_near_days_that_a_first_plan_left_and_leaves_the_far_ones(desk):
    day = desk(layout(), *season(40), limits=NO_TIME)
    assert (day.plan.cost.total, day.plan.lower_bound) == (40 * 60, 0)
    day.planner.limits = TimeLimits(120, 120)
    day.tell("06:00", "delay", f"a-{DAY}", minutes=0)
    assert day.plan.lower_bound == limits.CAREFUL_DAYS * 60
    day.tell("2026-03-29T06:00", "delay", "a-2026-03-29", minutes=0)
    assert day.plan.status == "optimal"


def test_idle_work_gives_way_between_any_two_trains(desk, monkeypatch):
    day, located = desk(layout(), *season(40), limits=NO_TIME), []
    day.planner.limits = TimeLimits(120, 120)
    for module in (occupancy, checker):
        locate = module.locate
        monkeypatch.setattr(module, "locate", lambda *given, real=locate: located.append(given) or real(*given))
    for after in (0, 5, 70, 100):  # in the repair, among the trains that keep their plans, and in the check
        located.clear()
        outcome = day.planner.improve(day.state, None, lambda after=after: len(located) >= after)
        assert (outcome.plan, len(located)) == (None, after)


def test_a_load_that_cannot_be_planned_in_its_time_is_refused_with_the_limit_that_would_do(desk, monkeypatch):
    monkeypatch.setattr(limits, "TRAINS_AT_ANY_LIMIT", 4)
    monkeypatch.setattr(limits, "TRAINS_PER_SECOND", 2)
    day = desk(layout(), *season(2), limits=TimeLimits(1, 3))
    assert day.load(layout(), *season(6)).reason == (
        "timetable: would leave 8 trains to plan, and 3 s is time for 6; "
        "load a shorter period, or give --first-time-limit 4"
    )
    assert day.load(layout(), *season(5)).outcome == "accepted"


def test_a_booking_is_found_from_any_of_its_slots_and_once():
    bookings = Bookings()
    bookings.add("s1", "long", (100, 1000))
    bookings.add("s1", "short", (255, 257))
    assert [bookings.during("s1", *span) for span in ((0, 100), (256, 600), (999, 2000))] == [
        [],
        ["long", "short"],
        ["long"],
    ]
    bookings.remove("s1", "long", (100, 1000))
    assert (bookings.during("s1", 0, 2000), bookings.during("s2", 0, 2000)) == (["short"], [])
