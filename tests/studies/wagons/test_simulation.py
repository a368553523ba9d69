from itertools import pairwise

import pytest

from shunter_models.studies.estimate import estimate
from shunter_models.studies.wagons.simulation.flow import Simulation
from shunter_models.studies.wagons.simulation.results import Comparison, figures
from shunter_models.studies.wagons.simulation.scenario import Route, Scenario, Terminal, WagonType
from shunter_models.studies.wagons.terms import Policy, Wagon
from shunter_models.yard.errors import BadInput

# Short leases, little time and few spare wagons, so that everything happens within a month.
STRAINED = Scenario(
    types={
        "a": WagonType(wagons=30, km_min=6000, km_max=12_000),
        "b": WagonType(wagons=15, km_min=6000, km_max=12_000),
    },
    routes={
        "near": Route(km=400, away_hours=20, turn_hours=4, trains=2, consist={"a": 6, "b": 3}, change_chance=0.4),
        "far": Route(km=1500, away_hours=20, turn_hours=4, trains=2, consist={"a": 5, "b": 3}, change_chance=0.4),
    },
    terminal=Terminal(loading_tracks=1),
)


def shuttle(kms, turn_hours=9, trains=1, days=4, **terminal):
    """Trains of two wagons on a trip of 1,000 km a day, with nothing left to chance but their first arrival."""
    route = Route(
        km=1000,
        away_hours=24 - turn_hours,
        turn_hours=turn_hours,
        trains=trains,
        consist={"a": 2},
        change_chance=0,
        delay_minutes=0,
    )
    types = {"a": WagonType(day_cost=10)}
    scenario = Scenario(types=types, routes={"r": route}, terminal=Terminal(fetch_deviation=0, **terminal))
    fleet = [Wagon(id=number, type="a", km=km) for number, km in enumerate(kms)]
    simulation = Simulation(scenario, fleet, Policy.MIN, days, seed=1)
    # Whatever was dealt, the first wagons make up the trains.
    simulation.trains = {name: tuple(fleet[2 * n : 2 * n + 2]) for n, name in enumerate(simulation.trains)}
    simulation.pool = {w.id: w.model_copy(update={"minutes": 40}) for w in fleet[2 * trains :]}
    return simulation


@pytest.mark.parametrize("policy", Policy)
def test_no_wagon_is_ever_lost_in_two_places_or_past_its_limit(policy):
    fleet = STRAINED.generated_fleet()
    simulation = Simulation(STRAINED, fleet, policy, days=40, seed=1)

    def everywhere():
        on_trains = [wagon for train in simulation.trains.values() for wagon in train]
        return [*on_trains, *simulation.pool.values(), *simulation.workshop.values()]

    step = simulation.clock.step

    def checked_step():
        step()
        assert sorted(wagon.id for wagon in everywhere()) == sorted(wagon.id for wagon in fleet)
        assert all(wagon.km <= wagon.km_max for wagon in everywhere())

    simulation.clock.step = checked_step
    record = simulation.run()

    gained = sum(wagon.km for wagon in everywhere()) - sum(wagon.km for wagon in fleet)
    assert gained + sum(record.maintained_km) == pytest.approx(record.wagon_km)
    assert all(6000 - 1500 <= km <= 12_000 for km in record.maintained_km)
    assert all(one.start + one.minutes <= following.start + 1e-6 for one, following in pairwise(record.jobs))
    assert 0 < max(record.delays) <= 180 + 1e-6
    assert figures(record, STRAINED)["trains"] == sum(len(roster.services) for roster in simulation.rosters)
    assert min(record.cancelled_late, record.cancelled_short, len(record.maintained_km)) > 0


def test_one_swap_is_counted_as_by_hand():
    simulation = shuttle([172_000, 0, 0])
    arrives, trips = simulation.rosters[0].services[0].arrives, len(simulation.rosters[0].services)
    record = simulation.run()
    (job,) = record.jobs
    assert (job.start - arrives, job.minutes) == pytest.approx((35 + 7.5, 15 + 40))
    found = figures(record, simulation.scenario)
    assert found["fuel_tonnes"] == pytest.approx(55 / 60 * 0.0909)
    assert found["co2_tonnes"] == pytest.approx(55 / 60 * 0.0909 * 3.19)
    assert (found["trains"], found["km_at_maintenance"], found["wagons_needed"]) == (trips, 172_000, 2)
    assert found["total_cost"] == 350 + 10_500 + 2 * 4 * 10


