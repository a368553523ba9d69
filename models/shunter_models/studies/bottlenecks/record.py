"""What a yard did over a run of plans: each train as it was last planned, costed and counted by the plan check."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from shunter_models.checking.costs import terms
from shunter_models.checking.fleets import fleet_work
from shunter_models.checking.usage import Usage
from shunter_models.milp.program import Ints
from shunter_models.studies.places import Place, limited
from shunter_models.yard.capacity import ClosedTrack, Override, capacity, within
from shunter_models.yard.grid import Span
from shunter_models.yard.itinerary import Itinerary, in_force, stays, waits
from shunter_models.yard.layout import Yard
from shunter_models.yard.plan import Cost, Plan, PlannedTrain
from shunter_models.yard.position import Position, locate
from shunter_models.yard.state import State
from shunter_models.yard.unit_plan import LightRun
from shunter_models.yard.whereabouts import whereabouts

Outage = TypeVar("Outage", Override, ClosedTrack)


class Record:
    """Reads the plans as they come, and keeps none of their states."""

    def __init__(self, yard: Yard, plans: Iterable[tuple[State, Plan]]) -> None:
        self.yard, self.trains = yard, dict[str, PlannedTrain]()
        self._states: dict[str, State] = {}  # the last in which each train was listed
        # Each outage as it was said, and from when it was known: as in a plan, nothing is overused in arrears.
        self._overrides: dict[Override, Override] = {}
        self._closures: dict[ClosedTrack, ClosedTrack] = {}
        self._light_runs: set[LightRun] = set()
        self.revisions = self.unproven = self._disruption = 0
        for state, plan in plans:
            self._add(state, plan)
        self._count()

    def _add(self, state: State, plan: Plan) -> None:
        for train in plan.trains:
            self.trains[train.id], self._states[train.id] = train, state
        for id in state.cancelled:
            self.trains.pop(id, None)
        _learn(self._overrides, state.overrides, state.now)
        _learn(self._closures, state.closures, state.now)
        # A state has what is planned, and what has been run until it forgets that.
        long_ago = state.now - self.yard.grid.length(1440)
        runs = [run for run in state.unit_plan.light_runs.values() if run.start >= state.now]
        runs += [run for fleet in state.yard.fleets.values() for run in whereabouts(state, fleet).light_runs]
        self._light_runs = {*runs, *(run for run in self._light_runs if run.end < long_ago)}
        self.revisions += 1
        self.unproven += plan.status != "optimal"
        self._disruption += plan.cost.disruption

    def _count(self) -> None:
        usage = Usage(State(yard=self.yard, overrides=tuple(self.overrides), closures=tuple(self._closures.values())))
        (first, end), total = self.span, Counter(disruption=self._disruption)
        self.cost_of: dict[str, int] = {}
        self.waits: list[tuple[str, int, int]] = []  # each with its area, its minutes and its cost
        self.load = {Place("area", name): np.zeros(end - first, dtype=np.int64) for name in self.yard.areas}
        for id in self.trains:
            at, itinerary = self._last_planned(id)
            own = terms(at, itinerary)._replace(freeze=0)
            self.cost_of[id] = sum(own)
            total.update(own._asdict())
            if itinerary:
                self._enter(usage, at, itinerary)
                total["overuse"] += self._for_want_of_units(at, itinerary)
        for run in self._light_runs:
            total["light_running"] += self.yard.costs.light_running * self.yard.slot_minutes * (run.end - run.start)
            holds = usage.resources(tuple({run.resource, self.yard.fleets[run.resource].crews}), (run.start, run.end))
            usage.profile.add((row, run.start, run.end) for row, _, _ in holds)
        total["overuse"] += sum(spell.cost for spell in usage.overuse())
        self.cost, self._states = Cost(total=total.total(), **+total), {}
        _, held, limit = usage.profile.between(first, end)
        rows = {place: [row[:2] for row in usage.places].index(place) for place in limited(self.yard)}
        self.capacity: dict[Place, Ints] = {place: limit[row].astype(np.int64) for place, row in rows.items()}
        self.load = {place: held[row].astype(np.int64) for place, row in rows.items()} | {
            place: load for place, load in self.load.items() if place not in rows
        }

    def _for_want_of_units(self, at: Position, itinerary: Itinerary) -> int:
        """The overuse of its moves that have no unit of a fleet."""
        yard = self.yard
        lacking = (move for move in fleet_work(yard, at.train, itinerary) if not move.unit)
        return yard.slot_minutes * sum(yard.resources[m.resource].overuse_cost * (m.free - m.start) for m in lacking)

    def _last_planned(self, id: str) -> tuple[Position, Itinerary | None]:
        state = self._states[id]
        return locate(state, state.trains[id]), in_force(self.yard, state.trains[id])

    def _enter(self, usage: Usage, at: Position, itinerary: Itinerary) -> None:
        export = None if at.train.export else at.train.partner
        of_export = self._last_planned(export)[1] if export and export in self.trains else None
        # A plan forgets the handling of an import that has moved, but its wagons did hold their track.
        usage.profile.add(usage.of_train(at, replace(itinerary, handling=itinerary.handling or (0, 0)), of_export))
        spans = itinerary.spans
        for leg, span in zip(at.legs(itinerary.route), spans, strict=True):
            crews = (self.yard.fleets[name].crews for name in leg.uses if name in self.yard.fleets)
            usage.profile.add(usage.resources(tuple(name for name in crews if name not in leg.uses), span))  # they ride
        for leg, stay, slots in zip(at.legs(itinerary.route), stays(at, spans), waits(at, spans), strict=True):
            self.load[Place("area", leg.area)][within(stay, self.span[0])] += 1
            cost = at.slot_weight * self.yard.areas[leg.area].wait_cost * slots
            self.waits += [(leg.area, slots * self.yard.slot_minutes, cost)] if slots > 0 else []

    @property
    def overrides(self) -> list[Override]:
        """The latest last."""
        known = (override for override in self._overrides.values() if override.span[0] < override.span[1])
        return sorted(known, key=lambda override: override.said_at)

    @cached_property
    def span(self) -> Span:
        """Whole days, from the first on which a train is in the yard to the last."""
        grid = self.yard.grid
        times = [time for train in self.trains.values() for step in train.steps for time in (step.start, step.end)]
        slots = [grid.down(time) for time in (*times, *(train.time for train in self.trains.values()))]
        if not slots:
            return 0, 0
        last = grid.moment(max(slots) + max(self.yard.clearance.values(), default=0))
        midnight = grid.down(grid.moment(min(slots)).replace(hour=0, minute=0))
        return midnight, grid.down(last.replace(hour=23, minute=59)) + 1

    def capacity_of(self, resource: str, span: Span) -> Ints:
        return capacity(self.yard, self.overrides, resource, *span)

    def load_in(self, place: Place, span: Span) -> Ints:
        before = max(0, self.span[0] - span[0])
        load = np.pad(self.load[place][within(span, self.span[0])], (before, span[1] - span[0]))
        return load[: span[1] - span[0]]


def _learn(known: dict[Outage, Outage], current: Sequence[Outage], now: int) -> None:
    """One that is no longer said, as it was ended early or taken back, held until now."""
    for said, held in known.items():
        if held.span[1] > now and said not in current:
            known[said] = held.model_copy(update={"span": (held.span[0], max(held.span[0], now))})
    for said in current:
        known.setdefault(said, said.model_copy(update={"span": (max(said.span[0], now), said.span[1])}))
