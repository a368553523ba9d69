"""No worker outlives its parent, however busy it is and however the parent ends."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from shunter.processes.requests import RequestPool, WorkerDied

# A request that never ends, and below it CBC on a market split problem, which takes hours.
SOLVING = """
import numpy as np
from shunter.solver import solvers
from shunter_models.milp.builder import Builder

builder = Builder()
columns = [builder.column() for _ in range(60)]
for weights in np.random.default_rng(0).integers(100, size=(7, 60)).tolist():
    builder.row(zip(columns, weights), sum(weights) // 2, sum(weights) // 2)
solvers().until(3600).solve(builder.program())
"""
PARENT = f"""
from shunter.processes.requests import RequestPool

with RequestPool(1) as pool:
    pool.submit(exec, {SOLVING!r}, {{}}).result()
"""


def until(condition):
    end = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.05)


def runs(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_a_busy_worker_and_its_solver_end_with_their_parent(ending):
    with psutil.Popen([sys.executable, "-c", PARENT], stderr=subprocess.DEVNULL) as parent:
        workers = []
        try:
            until(lambda: len(parent.children(recursive=True)) == 2)
            workers = parent.children(recursive=True)
            until(lambda: workers[1].cpu_times().user > 2)
            parent.send_signal(ending)
            until(lambda: not any(map(runs, [parent, *workers])))
        finally:
            for process in parent, *workers:
                with suppress(psutil.NoSuchProcess):
                    process.kill()


def test_closing_a_pool_stops_what_runs_and_drops_what_waits():
    with RequestPool(1) as pool:
        worker = psutil.Process(pool.submit(os.getpid).result())
        running, waiting = pool.submit(signal.pause), pool.submit(signal.pause)
        until(running.running)
    assert isinstance(running.exception(120), WorkerDied)
    assert waiting.cancelled()
    until(lambda: not runs(worker))
