"""Which trains of a robust yard are reconsidered, so that their disruption counts by notice.

Were that so for every train in every revision, each event would open the whole week's queues again. It is so for a
train with news and for those around it, and once an hour for those that are about to come within notice. Adopting the
plan puts the full weight back, and a dearer change keeps every proof true.
"""

from shunter_models.updates.trains import unprove
from shunter_models.yard.events import AnyEvent, Period
from shunter_models.yard.grid import Span
from shunter_models.yard.position import notice_ends
from shunter_models.yard.state import State
from shunter_models.yard.train import Train

AROUND_MINUTES = 120
MOST_HOURS = 12  # of a long outage, whose later trains are left to the hourly look


def after_news(state: State, event: AnyEvent, before: Train | None) -> State:
    """`before` is the train that the event is about, as it was."""
    grid, around = state.yard.grid, state.yard.grid.length(AROUND_MINUTES)
    if isinstance(event, Period):
        first = max(state.now, grid.down(event.from_))
        end = min(grid.up(event.until), first + grid.length(MOST_HOURS * 60))
        return reconsider(state, (first, end + around)) if first < end else state
    if before is None or event.type in ("started", "finished", "departure"):
        return state
    if train := state.trains.get(before.id):
        state = _marked(state, list(state.turnaround(train)))
    if event.type == "arrival" or not around:
        return state
    for slot in {first_slot(before), *([int(train.time) + first_slot(before) - int(before.time)] if train else [])}:
        state = reconsider(state, (max(slot - around // 2, notice_ends(state) + 1), slot + around))
    return state


def reconsider(state: State, span: Span) -> State:
    """The trains whose next move is planned to start in these slots."""
    trains = state.trains.values()
    return _marked(state, [t for t in trains if any(span[0] <= start < span[1] for start, _ in t.spans.values())])


def first_slot(train: Train) -> int:
    return next(iter(train.spans.values()))[0] if train.spans else int(train.time)


def _marked(state: State, trains: list[Train]) -> State:
    marked = {train.id: train.but(reconsidered=True) for train in trains if not train.reconsidered}
    return unprove(state.but(trains=state.trains | marked), marked) if marked else state
