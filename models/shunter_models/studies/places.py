"""The parts of a yard that can run short, and a yard with other parts."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any, Literal, NamedTuple

import numpy as np

from shunter_models.milp.program import Ints
from shunter_models.yard.capacity import Override, capacity
from shunter_models.yard.layout import Yard
from shunter_models.yard.resources import Resource

Kind = Literal["resource", "area", "terminal"]


class Place(NamedTuple):
    kind: Kind
    name: str

    def __str__(self) -> str:
        return self.name if self.kind == "resource" else f"{self.kind} {self.name}"


def rebuilt(yard: Yard, **changes: Any) -> Yard:
    """Not a copy, which would keep what the old yard has worked out about itself."""
    return Yard.model_construct(**{name: getattr(yard, name) for name in Yard.model_fields} | changes)


def limited(yard: Yard) -> list[Place]:
    """The places that have a capacity."""
    return [
        *(Place("resource", name) for name in yard.resources),
        *(Place("area", name) for name, area in yard.areas.items() if area.tracks),
        *(Place("terminal", name) for name, terminal in yard.terminals.items() if terminal.tracks is not None),
    ]


def without_units(yard: Yard) -> Yard:
    """Who does each move changes no time, but in a fleet."""
    return rebuilt(yard, resources=yard.resources | {name: _unnamed(yard.resources[name]) for name in yard.rostered})


def without_fleets(yard: Yard) -> Yard:
    """Units are only counted: they are wherever they are needed, and take no breaks. No plan is dearer for that."""
    resources = dict(yard.resources)
    for fleet in yard.fleets.values():
        # A move with no unit is charged once, and may now overuse both the units and their crews.
        cost = resources[fleet.name].overuse_cost // (1 + fleet.is_ridden)
        plain: dict[str, Any] = {"base": None, "light_minutes": {}, "rides": None, "breaks": (), "overuse_cost": cost}
        resources |= {name: resources[name].model_copy(update=plain) for name in (fleet.name, fleet.crews)}
    return rebuilt(yard, resources=resources)


def _unnamed(resource: Resource) -> Resource:
    shifts = tuple(shift.model_copy(update={"units": ()}) for shift in resource.shifts)
    return resource.model_copy(update={"units": (), "shifts": shifts})


def overriding(yard: Yard, name: str, wanted: Ints, first: int) -> Iterator[Override]:
    """What gives a resource these capacities, from the slot `first` on."""
    differs = np.where(wanted != capacity(yard, (), name, first, first + len(wanted)), wanted, -1)
    for units, run in groupby(differs.tolist()):
        span = first, (first := first + len(list(run)))
        if units >= 0:
            yield Override(resource=name, capacity=units, span=span)
