"""The most candidates: quick ways to a plan and a bound first, then the engine's search while CBC bounds."""

import math
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from itertools import count

from shunter_models.milp.program import OutOfTime, SolverFailed
from shunter_models.search.problem import Searcher
from shunter_models.studies.saturation.annealing import Annealing
from shunter_models.studies.saturation.clashes import fit_timetable
from shunter_models.studies.saturation.model import LARGEST, Model, by_totals, kinds_of
from shunter_models.studies.saturation.problem import Problem
from shunter_models.studies.saturation.room import Room
from shunter_models.studies.saturation.services import services_of

_FIRST_TRIALS, _MOST_TRIALS = 1_500, 200_000  # for each service
_TOLERANCE = 1e-4


class Saturating:
    def __init__(self, problem: Problem, solver: Searcher, say: Callable[[str], None] = lambda _: None) -> None:
        """Raises `BadInput` if the timetable does not fit without any candidate."""
        solver.prepare()
        self._solver, self._say, self._room = solver, say, (room := Room(problem))
        self._services = services = services_of(problem, room.places)
        say("fitting the timetable")
        self.draft = fit_timetable(room, services, solver)
        self._offered = sum(one.worth for one in services)
        self._step = math.gcd(*(one.worth for one in services)) or 1
        self.bound = self._offered - sum(round(one.modes[0].constant) for one in services)

    def run(self) -> None:
        solver, services = self._solver, self._services
        self.draft.fill(lambda: not solver.seconds_left())
        self._try(lambda: self._trust(solver.solve(by_totals(self._room, services, solver), share=0.05).bound))
        for turn in count():
            if self._done or not solver.seconds_left():
                break
            annealing = Annealing(self.draft, solver, min(_FIRST_TRIALS * 3**turn, _MOST_TRIALS), self.bound, turn)
            if turn == 1 and sum(one.starts for one in kinds_of(services)) <= LARGEST:
                self._try(self._relax)
            if turn == 3 and sum(one.starts for one in services) <= LARGEST:
                self._try(self._branch)
            if self._done:
                annealing.running.cancel()
            self.draft = max(annealing.result(), self.draft, key=lambda draft: draft.added)
            self._say(f"{self.draft.added} added, at most {self.bound}")

    @property
    def _done(self) -> bool:
        return self.draft.added >= self.bound

    def _try(self, solve: Callable[[], None]) -> None:
        """A solver that fails costs only the proof."""
        if not self._done and self._solver.seconds_left():
            with suppress(OutOfTime, SolverFailed):
                solve()

    def _trust(self, left_out: float) -> None:
        if self._offered - left_out + _TOLERANCE < self.draft.added:
            raise SolverFailed("the solver's bound is below a plan that is known")
        self._bound_by(left_out)

    def _bound_by(self, left_out: float) -> None:
        most = min(max(self._offered - left_out, 0), self.bound)
        self.bound = max(self.draft.added, math.floor(most / self._step + _TOLERANCE) * self._step)

    def _relax(self) -> None:
        relaxed = self._solver.solve(Model(self._room, kinds_of(self._services)).relaxed(), share=0.5)
        if relaxed.proven:
            self._trust(relaxed.bound)

    def _branch(self) -> None:
        model = Model(self._room, Counter(self._services))
        better = self._solver.solve(model.whole(self._offered - self.draft.added - self._step), share=0.6)
        if better.x is not None:
            if not (draft := model.draft(better.x)).fits or draft.added <= self.draft.added:
                raise SolverFailed("the solver's plan breaks its own model")
            self.draft = draft
        self._bound_by(better.bound)
