"""A fleet in CP-SAT: one circuit through its units and their moves, with a transition time and a cost on each arc."""

from itertools import pairwise
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from shunter_models.yard.fleet import Fleet
from shunter_models.yard.layout import Leg
from shunter_models.yard.state import State
from shunter_models.yard.whereabouts import whereabouts

BEFORE, AFTER = 10, 25  # a move may be followed by this many on either side of it, in order of likely start


class Haul(NamedTuple):
    leg: Leg
    start: Any
    length: int
    taken: Any
    soonest: int
    latest: int
    likely: int
    unit: str | None  # in the hint


def add_circuits(model: cp_model.CpModel, state: State, fleet: Fleet, hauls: list[Haul]) -> Any:
    """Returns the cost of light running, with that of the runs under way.

    Node `k` is a move. Each unit has a node after those, and its last move leads to the next unit's.
    """
    yard, found = state.yard, whereabouts(state, fleet)
    hauls, count = sorted(hauls, key=lambda haul: haul.likely), len(fleet.units)
    depots = range(len(hauls), len(hauls) + count)
    order = [k for depot, unit in zip(depots, fleet.units, strict=True) for k in (depot, *_of(hauls, unit))]
    planned = set(pairwise([*order, order[0]]))
    is_hinted = len(order) > count
    arcs, light = [(k, k, ~haul.taken) for k, haul in enumerate(hauls) if haul.taken is not True], list[Any]()

    def arc(a: int, b: int) -> Any:
        arcs.append((a, b, chosen := model.new_bool_var("")))
        if is_hinted:
            model.add_hint(chosen, (a, b) in planned)
        return chosen

    def follow(a: int, b: int, place: int, free: Any) -> None:
        slots, chosen = fleet.slots[place][fleet.place(hauls[b].leg.origin)], arc(a, b)
        model.add(hauls[b].start >= free + slots).only_enforce_if(chosen)
        light.append(slots * chosen)

    for k, unit in enumerate(fleet.units):
        place, free = found.spots[unit]
        arc(depots[k], depots[(k + 1) % count])  # it makes no move
        for b in range(len(hauls)):
            follow(depots[k], b, place, max(free, state.now, 0))
            arc(b, depots[k])
    for a, haul in enumerate(hauls):
        place, busy = fleet.place(haul.leg.destination), yard.released(fleet.name, haul.length)
        for b, other in enumerate(hauls):
            is_near = a != b and -BEFORE <= b - a <= AFTER and haul.soonest + busy <= other.latest
            if is_near or (a, b) in planned:
                follow(a, b, place, haul.start + busy)
    model.add_circuit(arcs)
    under_way = sum(run.end - run.start for run in found.light_runs if run.end > state.now)
    return yard.costs.light_running * yard.slot_minutes * (cp_model.LinearExpr.sum(light) + under_way)


def _of(hauls: list[Haul], unit: str) -> list[int]:
    return [k for k, haul in enumerate(hauls) if haul.unit == unit]
