"""Capacity as the share of random instances that are feasible."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from math import sqrt

from shunter_models.milp.program import Solver
from shunter_models.studies.sizing.check import check
from shunter_models.studies.sizing.network import Network
from shunter_models.studies.sizing.plan import Answer, Shunting
from shunter_models.studies.sizing.search import FIRST_TRIALS, Portion, Search
from shunter_models.studies.sizing.traffic import MOST_TRAINS, Traffic

Z_95 = 1.959964


def settle(
    networks: Mapping[str, Network], traffic: Traffic, known: Mapping[str, Answer], effort: int, solver: Solver
) -> dict[str, Answer]:
    """One instance in each scenario that is still unknown. Below effort 2 nothing branches.

    A plan for one scenario is tried in all the others, and often serves.
    """
    answers = dict(known)
    for name, network in networks.items():
        if answers[name].status != "unknown" or not solver.seconds_left():
            continue
        unknown = [other for other in networks if answers[other].status == "unknown"]
        time = Portion.of(solver, 1 / len(unknown[unknown.index(name) :]))
        search = Search(network, traffic)
        answers[name] = search.screen(Portion.of(time, 0.8 if effort > 1 else 1), FIRST_TRIALS * 6**effort, effort)
        if effort > 1 and answers[name].status == "unknown":
            answers[name] = search.branch(time)
        if plan := answers[name].plan:
            for other in unknown:
                if other != name and not check(networks[other], traffic, moved := _on(networks[other], plan)).breaches:
                    answers[other] = Answer("feasible", moved)
    return answers


def _on(network: Network, plan: Shunting) -> Shunting:
    """The same moves, taking as long as they do in this network."""
    ways = {(way.link, way.direction, way.source): way for way in network.ways}
    moves = (replace(move, way=ways[move.way.link, move.way.direction, move.way.source]) for move in plan.moves)
    return replace(plan, moves=tuple(moves))


@dataclass(frozen=True, slots=True)
class Share:
    """The instances of one scenario and number of trains."""

    trains: int
    answers: tuple[Answer, ...]

    def count(self, status: str) -> int:
        return sum(answer.status == status for answer in self.answers)

    @property
    def least(self) -> float:
        return self.count("feasible") / len(self.answers)

    @property
    def most(self) -> float:
        """If every unknown instance were feasible."""
        return 1 - self.count("infeasible") / len(self.answers)

    @property
    def interval(self) -> tuple[float, float]:
        """For the share among all days, at 95% (Wilson), widened by the unknown instances."""
        return _wilson(self.least, len(self.answers), -1), _wilson(self.most, len(self.answers), 1)


def _wilson(share: float, count: int, side: int) -> float:
    spread = Z_95 * sqrt(share * (1 - share) / count + Z_95**2 / (4 * count**2))
    return min(1, max(0, (share + Z_95**2 / (2 * count) + side * spread) / (1 + Z_95**2 / count)))


def capacity(shares: Sequence[Share]) -> tuple[int | None, int | None]:
    """The most trains up to which every instance is feasible, and up to which none is infeasible."""

    def last(passed: Iterable[Share]) -> int | None:
        return max((share.trains for share in passed), default=None)

    return last(takewhile(lambda s: s.least == 1, shares)), last(takewhile(lambda s: s.most == 1, shares))


def ranks(scenarios: Mapping[str, Sequence[Share]]) -> dict[str, tuple[int, int]]:
    """The best and the worst place that each could have by its feasible instances, whatever the unknown ones are."""
    least = {name: sum(share.count("feasible") for share in shares) for name, shares in scenarios.items()}
    most = {name: least[name] + sum(share.count("unknown") for share in shares) for name, shares in scenarios.items()}
    return {
        name: (
            1 + sum(least[other] > most[name] for other in scenarios),
            1 + sum(most[other] > least[name] for other in scenarios if other != name),
        )
        for name in scenarios
    }


def sizes_that_matter(shares_at: Callable[[int], Sequence[Share]]) -> range:
    """From the most trains that every scenario takes on every day, to the first that none takes on half of them."""
    low, high = 1, 2
    while high <= MOST_TRAINS and all(share.least == 1 for share in shares_at(high)):
        low, high = high, 2 * high
    low += bisect_left(
        range(low + 1, min(high, MOST_TRAINS + 1)), True, key=lambda n: any(s.least < 1 for s in shares_at(n))
    )
    last = next((n for n in range(low, MOST_TRAINS) if all(share.least < 0.5 for share in shares_at(n))), MOST_TRAINS)
    return range(low, last + 1)
