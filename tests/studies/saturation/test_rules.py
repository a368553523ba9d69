"""Each rule, with numbers that can be checked by hand."""

import pytest

from shunter.studies.saturation import saturate, show
from shunter_models.checking.checker import BrokenPlan
from shunter_models.milp.program import SolverFailed
from shunter_models.studies.saturation.answer import itineraries
from shunter_models.studies.saturation.check import checked
from shunter_models.studies.saturation.problem import Problem
from shunter_models.studies.saturation.search import Saturating
from shunter_models.studies.saturation.timetable import as_timetable
from shunter_models.yard.errors import BadInput
from shunter_models.yard.layout import Yard
from tests.studies.saturation.yards import (
    DAY,
    NIGHT_OFF,
    at,
    candidate,
    many,
    route,
    row,
    split_and_joined,
    turnaround,
    yard,
)


def local(moment):
    return moment.replace(tzinfo=None)


@pytest.mark.parametrize(
    ("shifts", "utilisation", "added"), [([], None, 24), (NIGHT_OFF, None, 18), (NIGHT_OFF, 0.85, 15)]
)
def test_one_team_does_one_move_in_each_hour_that_it_may_work(study, shifts, utilisation, added):
    result = study(yard(resources={"teams": {"capacity": 1, "shifts": shifts}}), [], many(30, 0, 24), DAY, utilisation)
    assert (result.added, result.upper_bound, result.status, result.bottleneck) == (added, added, "optimal", "teams")
    assert len(result.left_out) == result.use[0].frees == 30 - added
    assert result.use[0].used_minutes == 60 * added


@pytest.mark.parametrize(("utilisation", "added"), [(0.749, 17), (0.75, 18), (0.751, 18), (1, 24)])
def test_utilisation_may_reach_its_limit(study, utilisation, added):
    assert study(yard(), [], many(30, 0, 24), DAY, utilisation).added == added


@pytest.mark.parametrize(("utilisation", "added"), [(None, 15), (1, 15), (0.5, 13)])
def test_without_a_period_utilisation_is_of_the_time_that_the_plan_takes(study, utilisation, added):
    """The candidates come from 08:00 to 12:00 and may wait a day, so the plan can last 29 hours at the most."""
    result = study(yard(slot_minutes=60), [row("z", 8, 8, 12)], many(15, 8, 12), utilisation=utilisation)
    (teams,), last = result.use, max(train.steps[-1].end for train in result.trains)
    assert (result.added, result.status, local(result.from_), result.until) == (added, "optimal", at(8), last)
    assert (teams.used_minutes, teams.available_minutes) == (
        60 * (added + 1),
        (last - result.from_).total_seconds() / 60,
    )
    assert teams.utilisation <= utilisation if utilisation else teams.utilisation == 1


def test_a_plan_is_spread_out_to_keep_its_utilisation_with_no_solver(pool):
    found = Saturating(Problem(yard(), [row("z", 8, 8, 12)], many(15, 8, 12), None, 0.85), pool.until(300))
    found.draft.fill(lambda: False)
    assert (found.draft.added, found.draft.fits) == (15, True)


def test_clearance_counts_against_capacity(study):
    assert (
        study(yard(resources={"teams": {"capacity": 1, "clearance_minutes": 20}}), [], many(30, 0, 24), DAY).added == 18
    )


def test_timetabled_trains_keep_their_times_but_may_move_within_their_windows(study):
    result = study(yard(), [row("kept", 8, 9, 10)], [candidate("new", 8, 8, (9, 9))])
    (kept,) = result.timetabled
    assert (result.added, local(kept.time), local(kept.steps[1].start)) == (1, at(8), at(9))
    assert (result.bottleneck, result.reason) == (None, "Every candidate fits.")


def test_a_timetabled_train_is_not_given_up_for_two_candidates(study):
    short = [
        candidate(name, time, time, (time + 0.5,) * 2, durations={"shunt": 30}) for name, time in [("a", 8), ("b", 8.5)]
    ]
    assert study(yard(), [], short).added == 2
    assert study(yard(), [row("kept", 8, 9, 9)], short).added == 0


def test_a_move_over_midnight_meets_the_next_days_first_train(study):
    trains = [row("early", 0, 1, 1)], [candidate("late", 23.5, 23.5, (24.5, 24.5))]
    assert (study(yard(), *trains).added, study(yard(), *trains, DAY).added) == (1, 0)


