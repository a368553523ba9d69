"""The best plan found so far, complete at every moment, and the quick ways of improving it."""

from collections.abc import Iterable, Mapping

import numpy as np

from shunter_models.milp.program import Floats
from shunter_models.scheduling.job import Job
from shunter_models.scheduling.occupancy import Occupancy
from shunter_models.scheduling.placement import Placement
from shunter_models.scheduling.pricing import FREE, Prices
from shunter_models.yard.profile import Counts

EPSILON = 0.01


class Incumbent:
    def __init__(self, occupancy: Occupancy) -> None:
        self.occupancy, self.placements = occupancy, occupancy.placements
        self.jobs: dict[str, Job] = {}  # those that this revision has taken up
        self._seen: dict[str, Job] = {}  # and those that it has only looked at

    def job(self, key: str) -> Job:
        if key not in self._seen:
            self._seen[key] = self.occupancy.job(key)
        return self._seen[key]

    def placement(self, job: Job) -> Placement:
        """With today's cost, which that of a job that has not been taken up may lack."""
        return job.kept if job.kept and job.key not in self.jobs else self.placements[job.key]

    def take_up(self, key: str) -> Job:
        """Place the job as the plan in force has it, or remove it if that no longer holds."""
        if key not in self.jobs:
            job = self.jobs[key] = self.job(key)
            kept, placed = job.kept, self.placements.get(key)
            if kept and kept == placed:
                self.placements[key] = kept
            else:
                if placed:
                    self.occupancy.remove(key)
                if kept:
                    self.occupancy.place(key, kept)
        return self.jobs[key]

    def fit(self, key: str, guide: Prices = FREE) -> float:
        """Put a job that has no placement where it costs least among the others. Returns what that adds in all."""
        job = self.jobs[key]
        while True:
            prices = self.crowding(job, guide)
            placement, priced = job.cheapest(prices) or (None, np.inf)
            if priced <= job.horizon.beyond + 1 or not job.horizon.extend():
                break
        assert placement
        added = self.added(placement)
        if (
            added > placement.cost
            and (apart := job.cheapest(prices, apart=True))
            and (less := self.added(apart[0])) < added
        ):
            placement, added = apart[0], less
        self.occupancy.place(key, placement)
        return added

    def refit(self, key: str) -> bool:
        """Move one job if that is cheaper, or as cheap and nearer to the plan in force."""
        old = self.occupancy.remove(key)
        before = self.added(old)
        after = self.fit(key)
        if after > before + EPSILON or (
            after > before - EPSILON and self._shift(key, self.placements[key]) >= self._shift(key, old)
        ):
            self.occupancy.remove(key)
            self.occupancy.place(key, old)
        return after < before - EPSILON

    def attempt(self, wanted: Mapping[str, Placement], ousted: Iterable[str] = (), guide: Prices | None = None) -> bool:
        """Take these placements, then fit the `ousted` jobs in, and keep that if it is cheaper.

        With prices for a `guide`, one that has no room is fitted in when its turn comes, ahead of later ones.
        """
        old, change = {}, 0.0
        for key in (*wanted, *ousted):
            old[key] = self.occupancy.remove(key)
            change -= self.added(old[key])
        for key, placement in sorted(wanted.items(), key=lambda item: item[1].busiest):
            if (added := self.added(placement)) > placement.cost and guide:
                change += self.fit(key, guide)
            else:
                change += added
                self.occupancy.place(key, placement)
        for key in sorted(old.keys() - wanted.keys(), key=lambda key: (self.jobs[key].urgency, key)):
            change += self.fit(key)
        if change < -EPSILON:
            return True
        for key, placement in old.items():
            self.occupancy.remove(key)
            self.occupancy.place(key, placement)
        return False

    def added(self, placement: Placement) -> float:
        """What a placement would add: its own cost, and the overuse that it would cause."""
        if not placement.holds:
            return placement.cost
        first, held, limit = self.occupancy.profile.between(placement.first, placement.end)
        mine = self.occupancy.held_by([placement], first, held.shape[1])
        over = np.minimum(held + mine - limit, mine)
        if over.max(initial=0) <= 0:
            return placement.cost
        return placement.cost + self.occupancy.places.overuse(over)

    def blockers(self, keys: Iterable[str], first: int, load: Floats | Counts) -> list[str]:
        """The other jobs that would be in the way if these jobs held `load`, by row and slot from `first`."""
        keys = set(keys)
        _, held, limit = self.occupancy.profile.between(first, first + load.shape[1])
        others = held - self.occupancy.held_by((self.placements[key] for key in keys), first, load.shape[1])
        cells = (load > 1e-4) & (others > 0) & (others + load > limit + 1e-4)
        return [key for key in self.occupancy.holders(first, cells) if key not in keys]

    def footprint(self, placements: Iterable[Placement]) -> tuple[int, Counts]:
        """A first slot that still counts, and what the placements hold from there on."""
        holding = [placement for placement in placements if placement.holds]
        first = max(
            self.occupancy.profile.now,
            min((placement.first for placement in holding), default=self.occupancy.profile.first),
        )
        return first, self.occupancy.held_by(
            holding, first, max(0, max((placement.end for placement in holding), default=first) - first)
        )

    def cost(self, placements: list[Placement]) -> float:
        """Of these placements if they had the yard to themselves."""
        first, load = self.footprint(placements)
        _, _, limit = self.occupancy.profile.between(first, first + load.shape[1])
        return sum(placement.cost for placement in placements) + self.occupancy.places.overuse(load - limit)

    def crowding(self, job: Job, guide: Prices) -> Prices:
        """The price of overuse wherever a capacity is full, on top of the guide's."""
        first, held, limit = self.occupancy.profile.between(job.horizon.first, job.horizon.end)
        table = (held >= limit) * self.occupancy.places.costs[:, None]
        if guide is not FREE:
            table += guide.over(len(table), first, table.shape[1])
        return Prices(first, table)

    def _shift(self, key: str, placement: Placement) -> tuple[bool, int]:
        planned = [at.train.spans for at in self.jobs[key].trains]
        starts = [start for spans in planned for start, _ in spans.values()]
        kept = self.jobs[key].kept
        if kept:
            starts = [start for start, _ in kept.spans]
        rerouted = placement.routes != tuple(at.train.route for at in self.jobs[key].trains)
        return rerouted, sum(abs(start - old) for (start, _), old in zip(placement.spans, starts, strict=False))
