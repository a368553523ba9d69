"""The run that an event is about."""

from datetime import date
from typing import Literal

from shunter_models.messages import Message
from shunter_models.updates.cancellations import is_about
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import Delay, Fact, Reinstatement, Suppression, TrainEvent
from shunter_models.yard.layout import HANDLING
from shunter_models.yard.runs import Sought, find, runs_of, timetabled
from shunter_models.yard.state import State
from shunter_models.yard.timetable import Direction
from shunter_models.yard.train import Train

_DIRECTIONS: dict[str, Direction] = {"arrival": "export", "departure": "import"}
_TIMES = ("time", "start", "open", "close", "window_open", "window_close")
_BY: dict[str, Literal["moves", "window"]] = {"window": "window", "redirection": "window"}
_BY |= dict.fromkeys(("duration", "started", "finished", "pin", "unpin"), "moves")


def run_named(state: State, event: TrainEvent, at: float) -> Train:
    """Raises `Refused`."""
    grid, kind = state.yard.grid, getattr(event, "type", "")
    near = next((grid.position(moment) for name in _TIMES if (moment := getattr(event, name, None))), None)
    of_handling: Direction | None = "import" if getattr(event, "move", None) == HANDLING else None
    sought = Sought(
        event.train,
        at if near is None else near,
        is_timed=near is not None or isinstance(event, Fact),
        by=_BY.get(kind, "time"),
        late=event.minutes / grid.minutes if isinstance(event, Delay) and event.minutes is not None else None,
        direction=event.direction or _DIRECTIONS.get(kind) or of_handling,
        day=event.day,
        corrects=kind in _BY or getattr(event, "correction", False),
    )
    train = find(state, sought, {*state.cancelled, *state.stabled} if isinstance(event, Reinstatement) else None)
    if event.direction not in (None, train.row.direction):
        raise Refused("direction", Message("wrong_direction", direction=train.row.direction, train=train.id))
    return train


def is_early(state: State, event: TrainEvent) -> bool:
    """Whether it cancels or reinstates the run of a day that is still to be loaded."""
    if not (isinstance(event, Suppression | Reinstatement) and event.day):
        return False
    if isinstance(event, Reinstatement) and any(is_about(early, event) for early in state.cancelled_early):
        return True
    is_an_id = (run := state.run(event.train)) and run.row.train != event.train
    return not is_an_id and is_beyond_the_timetable(state, event.train, event.day, event.direction)


def is_beyond_the_timetable(state: State, number: str, day: date, direction: Direction | None) -> bool:
    """Past the number's last run; or, for a number that has none yet, past every train's."""
    runs = [run for run in runs_of(state, number) if direction in (None, run.row.direction)]
    last = max((timetabled(state, run) for run in runs or state.trains.values()), default=None)
    has_passed = state.clock and day < state.yard.grid.day(state.now)
    return not has_passed and (last is None or state.yard.grid.day(last) < day)
