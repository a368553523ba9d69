"""The engine's search, set to leave out the fewest candidates."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from shunter_models.milp.program import SolverFailed
from shunter_models.scheduling.packing import Packing
from shunter_models.scheduling.stages import Mode
from shunter_models.search.problem import Search, Searcher
from shunter_models.studies.saturation.draft import Draft

_CANDIDATE = 100  # what it pays for leaving one out
_OVERUSE = 10 * _CANDIDATE


class Annealing:
    def __init__(self, draft: Draft, solver: Searcher, trials: int, most: int, seed: int = 0) -> None:
        """Starts on another core, with so many trials for each service. It ends once `most` are added."""
        self._draft, self._solver, room = draft, solver, draft.room
        jobs = [[*map(_weighted, service.modes)] for service in draft.placements]
        least, overuse = [job[0].constant for job in jobs], np.full(len(room.limit), _OVERUSE)
        self._packing = Packing(
            jobs, least, room.first, room.limit.astype(np.int16), overuse, bool(room.problem.period)
        )
        start = self._packing.choices([replace(one, cost=_CANDIDATE * one.cost) for one in draft.placements.values()])
        floor = _CANDIDATE * (sum(service.worth for service in draft.placements) - most)
        self.running = solver.search(Search(self._packing.problem, start, trials * len(jobs), seed, floor=floor))

    def result(self) -> Draft:
        """No worse than the start. The search cannot see utilisation, so what passes that limit is dropped now."""
        before, found = self._draft, None
        with suppress(SolverFailed):
            found = self.running.result()
        placements = [self._packing.placement(found.choices, k) for k in range(len(before.placements))] if found else []
        if not placements or any(one.cost != _CANDIDATE * one.routes.count(None) for one in placements):
            return before  # a wait is too long
        unweighted = (replace(one, cost=one.cost / _CANDIDATE) for one in placements)
        draft = Draft(before.room, dict(zip(before.placements, unweighted, strict=True)))
        draft.repair(lambda: not self._solver.seconds_left())
        return draft if (draft.fits, draft.added) >= (before.fits, before.added) else before


def _weighted(mode: Mode) -> Mode:
    dwells = [dwell._replace(penalty=_OVERUSE) for dwell in mode.dwells]
    return replace(mode, constant=_CANDIDATE * mode.constant, dwells=dwells)
