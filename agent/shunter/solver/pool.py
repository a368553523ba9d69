"""The pool of solvers, and a solver that kills its worker rather than miss a deadline.

CBC can overrun its own time limit and can crash, so it never runs in the agent's process.
"""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING

from shunter.processes import wire
from shunter.processes.pool import Closing, Pool
from shunter.processes.worker import POLL_SECONDS, Worker
from shunter.solver.searching import IDLE_SEARCHERS, SEARCHER, Searcher, Searching

if TYPE_CHECKING:  # numpy loads while the first worker starts, not before
    from shunter_models.milp.program import Program, Solution
    from shunter_models.search.problem import Search

WORKER = (sys.executable, "-P", "-m", "shunter.solver.worker")
IDLE_WORKERS = 3  # more are started while more yards solve at once, and stopped after
CBC_SHARE = 0.9  # of the time left, so that what CBC has found is back before the worker is killed
RESERVED_SHARE = 0.5  # of a time limit, at most


class SolverPool(Closing):
    """Each solve and each search borrows a worker of its own, so a hard one holds up no other yard."""

    def __init__(self, command: Sequence[str] = WORKER, searcher: Sequence[str] = SEARCHER) -> None:
        self.workers = Pool(partial(Worker, command), IDLE_WORKERS)
        self.searchers = Pool(partial(Searcher, searcher), IDLE_SEARCHERS)
        self.end = math.inf  # of every deadline
        self.workers.keep_spare()

    def close(self) -> None:
        self.workers.close()
        self.searchers.close()

    def finish_within(self, seconds: float) -> None:
        """Solves that have longer to go give the best that they have by then."""
        self.end = time.monotonic() + seconds

    def until(self, seconds: float, interrupted: Callable[[], bool] | None = None, spent: float = 0) -> Deadline:
        """A solver whose time is up after `seconds`, less any already `spent`, or as soon as it is `interrupted`."""
        return Deadline(self, seconds, time.monotonic() + seconds - spent, interrupted)


@cache
def solvers() -> SolverPool:
    """Of the process that a request runs in. They end with it."""
    return SolverPool()


class Deadline:
    def __init__(self, pool: SolverPool, limit: float, end: float, interrupted: Callable[[], bool] | None) -> None:
        self._pool, self.limit, self._end, self._interrupted = pool, limit, end, interrupted
        self._used, self._reserved = set[Worker](), 0.0

    def seconds_left(self) -> float:
        # A solve that is given up must not keep its process from ending.
        if self._pool.workers.closed or (self._interrupted and self._interrupted()):
            return 0
        return max(0, min(self._end - self._reserved, self._pool.end) - time.monotonic())

    def reserve(self, seconds: float) -> None:
        self._reserved = min(seconds, RESERVED_SHARE * self.limit)

    def solve(self, program: Program, share: float = 1.0) -> Solution:
        from shunter_models.milp.program import OutOfTime, Solution, SolverFailed

        if not self.seconds_left():
            raise OutOfTime
        workers = self._pool.workers
        worker, sound = workers.borrow(), True
        self._used.add(worker)
        if self._interrupted:  # which kills the worker, and the event behind it must not wait for another to start
            workers.keep_spare()
        try:
            worker.ready = worker.ready or worker.answer(self.seconds_left) == "ready"
            sound = False
            worker.channel.settimeout(self.seconds_left() + POLL_SECONDS)
            wire.send(worker.channel, (program, self.seconds_left() * share * CBC_SHARE))
            answer = worker.answer(self.seconds_left)
            if not isinstance(answer, Solution):
                raise SolverFailed(str(answer))
            sound = True
            return answer
        except TimeoutError:
            raise OutOfTime from None
        except (EOFError, OSError) as error:
            sound = False
            raise SolverFailed("the solver's process died") from error
        finally:
            workers.give_back(worker, sound)
            workers.keep_spare()

    def distrust(self) -> None:
        """Replace the workers that may have answered something untrue."""
        self._pool.workers.retire(self._used.__contains__)
        self._pool.workers.keep_spare()

    def prepare(self) -> None:
        if not self._pool.searchers.busy:
            self._pool.searchers.keep_spare()

    def search(self, search: Search) -> Searching:
        return Searching(self._pool.searchers, search, self.seconds_left)
