"""Works reports and incidents out in a process of low priority, one at a time.

In a thread, a year's report would hold events up for the interpreter's lock, and the agent would keep its memory.
"""

import asyncio
import pickle
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import Callable
from contextlib import suppress

from shunter.live import limits
from shunter.live.yards import Overloaded, Unavailable
from shunter_models.yard.errors import Refused

_IDLE_S = 60  # long enough to try a few periods without waiting for a new process each time


class ReviewWorker:
    def __init__(self) -> None:
        self._process: Process | None = None
        self._idle: asyncio.TimerHandle | None = None
        self._turn, self._asked = asyncio.Lock(), 0

    async def made(self, work: Callable[[], bytes]) -> bytes:
        """`work` travels as a pickle. Raises `Refused` or `Unavailable`."""
        if self._asked >= limits.WAITING_REVIEWS:
            raise Overloaded(f"{self._asked} reports and incidents are waiting, which is the limit")
        self._asked += 1
        try:
            async with self._turn:
                answer = await self._exchange(pickle.dumps(work))
        finally:
            self._asked -= 1
        match answer:
            case bytes():
                return answer
            case ("refused", str(field), str(problem)):
                raise Refused(field, problem)
        raise RuntimeError(answer)

    async def close(self) -> None:
        if process := self._end():
            await process.wait()

    async def _exchange(self, request: bytes) -> object:
        if self._idle:
            self._idle.cancel()
        if self._process is None or self._process.returncode is not None:
            command = sys.executable, "-P", "-m", "shunter.review.worker_process"
            self._process = await asyncio.create_subprocess_exec(*command, stdin=PIPE, stdout=PIPE, process_group=0)
        asking, answering = self._process.stdin, self._process.stdout
        assert asking
        assert answering
        try:
            asking.write(request)
            answer = await answering.readexactly(int.from_bytes(await answering.readexactly(8)))
        except asyncio.IncompleteReadError:
            self._end()
            raise Unavailable("the process that works it out has ended; ask again, or for a shorter period") from None
        except BaseException:  # its answer would go to whoever asks next
            self._end()
            raise
        self._idle = asyncio.get_running_loop().call_later(_IDLE_S, self._end)
        return pickle.loads(answer)

    def _end(self) -> Process | None:
        process, self._process = self._process, None
        if process and process.returncode is None:
            with suppress(ProcessLookupError):
                process.kill()
        return process
