"""Decides every random instance in every scenario, on all cores, within one time limit.

The first round is quick and settles most. Each later one gives what is still unknown several times as long, so that a
few hard instances never use up the time of the others.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

from shunter.report import Progress
from shunter.studies.cores import Cores, solvers
from shunter.studies.sizing.solving import Watched, load_kernel
from shunter_models.studies.sizing.draws import Draws, draw
from shunter_models.studies.sizing.network import Network
from shunter_models.studies.sizing.plan import Answer
from shunter_models.studies.sizing.search import UNKNOWN
from shunter_models.studies.sizing.shares import Share, settle, sizes_that_matter
from shunter_models.studies.sizing.traffic import MOST_TRAINS

FIRST_SECONDS = 1  # for one instance in one scenario
GROWTH = 2.5  # from round to round
ROUNDS = 11  # the last gives an instance hours
GRACE_SECONDS = 5  # past the limit, for a worker's last answers


@dataclass(frozen=True, slots=True)
class Sweep:
    networks: dict[str, Network]
    draws: Draws
    trains: Sequence[int] | None  # None for the sizes that matter
    instances: int
    seed: int


@dataclass(frozen=True, slots=True)
class _Task:
    """One instance, in all scenarios."""

    sweep: Sweep
    trains: int
    number: int
    answers: dict[str, Answer]
    deadline: float  # on the monotonic clock, which all processes share
    effort: int = 0  # of its next round
    crashes: int = 0

    @property
    def unknown(self) -> int:
        return sum(answer.status == "unknown" for answer in self.answers.values())


def run(sweep: Sweep, seconds: float) -> tuple[dict[str, list[Share]], int]:
    """With the solver's crashes."""
    tasks, numbers = dict[tuple[int, int], _Task](), range(1, sweep.instances + 1)

    def play(sizes: Sequence[int], effort: int) -> dict[str, list[Share]]:
        new = _Task(sweep, 0, 0, dict.fromkeys(sweep.networks, UNKNOWN), deadline)
        own = [tasks.setdefault((n, k), replace(new, trains=n, number=k)) for k in numbers for n in sizes]
        # Of those that are left, the smaller are the likelier to be settled.
        waiting = [task for task in sorted(own, key=lambda task: task.trains * bool(effort)) if task.effort <= effort]
        runs = [cores.submit(_settle, task) for task in waiting if task.unknown and time.monotonic() < deadline]
        for task in (run.result() for run in cores.finished(runs, deadline + GRACE_SECONDS)):
            tasks[task.trains, task.number] = task
            progress.say(f"round {effort + 1}, {sum(tasks[one.trains, one.number].unknown for one in own)} unknown")
        return {
            name: [Share(n, tuple(tasks[n, k].answers[name] for k in numbers)) for n in sizes]
            for name in sweep.networks
        }

    with (
        Cores(sweep.instances * len(sweep.trains or range(MOST_TRAINS))) as cores,
        Progress("Deciding random days") as progress,
    ):
        load_kernel(next(iter(sweep.networks.values())))
        deadline = time.monotonic() + seconds
        sizes = sweep.trains or sizes_that_matter(lambda n: [shares[0] for shares in play([n], 0).values()])
        for effort in range(ROUNDS):
            found = play(sizes, effort)
    return found, sum(task.crashes for task in tasks.values())


def _settle(task: _Task) -> _Task:
    sweep, network = task.sweep, next(iter(task.sweep.networks.values()))
    load_kernel(network)
    if (seconds := task.deadline - time.monotonic()) <= 0:
        return task
    traffic = draw(network, sweep.draws, sweep.seed, task.number, task.trains)
    solver = Watched(solvers().until(min(seconds, task.unknown * FIRST_SECONDS * GROWTH**task.effort)))
    answers = settle(sweep.networks, traffic, task.answers, task.effort, solver)
    answers = {name: replace(answer, plan=None) for name, answer in answers.items()}
    return replace(task, answers=answers, effort=task.effort + 1, crashes=task.crashes + solver.crashes)
