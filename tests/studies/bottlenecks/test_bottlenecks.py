import json
from itertools import product
from random import Random

import pytest

from shunter.processes.requests import RequestPool
from shunter.replay import first_plan
from shunter.step import Planner, TimeLimits, load_event
from shunter.studies.bottlenecks import rank, show
from shunter.studies.bottlenecks.runs import Week
from shunter_models.studies.bottlenecks.record import Record
from shunter_models.yard.errors import BadInput
from shunter_models.yard.layout import Yard
from shunter_models.yard.timetable import Row
from tests.scheduling.test_fleets import port, to
from tests.studies.saturation.test_brute_force import tiny
from tests.studies.saturation.yards import NIGHT_OFF, at, route, row, split_and_joined, yard
from tests.support.desk import dated

# Two trains for one team at 08:00 on Monday. One waits an hour, which costs 60, and is an hour late, which costs 600.
PAIR = [row("a", 8, 9, 9), row("b", 8, 9, 9)]


@pytest.fixture(scope="module")
def study():
    with RequestPool() as cores:
        yield lambda yard, rows, events=None, shifts=(), seconds=3000: rank(
            Week(yard, rows, events), cores, seconds, shifts
        )


def event(hours, type, **fields):
    return {"id": f"{type}-{hours}", "at": at(hours).isoformat(), "type": type, **fields}


def needs(result, name="teams"):
    return [(f"{one.from_:%a %H}", one.capacity, one.used, one.needed) for one in result.shifts if one.resource == name]


def test_options_are_ranked_by_what_they_save(study):
    result = study(yard(areas={"station": {"tracks": ["s1", "s2"]}}, resources={"idle": {"capacity": 1}}), PAIR)
    answer = json.loads(result.model_dump_json())
    assert (answer["cost"], answer["lower_bound"], answer["status"]) == (660, 660, "optimal")
    assert [(one["add"], one["cost"], one["saving"]) for one in answer["options"]] == [
        ("teams", 0, 660),
        ("idle", 660, 0),
        ("station", 660, 0),
    ]
    assert (result.options[0].saving_at_least, result.options[0].saving_at_most) == (660, 660)


def test_one_more_track_saves_the_slot_in_which_two_trains_share_one(study):
    best = study(yard(areas={"station": {"tracks": ["s1"]}}, resources={"teams": {"capacity": 2}}), PAIR).options[0]
    assert (best.add, best.kind, best.saving) == ("station", "area", 10 * 1000)


def test_use_is_by_hour_and_weekday(study):
    teams, station = study(yard(resources={"teams": {"capacity": 2}}), [row("a", 32.5, 33, 34)]).use
    assert teams.in_use["tue"][7:11] == [0, 0.5, 0.5, 0]
    assert teams.share["tue"][7:11] == [0, 0.25, 0.25, 0]
    assert teams.in_use["mon"] == [None] * 24
    assert (teams.utilisation, teams.peak, teams.full_minutes) == (round(1 / 48, 4), 1, 0)
    assert (station.utilisation, station.peak, station.in_use["tue"][8]) == (None, 1, round(1 / 6, 3))


def test_a_shift_needs_as_many_teams_as_would_keep_no_train_waiting(study):
    result = study(yard(), [*PAIR, row("c", 15, 16, 16)])
    assert needs(result) == [("Sun 22", 1, 0, 0), ("Mon 06", 1, 1, 2), ("Mon 14", 1, 1, 1), ("Mon 22", 1, 0, 0)]
    assert [(one.short, one.saving) for one in result.shifts] == [
        (False, None),
        (True, 660),
        (False, None),
        (False, None),
    ]
    assert needs(study(yard(), PAIR, shifts=["00:00", "12:00"])) == [("Mon 00", 1, 1, 2), ("Mon 12", 1, 0, 0)]


