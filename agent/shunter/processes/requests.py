"""Calls functions in other processes: for the agent's what-ifs and reports, and for the runs of a study."""

import sys
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, ParamSpec, Self, TypeVar

from shunter.processes import wire
from shunter.processes.pool import Pool
from shunter.processes.worker import POLL_SECONDS, Worker

P = ParamSpec("P")
T = TypeVar("T")

WORKER = (sys.executable, "-P", "-m", "shunter.processes.request_worker")


class WorkerDied(Exception):
    """A request's process ended before it had answered."""


class RequestPool:
    """So many requests run `at_once`, each for at most `seconds`. Closing it stops whatever still runs."""

    def __init__(self, at_once: int, seconds: float | None = None, background: bool = False) -> None:
        self.at_once, self.seconds, self._turns = at_once, seconds, ThreadPoolExecutor(at_once)
        self.workers = Pool(partial(Worker, [*WORKER, *["--background"] * background]), at_once)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._turns.shutdown(wait=False, cancel_futures=True)
        self.workers.close()

    def submit(self, run: Callable[P, T], *arguments: P.args, **options: P.kwargs) -> Future[T]:
        """All travel as pickles. May fail with `BadInput`, `TimeoutError`, `WorkerDied`, or else `RuntimeError`."""
        return self._turns.submit(self._exchange, partial(run, *arguments, **options))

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
