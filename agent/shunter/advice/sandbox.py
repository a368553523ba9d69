"""Runs what-ifs and slot searches in processes of low priority.

In a thread they would share the interpreter's lock with real events, and slow them.
"""

import asyncio
import json
import sys
from asyncio.subprocess import PIPE, Process
from contextlib import suppress
from typing import Any, Literal

from shunter.live import limits
from shunter.live.yards import Overloaded, Unavailable
from shunter.settings import Settings
from shunter_models.yard.errors import Refused
from shunter_models.yard.state import State

_WORKERS = 2


class Sandbox:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._workers: set[Process] = set()
        self._idle: list[Process] = []
        self._turns = asyncio.Semaphore(_WORKERS)
        self._asked = 0

    async def ask(self, kind: Literal["what-if", "slots"], state: State, question: object) -> dict[str, Any]:
        """The answer as JSON values. Raises `Refused` or `Unavailable`."""
        if self._asked >= limits.WAITING_TRIALS:
            raise Overloaded(f"{self._asked} what-ifs and slot searches are waiting, which is the limit")
        self._asked += 1
        try:
            async with self._turns:
                answer = await self._exchange(kind, state, question)
        finally:
            self._asked -= 1
        if "problem" in answer:
            raise Refused(answer["field"], answer["problem"])
        return answer

    async def close(self) -> None:
        for worker in list(self._workers):
            await self._end(worker)

    async def _exchange(self, kind: str, state: State, question: object) -> dict[str, Any]:
        wall, seconds = self._settings.wall(), self._settings.time_limit
        head = json.dumps([kind, question, wall and wall.isoformat(), seconds])
        request = f"{head}\n{await asyncio.to_thread(state.model_dump_json)}\n".encode()
        patience_s = limits.TRIAL_SECONDS + seconds
        worker, line = await self._worker(), b""
        assert worker.stdin
        assert worker.stdout
        try:
            async with asyncio.timeout(patience_s):
                worker.stdin.write(request)
                line = await worker.stdout.readline()
        except TimeoutError:
            raise Unavailable(f"no answer within {patience_s:g} s; ask about less at a time") from None
        finally:
            if line.endswith(b"\n"):
                self._idle.append(worker)
            else:
                await self._end(worker)
        if not line.endswith(b"\n"):
            raise Unavailable("the agent failed to work that out; its log has the details")
        answer: dict[str, Any] = json.loads(line)
        return answer

    async def _worker(self) -> Process:
        while self._idle:  # the one last used, whose caches are warm
            if (worker := self._idle.pop()).returncode is None:
                return worker
            self._workers.discard(worker)
        command = sys.executable, "-P", "-m", "shunter.advice.sandbox_process"
        worker = await asyncio.create_subprocess_exec(*command, stdin=PIPE, stdout=PIPE, limit=2**30, process_group=0)
        self._workers.add(worker)
        return worker

    async def _end(self, worker: Process) -> None:
        self._workers.discard(worker)
        if worker.returncode is None:
            with suppress(ProcessLookupError):
                worker.kill()
        await worker.wait()
