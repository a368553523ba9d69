"""Where each unit of a fleet is at t*, and when it is free: by the moves that have begun, and what it did since.

A move or a report is a fact, and puts its unit there wherever that was thought to be. A planned light run or break is
taken to have begun once its time has come, but only if the unit was there and free.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from shunter_models.yard.capacity import on_duty
from shunter_models.yard.fleet import Fleet
from shunter_models.yard.grid import NEVER
from shunter_models.yard.layout import Leg
from shunter_models.yard.position import locate
from shunter_models.yard.state import State
from shunter_models.yard.train import Train
from shunter_models.yard.unit_plan import Break, LightRun, Sighting


class Spot(NamedTuple):
    place: int
    free: int


class BegunMove(NamedTuple):
    start: int
    end: int
    train: Train
    leg: Leg


@dataclass(slots=True)
class Whereabouts:
    spots: dict[str, Spot]
    moves: list[BegunMove] = field(default_factory=list)  # in order of start
    units: dict[tuple[str, str], str | None] = field(default_factory=dict)  # who makes each, by train and move
    light_runs: list[LightRun] = field(default_factory=list)  # those that have set off
    breaks: list[Break] = field(default_factory=list)  # those that have begun


def given_unit(train: Train, move: str, resource: str) -> str | None:
    """Whom the plan in force has on a move as it starts."""
    turns = train.units.get(move, {}).get(resource)
    return turns[0][0] if turns else None


def whereabouts(state: State, fleet: Fleet) -> Whereabouts:
    left = state.left_at.get(fleet.name, {})
    since = {unit: left.get(unit, ("", -NEVER)) for unit in fleet.units}
    found = Whereabouts({unit: Spot(fleet.place(place), slot) for unit, (place, slot) in since.items()})
    news, plan = set(state.proof.unproven), state.unit_plan
    # In one slot, a report of a place comes before the move from there, and a fact before what is only assumed.
    items: list[tuple[int, int, Sighting | BegunMove | LightRun | Break]]
    items = [(seen.slot, 0 if seen.there else 2, seen) for seen in state.sightings if seen.resource == fleet.name]
    items += [(move.start, 1, move) for move in _begun_moves(state, fleet, news)]
    planned: list[LightRun | Break] = [*plan.light_runs.values(), *plan.breaks.values()]
    items += [(each.start, 3, each) for each in planned if each.start < state.now and each.resource == fleet.name]
    for slot, _, item in sorted(items, key=lambda each: each[:2]):
        if isinstance(item, BegunMove):
            unit = _unit_of(
                state, fleet, found, item, item.train.id in news and (item.train.has_moved or state.active(item.train))
            )
            found.moves.append(item)
            found.units[item.train.id, item.leg.move] = unit
            if unit in since and slot >= since[unit][1]:
                _moved(state, fleet, found, str(unit), item)
        elif isinstance(item, Break):
            _rested(found, item)
        elif item.unit in since and slot >= since[item.unit][1]:
            if isinstance(item, Sighting):
                _seen(fleet, found, item)
            else:
                _ran(state, fleet, found, item)
    return found


def _begun_moves(state: State, fleet: Fleet, news: set[str]) -> Iterator[BegunMove]:
    now, yard = state.now, state.yard
    for id, train in state.trains.items():
        if id not in news and (not train.spans or next(iter(train.spans.values()))[0] > now):
            continue
        spans = [span for span in train.spans.values() if span[0] <= now]
        is_known = id not in news and train.has_moved and spans[-1][0] < now
        begun = spans if is_known else locate(state, train).begun
        for leg, (start, end) in zip(train.routes(yard)[train.route or 0], begun, strict=False):
            if fleet.name in leg.uses:
                yield BegunMove(start, end, train, leg)


def _unit_of(state: State, fleet: Fleet, found: Whereabouts, move: BegunMove, is_news: bool) -> str | None:
    """The one that is reported; else the plan's, unless that could not be at the train and another was."""
    train, name = move.train, move.leg.move
    reported, given = train.reported_units.get(name, {}), given_unit(train, name, fleet.name)
    if not is_news or fleet.name in reported:
        return reported.get(fleet.name, given)
    if (crew := reported.get(fleet.crews)) and crew != given_unit(train, name, fleet.crews):
        given = _ridden_by(state, fleet, crew, move.start) or given
    elif given is None and fleet.name in train.units.get(name, {}) and name not in train.started:
        return None  # it was planned with none, and nobody has said otherwise
    there = Spot(fleet.place(move.leg.origin), move.start)
    if given in found.spots and (crew or _is_at(found.spots[str(given)], there)):
        return given
    duty = on_duty(state.yard, state.overrides, fleet.name, move.start, move.start + 1)[:, 0]
    free = [
        unit for unit, works in zip(fleet.units, duty, strict=True) if works and found.spots[unit].free <= move.start
    ]
    free.sort(key=lambda unit: fleet.slots[found.spots[unit].place][there.place])
    if given in found.spots and not (free and found.spots[free[0]].place == there.place):
        return given
    return free[0] if free else None


