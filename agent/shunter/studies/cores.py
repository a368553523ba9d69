"""The one way to run a study on all cores: its runs go to processes, which end with the command however that ends."""

import math
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future, ProcessPoolExecutor, as_completed
from contextlib import suppress
from functools import cache
from typing import ParamSpec, Self, TypeVar

from shunter.solver import SolverPool

P = ParamSpec("P")
T = TypeVar("T")


class Cores:
    """A context manager. Leaving it stops whatever still runs."""

    def __init__(self, runs: float = math.inf) -> None:
        """No more processes start than there are `runs` at once."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.at_once = int(max(1, min(runs, cores)))
        context = multiprocessing.get_context("spawn")  # a progress bar has a thread, which a fork would not survive
        self._strangers = set(multiprocessing.active_children())
        self._pool = ProcessPoolExecutor(self.at_once, context, _follow_parent)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in set(multiprocessing.active_children()) - self._strangers:
            process.terminate()
        self._pool.shutdown()

    def submit(self, run: Callable[P, T], *arguments: P.args, **options: P.kwargs) -> Future[T]:
        # A process that starts now inherits the mask, so that only the command answers Ctrl-C.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            return self._pool.submit(run, *arguments, **options)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def finished(self, runs: Collection[Future[T]], deadline: float | None = None) -> Iterator[Future[T]]:
        """Each run as it ends, until a time on the monotonic clock, which all processes share."""
        with suppress(TimeoutError):
            yield from as_completed(runs, None if deadline is None else deadline - time.monotonic())


@cache
def solvers() -> SolverPool:
    """Of the process that a run is in."""
    return SolverPool()


def _follow_parent() -> None:
    def follow() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    threading.Thread(target=follow, daemon=True).start()
