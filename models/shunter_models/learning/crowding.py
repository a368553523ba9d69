"""How full a move's resources are around its start, in the plan in force. A start slips when they are."""

from collections import defaultdict
from collections.abc import Iterable

from shunter_models.learning.series import CROWDING
from shunter_models.yard.capacity import capacity
from shunter_models.yard.state import State
from shunter_models.yard.train import Train

BEFORE_MINUTES, AFTER_MINUTES = 40, 20


class Crowding:
    def __init__(self, state: State, trains: Iterable[Train]) -> None:
        """`trains` has all whose moves matter."""
        self._state, self._holds = state, defaultdict[str, list[tuple[int, int, str]]](list)
        for train in trains:
            for leg in train.routes(state.yard)[train.route or 0]:
                if span := train.spans.get(leg.move):
                    for name in leg.uses:
                        self._holds[name].append((span[0], state.yard.released(name, span[1]), train.id))

    def of(self, train: Train) -> dict[str, int]:
        """For each move that has not started: a place in `CROWDING`."""
        legs = train.routes(self._state.yard)[train.route or 0]
        coming = [leg for leg in legs if leg.move in train.spans and leg.move not in train.started]
        shares = {leg.move: [self._share(train, name, train.spans[leg.move][0]) for name in leg.uses] for leg in coming}
        return {
            move: min(int(max(each, default=0) * len(CROWDING)), len(CROWDING) - 1) for move, each in shares.items()
        }

    def _share(self, train: Train, resource: str, start: int) -> float:
        state, grid = self._state, self._state.yard.grid
        first, end = start - grid.length(BEFORE_MINUTES), start + grid.length(AFTER_MINUTES)
        held = sum(
            min(b, end) - max(a, first)
            for a, b, id in self._holds[resource]
            if a < end and first < b and id != train.id
        )
        return held / max(1, int(capacity(state.yard, state.overrides, resource, first, end).sum()))
