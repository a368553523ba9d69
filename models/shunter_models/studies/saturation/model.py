"""The exact model: for each work and each of its starts, how many services of a kind have started it by then.

A kind's services pass each wait in the order in which they came. That loses nothing, as they are alike, and it leaves
the solver no copies of one answer to search.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from shunter_models.milp.builder import Builder
from shunter_models.milp.program import Floats, Ints, Program
from shunter_models.studies.saturation.layout import Paths
from shunter_models.studies.saturation.network import Wait, Work
from shunter_models.studies.saturation.paths import Step, trace
from shunter_models.studies.saturation.pools import UNLIMITED, Pools
from shunter_models.studies.saturation.services import Kind, Service

LARGEST = 400_000  # columns; CBC would not get through the first relaxation of more

Terms = list[tuple[Ints, int]]  # for each of some slots, a column (negative for none); and their one coefficient


class Model:
    """Minimises the negative of the candidates added."""

    def __init__(self, pools: Pools, timetabled: Sequence[Service], candidates: Sequence[Service]) -> None:
        self._pools, self._builder = pools, Builder()
        self._members: dict[Kind, list[Service]] = defaultdict(list)
        for service in (*candidates, *timetabled):
            self._members[service.kind].append(service)
        self._first_column: dict[Work, int] = {}
        self._held: dict[int, list[tuple[int, int]]] = defaultdict(list)  # each cell's terms
        self._most = np.zeros(len(pools.capacity), dtype=np.int64)  # that each cell could be asked for
        for kind, members in self._members.items():
            self._add_starts(kind, len(members))
            for wait in kind.network.waits:
                self._add_order_of_works(wait)
            self._add_holds(kind, len(members))
        self._add_timetable(timetabled, candidates)
        self._add_capacities()

    def program(self, at_least: int = 0, relaxed: bool = False) -> Program:
        """With `at_least`, only a plan that adds so many will do."""
        self._builder.row([(column, -cost) for column, cost in enumerate(self._builder.costs) if cost], lower=at_least)
        program = self._builder.program(gap=0.99)
        return replace(program, integer=np.zeros_like(program.integer)) if relaxed else program

    def _add_starts(self, kind: Kind, count: int) -> None:
        """What has started stays started."""
        for work in kind.network.works:
            columns = [self._builder.column(upper=count) for _ in work.starts]
            self._first_column[work] = columns[0]
            for column in columns[1:]:
                self._builder.row([(column, 1), (column - 1, -1)], lower=0)

    def _add_order_of_works(self, wait: Wait) -> None:
        """A train leaves a wait after it has entered, and within the longest wait."""
        starts = np.unique(np.concatenate([work.starts for work in wait.after]))
        self._rows(self._started(wait.after, starts, -1) + self._ended(wait.before, starts - wait.shortest))
        ends = np.unique(np.concatenate([work.ends for work in wait.before]))
        ends, longest = (ends[-1:], UNLIMITED) if wait.longest is None else (ends, wait.longest)
        self._rows(self._started(wait.after, ends + longest) + self._ended(wait.before, ends, -1))

    def _add_holds(self, kind: Kind, count: int) -> None:
        """A move holds its resources until they are clear; a wait holds a track."""
        for work in kind.network.works:
            for hold in work.holds:
                slots = np.arange(work.starts[0], work.ends[-1] + hold.clearance)
                slots = slots if hold.during is None else slots[hold.during[slots]]
                terms = self._started([work], slots) + self._ended([work], slots - hold.clearance, -1)
                self._hold(self._pools.cells(hold.pool, slots + kind.network.first), hold.pool, terms, count)
        for wait in kind.network.waits:
            if wait.pool is not None:
                first, last = min(work.ends[0] for work in wait.before), max(work.starts[-1] for work in wait.after)
                slots = np.arange(first - wait.lead, last + wait.linger)
                terms = self._ended(wait.before, slots + wait.lead) + self._started(wait.after, slots - wait.linger, -1)
                self._hold(self._pools.cells(wait.pool, slots + kind.network.first), wait.pool, terms, count)

    def _add_timetable(self, timetabled: Sequence[Service], candidates: Sequence[Service]) -> None:
        """Every timetabled train runs, and each candidate at most once."""
        stand_ins = {one.kind: one.replaces.kind for one in candidates if one.replaces}
        for kind, count in Counter(service.kind for service in timetabled).items():
            kinds = [kind, *(other for other, replaced in stand_ins.items() if replaced is kind)]
            self._builder.row([(column, 1) for one in kinds for column in self._served(one)], count, count)
        for kind, count in Counter(service.kind for service in candidates).items():
            self._builder.row([(column, 1) for column in self._served(kind)], upper=count)
            for column in self._served(kind):
                self._builder.costs[column] = -kind.members[0].worth

    def _add_capacities(self) -> None:
        """No cell is overused. One that cannot be needs no row."""
        for cell in np.flatnonzero(self._most > self._pools.capacity).tolist():
            self._builder.row(self._held[cell], upper=int(self._pools.capacity[cell]))

    def _served(self, kind: Kind) -> list[int]:
        return [self._first_column[work] + len(work.starts) - 1 for work in kind.network.sources]

    def _started(self, works: Iterable[Work], slots: Ints, sign: int = 1) -> Terms:
        return [(self._by(work, work.starts, slots), sign) for work in works]

    def _ended(self, works: Iterable[Work], slots: Ints, sign: int = 1) -> Terms:
        return [(self._by(work, work.ends, slots), sign) for work in works]

    def _by(self, work: Work, times: Ints, slots: Ints) -> Ints:
        passed = np.searchsorted(times, slots, "right")
        return np.where(passed > 0, self._first_column[work] + passed - 1, -1)

    def _rows(self, terms: Terms) -> None:
        for row in _by_slot(terms):
            self._builder.row(row, lower=0)

    def _hold(self, cells: Ints, pool: int, terms: Terms, count: int) -> None:
        budget = self._pools.budget(pool)
        rationed = self._pools.capacity[budget] < UNLIMITED
        for cell, row in zip(cells.tolist(), _by_slot(terms), strict=True):
            self._held[cell] += row
            if rationed:
                self._held[budget] += row
        np.add.at(self._most, cells, count)
        self._most[budget] += count * len(cells) * rationed

    def paths(self, x: Floats) -> Paths:
        """Follow each service through a solution, first come first served."""
        counts: NDArray[np.int64] = np.rint(x).astype(np.int64)
        paths: Paths = {}
        for kind, members in self._members.items():
            network = kind.network
            journeys = [[step] for step in self._steps(network.sources, counts)]
            for wait in network.waits:
                waiting = sorted((one for one in journeys if one[-1].work in wait.before), key=lambda one: one[-1].end)
                for journey, step in zip(waiting, self._steps(wait.after, counts), strict=False):
                    journey.append(step)
            replaced = {service.replaces for service in paths}
            for service, journey in zip([one for one in members if one not in replaced], journeys, strict=False):
                paths[service] = trace(self._pools, network, tuple(journey))
        return paths

    def _steps(self, works: Iterable[Work], counts: Ints) -> list[Step]:
        steps = []
        for work in works:
            first = self._first_column[work]
            starting = np.maximum(np.diff(counts[first : first + len(work.starts)], prepend=0), 0)
            chosen = np.repeat(np.arange(len(work.starts)), starting)
            steps += [Step(work, int(work.starts[k]), int(work.ends[k])) for k in chosen]
        return sorted(steps, key=lambda step: step.start)


def size(services: Iterable[Service]) -> int:
    """The columns that a model of them would have."""
    return sum(len(work.starts) for kind in {one.kind for one in services} for work in kind.network.works)


def _by_slot(terms: Terms) -> list[list[tuple[int, int]]]:
    signs = [sign for _, sign in terms]
    rows = np.stack([columns for columns, _ in terms], axis=1).tolist()
    return [[(column, sign) for column, sign in zip(row, signs, strict=True) if column >= 0] for row in rows]