def test_a_plan_in_force_charges_no_option_for_disruption(study):
    queue = [row(name, 8, 8, 18, starts={"shunt": at(8 + k)}) for k, name in enumerate("abc")]
    result = study(yard(), queue)
    assert (result.cost, result.options[0].saving, result.terms.disruption) == (180, 120, 0)
    assert show.summary(result)[0] == (
        "One more unit of teams saves most: 120 of the plan's cost of 180. Every plan behind that is proven the best."
    )


def test_two_things_that_are_short_together_save_only_as_a_pair(study):
    """Both trains would use a second team if they could, but the lead keeps them apart. So no shift is short."""
    layout = yard(resources={"lead": {"capacity": 1}}, route=route(("station", "shunt", 60, "teams", "lead")))
    result = study(layout, [row(name, 8, 9, 18) for name in "ab"])
    assert [one.saving for one in (*result.options, *result.window_options)] == [0] * 5
    assert (result.pairs[0].saving, result.pairs[0].saving_apart) == (60, 0)
    assert not any(one.short for one in result.shifts)
    assert show.summary(result)[0].startswith("One more unit of teams with one more unit of lead saves most: 60 of")


def test_a_shift_is_short_by_what_one_more_in_it_alone_saves(study):
    """Three trains queue in the morning and two in the afternoon."""
    result = study(yard(), [row(f"t{k}", hour, 8, 22) for k, hour in enumerate([8, 8, 8, 15, 15])])
    assert [(f"{one.from_:%H}", one.saving) for one in result.shifts if one.short] == [("06", 120), ("14", 60)]
    assert "2 shifts are short. One more unit of teams from Mon 02 Mar 06:00 to 14:00 saves 120." in show.summary(
        result
    )


def test_windows_are_tried_and_the_trains_that_wait_for_them_are_named(study):
    result = study(yard(), [row("a", 8, 16, 17), row("b", 9, 18, 19)])
    windows = {(one.terminal, one.sooner_minutes, one.later_minutes): one.saving for one in result.window_options}
    assert windows == {("north", 60, 0): 120, ("north", 0, 60): 0, (None, 60, 60): 120}
    assert (result.cost, result.windows.saving) == (900, 900)
    assert [(one.train, one.cost, one.sooner_minutes) for one in result.train_windows] == [
        ("b", 480, 480),
        ("a", 420, 420),
    ]
    assert [tuple(one.model_dump().values()) for one in result.waiting] == [("station", 2, 900, 480, 900)]
    assert show.summary(result)[1] == "The terminals' windows cause 900 of the cost, most of all for trains b and a."


def test_a_window_that_an_event_brings_is_widened_too(study):
    moved = event(7, "window", train="a", open=at(12).isoformat(), close=at(13).isoformat())
    result = study(yard(costs={"disruption": 0}), [row("a", 8, 9, 10)], [moved])
    assert (result.cost, result.window_options[0].saving, result.windows.saving) == (180, 60, 180)


def test_with_no_time_the_answer_is_not_called_sure(study):
    result = study(yard(), [row(f"t{k}", 8, 9, 9) for k in range(6)], seconds=1e-6)
    assert (result.status, any(one.short for one in result.shifts)) == ("feasible", False)
    assert "Time ran out before all were proven, so the ranking may be wrong" in show.summary(result)[0]


def test_a_closed_shift_shows_its_need_and_what_opening_it_saves(study):
    """The train waits from 03:00 to 05:00, and is as late."""
    result = study(yard(resources={"teams": {"capacity": 1, "shifts": NIGHT_OFF}}), [row("a", 3, 4, 4)])
    assert needs(result)[:2] == [("Sun 23", 0, 0, 1), ("Mon 05", 1, 1, 0)]
    assert [(one.shift, one.saving) for one in (*result.options, *result.shift_options)] == [
        (None, 1320),
        ("23:00-05:00", 1320),
    ]


