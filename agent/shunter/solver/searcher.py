"""The search's process: gets its kernel ready, says so, then answers searches until its agent is gone.

Run by itself, it only compiles the kernel and saves it, as an image's build does.
"""

import os
import select
import socket
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from shunter.processes import wire
from shunter.processes.worker import channel_to_parent, end_with_parent
from shunter_models.search.problem import Found

NICENESS = 5  # below the agent and CBC, which other yards' events wait for


def serve() -> None:
    channel = channel_to_parent()

    def say_compiling() -> None:
        with suppress(ConnectionError):  # the next command will want the kernel all the same
            wire.send(channel, "compiling")

    _load_kernels(say_compiling)
    end_with_parent()  # not before the kernel is saved
    from shunter_models.search.portfolio import run

    os.nice(NICENESS)
    # The kernels let go of the interpreter's lock, so a thread has the use of a core.
    with suppress(EOFError, ConnectionError), ThreadPoolExecutor(1) as second_core:
        wire.send(channel, "ready")
        while True:
            if isinstance(request := wire.receive(channel), tuple):  # else a "stop" that came after the end
                search, seconds = request
                try:
                    answer: Found | str = run(search, _until(time.monotonic() + seconds, channel), second_core)
                except Exception as error:
                    answer = f"the search failed: {error!r}"
                wire.send(channel, answer)


def _load_kernels(on_compiling: Callable[[], None]) -> None:
    # Code for any processor of this architecture: an image runs on other machines than the one that built it.
    os.environ["NUMBA_CPU_NAME"] = "generic"
    from shunter.solver import kernel_cache  # numba reads its settings as it loads
    from shunter_models.search import kernel, paths, portfolio

    kernel_cache.load([kernel.anneal, paths.cheapest_paths], portfolio.warm_up, on_compiling)


def _until(end: float, channel: socket.socket) -> Callable[[], float]:
    """The seconds that are left. Any word from the agent stops a search."""

    def seconds_left() -> float:
        waiting = select.poll()
        waiting.register(channel, select.POLLIN)
        return 0 if waiting.poll(0) else max(0, end - time.monotonic())

    return seconds_left


if __name__ == "__main__":
    if sys.argv[1:]:
        serve()
    else:
        _load_kernels(lambda: print("Compiling the search, once"))
    os._exit(0)
