"""The one way to run a study on all cores."""

import math
import os
import time
from collections.abc import Collection, Iterator
from concurrent.futures import Future, as_completed
from contextlib import suppress

from shunter.processes.requests import RequestPool, T


class Cores(RequestPool):
    def __init__(self, runs: float = math.inf) -> None:
        """No more processes start than there are `runs` at once."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        super().__init__(int(max(1, min(runs, cores))))

    def finished(self, runs: Collection[Future[T]], deadline: float | None = None) -> Iterator[Future[T]]:
        """Each run as it ends, until a time on the monotonic clock, which all processes share."""
        with suppress(TimeoutError):
            yield from as_completed(runs, None if deadline is None else deadline - time.monotonic())