def test_a_replay_costs_each_train_once_and_every_disruption(study):
    """b comes an hour early, with a: both ends of its move shift by 60 minutes, or it waits that long."""
    rows = [row("a", 8, 9, 9), row("b", 9, 9, 10), row("gone", 12, 13, 13), row("late", 80, 81, 81)]
    events = [
        event(7, "delay", train="b", minutes=-60),
        event(7.5, "suppression", train="gone"),
        event(7.6, "delay", train="nobody", minutes=5),
        event(79, "delay", train="late", minutes=10),  # by now a and b are forgotten
    ]
    result = study(yard(), rows, events)
    assert result.terms.model_dump(exclude_defaults=True) == {
        "total": 180,
        "waiting": 60,
        "window": 100,
        "disruption": 20,
    }
    assert (result.lower_bound, result.revisions, result.refused_events) == (160, 4, 1)
    assert (result.options[0].cost, result.options[0].lower_bound) == (180, 100)
    assert result.use[0].in_use["mon"][8:13] == [1, 1, 0, 0, 0]
    assert needs(result)[1] == ("Mon 06", 1, 1, 2)


def test_an_outage_counts_from_when_it_is_known(study):
    outage = {"resource": "teams", "capacity": 0, "from": at(8).isoformat(), "until": at(10).isoformat()}
    result = study(yard(), [row("a", 8, 9, 9)], [event(8.5, "capacity", **outage)])
    assert result.terms.overuse == result.cost == 30 * 100_000
    assert result.lower_bound <= 1320
    assert "by luck" in " ".join(show.summary(result))


def test_a_load_among_the_events_keeps_what_each_option_adds(study):
    result = study(yard(), [row("c", 1, 2, 2)], [load_event(yard(), PAIR)])
    assert (result.cost, result.options[0].cost) == (660, 0)
    with pytest.raises(BadInput, match="loads another layout"):
        study(yard(), PAIR, [load_event(yard(slot_minutes=5), PAIR)])


def test_an_empty_timetable_has_no_bottleneck(study):
    result = study(yard(), [])
    assert (result.cost, result.options[0].saving, result.shifts) == (0, 0, ())
    assert "Nothing limits this timetable" in next(show.blocks(result)).source


def least_cost(trains, capacity):
    """By trying every start of each train's one move, in hours."""
    costs = []
    for waits in product(range(5), repeat=len(trains)):
        starts = [arrives + wait for (arrives, _), wait in zip(trains, waits, strict=True)]
        if all(starts.count(start) <= capacity for start in starts):
            late = sum(max(0, start + 1 - closes) for start, (_, closes) in zip(starts, trains, strict=True))
            costs.append(60 * sum(waits) + 600 * late)
    return min(costs)


@pytest.mark.parametrize("seed", range(10))
def test_costs_are_those_of_brute_force(study, seed):
    dice = Random(seed)
    trains = [(arrives := dice.randint(8, 9), arrives + dice.randint(1, 2)) for _ in range(4)]
    result = study(
        yard(slot_minutes=60), [row(f"t{k}", arrives, arrives, closes) for k, (arrives, closes) in enumerate(trains)]
    )
    assert (result.cost, result.options[0].cost) == (least_cost(trains, 1), least_cost(trains, 2))


def as_timetabled(seed):
    layout, timetable, candidates, *_ = tiny(seed)
    return layout, [*timetable, *(one.row() for one in candidates)]


@pytest.mark.parametrize("seed", range(25))
def test_a_plan_costed_from_its_steps_costs_what_the_engine_says(pool, seed):
    layout, rows = as_timetabled(seed)
    outcome = first_plan(Planner(pool, TimeLimits(first=300)), layout, rows)
    assert Record(layout, [(outcome.state, outcome.plan)]).cost == outcome.plan.cost


@pytest.mark.parametrize("seed", range(5))
def test_one_more_of_anything_never_raises_the_bound_above_todays_cost(study, seed):
    result = study(*as_timetabled(seed))
    assert all(one.lower_bound == one.cost <= result.cost for one in result.options)


