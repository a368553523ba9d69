"""The engine's capacities over the study's slots, or over its period if the plan repeats."""

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np

from shunter_models.milp.program import Floats, Ints
from shunter_models.scheduling.placement import Placement
from shunter_models.scheduling.places import Places, partition
from shunter_models.scheduling.pricing import Prices
from shunter_models.studies.places import Place, limited
from shunter_models.studies.saturation.problem import DAY, Problem
from shunter_models.studies.saturation.services import Service
from shunter_models.yard.grid import Span
from shunter_models.yard.profile import PLENTY


class Room:
    def __init__(self, problem: Problem, lifted: Place | None = None) -> None:
        """A place that is `lifted` has no limit."""
        state, (self.first, end) = problem.states[0], problem.horizon
        self.problem, self.width = problem, problem.period or end - self.first
        self.places = places = Places(state, partition(state))
        self.limit: Ints = places.limits(state, self.first, self.first + self.width).astype(np.int64)
        self.rows: dict[Place, list[int]] = {}
        for place in limited(problem.yard):
            if place.kind == "area":
                rows = [places.pool_of[tracks[0]].rows[0] for tracks in places.pools[place.name]]
            else:
                rows = [
                    *(places.resource[place.name] if place.kind == "resource" else places.terminal[place.name].rows)
                ]
            self.rows[place] = rows
        if lifted:
            self.limit[self.rows.pop(lifted)] = PLENTY
        self.counted = self.limit < PLENTY  # handling that pauses holds its row, but is not at work

    def columns(self, first: int, end: int) -> Ints:
        return (np.arange(first, end) - self.first) % self.width

    def prices(self, service: Service, table: Floats) -> Prices:
        """A table by row and column, unrolled over the slots in which the service could hold anything."""
        first, end = self.problem.reach(service.trains)
        return Prices(first, table[:, self.columns(first, end)])

    def span(self, placements: Iterable[Placement]) -> Span:
        """What utilisation is judged over: the period, or else the times given and all that the plan takes."""
        spans = [(one.first, one.end) for one in placements if one.holds and not self.problem.period]
        firsts, ends = zip(self.problem.span, *spans, strict=True)
        return min(firsts), max(ends)

    def available(self, place: Place, span: Span) -> int:
        rows = self.rows[place]
        return int((self.limit[rows] * self.counted[rows]).sum(axis=0)[self.columns(*span)].sum())

    def used(self, place: Place, load: Ints) -> int:
        return int((load[self.rows[place]] * self.counted[self.rows[place]]).sum())

    def budget(self, place: Place, span: Span) -> int:
        return math.floor((self.problem.max_utilisation or 1) * self.available(place, span))

    def shortages(self, load: Ints, span: Span) -> dict[Place, str]:
        """Each overused place, with its shortage in words; the worst first."""
        problem, found = self.problem, {}
        for place in self.rows if problem.max_utilisation else ():
            if self.used(place, load) > self.budget(place, span):
                share = f"{float(problem.max_utilisation or 0) * 100:g}%"
                found[place] = f"the use of {place} would pass {share} of the time available"
        over = {place: (load[rows] > self.limit[rows]).any(axis=0) for place, rows in self.rows.items()}
        daily = problem.period and problem.period * problem.yard.slot_minutes <= DAY
        for place, _ in (+Counter({place: int(slots.sum()) for place, slots in over.items()})).most_common():
            slot, unit = int(over[place].argmax()), "unit of" if place.kind == "resource" else "track in"
            state = "free" if self.available(place, (self.first + slot, self.first + slot + 1)) else "available"
            when = problem.yard.grid.moment(self.first + slot).strftime("%H:%M" if daily else "%a %d %b %H:%M")
            found.setdefault(place, f"no {unit} {place} is {state} at {when}")
        for (export, formed), pool in self.places.link.items():
            if (load[pool.rows[0]] > 1).any():
                terminal = Place("terminal", problem.states[0].trains[export].row.terminal)
                found.setdefault(terminal, f"the wagons of {export} are not there in time for {formed}")
        return found
