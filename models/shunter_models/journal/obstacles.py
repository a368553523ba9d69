"""What stood in the way of a move at some time, by the other trains' times and the yard's outages."""

from collections import defaultdict
from functools import cached_property

from shunter_models.journal.entries import CauseKind
from shunter_models.yard.capacity import capacity
from shunter_models.yard.grid import Span
from shunter_models.yard.itinerary import stays
from shunter_models.yard.position import locate
from shunter_models.yard.state import State
from shunter_models.yard.train import Train

Why = tuple[CauseKind, str | None]
"""A cause and its subject."""


class Obstacles:
    """All times are slots."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._overrides = (*state.traces.overrides, *state.overrides)
        self._closures = (*state.traces.closures, *state.closures)

    def of_resources(self, train: Train, uses: tuple[str, ...], span: Span) -> Why | None:
        """The first that the train could not have had throughout the span, and its clearance."""
        for name in uses:
            first, end = span[0], span[1] + self._state.yard.clearance[name]
            usual, there = (capacity(self._state.yard, each, name, first, end) for each in ((), self._overrides))
            for slot, units, usual_units in zip(range(first, end), there.tolist(), usual.tolist(), strict=True):
                if (held := self._held(name, slot, train)) >= units:
                    return "capacity_cut" if held < usual_units else "resource_taken" if held else "off_shift", name
        return None

    def of_handling(self, uses: tuple[str, ...], slot: int) -> Why | None:
        for name in uses:
            usual, there = (capacity(self._state.yard, each, name, slot, slot + 1)[0] for each in ((), self._overrides))
            if not there:
                return "capacity_cut" if usual else "off_shift", name
        return None

    def of_area(self, train: Train, area: str, slot: int) -> Why | None:
        """Why the train would have found no track, had it entered then."""
        tracks = {track.name for track in self._state.yard.areas[area].tracks or ()}
        closed = {each.track for each in self._closures if each.track in tracks and each.span[0] <= slot < each.span[1]}
        if not tracks or (held := self._held(area, slot, train)) < len(tracks - closed):
            return None
        return "track_closed" if held < len(tracks) else "area_full", area

    def _held(self, place: str, slot: int, but_for: Train) -> int:
        return sum(first <= slot < end and id != but_for.id for first, end, id in self._holds[place])

    @cached_property
    def _holds(self) -> dict[str, list[tuple[int, int, str]]]:
        """Of each resource and area, by the trains that have come by now."""
        state, holds = self._state, defaultdict(list)
        for train in state.trains.values():
            if not train.spans or min(train.time, *(start for start, _ in train.spans.values())) > state.now:
                continue
            at, legs = locate(state, train), train.routes(state.yard)[train.route or 0]
            if any(leg.move not in train.spans for leg in legs):
                continue
            spans = (*at.begun, *(train.spans[leg.move] for leg in legs[len(at.begun) :]))
            for leg, (start, end), stay in zip(legs, spans, stays(at, spans), strict=True):
                holds[leg.area].append((*stay, train.id))
                for name in leg.uses:
                    holds[name].append((start, end + state.yard.clearance[name], train.id))
        return holds
