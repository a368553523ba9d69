"""Decides every random instance in every scenario, on all cores, within one time limit.

The first round is quick and settles most. Each later one gives what is still unknown several times as long, so that a
few hard instances never use up the time of the others.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

from shunter.report import Progress
from shunter.studies.cores import Cores, solvers
from shunter_models.studies.sizing.draws import Draws, draw
from shunter_models.studies.sizing.network import Network
from shunter_models.studies.sizing.plan import Answer
from shunter_models.studies.sizing.search import UNKNOWN
from shunter_models.studies.sizing.shares import Share, settle

FIRST_SECONDS = 2  # for one instance in one scenario
GROWTH = 3  # from round to round
ROUNDS = 9  # the last gives an instance hours
GRACE_SECONDS = 5  # past the limit, for a worker's last answers


@dataclass(frozen=True, slots=True)
class Sweep:
    networks: dict[str, Network]
    draws: Draws
    trains: Sequence[int]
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
    effort: int = 0

    @property
    def unknown(self) -> int:
        return sum(answer.status == "unknown" for answer in self.answers.values())


def run(sweep: Sweep, seconds: float) -> dict[str, list[Share]]:
    deadline, numbers = time.monotonic() + seconds, range(1, sweep.instances + 1)
    unknown = dict.fromkeys(sweep.networks, UNKNOWN)
    tasks = {(n, number): _Task(sweep, n, number, unknown, deadline) for number in numbers for n in sweep.trains}
    left = len(tasks) * len(sweep.networks)
    with Cores(len(tasks)) as cores, Progress(f"Deciding {left} instances", left) as progress:
        for effort in range(ROUNDS):
            waiting = [task for task in tasks.values() if task.unknown and time.monotonic() < deadline]
            runs = [cores.submit(_settle, replace(task, effort=effort)) for task in waiting]
            for task in (run.result() for run in cores.finished(runs, deadline + GRACE_SECONDS)):
                decided = tasks[task.trains, task.number].unknown - task.unknown
                tasks[task.trains, task.number] = task
                progress.advance(f"round {effort + 1}", decided)
    return {
        name: [Share(n, tuple(tasks[n, number].answers[name] for number in numbers)) for n in sweep.trains]
        for name in sweep.networks
    }


def _settle(task: _Task) -> _Task:
    sweep, seconds = task.sweep, task.deadline - time.monotonic()
    if seconds <= 0:
        return task
    traffic = draw(next(iter(sweep.networks.values())), sweep.draws, sweep.seed, task.number, task.trains)
    solver = solvers().until(min(seconds, task.unknown * FIRST_SECONDS * GROWTH**task.effort))
    answers = settle(sweep.networks, traffic, task.answers, task.effort, solver)
    return replace(task, answers={name: replace(answer, plan=None) for name, answer in answers.items()})
