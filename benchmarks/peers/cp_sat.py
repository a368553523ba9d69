"""A state as an interval model on OR-Tools CP-SAT, with two workers, hinted with the plan in force.

Every train is served and every capacity is hard, which is CP-SAT's fastest form of the problem. So it is compared only
on states whose best plan is like that, in yards that use none of the features that this model lacks.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from shunter_models.yard.capacity import capacity
from shunter_models.yard.itinerary import Itinerary, terms
from shunter_models.yard.position import Position, locate
from shunter_models.yard.state import State

REACH_MINUTES = 12 * 60


def suits(state: State) -> bool:
    yard = state.yard
    limited = any(
        a.max_wait_minutes is not None or any(t.length_m for t in a.tracks or ()) for a in yard.areas.values()
    )
    special = any(t.partner or t.pinned or t.has_moved or len(t.routes(yard)) > 1 for t in state.trains.values())
    return not (limited or special or state.closures or yard.freeze_minutes or yard.progress == "reported")


def positions(state: State) -> list[Position]:
    """Reading the state is not part of the peer's time."""
    return [locate(state, train) for train in state.trains.values() if state.active(train) or not train.left_out]


def solve(state: State, trains: list[Position], seconds: float) -> int | None:
    """The cost of the best plan found."""
    model, yard = cp_model.CpModel(), state.yard
    held: dict[str, list[Any]] = defaultdict(list)
    for at in trains:
        if not state.active(at.train):
            for leg, (_, end) in zip(at.train.routes(yard)[0], at.begun, strict=False):
                for name in (name for name in leg.uses if end + yard.clearance[name] > state.now):
                    held[name].append(model.new_fixed_size_interval_var(end, yard.clearance[name], ""))
    active = [at for at in trains if state.active(at.train)]
    added = [_add_train(model, at, held) for at in active]
    first = max(state.now, min((min(at.earliest(0)[0][0], math.floor(at.time)) for at in active), default=0))
    for name, intervals in held.items():
        _add_capacity(model, state, name, intervals, first, max((last for *_, last in added), default=first + 1))
    model.minimize(sum(cost for _, cost, _ in added))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 2
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    spans = [tuple((solver.value(start), solver.value(end)) for start, end in moves) for moves, *_ in added]
    return sum(sum(terms(at, Itinerary(0, moves, ()))) for at, moves in zip(active, spans, strict=True))


def _add_train(model: cp_model.CpModel, at: Position, held: dict[str, list[Any]]) -> tuple[list[Any], Any, int]:
    train, yard, time = at.train, at.state.yard, math.floor(at.time)
    legs, soonest, planned = train.routes(yard)[0], at.earliest(0), [start for start, _ in train.spans.values()]
    last = max(soonest[-1][0], train.close, time + 1, *planned) + REACH_MINUTES // yard.slot_minutes
    widest = last - min(soonest[0][0], time, train.open, *planned) + sum(end - start for start, end in soonest)

    def at_least(*values: Any) -> Any:
        largest = model.new_int_var(0, widest, "")
        model.add_max_equality(largest, [0, *values])
        return largest

    moves, cost = [], 0
    for k, (leg, (first, over)) in enumerate(zip(legs, soonest, strict=True)):
        start = model.new_int_var(first, first if k < len(at.begun) else last, "")
        moves.append((start, end := start + (over - first)))
        for name in leg.uses:
            held[name].append(model.new_fixed_size_interval_var(start, over - first + yard.clearance[name], ""))
        if before := train.spans.get(leg.move):
            shifts = at_least(start - before[0], before[0] - start) + at_least(end - before[1], before[1] - end)
            cost += yard.costs.disruption * shifts
            model.add_hint(start, max(before[0], first))
    starts, ends = zip(*moves, strict=True)
    late, gate = (0, ends[-1]) if train.export else (at_least(ends[-1] - time), starts[0])
    cost += yard.costs.late_departure * late + yard.costs.window * at_least(train.open - gate, gate - train.close)
    entries, exits = ([time, *ends], starts) if train.export else (ends, [*starts[1:], time + late])
    for leg, entry, leaves in zip(legs, entries, exits, strict=False):
        slots = model.new_int_var(1, widest, "")
        held[leg.area].append(model.new_interval_var(entry, slots, leaves + 1, ""))
        cost += yard.areas[leg.area].wait_cost * slots
    return moves, train.row.priority * cost, last


def _add_capacity(model: cp_model.CpModel, state: State, name: str, intervals: list[Any], first: int, end: int) -> None:
    if name in state.yard.resources:
        units = capacity(state.yard, state.overrides, name, first, max(end, first + 1))
    elif tracks := state.yard.areas[name].tracks:
        units = np.array([len(tracks)])
    else:
        return
    most, short = int(units.max()), np.flatnonzero(units < units.max()).tolist()
    gaps = [model.new_fixed_size_interval_var(first + slot, 1, "") for slot in short]
    model.add_cumulative(intervals + gaps, [1] * len(intervals) + [most - int(units[slot]) for slot in short], most)
