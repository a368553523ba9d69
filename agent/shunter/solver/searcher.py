"""The search's process: gets its kernel ready, says so, then answers searches until its agent is gone.

Run by itself, it only compiles the kernel and saves it, as an image's build does.
"""

import os
import select
import socket
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from shunter.solver import kernel_cache, wire
from shunter_models.search.problem import Found, Search

NICENESS = 10  # of the second core's thread: as that of what-ifs, and below that of other yards' events


def serve() -> None:
    channel = socket.socket(fileno=int(sys.argv[-1]))

    def say_compiling() -> None:
        with suppress(ConnectionError):  # the next command will want the kernel all the same
            wire.send(channel, "compiling")

    kernel_cache.load(say_compiling)
    with suppress(EOFError, ConnectionError):
        wire.send(channel, "ready")
        while True:
            if isinstance(request := wire.receive(channel), tuple):  # else a "stop" that came after the end
                search, seconds = request
                try:
                    answer: Found | str = _answer(search, _until(time.monotonic() + seconds, channel))
                except Exception as error:
                    answer = f"the search failed: {error!r}"
                wire.send(channel, answer)


def _answer(search: Search, seconds_left: Callable[[], float]) -> Found:
    """The kernels let go of the interpreter's lock, so two threads use two cores."""
    from shunter_models.search import annealing, ascent

    if search.bounding is None:
        return annealing.run(search, seconds_left)
    with ThreadPoolExecutor(1, initializer=_give_way) as second_core:
        bounding = second_core.submit(ascent.bound_then_search, search, seconds_left)
        found, other = annealing.run(search, seconds_left), bounding.result()
    return min(found, other, key=lambda each: each.cost)._replace(prices=other.prices)


def _give_way() -> None:
    if sys.platform == "linux":  # elsewhere a thread has no priority of its own
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), max(NICENESS, os.nice(0)))


def _until(end: float, channel: socket.socket) -> Callable[[], float]:
    """The seconds that are left. Any word from the agent stops a search, and so does the agent's end."""

    def seconds_left() -> float:
        waiting = select.poll()
        waiting.register(channel, select.POLLIN)
        return 0 if waiting.poll(0) else max(0, end - time.monotonic())

    return seconds_left


if __name__ == "__main__":
    if sys.argv[1:]:
        serve()
    else:
        kernel_cache.load(lambda: print("Compiling the search, once"))
    os._exit(0)
