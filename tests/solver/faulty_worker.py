"""A real worker on real CBC that goes wrong while the file named on its command line says how."""

import ctypes
import os
import signal
import sys
from dataclasses import replace
from pathlib import Path

from shunter.solver import cbc, worker


def solve(program, seconds):
    order = Path(sys.argv[1])
    fault = order.read_text()
    with open(order.with_suffix(".pids"), "a") as pids:
        print(os.getpid(), file=pids)
    if fault == "hang":
        os.kill(os.getpid(), signal.SIGSTOP)
    if fault == "crash":
        ctypes.string_at(0)
    solution = cbc.solve(program, seconds)
    return replace(solution, x=1 - solution.x) if fault == "lie" else solution


worker.serve(solve)
