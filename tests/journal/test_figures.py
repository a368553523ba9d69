from datetime import date, datetime

import pytest

from shunter_models.studies.simulation.score import Score
from tests.journal.small_day import small_day, two_terminals
from tests.support.desk import export, import_, layout


def values(items):
    return [tuple(dict(item).values()) for item in items]


def test_the_figures_of_a_small_day_are_those_worked_by_hand(book):
    report = small_day(book).report("2026-03-02", "2026-03-02")

    assert (report.departures, report.late_departures, report.late_minutes, report.ready_late) == (2, 1, 30, 1)
    assert (report.arrivals, report.late_arrivals, report.late_arrival_minutes) == (2, 2, 7 + 40)
    assert values(report.punctuality) == [(0, 0, 1), (5, 0, 1), (15, 1, 1), (30, 1, 2), (60, 2, 2)]
    assert (report.windows_missed, report.window_minutes, report.cancelled, report.lapsed) == (1, 40, 1, 0)
    assert report.changes_at_short_notice == 1 + 2 + 1  # X1, I1 and X2
    assert (report.times_reported, report.times_assumed) == (6, 6)
    # I1 had to start by 09:00. X1 had the lead until 09:20; the pull took 35 minutes; then it stood for 5.
    assert values(report.late_minutes_by_cause) == [
        ("resource_taken", "lead", 20, 1),
        ("move_overran", "pull", 5, 1),
        ("unknown", None, 5, 1),
    ]
    assert values(report.window_minutes_by_cause) == [("late_arrival", None, 40, 1)]
    assert values(report.dwell) == [("station", 4, 2, 5 + 5, 2.5, 5)]
    assert values(report.resources) == [("lead", 63 + 35 + 30 + 60, 1440, 0.1306)]
    assert values(report.durations) == [("pull", 1, 1, 30, 30, 35, 35), ("push", 1, 1, 60, 60, 63, 63)]

    north, south = report.by_terminal["north"], report.by_terminal["south"]
    assert (north.arrivals, north.departures, north.windows_missed, north.resources[0].used_minutes) == (2, 0, 1, 123)
    assert (south.arrivals, south.departures, south.late_minutes, south.resources[0].used_minutes) == (0, 2, 30, 65)
    assert list(report.by_day) == [date(2026, 3, 2)]
    assert dict(report.by_day[date(2026, 3, 2)]).items() <= dict(report).items()


def test_a_run_has_its_timetabled_planned_and_real_times(book):
    run = small_day(book).run("X1")
    (move,) = run.moves
    times = run.timetabled, run.time, move.planned_start, move.planned_end, move.start, move.end
    assert [f"{each:%H:%M}" for each in times] == ["08:00", "08:07", "08:00", "09:00", "08:12", "09:15"]
    assert (run.reported, move.start_reported, move.end_reported) == (True, True, True)


def test_a_period_takes_runs_by_their_timetable_and_use_by_the_clock(book):
    report = small_day(book).report("2026-03-02T09:00", "2026-03-02T14:00")
    assert [run.train for run in report.runs] == ["I1"]
    assert values(report.resources) == [("lead", 15 + 35 + 30, 300, 0.2667)]


@pytest.mark.parametrize(
    ("day", "before", "after", "hours"),
    [("2026-03-29", "01:{}+01:00", "03:{}+02:00", 23), ("2026-10-25", "02:{}+02:00", "02:{}+01:00", 25)],
)
def test_minutes_across_a_clock_change_are_real_ones(book, day, before, after, hours):
    def at(hour, minute):
        return f"{day}T{hour.format(minute)}"

    night = {"capacity": 2, "shifts": [{"from": "00:00", "until": "06:00", "capacity": 1}]}
    eve = f"{day[:-2]}{int(day[-2:]) - 1}"
    yard = book(
        two_terminals(resources={"lead": night}),
        export("X", f"{eve}T23:30", f"{eve}T23:00", f"{day}T01:00"),
        import_("I", at(before, "50"), f"{day}T00:00", f"{day}T12:00", "south"),
    )
    yard.tell(f"{eve}T23:30", "arrival", "X")
    yard.ran("X", "push", f"{eve}T23:40", f"{day}T00:40")
    yard.ran("I", "pull", at(before, "20"), at(after, "10"))
    yard.tell(at(after, "20"), "departure", "I")
    yard.wait_until(f"{day[:-2]}{int(day[-2:]) + 1}T03:00")

    first, second = yard.report(eve, day).by_day.values()
    assert (first.arrivals, first.departures, second.arrivals, second.departures) == (1, 0, 0, 1)
    assert values(second.late_minutes_by_cause) == [("move_overran", "pull", 20, 1), ("unknown", None, 10, 1)]
    assert (second.late_minutes, second.durations[0].real_minutes, second.dwell[0].minutes) == (30, 50, 10)
    assert values(first.resources)[0][1:3] == (20, 6 * 60 + 18 * 120)
    assert values(second.resources)[0][1:3] == (40 + 50, (hours - 18) * 60 + 18 * 120)


