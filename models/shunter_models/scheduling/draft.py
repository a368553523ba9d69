"""The best plan found so far, complete at every moment, and the quick ways of improving it."""

from collections.abc import Iterable, Mapping

import numpy as np

from shunter_models.loads import Counts
from shunter_models.program import Floats
from shunter_models.scheduling.alone import FREE, Prices
from shunter_models.scheduling.board import Board
from shunter_models.scheduling.job import Job
from shunter_models.scheduling.path import Path

EPSILON = 0.01


class Draft:
    def __init__(self, board: Board) -> None:
        self.board, self.paths = board, board.paths
        self.jobs: dict[str, Job] = {}  # those that this revision has taken up

    def take_up(self, key: str) -> Job:
        """Put the job on the board as the plan in force has it, or take it off if that no longer holds."""
        if key not in self.jobs:
            job = self.jobs[key] = self.board.job(key)
            kept, laid = job.kept, self.paths.get(key)
            if kept and kept == laid:
                self.paths[key] = kept
            else:
                if laid:
                    self.board.lift(key)
                if kept:
                    self.board.lay(key, kept)
        return self.jobs[key]

    def fit(self, key: str, guide: Prices = FREE) -> float:
        """Lay a job that is off the board where it costs least among the others. Returns what that adds in all."""
        job = self.jobs[key]
        while True:
            prices = self.crowding(job, guide)
            path, priced = job.cheapest(prices) or (None, np.inf)
            if priced <= job.reach.beyond + 1 or not job.reach.extend():
                break
        assert path
        added = self.added(path)
        if added > path.cost and (apart := job.cheapest(prices, apart=True)) and (less := self.added(apart[0])) < added:
            path, added = apart[0], less
        self.board.lay(key, path)
        return added

    def refit(self, key: str) -> bool:
        """Move one job if that is cheaper, or as cheap and nearer to the plan in force."""
        old = self.board.lift(key)
        before = self.added(old)
        after = self.fit(key)
        if after > before + EPSILON or (
            after > before - EPSILON and self._shift(key, self.paths[key]) >= self._shift(key, old)
        ):
            self.board.lift(key)
            self.board.lay(key, old)
        return after < before - EPSILON

    def attempt(self, wanted: Mapping[str, Path], ousted: Iterable[str] = (), guide: Prices | None = None) -> bool:
        """Lay these paths, then fit the `ousted` jobs in, and keep that if it is cheaper.

        With prices for a `guide`, a job whose path has no room is fitted in when its turn comes, ahead of later ones.
        """
        old, change = {}, 0.0
        for key in (*wanted, *ousted):
            old[key] = self.board.lift(key)
            change -= self.added(old[key])
        for key, path in sorted(wanted.items(), key=lambda item: item[1].busiest):
            if (added := self.added(path)) > path.cost and guide:
                change += self.fit(key, guide)
            else:
                change += added
                self.board.lay(key, path)
        for key in sorted(old.keys() - wanted.keys(), key=lambda key: (self.jobs[key].urgency, key)):
            change += self.fit(key)
        if change < -EPSILON:
            return True
        for key, path in old.items():
            self.board.lift(key)
            self.board.lay(key, path)
        return False

    def added(self, path: Path) -> float:
        """What laying a path would add: its own cost, and the overuse that it would cause."""
        if not path.holds:
            return path.cost
        first, held, limit = self.board.loads.window(path.first, path.end)
        mine = self.board.load_of([path], first, held.shape[1])
        over = np.minimum(held + mine - limit, mine)
        if over.max(initial=0) <= 0:
            return path.cost
        return path.cost + self.board.places.overuse(over)

    def blockers(self, keys: Iterable[str], first: int, load: Floats | Counts) -> list[str]:
        """The other jobs that would be in the way if these jobs held `load`, by row and slot from `first`."""
        keys = set(keys)
        _, held, limit = self.board.loads.window(first, first + load.shape[1])
        others = held - self.board.load_of((self.paths[key] for key in keys), first, load.shape[1])
        cells = (load > 1e-4) & (others > 0) & (others + load > limit + 1e-4)
        return [key for key in self.board.holders(first, cells) if key not in keys]

    def footprint(self, paths: Iterable[Path]) -> tuple[int, Counts]:
        """A first slot that still counts, and what the paths hold from there on."""
        holding = [path for path in paths if path.holds]
        first = max(self.board.loads.now, min((path.first for path in holding), default=self.board.loads.first))
        return first, self.board.load_of(
            holding, first, max(0, max((path.end for path in holding), default=first) - first)
        )

    def cost(self, paths: list[Path]) -> float:
        """Of these paths if they had the yard to themselves."""
        first, load = self.footprint(paths)
        _, _, limit = self.board.loads.window(first, first + load.shape[1])
        return sum(path.cost for path in paths) + self.board.places.overuse(load - limit)

    def crowding(self, job: Job, guide: Prices) -> Prices:
        """The price of overuse wherever a capacity is full, on top of the guide's."""
        first, held, limit = self.board.loads.window(job.reach.first, job.reach.end)
        table = (held >= limit) * self.board.places.costs[:, None]
        low, high = max(first, guide.first), min(first + table.shape[1], guide.first + guide.table.shape[1])
        if low < high:
            table[:, low - first : high - first] += guide.table[:, low - guide.first : high - guide.first]
        return Prices(first, table)

    def _shift(self, key: str, path: Path) -> tuple[bool, int]:
        planned = [at.train.spans for at in self.jobs[key].trains]
        starts = [start for spans in planned for start, _ in spans.values()]
        kept = self.jobs[key].kept
        if kept:
            starts = [start for start, _ in kept.spans]
        rerouted = path.routes != tuple(at.train.route for at in self.jobs[key].trains)
        return rerouted, sum(abs(start - old) for (start, _), old in zip(path.spans, starts, strict=False))
