"""A state as an interval model on OR-Tools CP-SAT, with two workers, hinted with the plan in force.

It has routes, turnarounds, berths, cranes, track lengths, the freeze and light runs. Every train is served and every
capacity is hard, which is CP-SAT's fastest form of the problem. Its trains are costed by the project's checker.
"""

import math
from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from benchmarks.peers.circuits import Haul, add_circuits
from shunter_models.checking.costs import terms
from shunter_models.scheduling.engine import Engine
from shunter_models.yard.capacity import capacity
from shunter_models.yard.itinerary import Itinerary
from shunter_models.yard.position import Position, locate
from shunter_models.yard.state import State

REACH_MINUTES = 12 * 60


def suits(state: State) -> bool:
    """Whether the state uses nothing that this model lacks."""
    yard = state.yard
    gear = {name for terminal in yard.terminals.values() for name in terminal.handling_uses}
    day = 1440 // yard.slot_minutes
    first = max(state.now, 0)
    pauses = any(not capacity(yard, state.overrides, name, first, first + 14 * day).all() for name in gear)
    special = any(train.pinned or train.has_moved or train.links for train in state.trains.values())
    special |= any(
        fleet.is_ridden
        or fleet.breaks
        or yard.resources[name].capacity < len(fleet.units)
        or yard.resources[name].shifts
        or any(override.resource == name for override in state.overrides)
        for name, fleet in yard.fleets.items()
    )
    return not (pauses or special or yard.longest_waits or state.closures or yard.robust or yard.progress == "reported")


def positions(state: State) -> list[Position]:
    """Reading the state is not part of the peer's time."""
    return [locate(state, train) for train in state.trains.values() if state.active(train) or not train.left_out]


def solve(state: State, trains: list[Position], seconds: float) -> int | None:
    """The cost of the best plan found."""
    # By itself it finds only very dear circuits, so it starts from the repaired plan that CBC starts from.
    model, solver = _Model(state, trains, _repaired(state) if state.yard.fleets else {}), cp_model.CpSolver()
    if state.yard.fleets:
        _complete_hint(model, seconds)
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 2
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    total = solver.value(model.light_running)
    for at, routes in model.routes:
        route = next(route for route in routes if solver.value(route.taken))
        spans = tuple((solver.value(start), solver.value(end)) for start, end in route.moves)
        costs = terms(at, Itinerary(route.number, spans, ()))
        total += sum(costs) - costs.freeze
    return total


def _repaired(state: State) -> dict[str, Itinerary]:
    return {id: itinerary for id, itinerary in Engine().schedule(state, None).itineraries.items() if itinerary}


def _complete_hint(model: cp_model.CpModel, seconds: float) -> None:
    """A hint that has a value for every variable is taken as a first solution."""
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 1
    solver.parameters.fix_variables_to_their_hinted_value = solver.parameters.stop_after_first_solution = True
    if solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        model.clear_hints()
        for k, value in enumerate(solver.response_proto.solution):
            model.add_hint(model.get_int_var_from_proto_index(k), value)


class _Route(NamedTuple):
    number: int
    taken: Any
    moves: list[tuple[Any, Any]]


