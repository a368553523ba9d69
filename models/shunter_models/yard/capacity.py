"""How much of each resource there is in each slot."""

from collections.abc import Iterable
from datetime import timedelta
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from shunter_models.milp.program import Ints
from shunter_models.yard.grid import Grid, Span
from shunter_models.yard.layout import Yard
from shunter_models.yard.resources import DAYS, Resource
from shunter_models.yard.values import Model

_BLOCK = 256  # slots whose shifts are worked out, and remembered, together


class Override(Model):
    """A `capacity` event, in slots; or, with a `unit`, an `out_of_service`."""

    resource: str
    capacity: int
    span: Span
    said_at: float = 0
    unit: str | None = None


class ClosedTrack(Model):
    """A `closure` event, in slots; or, with a `train`, the track on which that one has left its wagons."""

    track: str
    span: Span
    train: str | None = None
    said_at: float = 0


def capacity(yard: Yard, overrides: Iterable[Override], name: str, first: int, end: int) -> Ints:
    """A resource's capacity in the slots from `first` up to `end`. Later overrides win."""
    resource = yard.resources[name]
    own = [override for override in overrides if override.resource == name]
    count = _count(yard, own, resource, first, end)
    if not any(override.unit for override in own):
        return count
    count -= np.minimum(count, len(resource.units)) - on_duty(yard, own, name, first, end).sum(0)
    return count


def on_duty(yard: Yard, overrides: Iterable[Override], name: str, first: int, end: int) -> NDArray[np.bool_]:
    """By unit and slot: those that the shift names, or else the first in service, as many as there is capacity."""
    resource = yard.resources[name]
    own = [override for override in overrides if override.resource == name]
    named = _roster(resource)
    rostered = named[:, _shifts(yard, resource, first, end)]
    able = rostered.copy()
    for override in own:  # a `capacity` event may call on any unit
        able[:, within(override.span, first)] |= override.unit is None
    for override in own:
        if override.unit in resource.units:
            able[resource.units.index(override.unit), within(override.span, first)] = False
    place = np.where(rostered, (able & rostered).cumsum(0), (able & rostered).sum(0) + (able & ~rostered).cumsum(0))
    working: NDArray[np.bool_] = able & (place <= _count(yard, own, resource, first, end))
    return working


@lru_cache(maxsize=256)
def _roster(resource: Resource) -> NDArray[np.bool_]:
    """By unit and shift, the hours in no shift last: whether it may work then.

    A unit that a shift names keeps to that shift, unless the others are too few to make up the capacity.
    """
    bound = {unit for shift in resource.shifts for unit in shift.units}
    free_first = sorted(resource.units, key=lambda unit: unit in bound)
    parts = [(shift.units, shift.capacity) for shift in resource.shifts] + [((), resource.capacity)]
    crews = [units or free_first[: max(count, len(free_first) - len(bound))] for units, count in parts]
    return np.array([[unit in crew for crew in crews] for unit in resource.units])


def _count(yard: Yard, own: list[Override], resource: Resource, first: int, end: int) -> Ints:
    if resource.shifts:
        capacities = np.array([*(shift.capacity for shift in resource.shifts), resource.capacity])
        result = capacities[_shifts(yard, resource, first, end)]
    else:
        result = np.full(max(0, end - first), resource.capacity)
    for override in own:
        if override.unit is None:
            result[within(override.span, first)] = override.capacity
    return result


def _shifts(yard: Yard, resource: Resource, first: int, end: int) -> Ints:
    """Which shift each slot is in; -1 for none."""
    if not resource.shifts or end <= first:
        return np.full(max(0, end - first), -1)
    blocks = [_on_shift(yard.grid, resource, block) for block in range(first // _BLOCK, (end - 1) // _BLOCK + 1)]
    return np.concatenate(blocks)[first % _BLOCK :][: end - first]


def within(span: Span, first: int) -> slice:
    """Where a span lies in an array that begins at the slot `first`."""
    return slice(max(0, span[0] - first), max(0, span[1] - first))


@lru_cache(maxsize=4096)
def _on_shift(grid: Grid, resource: Resource, block: int) -> Ints:
    return np.array([_in_slot(grid, resource, slot) for slot in range(block * _BLOCK, (block + 1) * _BLOCK)])


def _in_slot(grid: Grid, resource: Resource, slot: int) -> int:
    moment = grid.moment(slot)
    clock = f"{moment.hour:02}:{moment.minute:02}"
    for k, shift in enumerate(resource.shifts):
        began_today = clock >= shift.from_
        if shift.from_ < shift.until:
            inside = began_today and clock < shift.until
        else:
            inside = began_today or clock < shift.until
        if inside and DAYS[(moment if began_today else moment - timedelta(days=1)).weekday()] in shift.days:
            return k
    return -1
