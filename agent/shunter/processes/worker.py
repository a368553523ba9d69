"""A worker process: as its parent sees it, and what it does itself to hear its parent and to end with it."""

import os
import selectors
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence

from shunter.processes import wire

# One thread; and memory that CBC frees is kept for its next program, not handed back and faulted in again.
ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "MALLOC_MMAP_THRESHOLD_": "33554432", "MALLOC_TRIM_THRESHOLD_": "67108864"}
POLL_SECONDS = 0.01


class Worker:
    def __init__(self, command: Sequence[str], stderr: int | None = None) -> None:
        self.channel, theirs = socket.socketpair()
        with theirs:
            self.process = subprocess.Popen(
                [*command, str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.PIPE,  # never written to: see `end_with_parent`
                stdout=subprocess.DEVNULL,  # CBC prints even when told not to, which would spoil `--json`
                stderr=stderr,
                env=os.environ | ENVIRONMENT,
                process_group=0,  # Ctrl-C is for the agent, which stops its workers itself
            )
        self.ready = False
        self.answers = selectors.PollSelector()
        self.answers.register(self.channel, selectors.EVENT_READ)

    def stop(self, kill: bool = True) -> None:
        if kill:
            self.process.kill()
        self.channel.close()
        threading.Thread(target=self.process.communicate, daemon=True).start()  # closes its input, and waits

    def answer(self, seconds_left: Callable[[], float]) -> object:
        """Raises `TimeoutError`, or `EOFError` or `OSError` if the process is gone."""
        while not self.answers.select(min(left := seconds_left(), POLL_SECONDS)):
            if not left:
                raise TimeoutError
        self.channel.settimeout(seconds_left() + POLL_SECONDS)
        return wire.receive(self.channel)


def channel_to_parent() -> socket.socket:
    return socket.socket(fileno=int(sys.argv[-1]))


def end_with_parent() -> None:
    """However the parent ends, the system closes this process's input. Then it ends too, even in mid-solve."""

    def follow() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=follow, daemon=True).start()
