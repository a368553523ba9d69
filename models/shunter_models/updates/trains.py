"""Putting changed trains back into the state, with all that follows from the change."""

from collections.abc import Iterable

from shunter_models.yard import limits
from shunter_models.yard.errors import Refused
from shunter_models.yard.layout import HANDLING
from shunter_models.yard.position import ending, locate
from shunter_models.yard.state import State
from shunter_models.yard.train import Train
from shunter_models.yard.values import one_of, shown


def put(state: State, *trains: Train) -> State:
    """The trains, and those that wait for them, must be planned again, and lose assumptions that no longer hold."""
    table = state.trains | {train.id: train for train in trains}
    names = dict.fromkeys(name for train in trains for name in (train.id, train.partner) if name)
    state = state.but(trains=table, unproven=(*state.unproven, *names))
    for name in sorted(names, key=lambda name: not table[name].export):
        table[name] = _reconsidered(state, table[name])
    return state


def unprove(state: State, names: Iterable[str]) -> State:
    return state.but(unproven=(*state.unproven, *names))


def _reconsidered(state: State, train: Train) -> Train:
    begun = locate(state, train).begun
    legs = train.routes(state.yard)[train.route or 0]
    withdrawn = len(begun) < sum(start < state.now for start, _ in train.spans.values())
    ends = ending(state, train, begun[-1][1] if len(begun) == len(legs) else None)
    return train.but(most_begun=len(begun) if withdrawn else train.most_begun, ends=ends)


def require_move(state: State, train: Train, move: str, or_handling: bool = False) -> None:
    moves = dict.fromkeys(leg.move for legs in train.routes(state.yard) for leg in legs)
    if or_handling and train.partner and not train.export:
        moves[HANDLING] = None
    elif or_handling and move == HANDLING:
        whose = f"name the import, {train.partner}" if train.partner else "only an import that waits for an export has"
        raise Refused("move", f"train {train.id} has no handling; {whose}")
    if move not in moves:
        raise Refused("move", f"{shown(move)} is not a move of train {train.id}; {one_of(move, moves)}")


def require_near(state: State, field: str, slot: float, train: str | None = None, first: float | None = None) -> None:
    """Refuse a time beyond the horizon: around the clock or, before there is one, around the first train."""
    grid = state.yard.grid
    anchor = state.now if state.clock else next((other.time for other in state.trains.values()), first or slot)
    if abs(slot - anchor) * grid.minutes > limits.HORIZON_DAYS * 1440:
        when, centre = (f"{grid.moment(t):%Y-%m-%dT%H:%M}" for t in (slot, anchor))
        raise Refused(field, f"{when!r} must be within {limits.HORIZON_DAYS} days of {centre}", train)
