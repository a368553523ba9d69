"""When the clocks go back, a time without an offset has two readings. The event's `at` and the train's facts decide."""

from collections.abc import Callable
from datetime import datetime
from itertools import product
from typing import TypeVar

from shunter_models.messages import Message
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import AnyEvent, CatchUp, Fact
from shunter_models.yard.grid import Grid

LATE_MINUTES = 10  # by which a message may well lag behind the clock, or its sender's clock run ahead
_TO_COME = ("time", "start", "close", "window_close", "until")  # of an event that is no fact
Result = TypeVar("Result")


def best_reading(
    grid: Grid, event: AnyEvent, clock: datetime | None, is_wall: bool, applied: Callable[[AnyEvent], Result]
) -> tuple[AnyEvent, Result, list[Message]]:
    """The event as it is read, what came of it, and a note on each time that could also have been read otherwise.

    If every reading is refused, this raises the refusal of the likeliest, which then names the clock change.
    """
    doubtful = {name: time for name, time in vars(event).items() if isinstance(time, datetime) and grid.doubt(time)}
    if not doubtful:
        return event, applied(event), []
    choices = {name: grid.readings(time) for name, time in doubtful.items()}
    events = [event.but(**dict(zip(choices, times, strict=True))) for times in product(*choices.values())]
    events.sort(key=lambda each: _distances(grid, each, list(choices), clock, is_wall))
    taken: list[tuple[AnyEvent, Result]] = []
    refusals: list[Refused] = []
    for each in events:
        try:
            taken.append((each, applied(each)))
        except Refused as refusal:
            refusals.append(refusal)

    def notes(read: AnyEvent, rivals: list[AnyEvent]) -> list[Message]:
        found = []
        for name, written in doubtful.items():
            is_skipped = choices[name] == (written,)
            if is_skipped or any(getattr(rival, name) != getattr(read, name) for rival in rivals):
                doubt = grid.doubt(written, as_second=getattr(read, name) != choices[name][0])
                found += [doubt.but(field=name.rstrip("_"))] if doubt else []
        return found

    if not taken:
        first, about_times = refusals[0], {"time", *(name.rstrip("_") for name in doubtful)}
        if first.field not in about_times or not (doubts := notes(events[0], events)):
            raise first
        raise Refused(first.field, Message("several", messages=[first.problem, *doubts]), first.train)
    fitting = [each for each in taken if _fits(grid, each[0], list(choices), clock if is_wall else None)] or taken
    read, result = fitting[0]
    return read, result, notes(read, [each for each, _ in fitting])


def _minutes_after(grid: Grid, time: datetime, other: datetime | None) -> float:
    return (grid.position(time) - grid.position(other)) * grid.minutes if other else 0


def _fits(grid: Grid, event: AnyEvent, fields: list[str], wall: datetime | None) -> bool:
    """Nothing is said in the future, no fact is known before it happens, and what is to come has not passed."""
    for name in fields:
        minutes = _minutes_after(grid, getattr(event, name), wall if name == "at" else event.at or wall)
        is_past = name == "at" or isinstance(event, Fact | CatchUp)
        if minutes > LATE_MINUTES if is_past else (name in _TO_COME and minutes < -LATE_MINUTES):
            return False
    return True


def _distances(grid: Grid, event: AnyEvent, fields: list[str], clock: datetime | None, is_wall: bool) -> list[float]:
    """The likelier reading is the nearer one. But where events set the clock, an `at` seldom takes it far back."""
    found = [abs(_minutes_after(grid, getattr(event, name), event.at or clock)) for name in fields if name != "at"]
    ahead = _minutes_after(grid, event.at, clock) if event.at else 0
    return [ahead < -LATE_MINUTES and not is_wall, abs(ahead), *found]
