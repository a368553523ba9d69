"""Running every policy on every seed, on as many cores as there are."""

import multiprocessing
import os
import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from contextlib import contextmanager
from multiprocessing.sharedctypes import Synchronized

from shunter.studies.report import Progress
from shunter_models.wagons.simulation.draws import rosters
from shunter_models.wagons.simulation.flow import Record, Simulation
from shunter_models.wagons.simulation.results import Comparison
from shunter_models.wagons.simulation.scenario import Scenario
from shunter_models.wagons.terms import Method, Policy, Wagon

_days_done: "Synchronized[int]"  # set in each worker, and shared by all


def compare(
    scenario: Scenario,
    fleet: Sequence[Wagon] | None,
    policies: Sequence[Policy],
    days: int,
    seeds: Sequence[int],
    method: Method,
) -> Comparison:
    """With no fleet, the scenario's generated one."""
    wagons = scenario.generated_fleet() if fleet is None else fleet
    rosters(scenario, wagons, 1, 0)  # refuses a fleet that is too small before any process starts
    count = len(policies) * len(seeds)
    context = multiprocessing.get_context("spawn")  # the progress bar has a thread, which a fork would not survive
    days_done, shown = context.Value("q", 0), 0
    workers = ProcessPoolExecutor(min(count, os.cpu_count() or 1), context, _start_worker, (days_done,))
    with workers, Progress(f"Simulating {count} x {days} days", count * days) as progress:
        try:
            with _interrupts_held():
                runs = {
                    policy: [workers.submit(_run, scenario, wagons, policy, days, seed, method) for seed in seeds]
                    for policy in policies
                }
            waiting = {run for of_policy in runs.values() for run in of_policy}
            while waiting:
                waiting = wait(waiting, timeout=0.2).not_done
                now = days_done.value
                progress.advance(f"{count - len(waiting)} of {count} runs finished", now - shown)
                shown = now
        except KeyboardInterrupt:
            for worker in multiprocessing.active_children():
                worker.terminate()
            raise
    records = {policy: [run.result() for run in of_policy] for policy, of_policy in runs.items()}
    return Comparison(scenario, len(wagons), fleet is None, days, tuple(seeds), records)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers started meanwhile inherit the mask, so that only this process answers Ctrl-C."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _start_worker(days_done: "Synchronized[int]") -> None:
    global _days_done
    _days_done = days_done


def _run(scenario: Scenario, fleet: Sequence[Wagon], policy: Policy, days: int, seed: int, method: Method) -> Record:
    return Simulation(scenario, fleet, policy, days, seed, method).run(_count_day)


def _count_day(_: int) -> None:
    parent = multiprocessing.parent_process()
    if parent and not parent.is_alive():
        os._exit(1)  # the command was killed, and nobody waits for this run
    with _days_done.get_lock():
        _days_done.value += 1
