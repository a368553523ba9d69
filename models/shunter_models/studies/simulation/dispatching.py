"""Who orders the work: crews who follow a plan, or a dispatcher with a rule of thumb and no plan."""

import math

from shunter_models.studies.simulation.world import Run, World
from shunter_models.yard.grid import NEVER
from shunter_models.yard.layout import HANDLING
from shunter_models.yard.position import locate
from shunter_models.yard.state import State

MARGINS_MINUTES = 0, 10, 20, 30, 40, 60, 90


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

    waiting = [run for run in world.waiting() if run.train.id in state.trains]
    for run in sorted(waiting, key=lambda run: (planned(run), run.train.id)):
        while run.ends == NEVER and planned(run) <= world.now and run in world.waiting():
            if not world.start(run, state.trains[run.train.id].route or 0):
                break


class Rule:
    """Earliest deadline first. Exports go as soon as they can, and imports a margin before they must.

    A train takes the first route that it fits, and waits for a track ahead for as long as its deadline allows.
    """

    def __init__(self, world: World, state: State, margin_minutes: int) -> None:
        self._world, self._margin = world, world.yard.grid.length(margin_minutes)
        self._routes = {id: (locate(state, train).usable_routes() or [0])[0] for id, train in state.trains.items()}

    def dispatch(self) -> None:
        world = self._world
        for run in sorted(world.waiting(), key=lambda run: (self._latest(run), run.train.id)):
            if world.next_work(run) == HANDLING:
                world.start(run, 0)
            if world.next_work(run) != HANDLING and self._is_due(run) and run in world.waiting():
                world.start(run, self._routes[run.train.id])

    def _rest(self, run: Run) -> list[int]:
        """The lengths of the moves to come, as the yard's file has them."""
        train, yard = run.train, self._world.yard
        return [train.length(yard, leg) for leg in train.routes(yard)[self._routes[train.id]][len(run.spans) :]]

    def _latest(self, run: Run) -> int:
        train = run.train
        if train.export:
            return train.close - sum(self._rest(run))
        return min(math.floor(train.time) - sum(self._rest(run)), NEVER if run.spans else train.close)

    def _is_due(self, run: Run) -> bool:
        train, now, rest = run.train, self._world.now, self._rest(run)
        if train.export and len(rest) == 1 and now + rest[0] < train.open:
            return False
        if not (train.export or run.spans) and now < max(train.open, self._latest(run) - self._margin):
            return False
        return now >= self._latest(run) or self._has_track_ahead(run)

    def _has_track_ahead(self, run: Run) -> bool:
        world, train = self._world, run.train
        legs = train.routes(world.yard)[self._routes[train.id]][len(run.spans) + train.export :]
        place = ("area", legs[0].area) if legs else ("terminal", train.row.terminal)
        if world.tracks(place) == math.inf or not (legs or train.partner):
            return True
        come = (other for other in world.runs.values() if not other.train.export or other.truth.time <= world.now)
        held = sum(where == place and span[1] > world.now for other in come for where, span in world.stays(other))
        return held < world.tracks(place)
