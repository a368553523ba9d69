"""Works long answers out in processes of low priority.

In a thread they would hold real events up for the interpreter's lock, and the agent would keep their memory.
"""

import asyncio
from collections.abc import Callable
from typing import TypeVar

from shunter.live import limits
from shunter.live.yards import Overloaded, Unavailable
from shunter.processes.requests import RequestPool, WorkerDied

T = TypeVar("T")

_IDLE_S = 60  # long enough to try a few periods without waiting for a new process each time


class Background:
    """Up to `most` requests are in hand. Given `idle_s`, the processes end after so long without one."""

    def __init__(self, what: str, pool: RequestPool, most: int, died: str, idle_s: float | None = None) -> None:
        self._what, self._pool, self._most, self._died, self._idle_s = what, pool, most, died, idle_s
        self._asked, self.close = 0, pool.close
        self._idle: asyncio.TimerHandle | None = None

    async def made(self, work: Callable[[], T]) -> T:
        """Raises `Refused` or `Unavailable`."""
        if self._asked >= self._most:
            raise Overloaded(f"{self._asked} {self._what} are waiting, which is the limit")
        self._asked += 1
        try:
            return await asyncio.wrap_future(self._pool.submit(work))
        except TimeoutError:
            raise Unavailable(f"no answer within {self._pool.seconds:g} s; ask about less at a time") from None
        except WorkerDied:
            raise Unavailable(self._died) from None
        finally:
            self._asked -= 1
            if self._idle:
                self._idle.cancel()
            if self._idle_s:
                self._idle = asyncio.get_running_loop().call_later(self._idle_s, self._pool.workers.retire)


def for_trials(time_limit: float) -> Background:
    pool = RequestPool(2, limits.TRIAL_SECONDS + time_limit, background=True)
    died = "the agent failed to work that out; its log has the details"
    return Background("what-ifs and slot searches", pool, limits.WAITING_TRIALS, died)


def for_reviews() -> Background:
    died = "the process that works it out has ended; ask again, or for a shorter period"
    return Background("reports and incidents", RequestPool(1, background=True), limits.WAITING_REVIEWS, died, _IDLE_S)
