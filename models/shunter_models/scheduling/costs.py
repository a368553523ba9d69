"""A train's own costs, added to every start that it could have: a function for each term, listed in `TERMS`.

Each has a twin of its name in `checking/costs.py`, which works the term out again from the finished plan.
"""

import math

import numpy as np

from shunter_models.milp.program import Ints
from shunter_models.scheduling.stages import Journey
from shunter_models.yard.position import Position


def waiting(journey: Journey) -> None:
    """Each minute in an area, at that area's cost. A wait is one start less the end before, so each takes its part."""
    at, stages, areas = journey.at, journey.stages, journey.at.state.yard.areas
    for k in range(1, len(stages)):
        rate, origin = at.slot_weight * areas[journey.area_before(k)].wait_cost, stages[k].starts[0]
        stages[k].cost += rate * (stages[k].starts - origin)
        stages[k - 1].cost -= rate * (stages[k - 1].ends - origin)
    stage, area = journey.at_station
    stage.cost += at.slot_weight * areas[area].wait_cost * _station_wait(journey)


def window(journey: Journey) -> None:
    """Each minute by which the gate lies outside the window."""
    at, (stage, gate) = journey.at, journey.at_gate
    outside = np.maximum(np.maximum(at.train.open - gate, gate - at.train.close), 0)
    stage.cost += at.slot_weight * at.state.yard.costs.window * outside


def late_departure(journey: Journey) -> None:
    """Each minute by which an import's last move ends after its departure."""
    at, stage = journey.at, journey.stages[-1]
    if not at.train.export:
        stage.cost += at.slot_weight * at.state.yard.costs.late_departure * np.maximum(stage.ends - at.train.due, 0)


def disruption(journey: Journey) -> None:
    """Each minute by which a start or an end differs from the plan in force, and a change of route."""
    train, costs = journey.at.train, journey.at.state.yard.costs
    rate = journey.at.slot_weight * costs.disruption
    for leg, stage in zip(journey.legs, journey.stages, strict=True):
        if before := train.spans.get(leg.move):
            stage.cost += rate * (abs(stage.starts - before[0]) + abs(stage.ends - before[1]))
    strays, planned_gate = train.strays(journey.legs)
    if strays:
        stage, gate = journey.at_gate
        stage.cost += 2 * strays * rate * abs(gate - planned_gate)
    journey.mode.constant += train.row.priority * costs.route_change * (train.route not in (None, journey.route))


def long_wait(journey: Journey) -> None:
    """Each minute beyond what an area allows, at its cost of overuse, whatever the train's priority."""
    yard, dwells = journey.at.state.yard, journey.mode.dwells
    if not yard.longest_waits:
        return
    for k in range(1, len(journey.legs)):  # this cost turns on two starts, so the dwell between them carries it
        area, index = journey.area_before(k), k - len(journey.legs)
        penalty = yard.areas[area].overuse_cost * yard.slot_minutes
        dwells[index] = dwells[index]._replace(longest=yard.longest_waits.get(area), penalty=penalty)
    stage, area = journey.at_station
    if (longest := yard.longest_waits.get(area)) is not None:
        over = np.maximum(_station_wait(journey) - longest, 0)
        stage.cost += yard.areas[area].overuse_cost * yard.slot_minutes * over


def route(journey: Journey) -> None:
    """Each place down its terminal's routes."""
    at = journey.at
    journey.mode.constant += at.train.row.priority * at.state.yard.costs.other_route * journey.route


def freeze(journey: Journey) -> None:
    """Each frozen move that does not keep its start."""
    at = journey.at
    if not (frozen := at.frozen()):
        return
    weight = at.train.row.priority * at.state.yard.costs.freeze
    journey.mode.constant += weight * len(frozen.keys() - {leg.move for leg in journey.legs})
    for leg, stage in zip(journey.legs, journey.stages, strict=True):
        if leg.move in frozen:
            stage.cost += weight * (stage.starts != frozen[leg.move])


def unserved(at: Position) -> int:
    """A train left out, which thaws its frozen moves too. One that has lapsed costs nothing."""
    costs = at.state.yard.costs
    return at.train.row.priority * (costs.unserved + costs.freeze * len(at.frozen())) * at.state.active(at.train)


def _station_wait(journey: Journey) -> Ints:
    """In slots, for each start of the move next to it."""
    at, (stage, _) = journey.at, journey.at_station
    return stage.starts - math.ceil(at.time) if at.train.export else np.maximum(math.floor(at.time) - stage.ends, 0)


TERMS = (waiting, window, late_departure, disruption, long_wait, route, freeze)
