"""A fleet as a network: a node for each place and slot, and arcs for standing, running light and taking a break.

Units whose duty and breaks are the same are interchangeable, so they flow together and are named afterwards. Where
they have breaks, each node comes twice: for the units that still owe one, and for the others.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shunter_models.milp.program import Floats, Ints
from shunter_models.scheduling.stages import Haul
from shunter_models.yard.duty import NOBODY, Due, Duty, planned_slots
from shunter_models.yard.fleet import Fleet
from shunter_models.yard.grid import NEVER
from shunter_models.yard.state import State
from shunter_models.yard.whereabouts import whereabouts

Marks = NDArray[np.bool_]


class Layer(NamedTuple):
    """The nodes of interchangeable units that owe a break, or do not. The arrays are by slot."""

    units: tuple[str, ...]
    owes: bool
    row: int  # of its first place, among the nodes of all fleets
    rested_row: int  # likewise, of the layer in which the same units owe none
    duty_end: Ints  # by when work that starts in the slot must end
    opens: Ints  # after which a unit that is here in the slot will owe a break,
    latest: Ints  # and by when it must start that


class Arcs(NamedTuple):
    tail: Ints  # a row
    start: Ints
    head: Ints
    end: Ints
    cost: Floats
    due: Ints  # which of the layer's breaks it is; otherwise -1

    def where(self, marks: Marks) -> "Arcs":
        return Arcs(*(column[marks] for column in self))  # type: ignore[arg-type]


class Network:
    def __init__(self, state: State, fleet: Fleet, pins: set[tuple[str, str]], row: int) -> None:
        """Units that `pins` name, by resource, are set apart. The nodes' rows count from `row`."""
        yard, self.fleet, self.size = state.yard, fleet, len(fleet.places)
        self.first, self.end = planned_slots(state)
        self.whereabouts = whereabouts(state, fleet)
        self.duty = Duty(state, fleet, self.whereabouts, self.first, self.end)
        self.rate = yard.costs.light_running * yard.slot_minutes
        self.overuse_rate = yard.resources[fleet.name].overuse_cost * yard.slot_minutes
        self.light_slots, self.has_pins = np.array(fleet.slots), bool(pins)
        # No place is worth this much more than another a slot sooner. That limits what a move can earn by going there.
        self.most_gain = 120.0 * max(1, yard.costs.window, yard.costs.late_departure) + self.rate * fleet.longest
        self.dues: dict[str | None, list[Due]] = defaultdict(list)
        taken = {(each.crew, each.window) for each in self.whereabouts.breaks}
        for due in sorted(self.duty.breaks(), key=lambda due: due.opens):
            if due.opens < self.first or (due.crew, due.window) not in taken:
                self.dues[due.unit].append(due)
        alike, crew_pinned = defaultdict(list), fleet.is_ridden and any(name == fleet.crews for name, _ in pins)
        for unit, crews in zip(fleet.units, self.duty.crews, strict=True):
            apart = unit if crew_pinned or (fleet.name, unit) in pins else None
            alike[apart, (crews == NOBODY).tobytes(), tuple(due[:3] for due in self.dues[unit])].append(unit)
        self.layers = list[Layer]()
        for units in alike.values():
            self.layers += self._layers(tuple(units), row + self.size * len(self.layers))
        self.rested = {unit: layer for layer in self.layers if not layer.owes for unit in layer.units}
        self.rows = range(row, row + self.size * len(self.layers))

    def _layers(self, units: tuple[str, ...], row: int) -> Iterator[Layer]:
        slots, dues = np.arange(self.first, self.end), self.dues[units[0]]
        off = np.where(self.duty.crews[self.fleet.units.index(units[0])] == NOBODY, slots, self.end - 1)
        duty_end = np.minimum.accumulate(off[::-1])[::-1]
        opens, latest = (np.array([*(due[k] for due in dues), NEVER]) for k in (0, 1))
        coming = opens.searchsorted(slots)
        yield Layer(units, False, row, row, duty_end, opens[coming], latest[coming])
        if dues:
            owed = np.where(coming > 0, latest[coming - 1], -NEVER)
            yield Layer(units, True, row + self.size, row, duty_end, np.full(len(slots), -NEVER), owed)

    @cached_property
    def reach(self) -> int:
        """The longest way or break."""
        return max([1, self.fleet.longest, *(due.length for dues in self.dues.values() for due in dues)])

    def follow(self, layer: Layer, starts: Ints, ends: Ints, frees: Ints) -> tuple[Marks, Ints]:
        """Whether a unit can work from each start to each end, and the row of the layer that it is in once free."""
        k = starts - self.first
        possible = (frees <= layer.latest.take(k, mode="clip")) & (ends <= layer.duty_end.take(k, mode="clip"))
        return possible, layer.rested_row + self.size * (frees > layer.opens.take(k, mode="clip"))

    def ways(self, haul: Haul, starts: Ints, ends: Ints) -> Iterator[tuple[Marks, int, Ints]]:
        """In each layer: which of these times the move can have, the row that it leaves and those that it reaches."""
        for layer in self.layers:
            if haul.unit is None or haul.unit in layer.units:
                possible, rows = self.follow(layer, starts, ends, ends + haul.clearance)
                if haul.crew:
                    possible &= self.rides(haul.crew, layer.units[0], starts)
                yield possible, layer.row + haul.origin, rows + haul.destination

    def rides(self, crew: str, unit: str, slots: Ints) -> Marks:
        index = self.duty.names.index(crew) if crew in self.duty.names else len(self.duty.names)
        riding: Marks = self.duty.crews[self.fleet.units.index(unit)].take(slots - self.first, mode="clip") == index
        return riding

    def without_unit(self, haul: Haul, starts: Ints, ends: Ints) -> Floats:
        """What the move costs if no unit makes it."""
        costs: Floats = self.overuse_rate * (ends + haul.clearance - starts).astype(float)
        return costs

    def arcs(self, first: int, end: int, limiting: bool = False) -> Arcs:
        """Those that start in these slots. The `limiting` ones stand for `most_gain`, and no unit takes them."""
        places = range(self.size)
        edges = [(a, a, 1, 0.0) for a in places] + [(a, b, n, n * self.rate) for a, b, n in self.fleet.hops]
        edges += [(a, b, 1, self.most_gain) for a in places for b in places if limiting and self.fleet.slots[a][b] > 1]
        slots = np.arange(max(first, self.first), end)
        origin, destination, length, cost = (np.repeat(column, len(slots)) for column in zip(*edges, strict=True))
        starts = np.tile(slots, len(edges))
        ends, parts = starts + length, []
        for layer in self.layers:
            possible, rows = self.follow(layer, starts, np.where(origin == destination, -NEVER, ends), ends)
            every = Arcs(layer.row + origin, starts, rows + destination, ends, cost, np.full(len(starts), -1))
            parts += [every.where(possible), *self._breaks(layer, max(first, self.first), end)]
        return Arcs(*map(np.concatenate, zip(*parts, strict=True)))

    def _breaks(self, layer: Layer, first: int, end: int) -> Iterator[Arcs]:
        for k, due in enumerate(self.dues[layer.units[0]]):
            low, high = (due.opens + 1, due.latest) if layer.owes else (due.opens, due.opens)
            if low < end and first <= high:
                slots = np.arange(max(low, first), min(high + 1, end))
                places, starts = np.repeat(np.arange(self.size), len(slots)), np.tile(slots, self.size)
                tails, heads = layer.row + places, layer.rested_row + places
                yield Arcs(tails, starts, heads, starts + due.length, np.zeros(len(starts)), np.full(len(starts), k))


def networks_of(state: State) -> dict[str, Network]:
    found, row = {}, 0
    pinned = (train for train in state.trains.values() if train.unit_pins and state.active(train))
    pins = {pin for train in pinned for of_move in train.unit_pins.values() for pin in of_move.items()}
    for name, fleet in state.yard.fleets.items():
        found[name] = Network(state, fleet, pins, row)
        row = found[name].rows.stop
    return found
