from functools import cache

import pytest

from shunter_models.studies.sizing.scenario import Scenario
from shunter_models.studies.sizing.search import Search, decide
from tests.studies.sizing.brute_force import least_cost
from tests.studies.sizing.ports import tiny

SEEDS = range(30)
MORE = [
    Scenario(add_locomotives=1),
    Scenario(add_link_tracks=1),
    Scenario(add_handling_percent=15),
    Scenario(add_tracks_m={"quay": [20]}),
    Scenario(add_tracks_m={"gate": [20]}),
]


@cache
def truth(seed):
    return least_cost(tiny(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_least_cost_is_that_of_brute_force(seed, solver):
    port = tiny(seed)
    search = Search(port, port)
    answer = search.cheapen(solver) if decide(search, solver, trials=20_000).plan else decide(search, solver, trials=0)
    expected = ("infeasible", None) if truth(seed) is None else ("optimal", truth(seed))
    assert (answer.status, answer.cost) == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_branching_alone_agrees_with_brute_force(seed, solver):
    port = tiny(seed)
    assert Search(port, port).branch(solver).status == ("infeasible" if truth(seed) is None else "feasible")


def test_the_tiny_ports_are_of_both_kinds():
    assert 5 <= sum(truth(seed) is None for seed in SEEDS) <= len(SEEDS) - 5


def test_more_of_a_resource_never_lowers_capacity(solver):
    gained = 0
    for seed in SEEDS:
        port = tiny(seed)
        for scenario in MORE:
            feasible = decide(Search(scenario.applied_to(port), port), solver, trials=20_000).status == "feasible"
            assert feasible or truth(seed) is None, (seed, scenario)
            gained += feasible and truth(seed) is None
    assert gained
