"""How full a move's resources are around its start, in the plan in force. A start slips when they are."""

from collections import defaultdict
from collections.abc import Iterable

from shunter_models.learning.series import CROWDING
from shunter_models.yard.capacity import capacity
from shunter_models.yard.fleet import Fleet
from shunter_models.yard.layout import Leg
from shunter_models.yard.state import State
from shunter_models.yard.train import Train
from shunter_models.yard.whereabouts import given_unit

BEFORE_MINUTES, AFTER_MINUTES = 40, 20


class Crowding:
    def __init__(self, state: State, trains: Iterable[Train]) -> None:
        """`trains` has all whose moves matter."""
        self._state, self._holds = state, defaultdict[str, list[tuple[int, int, str]]](list)
        self._worked = defaultdict[tuple[str, str | None], list[tuple[int, int, str, str]]](list)  # by fleet and unit
        for train in trains:
            for leg in train.routes(state.yard)[train.route or 0]:
                if span := train.spans.get(leg.move):
                    for name in leg.uses:
                        self._holds[name].append((span[0], free := state.yard.released(name, span[1]), train.id))
                        if name in state.yard.fleets:
                            unit = given_unit(train, leg.move, name)
                            self._worked[name, unit].append((span[0], free, leg.destination, train.id))

    def of(self, train: Train) -> dict[str, int]:
        """For each move that has not started: a place in `CROWDING`."""
        legs = train.routes(self._state.yard)[train.route or 0]
        coming = [leg for leg in legs if leg.move in train.spans and leg.move not in train.started]
        shares = {leg.move: [self._share(train, leg, name) for name in leg.uses] for leg in coming}
        return {
            move: min(int(max(each, default=0) * len(CROWDING)), len(CROWDING) - 1) for move, each in shares.items()
        }

    def _share(self, train: Train, leg: Leg, resource: str) -> float:
        state, grid, start = self._state, self._state.yard.grid, train.spans[leg.move][0]
        if fleet := state.yard.fleets.get(resource):
            return self._closeness(train, leg, fleet, start)
        if resource in state.yard.in_fleets:  # a crew is as busy as the unit that it rides
            return 0
        first, end = start - grid.length(BEFORE_MINUTES), start + grid.length(AFTER_MINUTES)
        held = sum(
            min(b, end) - max(a, first)
            for a, b, id in self._holds[resource]
            if a < end and first < b and id != train.id
        )
        return held / max(1, int(capacity(state.yard, state.overrides, resource, first, end).sum()))

    def _closeness(self, train: Train, leg: Leg, fleet: Fleet, start: int) -> float:
        """A move waits for its own unit. It is 1 if that comes straight from another train, whose overrun it shares."""
        worked = self._worked[fleet.name, given_unit(train, leg.move, fleet.name)]
        _, free, place, id = max((each for each in worked if each[0] < start), default=(0, 0, "", train.id))
        spare = start - free - fleet.slots[fleet.place(place)][fleet.place(leg.origin)]
        return 0 if id == train.id else max(0, 1 - spare / self._state.yard.grid.length(BEFORE_MINUTES))
