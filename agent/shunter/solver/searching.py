"""Processes that search while CBC bounds. None is started, and so numba is not loaded, until a plan needs one."""

from __future__ import annotations

import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from shunter.processes import wire
from shunter.processes.pool import Pool
from shunter.processes.worker import POLL_SECONDS, Worker

if TYPE_CHECKING:
    from shunter_models.search.problem import Found, Search

SEARCHER = (sys.executable, "-P", "-m", "shunter.solver.searcher")
IDLE_SEARCHERS = 2
SEARCH_SHARE = 0.97  # of the time left, so that what it has found is back in time
COMPILING_SECONDS = 20  # with less time left, a search does not wait for a kernel that is still being compiled
SPARE_SHARE = 0.2  # and with more, it leaves this much of it to CBC


class Searcher(Worker):
    def __init__(self, command: Sequence[str]) -> None:
        # It may outlive a command, to finish compiling, and must not hold a pipe open that somebody reads to its end.
        super().__init__(command, stderr=subprocess.DEVNULL)
        self.compiling = False
        self.owed = 0  # answers to searches that nobody waits for any more

    def stop(self, kill: bool = True) -> None:
        """One that is not ready may be compiling. It saves the kernel, and then ends by itself."""
        super().stop(kill and self.ready)


class Searching:
    """One search, looked after by a thread, as the process may not be ready to read it when the caller goes on."""

    def __init__(self, searchers: Pool[Searcher], search: Search, seconds_left: Callable[[], float]) -> None:
        self._searchers, self._seconds_left, self._cancelled = searchers, seconds_left, False
        self._answer: object = None
        self._thread = threading.Thread(target=self._run, args=[searchers.borrow(), search], daemon=True)
        self._thread.start()

    def result(self) -> Found | None:
        from shunter_models.milp.program import SolverFailed
        from shunter_models.search.problem import Found

        self._thread.join()
        if self._answer is None or isinstance(self._answer, Found):
            return self._answer
        raise SolverFailed(str(self._answer))

    def cancel(self) -> None:
        self._cancelled = True

    def _left(self) -> float:
        return 0 if self._cancelled else self._seconds_left()

    def _run(self, searcher: Searcher, search: Search) -> None:
        sound = True
        try:
            with suppress(TimeoutError):
                self._await_ready(searcher)
                sound = False  # a message that is cut short leaves the channel of no use
                searcher.channel.settimeout(self._seconds_left() + 1)
                seconds = (
                    self._left() * SEARCH_SHARE
                    - POLL_SECONDS
                    - search.parameters.unpacking_per_job * len(search.start.modes)
                )
                wire.send(searcher.channel, (search, seconds))
                searcher.owed = 1
                while not searcher.answers.select(POLL_SECONDS):
                    if not self._left():
                        wire.send(searcher.channel, "stop")
                        sound = True
                        return
                self._answer, searcher.owed = searcher.answer(lambda: 1), 0
                sound = not isinstance(self._answer, str)
        except (EOFError, OSError):
            self._answer, sound = "the search's process died", False
        finally:
            self._searchers.give_back(searcher, sound)

    def _await_ready(self, searcher: Searcher) -> None:
        spare = SPARE_SHARE * left if (left := self._left()) > COMPILING_SECONDS else left
        while not searcher.ready:
            said = searcher.answer(lambda: max(0, self._left() - spare * searcher.compiling))
            searcher.compiling, searcher.ready = said == "compiling", said == "ready"
        if searcher.owed:
            try:
                searcher.answer(self._left)
            except TimeoutError:
                if not self._cancelled:
                    searcher.process.kill()  # it was told to stop, and hangs
                raise
            searcher.owed = 0
