"""The rules on who does a move: a unit does one at a time, and only while it is on duty."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from shunter_models.yard.capacity import on_duty
from shunter_models.yard.itinerary import Itinerary
from shunter_models.yard.state import State


class Turn(NamedTuple):
    """A unit's part in a move."""

    first: int
    end: int
    free: int  # after any clearance
    train: str
    move: str
    resource: str
    unit: str


def turns(state: State, itineraries: Mapping[str, Itinerary | None]) -> Iterator[Turn]:
    """Those that are not over."""
    yard = state.yard
    for id, itinerary in itineraries.items():
        if not (itinerary and itinerary.units):
            continue
        for leg, (start, end) in zip(state.trains[id].routes(yard)[itinerary.route], itinerary.spans, strict=True):
            for name, crew in itinerary.units.get(leg.move, {}).items():
                held = end + yard.clearance.get(name, 0)
                for (unit, after), (_, until) in pairwise([*crew, (None, held - start)]):
                    if unit and start + until > state.now:
                        yield Turn(start + after, min(end, start + until), start + until, id, leg.move, name, unit)


def unit_faults(state: State, itineraries: Mapping[str, Itinerary | None]) -> Iterator[str]:
    by_resource, last = defaultdict(list), dict[tuple[str, str], Turn]()
    for turn in sorted(turn for turn in turns(state, itineraries) if turn.resource not in state.yard.in_fleets):
        by_resource[turn.resource].append(turn)
        other = last.get((turn.resource, turn.unit))
        is_past = other and (turn.end <= state.now or (turn.first < state.now and other.end <= state.now))
        if other and turn.first < other.free and not is_past:
            yield f"unit: {turn.unit} does {other.train} {other.move} and {turn.train} {turn.move} at once"
        last[turn.resource, turn.unit] = max(other or turn, turn, key=lambda each: each.free)
    for name, of_resource in by_resource.items():
        units, first = state.yard.resources[name].units, max(state.now, of_resource[0].first)
        duty = on_duty(state.yard, state.overrides, name, first, max(turn.end for turn in of_resource))
        for turn in of_resource:
            slots = slice(max(0, turn.first - first), max(0, turn.end - first))
            if turn.end > state.now and (turn.unit not in units or not duty[units.index(turn.unit), slots].all()):
                yield f"unit: {turn.unit} is not on duty for {turn.train} {turn.move}"
