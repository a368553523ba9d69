"""What a plan holds of each resource, area and terminal, and where that is too much."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shunter_models.yard.capacity import capacity, within
from shunter_models.yard.grid import Span
from shunter_models.yard.handling import working
from shunter_models.yard.itinerary import Itinerary, stays
from shunter_models.yard.position import Position
from shunter_models.yard.profile import Counts, Hold, Profile
from shunter_models.yard.state import State


class Place(NamedTuple):
    sort: str  # "resource", "area" or "terminal"
    name: str
    length_m: float = 0  # an area has a row for each length of track: the tracks at least that long


class Overuse(NamedTuple):
    place: Place
    span: Span
    units: tuple[int, int]  # the least and the most
    cost: int


class Usage:
    def __init__(self, state: State) -> None:
        yard = state.yard
        self.state, self.places = state, [Place("resource", name) for name in yard.resources]
        self.places += [Place("terminal", name) for name, t in yard.terminals.items() if t.tracks is not None]
        for name, area in yard.areas.items():
            lengths = {track.length_m or math.inf for track in area.tracks or ()}
            self.places += [Place("area", name, length) for length in sorted(lengths and lengths | {math.inf})]
        self._rows: dict[tuple[str, str], list[int]] = {}
        for row, place in enumerate(self.places):
            self._rows.setdefault(place[:2], []).append(row)
        self.profile = Profile(partial(self._limits, state))
        self.profile.move_to(state.now)

    def turn_to(self, state: State) -> bool:
        """False if these counts cannot serve that state."""
        before, self.state = self.state, state
        if state.overrides != before.overrides:
            if any(terminal.handling_uses for terminal in state.yard.terminals.values()):
                return False
            self.profile.refresh(partial(self._limits, state))
        return state.yard is before.yard and state.closures == before.closures and self.profile.move_to(state.now)

    def _limits(self, state: State, first: int, end: int) -> Counts:
        yard, result = state.yard, np.zeros((len(self.places), end - first), dtype=np.int16)
        for row, (sort, name, length_m) in zip(result, self.places, strict=True):
            if sort == "resource":
                row[:] = capacity(yard, state.overrides, name, first, end)
            elif sort == "terminal":
                row[:] = yard.terminals[name].tracks or 0
            else:
                row[:] = sum(~self._closed(track, first, end) for track in yard.tracks_for(name, length_m))
        return result

    def _closed(self, track: str, first: int, end: int) -> NDArray[np.bool_]:
        closed = np.zeros(max(0, end - first), dtype=bool)
        for closure in self.state.closures:
            if closure.track == track:
                closed[within(closure.span, first)] = True
        return closed

    def resources(self, uses: tuple[str, ...], span: Span) -> list[Hold]:
        clearance = self.state.yard.clearance
        return [(self._rows["resource", name][0], span[0], span[1] + clearance[name]) for name in uses]

    def tracks(self, at: Position, area: str, stay: Span) -> list[Hold]:
        """A train needs one of the tracks that are long enough; on a closed track, it takes none of the open ones."""
        rows, stands, needs = self._rows.get(("area", area), []), at.standing.get(area), at.train.row.length_m or 0
        if stands and len(rows) > 1:
            needs = next(t.length_m for t in self.state.yard.areas[area].tracks or () if t.name == stands) or math.inf
        rows = rows[: 1 + sum(self.places[row].length_m < needs for row in rows)]
        closed = stands and self.state.closed(stands, *stay)
        spans = runs_of(~self._closed(str(stands), *stay), stay[0]) if closed else [stay]
        return [(row, *span) for row in rows for span in spans]

    def berth(self, terminal: str, span: Span) -> list[Hold]:
        return [(row, *span) for row in self._rows.get(("terminal", terminal), ())]

    def of_train(self, at: Position, itinerary: Itinerary, of_export: Itinerary | None) -> list[Hold]:
        yard, terminal, holds = self.state.yard, at.train.row.terminal, []
        legs = at.train.routes(yard)[itinerary.route]
        for leg, span, stay in zip(legs, itinerary.spans, stays(at, itinerary.spans), strict=True):
            holds += self.resources(leg.uses, span) + self.tracks(at, leg.area, stay)
        if of_export and itinerary.handling:
            holds += self.berth(terminal, (of_export.spans[-1][1], itinerary.spans[0][0] + 1))
        if (of_export or at.linked) and itinerary.handling:
            worked = runs_of(working(self.state, terminal, *itinerary.handling), itinerary.handling[0])
            gear = [self._rows["resource", name][0] for name in yard.terminals[terminal].handling_uses]
            holds += [(row, *span) for row in gear for span in worked]
        return holds

    def overuse(self) -> Iterator[Overuse]:
        """Each unbroken spell from `now` on. An area is as short of tracks as it is for its worst-served length."""
        if not (found := self.profile.excess()):
            return
        yard, (first, excess) = self.state.yard, found
        for (sort, name), rows in self._rows.items():
            if sort == "resource" and name in yard.in_fleets:  # `FleetCheck` counts the moves that have no unit
                continue
            units = excess[rows].max(axis=0)
            place = (
                yard.resources[name] if sort == "resource" else (yard.areas if sort == "area" else yard.terminals)[name]
            )
            for a, b in runs_of(units > 0, 0):
                cost = place.overuse_cost * yard.slot_minutes * int(units[a:b].sum())
                yield Overuse(
                    Place(sort, name), (first + a, first + b), (int(units[a:b].min()), int(units[a:b].max())), cost
                )

    def rows(self, place: Place) -> list[int]:
        return self._rows[place[:2]]


def runs_of(marks: NDArray[np.bool_], first: int) -> list[Span]:
    edges = (first + np.flatnonzero(np.diff(marks, prepend=False, append=False))).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
