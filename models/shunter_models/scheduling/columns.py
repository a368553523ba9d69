"""Jobs as the columns of a mixed-integer program, with the rows of their own rules.

A column says that a stage has started by a slot, not in it. What a job holds in a slot is then the difference of two
columns, so the rows are sparse, and the linear relaxation is nearly always whole.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shunter_models.milp.builder import Builder
from shunter_models.milp.program import Floats, Ints, SolverFailed
from shunter_models.scheduling.job import indices, placed
from shunter_models.scheduling.placement import Placement
from shunter_models.scheduling.places import Pool, Rows
from shunter_models.scheduling.stages import Demand, Dwell, Mode, Routes

Domain = dict[Routes, list[NDArray[np.bool_]]]
"""The modes of a job that are tried, and for each of their stages, the starts."""

NO, YES = 0, 1  # the columns that are fixed to these values


class Steps(NamedTuple):
    """Something that happens once: `columns[i + 1]` says that it has by `slots[i]`. `columns[0]` is NO."""

    slots: Ints
    columns: Ints

    def by(self, slots: Ints) -> Ints:
        return self.columns[self.slots.searchsorted(slots, "right")]


class Tried(NamedTuple):
    mode: Mode
    taken: int  # the column that says so
    starts: list[Ints]  # of each stage, as indices
    columns: list[Ints]
    pools: dict[tuple[str, str] | None, list[tuple[Pool, int, Steps, Steps]]]  # for waits with a choice


class Columns:
    """A subclass limits what is held."""

    def __init__(self, jobs: Sequence[Mapping[Routes, Mode]], domains: Sequence[Domain]) -> None:
        self._builder = Builder()
        for value in (NO, YES):
            self._builder.column(lower=value, upper=value)
        self._costs: list[tuple[Ints, Floats]] = []
        self._orders: list[tuple[Ints, Ints]] = []  # each column of the first is at most its twin in the second
        self._holds: list[tuple[Rows, Steps, Steps]] = []  # what is held, when it is taken and when let go
        self._tried = [self._add_job(modes, domain) for modes, domain in zip(jobs, domains, strict=True)]
        self._add_order_of_columns()
        if self._costs:
            self._builder.add_costs(*map(np.concatenate, zip(*self._costs, strict=True)))

    def _slack(self, count: int) -> Ints:
        return self._builder.columns(count, upper=np.inf, integer=False) + np.arange(count)

    def _steps(self, count: int, last: int) -> Ints:
        """Columns for `count` slots, by the last of which it has happened if the column `last` says so."""
        first = self._builder.columns(count - 1)
        columns = np.arange(first - 1, first + count)
        columns[0], columns[-1] = NO, last
        self._orders.append((columns[1:-1], columns[2:]))
        return columns

    def _one_of(self, count: int, whole: int) -> list[int]:
        if count == 1:
            return [whole]
        parts = self._builder.columns(count) + np.arange(count)
        self._builder.rows((np.array([whole]), -1), *((parts[i : i + 1], 1) for i in range(count)), lower=0)
        return [int(part) for part in parts]

    def _add_job(self, modes: Mapping[Routes, Mode], domain: Domain) -> list[Tried]:
        """A job takes exactly one of its modes, of which leaving it unserved may be one."""
        columns = self._one_of(len(domain), YES)
        return [
            self._add_mode(modes[r], masks, taken) for (r, masks), taken in zip(domain.items(), columns, strict=True)
        ]

    def _add_mode(self, mode: Mode, masks: list[NDArray[np.bool_]], taken: int) -> Tried:
        tried = Tried(mode, taken, [mask.nonzero()[0] for mask in masks], [], {})
        self._costs.append((np.array([taken]), np.array([mode.constant])))
        for k, (stage, kept) in enumerate(zip(mode.stages, tried.starts, strict=True)):
            tried.columns.append(columns := self._steps(len(kept), taken))
            cost = stage.cost[kept]
            cost[:-1] -= cost[1:].copy()
            self._costs.append((columns[1:], cost))
            for demand in stage.demands:
                self._add_hold(tried, demand, Steps(demand.first[kept], columns), Steps(demand.end[kept], columns))
            if k:
                entered = Steps(mode.stages[k - 1].ends[tried.starts[k - 1]], tried.columns[k - 1])
                self._add_wait(tried, mode.dwells[k - 1], entered, Steps(stage.starts[kept], columns))
        return tried

    def _add_wait(self, tried: Tried, dwell: Dwell, entered: Steps, left: Steps) -> None:
        """A train makes its moves in order, holds a track between them, and pays for waiting too long."""
        self._orders.append((left.columns[1:], entered.by(left.slots)))
        self._add_hold(tried, dwell, entered, Steps(left.slots + dwell.through, left.columns))
        if dwell.longest is not None and len(slots := np.arange(entered.slots[0] + dwell.longest, left.slots[-1])):
            over = self._slack(len(slots))
            self._costs.append((over, np.full(len(over), float(dwell.penalty))))
            self._builder.rows((entered.by(slots - dwell.longest), 1), (left.by(slots), -1), (over, -1))

    def _add_hold(self, tried: Tried, demand: Demand | Dwell, taken: Steps, freed: Steps) -> None:
        """A wait that has several pools to choose from stays in one."""
        parts = [(demand.pools[0], tried.taken, taken, freed)]
        if len(demand.pools) > 1:
            parts = tried.pools[demand.wait] = []
            for pool, chosen in zip(demand.pools, self._one_of(len(demand.pools), tried.taken), strict=True):
                enters = Steps(taken.slots, self._steps(len(taken.slots), chosen))
                leaves = Steps(freed.slots, self._steps(len(freed.slots), chosen))
                if isinstance(demand, Dwell):
                    self._orders.append((leaves.columns[1:], enters.by(leaves.slots - demand.through)))
                else:
                    self._builder.rows((enters.columns[1:], 1), (leaves.columns[1:], -1), lower=0)
                parts.append((pool, chosen, enters, leaves))
            self._builder.rows((taken.columns[1:-1], -1), *((part[2].columns[1:-1], 1) for part in parts), lower=0)
            self._builder.rows((freed.columns[1:-1], -1), *((part[3].columns[1:-1], 1) for part in parts), lower=0)
        self._holds += [(pool.rows, enters, leaves) for pool, _, enters, leaves in parts if pool.rows]

    def _add_order_of_columns(self) -> None:
        if self._orders:
            smaller, larger = (np.concatenate(side) for side in zip(*self._orders, strict=True))
            needed = (smaller != larger) & (larger != YES)
            self._builder.rows((smaller[needed], 1), (larger[needed], -1))

    def _point(self, placements: Sequence[Placement]) -> Floats:
        x = np.zeros(len(self._builder.costs))
        x[YES] = 1
        for modes, placement in zip(self._tried, placements, strict=True):
            tried = next(tried for tried in modes if tried.mode.routes == placement.routes)
            x[tried.taken] = 1
            chosen = indices(tried.mode, [start for start, _ in placement.spans]) or []
            for kept, columns, i in zip(tried.starts, tried.columns, chosen, strict=True):
                x[columns[1:]] = kept >= i
            for wait, parts in tried.pools.items():
                assert wait
                used, (first, end) = placement.waits[wait]
                _, _, enters, leaves = next(part for part in parts if part[0] == used)
                entered, left = enters.slots >= first, leaves.slots >= end
                if all(dwell.wait != wait for dwell in tried.mode.dwells):  # both ends follow from one start
                    entered = left = entered & left
                x[enters.columns[1:]], x[leaves.columns[1:]] = entered, left
        return x

    def _placements(self, x: Floats) -> list[Placement]:
        """Each job's placement at a point; where that is fractional, its likeliest mode and median starts."""
        return [self._placement(max(modes, key=lambda tried: x[tried.taken]), x) for modes in self._tried]

    def _placement(self, tried: Tried, x: Floats) -> Placement:
        def choose(demand: Demand | Dwell, first: int, end: int) -> Pool:
            return (
                max(tried.pools[demand.wait], key=lambda part: x[part[1]])[0] if demand.pools[1:] else demand.pools[0]
            )

        half = 0.4999 * x[tried.taken]
        chosen = [int(kept[(x[c[1:]] > half).argmax()]) for kept, c in zip(tried.starts, tried.columns, strict=True)]
        if indices(tried.mode, [stage.starts[i] for stage, i in zip(tried.mode.stages, chosen, strict=True)]) is None:
            raise SolverFailed("the solver's answer has a train's moves out of order")
        return placed(tried.mode, chosen, choose)
