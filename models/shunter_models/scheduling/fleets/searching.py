"""The search on the hours that CBC cannot settle at once. It gives times; a flow then gives the units for those."""

import zlib
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from shunter_models.scheduling.fleets.diagram import Diagram
from shunter_models.scheduling.fleets.repair import FleetIncumbent
from shunter_models.scheduling.job import Job
from shunter_models.scheduling.packing import Packing
from shunter_models.scheduling.placement import Placement
from shunter_models.scheduling.places import Pool
from shunter_models.scheduling.stages import Demand, Haul, Mode, Stage
from shunter_models.search.parameters import Parameters
from shunter_models.search.problem import ANYWHERE, HAUL, NO_JOB, SPAN, SPOT, Fleets, Records, Search, Searcher
from shunter_models.yard.duty import NOBODY
from shunter_models.yard.grid import Span
from shunter_models.yard.profile import Counts


def searched(
    incumbent: FleetIncumbent, jobs: Sequence[Job], trials: int, searcher: Searcher, parameters: Parameters
) -> dict[str, Placement] | None:
    """The jobs that the search would move, and where to. None if no search could be had."""
    packed, state = FleetPacking(incumbent, jobs), incumbent.occupancy.state
    seed = zlib.crc32(f"{state.revision} {packed.first} {trials}".encode())
    search = Search(packed.problem, packed.start, trials, seed, parameters=parameters)
    if (found := searcher.search(search).result()) is None:
        return None
    changed = np.flatnonzero(found.choices.differs_from(packed.start)[: len(jobs)]).tolist()
    placements = {jobs[j].key: packed.packing.placement(found.choices, j) for j in changed}
    rows = len(incumbent.occupancy.places.costs)
    return {key: replace(each, holds=[h for h in each.holds if h[0] < rows]) for key, each in placements.items()}


