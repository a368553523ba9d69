"""Workers to borrow. Each borrower has one of its own, so a long task holds up no other."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, Self, TypeVar

from shunter.processes.worker import Worker

W = TypeVar("W", bound=Worker)


class Closing(ABC):
    """Owns workers, until it is closed or its `with` block ends."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Pool(Generic[W]):
    def __init__(self, start: Callable[[], W], most_idle: int) -> None:
        self._start, self._most_idle, self._lock = start, most_idle, threading.RLock()
        self._idle, self.busy, self.closed = list[W](), set[W](), False

    def keep_spare(self) -> None:
        """Start a worker ahead of need, unless one is idle."""
        with self._lock:
            if not (self._idle or self.closed):
                self._idle.append(self._start())

    def borrow(self) -> W:
        """Of those that are ready, the one last used, whose caches are warm."""
        with self._lock:
            self.retire(lambda worker: worker.process.poll() is not None)
            self._idle.sort(key=lambda worker: worker.ready)
            self.busy.add(worker := self._idle.pop() if self._idle else self._start())
            if self.closed:
                worker.process.kill()
            return worker

    def give_back(self, worker: W, sound: bool) -> None:
        with self._lock:
            self.busy.discard(worker)
            if sound and not self.closed and len(self._idle) < self._most_idle:
                self._idle.append(worker)
            else:
                worker.stop()

    def retire(self, unwanted: Callable[[W], bool] = lambda _: True) -> None:
        """Stop idle workers."""
        with self._lock:
            for worker in list(filter(unwanted, self._idle)):
                self._idle.remove(worker)
                worker.stop()

    def close(self) -> None:
        with self._lock:
            self.closed = True
            for worker in self.busy:
                worker.process.kill()  # whoever waits on it sees the end, and gives it back
            self.retire()
