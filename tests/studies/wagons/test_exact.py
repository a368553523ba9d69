import random
from collections import Counter

import pytest

from shunter_models.studies.wagons import exact, shunt_out
from shunter_models.studies.wagons.problem import PoolShort
from shunter_models.studies.wagons.swap import choose_swap
from shunter_models.studies.wagons.terms import Method, Policy, Rules, Trip, Wagon
from tests.studies.wagons.brute_force import every_swap

OPTIMISING = [Policy.MIN, Policy.AVG_LS, Policy.NCLD]


def small_case(seed):
    draw = random.Random(seed)
    types = "abc"[: draw.randint(1, 3)]
    step = draw.choice([1, 1, 20_000])  # round figures make ties

    def wagon(name, km):
        return Wagon(
            id=name,
            type=draw.choice(types),
            km=km,
            km_max=draw.choice([172_500, 172_500, 180_000]),
            minutes=draw.choice([5, 20, draw.randint(0, 60), draw.uniform(0, 60)]),
            long_trips=draw.randint(0, 4),
            short_trips=draw.randint(0, 4),
        )

    ages = [(0, 149_000), (149_000, 171_500), (171_500, 172_500)]
    train = [wagon(f"t{i}", draw.randint(*draw.choice(ages))) for i in range(draw.randint(1, 8))]
    pool = [
        wagon(f"p{i}", draw.randrange(0, 180_000, step) // draw.choice([1, 10])) for i in range(draw.randint(4, 11))
    ]
    order = [w.type if draw.random() < 0.75 else draw.choice(types) for w in train]
    order = (order + draw.choices(types, k=2))[: max(1, len(train) + draw.choice([-2, -1, 0, 0, 1, 2]))]
    demand = draw.choice([{}, {"need": Counter(order)}, {"need": Counter(order)}, {"order": order}])
    trip = Trip(
        km=1000, spare_minutes=draw.choice([-55, -30, 0, 45, 100, 200, 900]), long=draw.random() < 0.5, **demand
    )
    rules = Rules(
        cancel_minutes=draw.choice([60, 180, 180]),
        delay_weight=draw.choice([0, 0.5, 0.5, 2]),
        policy_weight=draw.choice([0, 0.05, 0.25, 0.25, 1]),
        low_pool=draw.choice([0, 3, 10]),
    )
    return train, pool, trip, rules


def compare(seed, policy, method=Method.EXACT):
    """Checks one case against brute force, and says what kind of case it was."""
    train, pool, trip, rules = small_case(seed)
    swaps = list(every_swap(train, pool, trip, policy, rules))
    if not swaps:
        with pytest.raises(PoolShort):
            choose_swap(train, pool, trip, policy, rules, method)
        return "short"

    swap = choose_swap(train, pool, trip, policy, rules, method, seed)
    out, new = {o.wagon.id for o in swap.taken_out}, {i.wagon.id for i in swap.brought_in}
    figures = pytest.approx((swap.shunting_minutes, sum(swap.objective.values()), swap.clusters), abs=1e-6)
    assert any(found[3:] == (out, new) and found[:3] == figures for found in swaps), seed
    assert [w for w in swap.consist if w.id not in new] == [w for w in train if w.id not in out], seed
    types = [w.type for w in swap.consist]
    assert Counter(types) == Counter(trip.order or trip.need or [w.type for w in train]), seed
    assert trip.order in (None, tuple(types)), seed

    deadline = trip.spare_minutes + rules.cancel_minutes
    in_time = [objective for minutes, objective, *_ in swaps if minutes <= deadline]
    assert swap.cancelled == (swap.shunting_minutes > deadline), seed
    if policy == Policy.CURRENT:
        assert (len(out), swap.clusters) == min((len(found[3]), found[2]) for found in swaps), seed
    elif not in_time:
        assert swap.shunting_minutes == pytest.approx(min(found[0] for found in swaps), abs=1e-6), seed
    else:
        assert not swap.cancelled, seed
        if method == Method.EXACT:
            assert swap.optimal, seed
            assert sum(swap.objective.values()) == pytest.approx(min(in_time), abs=1.01 * exact.TOLERANCE), seed
    if swap.cancelled:
        return "cancelled"
    return "optional" if any(o.reason == "optional" for o in swap.taken_out) else "plain"


@pytest.mark.parametrize("policy", Policy)
def test_the_swap_is_the_best_that_brute_force_finds(policy):
    kinds = Counter(compare(seed, policy) for seed in range(300))
    assert min(kinds["short"], kinds["cancelled"], kinds["plain"]) >= 10
    assert (kinds["optional"] > 0) == (policy != Policy.CURRENT)


@pytest.mark.parametrize("policy", OPTIMISING)
def test_the_swap_is_still_the_best_when_the_search_has_to_branch(policy, monkeypatch):
    monkeypatch.setattr(exact, "_FIRST_WIDTH", 1)
    for seed in range(300, 450):
        compare(seed, policy)


@pytest.mark.parametrize("policy", OPTIMISING)
def test_the_heuristic_gives_a_lawful_swap_and_cancels_no_train_that_could_leave(policy):
    for seed in range(450, 550):
        compare(seed, policy, Method.MDA)


@pytest.mark.parametrize(("module", "limit"), [(exact, "EFFORT"), (shunt_out, "WIDTH")])
def test_a_search_that_is_cut_short_gives_a_swap_and_does_not_call_it_optimal(module, limit, monkeypatch):
    train = [Wagon(id=i, type="a", km=km) for i, km in enumerate([172_000, 160_000, 172_000, 50_000, 90_000])]
    pool = [Wagon(id=f"p{i}", type="a", km=17_000 * i, minutes=5 + 7 * i % 11) for i in range(10)]
    trip = Trip(km=1000, spare_minutes=300)
    assert choose_swap(train, pool, trip, Policy.NCLD).optimal
    monkeypatch.setattr(module, limit, 1)
    swap = choose_swap(train, pool, trip, Policy.NCLD)
    assert not swap.optimal
    assert len(swap.consist) == 5
    assert all(w.can_run(1000) for w in swap.consist)


@pytest.mark.parametrize("policy", OPTIMISING)
def test_a_long_train_is_proven_even_when_every_pool_wagon_is_equally_near(policy):
    draw = random.Random(1)
    train = [Wagon(id=i, type="a", km=172_000 if i % 6 == 0 else draw.randint(0, 170_000)) for i in range(40)]
    pool = [Wagon(id=f"p{i}", type="a", km=draw.randint(0, 170_000), minutes=10) for i in range(300)]
    swap = choose_swap(train, pool, Trip(km=1000, spare_minutes=400), policy)
    assert swap.optimal
    assert len(swap.consist) == 40
