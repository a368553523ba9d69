"""Putting changed trains back into the state, with all that follows from the change."""

from collections.abc import Iterable

from shunter_models.messages import Message
from shunter_models.updates.wagons import relinked
from shunter_models.yard import limits
from shunter_models.yard.errors import Refused
from shunter_models.yard.layout import HANDLING
from shunter_models.yard.position import ending, locate
from shunter_models.yard.state import State
from shunter_models.yard.train import Train
from shunter_models.yard.values import unknown


def put(state: State, *trains: Train) -> State:
    """The trains, and those that wait for them, must be planned again, and lose assumptions that no longer hold."""
    table = state.trains | {train.id: train for train in trains}
    if linked := [t.id for t in trains if t.links or (t.partner and table[t.partner].links)]:
        repaired = relinked(table, linked)  # which of them hold the tracks turns on their times
        table |= {train.id: train for train in repaired}
        trains = (*trains, *repaired)
    names = dict.fromkeys(name for train in trains for name in (train.id, *table[train.id].sharers))
    state = unprove(state.but(trains=table), names)
    for name in sorted(names, key=lambda name: not table[name].export):
        table[name] = _reconsidered(state, table[name])
    return state


def added(state: State, *trains: Train) -> State:
    """As `put`, for trains that are new, or back, or take their wagons from other exports than before."""
    table = state.trains | {train.id: train for train in trains}
    ids = [train.id for train in trains]
    before = [id for train in trains if train.id in state.trains for id in state.trains[train.id].sharers]
    changed = {train.id: train for train in relinked(table, [*ids, *before])}
    cancelled = {id: run for id, run in state.cancelled.items() if id not in table}
    table |= changed
    return put(state.but(trains=table, cancelled=cancelled), *(table[id] for id in dict.fromkeys((*ids, *changed))))


def removed(state: State, id: str) -> State:
    """Without the train. Those that were proven with it, or shared wagons with it, must be planned again."""
    table, group = state.trains.copy(), state.proof.groups.get(id)
    train = table.pop(id)
    changed = relinked(table, train.sharers) if train.sharers else []
    state = unprove(state, [name for name, label in state.proof.groups.items() if label == group])
    groups = {name: label for name, label in state.proof.groups.items() if label != group}
    table |= {other.id: other for other in changed}
    return put(state.but(trains=table, gone=(*state.gone, id)).proving(groups=groups), *changed)


def unprove(state: State, names: Iterable[str]) -> State:
    return state.proving(unproven=(*state.proof.unproven, *names))


def _reconsidered(state: State, train: Train) -> Train:
    begun = locate(state, train).begun
    legs = train.routes(state.yard)[train.route or 0]
    withdrawn = len(begun) < sum(start < state.now for start, _ in train.spans.values())
    ends = ending(state, train, begun[-1][1] if len(begun) == len(legs) else None)
    return train.but(most_begun=len(begun) if withdrawn else train.most_begun, ends=ends)


def require_move(state: State, train: Train, move: str, or_handling: bool = False) -> None:
    moves = dict.fromkeys(leg.move for legs in train.routes(state.yard) for leg in legs)
    if or_handling and train.sharers and not train.export:
        moves[HANDLING] = None
    elif or_handling and move == HANDLING:
        raise Refused("move", Message("no_handling", train=train.id, import_train=next(iter(train.sharers), None)))
    if move not in moves:
        raise unknown("move", move, moves, Message("not_a_move_of_train", train=train.id))


def require_near(state: State, field: str, slot: float, train: str | None = None, first: float | None = None) -> None:
    """Refuse a time beyond the horizon: around the clock or, before there is one, around the first train."""
    grid = state.yard.grid
    anchor = state.now if state.clock else next((other.time for other in state.trains.values()), first or slot)
    if abs(slot - anchor) * grid.minutes > limits.HORIZON_DAYS * 1440:
        problem = Message("beyond_horizon", time=grid.stamp(slot), days=limits.HORIZON_DAYS, centre=grid.stamp(anchor))
        raise Refused(field, problem, train)
