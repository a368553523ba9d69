"""How much of each resource there is in each slot."""

from collections.abc import Iterable
from datetime import timedelta
from functools import lru_cache

import numpy as np

from shunter_models.milp.program import Ints
from shunter_models.yard.grid import Grid, Span
from shunter_models.yard.layout import DAYS, Resource, Yard
from shunter_models.yard.values import Model

_BLOCK = 256  # slots whose shifts are worked out, and remembered, together


class Override(Model):
    """A `capacity` event, in slots."""

    resource: str
    capacity: int
    span: Span
    said_at: float = 0


class ClosedTrack(Model):
    """A `closure` event, in slots."""

    track: str
    span: Span


def capacity(yard: Yard, overrides: Iterable[Override], name: str, first: int, end: int) -> Ints:
    """A resource's capacity in the slots from `first` up to `end`. Later overrides win."""
    resource = yard.resources[name]
    if resource.shifts and end > first:
        blocks = [_on_shift(yard.grid, resource, block) for block in range(first // _BLOCK, (end - 1) // _BLOCK + 1)]
        result = np.concatenate(blocks)[first % _BLOCK :][: end - first]
    else:
        result = np.full(max(0, end - first), resource.capacity)
    for override in overrides:
        if override.resource == name:
            result[within(override.span, first)] = override.capacity
    return result


def within(span: Span, first: int) -> slice:
    """Where a span lies in an array that begins at the slot `first`."""
    return slice(max(0, span[0] - first), max(0, span[1] - first))


@lru_cache(maxsize=4096)
def _on_shift(grid: Grid, resource: Resource, block: int) -> Ints:
    return np.array([_in_slot(grid, resource, slot) for slot in range(block * _BLOCK, (block + 1) * _BLOCK)])


def _in_slot(grid: Grid, resource: Resource, slot: int) -> int:
    moment = grid.moment(slot)
    clock = f"{moment.hour:02}:{moment.minute:02}"
    for shift in resource.shifts:
        began_today = clock >= shift.from_
        if shift.from_ < shift.until:
            inside = began_today and clock < shift.until
        else:
            inside = began_today or clock < shift.until
        if inside and DAYS[(moment if began_today else moment - timedelta(days=1)).weekday()] in shift.days:
            return shift.capacity
    return resource.capacity
