"""All the ways in which a service can go through the yard, as works joined by waits.

A service is one train, or the two of a turnaround. Each work leaves one wait and enters another, so routes and
lengths of track are parallel branches. Slots are counted from the service's `first`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from shunter_models.milp.program import Ints
from shunter_models.studies.places import Place
from shunter_models.studies.saturation.pools import Pools
from shunter_models.studies.saturation.problem import Ask
from shunter_models.yard.layout import Leg

WorkKind = Literal["arrival", "move", "handling", "departure", "switch"]  # a switch picks a length of track


@dataclass(frozen=True, slots=True)
class Hold:
    pool: int
    clearance: int = 0
    during: NDArray[np.bool_] | None = None  # the slots in which handling does not pause


@dataclass(eq=False, slots=True)
class Work:
    kind: WorkKind
    train: int  # 0, or 1 for the import of a turnaround
    route: int
    starts: Ints  # in rising order
    ends: Ints  # of each start
    holds: tuple[Hold, ...] = ()
    cost: int = 0


@dataclass(eq=False, slots=True)
class Wait:
    """Holds its pool from `lead` slots before it begins until `linger` slots after it ends."""

    before: list[Work]
    after: list[Work] = field(default_factory=list)
    pool: int | None = None
    lead: int = 0
    linger: int = 1
    shortest: int = 0
    longest: int | None = None
    spacing: int = 0  # a shorter wait has the train's next move overlap the clearance of its last
    cost: int = 0  # of a slot


class Network:
    """`waits` are in the order of travel. `sources` is empty if no way keeps the service's times."""

    def __init__(self, pools: Pools, trains: Sequence[Ask]) -> None:
        self._pools, self._yard = pools, pools.problem.yard
        self.first, end = pools.problem.reach(trains)
        self.length = end - self.first
        self.waits: list[Wait] = []
        self.sources: list[Work] = []
        self.sinks: list[Work] = []
        ways = [[self._way(k, train, r) for r in range(len(train.routes))] for k, train in enumerate(trains)]
        self.sources, self.sinks = [way[0] for way in ways[0]], [way[1] for way in ways[-1]]
        if len(trains) == 2:
            self._turn_round(trains[1], [way[1] for way in ways[0]], [way[0] for way in ways[1]])
        self._prune()
        self.works = [*self.sources, *(work for wait in self.waits for work in wait.after)]
        self.wait_before = {work: wait for wait in self.waits for work in wait.after}
        self.pools = sorted(
            {hold.pool for work in self.works for hold in work.holds}
            | {wait.pool for wait in self.waits if wait.pool is not None}
        )

    def _way(self, k: int, train: Ask, route: int) -> tuple[Work, Work]:
        """Lay out one route, and give its first and last work."""
        legs = train.routes[route]
        moves = [self._move(k, train, route, leg) for leg in legs]
        times = np.arange(train.times[0], train.times[1] + 1) - self.first
        line = Work("arrival" if train.export else "departure", k, route, times, times)
        line.cost = route * self._yard.costs.other_route
        gate = moves[-1] if train.export else moves[0]
        passes = (gate.ends if train.export else gate.starts) + self.first
        _keep(gate, (train.gate[0] <= passes) & (passes <= train.gate[1]))
        works = [line, *moves] if train.export else [*moves, line]
        for leg, before, after in zip(legs, works, works[1:], strict=False):
            self._wait(train, leg.area, before, after)
        return works[0], works[-1]

    def _move(self, k: int, train: Ask, route: int, leg: Leg) -> Work:
        holds = tuple(Hold(self._resource(name), self._yard.clearance[name]) for name in leg.uses)
        slots = train.slots(leg)
        starts = np.arange(self.length - slots - max((hold.clearance for hold in holds), default=0))
        return Work("move", k, route, starts, starts + slots, holds)

    def _resource(self, name: str) -> int:
        return self._pools.of(Place("resource", name))[0]

    def _wait(self, train: Ask, area: str, before: Work, after: Work) -> None:
        fits = set(self._yard.tracks_for(area, train.row.length_m))
        choices = [pool for pool in self._pools.of(Place("area", area)) if self._pools.pools[pool].tracks[0] in fits]
        if not choices and self._yard.areas[area].tracks:
            _keep(after, np.zeros(len(after.starts), dtype=np.bool_))
        shortest, spacing = self._spacing([before], [after])

        def wait(first: Work, then: Work, pool: int | None) -> Wait:
            lead = int(before.kind == "arrival" and train.between_slots)
            cost = self._yard.areas[area].wait_cost * self._yard.slot_minutes
            return Wait([first], [then], pool, lead, 1, shortest, self._yard.longest_waits.get(area), spacing, cost)

        if len(choices) < 2:
            self.waits.append(wait(before, after, choices[0] if choices else None))
            return
        slots = np.arange(self.length)
        ins, outs = ([Work("switch", before.train, before.route, slots, slots) for _ in choices] for _ in range(2))
        self.waits += [Wait([before], ins, longest=0), *map(wait, ins, outs, choices), Wait(outs, [after], longest=0)]

    def _spacing(self, before: Iterable[Work], after: Iterable[Work]) -> tuple[int, int]:
        """The least wait between two moves that share a resource: where there is only one of it, and anywhere."""
        clearances = [
            [(hold.clearance, hold.pool) for hold in first.holds if hold in then.holds]
            for first in before
            for then in after
        ]
        lone = [[slots for slots, pool in shared if self._pools.by_slot[pool].max() <= 1] for shared in clearances]
        spacing = max((slots for shared in clearances for slots, _ in shared), default=0)
        return min(max(shared, default=0) for shared in lone), spacing

    def _turn_round(self, train: Ask, arrivals: list[Work], departures: list[Work]) -> None:
        track = next(iter(self._pools.of(Place("terminal", train.row.terminal))), None)
        if train.handling:
            handling = self._handling(train, track)
            waits = [Wait(arrivals, [handling], track, linger=0), Wait([handling], departures, track)]
        else:
            shortest, spacing = self._spacing(arrivals, departures)
            waits = [Wait(arrivals, departures, track, shortest=shortest, spacing=spacing)]
        exports = sum(wait.before[0].train == 0 for wait in self.waits)
        self.waits[exports:exports] = waits

    def _handling(self, train: Ask, track: int | None) -> Work:
        used = [self._resource(name) for name in self._yard.terminals[train.row.terminal].handling_uses]
        slots = np.arange(self.first, self.first + self.length)
        working = np.ones(self.length, dtype=np.bool_)
        for pool in used:
            working &= self._pools.capacity[self._pools.cells(pool, slots)] > 0
        worked = np.flatnonzero(working)
        ends = worked[train.handling - 1 :] + 1
        holds = [Hold(pool, during=working) for pool in used] + ([] if track is None else [Hold(track)])
        work = Work("handling", 1, 0, worked[: len(ends)], ends, tuple(holds))
        _keep(work, work.ends < self.length)
        return work

    def _prune(self) -> None:
        """Drop each start that no way from a source to a sink can take."""
        for wait in self.waits:
            ends = np.sort(np.concatenate([work.ends for work in wait.before]))
            for work in wait.after:
                _keep(work, _any_between(ends, work.starts - self._longest(wait), work.starts - wait.shortest))
        for wait in reversed(self.waits):
            starts = np.sort(np.concatenate([work.starts for work in wait.after]))
            for work in wait.before:
                _keep(work, _any_between(starts, work.ends + wait.shortest, work.ends + self._longest(wait)))
        for works in (self.sources, self.sinks, *(side for wait in self.waits for side in (wait.before, wait.after))):
            works[:] = [work for work in works if len(work.starts)]
        self.waits = [wait for wait in self.waits if wait.before]

    def _longest(self, wait: Wait) -> int:
        return self.length if wait.longest is None else wait.longest


def _keep(work: Work, kept: NDArray[np.bool_]) -> None:
    work.starts, work.ends = work.starts[kept], work.ends[kept]


def _any_between(values: Ints, low: Ints, high: Ints) -> NDArray[np.bool_]:
    return np.searchsorted(values, high, "right") > np.searchsorted(values, low, "left")