class _Model(cp_model.CpModel):
    def __init__(self, state: State, trains: list[Position], repaired: dict[str, Itinerary]) -> None:
        super().__init__()
        self.state, self.yard, self._repaired = state, state.yard, repaired
        self.routes: list[tuple[Position, list[_Route]]] = []
        self._held: dict[Any, list[Any]] = defaultdict(list)
        self._gates: dict[str, Any] = {}
        self._costs: list[Any] = []
        self._slots: list[int] = []  # the first and last of each train
        self._hauls: dict[str, list[Haul]] = defaultdict(list)
        for at in sorted(trains, key=lambda at: not at.train.export):
            if state.active(at.train):
                self._add_train(at)
            elif at.begun:
                self._add_past(at)
        for name, intervals in self._held.items():
            self._add_capacity(name, intervals)
        self.light_running = sum(
            add_circuits(self, state, each, self._hauls[n]) for n, each in self.yard.fleets.items()
        )
        self.minimize(sum(self._costs) + self.light_running)

    def _add_past(self, at: Position) -> None:
        self._gates[at.train.id] = at.begun[-1][1]
        for leg, (start, end) in zip(at.legs(at.train.route or 0), at.begun, strict=False):
            for name in leg.uses:
                self._hold(name, start, end - start + self.yard.clearance[name])

    def _add_train(self, at: Position) -> None:
        train, costs, numbers = at.train, self.yard.costs, at.usable_routes()
        soonest = {number: at.earliest(number, at.soonest_ready()) for number in numbers}
        slots = [slot for spans in (*soonest.values(), train.spans.values()) for span in spans for slot in span]
        slots += [math.floor(at.time), train.open, train.close]
        self._first, self._last = min(slots), max(slots) + REACH_MINUTES // self.yard.slot_minutes
        self._slots += [self._first, self._last]
        self._widest = 2 * (self._last - self._first)
        taken = [self.new_bool_var("") for _ in numbers] if numbers[1:] else [True]
        routes = [self._add_route(at, k, each, soonest[k]) for k, each in zip(numbers, taken, strict=True)]
        gate, *others = gates = [route.moves[-1][1] if train.export else route.moves[0][0] for route in routes]
        if others:
            self.add_exactly_one(taken)
            gate = self.new_int_var(self._first, 2 * self._last - self._first, "")
            for route, own in zip(routes, gates, strict=True):
                self.add(gate == own).only_enforce_if(route.taken)
                if train.route is not None:
                    self.add_hint(route.taken, route.number == train.route)
        self._costs.append(at.slot_weight * costs.window * self._at_least(True, train.open - gate, gate - train.close))
        self._gates[train.id] = gate
        self.routes.append((at, routes))
        if at.export:
            self._add_turnaround(at, self._gates[at.export.train.id], gate)

    def _add_route(self, at: Position, number: int, taken: Any, soonest: list[tuple[int, int]]) -> _Route:
        train, costs, legs, frozen = at.train, self.yard.costs, at.legs(number), at.frozen()
        route, shifts = _Route(number, taken, []), 0
        hint = self._repaired.get(train.id)
        hinted = dict(zip((leg.move for leg in at.legs(hint.route)), hint.spans, strict=True)) if hint else train.spans
        lumps = taken * (costs.other_route * number + costs.route_change * (train.route not in (None, number)))
        lumps += taken * costs.freeze * len(frozen.keys() - {leg.move for leg in legs})
        for k, (leg, (first, over)) in enumerate(zip(legs, soonest, strict=True)):
            start = first if k < len(at.begun) else self.new_int_var(first, self._last, "")
            route.moves.append((start, end := start + (over - first)))
            for name in leg.uses:
                self._hold(name, start, over - first + self.yard.clearance[name], taken)
                if name in self.yard.fleets and k >= len(at.begun):
                    likely = max(first, hinted.get(leg.move, (first,))[0])
                    unit = (hint or train).units.get(leg.move, {}).get(name, ((None, 0),))[0][0]
                    self._hauls[name].append(Haul(leg, start, over - first, taken, first, self._last, likely, unit))
            if (before := train.spans.get(leg.move)) and k >= len(at.begun):
                shifts += self._distance(taken, start, before[0]) + self._distance(taken, end, before[1])
            if leg.move in hinted and k >= len(at.begun):
                self.add_hint(start, max(hinted[leg.move][0], first))
            if leg.move in frozen:
                self.add(start == frozen[leg.move]).only_enforce_if(~(thawed := self.new_bool_var("")), taken)
                lumps += costs.freeze * thawed
        starts, ends = zip(*route.moves, strict=True)
        strays, planned = train.strays(legs)
        if strays:
            shifts += 2 * strays * self._distance(taken, ends[-1] if train.export else starts[0], planned)
        time = math.floor(at.time)
        late = 0 if train.export else self._at_least(taken, ends[-1] - time)
        minutes = costs.disruption * shifts + costs.late_departure * late
        entries, exits = ([time, *ends], starts) if train.export else (ends, [*starts[1:], time + late])
        for leg, entry, leaves in zip(legs, entries, exits, strict=False):
            minutes += self.yard.areas[leg.area].wait_cost * self._add_wait(at, leg.area, entry, leaves, taken)
        self._costs.append(at.slot_weight * minutes + train.row.priority * lumps)
        return route

    def _add_wait(self, at: Position, area: str, entry: Any, leaves: Any, taken: Any) -> Any:
        """Tracks of one length are alike, so a wait need only choose a length. Returns the slots that it lasts."""
        if isinstance(leaves, int) and leaves < self.state.now:
            return 0
        entry = max(entry, self.state.now) if isinstance(entry, int) else entry
        slots, tracks = self.new_int_var(1, self._widest, ""), self.yard.areas[area].tracks or ()
        fitting = [at.standing[area]] if area in at.standing else self.yard.tracks_for(area, at.train.row.length_m)
        lengths = list(dict.fromkeys(track.length_m for track in tracks if track.name in fitting)) or [None]
        chosen = [self.new_bool_var("") for _ in lengths] if lengths[1:] else [taken]
        if lengths[1:]:
            self.add(sum(chosen) == taken)
            self.add(entry + slots == leaves + 1).only_enforce_if(taken)
        for length, each in zip(lengths, chosen, strict=True):
            self._held["area", area, length].append(self._interval(entry, slots, leaves + 1, each))
        return slots - 1

    def _add_turnaround(self, at: Position, arrived: Any, leaves: Any) -> None:
        terminal, length = at.train.row.terminal, at.train.handling_length(self.yard)
        if at.begun:
            return
        if at.handling:
            start = at.handling[0]
        else:
            self.add((start := self.new_int_var(self._first - length - self._widest, self._last, "")) >= arrived)
            if self.yard.terminals[terminal].handling_uses and length:
                self.add(start >= self.state.now)
            if at.train.handling:
                self.add_hint(start, at.train.handling[0])
        self.add(leaves >= start + length)
        for name in self.yard.terminals[terminal].handling_uses:
            self._hold(name, start, length)
        arrived = max(arrived, self.state.now) if isinstance(arrived, int) else arrived
        slots = self.new_int_var(1, 2 * self._widest, "")
        self._held["terminal", terminal].append(self.new_interval_var(arrived, slots, leaves + 1, ""))

    def _add_capacity(self, name: Any, intervals: list[Any]) -> None:
        first = max(self.state.now, min(self._slots, default=0))
        if isinstance(name, str):
            units = capacity(self.yard, self.state.overrides, name, first, max([first + 1, *self._slots]))
        elif name[0] == "terminal":
            units = np.array([self.yard.terminals[name[1]].tracks or len(intervals)])
        else:
            lengths = Counter(track.length_m for track in self.yard.areas[name[1]].tracks or ())
            units = np.array([lengths[name[2]] or len(intervals)])
        most, short = int(units.max()), np.flatnonzero(units < units.max()).tolist()
        gaps = [self.new_fixed_size_interval_var(first + slot, 1, "") for slot in short]
        self.add_cumulative(intervals + gaps, [1] * len(intervals) + [most - int(units[slot]) for slot in short], most)

    def _hold(self, resource: str, start: Any, length: int, taken: Any = True) -> None:
        if isinstance(start, int):  # what is past no longer counts
            start, length = max(start, self.state.now), length - max(0, self.state.now - start)
        if length > 0:
            self._held[resource].append(self._interval(start, length, start + length, taken))

    def _interval(self, start: Any, size: Any, end: Any, taken: Any) -> Any:
        if taken is True:
            return self.new_interval_var(start, size, end, "")
        return self.new_optional_interval_var(start, size, end, taken, "")

    def _distance(self, taken: Any, slot: Any, planned: int) -> Any:
        return self._at_least(taken, slot - planned, planned - slot)

    def _at_least(self, taken: Any, *values: Any) -> Any:
        """The largest of these values and 0, if the route is taken."""
        if all(isinstance(value, int) for value in values) and taken is True:
            return max(0, *values)
        largest = self.new_int_var(0, self._widest, "")
        if taken is True:
            self.add_max_equality(largest, [0, *values])
        for value in () if taken is True else values:
            self.add(largest >= value).only_enforce_if(taken)
        return largest
