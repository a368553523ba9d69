"""Which trains of a robust yard are reconsidered, so that their disruption counts by how near each move is.

Were that so for every train in every revision, each event would open the whole week's queues again. It is so for a
train with news, for those around news or new lengths far ahead, for exports that stand ready when a resource comes
free, and once an hour for those about to come within the commit horizon.
"""

import math

from shunter_models.updates.trains import unprove
from shunter_models.yard.events import AnyEvent, Extraordinary, Period
from shunter_models.yard.grid import Span
from shunter_models.yard.position import commit_horizon
from shunter_models.yard.state import State
from shunter_models.yard.train import Train

RECONSIDERED_MINUTES = 180  # beyond the commit horizon: the trains that are reconsidered each hour
AROUND_MINUTES = 120
NEXT_MINUTES = 60  # the resources of a train that was due within this time are free for those that stand ready
MOST_HOURS = 12  # of a long outage, whose later trains are left to the hourly refresh


def after_news(state: State, event: AnyEvent, before: Train | None) -> State:
    """`before` is the train that the event is about, as it was."""
    grid, around = state.yard.grid, state.yard.grid.length(AROUND_MINUTES)
    if isinstance(event, Period):
        first = max(state.now, grid.down(event.from_))
        end = min(grid.up(event.until), first + grid.length(MOST_HOURS * 60))
        return reconsider(state, (first, end + around)) if first < end else state
    if isinstance(event, Extraordinary):
        return _around(state, grid.down(event.time))
    if before and _frees_a_resource(state, before):
        state = _marked(state, [train for train in state.trains.values() if _stands_ready(state, train)])
    if before is None or event.type in ("started", "finished", "departure"):
        return state
    state = _around(state, first_slot(before))
    if (train := state.trains.get(before.id)) is None:
        return state
    later = math.ceil(train.time) - math.ceil(before.time)
    if event.type == "delay" and not later and math.floor(train.time) == math.floor(before.time):
        return state
    state = _around(state, first_slot(before) + later) if later else state
    timed = train.export and event.type in ("delay", "arrival")
    sharers = (state.trains[id] for id in train.sharers if id in state.trains)
    return _marked(state, [train, *(other for other in sharers if not timed or _waits(other, later))])


def after_new_lengths(state: State, trains: list[Train]) -> State:
    """Moves that are learned to take longer make other queues, which the old order must not be held to."""
    soon, around = reconsidered_until(state), state.yard.grid.length(RECONSIDERED_MINUTES)
    far = [slot for slot in map(first_slot, trains) if slot > soon]
    return reconsider(state, (max(soon, min(far) - around), max(far) + around)) if far else state


def reconsidered_until(state: State) -> int:
    return commit_horizon(state) + state.yard.grid.length(RECONSIDERED_MINUTES)


def _frees_a_resource(state: State, before: Train) -> bool:
    """Whether a move has ended before its plan, or a train that was about to move comes later."""
    train = state.trains.get(before.id)
    if train is None or train.time > before.time:
        return first_slot(before) <= state.now + state.yard.grid.length(NEXT_MINUTES)
    ended = (move for move in train.finished.keys() - before.finished.keys() if move in before.spans)
    return any(train.finished[move] < before.spans[move][1] for move in ended)


def _stands_ready(state: State, train: Train) -> bool:
    """An export that could make its next move, and is planned to wait."""
    is_moving = len(train.started) > len(train.finished)
    if is_moving or not (train.export and train.time_reported and train.ends > state.now):
        return False
    return next((start for move, (start, _) in train.spans.items() if move not in train.started), 0) > state.now


def _around(state: State, slot: int) -> State:
    """Nearer than the hourly refresh reaches, news comes too thick for this."""
    around = state.yard.grid.length(AROUND_MINUTES)
    return reconsider(state, (slot - around, slot + around)) if slot > reconsidered_until(state) + around else state


def _waits(train: Train, later: int) -> bool:
    """Whether an import leaves as soon as its wagons are ready, or would if they came that much later."""
    return bool(train.handling and train.handling[1] + max(0, later) >= first_slot(train))


def reconsider(state: State, span: Span) -> State:
    """The trains that have a move planned to start in these slots."""
    trains = state.trains.values()
    return _marked(state, [t for t in trains if any(span[0] <= start < span[1] for start, _ in t.spans.values())])


def first_slot(train: Train) -> int:
    return next(iter(train.spans.values()))[0] if train.spans else int(train.time)


def _marked(state: State, trains: list[Train]) -> State:
    marked = {train.id: train.but(reconsidered=True) for train in trains if not train.reconsidered}
    return unprove(state.but(trains=state.trains | marked), marked) if marked else state
