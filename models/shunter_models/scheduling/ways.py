"""A way through the yard as arrays: a chain of stages, each with a cost for every slot in which it could start."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shunter_models.grid import NEVER
from shunter_models.handling import handling_ends, pauses, working
from shunter_models.itinerary import terms
from shunter_models.position import Position
from shunter_models.program import Floats, Ints
from shunter_models.scheduling.path import Routes
from shunter_models.scheduling.places import Places, Pool


class Use(NamedTuple):
    """One of `pools` is held from `first` up to `end`, which both follow from one stage's start."""

    pools: tuple[Pool, ...]
    first: Ints
    end: Ints
    wait: tuple[str, str] | None = None  # the train and the area, if a track is to be named


@dataclass(slots=True)
class Stage:
    starts: Ints
    ends: Ints
    cost: Floats
    uses: list[Use]
    planned: int | None


class Link(NamedTuple):
    """The wait from one stage's end to the next one's start, in one of `pools`."""

    pools: tuple[Pool, ...]
    through: int = 1  # whether the slot in which it leaves is held too
    wait: tuple[str, str] | None = None
    longest: int | None = None
    penalty: int = 0  # for each slot beyond `longest`
    clearance: int = 0  # for this long the first stage still holds a resource that the second needs


@dataclass(slots=True)
class Way:
    routes: Routes
    stages: list[Stage]
    links: list[Link]
    constant: float = 0


def build_way(places: Places, job: tuple[Position, ...], routes: Routes, last: int) -> Way | None:
    """The way on these routes, with starts up to the slot `last`; None if the trains' own rules forbid it."""
    way = Way(routes, [], [])
    if served := [at for at, route in zip(job, routes, strict=True) if route is not None]:
        last = min(last, _too_late(served[-1]))
    for at, route in zip(job, routes, strict=True):
        if route is None:
            way.constant += sum(terms(at, None)) * at.state.active(at.train)
        elif not (
            (at.export is None or _add_handling(way, places, at, last)) and _add_moves(way, places, at, route, last)
        ):
            return None
    return way


def _too_late(at: Position) -> int:
    """The last start worth trying: after it, missing the window or the departure costs more than staying unserved."""
    train, yard = at.train, at.state.yard
    rate, due = (yard.costs.window, train.close) if train.export else (yard.costs.late_departure, train.due)
    if at.must_serve or not rate:
        return NEVER
    unserved = yard.costs.unserved + yard.costs.freeze * len(at.frozen())
    return max([due + unserved // (rate * yard.slot_minutes), *(start for start, _ in train.spans.values())])


def _add_handling(way: Way, places: Places, at: Position, last: int) -> bool:
    """The wagons hold a terminal track from the export's last move through the import's first."""
    state, train, first = at.state, at.train, int(way.stages[-1].ends[0])
    if at.handling:
        starts = np.array([at.handling[0]])
    elif pauses(state, train):
        first = max(first, state.now)
        starts = first + np.flatnonzero(working(state, train.row.terminal, first, last + 1))
    else:
        starts = np.arange(first, last + 1)
    ends = handling_ends(state, train, starts) if len(starts) else starts
    starts, ends = starts[ends < NEVER], ends[ends < NEVER]
    berth = places.terminal[train.row.terminal]
    uses = [Use((Pool(berth.rows + places.gear(train.row.terminal)),), starts, ends)]
    way.stages.append(Stage(starts, ends, np.zeros(len(starts)), uses, train.handling and train.handling[0]))
    way.links += [Link((berth,), through=0), Link((berth,))]
    return len(starts) > 0


def _add_moves(way: Way, places: Places, at: Position, route: int, last: int) -> bool:
    train, yard = at.train, at.state.yard
    costs, weight = yard.costs, train.row.priority
    slot, legs, frozen = weight * yard.slot_minutes, train.routes(yard)[route], at.frozen()
    way.constant += weight * (costs.other_route * route + costs.route_change * (train.route not in (None, route)))
    way.constant += weight * costs.freeze * len(frozen.keys() - {leg.move for leg in legs})
    offset = len(way.stages)
    for k, (leg, (first, end)) in enumerate(zip(legs, at.earliest(route), strict=True)):
        length, latest = end - first, first if k < len(at.begun) else last
        if k >= len(at.begun):
            first = max(first, int(way.stages[-1].ends[0])) if way.stages else first
            if leg.move in train.start_pins:
                first, latest = max(first, train.start_pins[leg.move]), train.start_pins[leg.move]
        if first > latest:
            return False
        starts = np.arange(first, latest + 1)
        ends, before = starts + length, train.spans.get(leg.move)
        if before:
            cost = float(slot * costs.disruption) * (abs(starts - before[0]) + abs(ends - before[1]))
        else:
            cost = np.zeros(len(starts))
        if leg.move in frozen:
            cost += weight * costs.freeze * (starts != frozen[leg.move])
        rows: dict[int, tuple[int, ...]] = {}
        for name in leg.uses:
            rows[yard.clearance[name]] = rows.get(yard.clearance[name], ()) + places.resource[name]
        uses = [Use((Pool(held),), starts, ends + clearance) for clearance, held in rows.items()]
        way.stages.append(Stage(starts, ends, cost, uses, before and before[0]))
    stages = way.stages[offset:]
    gate = stages[-1].ends if train.export else stages[0].starts
    stages[-1 if train.export else 0].cost += (
        slot * costs.window * np.maximum(np.maximum(train.open - gate, gate - train.close), 0)
    )
    strays, planned_gate = train.strays(legs)
    if strays:
        stages[-1 if train.export else 0].cost += 2 * strays * slot * costs.disruption * abs(gate - planned_gate)
    for k in range(1, len(legs)):
        area = legs[k if train.export else k - 1].area
        rate, origin = slot * yard.areas[area].wait_cost, stages[k].starts[0]
        stages[k].cost += rate * (stages[k].starts - origin)
        stages[k - 1].cost -= rate * (stages[k - 1].ends - origin)
        shared = max((yard.clearance[name] for name in legs[k].uses if name in legs[k - 1].uses), default=0)
        penalty = yard.areas[area].overuse_cost * yard.slot_minutes
        way.links.append(Link(places.choices(at, area), 1, (train.id, area), yard.longest_wait(area), penalty, shared))
    _add_station_wait(places, at, legs[0 if train.export else -1].area, stages[0 if train.export else -1])
    return True


def _add_station_wait(places: Places, at: Position, area: str, stage: Stage) -> None:
    """An export's first wait, or an import's last, whose other end is the train's time."""
    train, yard, time = at.train, at.state.yard, math.floor(at.time)
    slot = train.row.priority * yard.slot_minutes
    if train.export:
        first, end, slots = np.full(len(stage.starts), time), stage.starts + 1, stage.starts - math.ceil(at.time)
    else:
        first, end, slots = stage.ends, np.maximum(stage.ends, time) + 1, np.maximum(time - stage.ends, 0)
        stage.cost += slot * yard.costs.late_departure * np.maximum(stage.ends - train.due, 0)
    stage.cost += slot * yard.areas[area].wait_cost * slots
    if (longest := yard.longest_wait(area)) is not None:
        stage.cost += yard.areas[area].overuse_cost * yard.slot_minutes * np.maximum(slots - longest, 0)
    stage.uses.append(Use(places.choices(at, area), first, end, (train.id, area)))
