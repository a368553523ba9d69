"""When each of a process's yards may begin a step.

Hundreds of steps at once would share one interpreter and a few cores. Each would run out of time and start a solver of
its own, and on Kafka they would starve the heartbeat. But no yard may wait for the end of another's hard solve.
"""

import asyncio
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

HEAD_START_S = 0.025  # most steps take less


class Turns:
    """Steps begin in the order in which they were asked for.

    Two may always run. Beyond that, the newest gets a head start for each of the others. So quick steps follow one
    another, a long one delays the next only briefly, and the more long ones there are, the more slowly they are joined.
    """

    def __init__(self) -> None:
        self._queue, self._ended = asyncio.Lock(), asyncio.Event()
        self._began: list[float] = []  # of the steps that run, oldest first

    @property
    def have_a_core_to_spare(self) -> bool:
        return not self._queue.locked() and len(self._began) < (os.cpu_count() or 1)

    async def wait(self) -> None:
        async with self._queue:
            while (seconds := self._head_start_left()) > 0:
                self._ended.clear()
                with suppress(TimeoutError):
                    async with asyncio.timeout(seconds):
                        await self._ended.wait()

    @contextmanager
    def running(self) -> Iterator[None]:
        self._began.append(began := time.monotonic())
        try:
            yield
        finally:
            self._began.remove(began)
            self._ended.set()

    def _head_start_left(self) -> float:
        if not self._began:
            return 0
        return self._began[-1] + (len(self._began) - 1) * HEAD_START_S - time.monotonic()