@pytest.mark.parametrize(("turn_hours", "delay", "delayed"), [(3, 0, 0), (2, 20, 0), (1, 80, 1)])
def test_a_train_leaves_after_two_inspections_its_handling_and_its_swap(turn_hours, delay, delayed):
    # 2 * 35 + 2 * 7.5 + 55 = 140 minutes
    simulation = shuttle([172_000, 0, 0], turn_hours, days=1)
    record = simulation.run()
    assert record.delays == pytest.approx([delay])
    assert figures(record, simulation.scenario)["delayed"] == delayed


def test_a_wagon_is_back_in_the_pool_as_new_after_three_days():
    simulation = shuttle([172_000, 0, 0], days=1)
    record = simulation.run()
    assert simulation.clock.now == pytest.approx(record.jobs[0].start + 55 + 3 * 24 * 60)
    assert (simulation.pool["0"].km, simulation.workshop) == (0, {})


def test_a_train_that_the_pool_cannot_serve_stays_until_a_wagon_is_back():
    simulation = shuttle([172_000, 0, 172_000, 0, 0], trains=2, days=8)
    record = simulation.run()
    # The second train comes half a day after the first, and tries again as each of its services is due to leave.
    assert (record.cancelled_short, len(record.jobs)) == (4, 2)


def test_a_train_that_cannot_be_shunted_in_time_is_cancelled_and_runs_its_next_service():
    simulation = shuttle([172_000, 172_000, 0, 0], turn_hours=1, inspection_minutes=60, days=2)
    record = simulation.run()
    assert (record.cancelled_late, len(record.delays), len(record.maintained_km)) == (1, 1, 2)


def test_all_policies_meet_the_same_draws_and_another_seed_does_not():
    fleet = STRAINED.generated_fleet()
    one, other, reseeded = (
        Simulation(STRAINED, fleet, policy, 5, seed) for policy, seed in [(Policy.MIN, 1), ("current", 1), ("min", 2)]
    )
    assert (one.rosters, one.pool) == (other.rosters, other.pool)
    assert one.rosters != reseeded.rosters
    assert other.run() == Simulation(STRAINED, fleet, Policy.CURRENT, 5, 1).run()


def test_a_fleet_too_small_for_its_trains_is_refused():
    with pytest.raises(BadInput, match="the routes' trains take 2 of type 'a', and the fleet has 1"):
        shuttle([0])


@pytest.mark.parametrize(("values", "half"), [([1, 2, 3], 2.484), (list(range(11)), 2.228), (list(range(31)), 3.335)])
def test_intervals_follow_students_t(values, half):
    found = estimate(values)
    assert (found.mean - found.low, found.high - found.mean) == pytest.approx((half, half), abs=2e-3)


def test_one_seed_gives_no_interval():
    assert estimate([4]).low is None


def test_changes_are_taken_seed_by_seed():
    def record(maintenances):
        found = shuttle([0, 0]).run()
        found.maintained_km = [160_000] * maintenances
        return found

    records = {Policy.CURRENT: [record(10), record(30)], Policy.MIN: [record(5), record(25)]}
    changes = Comparison(Scenario(), 2, False, 4, (1, 2), records).changes(Policy.MIN)
    assert (changes["maintenances"].low, changes["maintenances"].high) == (-25, -25)
    assert changes["operations"] is None


def test_a_trains_wagons_begin_with_mileages_near_each_other():
    scenario = Scenario()
    trains = Simulation(scenario, scenario.generated_fleet(), Policy.MIN, 1, seed=1).trains.values()
    spreads = sorted(max(wagon.km for wagon in train) - min(wagon.km for wagon in train) for train in trains)
    assert 10_000 < spreads[len(spreads) // 2] <= 20_000


def test_wagons_that_wear_together_are_shunted_optionally_but_never_below_km_min():
    route = Route(km=1500, away_hours=20, turn_hours=24, trains=3, consist={"a": 12}, spread_km=4000)
    types = {"a": WagonType(wagons=200, km_min=6000, km_max=12_000)}
    scenario = Scenario(types=types, routes={"r": route}, terminal=Terminal(fetch_minutes=5, fetch_deviation=0))
    record = Simulation(scenario, scenario.generated_fleet(), Policy.MIN, 30, seed=1).run()
    assert min(record.maintained_km) >= 6000
    assert sum(job.optional for job in record.jobs) > 0
