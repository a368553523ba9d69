"""The work in a terminal that turns an export's wagons into an import. It pauses while a resource has no capacity."""

import numpy as np
from numpy.typing import NDArray

from shunter_models.milp.program import Ints
from shunter_models.yard.capacity import capacity
from shunter_models.yard.grid import NEVER
from shunter_models.yard.state import State
from shunter_models.yard.train import Train

LONGEST_DAYS = 60  # work that would take longer, pauses included, never ends


def working(state: State, terminal: str, first: int, end: int) -> NDArray[np.bool_]:
    """The slots from `first` up to `end` in which the terminal can work."""
    result = np.ones(max(0, end - first), dtype=bool)
    for name in state.yard.terminals[terminal].handling_uses:
        result &= capacity(state.yard, state.overrides, name, first, end) > 0
    return result


def pauses(state: State, train: Train) -> bool:
    """Whether the import's handling needs resources, and so has a start that must be chosen."""
    return bool(state.yard.terminals[train.row.terminal].handling_uses and train.handling_length(state.yard))


def handling_ends(state: State, train: Train, starts: Ints) -> Ints:
    """When the import's wagons are ready, for each of the ascending `starts`."""
    length = train.handling_length(state.yard)
    if not (pauses(state, train) and _can_stop(state, train.row.terminal)):
        return starts + length
    first, day = int(starts[0]), 1440 // state.yard.slot_minutes
    for days in (3, LONGEST_DAYS):
        worked = np.flatnonzero(working(state, train.row.terminal, first, int(starts[-1]) + length + days * day))
        last = np.searchsorted(worked, starts - first) + length - 1
        if last[-1] < len(worked):
            break
    return np.append(worked + first + 1, NEVER)[np.minimum(last, len(worked))]


def _can_stop(state: State, terminal: str) -> bool:
    """Whether one of its resources ever has no capacity."""
    names = state.yard.terminals[terminal].handling_uses
    resources = [state.yard.resources[name] for name in names]
    units = [each.capacity for each in resources] + [shift.capacity for each in resources for shift in each.shifts]
    return not all(units + [override.capacity for override in state.overrides if override.resource in names])


def handling_end(state: State, train: Train, start: int) -> int:
    return int(handling_ends(state, train, np.array([start]))[0])
