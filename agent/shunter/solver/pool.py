"""Workers to borrow, and a solver that kills its worker rather than miss a deadline.

CBC can overrun its own time limit and can crash, so it never runs in the agent's process.
"""

from __future__ import annotations

import os
import selectors
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Self

from shunter.solver import wire

if TYPE_CHECKING:  # numpy loads while the first worker starts, not before
    from shunter_models.milp.program import Program, Solution

WORKER = (sys.executable, "-P", "-m", "shunter.solver.worker")
# One thread; and memory that CBC frees is kept for its next program, not handed back and faulted in again.
ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "MALLOC_MMAP_THRESHOLD_": "33554432", "MALLOC_TRIM_THRESHOLD_": "67108864"}
IDLE_WORKERS = 3  # more are started while more yards solve at once, and stopped after
CBC_SHARE = 0.9  # of the time left, so that what CBC has found is back before the worker is killed
POLL_SECONDS = 0.01


class Worker:
    def __init__(self, command: Sequence[str]) -> None:
        self.channel, theirs = socket.socketpair()
        with theirs:
            self.process = subprocess.Popen(
                [*command, str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,  # CBC prints even when told not to, which would spoil `--json`
                env=os.environ | ENVIRONMENT,
                process_group=0,  # Ctrl-C is for the agent, which stops its workers itself
            )
        self.ready = False
        self.answers = selectors.PollSelector()
        self.answers.register(self.channel, selectors.EVENT_READ)

    def kill(self) -> None:
        self.process.kill()
        self.channel.close()
        threading.Thread(target=self.process.wait, daemon=True).start()


class SolverPool:
    """Each solve borrows a worker of its own, so a hard one holds up no other yard."""

    def __init__(self, command: Sequence[str] = WORKER) -> None:
        self._command, self._lock = command, threading.Lock()
        self._idle, self._busy, self._closed = [Worker(command)], set[Worker](), False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.process.kill()  # whoever waits on it sees the end, and clears up
            while self._idle:
                self._idle.pop().kill()

    def until(self, seconds: float, interrupted: Callable[[], bool] | None = None) -> Deadline:
        """A solver whose time is up after `seconds`, or as soon as it is `interrupted`."""
        return Deadline(self, time.monotonic() + seconds, interrupted)

    def borrow(self, leave_spare: bool = False) -> Worker:
        with self._lock:
            for worker in [worker for worker in self._idle if worker.process.poll() is not None]:
                self._idle.remove(worker)
                worker.kill()
            worker = self._idle.pop() if self._idle else Worker(self._command)
            if leave_spare and not self._idle and not self._closed:
                self._idle.append(Worker(self._command))
            self._busy.add(worker)
            return worker

    def give_back(self, worker: Worker, sound: bool) -> None:
        with self._lock:
            self._busy.discard(worker)
            if sound and not self._closed and len(self._idle) < IDLE_WORKERS:
                self._idle.append(worker)
                return
            worker.kill()
            if not self._idle and not self._closed:
                self._idle.append(Worker(self._command))

    def retire(self, worker: Worker) -> None:
        """Replace an idle worker that has answered something untrue."""
        with self._lock:
            if worker not in self._idle:
                return
            self._idle.remove(worker)
        self.give_back(worker, sound=False)


class Deadline:
    def __init__(self, pool: SolverPool, end: float, interrupted: Callable[[], bool] | None) -> None:
        self._pool, self._end, self._interrupted = pool, end, interrupted
        self._used = set[Worker]()

    def seconds_left(self) -> float:
        return 0 if self._interrupted and self._interrupted() else max(0, self._end - time.monotonic())

    def solve(self, program: Program, share: float = 1.0) -> Solution:
        from shunter_models.milp.program import OutOfTime, Solution, SolverFailed

        if not self.seconds_left():
            raise OutOfTime
        # An interruption kills the worker, and the event behind it must not wait for another to start.
        worker, sound = self._pool.borrow(leave_spare=self._interrupted is not None), True
        self._used.add(worker)
        try:
            worker.ready = worker.ready or self._answer(worker) == "ready"
            sound = False
            worker.channel.settimeout(self.seconds_left() + POLL_SECONDS)
            wire.send(worker.channel, (program, self.seconds_left() * share * CBC_SHARE))
            answer = self._answer(worker)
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

    def _answer(self, worker: Worker) -> object:
        while not worker.answers.select(min(left := self.seconds_left(), POLL_SECONDS)):
            if not left:
                raise TimeoutError
        worker.channel.settimeout(self.seconds_left() + POLL_SECONDS)
        return wire.receive(worker.channel)