def test_a_stay_longer_than_the_period_needs_a_track_for_each_of_its_repeats(study):
    stay = turnaround("a", (0, 0), (30, 30), handling_minutes=27 * 60)
    assert [study(yard(tracks=tracks), [], stay, DAY).added for tracks in (1, 2)] == [0, 2]


def test_a_repeating_plan_counts_on_the_least_that_any_day_has(study):
    sundays = yard(resources={"teams": {"capacity": 1, "shifts": [NIGHT_OFF[0] | {"days": ["sun"]}]}})
    result = study(sundays, [], many(30, 0, 24), DAY)
    assert result.added == 18
    assert "shifts of teams do not repeat every 24 h" in result.notes[0]


def test_a_clock_change_later_in_the_week_costs_a_repeating_plan_nothing(study):
    week_of_the_change = many(30, 21 * 24, 22 * 24)
    result = study(yard(resources={"teams": {"capacity": 1, "shifts": NIGHT_OFF}}), [], week_of_the_change, DAY)
    assert (result.added, result.notes) == (18, ())


@pytest.mark.parametrize(("minutes", "added"), [(0, 1), (110, 2), (120, 3)])
def test_no_train_waits_longer_than_its_area_allows(study, minutes, added):
    assert study(yard(areas={"station": {"max_wait_minutes": minutes}}), [], many(5, 8, 8)).added == added


def test_a_train_with_no_window_may_wait_a_day(study):
    assert study(yard(), [], many(30, 8, 8)).added == 25


def test_an_added_train_does_not_wait_for_nothing(study):
    (train,) = study(yard(), [], [candidate("a", 0, 20, (12, 12))]).trains
    assert local(train.time) == at(11)


def test_a_range_with_no_slot_in_it_is_rounded_as_a_timetabled_time_is(study):
    (train,) = study(yard(), [], [candidate("a", 8.25, 8.25)]).trains
    assert (local(train.time), local(train.steps[1].start)) == (at(8.25), at(8 + 1 / 3))


def test_the_other_route_is_taken_only_when_the_first_is_full(study):
    routes = [route(("station", "shunt", 60, "teams")), route(("station", "round", 60, "spare"))]
    forked = yard(resources={"spare": {"capacity": 1}}, routes=routes)
    assert sorted(train.route for train in study(forked, [], many(3, 8, 8, (9, 9))).trains) == [1, 2]
    assert [train.route for train in study(forked, [], many(1, 8, 8, (9, 9))).trains] == [1]


@pytest.mark.parametrize(("tracks", "added"), [(["s1"], 0), (["s1", "s2"], 1)])
def test_two_trains_do_not_swap_through_each_other(study, tracks, added):
    """At 08:00 the export leaves the station for the lead, as the import leaves the lead for the station."""
    swap = [row("down", 8, 9, 9)], [candidate("up", 8, 8, (7, 7), direction="import")]
    assert study(yard(areas={"station": {"tracks": tracks}}), *swap).added == added


def test_long_trains_need_long_tracks(study):
    tracks = [{"name": "short", "length_m": 500}, {"name": "long", "length_m": 750}]
    lengths = {"a": 400, "b": 700, "c": 700, "d": 800}
    trains = [candidate(name, 8, 8, length_m=length) for name, length in lengths.items()]
    result = study(yard(areas={"station": {"tracks": tracks}}), [], trains)
    assert {train.length_m: train.steps[0].track for train in result.trains} == {400: "short", 700: "long"}
    assert (result.bottleneck, result.left_out[-1].reason) == ("station", "cannot run: no track in station takes 800 m")


