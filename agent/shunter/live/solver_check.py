"""Whether CBC works, found by having it solve a program of one variable."""

import asyncio
import logging

from prometheus_client import Gauge

from shunter.live.metrics import Metrics
from shunter.solver import SolverPool
from shunter_models.milp.builder import Builder
from shunter_models.milp.program import OutOfTime, SolverFailed

log = logging.getLogger(__name__)

_PATIENCE_S = 60  # it includes starting a process, on a machine that may be busy
_AGAIN_S = {True: 60, False: 5}


class SolverCheck:
    """Without CBC, events still get fallback plans, so nothing else would show that the agent is unfit."""

    def __init__(self, pool: SolverPool, metrics: Metrics) -> None:
        self._pool = pool
        self.works = False
        self.checked = asyncio.Event()
        gauge = Gauge("shunter_solver_ready", "Whether CBC solves a trivial program.", registry=metrics.registry)
        gauge.set_function(lambda: self.works)

    async def run(self) -> None:
        while True:
            failure = await asyncio.to_thread(self._failure)
            if failure and (self.works or not self.checked.is_set()):
                log.error("CBC cannot be run; plans will be fallbacks", extra={"reason": failure})
            elif not failure and not self.works and self.checked.is_set():
                log.info("CBC runs again")
            self.works = not failure
            self.checked.set()
            await asyncio.sleep(_AGAIN_S[self.works])

    def _failure(self) -> str | None:
        builder = Builder()
        builder.row([(builder.column(cost=1, upper=5), 2)], lower=3)
        try:
            found = self._pool.until(_PATIENCE_S).solve(builder.program()).x
        except OutOfTime:
            return f"no answer within {_PATIENCE_S} s"
        except (SolverFailed, OSError) as error:
            return str(error)
        return None if found is not None and round(found[0]) == 2 else "it gave a wrong answer"
