"""The worker process: says that it is ready, then answers programs until its agent is gone."""

import os
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from shunter.solver import cbc, wire
from shunter_models.milp.program import Program, Solution, SolverFailed


def serve(solve: Callable[[Program, float], Solution] = cbc.solve) -> None:
    channel = socket.socket(fileno=int(sys.argv[-1]))
    threading.Thread(target=_follow_parent, args=[os.getppid()], daemon=True).start()
    with suppress(EOFError, ConnectionError):
        cbc.next_model()
        wire.send(channel, "ready")
        while isinstance(request := wire.receive(channel), tuple):
            try:
                wire.send(channel, solve(*request))
            except SolverFailed as failure:
                wire.send(channel, str(failure))
            cbc.next_model()


def _follow_parent(parent: int) -> None:
    """An agent that is killed in mid-solve must not leave CBC running."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(0)


if __name__ == "__main__":
    serve()
