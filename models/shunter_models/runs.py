"""Train numbers repeat. Each run gets an id that never changes, and a bare number means the run nearest in time."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from shunter_models.errors import Refused
from shunter_models.grid import Grid
from shunter_models.state import State
from shunter_models.timetable import Direction, Row
from shunter_models.train import Train
from shunter_models.values import one_of, shown

TOO_CLOSE_MINUTES = 60  # if the next run is not this much farther than the nearest, either could be meant


def find(state: State, name: str, near: float, direction: Direction | None = None, moving: bool = False) -> Train:
    """The run with this id, or with this number and nearest to a slot: by its moves if `moving`, else by its time."""
    exact = state.trains.get(name)
    if exact and state.active(exact):
        return exact
    runs = [train for train in state.trains.values() if train.row.train == name or train is exact]
    runs = [train for train in runs if train.row.direction == direction] or runs
    if not runs:
        hint = "it is cancelled" if name in state.cancelled else one_of(name, state.trains)
        raise Refused("train", f"{shown(name)} is not a train of this yard; {hint}")

    def distance(train: Train) -> float:
        times = [train.time, *(slot for span in train.spans.values() for slot in span if moving)]
        return max(0, min(times) - near, near - max(times))

    runs.sort(key=distance)
    if len(runs) > 1 and (distance(runs[1]) - distance(runs[0])) * state.yard.slot_minutes < TOO_CLOSE_MINUTES:
        candidates = ", ".join(train.id for train in runs[:4])
        raise Refused("train", f"{shown(name)} could be any of {candidates}; give one of these ids")
    return runs[0]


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
