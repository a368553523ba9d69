"""The search for the most candidates: quick ways to a good plan and a bound first, then the exact model."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from shunter_models.milp.builder import Builder
from shunter_models.milp.program import OutOfTime, Solver, SolverFailed
from shunter_models.studies.saturation.clashes import fit_timetable
from shunter_models.studies.saturation.layout import Layout
from shunter_models.studies.saturation.model import LARGEST, Model, size
from shunter_models.studies.saturation.pools import Pools
from shunter_models.studies.saturation.problem import Problem
from shunter_models.studies.saturation.services import Kind, Service, gather, least_held

_FIRST_PATIENCE, _MOST_PATIENCE = 30, 1000  # moves of other trains, to make room for one
_TOLERANCE = 1e-4


@dataclass(slots=True)
class Found:
    layout: Layout
    candidates: list[Service]
    bound: int


def search(problem: Problem, solver: Solver, say: Callable[[str], None] = lambda _: None) -> Found:
    """Raises `BadInput` if the timetable does not fit without any candidate."""
    pools = Pools(problem)
    timetabled, candidates = gather(pools)
    say("fitting the timetable")
    layout = fit_timetable(pools, timetabled, solver)
    closed = pools.capacity == 0
    possible = {kind for kind in {one.kind for one in candidates} if least_held(kind.network, closed, pools) == 0}
    run = _Search(layout, timetabled, [one for one in candidates if one.kind in possible], solver, say)
    run.run()
    return Found(layout, candidates, run.bound)


class _Search:
    def __init__(
        self,
        layout: Layout,
        timetabled: Sequence[Service],
        candidates: Sequence[Service],
        solver: Solver,
        say: Callable[[str], None],
    ) -> None:
        self._layout, self._timetabled, self._solver, self._say = layout, timetabled, solver, say
        # Those with least choice go first, while there is most room.
        self._candidates = sorted(candidates, key=lambda one: size([one]))
        self._step = math.gcd(*(one.worth for one in candidates)) or 1
        self.bound = sum(one.worth for one in candidates)

    def run(self) -> None:
        self._fill(0, share=0.9)
        self._try(self._count)
        for patience in (_FIRST_PATIENCE, 5 * _FIRST_PATIENCE):
            self._fill(patience, share=0.15)
        if size([*self._timetabled, *self._candidates]) <= LARGEST:
            self._try(self._solve)
        patience = _FIRST_PATIENCE
        while not self._done and self._solver.seconds_left():
            self._fill(patience, share=1)
            patience = min(2 * patience, _MOST_PATIENCE)

    @property
    def _done(self) -> bool:
        return self._layout.worth >= self.bound

    def _tell(self) -> None:
        self._say(f"{self._layout.worth} added, at most {self.bound}")

    def _try(self, solve: Callable[[], None]) -> None:
        """A solver that fails costs only the proof."""
        if not self._done:
            with suppress(OutOfTime, SolverFailed):
                solve()
        self._tell()

    def _lower_bound_to(self, objective: float) -> None:
        most = math.floor(-objective / self._step + _TOLERANCE) * self._step if math.isfinite(objective) else -objective
        self.bound = int(max(self._layout.worth, min(self.bound, most)))

    def _fill(self, patience: int, share: float) -> None:
        """Squeeze in candidates, until each kind that is left has failed or a share of the time has gone."""
        stop = self._solver.seconds_left() * (1 - share)
        failed = set[Kind]()
        for service in self._candidates:
            if self._done or self._solver.seconds_left() <= stop:
                return
            if service not in self._layout.paths and service.kind not in failed:
                worth = self._layout.worth
                self._layout.squeeze(service, patience, lambda: self._solver.seconds_left() <= stop)
                if self._layout.worth == worth:
                    failed.add(service.kind)
                self._tell()

    def _count(self) -> None:
        """A bound from totals alone: each service holds each place for some least time, and there is only so much."""
        pools, builder = self._layout.pools, Builder()
        services = [*self._timetabled, *self._candidates]
        columns = {one: builder.column(cost=-one.worth) for one in services}
        stand_in = {one.replaces: one for one in self._candidates}
        for one in self._timetabled:
            builder.row([(columns[either], 1) for either in (one, stand_in.get(one)) if either], 1, 1)
        for place in pools.places:
            cells = pools.cells_of(place)
            charged = np.zeros(len(pools.capacity), dtype=np.bool_)
            charged[cells] = True
            held = {}
            for kind in {one.kind for one in services}:
                if not self._solver.seconds_left():
                    raise OutOfTime
                held[kind] = round(least_held(kind.network, charged, pools))
            most = min(pools.capacity[cells[:-1]].sum(), pools.capacity[cells[-1]])
            builder.row([(columns[one], held[one.kind]) for one in services], upper=int(most))
        self._trust(self._solver.solve(builder.program(), share=0.05).bound)

    def _trust(self, objective: float) -> None:
        if -objective + _TOLERANCE < self._layout.worth:
            raise SolverFailed("the solver's bound is below a plan that is known")
        self._lower_bound_to(objective)

    def _solve(self) -> None:
        if self._solver.seconds_left() == 0:
            return
        model = Model(self._layout.pools, self._timetabled, self._candidates)
        relaxed = self._solver.solve(model.program(relaxed=True), share=0.6)
        if not relaxed.proven:
            return
        self._trust(relaxed.bound)
        self._tell()
        if self._done:
            return
        better = self._solver.solve(model.program(at_least=self._layout.worth + self._step), share=0.6)
        if better.x is not None:
            found = Layout(self._layout.pools, model.paths(better.x))
            if not found.fits or found.worth <= self._layout.worth:
                raise SolverFailed("the solver's plan breaks its own model")
            self._layout.restore(found.paths)
        self._lower_bound_to(better.bound)