def test_split_and_joined_trains_and_named_units_are_replayed(study):
    """14 waits for 13's wagons, and while red is away, 12 is moved 30 minutes forward: a third team saves that."""
    layout = yard(resources={"teams": {"units": ["red", "blue"]}}, tracks=1)
    events = [
        event(1, "out_of_service", unit="red"),
        event(2, "reopening", unit="red"),
        event(8, "delay", train="13", minutes=30),
    ]
    result = study(layout, split_and_joined(), events)
    assert (result.refused_events, result.terms.overuse, result.terms.late_departure) == (0, 0, 30 * 20)
    assert 30 * 20 <= result.lower_bound <= result.cost
    assert [one.saving for one in result.options] == [90, 0]
    assert next(one for one in result.use if one.kind == "terminal").peak == 1


def test_one_more_of_named_units_saves_as_one_more_of_any(study):
    result = study(yard(resources={"teams": {"units": ["red"]}}), PAIR)
    assert (result.options[0].saving, [one.saving for one in result.shifts if one.short]) == (660, [660])


def fleet_study(study, units, crews, events=None):
    """Two trains at 08:00. With one locomotive at work, one waits 50 minutes, of which it runs light for 20."""
    layout = port(units, {"units": crews})
    layout["terminals"]["quay"]["route"][1]["uses"] = ["locomotives"]  # a crew rides whether or not a move lists it
    layout = Yard.model_validate(layout)
    return study(layout, [Row.model_validate(to("quay", name, "08:00")) for name in "ab"], events)


@pytest.mark.parametrize(
    ("units", "crews", "savings"),
    [(["d1"], ["red"], (0, 0, 70)), (["d1"], ["red", "blue"], (70, 0, 70)), (["d1", "d2"], ["red"], (0, 70, 70))],
)
def test_one_more_locomotive_saves_only_with_a_crew_and_one_more_crew_only_with_a_locomotive(
    study, units, crews, savings
):
    result = fleet_study(study, units, crews)
    by_name, (both,) = {one.add: one.saving for one in result.options}, [one for one in result.pairs if one.crewed]
    assert (result.cost, result.terms.light_running, result.status) == (70, 20, "optimal")
    assert (by_name["locomotives"], by_name["crews"], both.saving) == savings
    said = "One more unit of locomotives saves {}, one more of crews saves {}, and the two together save {}."
    assert said.format(*savings) in show.summary(result)
    assert ("Mon 06", len(units), 1, 2) in needs(result, "locomotives")
    assert [use.in_use["mon"][8] for use in result.use[:2]] == [1, 1]  # a light run is use too
    short = [(one.resource, one.saving) for one in result.shifts if one.short]
    assert short == [(name, 70) for name, saving in by_name.items() if saving]


def test_a_replay_counts_the_light_runs_that_were_made_and_its_bound_holds(study):
    events = [
        dated({"id": "away", "at": "06:00", "type": "light_run", "unit": "d1", "destination": "park"}),
        {"id": "later", "at": "2026-03-06T08:00", "type": "out_of_service", "unit": "d1"},
    ]
    result = fleet_study(study, ["d1"], ["red"], events)
    assert (result.terms.light_running, result.cost, result.lower_bound) == (40, 90, 30)
    assert ("Mon 06", 1, 1, 2) in needs(result, "locomotives")


def test_a_replay_counts_a_move_that_no_locomotive_can_make(study):
    events = [
        *(dated({"id": name, "at": "08:00", "type": "arrival", "train": name}) for name in "ab"),
        dated({"id": "failed", "at": "08:10", "type": "out_of_service", "unit": "d1"}),
    ]
    result = fleet_study(study, ["d1"], ["red"], events)
    assert result.lower_bound <= result.cost
    assert result.terms.overuse == 30 * 100_000
