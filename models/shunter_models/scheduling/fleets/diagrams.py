"""The diagrams of one fleet: taken over from the plan in force, mended, and given back with the fewest changes."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from shunter_models.milp.program import Floats, Ints
from shunter_models.scheduling.fleets.diagram import TAKEN, Diagram
from shunter_models.scheduling.fleets.network import Network
from shunter_models.scheduling.stages import Haul
from shunter_models.yard.state import State
from shunter_models.yard.unit_plan import Break
from shunter_models.yard.whereabouts import Spot, given_unit


class Diagrams:
    def __init__(self, state: State, network: Network, hauls: Iterable[Haul]) -> None:
        """Each haul stays with its unit if that can still make it. The others are left `without`."""
        self.state, self.network, name = state, network, network.fleet.name
        self.late_breaks = list[Break]()  # those that an overrun has pushed out of their hours
        self.without = list[Haul]()
        self._planned = {(b.crew, b.window): b for b in state.unit_plan.breaks.values() if b.resource == name}
        given: dict[str | None, list[Haul]] = {unit: [] for unit in network.fleet.units}
        for haul in sorted(hauls, key=_start):
            given.get(given_unit(state.trains[haul.train], haul.move, name), self.without).append(haul)
        self.of = {unit: self._taken_over(unit, given[unit]) for unit in network.fleet.units}

    def _taken_over(self, unit: str, hauls: list[Haul]) -> Diagram:
        network, dues = self.network, self.network.dues[unit]
        spot, settled = self._after_late_breaks(unit)
        breaks = {k: TAKEN for k, due in enumerate(dues) if (due.crew, due.window) in settled or due.latest < spot.free}
        for k, due in enumerate(dues):
            start = old.start if (old := self._planned.get((due.crew, due.window))) else max(due.opens, spot.free)
            is_clear = old or not hauls or hauls[-1].free <= start
            if k not in breaks and is_clear and max(due.opens, spot.free) <= start <= due.latest:
                breaks[k] = start
        diagram, dropped = Diagram(network, unit, spot, hauls, breaks).pruned()
        for k in (k for k in range(len(dues)) if k not in breaks):
            soonest = max(dues[k].opens, spot.free)
            if fitted := diagram.with_break_near(k, soonest):
                diagram = fitted
            else:  # a move can wait, and a break cannot
                diagram, ousted = replace(diagram, breaks=diagram.breaks | {k: soonest}).pruned()
                dropped += ousted
        self.without += dropped
        return diagram

    def _after_late_breaks(self, unit: str) -> tuple[Spot, set[tuple[str, int]]]:
        """A break that can no longer start in time is taken as soon as the unit is free, if its crew is still on."""
        network, (place, free) = self.network, self.network.whereabouts.spots[unit]
        free, settled = max(free, network.first), {(each.crew, each.window) for each in network.whereabouts.breaks}
        possible = {(due.crew, due.window): due.latest for dues in network.dues.values() for due in dues}
        for key, old in sorted(self._planned.items(), key=lambda item: item[1].start):
            if old.unit == unit and key not in settled and old.start < free > possible.get(key, -1):
                end = free + old.end - old.start
                is_in_the_way = any(free <= due.latest < end for due in network.dues[unit])
                if network.duty.turns(unit, free, end) == ((old.crew, 0),) and not is_in_the_way:
                    self.late_breaks.append(old._replace(start=free, end=end))
                    free = end
                settled.add(key)
        return Spot(place, free), settled

    def overuse(self) -> float:
        return sum(haul.free - haul.start for haul in self.without) * self.network.overuse_rate

    def cost(self) -> float:
        return self.overuse() + self.network.rate * sum(int(diagram.light_slots.sum()) for diagram in self.of.values())

    def detours(self, haul: Haul, starts: Ints, ends: Ints) -> Floats:
        """What the move would add at each start."""
        haul, costs = haul.at(starts.item(0), ends.item(0)), self.network.without_unit(haul, starts, ends)
        for diagram in self.of.values():
            np.minimum(costs, diagram.detours(haul, starts), out=costs)
        return costs

    def add(self, haul: Haul) -> bool:
        """Give it to the unit that runs least for it. False, with no change, if none can make it."""
        able = list(filter(None, (diagram.with_haul(haul) for diagram in self.of.values())))
        if able:
            _, best = min(able, key=lambda each: each[0])
            self.of[best.unit] = best
        return bool(able)

    def remove(self, trains: set[str]) -> None:
        """A move can be quicker than the light run, so a unit may then miss its next."""
        self.without = [haul for haul in self.without if haul.train not in trains]
        for unit, diagram in self.of.items():
            if gone := [k for k, haul in enumerate(diagram.hauls) if haul.train in trains]:
                self.of[unit] = diagram = replace(diagram, hauls=[h for h in diagram.hauls if h.train not in trains])
                if not all(diagram.reaches(k - count) for count, k in enumerate(gone)):
                    self.of[unit], dropped = diagram.pruned()
                    self.without += dropped

    def keep_names(self) -> None:
        """Interchangeable units exchange the rest of their work wherever that undoes a change and costs nothing.

        A move that is new stays with the unit that brought its train.
        """
        state, name = self.state, self.network.fleet.name
        doing, brought = {unit: unit for unit in self.of}, dict[str, str]()
        hauls = [(haul, unit) for unit, diagram in self.of.items() for haul in diagram.hauls]
        for haul, work in sorted(hauls, key=lambda each: each[0][:2]):
            unit, wanted = doing[work], given_unit(state.trains[haul.train], haul.move, name) or brought.get(haul.train)
            is_alike = wanted != unit and wanted in self.network.rested[unit].units
            if is_alike and (pair := _exchanged(self.of[unit], self.of[str(wanted)], haul)):
                other = next(key for key, each in doing.items() if each == wanted)
                self.of |= {diagram.unit: diagram for diagram in pair}
                doing[work], doing[other] = doing[other], unit
            brought[haul.train] = doing[work]

    def keep_breaks(self) -> None:
        """Each goes back as near to its planned time as it can. A new one comes early, which leaves it room to slip."""
        for unit, diagram in self.of.items():
            for k, due in enumerate(diagram.dues):
                old = self._planned.get((due.crew, due.window))
                if diagram.breaks[k] not in (TAKEN, wanted := old.start if old else due.opens):
                    diagram = diagram.with_break_near(k, wanted) or diagram
            self.of[unit] = diagram


def _start(haul: Haul) -> int:
    return haul.start


def _exchanged(one: Diagram, other: Diagram, haul: Haul) -> tuple[Diagram, Diagram] | None:
    """Each with the other's work from this haul of the first on."""
    i, j = bisect_left(one.hauls, haul[:2]), bisect_left(other.hauls, (haul.start + 1,))
    later = [{k: start for k, start in each.breaks.items() if start >= haul.start} for each in (one, other)]
    if later[0].keys() != later[1].keys():
        return None
    first, second = _joined(one, i, other.hauls[j:], later[1]), _joined(other, j, one.hauls[i:], later[0])
    if not (first.reaches(i) and second.reaches(j) and second.may_make(haul)):
        return None
    if not all(map(first.may_make, first.hauls[max(0, i - 1) : i + 1])):
        return None
    saved = _light(one, i) + _light(other, j) - _light(first, i) - _light(second, j)
    return (first, second) if saved >= 0 else None


def _joined(diagram: Diagram, k: int, hauls: list[Haul], breaks: Mapping[int, int]) -> Diagram:
    return replace(diagram, hauls=diagram.hauls[:k] + hauls, breaks=diagram.breaks | dict(breaks))


def _light(diagram: Diagram, k: int) -> int:
    return sum(diagram.network.fleet.slots[diagram.before(k).place][haul.origin] for haul in diagram.hauls[k : k + 1])
