"""The bound that prices on capacity give: each job's least priced cost alone, less the price of all capacity."""

from collections.abc import Iterable

import numpy as np

from shunter_models.scheduling.domains import ReducedCosts
from shunter_models.scheduling.job import Job
from shunter_models.scheduling.placement import Placement
from shunter_models.scheduling.pricing import Prices
from shunter_models.yard.profile import Counts, Profile


class Lagrangian:
    """It holds for any jobs in any state, so long as no price is negative or above the cost of overuse."""

    def __init__(self, prices: Prices, profile: Profile) -> None:
        first, _, self.limit = profile.between(prices.first, prices.first + prices.table.shape[1])
        self.limit = self.limit.astype(float)
        self.prices = Prices(first, prices.over(len(self.limit), first, self.limit.shape[1]))
        self._least: dict[str, float] = {}

    def bound(self, jobs: Iterable[Job]) -> float:
        return sum(map(self.least, jobs)) - float((self.prices.table * self.limit).sum())

    def least(self, job: Job) -> float:
        if job.key not in self._least:
            self._least[job.key] = ReducedCosts(job, self.prices).least
        return self._least[job.key]

    def paid(self, placement: Placement) -> float:
        """The price of what it holds."""
        return self.prices.paid(placement.holds)

    def slack(self, job: Job, placement: Placement) -> float:
        """A job's part of the gap between a plan's cost and the bound."""
        return max(0, placement.cost + self.paid(placement) - self.least(job))

    def unused(self, held: Counts) -> float:
        """The rest of that gap, apart from the cost of overuse: the price of the capacity that the plan leaves."""
        return float(np.sum(self.prices.table * (self.limit - held)))
