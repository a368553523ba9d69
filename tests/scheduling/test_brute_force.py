"""The engine against brute force on tiny random yards: shifts, closures, overload, midnight and clock changes."""

import os
import random

import pytest

from shunter.step import Planner
from shunter_models.checking.costs import terms
from shunter_models.scheduling import engine
from shunter_models.updates.apply import apply
from shunter_models.updates.clock import settle
from shunter_models.yard.itinerary import standing_plan, stays
from shunter_models.yard.position import locate
from shunter_models.yard.state import State
from tests.scheduling.brute_force import BruteForce
from tests.scheduling.brute_force_fleets import FleetBruteForce
from tests.scheduling.random_yards import FEATURES, FLEETS, RandomYard
from tests.support.desk import PATIENT, tune

SEEDS = int(os.environ.get("BRUTE_FORCE_SEEDS", 12))


def assert_least(before, event, after, plan, proven=True):
    asked = settle(apply(before, event)[0])
    pins = {
        id: {"start_pins": t.start_pins, "track_pins": t.track_pins, "unit_pins": t.unit_pins}
        for id, t in after.trains.items()
    }
    asked = asked.but(trains={id: train.but(**pins[id]) for id, train in asked.trains.items()})
    brute = FleetBruteForce(asked, after.unit_plan.breaks.values()) if asked.yard.fleets else BruteForce(asked)
    itineraries = {id: standing_plan(locate(after, train)) for id, train in after.trains.items()}
    cost = brute.cost(itineraries)
    thawed = sum(terms(locate(brute.state, train), itineraries[id]).freeze for id, train in brute.state.trains.items())
    assert (plan.status, plan.lower_bound) == ("optimal", plan.cost.total) or (plan.status, proven) == (
        "feasible",
        False,
    )
    gap = cost if plan.status != "optimal" and not plan.lower_bound else plan.cost.total - plan.lower_bound
    # Brute force has no notion of two trains taken to stand on one track, of which the later is given another.
    standing = [t for train in brute.state.trains.values() for t in _stands_on(brute, train)]
    if len(standing) == len(set(standing)):
        assert cost - gap <= brute.least(cost) <= cost
        if not any(alert.kind == "no_track" for alert in plan.alerts):
            assert plan.cost.total == cost - thawed


def _stands_on(brute, train):
    at, legs = locate(brute.state, train), train.routes(brute.yard)[train.route or 0]
    left = [
        leg.area
        for leg, (_, end) in zip(legs, stays(at, at.begun) if at.begun else (), strict=False)
        if end <= brute.state.now
    ]
    left = left if train.export or len(at.begun) == len(legs) else left[: len(at.begun) - 1]
    return [track for area, track in at.standing.items() if area not in left]


def play(desk, seed, features, proven=True):
    yard = RandomYard(random.Random(f"{seed} {features}"), features)
    day = desk(yard.layout, *yard.rows)
    load = {"id": "l", "type": "load", "layout": yard.layout, "timetable": yard.rows}
    assert_least(None, load, day.state, day.plan, proven)
    for k in range(10):
        before = day.state
        event = yard.event(f"r{k}", before)
        (receipt,) = day.step([event])
        if receipt.outcome == "accepted":
            assert_least(before, event, day.state, day.plan, proven)
            restarted = Planner(day.planner.pool, PATIENT).step(
                State.model_validate_json(before.model_dump_json()), [event]
            )
            assert restarted.plan.model_dump(exclude={"solve_ms"}) == day.plan.model_dump(exclude={"solve_ms"})


@pytest.mark.parametrize("seed", range(4 * SEEDS))
def test_every_plan_is_the_least_and_the_same_after_a_restart(desk, seed):
    play(desk, seed, ())


@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.parametrize("seed", range(SEEDS))
def test_so_it_is_with_each_feature(desk, feature, seed):
    play(desk, seed, (feature,))


@pytest.mark.parametrize("seed", range(6 * SEEDS))
def test_so_it_is_with_features_combined(desk, seed):
    play(desk, seed, tuple(feature for feature in FEATURES if random.Random(f"{seed} {feature}").random() < 0.55))


@pytest.mark.parametrize("seed", range(2 * SEEDS))
def test_the_search_alone_keeps_every_rule_and_its_bounds_hold_from_event_to_event(desk, monkeypatch, seed):
    tune(monkeypatch, entries_at_once=0, entries_per_second=0, first_trials=2000)
    play(desk, seed, tuple(f for f in FEATURES if random.Random(f"{seed} {f} searched").random() < 0.5), proven=False)


@pytest.mark.parametrize("seed", range(2 * SEEDS))
def test_a_proof_that_is_kept_as_prices_holds_from_event_to_event(desk, monkeypatch, seed):
    monkeypatch.setattr(engine, "is_worth_its_prices", lambda _, group: bool(group.relaxed))
    play(desk, seed, tuple(f for f in FEATURES if random.Random(f"{seed} {f} priced").random() < 0.4))


@pytest.mark.parametrize("feature", FLEETS)
@pytest.mark.parametrize("seed", range(SEEDS))
def test_so_it_is_with_a_fleet(desk, feature, seed):
    play(desk, seed, (feature,))


def with_a_fleet(seed):
    draw = random.Random(f"{seed} fleet")
    return *draw.sample(FLEETS, draw.randint(1, 3)), *(feature for feature in FEATURES if draw.random() < 0.3)


@pytest.mark.parametrize("seed", range(4 * SEEDS))
def test_so_it_is_with_a_fleet_and_other_features(desk, seed):
    play(desk, seed, with_a_fleet(seed))


@pytest.mark.parametrize("seed", range(2 * SEEDS))
def test_the_bounds_of_a_fleet_hold_when_prices_are_pieced_together_and_the_search_plans(desk, monkeypatch, seed):
    tune(monkeypatch, hours_at_once=3, margin_hours=1, jobs_to_prove=0, dive_nodes=1, fleet_trials=500)
    play(desk, seed, with_a_fleet(-seed), proven=False)


@pytest.mark.parametrize("seed", range(2 * SEEDS))
def test_so_it_is_when_moves_are_reported_to_end_on_other_tracks(desk, seed):
    play(desk, seed, ("facts", "real_track", *random.Random(seed).sample(FEATURES, 3)))
