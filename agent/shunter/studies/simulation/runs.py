"""One draw lived through: by the live agent's own step under a wall clock, or by the rule."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

from shunter.solver import solvers
from shunter.step import Outcome, Planner, TimeLimits
from shunter_models.studies.simulation.dispatching import Rule, margins_minutes
from shunter_models.studies.simulation.draws import draw
from shunter_models.studies.simulation.following import follow_plan
from shunter_models.studies.simulation.score import Score
from shunter_models.studies.simulation.world import World
from shunter_models.updates.apply import apply
from shunter_models.yard.errors import BadInput
from shunter_models.yard.events import Load
from shunter_models.yard.layout import Yard
from shunter_models.yard.learned import Learned
from shunter_models.yard.state import State
from shunter_models.yard.timetable import Row


@dataclass(frozen=True, slots=True)
class Draws:
    state: State  # as `to_the_minute` gives it
    seed: int
    run: int
    longer: float

    def world(self) -> World:
        return World(self.state, draw(self.state, self.seed, self.run, self.longer))


def loaded(yard: Yard, rows: Sequence[Row], learned: Learned) -> State:
    """The yard before any plan. Its crews report all that they do, whatever its file says."""
    if not rows:
        raise BadInput("the timetable has no train, so there is nothing to simulate")
    state, _, receipt = apply(None, _load(yard.but(progress="reported"), rows, "timetable"))
    if state is None:
        raise BadInput(receipt.reason)
    return state.but(learned=learned)


def to_the_minute(yard: Yard, rows: Sequence[Row], learned: Learned) -> State:
    """Real trains and crews know nothing of the grid."""
    return loaded(Yard.model_validate(yard.model_dump() | {"slot_minutes": 1}), rows, learned)


def first_plan(state: State, robust: bool, seconds: float) -> State:
    planner = Planner(solvers(), TimeLimits(first=max(seconds, TimeLimits().first)))
    outcome = planner.step(state, [_load(state.yard.but(robust=robust), [], "policy")])
    return _accepted(outcome)


def by_agent(draws: Draws, state: State, seconds: float) -> Score:
    world, planner, score, ids = draws.world(), Planner(solvers(), TimeLimits(revision=seconds)), Score(), count()

    def tell(or_tick: bool) -> None:
        nonlocal state
        wall = world.yard.grid.stamp(world.now)
        if (events := [report | {"id": str(next(ids))} for report in world.reports()]) or or_tick:
            outcome = planner.step(state, events, wall) if events else planner.tick(state, wall)
            state = _accepted(outcome)
            if outcome.plan:
                score.note(outcome.plan)

    for minute in world.slots():
        tell(or_tick=minute % state.yard.slot_minutes == 0)
        follow_plan(world, state)
        tell(or_tick=False)
    score.close(world)
    return score


def by_rule(draws: Draws) -> dict[int, Score]:
    """For each margin."""
    scores = {}
    for margin in margins_minutes(draws.state.yard):
        world, scores[margin] = draws.world(), Score()
        rule = Rule(world, draws.state, margin)
        for _ in world.slots():
            rule.dispatch()
            world.reports()
        scores[margin].close(world)
    return scores


def _load(yard: Yard, rows: Sequence[Row], id: str) -> Load:
    return Load(id=id, type="load", layout=yard, timetable=tuple(rows))


def _accepted(outcome: Outcome) -> State:
    """The world reports only what is true, so a refusal would make the figures wrong."""
    if refused := [receipt.reason for receipt in outcome.receipts if receipt.outcome != "accepted"]:
        raise BadInput(f"the simulation cannot go on, as the agent refused a report: {refused[0]}")
    assert outcome.state
    return outcome.state
