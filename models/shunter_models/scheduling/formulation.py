"""A group of jobs as a mixed-integer program, over the starts that are worth trying.

A column says that a stage has started by a slot, not in it. What a job holds in a slot is then the difference of two
columns, so the rows are sparse, and the linear relaxation is nearly always whole.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shunter_models.program import Floats, Ints, Program, Solution, SolverFailed
from shunter_models.scheduling.alone import Prices
from shunter_models.scheduling.board import Board
from shunter_models.scheduling.job import Job, indices
from shunter_models.scheduling.path import Path, Routes
from shunter_models.scheduling.places import Pool, Rows
from shunter_models.scheduling.ways import Link, Use, Way

Domain = dict[Routes, list[NDArray[np.bool_]]]
"""The ways of a job that are tried, and for each of their stages, the starts."""

NO, YES = 0, 1  # the columns that are fixed to these values
TOLERANCE = 1e-5


class Steps(NamedTuple):
    """Something that happens once: `columns[i + 1]` says that it has by `slots[i]`. `columns[0]` is NO."""

    slots: Ints
    columns: Ints

    def by(self, slots: Ints) -> Ints:
        return self.columns[self.slots.searchsorted(slots, "right")]


class _Tried(NamedTuple):
    way: Way
    taken: int  # the column that says so
    starts: list[Ints]  # of each stage, as indices
    columns: list[Ints]
    pools: dict[tuple[str, str] | None, list[tuple[Pool, int, Steps, Steps]]]  # for waits with a choice


class Formulation:
    def __init__(
        self, jobs: Sequence[Job], domains: Sequence[Domain], board: Board, among_others: bool = False
    ) -> None:
        """The jobs have the yard to themselves, unless they are planned `among_others` that stay as they are."""
        self.jobs, self._now = jobs, board.loads.now
        self._width, self._height = 2, 0
        self._costs: list[tuple[Ints, Floats]] = []
        self._orders: list[tuple[Ints, Ints]] = []  # each column of the first is at most its twin in the second
        self._rows: list[tuple[Ints, Ints, float]] = []  # other rows, as (rows, columns, coefficient)
        self._equal: list[Ints] = []
        self._holds: list[tuple[Rows, Steps, Steps]] = []  # what is held, when it is taken and when let go
        self._slack: list[Ints] = []
        self._tried = [self._add_job(job, domain) for job, domain in zip(jobs, domains, strict=True)]
        self._add_order_of_columns()
        self._add_capacities(board, among_others)

    def _columns(self, count: int) -> Ints:
        self._width += count
        return np.arange(self._width - count, self._width)

    def _new_rows(self, *terms: tuple[Ints, float], equal: bool = False) -> Ints:
        """Rows that keep the sum of the terms at or below zero."""
        rows = np.arange(self._height, self._height + len(terms[0][0]))
        self._height += len(rows)
        self._rows += [(rows, columns, coefficient) for columns, coefficient in terms]
        if equal:
            self._equal.append(rows)
        return rows

    def _steps(self, count: int, last: int) -> Ints:
        """Columns for `count` slots, by the last of which it has happened if the column `last` says so."""
        columns = np.arange(self._width - 1, self._width + count)
        columns[0], columns[-1] = NO, last
        self._width += count - 1
        self._orders.append((columns[1:-1], columns[2:]))
        return columns

    def _one_of(self, count: int, whole: int) -> list[int]:
        if count == 1:
            return [whole]
        parts = self._columns(count)
        self._new_rows((np.array([whole]), -1), *((parts[i : i + 1], 1) for i in range(count)), equal=True)
        return [int(part) for part in parts]

    def _add_job(self, job: Job, domain: Domain) -> list[_Tried]:
        """A job takes exactly one of its ways, of which leaving it unserved may be one."""
        columns = self._one_of(len(domain), YES)
        return [
            self._add_way(job.reach.ways[r], masks, taken)
            for (r, masks), taken in zip(domain.items(), columns, strict=True)
        ]

    def _add_way(self, way: Way, masks: list[NDArray[np.bool_]], taken: int) -> _Tried:
        tried = _Tried(way, taken, [mask.nonzero()[0] for mask in masks], [], {})
        self._costs.append((np.array([taken]), np.array([way.constant])))
        for k, (stage, kept) in enumerate(zip(way.stages, tried.starts, strict=True)):
            tried.columns.append(columns := self._steps(len(kept), taken))
            cost = stage.cost[kept]
            cost[:-1] -= cost[1:].copy()
            self._costs.append((columns[1:], cost))
            for use in stage.uses:
                self._add_hold(tried, use, Steps(use.first[kept], columns), Steps(use.end[kept], columns))
            if k:
                entered = Steps(way.stages[k - 1].ends[tried.starts[k - 1]], tried.columns[k - 1])
                self._add_wait(tried, way.links[k - 1], entered, Steps(stage.starts[kept], columns))
        return tried

    def _add_wait(self, tried: _Tried, link: Link, entered: Steps, left: Steps) -> None:
        """A train makes its moves in order, holds a track between them, and pays for waiting too long."""
        self._orders.append((left.columns[1:], entered.by(left.slots)))
        self._add_hold(tried, link, entered, Steps(left.slots + link.through, left.columns))
        if link.longest is not None and len(slots := np.arange(entered.slots[0] + link.longest, left.slots[-1])):
            self._slack.append(over := self._columns(len(slots)))
            self._costs.append((over, np.full(len(over), float(link.penalty))))
            self._new_rows((entered.by(slots - link.longest), 1), (left.by(slots), -1), (over, -1))

    def _add_hold(self, tried: _Tried, use: Use | Link, taken: Steps, freed: Steps) -> None:
        """A wait that has several pools to choose from stays in one."""
        parts = [(use.pools[0], tried.taken, taken, freed)]
        if len(use.pools) > 1:
            parts = tried.pools[use.wait] = []
            for pool, chosen in zip(use.pools, self._one_of(len(use.pools), tried.taken), strict=True):
                enters = Steps(taken.slots, self._steps(len(taken.slots), chosen))
                leaves = Steps(freed.slots, self._steps(len(freed.slots), chosen))
                if isinstance(use, Link):
                    self._orders.append((leaves.columns[1:], enters.by(leaves.slots - use.through)))
                else:
                    self._new_rows((enters.columns[1:], 1), (leaves.columns[1:], -1), equal=True)
                parts.append((pool, chosen, enters, leaves))
            self._new_rows((taken.columns[1:-1], -1), *((part[2].columns[1:-1], 1) for part in parts), equal=True)
            self._new_rows((freed.columns[1:-1], -1), *((part[3].columns[1:-1], 1) for part in parts), equal=True)
        self._holds += [(pool.rows, enters, leaves) for pool, _, enters, leaves in parts if pool.rows]

    def _add_order_of_columns(self) -> None:
        if self._orders:
            smaller, larger = (np.concatenate(side) for side in zip(*self._orders, strict=True))
            needed = (smaller != larger) & (larger != YES)
            self._new_rows((smaller[needed], 1), (larger[needed], -1))

    def _add_capacities(self, board: Board, among_others: bool) -> None:
        """A capacity may be exceeded, at its price. Only slots in which it could be get a row."""
        first = max(self._now, min((taken.slots.item(0) for _, taken, _ in self._holds), default=board.loads.first))
        end = max((freed.slots.item(-1) for *_, freed in self._holds), default=first)
        self.first, held, limit = board.loads.window(first, end)
        if among_others:
            limit = np.maximum(
                limit - held + board.load_of((board.paths[j.key] for j in self.jobs), first, held.shape[1]), 0
            )
        self.limit, width, overuse_costs = limit.astype(float), limit.shape[1], board.places.costs
        parts = [(np.zeros(0, dtype=np.int64),) * 3]
        for rows, taken, freed in self._holds:
            slots = np.arange(max(taken.slots.item(0), first), freed.slots.item(-1))
            sides = taken.by(slots), freed.by(slots)
            parts += [(slots + (row * width - first), *sides) for row in rows]
        cells, taken_by, freed_by = map(np.concatenate, zip(*parts, strict=True))
        real = taken_by != freed_by
        self._cells, self._taken, self._freed = cells[real], taken_by[real], freed_by[real]
        self._tight = np.flatnonzero(np.bincount(self._cells, minlength=limit.size) > limit.ravel())
        self._slack.append(over := self._columns(len(self._tight)))
        self._overuse = overuse_costs[self._tight // max(1, limit.shape[1])]
        self._costs.append((over, self._overuse))
        self._capacity_rows = self._new_rows((over, -1))
        row_of = np.full(limit.size, -1)
        row_of[self._tight] = self._capacity_rows
        counted = row_of[self._cells] >= 0
        for columns, sign in ((self._taken, 1), (self._freed, -1)):
            present = counted & (columns != NO)
            self._rows.append((row_of[self._cells[present]], columns[present], sign))

    def program(self, start: Sequence[Path] | None = None, grain: int = 1, nodes: int | None = None) -> Program:
        """The linear relaxation; or, given a path for each job to start from, the whole program."""
        columns, costs = (np.concatenate(side) for side in zip(*self._costs, strict=True))
        lower, upper, slack = np.zeros(self._width), np.ones(self._width), np.concatenate(self._slack)
        lower[YES], upper[NO], upper[slack] = 1, 0, np.inf
        row_lower, row_upper = np.full(self._height, -np.inf), np.zeros(self._height)
        row_upper[self._capacity_rows] = self.limit.ravel()[self._tight]
        for rows in self._equal:
            row_lower[rows] = 0
        entries = [np.concatenate([term[side] for term in self._rows]) for side in (0, 1)]
        values = np.repeat([float(term[2]) for term in self._rows], [len(term[0]) for term in self._rows])
        integer = np.full(self._width, start is not None)
        integer[slack] = False
        x = None if start is None else self._point(start)
        if x is not None:  # each slack column is in one row, and takes up what that row lacks
            lacking = np.bincount(entries[0], values * x[entries[1]], self._height) - row_upper
            of_slack = ~integer[entries[1]]
            x[entries[1][of_slack]] = np.maximum(lacking[entries[0][of_slack]], 0)
        total = np.bincount(columns, costs, self._width).astype(float)
        return Program(
            total,
            lower,
            upper,
            integer,
            entries[0],
            entries[1],
            values,
            row_lower,
            row_upper,
            x,
            grain - 0.1,
            nodes=nodes,
        )

    def _point(self, paths: Sequence[Path]) -> Floats:
        x = np.zeros(self._width)
        x[YES] = 1
        for ways, path in zip(self._tried, paths, strict=True):
            tried = next(tried for tried in ways if tried.way.routes == path.routes)
            x[tried.taken] = 1
            chosen = indices(tried.way, [start for start, _ in path.spans]) or []
            for kept, columns, i in zip(tried.starts, tried.columns, chosen, strict=True):
                x[columns[1:]] = kept >= i
            for wait, parts in tried.pools.items():
                assert wait
                used, (first, end) = path.waits[wait]
                _, _, enters, leaves = next(part for part in parts if part[0] == used)
                entered, left = enters.slots >= first, leaves.slots >= end
                if all(link.wait != wait for link in tried.way.links):  # both ends follow from one start
                    entered = left = entered & left
                x[enters.columns[1:]], x[leaves.columns[1:]] = entered, left
        return x

    def paths(self, x: Floats) -> dict[str, Path]:
        """Each job's path at a point; where that is fractional, its likeliest way and median starts."""
        likeliest = (max(ways, key=lambda tried: x[tried.taken]) for ways in self._tried)
        return {job.key: self._path(job, tried, x) for job, tried in zip(self.jobs, likeliest, strict=True)}

    def _path(self, job: Job, tried: _Tried, x: Floats) -> Path:
        def choose(use: Use | Link, first: int, end: int) -> Pool:
            return max(tried.pools[use.wait], key=lambda part: x[part[1]])[0] if use.pools[1:] else use.pools[0]

        half = 0.4999 * x[tried.taken]
        chosen = [int(kept[(x[c[1:]] > half).argmax()]) for kept, c in zip(tried.starts, tried.columns, strict=True)]
        if indices(tried.way, [stage.starts[i] for stage, i in zip(tried.way.stages, chosen, strict=True)]) is None:
            raise SolverFailed("the solver's answer has a train's moves out of order")
        return job.path(tried.way, chosen, choose)

    def load(self, x: Floats) -> Floats:
        """What the jobs hold at a point, by row and slot from `first`."""
        return (
            np.bincount(self._cells, x[self._taken] - x[self._freed], self.limit.size)
            .reshape(self.limit.shape)
            .astype(float)
        )

    def prices(self, solution: Solution) -> Prices:
        """What the relaxation would pay for more of each capacity. Whatever these are, the bound from them holds."""
        table = np.zeros(self.limit.size)
        if solution.prices is not None:
            table[self._tight] = np.clip(-solution.prices[self._capacity_rows], 0, self._overuse)
        table[table < TOLERANCE] = 0
        return Prices(self.first, table.reshape(self.limit.shape))
