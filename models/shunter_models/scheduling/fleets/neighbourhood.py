"""A better plan for a few hours, with all others as they are: times and light runs together, in whole numbers.

Each unit enters those hours where its diagram has it. Some unit of its kind must leave them in time for the rest of
that diagram, which then becomes its own.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from shunter_models.milp.program import Floats, Ints, Program
from shunter_models.scheduling.columns import NO, YES, Domain
from shunter_models.scheduling.fleets.diagram import TAKEN, Diagram
from shunter_models.scheduling.fleets.flow import OUTSIDE, Flow, Times, Ways
from shunter_models.scheduling.fleets.gap import Gap
from shunter_models.scheduling.job import Job
from shunter_models.scheduling.placement import Placement
from shunter_models.scheduling.stages import Haul
from shunter_models.yard.grid import NEVER
from shunter_models.yard.whereabouts import Spot


class Step(NamedTuple):
    """A haul, a light run or a break."""

    start: int
    free: int
    destination: int | None  # None for a break
    haul: Haul | None = None


class Part(NamedTuple):
    """Of a diagram: what lies within the hours."""

    diagram: Diagram
    enters: Spot
    leaves: int
    steps: list[Step]
    exits: dict[int, int]  # for each node from which a unit could go on with the rest: its column


class Neighbourhood(Flow):
    def __init__(self, gap: Gap, jobs: Sequence[Job], domains: Sequence[Domain], allowance: float, whole: bool) -> None:
        """The `whole` plan is open only if the jobs are all that have moves to come."""
        super().__init__(jobs, domains, gap.occupancy, among_others=True)
        self.worth, self._incumbent = gap.worth, gap.incumbent
        hauls = list(self._hauls())
        free = [each for each in hauls if whole or len(each.starts) > 1 or each.columns[-1] != YES]
        reach = max(network.reach for network in gap.networks.values())
        first = gap.first if whole else min((starts.item(0) for _, starts, *_ in free), default=gap.first) - 2 * reach
        end = max((ends.item(-1) + haul.clearance for haul, _, ends, _ in free), default=gap.first) + reach
        self._first, self._end = max(gap.first, first), end
        self._nodes = self._balances(len(gap.worth.units) * (end + 1 - self._first)).reshape(len(gap.worth.units), -1)
        self._parts = {
            name: list(filter(None, map(self._part, each.of.values()))) for name, each in self._incumbent.fleets.items()
        }
        arcs = [every.where(every.end <= end) for every in (n.arcs(self._first, end) for n in gap.networks.values())]
        self._tails, self._heads, self._columns = map(np.concatenate, zip(*map(self._add_arcs, arcs), strict=True))
        self._dues = np.concatenate([each.due for each in arcs]), np.concatenate([each.start for each in arcs])
        self._inner = [step.haul for parts in self._parts.values() for p in parts for step in p.steps if step.haul]
        self._lacking = {
            (haul.fleet, haul.key): haul
            for diagrams in self._incumbent.fleets.values()
            for haul in diagrams.without
            if self._first <= haul.start and haul.free <= end
        }
        chosen = {(haul.fleet, haul.key) for haul, *_ in free}
        fixed = [haul for haul in (*self._inner, *self._lacking.values()) if (haul.fleet, haul.key) not in chosen]
        self._ways = list[Ways]()
        for times in (*free, *(Times(h, np.array([h.start]), np.array([h.end]), np.array([NO, YES])) for h in fixed)):
            is_lacking = (times.haul.fleet, times.haul.key) in self._lacking
            self._ways += self._add_haul(times, np.inf if is_lacking else allowance)

    def _node(self, rows: Ints, slots: Ints) -> Ints:
        nodes: Ints = self._nodes[rows, slots - self._first]
        return nodes

    def _at(self, diagram: Diagram, place: int, slot: int) -> int:
        return int(self._node(diagram.rows(np.array([slot])) + place, np.array([slot]))[0])

    def _part(self, diagram: Diagram) -> Part | None:
        """None if the unit is busy throughout."""
        k = bisect_left(diagram.hauls, (self._first,))
        (place, free), leaves, inner = diagram.before(k), self._end, list[Step]()
        for step in sorted(_steps(diagram, k, self._end), key=lambda step: step.start):
            if step.start < self._first:
                place, free = place if step.destination is None else step.destination, max(free, step.free)
            elif step.free <= self._end:
                inner.append(step)
            else:
                leaves = min(leaves, step.start)
        enters = Spot(place, max(free, self._first))
        if enters.free > leaves:
            return None
        self._supply(np.array([self._at(diagram, *enters)]))
        return Part(diagram, enters, leaves, inner, self._add_exits(diagram, leaves))

    def _add_exits(self, diagram: Diagram, slot: int) -> dict[int, int]:
        """A unit that owes no break can take over from one that does; the other way round only with no work left."""
        network, following = diagram.network, diagram.hauls[(k := bisect_left(diagram.hauls, (slot,))) : k + 1]
        rested, row = network.rested[diagram.unit].row, diagram.rows(np.array([slot])).item()
        may_owe = row > rested or (diagram.dues and not following)
        taken, exits = self._builder.row([(YES, -1)], 0, 0), {}
        for place in range(network.size):
            if all(diagram.way(Spot(place, slot), haul.origin, haul.start) is not None for haul in following):
                cost = network.rate * sum(network.fleet.slots[place][haul.origin] for haul in following)
                for layer in (rested, rested + network.size) if may_owe else (rested,):
                    exits[self._nodes.item(layer + place, slot - self._first)] = self._builder.column(cost)
        nodes, columns = np.array(list(exits)), np.array(list(exits.values()))
        self._link(nodes, np.full(len(nodes), OUTSIDE), columns)
        self._builder.add_terms(np.full(len(nodes), taken), columns, 1)
        return exits

    def program(self, start: Sequence[Placement] | None = None, grain: int = 1, nodes: int | None = None) -> Program:
        """Once the starts are whole, the rest is a network flow, and so whole too."""
        program = super().program(start, grain, nodes)
        program.integer[self._columns] = False
        program.integer[[column for parts in self._parts.values() for p in parts for column in p.exits.values()]] = (
            False
        )
        return program

    def _point(self, placements: Sequence[Placement]) -> Floats:
        x, height = super()._point(placements), self._nodes.max() + 1
        taken = {key: (haul.start, OUTSIDE) for key, haul in self._lacking.items()}
        keys = self._tails * height + self._heads
        order, used = np.argsort(keys), list[Ints]()
        for diagram, (place, free), leaves, steps, exits in (part for parts in self._parts.values() for part in parts):
            for step in (*steps, Step(leaves, leaves, None)):
                slots = np.arange(free, step.start + 1)
                nodes = self._node(diagram.rows(slots) + place, slots)
                place, free = place if step.destination is None else step.destination, step.free
                if step.haul:
                    taken[step.haul.fleet, step.haul.key] = step.start, nodes.item(-1)
                elif step.free > step.start:
                    nodes = np.append(nodes, self._at(diagram, place, free))
                used.append(nodes[:-1] * height + nodes[1:])
            x[exits[nodes.item(-1)]] = 1
        if used:
            np.add.at(x, self._columns[order[keys.searchsorted(np.concatenate(used), sorter=order)]], 1)
        self._choose_ways(x, taken)
        return x

    def _choose_ways(self, x: Floats, taken: dict[tuple[str, tuple[str, str]], tuple[int, int]]) -> None:
        for ways in self._ways:
            start, tail = taken.get((ways.haul.fleet, ways.haul.key), (NEVER, OUTSIDE))
            chosen = ways.is_choice & (ways.starts == start) & (ways.tails == tail)
            x[ways.plus[chosen]] = x[ways.mode]

    def adopt(self, x: Floats) -> bool:
        """Make the plan at this point the incumbent. False if a unit needs another way than the shortest for it."""
        onward: dict[int, list[tuple[int, Haul | tuple[int, int] | Part | None]]] = defaultdict(list)
        without = {
            name: [h for h in each.without if (name, h.key) not in self._lacking]
            for name, each in self._incumbent.fleets.items()
        }
        for k in np.flatnonzero(x[self._columns] > 0.5).tolist():
            rest = None if self._dues[0][k] < 0 else (self._dues[0].item(k), self._dues[1].item(k))
            onward[self._tails.item(k)] += [(self._heads.item(k), rest)] * round(x[self._columns[k]])
        for ways in self._ways:
            for k in np.flatnonzero(x[ways.plus] - x[ways.minus] > 0.5).tolist():
                haul = ways.haul.at(ways.starts.item(k), ways.ends.item(k))
                if ways.has_unit:
                    onward[ways.tails.item(k)].append((ways.heads.item(k), haul))
                else:
                    without[haul.fleet].append(haul)
        for part in (part for parts in self._parts.values() for part in parts):
            onward[max(part.exits, key=lambda node: x[part.exits[node]])].append((OUTSIDE, part))
        diagrams = {name: [self._followed(part, onward) for part in parts] for name, parts in self._parts.items()}
        if not all(all(each) for each in diagrams.values()):
            return False
        for name, fleet in self._incumbent.fleets.items():
            fleet.of, fleet.without = fleet.of | {each.unit: each for each in diagrams[name] if each}, without[name]
        self._incumbent.replace(self.placements(x))
        return True

    def _followed(
        self, part: Part, onward: dict[int, list[tuple[int, Haul | tuple[int, int] | Part | None]]]
    ) -> Diagram | None:
        old = part.diagram
        hauls = old.hauls[: (first := bisect_left(old.hauls, (part.enters.free,)))]
        breaks = {k: start for k, start in old.breaks.items() if start < part.enters.free}
        node, step = onward[self._at(old, *part.enters)].pop()
        while not isinstance(step, Part):
            if isinstance(step, Haul):
                hauls.append(step)
            elif step:
                breaks[step[0]] = step[1]
            node, step = onward[node].pop()
        last, rest = len(hauls), step.diagram
        hauls += rest.hauls[bisect_left(rest.hauls, (step.leaves,)) :]
        later = {k: start if start >= step.leaves else step.leaves for k, start in rest.breaks.items()}
        new = replace(old, hauls=hauls, breaks=later | breaks)
        return new if all(map(new.reaches, range(first, last + 1))) else None


def _steps(diagram: Diagram, k: int, end: int) -> Iterator[Step]:
    """From its haul `k - 1` on, as far as they can start before the end."""
    for haul in diagram.hauls[k : bisect_left(diagram.hauls, (end,))]:
        yield Step(haul.start, haul.free, haul.destination, haul)
    first = diagram.hauls[k].start if k < len(diagram.hauls) else NEVER
    yield from (Step(run.start, run.end, run.destination) for way in diagram.runs(first, end) for run in way)
    for due, start in diagram.breaks.items():
        if start != TAKEN and start < end:
            yield Step(start, start + diagram.dues[due].length, None)