def test_a_late_report_corrects_a_run_and_does_not_count_it_twice(book):
    yard = book(two_terminals(), import_("I", "09:30", "08:00", "12:00", "south"))
    yard.wait_until("11:00")
    assert (yard.report().departures, yard.report().late_minutes, yard.run("I").reported) == (1, 0, False)
    yard.tell("11:00", "departure", "I", time="09:47")
    assert (yard.report().departures, yard.report().late_minutes, yard.run("I").reported) == (1, 17, True)
    yard.tell("11:10", "departure", "I", time="09:41", correction=True)
    assert (yard.report().departures, yard.report().late_minutes) == (1, 11)


def test_a_run_that_turns_out_not_to_be_over_counts_only_once_it_is(book):
    yard = book(two_terminals(), export("X", "08:00", "08:00", "20:00"))
    yard.wait_until("10:00")
    assert yard.report().arrivals == 1
    yard.tell("10:00", "delay", "X", time="15:00")
    assert yard.report().arrivals == 0
    yard.wait_until("17:00")
    assert (yard.report().arrivals, yard.report().late_arrival_minutes) == (1, 420)


def test_runs_are_not_lost_when_nothing_is_said_for_days(book):
    yard = book(two_terminals(), export("X", "08:00", "08:00", "20:00"))
    yard.wait_until("07:00")
    assert yard.report(wall=datetime.fromisoformat("2026-03-09T12:00Z")).arrivals == 1
    yard.wait_until("2026-03-09T12:00")
    assert "X" not in yard.state.trains
    assert yard.report().arrivals == 1


def test_capacity_is_what_there_was_at_the_time(book):
    yard = book(two_terminals(), export("X", "08:00", "08:00", "20:00"))
    yard.tell("06:00", "capacity", resource="lead", capacity=0, from_="12:00", until="14:00")
    yard.tell("18:00", "load", layout=two_terminals(resources={"lead": {"capacity": 3}}))
    yard.wait_until("2026-03-10T00:00")
    assert yard.report("2026-03-02", "2026-03-02").resources[0].available_minutes == 16 * 60 + 6 * 180
    assert yard.report("2026-03-05", "2026-03-05").resources[0].available_minutes == 24 * 180


def test_a_new_layout_does_not_rewrite_a_run_that_is_over(book):
    yard = book(two_terminals(), export("X", "08:00", "08:00", "20:00"))
    yard.wait_until("10:00")
    before, slower = yard.run("X"), two_terminals()
    slower["terminals"]["north"]["route"][1]["minutes"] = 90
    yard.tell("11:00", "load", layout=slower)
    assert yard.run("X") == before


def test_going_over_to_reported_progress_makes_no_report_of_an_assumption(book):
    yard = book(two_terminals(), export("X", "08:00", "08:00", "20:00"))
    yard.tell("08:30", "load", layout=two_terminals(progress="reported"))
    yard.tell("09:05", "finished", "X", move="push")
    assert (yard.report().times_reported, yard.report().times_assumed) == (1, 2)


def test_what_is_taken_back_leaves_the_figures(book):
    yard = book(two_terminals(), import_("I", "09:30", "08:00", "12:00", "south"))

    def counts():
        report = yard.report()
        return report.departures, report.late_minutes, report.cancelled

    yard.tell("07:00", "suppression", "I")
    assert counts() == (0, 0, 1)
    yard.tell("07:10", "reinstatement", "I")
    assert counts() == (0, 0, 0)
    extra = yard.tell("07:20", "extraordinary", **import_("N", "11:00", "08:00", "12:00", "south"))
    wrong = yard.tell("12:00", "departure", "I")
    assert counts() == (2, 150, 0)
    yard.tell("12:10", "withdrawal", event=wrong)
    yard.tell("12:20", "withdrawal", event=extra)
    assert counts() == (1, 0, 0)


def test_an_import_cancelled_after_its_haul_is_no_departure_but_has_used_the_lead(book):
    yard = book(two_terminals(), import_("I", "12:00", "08:00", "08:00", "south"))
    yard.ran("I", "pull", "08:00", "08:30")
    yard.tell("09:00", "suppression", "I")
    yard.tell("15:00", "departure", "I")
    yard.wait_until("18:00")
    report = yard.report()
    assert (report.departures, report.cancelled, report.resources[0].used_minutes) == (0, 1, 30)


@pytest.mark.parametrize(
    ("told", "nudges", "short_notice"), [("07:50", 0, 0), ("08:00", 1, 0), ("09:00", 1, 1), ("10:00", 0, 1)]
)
def test_the_report_counts_nudges_as_a_simulation_does(book, told, nudges, short_notice):
    yard, score = book(layout(), export("X", "10:00", "08:00", "20:00")), Score()
    yard.tell(told, "delay", "X", minutes=30)
    yard.wait_until("23:00")
    for plan in yard.plans:
        score.note(plan)
    report = yard.report()
    assert (report.nudges, report.by_terminal["north"].nudges, yard.run("X").nudges, score.nudges) == (nudges,) * 4
    assert (report.changes_at_short_notice, report.short_notice_minutes) == (short_notice, 60)