class FleetPacking:
    """Each fleet has a row that counts its units on duty, so that the search finds its queues. Breaks are jobs too."""

    def __init__(self, incumbent: FleetIncumbent, jobs: Sequence[Job]) -> None:
        occupancy, self._networks = incumbent.occupancy, incumbent.networks
        placements = [incumbent.placement(job) for job in jobs]
        now = max(each.first for each in self._networks.values())
        end = max(job.horizon.end for job in jobs) + 1
        self.first, held, limit = occupancy.profile.between(max(now, min(job.horizon.first for job in jobs)), end)
        self._end = self.first + held.shape[1]
        self._units = [(name, unit) for name, n in self._networks.items() for unit in n.rested]
        self._row = {name: len(held) + k for k, name in enumerate(self._networks)}
        self._offset = dict(
            zip(self._networks, np.cumsum([0, *(n.size for n in self._networks.values())]).tolist(), strict=False)
        )
        diagrams = [incumbent.fleets[name].of[unit] for name, unit in self._units]
        moving = {haul.key for placement in placements for haul in placement.hauls}
        fixed = [each for diagram in diagrams for each in self._fixed(diagram, moving)]
        breaks = [each for diagram in diagrams for each in self._breaks(diagram)]
        modes = [list(map(self._counted, job.horizon.modes.values())) for job in jobs] + [[mode] for mode, *_ in breaks]
        free = np.concatenate(
            [limit - held + occupancy.held_by(placements, self.first, held.shape[1]), self._on_duty(fixed)]
        )
        rates = [network.overuse_rate for network in self._networks.values()]
        overuse = np.concatenate([occupancy.places.costs, rates, [max(rates)]])
        self.packing = Packing(modes, [job.least for job in jobs] + [0] * len(breaks), self.first, free, overuse)
        self.start = self.packing.choices([*placements, *(placement for _, placement, _ in breaks)])
        hauls, firsts, m = list[Any](), [0], 0
        for j, its in enumerate(modes):
            for mode in its:
                stages = enumerate(mode.stages)
                hauls += [(j, m, k, *self._record(haul), False) for k, stage in stages for haul in stage.hauls]
                hauls += [(j, m, 0, *breaks[j - len(jobs)][2])] if j >= len(jobs) else []
                m += 1
            firsts.append(len(hauls))
        hauls += [(NO_JOB, 0, 0, *self._record(haul, unit), is_last) for haul, unit, is_last in fixed]
        fleets = Fleets(np.array(hauls, HAUL), np.array(firsts), *self._of_units(diagrams))
        self.problem = self.packing.problem._replace(fleets=fleets)

    def _counted(self, mode: Mode) -> Mode:
        def counts(stage: Stage) -> list[Demand]:
            return [Demand((Pool((self._row[h.fleet],)),), stage.starts, stage.ends + h.clearance) for h in stage.hauls]

        return replace(mode, stages=[replace(stage, demands=stage.demands + counts(stage)) for stage in mode.stages])

    def _hauls(self, diagram: Diagram) -> Span:
        """The indices of those that start in the search's slots."""
        return bisect_left(diagram.hauls, (self.first,)), bisect_left(diagram.hauls, (self._end,))

    def _fixed(self, diagram: Diagram, moving: set[tuple[str, str]]) -> Iterator[tuple[Haul, str | None, bool]]:
        """The hauls that stay. The first after the search's slots is the last for a unit of the same kind."""
        first, end = self._hauls(diagram)
        yield from ((haul, None, False) for haul in diagram.hauls[first:end] if haul.key not in moving)
        yield from ((haul, diagram.unit, True) for haul in diagram.hauls[end : end + 1])

    def _breaks(self, diagram: Diagram) -> Iterator[tuple[Mode, Placement, tuple[Any, ...]]]:
        name, soonest = diagram.network.fleet.name, max(self.first, diagram.before(self._hauls(diagram)[0]).free)
        for k, start in sorted(diagram.breaks.items()):
            if soonest <= start < self._end:
                due = diagram.dues[k]
                starts = np.arange(max(soonest, due.opens), due.latest + 1)
                counted = Demand((Pool((self._row[name],)),), starts, starts + due.length)
                mode = Mode((), [Stage(starts, counted.end, np.zeros(len(starts)), [counted], None)], [])
                record = 0, 0, 0, ANYWHERE, k, *self._among(name, diagram.network.rested[diagram.unit].units), False
                yield mode, Placement((), ((start, start + due.length),), {}, 0, []), record

    def _among(self, name: str, units: tuple[str, ...]) -> tuple[int, int]:
        return self._units.index((name, units[0])), len(units)

    def _record(self, haul: Haul, like: str | None = None) -> tuple[int, ...]:
        network, offset = self._networks[haul.fleet], self._offset[haul.fleet]
        units = network.rested[unit].units if (unit := like or haul.unit) in network.rested else tuple(network.rested)
        times = haul.start - self.first, haul.end - self.first, haul.clearance
        return *times, offset + haul.origin, offset + haul.destination, *self._among(haul.fleet, units)

    def _on_duty(self, fixed: list[tuple[Haul, str | None, bool]]) -> Counts:
        """The rows of the fleets, and a last one for the units that come too late."""
        counts = np.zeros((len(self._networks) + 1, self._end - self.first), dtype=np.int16)
        for row, network in zip(counts, self._networks.values(), strict=False):
            slots = np.arange(self.first, self._end) - network.first
            row[:] = (network.duty.crews.take(slots, axis=1, mode="clip") != NOBODY).sum(axis=0)
        for haul, *_ in fixed:
            counts[list(self._networks).index(haul.fleet), haul.start - self.first : haul.free - self.first] -= 1
        return counts

    def _of_units(self, diagrams: list[Diagram]) -> tuple[Records, Records, Any, float]:
        spots, duty = np.zeros(len(diagrams), SPOT), np.zeros((len(diagrams), self._end - self.first + 1), SPAN)
        slots, size = np.arange(self.first, self._end + 1), sum(network.size for network in self._networks.values())
        light = np.zeros((size, size), dtype=np.int64)
        for u, diagram in enumerate(diagrams):
            network, (place, free) = diagram.network, diagram.before(self._hauls(diagram)[0])
            offset, soonest = self._offset[network.fleet.name], max(self.first, free)
            rested = max((k for k, start in diagram.breaks.items() if start < soonest), default=-1)
            free = max(free, diagram.breaks[rested] + diagram.dues[rested].length) if rested >= 0 else free
            spots[u] = offset + place, free - self.first, rested
            ends, firsts = np.array([(network.first - 1,) * 2, *network.duty.off[diagram.unit]]).T
            stretch = ends.searchsorted(slots, "right") - 1
            duty["first"][u] = (firsts[stretch] - self.first).clip(-(2**29), 2**29)
            duty["end"][u] = (np.append(ends, 2**62)[stretch + 1] - self.first).clip(max=2**29)
            light[offset : offset + network.size, offset : offset + network.size] = network.fleet.slots
        return spots, duty, light, float(diagrams[0].network.rate)