@pytest.mark.parametrize(("departs", "added"), [(31 - 1 / 6, 0), (31, 2)])
def test_handling_pauses_for_the_night(study, departs, added):
    """In the terminal at 21:00; two hours' work before the night, and one after; an hour back to the station."""
    cranes = yard(resources={"crane": {"capacity": 1, "shifts": NIGHT_OFF}}, handling_uses=["crane"])
    result = study(cranes, [], turnaround("a", (20, 20), (departs, departs), handling_minutes=180))
    assert (result.added, result.turnarounds) == (added, added // 2)


def test_wagons_hold_a_terminal_track_until_they_leave(study):
    """Each needs five hours and the slot in which it leaves, so four fit a day."""
    trains = [one for k in range(6) for one in turnaround(f"t{k}", (0, 24), (0, 48), handling_minutes=300)]
    result = study(yard(resources={"teams": {"capacity": 2}}, tracks=1), [], trains, DAY)
    assert (result.added, result.upper_bound, result.bottleneck) == (8, 8, "north")


@pytest.mark.parametrize(("departs", "added"), [(11, 0), (12, 1)])
def test_a_candidate_may_be_formed_of_a_timetabled_exports_wagons(study, departs, added):
    formed = candidate("out", departs, departs, direction="import", after="in", handling_minutes=120)
    result = study(yard(), [row("in", 8, 9, 20)], [formed])
    assert (result.added, len(result.timetabled)) == (added, 1)


def test_the_bottleneck_is_what_stops_the_next_train_not_what_is_busiest(study):
    two = yard(resources={"teams": {"capacity": 2}}, areas={"station": {"tracks": ["s1"]}})
    timetable = [row(f"t{hour}", hour, hour + 1, hour + 1) for hour in range(12)]
    result = study(two, timetable, [candidate("new", 3, 3)])
    teams, station = result.use
    assert teams.utilisation > station.utilisation
    assert (result.bottleneck, result.left_out[0].reason) == (
        "station",
        "no track in area station is free at Mon 02 Mar 03:00",
    )


def test_with_no_time_the_answer_is_still_sound_and_is_not_called_optimal(pool):
    result = saturate(Problem(yard(), [row("kept", 8, 9, 10)], many(30, 0, 24), DAY), pool, seconds=0)
    assert (result.status, len(result.timetabled)) == ("feasible", 1)
    assert result.added <= 23 <= result.upper_bound


@pytest.mark.parametrize(
    ("offered", "seconds", "answer"),
    [
        (many(2, 10, 20), 300, "Every candidate can be added, 2 in all, by a plan that was checked."),
        (many(2, 8, 8, (9, 9)), 300, "No candidate can be added, of 2 offered: that is proven."),
        (many(2, 10, 10, (11, 11)), 300, "1 of the 2 candidates can be added, and it is proven that no more fit."),
        (many(2, 10, 20), 0, "It is not known whether any of the 2 candidates can be added: time ran out."),
        ([], 300, "The timetable fits, and there is no candidate to add."),
    ],
)
def test_the_summary_opens_with_the_answer_and_how_sure_it_is(pool, offered, seconds, answer):
    assert show.summary(saturate(Problem(yard(), [row("kept", 8, 9, 9)], offered), pool, seconds))[0] == answer


def test_a_failing_solver_costs_only_the_proof():
    class Broken:
        asked = 0

        def solve(self, program, share=1.0):
            raise SolverFailed

        def prepare(self):
            pass

        def search(self, search):
            return self

        def cancel(self):
            pass

        def result(self):
            raise SolverFailed

        def seconds_left(self):
            self.asked += 1
            return max(0, 1000 - self.asked)

    found = Saturating(Problem(yard(), [], many(30, 0, 24), DAY), Broken())
    found.run()
    assert (found.draft.added, found.bound) == (24, 30)


def _crane_yard(capacity=2, teams=2, shifts=(), station=None, tracks=2, minutes=60):
    resources = {"teams": {"capacity": teams}, "crane": {"capacity": capacity, "shifts": shifts}}
    way, areas = route(("station", "shunt", minutes, "teams")), {"station": station or {"tracks": ["s1", "s2"]}}
    return yard(resources=resources, areas=areas, handling_uses=["crane"], tracks=tracks, route=way)


def _two_turnarounds(arrives=(8, 8), window=(10, 10), handling_minutes=120):
    formed = {"direction": "import", "handling_minutes": handling_minutes}
    pairs = [(candidate(n, *arrives, window), candidate(n + "-out", 13, 13, after=n, **formed)) for n in "ab"]
    return [one for pair in pairs for one in pair]


@pytest.mark.parametrize(
    ("stricter", "breach"),
    [
        ({"yard": _crane_yard(teams=1)}, "overuses teams"),
        ({"yard": _crane_yard(capacity=1)}, "overuses crane"),
        ({"yard": _crane_yard(tracks=1)}, "overuses north"),
        ({"yard": _crane_yard(minutes=50)}, "shunt has the wrong length"),
        ({"yard": _crane_yard(station={"tracks": ["s1"]})}, "s2 is closed, too short, not in station"),
        ({"yard": _crane_yard(station={"max_wait_minutes": 50})}, "pays for overuse"),
        (
            {"yard": _crane_yard(shifts=[{"from": "11:00", "until": "11:10", "capacity": 0}])},
            "handling has the wrong length",
        ),
        ({"candidates": _two_turnarounds(arrives=(7, 7))}, "does not keep its time"),
        ({"candidates": _two_turnarounds(window=(11, 12))}, "too long before its window"),
        ({"candidates": _two_turnarounds(handling_minutes=130)}, "handling has the wrong length"),
        ({"candidates": _two_turnarounds(window=(9, 9.5))}, "pays for window"),
        ({"timetable": [row("kept", 1, 2, 2)]}, "missing"),
        ({"period_minutes": 180}, "overuses"),
        ({"max_utilisation": 0.3}, "too much of the time"),
    ],
)
def test_the_check_finds_each_rule_broken(pool, stricter, breach):
    question = {"yard": _crane_yard(), "timetable": [], "candidates": _two_turnarounds()}
    found = Saturating(Problem(**question), pool.until(300))
    found.run()
    plan = itineraries(found.draft)
    assert len(checked(Problem(**question), *plan)) == 4
    with pytest.raises(BrokenPlan, match=breach):
        checked(Problem(**question | stricter), *plan)


@pytest.mark.parametrize("utilisation", [None, 0.5])
def test_a_yard_with_no_limits_takes_every_candidate(study, utilisation):
    free = yard(route=route(("station", "shunt", 60))).model_dump() | {"resources": {}}
    case = Yard.model_validate(free), [], many(3, 8, 8), None, utilisation
    result = study(*case)
    assert (result.added, result.use) == (3, ())
    assert list(show.blocks(Problem(*case), result))


def test_with_no_candidates_the_timetable_alone_is_planned(study):
    result = study(yard(), [row("kept", 8, 9, 10)], [])
    assert (result.added, result.upper_bound, result.status, len(result.timetabled)) == (0, 0, "optimal", 1)


@pytest.mark.parametrize("period", [None, 600])
def test_split_and_joined_trains_wait_for_their_wagons_and_hold_one_track(study, period):
    """The terminal's one track is held from 11's coming until 14 leaves it, so only the later turnaround fits."""
    layout = yard(resources={"teams": {"capacity": 2}}, tracks=1)
    offered = [*turnaround("a", (8, 8), (11, 11)), *turnaround("b", (13, 13), (15.5, 15.5))]
    result = study(layout, split_and_joined(), offered, period)
    joined = next(train for train in result.timetabled if train.id == "14")
    assert (joined.exports, joined.track_of, local(joined.handling.start)) == (("11", "13"), "11", at(10))
    assert ([train.id for train in result.trains], result.status) == (["b", "b-out"], "optimal")
    assert [one.after for one in as_timetable(Problem(layout, split_and_joined(), offered), result)].count("11+13") == 1
    assert "<svg" in "".join(
        block.source for block in show.blocks(Problem(layout, split_and_joined(), offered), result)
    )


def test_a_joined_train_whose_last_wagons_come_too_late_clashes(study):
    with pytest.raises(BadInput, match="14"):
        study(yard(resources={"teams": {"capacity": 2}}), split_and_joined(departs=13.4), [])


def test_a_joined_candidate_is_added_only_with_every_export_that_it_needs(study):
    offered = [candidate("x", 8, 8, (9, 9)), candidate("out", 20, 20, direction="import", after="a+x")]
    assert study(yard(), [row("a", 1, 2, 2)], offered).added == 2
    blocked = study(yard(), [row("a", 1, 2, 2), row("b", 8, 9, 9)], offered)
    assert (blocked.added, blocked.status) == (0, "optimal")
    assert blocked.left_out[0].reason == "no unit of teams is free at Mon 02 Mar 08:00"
    assert blocked.left_out[1].reason == "the wagons of x are not there in time for out"


def test_named_units_are_counted_like_any_others(study):
    assert study(yard(resources={"teams": {"units": ["red", "blue"]}}), [], many(3, 8, 8, (9, 9))).added == 2
