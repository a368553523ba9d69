"""The rules of a swap, with numbers that can be checked by hand. Every trip is 1,000 km."""

import pytest

from shunter_models.studies.wagons.problem import PoolShort
from shunter_models.studies.wagons.swap import choose_swap
from shunter_models.studies.wagons.terms import Method, Policy, Rules, Trip, Wagon
from shunter_models.yard.errors import BadInput

YOUNG, RIPE, DUE = 50_000, 160_000, 172_000


def train_of(*kms, types=None):
    types = types or "s" * len(kms)
    return [Wagon(id=place, type=kind, km=km) for place, (km, kind) in enumerate(zip(kms, types, strict=True), 1)]


def pool_of(count=20, kind="s", minutes=5):
    return [Wagon(id=f"{kind}{number}", type=kind, km=1000 + 100 * number, minutes=minutes) for number in range(count)]


def swap_of(train, pool=None, spare=600, policy=Policy.MIN, rules=None, method=Method.EXACT, seed=0, **trip):
    pool = pool_of() if pool is None else pool
    return choose_swap(train, pool, Trip(km=1000, spare_minutes=spare, **trip), policy, rules, method, seed)


def out(swap):
    return {old.position: old.reason for old in swap.taken_out}


def ids(swap):
    return [wagon.id for wagon in swap.consist]


def eight(fourth):
    return train_of(YOUNG, YOUNG, DUE, fourth, DUE, YOUNG, YOUNG, YOUNG)


@pytest.mark.parametrize("method", Method)
@pytest.mark.parametrize("km", [150_000, RIPE, 171_500])
def test_a_wagon_that_has_reached_km_min_comes_out_to_join_two_clusters(km, method):
    swap = swap_of(eight(km), method=method)
    assert out(swap) == {3: "mandatory", 4: "optional", 5: "mandatory"}
    assert ids(swap) == ["1", "2", "s0", "s1", "s2", "6", "7", "8"]
    assert (swap.clusters, swap.shunting_minutes, swap.delay_minutes, swap.cancelled) == (1, 60, 0, False)


@pytest.mark.parametrize("method", Method)
@pytest.mark.parametrize("km", [149_500, 149_999])
def test_a_wagon_below_km_min_splits_the_cluster_though_its_trip_would_take_it_past(km, method):
    swap = swap_of(eight(km), method=method)
    assert (out(swap), swap.clusters) == ({3: "mandatory", 5: "mandatory"}, 2)


@pytest.mark.parametrize(("km", "to"), [(171_799, "pool"), (171_800, "workshop")])
def test_a_wagon_that_cannot_make_the_trip_goes_to_the_workshop_only_from_km_min(km, to):
    (old,) = swap_of([Wagon(id="w", type="s", km=km, km_min=171_800)]).taken_out
    assert (old.reason, old.to) == ("mandatory", to)


@pytest.mark.parametrize(("like_trips", "chosen"), [(False, "near"), (True, "far")])
def test_like_trips_turns_avg_ls_round(like_trips, chosen):
    pool = [Wagon(id="far", type="s", km=0, long_trips=9), Wagon(id="near", type="s", km=0, short_trips=9)]
    assert ids(swap_of(train_of(DUE), pool, policy=Policy.AVG_LS, rules=Rules(like_trips=like_trips), long=True)) == [
        chosen
    ]


@pytest.mark.parametrize(("km", "taken"), [(171_499, {}), (171_500, {}), (171_501, {1: "mandatory"})])
def test_a_wagon_may_run_up_to_its_limit_and_no_further(km, taken):
    assert out(swap_of(train_of(km))) == taken


def test_a_train_that_needs_nothing_needs_no_pool():
    swap = swap_of(train_of(YOUNG, RIPE), pool=[])
    assert (ids(swap), swap.clusters, swap.shunting_minutes, swap.optimal) == (["1", "2"], 0, 0, True)


def test_an_optional_shunt_is_left_when_its_delay_costs_more_than_an_operation():
    # Wagon 4 adds 15 + 40 minutes to a train that is late already: 8/2 * 55/180 = 1.2 operations.
    swap = swap_of(eight(RIPE), pool_of(minutes=40), spare=100)
    assert (swap.clusters, swap.delay_minutes) == (2, 10)
    assert swap.objective["delay"] == pytest.approx(4 * 10 / 180)


@pytest.mark.parametrize(("fetch", "cancelled"), [(224, False), (225, False), (226, True)])
def test_a_train_more_than_180_minutes_late_is_cancelled(fetch, cancelled):
    swap = swap_of(train_of(DUE), pool_of(minutes=fetch), spare=60)
    assert (swap.delay_minutes, swap.cancelled) == (fetch - 45, cancelled)


def test_a_train_is_not_cancelled_to_get_a_newer_wagon():
    pool = [Wagon(id="new", type="s", km=0, minutes=166), Wagon(id="old", type="s", km=170_000, minutes=165)]
    assert ids(swap_of(train_of(DUE), pool, spare=0)) == ["old"]


def test_a_low_pool_is_spared_optional_shunts():
    # With 3 of 10, wagon 4 costs 8/4 * 0.7 * (172,500 - 151,000) / 22,500 = 1.3 operations.
    assert swap_of(eight(150_000), pool_of(3)).clusters == 2
    assert swap_of(eight(150_000), pool_of(3), rules=Rules(low_pool={"s": 3})).clusters == 1
    nearly_due = swap_of(eight(171_000), pool_of(3))
    assert nearly_due.objective["convenience"] == pytest.approx(2 * 0.7 * 500 / 22_500)


