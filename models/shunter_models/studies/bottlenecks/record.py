"""What a yard did over a run of plans: each train as it was last planned, and what that held and cost."""

from collections import defaultdict
from functools import cached_property
from typing import TypeVar

import numpy as np

from shunter_models.milp.program import Ints
from shunter_models.studies.holdings import Holding, holdings, waits
from shunter_models.studies.places import Place, limited
from shunter_models.yard.capacity import ClosedTrack, Override, capacity, within
from shunter_models.yard.grid import Span
from shunter_models.yard.layout import Yard
from shunter_models.yard.plan import Cost, Plan, PlannedTrain
from shunter_models.yard.state import State

Outage = TypeVar("Outage", Override, ClosedTrack)


class Record:
    """Take every plan with `add`, then read it."""

    def __init__(self, yard: Yard) -> None:
        self.yard = yard
        self.trains: dict[str, PlannedTrain] = {}
        # Each outage as it was said, and from when it was known: as in a plan, nothing is overused in arrears.
        self._overrides: dict[Override, Override] = {}
        self._closures: dict[ClosedTrack, ClosedTrack] = {}
        self.revisions = self.unproven = self._disruption = 0

    def add(self, state: State, plan: Plan) -> None:
        self.trains.update((train.id, train) for train in plan.trains)
        for id in state.cancelled:
            self.trains.pop(id, None)
        for override in state.overrides:
            self._overrides.setdefault(override, _known_from(override, state.now))
        for closure in state.closures:
            self._closures.setdefault(closure, _known_from(closure, state.now))
        self.revisions += 1
        self.unproven += plan.status != "optimal"
        self._disruption += plan.cost.disruption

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

    @cached_property
    def capacity(self) -> dict[Place, Ints]:
        """In each slot of the span."""
        yard, (first, end) = self.yard, self.span
        found = {}
        for place in limited(yard):
            if place.kind == "resource":
                found[place] = self.capacity_of(place.name, self.span)
            elif place.kind == "terminal":
                found[place] = np.full(end - first, yard.terminals[place.name].tracks)
            else:
                found[place] = np.sum([self._open(track) for track in yard.tracks_for(place.name, None)], axis=0)
        return found

    def capacity_of(self, resource: str, span: Span) -> Ints:
        return capacity(self.yard, self.overrides, resource, *span)

    @cached_property
    def load(self) -> dict[Place, Ints]:
        """In each slot of the span."""
        return {
            place: self._load(place) for place in (*self.capacity, *(Place("area", name) for name in self.yard.areas))
        }

    def _load(self, place: Place, length_m: float = 0) -> Ints:
        """By trains at least so long. One that stands on a closed track takes none of the open ones."""
        load = np.zeros(self.span[1] - self.span[0], dtype=np.int64)
        opened = {closure.track: self._open(closure.track) for closure in self._closures.values()}
        for held in self._holdings[place]:
            if (self.trains[held.train].length_m or 0) >= length_m:
                slots = within((held.slots.start, held.slots.stop), self.span[0])
                load[slots] += opened[held.track][slots] if held.track in opened else 1
        return load

    @cached_property
    def _holdings(self) -> dict[Place, list[Holding]]:
        def working(name: str, slot: int) -> bool:
            return bool(self.capacity[Place("resource", name)][slot - self.span[0]])

        found = defaultdict(list)
        for held in holdings(self.yard, self.trains, working):
            found[held.place].append(held)
        return found

    def _excess(self, place: Place) -> Ints:
        """An area is as short of tracks as it is for its worst-served length of train."""
        excess: Ints = (self.load[place] - self.capacity[place]).clip(0)
        lengths = {train.length_m for train in self.trains.values() if train.length_m and place.kind == "area"}
        for tracks, length_m in {tuple(self.yard.tracks_for(place.name, m)): m for m in sorted(lengths)[::-1]}.items():
            excess = np.maximum(excess, self._load(place, length_m) - sum(map(self._open, tracks)))
        return excess

    def _open(self, track: str) -> Ints:
        slots = np.ones(self.span[1] - self.span[0], dtype=np.int64)
        for closure in self._closures.values():
            if closure.track == track:
                slots[within(closure.span, self.span[0])] = 0
        return slots

    @cached_property
    def cost(self) -> Cost:
        """Each train once, as it ran, and the disruption of every revision."""
        terms: dict[str, int] = defaultdict(int, disruption=self._disruption)
        for train in self.trains.values():
            for term, cost in self._terms(train).items():
                terms[term] += train.priority * cost
            terms["overuse"] += self._long_waits(train)
        for place in self.capacity:
            weight = getattr(self.yard, place.kind + "s")[place.name].overuse_cost * self.yard.slot_minutes
            terms["overuse"] += weight * int(self._excess(place).sum())
        return Cost(total=sum(terms.values()), **terms)

    def _terms(self, train: PlannedTrain) -> dict[str, int]:
        grid, costs, export = self.yard.grid, self.yard.costs, train.direction == "export"
        if not train.served:
            return {"unserved": costs.unserved}
        gate, opens = grid.down(train.steps[-1].end if export else train.steps[0].start), grid.up(train.window_open)
        departs = grid.up(train.time) if train.reported else grid.down(train.time)
        late = 0 if export else max(0, grid.down(train.steps[-1].start) - departs)
        off_window = max(0, opens - gate, gate - max(opens, grid.down(train.window_close)))
        waiting = sum(self.yard.areas[area].wait_cost * slots for area, slots in self._waits(train))
        return {
            "waiting": grid.minutes * waiting,
            "window": grid.minutes * costs.window * off_window,
            "late_departure": grid.minutes * costs.late_departure * late,
            "route": costs.other_route * ((train.route or 1) - 1),
        }

    def _long_waits(self, train: PlannedTrain) -> int:
        return sum(
            self.yard.slot_minutes * self.yard.areas[area].overuse_cost * max(0, slots - longest)
            for area, slots in self._waits(train)
            if (longest := self.yard.longest_waits.get(area)) is not None
        )

    def _waits(self, train: PlannedTrain) -> list[tuple[str, int]]:
        return [(wait.area, max(0, slots)) for wait, slots in waits(self.yard, train)]


def _known_from(outage: Outage, now: int) -> Outage:
    return outage.model_copy(update={"span": (max(outage.span[0], now), outage.span[1])})
