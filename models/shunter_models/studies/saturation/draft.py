"""A plan in the making, which may overuse the yard, and the ways of improving it that need no solver."""

from collections.abc import Callable, Mapping

import numpy as np

from shunter_models.scheduling.job import placed
from shunter_models.scheduling.placement import Placement
from shunter_models.scheduling.pricing import best_starts, label
from shunter_models.studies.places import Place
from shunter_models.studies.saturation.room import Room
from shunter_models.studies.saturation.services import Service
from shunter_models.yard.capacity import within
from shunter_models.yard.grid import Span

Hurry = Callable[[], bool]

_SHUNNED, _FULL, _CLOSED = 10**5, 10**7, 10**8  # the prices of a slot, far above those of waiting


class Draft:
    def __init__(self, room: Room, placements: Mapping[Service, Placement]) -> None:
        """A placement costs the number of candidates that it leaves out."""
        self.room, self.placements, self.load = room, dict[Service, Placement](), np.zeros_like(room.limit)
        for service, placement in placements.items():
            self.place(service, placement)

    @property
    def added(self) -> int:
        return sum(service.worth - round(placement.cost) for service, placement in self.placements.items())

    @property
    def fits(self) -> bool:
        return not (self.load > self.room.limit).any() and not (self.room.problem.max_utilisation and self.shortages())

    def shortages(self) -> dict[Place, str]:
        return self.room.shortages(self.load, self.room.span(self.placements.values()))

    def left_out(self) -> list[Service]:
        return [service for service, placement in self.placements.items() if placement.cost]

    def in_the_way(self) -> list[Service]:
        """Those that hold an overused slot; if there is none, a place that is used for too long."""
        over = self.load > self.room.limit
        for place in () if over.any() else self.shortages():
            over[self.room.rows[place]] = True
        return [
            service
            for service, placement in self.placements.items()
            if any(over[row, self.room.columns(first, end)].any() for row, first, end in placement.holds)
        ]

    def place(self, service: Service, placement: Placement | None) -> Placement | None:
        """In place of the one that it had, which is returned."""
        old = self.placements.pop(service, None)
        for units, one in ((-1, old), (1, placement)):
            for row, first, end in one.holds if one else ():
                np.add.at(self.load[row], self.room.columns(first, end), units)
        if placement:
            self.placements[service] = placement
        return old

    def put(self, service: Service, left_out: int = 0, shunned: Span = (0, 0)) -> float:
        """Place it where it is least in the way, and then waits least. Returns what its waits and routes cost."""
        self.place(service, None)
        room, found = self.room, []
        table = (self.load >= room.limit) * np.where(room.limit > 0, _FULL, _CLOSED).astype(float)
        table[:, within(shunned, room.first)] += _SHUNNED
        prices = room.prices(service, table)
        for apart in (False, True):  # prices cannot see a train's move meet the clearance of its last
            pairs = [pair for pair in zip(service.modes, service.priced, strict=True) if pair[0].constant == left_out]
            mode, best = min(
                ((mode, label(priced, prices, apart=apart)) for mode, priced in pairs), key=lambda pair: pair[1].least
            )
            if best.least < np.inf:
                placement, priced = (
                    placed(one, best_starts(best), lambda need, a, b: prices.choose(need.pools, a, b))
                    for one in (mode, best.mode)
                )
                if placement.cost == left_out:
                    self.place(service, placement)
                    found.append((int((self.load - room.limit).clip(0).sum()), priced.cost, placement))
            if found and (not found[0][0] or not any(dwell.clearance for dwell in mode.dwells)):
                break
        _, cost, placement = min(found, key=lambda one: one[:2])
        self.place(service, placement)
        return cost

    def fill(self, hurry: Hurry) -> None:
        """Add each candidate that fits as the others stand: those with least choice first, while there is most room."""
        failed = set()
        for service in sorted(self.left_out(), key=lambda service: service.starts):
            if not (service.modes[0].constant or service.likeness in failed or hurry()):
                before = self.placements[service]
                self.put(service)
                self._stretch(service)
                if not self.fits:
                    self.place(service, before)
                    failed.add(service.likeness)

    def _stretch(self, service: Service) -> None:
        """Without a period, a plan that lasts longer has more time available: move a train out until that is enough."""
        problem, (first, end) = self.room.problem, self.room.span(self.placements.values())
        by = 1 if problem.max_utilisation and not problem.period else self.room.width
        while by < self.room.width and not self.fits and (self.load <= self.room.limit).all():
            self.put(service, shunned=(first - by, end + by))
            by += 1 + by // 2

    def tidy(self, hurry: Hurry) -> None:
        """Take out the waits and detours that nothing calls for."""
        costs, improved = dict.fromkeys(self.placements, np.inf), True
        while improved:
            improved, fitted = False, self.fits
            for service, before in list(self.placements.items()):
                if before.spans and costs[service] and not hurry():
                    cost = self.put(service, round(before.cost))
                    if cost < costs[service] and (self.fits if fitted else (self.load <= self.room.limit).all()):
                        costs[service], improved = cost, True
                    else:
                        self.place(service, before)

    def repair(self, hurry: Hurry) -> None:
        """Leave out candidates until the rest fit, those that hold most first, and then add any that do."""
        if not self.fits:
            self.tidy(hurry)
        while not self.fits and (
            ours := [one for one in self.in_the_way() if self.placements[one].cost < one.modes[-1].constant]
        ):
            longest = max(ours, key=lambda one: sum(b - a for _, a, b in self.placements[one].holds) / one.worth)
            self.put(longest, round(longest.modes[-1].constant))
        if self.fits:
            self.fill(hurry)
