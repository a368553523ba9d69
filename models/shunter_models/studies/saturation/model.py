"""The engine's program, with capacities that wrap round the period and cannot be bought; and a quicker bound."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from shunter_models.milp.builder import Builder
from shunter_models.milp.program import Floats, Ints, OutOfTime, Program, Solver
from shunter_models.scheduling.columns import NO, Columns, Domain, Tried
from shunter_models.scheduling.pricing import label
from shunter_models.scheduling.stages import Mode, Routes
from shunter_models.studies.saturation.draft import Draft
from shunter_models.studies.saturation.room import Room
from shunter_models.studies.saturation.services import Service

LARGEST = 400_000  # columns; CBC would not get through the first relaxation of more


def kinds_of(services: Sequence[Service]) -> Counter[Service]:
    """One of each set of services that differ only in name, and how many they are."""
    first = dict[object, Service]()
    return Counter(first.setdefault(service.likeness, service) for service in services)


class Model(Columns):
    """Minimises the candidates left out. A service may stand for several like it: the relaxation loses nothing."""

    def __init__(self, room: Room, services: Counter[Service]) -> None:
        self._room, self._services, self._counts, self._weights = room, services, iter(services.values()), list[int]()
        jobs = [
            {mode.routes: replace(mode, constant=count * mode.constant) for mode in service.modes}
            for service, count in services.items()
        ]
        domains = [
            {mode.routes: [np.ones(len(stage.starts), dtype=np.bool_) for stage in mode.stages] for mode in one.modes}
            for one in services
        ]
        super().__init__(jobs, domains)
        self._add_capacities()

    def _slack(self, count: int) -> Ints:
        """No wait may be too long."""
        return np.full(count, NO)

    def _add_job(self, modes: Mapping[Routes, Mode], domain: Domain) -> list[Tried]:
        tried = super()._add_job(modes, domain)
        self._weights += [next(self._counts)] * (len(self._holds) - len(self._weights))
        return tried

    def _add_capacities(self) -> None:
        room, builder, parts = self._room, self._builder, [(np.zeros(0, dtype=np.int64),) * 4]
        for (rows, taken, freed), weight in zip(self._holds, self._weights, strict=True):
            slots = np.arange(first := taken.slots.item(0), end := freed.slots.item(-1))
            sides = taken.by(slots), freed.by(slots), np.full(len(slots), weight)
            parts += [(room.columns(first, end) + row * room.width, *sides) for row in rows]
        cells, taken_by, freed_by, weights = map(np.concatenate, zip(*parts, strict=True))
        limit, row_of = room.limit.ravel(), np.full(room.limit.size, -1)

        def add_load(rows: Ints) -> None:
            for weight in np.unique(weights).tolist():
                own = (rows >= 0) & (weights == weight) & (taken_by != freed_by)
                builder.add_terms(rows[own], taken_by[own], weight)
                builder.add_terms(rows[own], freed_by[own], -weight)

        tight = np.flatnonzero(np.bincount(cells, weights, limit.size) > limit)
        row_of[tight] = builder.rows((np.full(len(tight), NO), 1), upper=limit[tight].astype(float))
        add_load(row_of[cells])
        if share := room.problem.max_utilisation:
            beyond, budgets = self._add_span(), np.full(room.limit.shape, -1)
            for place, own in room.rows.items():
                more = [(column, -float(share) * room.available(place, (slot, slot + 1))) for slot, column in beyond]
                given = share * room.available(place, room.problem.span)
                budgets[own] = builder.row(more, upper=float(given) + 1e-7 if more else int(given))
            add_load(np.where(room.counted, budgets, -1).ravel()[cells])

    def _add_span(self) -> list[tuple[int, int]]:
        """For each slot outside the times given, a column that is 0 unless the plan reaches as far."""
        problem, builder = self._room.problem, self._builder
        slots = np.setdiff1d(np.arange(*problem.horizon), np.arange(*problem.span))[: 0 if problem.period else None]
        columns = builder.columns(len(slots), integer=False) + np.arange(len(slots))
        rows, late = builder.rows((columns, 1)), slots >= problem.span[1]
        for (_, taken, freed), weight in zip(self._holds, self._weights, strict=True):
            builder.add_terms(rows, np.where(late, taken.columns[-1], taken.by(slots)), -weight)
            builder.add_terms(rows[late], freed.by(slots[late]), weight)
        return list(zip(slots.tolist(), columns.tolist(), strict=True))

    def relaxed(self) -> Program:
        program = self._builder.program()
        return replace(program, integer=np.zeros_like(program.integer))

    def whole(self, left_out: int) -> Program:
        """Only a plan that leaves out at most so many will do."""
        self._builder.row([(column, cost) for column, cost in enumerate(self._builder.costs) if cost], upper=left_out)
        return replace(self._builder.program(gap=0.99), cuts=True)

    def draft(self, x: Floats) -> Draft:
        return Draft(self._room, dict(zip(self._services, self._placements(x), strict=True)))


def by_totals(room: Room, services: Sequence[Service], solver: Solver) -> Program:
    """Each service holds each place for some least time, and there is only so much. None holds a closed one."""
    builder, span = Builder(), room.problem.span if room.problem.period else room.problem.horizon
    tables = {place: np.zeros(room.limit.shape) for place in room.rows}
    for place, rows in room.rows.items():
        tables[place][rows] = room.counted[rows]
    held: dict[object, list[tuple[int, float]]] = {place: [] for place in tables}
    for service, count in kinds_of(services).items():
        if not solver.seconds_left():
            raise OutOfTime
        closed = room.prices(service, (room.limit == 0).astype(float))
        modes = [mode for mode in service.modes if label(mode, closed).least == mode.constant]
        columns = {left: builder.column(left, upper=count) for left in {mode.constant for mode in modes}}
        builder.row([(column, 1) for column in columns.values()], count, count)
        for place, table in tables.items():
            prices = room.prices(service, table)
            for left, column in columns.items():
                least = min(label(mode, prices).least for mode in modes if mode.constant == left)
                held[place].append((column, round(least - left)))
    for place in tables:
        builder.row(held[place], upper=room.budget(place, span))
    return builder.program()
