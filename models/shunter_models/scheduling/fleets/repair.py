"""The best plan so far of a yard with fleets, and the quick way to make it whole again after news."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping

import numpy as np

from shunter_models.milp.program import Floats
from shunter_models.scheduling.fleets.diagrams import Diagrams
from shunter_models.scheduling.fleets.network import networks_of
from shunter_models.scheduling.incumbent import EPSILON, Incumbent
from shunter_models.scheduling.job import Job
from shunter_models.scheduling.occupancy import Occupancy
from shunter_models.scheduling.placement import Placement
from shunter_models.scheduling.pricing import FREE, Prices
from shunter_models.scheduling.stages import Haul, Mode, Stage
from shunter_models.search.parameters import Parameters
from shunter_models.yard.grid import NEVER


class Detours(Prices):
    """Besides the price of capacity: the light running that a move adds to the diagrams as they are."""

    def __init__(self, prices: Prices, fleets: Mapping[str, Diagrams], rebate: float) -> None:
        super().__init__(prices.first, prices.table)
        self._fleets, self._rebate = fleets, rebate
        self.settled: dict[tuple[str, str], int] = {}  # the moves that have their units already, and their starts

    def hauling(self, stage: Stage) -> Floats | float:
        if (start := self.settled.get(stage.hauls[0].key)) is not None:
            return np.where(stage.starts == start, 0, np.inf)
        return sum(self._fleets[haul.fleet].detours(haul, stage.starts, stage.ends) for haul in stage.hauls)

    def rebate(self, modes: Iterable[Mode]) -> float:
        return self._rebate


class FleetIncumbent(Incumbent):
    def __init__(self, occupancy: Occupancy, ids: list[str], parameters: Parameters) -> None:
        """Take up these trains, and move only what has to move."""
        super().__init__(occupancy)
        self._parameters = parameters
        state, self.networks = occupancy.state, networks_of(occupancy.state)
        self.is_renamed = False  # whether any move may have gone to another unit
        keys = sorted(set(map(occupancy.key, ids)))
        for key in keys:
            self.take_up(key)
        hauls = self.to_come(*self.placements.values())
        self.fleets = {
            name: Diagrams(state, network, (haul for haul in hauls if haul.fleet == name))
            for name, network in self.networks.items()
        }
        for diagrams in self.fleets.values():
            self.is_renamed |= bool(diagrams.without)
            lacking = sorted(diagrams.without, key=lambda haul: haul[:2])
            diagrams.without = [haul for haul in lacking if not diagrams.add(haul)]
        # The jobs with no placement yet, and the starts that each would like.
        self.waiting = {key: self._wishes(self.jobs[key]) for key in keys if key not in self.placements}
        self._relieve([])

    def _wishes(self, job: Job) -> list[int]:
        best, now = job.cheapest(FREE), self.occupancy.state.now
        starts = [start for start, _ in best[0].spans if start >= now] if best else []
        return starts or [max(now, int(job.trains[0].time))]

    def admit(self, until: int = NEVER) -> list[str]:
        """Fit in the waiting jobs that would start before a slot. Returns the jobs that have moved.

        Fitting wastes room, so a long timetable is admitted a few hours at a time, each made compact before the next.
        """
        keys = [key for key, starts in self.waiting.items() if starts[0] < until]
        for key in sorted(keys, key=self._turn):
            del self.waiting[key]
            self.fit(key)
        return keys and keys + self._relieve(keys)

    def to_come(self, *placements: Placement) -> list[Haul]:
        now = self.occupancy.state.now
        return [
            haul
            for placement in placements
            for haul in placement.hauls
            if haul.start > now or (haul.start == now and haul.key not in self.networks[haul.fleet].whereabouts.units)
        ]

    def _turn(self, key: str) -> tuple[bool, int]:
        """Jobs that have a plan keep their order."""
        job = self.jobs[key]
        return (job.urgency[0], self.waiting[key][0]) if job.trains[0].train.spans else job.urgency

    def _relieve(self, fitted: list[str]) -> list[str]:
        moved = list[str]()
        for _ in range(3):
            crowded = sorted(self.overusing(), key=lambda key: (key in fitted, -self.placements[key].first, key))
            if not (better := [key for key in crowded if self.refit(key)]):
                break
            moved += better
        tried = set[str]()
        for _ in range(self._parameters.queues_mended):
            planned = (key for key in (*fitted, *moved) if key not in tried and self.jobs[key].trains[0].train.spans)
            if key := max(planned, key=lambda key: self.placements[key].cost - self.jobs[key].least, default=None):
                tried.add(key)
                moved += self._make_room(key)
        return moved

    def overusing(self) -> list[str]:
        """The jobs that lack a unit, or hold what is overused."""
        keys = [self.occupancy.key(haul.train) for diagrams in self.fleets.values() for haul in diagrams.without]
        if excess := self.occupancy.profile.excess():
            keys += self.occupancy.holders(excess[0], excess[1] > 0)
        return list(dict.fromkeys(keys))

    def fit(self, key: str, guide: Prices = FREE) -> float:
        """Each move is priced as if it were the job's only one. If they then clash, they are settled in turn."""
        job, self.is_renamed = self.jobs[key], True
        trains, settled = {at.train.id for at in job.trains}, dict[tuple[str, str], int]()
        while True:
            placement = self._cheapest(job, settled)
            self._strip(trains)
            hauls = self.to_come(placement)
            lacking = [haul for haul in hauls if not self.fleets[haul.fleet].add(haul)]
            clash = next((haul.start for haul in lacking if haul.key not in settled), -NEVER)
            if not (earlier := {h.key: h.start for h in hauls if h.start < clash and h.key not in settled}):
                break
            settled |= earlier
            self._strip(trains)
            for haul in (haul for haul in hauls if haul.key in settled):
                self.fleets[haul.fleet].add(haul)
        for haul in lacking:
            self.fleets[haul.fleet].without.append(haul)
        added = self.added(placement)
        self.occupancy.place(key, placement)
        return added

    def _cheapest(self, job: Job, settled: dict[tuple[str, str], int]) -> Placement:
        rebate = sum(each.rate * each.fleet.longest for each in self.networks.values())
        while True:
            prices = Detours(self.crowding(job, FREE), self.fleets, rebate)
            prices.settled = settled
            placement, priced = job.cheapest(prices) or (None, np.inf)
            if priced <= job.horizon.beyond + 1 or not job.horizon.extend():
                break
        assert placement
        if self.added(placement) > placement.cost and (apart := job.cheapest(prices, apart=True)):
            return min(placement, apart[0], key=self.added)
        return placement

    def _strip(self, trains: set[str]) -> None:
        for diagrams in self.fleets.values():
            diagrams.remove(trains)

    def refit(self, key: str) -> bool:
        """Move one job if that is cheaper."""
        return self._refit([key])

    def _make_room(self, key: str) -> list[str]:
        """A job that has had to go to the back of a queue takes its turn again, and those after it shift.

        Returns the jobs that have been fitted again, if that is cheaper.
        """
        job, state = self.jobs[key], self.occupancy.state
        is_dear = self.placements[key].cost - job.least > self._parameters.far_minutes * state.yard.costs.window
        if not (is_dear and (wished := job.cheapest(FREE)) and (hauls := self.to_come(wished[0]))):
            return []
        now_at = {haul.key: haul.start for haul in self.placements[key].hauls}
        first = next((haul.start for haul in hauls if now_at.get(haul.key, NEVER) > haul.start), hauls[0].start)
        turns, end = {key: first}, first + state.yard.grid.length(self._parameters.queue_minutes)
        for diagram in (each for fleet in self.fleets.values() for each in fleet.of.values()):
            for haul in diagram.hauls[bisect_left(diagram.hauls, (first,)) : bisect_left(diagram.hauls, (end,))]:
                other = self.occupancy.key(haul.train)
                turns[other] = min(turns.get(other, NEVER), haul.start)
        keys = sorted(turns, key=lambda other: (turns[other], other != key, other))
        return keys if keys[1:] and self._refit(keys) else []

    def _refit(self, keys: list[str]) -> bool:
        """In this order, if that is cheaper."""
        trains = {at.train.id for key in keys for at in self.take_up(key).trains}
        kept = [(each.of.copy(), each.without.copy()) for each in self.fleets.values()]
        old, before = dict[str, Placement](), self._light()
        for key in keys:
            old[key] = self.occupancy.remove(key)
            before += self.added(old[key])
        self._strip(trains)
        if sum(self.fit(key) for key in keys) + self._light() < before - EPSILON:
            return True
        for key, placement in old.items():
            self.occupancy.remove(key)
            self.occupancy.place(key, placement)
        for diagrams, (of, without) in zip(self.fleets.values(), kept, strict=True):
            diagrams.of, diagrams.without = of, without
        return False

    def replace(self, placements: Mapping[str, Placement]) -> None:
        """The diagrams have these already."""
        self.is_renamed = True
        for key, placement in placements.items():
            if placement != self.placements[key]:
                self.take_up(key)
                self.occupancy.remove(key)
                self.occupancy.place(key, placement)

    def _light(self) -> float:
        return sum(diagrams.cost() for diagrams in self.fleets.values())
