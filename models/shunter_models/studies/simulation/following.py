"""Crews who do what the plan in force says."""

from shunter_models.studies.simulation.units import Units
from shunter_models.studies.simulation.world import Run, World
from shunter_models.yard.grid import NEVER
from shunter_models.yard.layout import HANDLING
from shunter_models.yard.state import State
from shunter_models.yard.whereabouts import given_unit


def follow_plan(world: World, state: State) -> None:
    """Start what the plan in force says is due, the longest overdue first.

    A plan has no start between two slots. So work that it has for its very next slot does not wait for that, if it
    is overdue already, or is handling.
    """
    slot = state.yard.slot_minutes

    def planned(run: Run) -> int:
        train, work = state.trains[run.train.id], world.next_work(run)
        if work == HANDLING:
            start = train.handling[0] if train.handling else state.now
        else:
            start = list(train.spans.values())[len(run.spans)][0] if train.spans else NEVER
        return (
            min(start * slot, world.now) if start <= state.now and work in (HANDLING, *train.missed) else start * slot
        )

    for units in world.fleets.values():
        _rest_and_run_light(world, units, state)
    waiting = [run for run in world.waiting() if run.train.id in state.trains]
    for run in sorted(waiting, key=lambda run: (planned(run), run.train.id)):
        train = state.trains[run.train.id]
        while run.ends == NEVER and planned(run) <= world.now and run in world.waiting():
            move = train.routes(state.yard)[train.route or 0][len(run.spans)].move
            named = {name: unit for name in state.yard.in_fleets if (unit := given_unit(train, move, name))}
            if not world.start(run, train.route or 0, named):
                break


def _rest_and_run_light(world: World, units: Units, state: State) -> None:
    """The agent takes it that a light run goes as planned, so only one that does not is reported."""
    slot, fleet, plan = state.yard.slot_minutes, units.fleet, state.unit_plan
    for rest in plan.breaks.values():
        due = units.break_due(rest.crew) if rest.resource == fleet.name else None
        if due and due.opens <= rest.start * slot <= world.now:
            units.rest(rest.crew)
    begun = [run for run in plan.light_runs.values() if run.resource == fleet.name and run.start * slot <= world.now]
    for run in {run.unit: run for run in sorted(begun, key=lambda run: run.start)}.values():
        unit, goal = units.units[run.unit], fleet.place(run.destination)
        if run.start * slot > unit.began and unit.place != goal and units.is_ready(unit, run.crew):
            as_planned = (run.start * slot, fleet.place(run.origin)) == (world.now, unit.place)
            world.run_light(units, unit, goal, run.crew, reported=not as_planned)
