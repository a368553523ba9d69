"""Train numbers repeat. Each run gets an id that never changes, and a bare number means the run nearest in time."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

from shunter_models.yard.errors import Refused
from shunter_models.yard.grid import Grid
from shunter_models.yard.state import State
from shunter_models.yard.timetable import Direction, Row
from shunter_models.yard.train import Train
from shunter_models.yard.values import one_of, shown

TOO_CLOSE_MINUTES = 60  # if the next run is not this much farther than the nearest, either could be meant


class Sought(NamedTuple):
    """A train number, and what tells its runs apart."""

    number: str
    near: float  # a slot
    by: Literal["expected", "timetabled", "moves"] = "expected"  # which of a run's times should be near it
    direction: Direction | None = None
    padded: bool = False  # leading zeros and a suffix do not count, as in an infrastructure manager's numbers
    within_minutes: float = math.inf
    margin_minutes: float = TOO_CLOSE_MINUTES


def nearest_runs(state: State, sought: Sought) -> list[Train]:
    """The one run that is meant; none if there is none; or, if that is in doubt, all candidates, the nearest first."""
    number, near, minutes = sought.number, sought.near, state.yard.slot_minutes

    def distance(train: Train) -> float:
        times = [state.yard.grid.position(train.row.time) if sought.by == "timetabled" else train.time]
        times += [slot for span in train.spans.values() for slot in span if sought.by == "moves"]
        return max(0, min(times) - near, near - max(times))

    if sought.padded:
        is_number = re.compile(rf"0*{re.escape(number.lstrip('0'))}(?:[-@/ _].*)?", re.IGNORECASE).fullmatch
        runs = [train for train in state.trains.values() if is_number(train.row.train)]
    else:
        runs = [train for train in state.trains.values() if number in (train.row.train, train.id)]
    runs = [train for train in runs if sought.direction in (None, train.row.direction)]
    runs = sorted((train for train in runs if distance(train) * minutes <= sought.within_minutes), key=distance)
    doubt = len(runs) > 1 and (distance(runs[1]) - distance(runs[0])) * minutes < sought.margin_minutes
    return runs if doubt else runs[:1]


def find(state: State, sought: Sought) -> Train:
    """The run that an event names, by its id or its number. Raises `Refused`."""
    name = sought.number
    if (exact := state.trains.get(name)) and state.active(exact):
        return exact
    # A run in the wrong direction is found too, so that the event's own refusal can say what is wrong.
    runs = nearest_runs(state, sought) or nearest_runs(state, sought._replace(direction=None))
    if not runs:
        hint = "it is cancelled" if name in state.cancelled else one_of(name, state.trains)
        raise Refused("train", f"{shown(name)} is not a train of this yard; {hint}")
    if len(runs) > 1:
        raise Refused("train", f"{in_doubt(name, runs)}; give one of these ids")
    return runs[0]


def in_doubt(number: str, runs: Sequence[Train]) -> str:
    return f"{shown(number)} could be any of {', '.join(train.id for train in runs[:4])}"


def name_runs(grid: Grid, rows: Sequence[Row], known: Mapping[str, Row]) -> list[str]:
    """An id for each new row: its number, with as much of its date, time and direction as tells it from the others."""
    choices = [_names(grid, row) for row in rows]
    numbers = {row.train for row in rows}
    others: Iterable[list[str]] = (_names(grid, row) for row in known.values() if row.train in numbers)
    uses = Counter(name for names in (*choices, *others) for name in names)
    ids = []
    for row, names in zip(rows, choices, strict=True):
        free = [name for name in names if uses[name] == 1 and name not in known]
        if not free:
            raise Refused("train", f"{shown(row.train)} is listed twice at {shown(row.time)}", row.train)
        ids.append(free[0])
    return ids


def _names(grid: Grid, row: Row) -> list[str]:
    moment = grid.moment(grid.position(row.time))
    minute = f"{row.train}@{moment:%Y-%m-%dT%H:%M}"
    return [row.train, minute[:-6], minute, f"{minute}{moment:%z}-{row.direction}"]
