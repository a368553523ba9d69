"""The simulated yard's locomotives, crews and breaks, under the rule and under the agent."""

from itertools import pairwise
from random import Random

import pytest

from shunter.studies.simulation import runs
from shunter_models.studies.simulation.draws import Truth
from shunter_models.studies.simulation.units import Units
from shunter_models.studies.simulation.world import World
from shunter_models.yard.layout import Yard
from shunter_models.yard.learned import Learned
from shunter_models.yard.timetable import Row
from tests.scheduling.test_fleets import CREWS, RESTING, port, to
from tests.support.desk import import_


@pytest.fixture
def live(monkeypatch):
    """The score, and all that the units did. A move takes the minutes that `hauls` gives, or else is drawn."""
    done, set_off, rest = [], Units._set_off, Units.rest

    def setting_off(units, unit, *others):
        origin = unit.place
        set_off(units, unit, *others)
        way = ">".join(units.fleet.places[place] for place in (origin, unit.place))
        done.append((units.now, unit.free, unit.name, unit.crew, way))

    def resting(units, crew):
        due = units.break_due(crew)
        rest(units, crew)
        if due != units.break_due(crew):
            done.append((units.now, units.now + due.length, None, crew, "break"))

    monkeypatch.setattr(Units, "_set_off", setting_off)
    monkeypatch.setattr(Units, "rest", resting)

    def run(policy, layout, *rows, hauls=None):
        given = Yard.model_validate(layout), [Row.model_validate(row) for row in rows], Learned()
        real = runs.to_the_minute(*given)
        if hauls:
            truths = {id: Truth(train.time, {}, {"haul": hauls[id]}) for id, train in real.trains.items()}
            monkeypatch.setattr(runs, "draw", lambda *_: truths)
        draws = runs.Draws(real, 0, 0, 0)
        if policy == "rule":
            monkeypatch.setattr(runs, "margins_minutes", lambda _: [0])
            score = runs.by_rule(draws)[0]
        else:
            score = runs.by_agent(draws, runs.first_plan(runs.loaded(*given), False, 60), 60)
        return score, done, [f"{real.yard.grid.moment(start):%H:%M} {what}" for start, *_, what in done]

    return run


both = pytest.mark.parametrize("policy", ["rule", "agent"])


@both
def test_a_train_waits_for_its_locomotive_which_an_overrun_holds_up(live, policy):
    score, _, said = live(policy, port(), to("silo", "1", "08:00"), to("quay", "2", "09:10"), hauls={"1": 60, "2": 30})
    assert said == ["08:00 station>silo", "09:00 silo>station", "09:30 station>quay"]
    assert (score.light_minutes, score.waiting_minutes, score.cost) == (30, 20, 50)


@both
def test_a_locomotive_is_sent_in_time_to_meet_a_train(live, policy):
    score, _, said = live(policy, port(), import_("1", "12:00", "06:00", "12:00", "silo"), hauls={"1": 40})
    assert (said, score.cost) == (["10:50 station>silo", "11:20 silo>station"], 30)


@both
def test_a_locomotive_takes_an_import_along_rather_than_run_light(live, policy):
    rows = to("silo", "1", "08:00"), import_("2", "10:00", "06:00", "10:00", "silo"), to("quay", "3", "09:20")
    score, _, said = live(policy, port(), *rows, hauls={"1": 40, "2": 40, "3": 30})
    assert ([each[6:] for each in said], score.light_minutes) == (["station>silo", "silo>station", "station>quay"], 0)


@both
def test_a_locomotive_with_no_crew_stands(live, policy):
    rows = to("quay", "1", "16:00"), to("quay", "2", "16:00")
    score, done, _ = live(policy, port(("d1", "d2"), CREWS), *rows, hauls={"1": 30, "2": 30})
    assert ({each[2:4] for each in done}, score.waiting_minutes) == ({("d1", "late")}, 50)


@both
@pytest.mark.parametrize(("arrives", "start", "cost"), [("13:50", "14:00", 10), ("13:30", "13:30", 20)])
def test_a_move_keeps_clear_of_a_change_of_shift_or_pays_for_the_relief(live, policy, arrives, start, cost):
    layout = port(("d1", "d2"), CREWS, costs={"relief": 20})
    score, _, said = live(policy, layout, to("silo", "1", arrives), hauls={"1": 40})
    assert (said, score.cost) == ([f"{start} station>silo"], cost)


@both
def test_a_break_that_an_overrun_pushes_out_of_its_hours_follows_the_move(live, policy):
    rows = to("silo", "1", "08:00"), to("quay", "2", "12:00")
    _, _, said = live(policy, port(crews=RESTING), *rows, hauls={"1": 200, "2": 30})
    assert said == ["08:00 station>silo", "11:20 break", "11:50 silo>station", "12:20 station>quay"]


@both
def test_on_a_drawn_day_each_unit_and_crew_does_one_thing_at_a_time_where_it_is(live, policy):
    draw, rows = Random(1), []
    for k in range(10):
        time, terminal = f"{8 + k:02}:{draw.randrange(60):02}", draw.choice(["silo", "quay"])
        rows.append(to(terminal, str(k), time) if k % 3 else import_(str(k), time, "05:00", time, terminal))
    score, done, _ = live(policy, port(("d1", "d2"), CREWS | {"breaks": RESTING["breaks"]}), *rows)
    assert (score.unserved, score.light_minutes > 0) == (0, True)
    for unit in ("d1", "d2"):
        for a, b in pairwise(each for each in done if each[2] == unit):
            assert (a[1] <= b[0], a[4].partition(">")[2]) == (True, b[4].partition(">")[0])
    for crew in CREWS["units"]:
        own = [each for each in done if each[3] == crew]
        assert all(a[1] <= b[0] for a, b in pairwise(own))
        assert len({each[2] for each in own} - {None}) <= 1
        assert sum(each[4] == "break" for each in own) == (crew != "late")


@both
def test_a_move_that_needs_a_locomotive_and_a_team_waits_for_the_teams_break(live, policy):
    layout = port()
    layout["resources"]["teams"] = {"units": ["red"], "breaks": [{"minutes": 30, "from": "09:00", "until": "09:30"}]}
    layout["terminals"]["quay"]["route"][1]["uses"] = ["teams", "locomotives"]
    score, done, said = live(policy, layout, to("quay", "1", "09:10"), hauls={"1": 30})
    assert ([each[2] for each in done], said[0], score.waiting_minutes) == ([None, "red", "d1"], "09:00 break", 20)


def test_each_start_names_its_locomotive_and_a_light_run_that_goes_as_planned_is_not_reported(live, monkeypatch):
    told, reports = [], World.reports
    monkeypatch.setattr(World, "reports", lambda world: told.extend(found := reports(world)) or found)
    score, _, _ = live("agent", port(), to("silo", "1", "08:00"), to("quay", "2", "12:00"), hauls={"1": 40, "2": 30})
    assert [(each["type"], each["unit"]) for each in told if "unit" in each] == [("started", "d1")] * 2
    assert score.light_minutes == 30
