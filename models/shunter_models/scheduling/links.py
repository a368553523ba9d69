"""Split and joined trains. A job is at most one turnaround, so every other link between trains is a capacity.

A link has room for one. Its export holds it until its wagons are in the terminal, and its import from the start of
handling, so the two overlap exactly when the import does not wait. Groups, prices and bounds then need nothing more.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from shunter_models.milp.program import Ints
from shunter_models.scheduling.places import Places, Pool
from shunter_models.scheduling.stages import Demand
from shunter_models.yard.grid import NEVER
from shunter_models.yard.handling import handling_end, pauses
from shunter_models.yard.itinerary import Itineraries, Itinerary, standing_plan
from shunter_models.yard.position import Position, locate
from shunter_models.yard.profile import Hold
from shunter_models.yard.state import State
from shunter_models.yard.train import Train

OVERLAP_HOURS = 6  # an import holds a link this long past its departure: any longer only tightens the relaxation


def of_export(places: Places, at: Position, ends: Ints | None) -> list[Demand]:
    """For each end of its last move. With none it is unserved, and holds the slot that each served import needs."""
    demands = []
    for pool, first, end in _open(places, at):
        held = (
            (np.array([first]), np.array([end]))
            if ends is None
            else (np.full(len(ends), first + 1), np.maximum(ends, first + 1))
        )
        demands.append(Demand((pool,), *held))
    return demands


def of_import(places: Places, at: Position, starts: Ints, before: int) -> list[Demand]:
    """For each of a stage's starts, which its handling starts so many slots `before` at the latest."""
    demands = []
    for pool, first, end in _open(places, at):
        demands.append(Demand((pool,), np.full(len(starts), first), np.full(len(starts), first + 1)))
        demands.append(Demand((pool,), np.maximum(starts - before, first + 1), np.maximum(starts + 1, end)))
    return demands


def holds(places: Places, at: Position, itinerary: Itinerary | None) -> list[Hold]:
    """What these demands come to in one itinerary."""
    if at.train.export:
        demands = of_export(places, at, np.array([itinerary.spans[-1][1]]) if itinerary else None)
    elif itinerary and itinerary.handling and pauses(at.state, at.train):
        demands = of_import(places, at, np.array([itinerary.handling[0]]), 0)
    elif itinerary:
        demands = of_import(places, at, np.array([itinerary.spans[0][0]]), at.train.handling_length(at.state.yard))
    else:
        return []
    return [(demand.pools[0].rows[0], demand.first.item(), demand.end.item()) for demand in demands]


def _open(places: Places, at: Position) -> Iterator[tuple[Pool, int, int]]:
    """Each of the train's links, and the slots in which it counts. These do not move with the clock."""
    for other in map(at.state.trains.__getitem__, at.train.links):
        export, formed = (at.train, other) if at.train.export else (other, at.train)
        if not formed.has_moved:
            first, beyond = math.floor(export.time), at.state.yard.grid.length(OVERLAP_HOURS * 60)
            yield places.link[export.id, formed.id], first, max(first, math.ceil(formed.time)) + beyond


def wagons_in(at: Position) -> int:
    """The first slot by which the exports that an import is linked to could all be in the terminal."""
    return max((export.soonest_end() for export in at.linked), default=-NEVER)


def with_handling(state: State, itineraries: Itineraries) -> Itineraries:
    """Handling that waits for no resource starts once all wagons are there, which no one job knows."""
    linked = [train for train in map(state.trains.__getitem__, itineraries) if train.sharers]
    imports = {id: state.trains[id] for train in linked for id in (train.sharers if train.export else (train.id,))}
    result = itineraries.copy()

    def planned(train: Train) -> Itinerary | None:
        return itineraries[train.id] if train.id in itineraries else standing_plan(locate(state, train))

    for id, train in imports.items():
        if train.links and (at := locate(state, train)).linked and not (at.handling or pauses(state, train)):
            ends = [its.spans[-1][1] for export in at.exports if (its := planned(export.train))]
            if ends and (itinerary := planned(train)):
                handling = max(ends), handling_end(state, train, max(ends))
                result |= {id: replace(itinerary, handling=handling)} if handling != itinerary.handling else {}
    return result
