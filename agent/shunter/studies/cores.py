"""The one way to run a study on all cores: its runs go to processes, which end with the command however that ends."""

import math
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from functools import cache
from multiprocessing.sharedctypes import Synchronized
from typing import ParamSpec, Self, TypeVar

from shunter.solver import SolverPool

P = ParamSpec("P")
T = TypeVar("T")

_LOOK_SECONDS = 0.2
_counted: "Synchronized[int]"  # set in each process, and shared by all


class Cores:
    """A context manager. Leaving it stops whatever still runs."""

    def __init__(self, runs: int, counted: Callable[[int], None] = lambda _: None) -> None:
        """`counted` hears how often the runs have called `count` since it last did."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.at_once = max(1, min(runs, cores))
        context = multiprocessing.get_context("spawn")  # a progress bar has a thread, which a fork would not survive
        self._count, self._told, self._counted = context.Value("q", 0), 0, counted
        self._strangers = set(multiprocessing.active_children())
        self._pool = ProcessPoolExecutor(self.at_once, context, _prepare, (self._count,))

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

    def finished(self, runs: Collection[Future[T]], deadline: float = math.inf) -> Iterator[Future[T]]:
        """Each run as it ends, until a time on the monotonic clock, which all processes share."""
        waiting = set(runs)
        while waiting and time.monotonic() < deadline:
            done, waiting = wait(waiting, _LOOK_SECONDS, FIRST_COMPLETED)
            told, self._told = self._told, self._count.value
            self._counted(self._told - told)
            yield from done


def count() -> None:
    """Called by a run, for each piece of its work that a progress bar should show."""
    with _counted.get_lock():
        _counted.value += 1


@cache
def solvers() -> SolverPool:
    """Of the process that a run is in."""
    return SolverPool()


def _prepare(counted: "Synchronized[int]") -> None:
    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    global _counted
    _counted = counted
    threading.Thread(target=follow_parent, daemon=True).start()
