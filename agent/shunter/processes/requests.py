"""Calls functions in other processes: for the agent's what-ifs and reports, and for the runs of a study."""

import os
import sys
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextlib import suppress
from functools import partial
from typing import Any, ParamSpec, TypeVar

from shunter.processes import wire
from shunter.processes.pool import Closing, Pool
from shunter.processes.worker import POLL_SECONDS, Worker

P = ParamSpec("P")
T = TypeVar("T")

WORKER = (sys.executable, "-P", "-m", "shunter.processes.request_worker")
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class WorkerDied(Exception):
    """A request's process ended before it had answered."""


class RequestPool(Closing):
    """So many requests run `at_once`, each for at most `seconds`. Closing it stops whatever still runs."""

    def __init__(self, at_once: int = CORES, seconds: float | None = None, background: bool = False) -> None:
        self.at_once, self.seconds, self._turns = at_once, seconds, ThreadPoolExecutor(at_once)
        self.workers = Pool(partial(Worker, [*WORKER, *["--background"] * background]), at_once)

    def close(self) -> None:
        self._turns.shutdown(wait=False, cancel_futures=True)
        self.workers.close()

    def submit(self, run: Callable[P, T], *arguments: P.args, **options: P.kwargs) -> Future[T]:
        """All travel as pickles. May fail with `BadInput`, `TimeoutError`, `WorkerDied`, or else `RuntimeError`."""
        return self._turns.submit(self._exchange, partial(run, *arguments, **options))

    def finished(self, runs: Collection[Future[T]], deadline: float | None = None) -> Iterator[Future[T]]:
        """Each run as it ends, until a time on the monotonic clock, which all processes share."""
        with suppress(TimeoutError):
            yield from as_completed(runs, None if deadline is None else deadline - time.monotonic())

    def _exchange(self, request: Callable[[], object]) -> Any:
        worker, sound, began = self.workers.borrow(), False, time.monotonic()
        try:
            worker.channel.settimeout(self.seconds)
            wire.send(worker.channel, request)
            worker.channel.settimeout(self.seconds and max(POLL_SECONDS, began + self.seconds - time.monotonic()))
            answer = wire.receive(worker.channel)
            sound = not isinstance(answer, RuntimeError)  # a failure may have left its caches unfit
        except (EOFError, ConnectionError):
            raise WorkerDied("a worker's process has ended") from None
        finally:
            self.workers.give_back(worker, sound)
        if isinstance(answer, Exception):
            raise answer
        return answer
