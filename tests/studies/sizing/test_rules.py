"""Each rule on its limit and just past it.

An import that is loaded in step 0 leaves the quay in step 1 and is at the gate at 02:00. An export that arrives in
step 0 leaves the gate in step 1, is unloaded in step 2, and is in the yard at 03:00.
"""

import pytest

from shunter_models.studies.sizing.search import Search, clashing_trains, decide
from tests.studies.sizing.ports import arrives, leaves, port, status

TWO = {"rate": 8, "quay": (40, 40), "gate": (40, 40)}


def earliest(solver, make):
    return next(hour for hour in range(1, 12) if status(make(hour), solver) != "infeasible")


@pytest.mark.parametrize(
    ("changes", "hour"),
    [
        ({}, 2),
        ({"rate": 2}, 3),
        ({"rate": 1.9}, 4),
        ({"minutes": 61}, 3),
        ({"check_minutes": 120}, 4),
        ({"quay": (20,)}, 3),  # one group at a time
        ({"quay": (20, 20), "locomotives": 2, "link_tracks": 2}, 2),  # both at once, to be joined at the gate
    ],
)
def test_the_earliest_departure(solver, changes, hour):
    assert earliest(solver, lambda hour: port(**changes, trains=[leaves(hour)])) == hour


@pytest.mark.parametrize(("changes", "hour"), [({}, 3), ({"rate": 2}, 4), ({"quay": (20,)}, 4)])
def test_the_earliest_due_date(solver, changes, hour):
    assert earliest(solver, lambda hour: port(**changes, trains=[arrives(0, hour)])) == hour


def test_containers_are_not_loaded_before_they_are_ready(solver):
    assert earliest(solver, lambda hour: port(trains=[leaves(hour, ready="3:00")])) == 5


@pytest.mark.parametrize(("locomotives", "link_tracks", "hour"), [(1, 2, 3), (2, 1, 3), (2, 2, 2)])
def test_each_move_needs_a_locomotive_and_a_track_of_the_link(solver, locomotives, link_tracks, hour):
    def both(hour):
        return port(**TWO, locomotives=locomotives, link_tracks=link_tracks, trains=[leaves(hour), leaves(hour, "J")])

    assert earliest(solver, both) == hour


@pytest.mark.parametrize(("occupancy", "hour"), [("paper", 5), ("full", 7)])
def test_the_paper_holds_a_locomotive_in_the_first_step_only(solver, occupancy, hour):
    def both(hour):
        return port(**TWO, minutes=180, occupancy=occupancy, trains=[leaves(hour), leaves(hour, "J")])

    assert earliest(solver, both) == hour


@pytest.mark.parametrize(("occupancy", "expected"), [("paper", "feasible"), ("full", "infeasible")])
def test_a_train_under_checks_holds_its_track_but_not_in_the_paper(solver, occupancy, expected):
    trains = [leaves(6), arrives(5, None)]
    assert status(port(gate=(40,), check_minutes=180, occupancy=occupancy, trains=trains), solver) == expected


@pytest.mark.parametrize(("gate", "expected"), [((40,), "feasible"), ((39,), "infeasible"), ((30, 30), "infeasible")])
def test_a_train_needs_one_track_that_is_long_enough(solver, gate, expected):
    assert status(port(gate=gate, trains=[leaves(9)]), solver) == expected


def test_a_train_keeps_the_track_that_it_is_given(solver):
    study = port(gate=(100, 40, 30), trains=[leaves(9, track=2)])
    assert decide(Search(study, study), solver).plan.tracks == {"I": 2}
    assert status(port(gate=(100, 40, 30), trains=[leaves(9, track=3)]), solver) == "infeasible"


@pytest.mark.parametrize(("track", "expected"), [(1, "feasible"), (2, "infeasible")])
def test_groups_on_different_tracks_make_no_train(solver, track, expected):
    groups = [{"place": "gate", "track": k, "direction": "import", "wagons": {"a": 2}} for k in (1, track)]
    assert status(port(gate=(40, 40), standing=groups, trains=[leaves(1)]), solver) == expected


def test_two_companies_do_not_share_a_move(solver):
    def both(kind):
        return port(trains=[leaves(2, wagons={"a": 2}), leaves(2, "J", wagons={kind: 2})])

    assert (status(both("a"), solver), status(both("b"), solver)) == ("feasible", "infeasible")


def test_leaving_a_storage_park_for_a_station_takes_longer(solver):
    places = port().model_dump()["places"] | {"park": {"kind": "storage", "tracks_m": [40]}}
    stored = {
        "places": places,
        "links": {"spur": {"from": "park", "to": "gate", "minutes": 60}},
        "areas": {"all": {"places": list(places), "locomotives": 1}},
        "standing": [{"place": "park", "track": 1, "direction": "import", "wagons": {"a": 4}}],
    }
    assert earliest(solver, lambda hour: port(**stored, shunting_minutes=120, trains=[leaves(hour)])) == 3


def test_the_cheapest_plan_by_hand(solver):
    # Four wagons spend step 0 at the quay, at 1 each, and step 1 under way, at 1 each, as a train that costs 30.
    study = port(trains=[leaves(2)])
    search = Search(study, study)
    decide(search, solver)
    answer = search.cheapen(solver)
    assert (answer.status, answer.cost, answer.lower_bound) == ("optimal", 38, 38)


def test_a_plan_that_costs_nothing_is_optimal(solver):
    study = port(
        trains=[leaves(0)],
        standing=[{"place": "gate", "track": 1, "direction": "import", "wagons": {"a": 4}}],
        yard_wait_cost=0,
    )
    search = Search(study, study)
    decide(search, solver)
    assert (search.cheapen(solver).status, search.best.cost) == ("optimal", 0)


def test_only_the_trains_that_clash_are_named(solver):
    study = port(trains=[leaves(9, "calm"), leaves(2, "one"), arrives(4, 9), leaves(2, "other")])
    assert clashing_trains(study, study, solver) == ["one", "other"]
