"""The run that an event is about."""

from datetime import datetime

from shunter_models.updates.clock import advance
from shunter_models.yard.events import TrainEvent
from shunter_models.yard.runs import Sought, find
from shunter_models.yard.state import State
from shunter_models.yard.timetable import Direction
from shunter_models.yard.train import Train

_DIRECTIONS: dict[str, Direction] = {"arrival": "export", "departure": "import"}


def run_of(state: State, event: TrainEvent, wall: datetime | None) -> Train:
    """Raises `Refused`."""
    grid, kind = state.yard.grid, getattr(event, "type", "")
    if clock := wall or event.at:
        state = advance(state, clock)
    at = min((grid.position(said) for said in (event.at, wall) if said), default=state.now)
    named = (getattr(event, field, None) for field in ("time", "start", "open", "close"))
    near = next((grid.position(moment) for moment in named if moment), at)
    moving = kind not in ("delay", "arrival", "departure", "suppression")
    return find(state, Sought(event.train, near, "moves" if moving else "expected", _DIRECTIONS.get(kind)))
