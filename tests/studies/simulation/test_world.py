"""The simulated yard, on draws that can be checked by hand."""

from statistics import fmean, stdev

import pytest

from shunter.studies.simulation import runs
from shunter.studies.simulation.runs import loaded, to_the_minute
from shunter_models.studies.simulation.dispatching import Rule
from shunter_models.studies.simulation.draws import Truth, draw
from shunter_models.studies.simulation.score import Score
from shunter_models.studies.simulation.world import World
from shunter_models.yard.layout import Yard
from shunter_models.yard.learned import Learned
from shunter_models.yard.timetable import Row
from tests.support.desk import export, import_, layout


def state_of(yard, *rows):
    return loaded(Yard.model_validate(yard), [Row.model_validate(row) for row in rows], Learned())


def lived(state, margin, **lengths):
    truths = {id: Truth(train.time, {}, lengths) for id, train in state.trains.items()}
    world, score, told = World(state, truths), Score(), []
    rule = Rule(world, state, margin)
    for now in world.slots():
        rule.dispatch()
        said = f"{state.yard.grid.moment(now):%H:%M}"
        told += [" ".join([said, *report.values()]) for report in world.reports()]
    score.close(world)
    return score, told


@pytest.mark.parametrize(("margin", "late", "cost"), [(0, {"1": 20}, 400), (20, {}, 0), (30, {}, 10)])
def test_an_overrun_beyond_the_margin_makes_an_import_late(margin, late, cost):
    score, _ = lived(state_of(layout(), import_("1", "12:00", "06:00", "12:00")), margin, haul=8)
    assert (score.late, score.cost) == (late, cost)


def test_a_move_waits_for_its_resource_and_a_train_for_a_track():
    rows = (
        export("1", "08:00", "08:00", "12:00"),
        export("2", "08:00", "08:00", "10:00"),
        export("3", "08:00", "08:00", "13:00"),
    )
    score, told = lived(state_of(layout(tracks=["s1"]), *rows), 0, haul=6)
    assert [each for each in told if "started" in each] == [
        f"{when} started {id} haul" for when, id in (("08:00", 2), ("09:00", 1), ("10:00", 3))
    ]
    assert (score.waiting_minutes, score.minutes_without_track) == (180, 60)


def test_handling_waits_for_all_wagons_and_pauses_with_its_cranes():
    yard = layout()
    yard["resources"]["cranes"] = {"capacity": 1, "shifts": [{"from": "11:00", "until": "12:00", "capacity": 0}]}
    yard["terminals"]["north"]["handling_uses"] = ["cranes"]
    joined = import_("3", "13:00", "09:00", "13:00", after="1+2", handling_minutes=120)
    state = state_of(yard, export("1", "08:00", "08:00", "12:00"), export("2", "08:00", "08:00", "12:00"), joined)
    score, told = lived(state, 0, haul=6, handling=12)
    assert [each for each in told if "handling" in each] == ["10:00 started 3 handling", "13:00 finished 3 handling"]
    assert score.late == {"3": 60}


def test_a_train_that_can_never_move_is_unserved():
    score, _ = lived(state_of(layout(resources={"lead": {"capacity": 0}}), import_("1", "12:00", "06:00", "12:00")), 0)
    assert (score.unserved, score.cost, list(score.late)) == (1, 100_000, ["1"])


def test_draws_follow_the_stated_spread_and_their_seed():
    state = state_of(layout(spread={"moves": 0.3}), export("1", "08:00", "08:00", "12:00"))
    hauls = [10 * draw(state, 0, run)["1"].lengths["haul"] for run in range(600)]
    assert (fmean(hauls), stdev(hauls)) == pytest.approx((60, 18), abs=2)
    assert fmean(10 * draw(state, 0, run, 0.5)["1"].lengths["haul"] for run in range(600)) == pytest.approx(90, abs=3)
    assert draw(state, 1, 1) == draw(state, 1, 1) != draw(state, 2, 1)


def test_the_agent_is_told_to_the_minute_and_learns_what_really_happened(monkeypatch):
    rows = [export(str(hour), f"{hour}:03", f"{hour}:00", "23:00") for hour in range(10, 20, 2)]
    yard, rows = Yard.model_validate(layout()), [Row.model_validate(row) for row in rows]
    real = to_the_minute(yard, rows, Learned())
    truths = {id: Truth(train.time + 1, {}, {"haul": 63}) for id, train in real.trains.items()}
    states, accepted = [], runs._accepted
    monkeypatch.setattr(runs, "draw", lambda *_: truths)
    monkeypatch.setattr(runs, "_accepted", lambda outcome: states.append(outcome.state) or accepted(outcome))
    score = runs.by_agent(runs.Draws(real, 0, 0, 0), runs.first_plan(loaded(yard, rows, Learned()), True, 60), 60)
    learned = {name: each.values for name, each in states[-1].learned.series.items()}
    assert (learned["duration\tnorth\thaul"], learned["arrival\ttimetable"]) == ((105,) * 5, (1,) * 5)
    assert score.waiting_minutes == 5 * 6  # from four minutes past the hour to the next slot
