"""Capacity as the share of random instances that are feasible."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import takewhile
from math import sqrt

from pydantic import Field

from shunter_models.studies.sizing.plan import Answer
from shunter_models.studies.sizing.traffic import MOST_TRAINS
from shunter_models.yard.values import Model

Z_95 = 1.959964


class Share(Model):
    """The instances of one scenario and number of trains."""

    trains: int
    feasible: int
    infeasible: int
    unknown: int
    certified: int = Field(description="Of the infeasible, those whose proof was checked without the solver.")
    share: float
    upper_bound: float = Field(description="The share, if every unknown instance were feasible.")
    interval: tuple[float, float] = Field(description="Among all days, at 95% (Wilson), widened by the unknown.")
    instances: list[str] = Field(description="The status of each, from draw 1 on.")


class ScenarioResult(Model):
    scenario: str
    capacity: int | None = Field(description="The most trains up to which every instance is feasible.")
    upper_bound: int | None = Field(description="And up to which none is infeasible.")
    rank: tuple[int, int] = Field(description="Its best and worst place, however the unknown instances turn out.")
    shares: list[Share]


class SweepResult(Model):
    network: str
    seed: int
    instances: int
    seconds: float
    unknown: int
    crashes: int
    scenarios: list[ScenarioResult]


def share_of(trains: int, answers: Sequence[Answer]) -> Share:
    statuses, count = [str(answer.status) for answer in answers], len(answers)
    counts = {status: statuses.count(status) for status in ("feasible", "infeasible", "unknown")}
    least, most = counts["feasible"] / count, 1 - counts["infeasible"] / count
    return Share(
        trains=trains,
        **counts,
        certified=sum(answer.certified for answer in answers),
        share=round(least, 4),
        upper_bound=round(most, 4),
        interval=(_wilson(least, count, -1), _wilson(most, count, 1)),
        instances=statuses,
    )


def _wilson(share: float, count: int, side: int) -> float:
    spread = Z_95 * sqrt(share * (1 - share) / count + Z_95**2 / (4 * count**2))
    return abs(round((share + Z_95**2 / (2 * count) + side * spread) / (1 + Z_95**2 / count), 4))


def compared(scenarios: Mapping[str, list[Share]]) -> Iterator[ScenarioResult]:
    """Ranked by their feasible instances."""
    least = {name: sum(share.feasible for share in shares) for name, shares in scenarios.items()}
    most = {name: least[name] + sum(share.unknown for share in shares) for name, shares in scenarios.items()}
    for name, shares in scenarios.items():
        best = 1 + sum(least[other] > most[name] for other in scenarios)
        worst = 1 + sum(most[other] > least[name] for other in scenarios if other != name)
        sure = max((one.trains for one in takewhile(lambda one: one.share == 1, shares)), default=None)
        possible = max((one.trains for one in takewhile(lambda one: not one.infeasible, shares)), default=None)
        yield ScenarioResult(scenario=name, capacity=sure, upper_bound=possible, rank=(best, worst), shares=shares)


def sizes_that_matter(shares_at: Callable[[int], Sequence[Share]]) -> range:
    """From the most trains that every scenario takes on every day, to the first that none takes on half of them."""
    low, high = 1, 2
    while high <= MOST_TRAINS and all(share.share == 1 for share in shares_at(high)):
        low, high = high, 2 * high
    low += bisect_left(
        range(low + 1, min(high, MOST_TRAINS + 1)), True, key=lambda n: any(s.share < 1 for s in shares_at(n))
    )
    last = next((n for n in range(low, MOST_TRAINS) if all(share.share < 0.5 for share in shares_at(n))), MOST_TRAINS)
    return range(low, last + 1)
