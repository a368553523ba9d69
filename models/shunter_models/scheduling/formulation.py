"""A group of jobs as a mixed-integer program, over the starts that are worth trying."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shunter_models.milp.program import Floats, Program, Solution
from shunter_models.scheduling.columns import NO, YES, Columns, Domain
from shunter_models.scheduling.job import Job
from shunter_models.scheduling.occupancy import Occupancy
from shunter_models.scheduling.placement import Placement
from shunter_models.scheduling.pricing import Prices
from shunter_models.yard.grid import Span
from shunter_models.yard.profile import Counts

TOLERANCE = 1e-5
TIE_BREAK = 0.05  # the most that keeping out of the way of others is worth, which is less than any true cost


class Formulation(Columns):
    def __init__(
        self,
        jobs: Sequence[Job],
        domains: Sequence[Domain],
        occupancy: Occupancy,
        among_others: bool = False,
        priced_outside: tuple[Span, Prices] | None = None,
    ) -> None:
        """The jobs have the yard to themselves, unless they are planned `among_others` that stay as they are.

        Of equal plans, they take one that is in nobody's way. Outside some slots, prices may stand in for the limits.
        """
        self.jobs, self._now = jobs, occupancy.profile.now
        super().__init__([job.horizon.modes for job in jobs], domains)
        self._add_capacities(occupancy, among_others, priced_outside)

    def _add_capacities(
        self, occupancy: Occupancy, among_others: bool, priced_outside: tuple[Span, Prices] | None
    ) -> None:
        """A capacity may be exceeded, at its price. Only slots in which it could be get a row."""
        first = max(
            self._now, min((taken.slots.item(0) for _, taken, _ in self._holds), default=occupancy.profile.first)
        )
        end = max((freed.slots.item(-1) for *_, freed in self._holds), default=first)
        self.first, held, limit = occupancy.profile.between(first, end)
        own = [occupancy.placements[job.key] for job in self.jobs if job.key in occupancy.placements]
        room = np.maximum(limit - held + occupancy.held_by(own, first, held.shape[1]), 0)
        limit = room if among_others else limit
        self.limit, width, overuse_costs = limit.astype(float), limit.shape[1], occupancy.places.costs
        parts = [(np.zeros(0, dtype=np.int64),) * 3]
        for rows, taken, freed in self._holds:
            slots = np.arange(max(taken.slots.item(0), first), freed.slots.item(-1))
            sides = taken.by(slots), freed.by(slots)
            parts += [(slots + (row * width - first), *sides) for row in rows]
        cells, taken_by, freed_by = map(np.concatenate, zip(*parts, strict=True))
        real = taken_by != freed_by
        if priced_outside:
            (low, high), prices = priced_outside
            outside = real & ((slots := cells % max(1, width) + first) < low) | real & (slots >= high)
            paid = prices.over(len(limit), first, width).ravel()[cells[outside]]
            self._builder.add_costs(np.append(taken_by[outside], freed_by[outside]), np.append(paid, -paid))
            real &= ~outside
        self._cells, self._taken, self._freed = cells[real], taken_by[real], freed_by[real]
        self._tight = np.flatnonzero(np.bincount(self._cells, minlength=limit.size) > room.ravel())
        over = self._slack(len(self._tight))
        self._overuse = overuse_costs[self._tight // max(1, limit.shape[1])]
        self._builder.add_costs(over, self._overuse)
        self._capacity_rows = self._builder.rows((over, -1), upper=room.ravel()[self._tight].astype(float))
        self._add_borrowing((limit - room).ravel()[self._tight])
        row_of = np.full(limit.size, -1)
        row_of[self._tight] = self._capacity_rows
        counted = row_of[self._cells] >= 0
        for columns, sign in ((self._taken, 1), (self._freed, -1)):
            present = counted & (columns != NO)
            self._builder.add_terms(row_of[self._cells[present]], columns[present], sign)

    def _add_borrowing(self, others: Counts) -> None:
        """The jobs may use what `others` hold, for a token.

        What that costs is taken off again beforehand, so no plan is dearer here than it truly is.
        """
        self._lenders = np.flatnonzero(others)
        units = others[self._lenders].astype(float)
        self._borrowed = self._slack(len(units))
        np.frombuffer(self._builder.upper)[self._borrowed] = units
        self._builder.add_terms(self._capacity_rows[self._lenders], self._borrowed, -1)
        self._tie_break = TIE_BREAK / max(units.sum(), 100) if len(units) else 0
        self._builder.add_costs(self._borrowed, np.full(len(units), self._tie_break))
        self._builder.add_costs(np.array([YES]), np.array([-self._tie_break * units.sum()]))

    def program(self, start: Sequence[Placement] | None = None, grain: int = 1, nodes: int | None = None) -> Program:
        """The linear relaxation; or, given a placement for each job to start from, the whole program."""
        if start is None:
            whole = self._builder.program()
            return replace(whole, integer=np.zeros_like(whole.integer))
        x = self._point(start)
        program = self._builder.program(x, grain - 0.1, nodes)
        # Each slack column is in one row, and takes up what that row lacks. What can be borrowed is no overuse.
        rows, columns = program.rows, program.columns
        lacking = np.bincount(rows, program.values * x[columns], len(program.row_upper)) - program.row_upper
        lending = self._capacity_rows[self._lenders]
        borrowed = lacking[lending].clip(0, program.upper[self._borrowed])
        lacking[lending] -= borrowed
        of_slack = ~program.integer[columns]
        x[columns[of_slack]] = np.maximum(lacking[rows[of_slack]], 0)
        x[self._borrowed] = borrowed
        return program

    def placements(self, x: Floats) -> dict[str, Placement]:
        return {job.key: placement for job, placement in zip(self.jobs, self._placements(x), strict=True)}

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
        table[table < TOLERANCE + self._tie_break] = 0
        return Prices(self.first, table.reshape(self.limit.shape))
