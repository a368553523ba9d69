"""Decides every random instance in every scenario, on all cores, within one time limit.

The first round is quick and settles most. Each later one gives what is still unknown several times as long, so that a
few hard instances never use up the time of the others.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

from shunter.html.progress import Progress
from shunter.processes.requests import RequestPool
from shunter.solver import solvers
from shunter.studies.sizing.solving import Watched, load_kernel
from shunter_models.studies.sizing.draws import draw
from shunter_models.studies.sizing.network import Network
from shunter_models.studies.sizing.plan import Answer
from shunter_models.studies.sizing.search import UNKNOWN, settle, unsettled
from shunter_models.studies.sizing.shares import Share, SweepResult, compared, share_of, sizes_that_matter
from shunter_models.studies.sizing.study import Study

FIRST_SECONDS = 1  # for one instance in one scenario
GROWTH = 2.5  # from round to round
ROUNDS = 11  # the last gives an instance hours
GRACE_SECONDS = 5  # past the limit, for a worker's last answers

Answers = dict[str, Answer]  # of one instance, by scenario
Instance = tuple[int, int]  # a day, and a number of trains


@dataclass(frozen=True, slots=True)
class Sweep:
    study: Study
    networks: Mapping[str, Network]
    instances: int
    seed: int

    def run(self, sizes: Sequence[int] | None, seconds: float) -> SweepResult:
        """With no `sizes`, at those that matter."""
        answers = defaultdict[Instance, Answers](lambda: dict.fromkeys(self.networks, UNKNOWN))
        rounds, crashes, days = Counter[Instance](), list[int](), range(1, self.instances + 1)

        def play(sizes: Sequence[int], effort: int) -> dict[str, list[Share]]:
            # The first round gives every size its turn. Of what it leaves, the smaller are the likelier to be settled.
            own = sorted(product(days, sizes), key=lambda one: one[1] * bool(effort))
            due = [one for one in own if rounds[one] <= effort and unsettled(answers[one]) and time.monotonic() < end]
            runs = {cores.submit(self._settle, one, answers[one], effort, end): one for one in due}
            for done in cores.finished(runs, end + GRACE_SECONDS):
                answers[runs[done]], crashed = done.result()
                rounds[runs[done]] += 1
                crashes.append(crashed)
                progress.say(f"round {effort + 1}, {sum(len(unsettled(answers[one])) for one in own)} unknown")
            return {name: [share_of(n, [answers[k, n][name] for k in days]) for n in sizes] for name in self.networks}

        with RequestPool() as cores, Progress("Deciding random days") as progress:
            load_kernel(self.study)
            end = time.monotonic() + seconds
            sizes = sizes or sizes_that_matter(lambda n: [shares[0] for shares in play([n], 0).values()])
            for effort in range(ROUNDS):
                found = play(sizes, effort)
        return SweepResult(
            network=self.study.name,
            seed=self.seed,
            instances=self.instances,
            seconds=round(time.monotonic() - end + seconds, 2),
            unknown=sum(share.unknown for shares in found.values() for share in shares),
            crashes=sum(crashes),
            scenarios=list(compared(found)),
        )

    def _settle(self, instance: Instance, known: Answers, effort: int, end: float) -> tuple[Answers, int]:
        """In a worker, until `end` on the monotonic clock, which all processes share. With the solver's crashes."""
        load_kernel(self.study)
        traffic = draw(self.study, self.study.random, self.seed, *instance)
        seconds = min(end - time.monotonic(), len(unsettled(known)) * FIRST_SECONDS * GROWTH**effort)
        found = settle(self.networks, traffic, known, effort, solver := Watched(solvers().until(seconds)))
        return {name: replace(answer, plan=None) for name, answer in found.items()}, solver.crashes
