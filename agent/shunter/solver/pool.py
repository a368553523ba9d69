"""Workers to borrow, and a solver that kills its worker rather than miss a deadline.

CBC can overrun its own time limit and can crash, so it never runs in the agent's process.
"""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Self

from shunter.solver import wire
from shunter.solver.process import POLL_SECONDS, Worker
from shunter.solver.searchers import SEARCHER, Searchers, Searching

if TYPE_CHECKING:  # numpy loads while the first worker starts, not before
    from shunter_models.milp.program import Program, Solution
    from shunter_models.search.problem import Search

WORKER = (sys.executable, "-P", "-m", "shunter.solver.worker")
IDLE_WORKERS = 3  # more are started while more yards solve at once, and stopped after
CBC_SHARE = 0.9  # of the time left, so that what CBC has found is back before the worker is killed
RESERVED_SHARE = 0.15  # of a time limit, at most


class SolverPool:
    """Each solve borrows a worker of its own, so a hard one holds up no other yard."""

    def __init__(self, command: Sequence[str] = WORKER, searcher: Sequence[str] = SEARCHER) -> None:
        self.searchers = Searchers(searcher)
        self._command, self._lock = command, threading.Lock()
        self._idle, self._busy, self.closed = [Worker(command)], set[Worker](), False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.searchers.close()
        with self._lock:
            self.closed = True
            for worker in self._busy:
                worker.process.kill()  # whoever waits on it sees the end, and clears up
            while self._idle:
                self._idle.pop().kill()

    def until(self, seconds: float, interrupted: Callable[[], bool] | None = None, spent: float = 0) -> Deadline:
        """A solver whose time is up after `seconds`, less any already `spent`, or as soon as it is `interrupted`."""
        return Deadline(self, seconds, time.monotonic() + seconds - spent, interrupted)

    def borrow(self, leave_spare: bool = False) -> Worker:
        with self._lock:
            for worker in [worker for worker in self._idle if worker.process.poll() is not None]:
                self._idle.remove(worker)
                worker.kill()
            worker = self._idle.pop() if self._idle else Worker(self._command)
            if leave_spare and not self._idle and not self.closed:
                self._idle.append(Worker(self._command))
            self._busy.add(worker)
            return worker

    def give_back(self, worker: Worker, sound: bool) -> None:
        with self._lock:
            self._busy.discard(worker)
            if sound and not self.closed and len(self._idle) < IDLE_WORKERS:
                self._idle.append(worker)
                return
            worker.kill()
            if not self._idle and not self.closed:
                self._idle.append(Worker(self._command))

    def retire(self, worker: Worker) -> None:
        """Replace an idle worker that has answered something untrue."""
        with self._lock:
            if worker not in self._idle:
                return
            self._idle.remove(worker)
        self.give_back(worker, sound=False)


class Deadline:
    def __init__(self, pool: SolverPool, limit: float, end: float, interrupted: Callable[[], bool] | None) -> None:
        self._pool, self.limit, self._end, self._interrupted = pool, limit, end, interrupted
        self._used, self._reserved = set[Worker](), 0.0

    def seconds_left(self) -> float:
        if self._pool.closed or self.is_interrupted():  # a solve that is given up must not keep its process from ending
            return 0
        return max(0, self._end - self._reserved - time.monotonic())

    def is_interrupted(self) -> bool:
        return self._interrupted is not None and self._interrupted()

    def reserve(self, seconds: float) -> None:
        self._reserved = min(seconds, RESERVED_SHARE * self.limit)

    def solve(self, program: Program, share: float = 1.0) -> Solution:
        from shunter_models.milp.program import OutOfTime, Solution, SolverFailed

        if not self.seconds_left():
            raise OutOfTime
        # An interruption kills the worker, and the event behind it must not wait for another to start.
        worker, sound = self._pool.borrow(leave_spare=self._interrupted is not None), True
        self._used.add(worker)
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
            self._pool.give_back(worker, sound)

    def distrust(self) -> None:
        for worker in self._used:
            self._pool.retire(worker)

    def prepare(self) -> None:
        self._pool.searchers.prepare()

    def search(self, search: Search) -> Searching:
        return Searching(self._pool.searchers, search, self.seconds_left)
