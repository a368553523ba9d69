"""A unit's diagram: the moves that it makes and the breaks that it takes. Its light runs follow from those."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple, Self

import numpy as np

from shunter_models.milp.program import Floats, Ints
from shunter_models.scheduling.fleets.network import Network
from shunter_models.scheduling.stages import Haul
from shunter_models.yard.duty import Due
from shunter_models.yard.grid import NEVER, Span
from shunter_models.yard.whereabouts import Spot

TAKEN = -NEVER  # in place of the start of a break that is no longer owed


class Run(NamedTuple):
    """A light run between neighbouring places."""

    start: int
    end: int
    origin: int
    destination: int


@dataclass(frozen=True)
class Diagram:
    network: Network
    unit: str
    spot: Spot  # where and when it is first free
    hauls: list[Haul]  # in order of time
    breaks: dict[int, int]  # the start of each of its dues

    @property
    def dues(self) -> list[Due]:
        return self.network.dues[self.unit]

    @cached_property
    def barred(self) -> list[Span]:
        """When it can do no work, in order."""
        rests = [(start, start + self.dues[k].length) for k, start in self.breaks.items() if start != TAKEN]
        return sorted([*self.network.duty.off[self.unit], *rests])

    @cached_property
    def columns(self) -> Ints:
        """The hauls' starts, ends, clearances, origins and destinations."""
        return np.array(list(islice(zip(*self.hauls, strict=True), 5)), dtype=np.int64).reshape(5, -1)

    @cached_property
    def light_slots(self) -> Ints:
        """Of the way to each haul."""
        *_, origins, destinations = self.columns
        slots: Ints = self.network.light_slots[np.append(self.spot.place, destinations)[:-1], origins]
        return slots

    def before(self, k: int) -> Spot:
        """Where and when it is free to go to its haul `k`."""
        return Spot(self.hauls[k - 1].destination, self.hauls[k - 1].free) if k else self.spot

    def left_free(self, slot: int) -> int:
        """When it ends the last haul that starts before the slot."""
        return self.before(bisect_left(self.hauls, (slot,))).free

    def needed(self, slot: int) -> int:
        """When it starts its next haul, if it has one."""
        k = bisect_left(self.hauls, (slot,))
        return self.hauls[k].start if k < len(self.hauls) else slot

    def rows(self, slots: Ints) -> Ints:
        """Of the layer that it is in."""
        row = self.network.rested[self.unit].row
        if not self.dues:
            return np.full(len(slots), row)
        opens, starts = np.array([(-NEVER, TAKEN), *((due.opens, self.breaks[k]) for k, due in enumerate(self.dues))]).T
        rows: Ints = row + self.network.size * (slots <= starts[opens.searchsorted(slots) - 1])
        return rows

    def way(self, spot: Spot, place: int, by: int) -> list[Run] | None:
        """The light runs that take it there in time, each as late as it can be, so that it can still be called off."""
        runs = list[Run]()
        for origin, destination, length in reversed(self.network.fleet.ways[spot.place, place]):
            k = bisect_left(self.barred, (by,))
            while k and self.barred[k - 1][1] > by - length:
                by, k = self.barred[k - 1][0], k - 1
            runs.insert(0, Run(by - length, by, origin, destination))
            by -= length
        return runs if spot.free <= by else None

    def arrival(self, spot: Spot, place: int) -> int:
        """The first slot in which it could be there."""
        slot = spot.free
        for *_, length in self.network.fleet.ways[spot.place, place]:
            k = max(0, bisect_right(self.barred, (slot, NEVER)) - 1)
            while k < len(self.barred) and self.barred[k][0] < slot + length:
                slot, k = max(slot, self.barred[k][1]), k + 1
            slot += length
        return slot

    def is_free(self, first: int, end: int) -> bool:
        k = bisect_left(self.barred, (end,))
        return not k or self.barred[k - 1][1] <= first

    def may_make(self, haul: Haul) -> bool:
        """By its duty, its breaks and the pins. It may go off duty within the clearance."""
        if haul.unit not in (None, self.unit) or not self.is_free(haul.start, haul.end):
            return False
        if haul.clearance and any(haul.end <= start < haul.free for start in self.breaks.values()):
            return False
        return not haul.crew or bool(self.network.rides(haul.crew, self.unit, np.array([haul.start]))[0])

    def reaches(self, k: int) -> bool:
        """Whether it can be at its haul `k` in time, if it has that many."""
        return k == len(self.hauls) or self.way(self.before(k), self.hauls[k].origin, self.hauls[k].start) is not None

    def pruned(self) -> tuple[Self, list[Haul]]:
        """Without the hauls that it cannot make, and those. The earlier of two stays."""
        if self._is_plainly_sound():
            return self, []
        kept, dropped, spot = list[Haul](), list[Haul](), self.spot
        for haul in self.hauls:
            if self.may_make(haul) and self.way(spot, haul.origin, haul.start) is not None:
                kept.append(haul)
                spot = Spot(haul.destination, haul.free)
            else:
                dropped.append(haul)
        return replace(self, hauls=kept) if dropped else self, dropped

    def _is_plainly_sound(self) -> bool:
        """As most diagrams of a unit with no shifts, breaks or pins are after most events."""
        if not self.hauls or self.barred[0][0] < self.hauls[-1].free or self.network.has_pins:
            return not self.hauls
        starts, ends, clearances, *_ = self.columns
        return bool((np.append(self.spot.free, (ends + clearances)[:-1]) + self.light_slots <= starts).all())

    def with_haul(self, haul: Haul) -> tuple[float, Self] | None:
        """What that adds in light running, and the diagram; None if it does not fit."""
        k = bisect_left(self.hauls, haul[:2])
        new = replace(self, hauls=[*self.hauls[:k], haul, *self.hauls[k:]])
        return (self._detour(k, haul), new) if self.may_make(haul) and new.reaches(k) and new.reaches(k + 1) else None

    def _detour(self, k: int, haul: Haul) -> float:
        slots, place = self.network.fleet.slots, self.before(k).place
        onward = [slots[haul.destination][each.origin] - slots[place][each.origin] for each in self.hauls[k : k + 1]]
        return self.network.rate * (slots[place][haul.origin] + sum(onward))

    def detours(self, haul: Haul, starts: Ints) -> Floats:
        """What the move would add at each of these consecutive starts, as `with_haul` would find."""
        costs, first, last, held = np.full(len(starts), np.inf), starts.item(0), starts.item(-1), haul.free - haul.start
        if haul.unit not in (None, self.unit):
            return costs
        for k in range(bisect_left(self.hauls, (first,)), bisect_left(self.hauls, (last + 1,)) + 1):
            low, high = self.arrival(self.before(k), haul.origin), last
            for following in self.hauls[k : k + 1]:
                runs = self.way(Spot(haul.destination, -NEVER), following.origin, following.start)
                high = (runs[0].start if runs else following.start) - held
            costs[max(0, low - first) : max(0, high + 1 - first)] = self._detour(k, haul)
        for a, b in self.barred[
            max(0, bisect_left(self.barred, (first,)) - 1) : bisect_left(self.barred, (last + held,))
        ]:
            length = held if a in self.breaks.values() else haul.end - haul.start
            costs[max(0, a - length + 1 - first) : max(0, b - first)] = np.inf
        return np.where(self.network.rides(haul.crew, self.unit, starts), costs, np.inf) if haul.crew else costs

    def with_break(self, k: int, start: int) -> Self | None:
        """None unless the due `k` can start then, with every haul as it is."""
        due, new = self.dues[k], replace(self, breaks=self.breaks | {k: start})
        following = bisect_left(self.hauls, (start,))
        if not max(due.opens, self.before(following).free) <= start <= due.latest:
            return None
        ends_in_time = all(start + due.length <= haul.start for haul in self.hauls[following : following + 1])
        return new if ends_in_time and new.reaches(following) else None

    def with_break_near(self, k: int, wanted: int) -> Self | None:
        due = self.dues[k]
        starts = sorted(range(max(due.opens, self.spot.free), due.latest + 1), key=lambda start: abs(start - wanted))
        return next(filter(None, (self.with_break(k, start) for start in starts)), None)

    def runs(self, first: int = -NEVER, end: int = NEVER) -> Iterator[list[Run]]:
        """The way to each haul, for those that can lie in these slots."""
        for k in range(bisect_left(self.hauls, (first,)), min(len(self.hauls), bisect_left(self.hauls, (end,)) + 1)):
            if (spot := self.before(k)).place != self.hauls[k].origin:
                yield self.way(spot, self.hauls[k].origin, self.hauls[k].start) or []
