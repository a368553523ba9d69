import pytest

from shunter.studies.sizing.solving import Watched
from shunter_models.milp.program import OutOfTime, Solution, SolverFailed
from shunter_models.studies.sizing.draws import Draws, draw
from shunter_models.studies.sizing.plan import Answer
from shunter_models.studies.sizing.scenario import Scenario
from shunter_models.studies.sizing.search import Search, decide
from shunter_models.studies.sizing.shares import compared, share_of, sizes_that_matter
from tests.studies.sizing.ports import leaves, port

STANDING = Draws(standing=[{"place": "quay", "direction": "export", "groups": [9, 9]}])


def share(trains, feasible=0, infeasible=0, unknown=0):
    statuses = ["feasible"] * feasible + ["infeasible"] * infeasible + ["unknown"] * unknown
    return share_of(trains, [*map(Answer, statuses)])


class Unhelpful:
    """A solver that uses up the time that it is given, and then fails in some way."""

    def __init__(self, outcome):
        self.outcome, self.left = outcome, 100.0

    def seconds_left(self):
        return self.left

    def solve(self, program, share=1.0):
        self.left *= 1 - 0.9 * share
        if isinstance(self.outcome, Exception):
            raise self.outcome
        return self.outcome


@pytest.mark.parametrize("outcome", [OutOfTime(), SolverFailed(), Solution(None, 0, proven=False)])
def test_an_instance_that_runs_out_of_time_is_unknown(outcome):
    study = port(trains=[leaves(1)])
    solver = Watched(Unhelpful(outcome))
    assert decide(Search(study, study), solver, trials=5_000).status == "unknown"
    assert solver.crashes == (2 if isinstance(outcome, SolverFailed) else 0)


def test_scenarios_are_ranked_only_where_the_unknown_instances_cannot_change_it():
    counts = {"sure": (9, 1, 0), "open": (5, 0, 5), "worse": (3, 6, 1), "last": (2, 8, 0), "tied": (2, 8, 0)}
    found = {one.scenario: one.rank for one in compared({name: [share(8, *own)] for name, own in counts.items()})}
    assert found == {"sure": (1, 2), "open": (1, 2), "worse": (3, 3), "last": (4, 4), "tied": (4, 4)}


@pytest.mark.parametrize(
    ("worst", "best", "sizes"), [(13, 20, (13, 21)), (0, 0, (1, 1)), (1, 3, (1, 4)), (500, 500, (200, 200))]
)
def test_the_sizes_that_matter_run_from_all_feasible_to_few(worst, best, sizes):
    found = sizes_that_matter(lambda n: [share(n, n <= most, n > most) for most in (worst, best)])
    assert (found[0], found[-1]) == sizes


def test_unknown_instances_widen_the_share():
    some = share(8, feasible=5, infeasible=2, unknown=3)
    assert (some.share, some.upper_bound) == (0.5, 0.8)


def test_the_interval_is_wilsons():
    assert share(8, feasible=8, infeasible=2).interval == pytest.approx((0.4902, 0.9433), abs=1e-4)
    assert share(8, feasible=10).interval == pytest.approx((0.7225, 1), abs=1e-4)


def test_capacity_ends_at_the_first_failure():
    shares = [share(8, 2), share(9, 1, unknown=1), share(10, 1, infeasible=1), share(11, 2)]
    found = compared({"all": shares, "larger": shares[2:]})
    assert [(one.capacity, one.upper_bound) for one in found] == [(8, 9), (None, None)]


def test_a_day_with_more_trains_adds_to_the_same_day():
    few, many = (draw(port(), STANDING, 1, 3, trains) for trains in (4, 6))
    assert (few.standing, few.trains) == (many.standing, many.trains[:4])
    assert few != draw(port(), STANDING, 2, 3, 4)
    assert few != draw(port(), STANDING, 1, 4, 4)


def test_no_more_wagons_are_drawn_than_fit_their_tracks():
    assert len(draw(port(quay=(50, 20)), STANDING, 1, 1, 1).standing) == 3


def test_times_are_drawn_from_their_ranges_over_midnight():
    draws = Draws(arrivals=("23:00", "01:00"), departures=("07:00", "08:00"))
    trains = draw(port(start="22:00"), draws, 1, 1, 100).trains
    assert {train.time for train in trains if train.direction == "export"} == {"23:00", "00:00", "01:00"}
    assert {train.time for train in trains if train.direction == "import"} == {"07:00", "08:00"}


def test_a_scenario_changes_what_it_names():
    scenario = Scenario(add_locomotives=-3, add_handling_percent=50, add_check_minutes={"b": 15})
    changed = scenario.applied_to(port())
    assert (changed.areas["all"].locomotives, changed.rate("quay")) == (0, 6)
    assert [kind.check_minutes for kind in changed.wagons.values()] == [0, 15]
