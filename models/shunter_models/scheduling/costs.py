"""A train's own costs, added to every start that it could have: a function for each term, listed in `TERMS`.

Each has a twin of its name in `checking/costs.py`, which works the term out again from the finished plan.
"""

import math
from functools import lru_cache

import numpy as np

from shunter_models.milp.program import Ints
from shunter_models.scheduling.stages import Journey
from shunter_models.yard.duty import changes_of_shift
from shunter_models.yard.outlook import FORWARD_MINUTES, RELEASE_MINUTES, RISK_GRAIN, SURE, TOKEN_MINUTES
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
    for leg, stage in zip(journey.legs, journey.stages, strict=True):
        if before := train.spans.get(leg.move):
            stage.cost += _shifts(journey.at, leg.move, stage.starts - before[0])
            stage.cost += _shifts(journey.at, leg.move, stage.ends - before[1])
    strays, planned_gate = train.strays(journey.legs)
    if strays:
        stage, gate = journey.at_gate
        stage.cost += 2 * strays * _shifts(journey.at, next(iter(train.spans)), gate - planned_gate)
    if not journey.at.state.improving or any(map(journey.at.is_near, train.spans)):
        journey.mode.constant += train.row.priority * costs.route_change * (train.route not in (None, journey.route))


def _shifts(at: Position, move: str, slots: Ints) -> Ints:
    """A robust yard counts disruption by how near a move is, and lets a move come forward for a fixed cost.

    Two shifts never cost less than their sum would, and adopting a plan puts the full weight back, so proofs carry
    over whatever the clock does.
    """
    if at.state.improving and not at.is_near(move):
        return 0 * slots
    train, weight = at.train, at.state.yard.costs.disruption
    full: Ints = at.slot_weight * weight * abs(slots)
    if not train.reconsidered:
        return full
    if not at.is_near(move):
        return np.minimum(full, train.row.priority * weight * TOKEN_MINUTES)
    forward = RELEASE_MINUTES if train.export and train.time_reported else FORWARD_MINUTES
    return np.where(slots < 0, np.minimum(full, train.row.priority * weight * forward), full)


def risk(journey: Journey) -> None:
    """What overruns and slips are expected to add to `window` and `late_departure`."""
    at, (stage, gate) = journey.at, journey.at_gate
    train, costs = at.train, at.state.yard.costs
    if not (train.outlook and train.outlook.gate):
        return
    later, sooner = train.outlook.gate[journey.route]
    stage.cost += _expected(later, at.slot_weight * costs.window).take(train.close - gate, mode="clip")
    stage.cost += _expected(sooner, at.slot_weight * costs.window).take(gate - train.open, mode="clip")
    if not train.export:
        last, by_margin = (
            journey.stages[-1],
            _expected(train.outlook.ready[journey.route].later, at.slot_weight * costs.late_departure),
        )
        last.cost += by_margin.take(train.due - last.ends, mode="clip")


@lru_cache(maxsize=4096)
def _expected(chances: tuple[int, ...], rate: int) -> Ints:
    """For a margin of 0, 1, 2, ... slots: what it is expected to cost that an offset goes beyond it."""
    each: Ints = np.array([round(rate * chance / SURE / RISK_GRAIN) * RISK_GRAIN for chance in (*chances, 0)])
    return each[::-1].cumsum()[::-1]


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


def reliefs(journey: Journey) -> None:
    """Each change of shift during a move, of crews that ride."""
    yard = journey.at.state.yard
    for fleet in yard.with_reliefs:
        for leg, stage in zip(journey.legs, journey.stages, strict=True):
            if fleet.name in leg.uses:
                stage.cost += yard.costs.relief * changes_of_shift(yard, fleet, stage.starts, stage.ends)


def most_for_reliefs(trains: tuple[Position, ...]) -> int:
    """What a job could save on them by starting later."""
    yard = trains[0].state.yard
    changes = sum(len(yard.resources[fleet.crews].shifts) for fleet in yard.with_reliefs)
    return changes and changes * yard.costs.relief * sum(max(map(len, at.train.routes(yard))) for at in trains)


def unserved(at: Position) -> int:
    """A train left out, which thaws its frozen moves too. One that has lapsed costs nothing."""
    costs = at.state.yard.costs
    return at.train.row.priority * (costs.unserved + costs.freeze * len(at.frozen())) * at.state.active(at.train)


def _station_wait(journey: Journey) -> Ints:
    """In slots, for each start of the move next to it."""
    at, (stage, _) = journey.at, journey.at_station
    return stage.starts - math.ceil(at.time) if at.train.export else np.maximum(math.floor(at.time) - stage.ends, 0)


TERMS = (waiting, window, late_departure, disruption, long_wait, route, risk, freeze, reliefs)
