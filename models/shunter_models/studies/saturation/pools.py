"""Everything that trains compete for, as one vector of cells, each with a capacity.

A pool is a resource, a terminal's tracks, or those tracks of an area that take the same trains. It has a cell for each
slot of the study, or of the period if the plan repeats. Each place then has one more cell, for its utilisation.
"""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from shunter_models.milp.program import Ints
from shunter_models.studies.places import Place
from shunter_models.studies.saturation.problem import DAY, Problem

UNLIMITED = 10**9


@dataclass(frozen=True, slots=True)
class Pool:
    place: Place
    tracks: tuple[str, ...] = ()


class Pools:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.first, end = problem.horizon
        self.slots = problem.period or end - self.first
        found = list(self._find().items())
        self.pools = [pool for pool, _ in found]
        self.places = list(dict.fromkeys(pool.place for pool in self.pools))
        self.place_of = np.array([self.places.index(pool.place) for pool in self.pools], dtype=np.int64)
        self.by_slot = np.array([counts for _, counts in found], dtype=np.int64).reshape(len(found), self.slots)
        self.timed = self.by_slot.size  # the cells before those of utilisation

        judged = slice(None) if problem.period else slice(*(slot - self.first for slot in problem.span))
        available = np.bincount(self.place_of, self.by_slot[:, judged].sum(axis=1), len(self.places))
        self.available = [int(slots) for slots in available]
        share = problem.max_utilisation
        budgets = [UNLIMITED if share is None else math.floor(share * slots) for slots in self.available]
        self.capacity = np.concatenate([self.by_slot.ravel(), np.array(budgets, dtype=np.int64)])

    def _find(self) -> dict[Pool, Ints]:
        yard = self.problem.yard
        found = {Pool(Place("resource", name)): self.problem.capacity(name) for name in yard.resources}
        lengths = {train.row.length_m for train in self.problem.trains}
        for name, area in yard.areas.items():
            alike: dict[int, list[str]] = {}
            for track in area.tracks or ():
                alike.setdefault(sum(map(track.takes, lengths)), []).append(track.name)
            for _, tracks in sorted(alike.items()):
                found[Pool(Place("area", name), tuple(tracks))] = np.full(self.slots, len(tracks))
        for name, terminal in yard.terminals.items():
            if terminal.tracks is not None:
                found[Pool(Place("terminal", name))] = np.full(self.slots, terminal.tracks)
        return found

    def of(self, place: Place) -> list[int]:
        return [k for k, pool in enumerate(self.pools) if pool.place == place]

    def cells(self, pool: int, slots: Ints) -> Ints:
        return pool * self.slots + (slots - self.first) % self.slots

    def budget(self, pool: int) -> int:
        """The cell that counts the utilisation of a pool's place."""
        return self.timed + int(self.place_of[pool])

    def cells_of(self, place: Place) -> Ints:
        own = [np.arange(pool * self.slots, (pool + 1) * self.slots) for pool in self.of(place)]
        return np.concatenate([*own, [self.timed + self.places.index(place)]])

    def shortages(self, excess: Ints) -> dict[Place, str]:
        """Each overused place, with its shortage in words; the worst first."""
        over = np.flatnonzero(excess[: self.timed] > 0)
        places = self.place_of[over // self.slots]
        limit = f"{float(self.problem.max_utilisation or 0) * 100:g}%"
        found = {
            self.places[k]: f"{self.places[k]} would be in use for more than {limit} of its time"
            for k in np.flatnonzero(excess[self.timed :] > 0).tolist()
        }
        daily = self.problem.period and self.problem.period * self.problem.yard.slot_minutes <= DAY
        for k, _ in Counter(places.tolist()).most_common():
            place, slot = self.places[k], int((over[places == k] % self.slots).min())
            state = "full" if self.by_slot[self.of(place), slot].any() else "closed"
            when = self.problem.yard.grid.moment(self.first + slot).strftime("%H:%M" if daily else "%a %d %b %H:%M")
            found.setdefault(place, f"{place} is {state} at {when}")
        return found
