"""Services laid over one another, and moved until none is in another's way.

Overuse is allowed while they move. Each cell that stays overused gets dearer, until one of its trains finds it
cheaper to go elsewhere: the way in which routers of circuits settle their wires.
"""

from collections.abc import Callable

import numpy as np

from shunter_models.milp.program import Floats, Ints
from shunter_models.studies.places import Place
from shunter_models.studies.saturation.network import Work
from shunter_models.studies.saturation.paths import Path, cheapest, trace
from shunter_models.studies.saturation.pools import Pools
from shunter_models.studies.saturation.services import Service

Paths = dict[Service, Path]

# Prices of a slot, against 1 for a cell that is full.
_CLOSED = 10
_CROWDING = 0.01
_GRUDGE = 0.02  # of what a cell's past overuse adds, while the cell has room
_JITTER = 0.02


class Layout:
    def __init__(self, pools: Pools, paths: Paths | None = None, capacity: Ints | None = None) -> None:
        self.pools = pools
        self.capacity = pools.capacity if capacity is None else capacity
        self.paths: Paths = {}
        self.load = np.zeros(len(self.capacity), dtype=np.int64)
        self.troubled: dict[Service, None] = {}  # those that had to move, in order
        self._grudges = np.zeros(len(self.capacity))
        self._overuse = 0
        self._random = np.random.default_rng(0)
        self.restore(paths or {})

    @property
    def worth(self) -> int:
        return sum(service.worth for service in self.paths)

    @property
    def fits(self) -> bool:
        return not self._overuse

    def restore(self, paths: Paths) -> None:
        for service in [service for service, path in self.paths.items() if paths.get(service) is not path]:
            self.lift(service)
        for service, path in paths.items():
            if service not in self.paths:
                self.lay(service, path)

    def lay(self, service: Service, path: Path) -> None:
        self._overuse += int(self._excess(path).sum())
        self.paths[service] = path
        self.load[path.cells] += path.amounts

    def lift(self, service: Service) -> Path:
        path = self.paths.pop(service)
        self.load[path.cells] -= path.amounts
        self._overuse -= int(self._excess(path).sum())
        return path

    def _excess(self, path: Path) -> Ints:
        """The overuse that laying a path would add to each of its cells."""
        room: Ints = (self.capacity[path.cells] - self.load[path.cells]).clip(0)
        return (path.amounts - room).clip(0)

    def add(self, service: Service, shake: float = 0) -> None:
        """Lay a service where it is least in the way; unshaken, as early as it can."""
        if service.replaces:
            self.lift(service.replaces)
        self.lay(service, self._route(service, shake))

    def drop(self, service: Service) -> None:
        self.lift(service)
        if service.replaces:
            self.add(service.replaces)

    def _route(self, service: Service, shake: float) -> Path:
        network = service.network
        slots = np.arange(network.first, network.first + network.length)
        prices = {}
        for pool in network.pools:
            cells = self.pools.cells(pool, slots)
            capacity, load = self.capacity[cells], self.load[cells]
            full = (load >= capacity) + (capacity == 0) * _CLOSED
            crowding = _CROWDING * (load + 1) / (capacity + 1) + _GRUDGE * self._grudges[self.pools.budget(pool)]
            prices[pool] = full + (full + _GRUDGE) * self._grudges[cells] + crowding
        tilt = shake * self._random.normal() + _JITTER / 10

        def jitter(work: Work) -> Floats:
            return tilt * work.starts / network.length + shake * self._random.random(len(work.starts))

        found = []
        for spaced in (False, True):
            if steps := cheapest(network, prices, jitter=jitter, spaced=spaced)[1]:
                found.append(path := trace(self.pools, network, steps))
                held_twice = (path.amounts > 1) & (path.cells < self.pools.timed)
                if not self._excess(path)[held_twice].any():
                    break
        return min(found, key=lambda path: float(self._excess(path) @ (1 + self._grudges[path.cells])))

    def shortages(self) -> dict[Place, str]:
        return self.pools.shortages(self.load - self.capacity)

    def in_the_way(self) -> list[Service]:
        over = self.load > self.capacity
        return [service for service, path in self.paths.items() if over[path.cells].any()]

    def settle(self, patience: int, hurry: Callable[[], bool]) -> bool:
        """Move services at most `patience` times, and say whether they all fit."""
        self._grudges[:] = 0
        while not self.fits and patience > 0 and not hurry():
            self._grudges[self.load > self.capacity] += 1
            involved = self.in_the_way()
            for k in self._random.permutation(len(involved))[:patience]:
                service = involved[k]
                cells = self.paths[service].cells
                if (self.load[cells] > self.capacity[cells]).any():
                    self.troubled[service] = None
                    self.lift(service)
                    self.lay(service, self._route(service, _JITTER))
                    patience -= 1
        self._grudges[:] = 0
        return self.fits

    def squeeze(self, service: Service, patience: int, hurry: Callable[[], bool]) -> None:
        """Add a candidate if room can be made. If not, it may take another's place, which shuffles what is left out."""
        before, worth = dict(self.paths), self.worth
        self.add(service)
        if not self.settle(patience, hurry) and patience:
            others = [other for other in self.in_the_way() if 0 < other.worth <= service.worth]
            if others:
                self.drop(others[self._random.integers(len(others))])
                self.settle(patience // 4, hurry)
        if not self.fits or self.worth < worth:
            self.restore(before)

    def tidy(self, hurry: Callable[[], bool]) -> None:
        """Take out the waits and detours that nothing calls for."""
        improved = True
        while improved and not hurry():
            improved = False
            for service in list(self.paths):
                if not self.paths[service].cost or hurry():
                    continue
                network, best = service.network, self.lift(service)
                slots = np.arange(network.first, network.first + network.length)
                cells = {pool: self.pools.cells(pool, slots) for pool in network.pools}
                prices = {
                    pool: (self.load[own] >= self.capacity[own]).astype(np.float64) for pool, own in cells.items()
                }
                for spaced in (False, True):
                    steps = cheapest(network, prices, care=0.5 / best.cost, spaced=spaced)[1]
                    path = trace(self.pools, network, steps)
                    if steps and path.cost < best.cost and not self._excess(path).any():
                        best, improved = path, True
                        break
                self.lay(service, best)