def _is_at(spot: Spot, needed: Spot) -> bool:
    return spot.place == needed.place and spot.free <= needed.free


def _ridden_by(state: State, fleet: Fleet, crew: str, slot: int) -> str | None:
    """By the crew's move that is planned nearest in time."""
    its = (
        (abs(train.spans[move][0] - slot), given_unit(train, move, fleet.name))
        for train in state.trains.values()
        for move in train.units
        if move in train.spans and given_unit(train, move, fleet.crews) == crew
    )
    return min(its, default=(math.inf, None), key=lambda each: each[0])[1]


def _moved(state: State, fleet: Fleet, found: Whereabouts, unit: str, move: BegunMove) -> None:
    """It did not finish a light run or a break that was still going on."""
    if found.spots[unit].free > move.start:
        found.light_runs[:] = (run for run in found.light_runs if run.unit != unit or run.end <= move.start)
        found.breaks[:] = (each for each in found.breaks if each.unit != unit or each.end <= move.start)
    found.spots[unit] = Spot(fleet.place(move.leg.destination), state.yard.released(fleet.name, move.end))


def _rested(found: Whereabouts, planned: Break) -> None:
    if (spot := found.spots.get(planned.unit or "")) is None:
        found.breaks.append(planned)
    elif spot.free <= planned.start:
        found.breaks.append(planned)
        found.spots[str(planned.unit)] = spot._replace(free=planned.end)


def _ran(state: State, fleet: Fleet, found: Whereabouts, run: LightRun) -> None:
    out = (o.span for o in state.overrides if o.unit == run.unit and o.resource == fleet.name)
    if _is_at(found.spots[run.unit], Spot(fleet.place(run.origin), run.start)) and not any(
        first <= run.start < end for first, end in out
    ):
        found.light_runs.append(run)
        found.spots[run.unit] = Spot(fleet.place(run.destination), run.end)


def _seen(fleet: Fleet, found: Whereabouts, seen: Sighting) -> None:
    """A report replaces the light run that was assumed: one that would still go on, or went to the same place."""
    spot, goal = found.spots[seen.unit], fleet.place(seen.place)
    last = next((run for run in reversed(found.light_runs) if run.unit == seen.unit), None)
    is_latest = last and Spot(fleet.place(last.destination), last.end) == spot
    if (
        last
        and is_latest
        and (last.start == seen.slot if last.reported else last.end > seen.slot or spot.place == goal)
    ):
        found.light_runs.remove(last)
        spot = Spot(fleet.place(last.origin), last.start)
    start = max(spot.free, seen.slot)
    end = start if seen.there else start + fleet.slots[spot.place][goal]
    if end > start:
        origin = fleet.places[spot.place]
        found.light_runs.append(LightRun(start, end, fleet.name, seen.unit, origin, seen.place, reported=True))
    found.spots[seen.unit] = Spot(goal, end)