def test_a_demand_shunt_is_placed_beside_a_mandatory_one():
    train = train_of(YOUNG, DUE, YOUNG, YOUNG, YOUNG, types="ddsds")
    swap = swap_of(train, pool_of(kind="d") + pool_of(kind="t"), need={"s": 1, "d": 3, "t": 1})
    assert (out(swap), swap.clusters) == ({2: "mandatory", 3: "demand"}, 1)
    assert ids(swap) == ["1", "d0", "t0", "4", "5"]
    assert [old.to for old in swap.taken_out] == ["workshop", "pool"]


def test_a_train_is_shortened_from_the_rear():
    swap = swap_of(train_of(*[YOUNG] * 5), pool=[], need={"s": 3})
    assert (ids(swap), swap.clusters, swap.shunting_minutes) == (["1", "2", "3"], 1, 30)


def test_a_train_that_shrinks_sheds_its_due_wagon_and_does_not_replace_it():
    swap = swap_of(train_of(YOUNG, DUE, YOUNG), pool=[], need={"s": 2})
    assert (ids(swap), out(swap), swap.taken_out[0].to) == (["1", "3"], {2: "mandatory"}, "workshop")


@pytest.mark.parametrize("method", Method)
@pytest.mark.parametrize(("last", "clusters", "consist"), [(YOUNG, 2, "1 s0 3 s1"), (RIPE, 1, "1 s0 s1 s2")])
def test_a_train_grows_at_the_rear_in_one_more_cluster_unless_one_reaches_there(last, clusters, consist, method):
    swap = swap_of(train_of(YOUNG, DUE, last), need={"s": 4}, method=method)
    assert (swap.clusters, ids(swap)) == (clusters, consist.split())


def test_a_fixed_order_changes_each_place_of_the_wrong_type():
    swap = swap_of(train_of(*[YOUNG] * 4, types="sdds"), pool_of() + pool_of(kind="d"), order=("d", "d", "s"))
    assert (ids(swap), swap.clusters) == (["d0", "2", "s0"], 2)


@pytest.mark.parametrize(
    ("policy", "long", "chosen"),
    [("min", True, "new"), ("ncld", True, "alike"), ("avg-ls", True, "rested"), ("avg-ls", False, "travelled")],
)
def test_each_policy_prefers_its_own_wagon(policy, long, chosen):
    pool = [
        Wagon(id="new", type="s", km=0),
        Wagon(id="alike", type="s", km=51_000),
        Wagon(id="rested", type="s", km=90_000, short_trips=9),
        Wagon(id="travelled", type="s", km=90_000, long_trips=9),
    ]
    assert ids(swap_of(train_of(DUE, YOUNG), pool, policy=Policy(policy), long=long)) == [chosen, "2"]


@pytest.mark.parametrize(("spare", "chosen"), [(600, "new"), (10, "near")])
def test_the_nearer_wagon_wins_when_time_is_short(spare, chosen):
    pool = [Wagon(id="new", type="s", km=0, minutes=60), Wagon(id="near", type="s", km=60_000, minutes=5)]
    assert ids(swap_of(train_of(DUE), pool, spare=spare)) == [chosen]


def test_todays_practice_takes_out_only_what_it_must_and_draws_fit_wagons_by_lot():
    pool = [*pool_of(4), Wagon(id="worn", type="s", km=DUE)]
    swaps = [swap_of(eight(RIPE), pool, policy=Policy.CURRENT, seed=seed) for seed in range(12)]
    assert {swap.clusters for swap in swaps} == {2}
    assert {new.wagon.id for swap in swaps for new in swap.brought_in} == {"s0", "s1", "s2", "s3"}
    assert swaps[3] == swap_of(eight(RIPE), pool, policy=Policy.CURRENT, seed=3)


def test_the_heuristic_joins_the_small_gaps_before_the_large_one():
    # It counts 30 minutes a wagon, so the four due wagons leave room for two more.
    train = train_of(DUE, RIPE, RIPE, DUE, RIPE, DUE, RIPE, DUE)
    swap = swap_of(train, spare=180, method=Method.MDA)
    assert (list(out(swap)), swap.clusters, swap.optimal) == ([1, 4, 5, 6, 7, 8], 2, False)
    assert swap_of(train, spare=180).clusters == 1


def test_a_pool_that_cannot_serve_says_what_is_lacking():
    pool = [*pool_of(1), Wagon(id="worn", type="s", km=DUE)]
    with pytest.raises(PoolShort) as error:
        swap_of(eight(RIPE), pool, need={"s": 8, "tank": 2})
    assert str(error.value) == (
        "the pool lacks 1 of type 's' (the train needs 2; the pool has 1 fit for 1,000 km, and 1 that would pass "
        "km_max on the trip) and 2 of type 'tank' (the train needs 2; the pool has 0 fit for 1,000 km)"
    )


def test_a_wagon_cannot_be_in_two_places():
    with pytest.raises(BadInput, match="wagon '1' is listed 2 times"):
        swap_of(train_of(DUE), train_of(YOUNG))


def test_every_wagon_may_be_of_a_type_of_its_own():
    types = [f"type {number}" for number in range(40)]
    train = train_of(*[DUE if place % 4 == 0 else YOUNG for place in range(40)], types=types)
    swap = swap_of(train, [wagon for kind in types for wagon in pool_of(2, kind)])
    assert ([wagon.type for wagon in swap.consist], swap.clusters, swap.optimal) == (types, 10, True)
