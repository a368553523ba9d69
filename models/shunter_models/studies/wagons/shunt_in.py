"""Choosing pool wagons, once it is known how many of each type go in.

Then the cost depends on two sums alone, the wagons' minutes and their scores. With a price on each sum the cheapest
wagons are found by sorting, and give a lower bound. A choice can cost no less than that bound plus what it spends, at
those prices, beyond the cheapest: so only the few choices that spend little more have to be looked at.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shunter_models.milp.program import Floats, Ints
from shunter_models.studies.wagons.problem import Choice, Problem
from shunter_models.studies.wagons.shunt_out import Ways
from shunter_models.studies.wagons.terms import Policy

_ZOOMS = 5  # of the grid of prices; any prices give a true bound, and better ones a closer bound
_OFFERED = 300  # the cheapest wagons of each type, which are tried in exchanges
_EXCHANGES = 3_000  # the most that are tried in pairs


@dataclass(frozen=True, slots=True)
class Prices:
    minute: float
    score: float
    bound: float


class Refill:
    """The swaps that take wagons out in one of `ways`."""

    def __init__(self, problem: Problem, ways: Ways) -> None:
        self.problem, self.ways = problem, ways
        self.lots = [(stock, int(count)) for stock, count in zip(problem.stock, ways.counts, strict=True) if count]
        self.nearest = problem.nearest(ways.counts)
        fetched = len(self.nearest)
        taken = fetched - problem.growth
        haste, staying = problem.haste(taken), len(problem.train) - taken

        self._out_minutes = taken * problem.rules.shunt_out_minutes
        self._least_minutes = float(problem.minutes[self.nearest].sum())
        self._nearest_cost = problem.policy_weight * haste * float(problem.distance[self.nearest].sum())
        spread = float(np.ptp(problem.minutes)) if fetched else 0.0
        self._minute_cost = problem.policy_weight * haste / spread if spread else 0.0
        self._late_cost = problem.delay_weight / problem.rules.cancel_minutes

        # Every policy wants the scores to add up to a target: 0, or under `ncld` the mean of the wagons that stay.
        self._matches = problem.policy == Policy.NCLD
        self._miss_cost = problem.policy_weight * (1 - haste) * bool(staying or not self._matches)
        self._targets = (problem.wear.sum() - ways.wear) * self._matches * fetched / max(staying, 1)

    def cost(self, minutes: Floats, scores: Floats) -> Floats:
        """Of the whole swap, for wagons with these sums, taken out in the way that suits them best."""
        # Targets fall along the ways. Those before `split` lie above the sum, and the rest below it.
        split = np.searchsorted(-self._targets, -scores)
        above, below = self._envelope
        miss = np.minimum(above[split] - self._miss_cost * scores, below[split] + self._miss_cost * scores)
        return np.asarray(self._time_cost(minutes) + miss)

    def cost_of(self, picks: Ints) -> float:
        return float(self.cost(*self._sums(picks))[0])

    def choice(self, picks: Ints) -> Choice:
        return Choice(self.ways.roles_of(self._best_way(picks)), tuple(picks.tolist()))

    def floor(self) -> float:
        """A quick lower bound: as if the nearest wagons also had the best scores."""
        scores = [(np.sort(self.problem.score[stock]), count) for stock, count in self.lots]
        least, most = sum(s[:count].sum() for s, count in scores), sum(s[-count:].sum() for s, count in scores)
        miss = np.abs(self._targets - np.clip(self._targets, least, most))
        return float(self._time_cost(np.array(self._least_minutes)) + (self.ways.cost + self._miss_cost * miss).min())

    @cached_property
    def prices(self) -> Prices:
        """Those that give the highest bound, on a grid that closes in on them."""
        minute = self._minute_cost + np.append(
            self._late_cost * np.linspace(0, 1, 4), np.array([0.1, 1, 10]) + self._late_cost
        )
        score = self._miss_cost * (np.linspace(-1, 1, 7) if self._matches else np.ones(1))
        for _ in range(_ZOOMS):
            bounds = self._bounds(minute, score)
            row, column = divmod(int(bounds.argmax()), len(score))
            best = Prices(float(minute[row]), float(score[column]), float(bounds[row, column]))
            minute, score = _around(minute, row), _around(score, column)
        return best

    def cheapest(self) -> Ints:
        """The wagons that are cheapest at the prices, or the nearest if those would cancel the train."""
        picks = np.array([pick for stock, count in self._ranked for pick in stock[:count]], dtype=np.int64)
        return min(picks, self.nearest, key=self.cost_of)

    def within(self, reach: float, width: int) -> tuple[Ints | None, int]:
        """The best choice of those that spend at most `reach` more than the cheapest, and the work done.

        Gives up, with None, if there are more than `width` of them.
        """
        problem, price = self.problem, self._price
        minutes, scores, work = np.zeros(1), np.zeros(1), 0
        chosen = np.zeros((1, 0), dtype=np.int64)
        allowance = reach + 1e-9
        for stock, count in self._ranked:
            running = np.append(0, np.cumsum(price[stock]))
            allowance += running[count]
            first = np.zeros(len(minutes), dtype=np.int64)  # wagons are chosen in order of price
            for left in range(count, 0, -1):
                least_ahead = np.maximum.accumulate(running[left:] - running[:-left])
                spent = self.prices.minute * minutes + self.prices.score * scores
                options = np.maximum(np.searchsorted(least_ahead, allowance - spent, side="right") - first, 0)
                total = int(options.sum())
                if total > width:
                    return None, work
                work += total
                rows = np.repeat(np.arange(len(options)), options)
                ranks = np.arange(total) - np.repeat(np.cumsum(options) - options - first, options)
                minutes = minutes[rows] + problem.minutes[stock[ranks]]
                scores = scores[rows] + problem.score[stock[ranks]]
                # Of choices with the same sums, the one that has gone least far down the list has the most left.
                sums = minutes.round(9) + 1j * scores.round(12)
                by_rank = np.argsort(ranks, kind="stable")
                keep = by_rank[np.unique(sums[by_rank], return_index=True)[1]]
                chosen = np.column_stack([chosen[rows[keep]], stock[ranks[keep]]])
                minutes, scores, first = minutes[keep], scores[keep], ranks[keep] + 1
        return chosen[self.cost(minutes, scores).argmin()], work

    def improved(self, random: np.random.Generator) -> Ints:
        """From the cheapest wagons, with ties broken at random, exchange one or two at a time while that helps.

        Where very many choices spend the same, there are too many to look at, but this finds one that meets the bound.
        """
        price = self._price + 1e-9 * random.random(len(self._price))
        picks = np.array([pick for stock, n in self.lots for pick in stock[np.argsort(price[stock])[:n]]], np.int64)
        picks = min(picks, self.nearest, key=self.cost_of)
        while True:
            better = min(self._exchanged(picks), key=self.cost_of, default=picks)
            if self.cost_of(better) >= self.cost_of(picks) - 1e-9:
                return picks
            picks = better

    def _exchanged(self, picks: Ints) -> list[Ints]:
        """The best choice one exchange away, and a good one two away."""
        problem, (minutes, scores) = self.problem, self._sums(picks)
        offered = np.setdiff1d(np.concatenate([stock[: n + _OFFERED] for stock, n in self._ranked] or [picks]), picks)
        slots, columns = np.nonzero(problem.pool_type[picks, None] == problem.pool_type[offered])
        if not len(slots):
            return []
        others = offered[columns]
        more_minutes = problem.minutes[others] - problem.minutes[picks[slots]]
        more_score = problem.score[others] - problem.score[picks[slots]]
        single = self.cost(minutes + more_minutes, scores + more_score).argmin(axis=0, keepdims=True)

        # Pair each cheap exchange with the one that then comes closest to the target.
        dearer = self._price[others] - self._price[picks[slots]]
        affordable = int((dearer <= self.cost_of(picks) - self.prices.bound).sum())
        one = np.argsort(dearer, kind="stable")[: min(affordable, _EXCHANGES)]
        one = one[np.argsort(more_score[one], kind="stable")]
        missing = self._targets[self._best_way(picks)] - scores - more_score[one]
        two = one[np.searchsorted(more_score[one], missing).clip(max=len(one) - 1)]
        costs = self.cost(minutes + more_minutes[one] + more_minutes[two], scores + more_score[one] + more_score[two])
        apart = np.flatnonzero((slots[one] != slots[two]) & (others[one] != others[two]))
        pairs = [np.array([one[best], two[best]]) for best in apart[np.argsort(costs[apart], kind="stable")[:1]]]

        found = []
        for exchanges in (single, *pairs):
            found.append(picks.copy())
            found[-1][slots[exchanges]] = others[exchanges]
        return found

    def _time_cost(self, minutes: Floats) -> Floats:
        total = self._out_minutes + minutes
        late = np.maximum(total - self.problem.trip.spare_minutes, 0)
        cost = self._nearest_cost + self._minute_cost * (minutes - self._least_minutes) + self._late_cost * late
        return np.where(total <= self.problem.allowed_minutes, cost, np.inf)

    def _bounds(self, minute: Floats, score: Floats) -> Floats:
        """The Lagrangian bound for each pair of prices."""
        problem = self.problem
        # The cost of time is linear between the quickest choice, the booked departure and the cancellation.
        latest = problem.allowed_minutes - self._out_minutes - 1e-10
        corners = np.maximum([0, problem.trip.spare_minutes - self._out_minutes, latest], self._least_minutes)
        for_time = (self._time_cost(corners) - minute[:, None] * corners).min(axis=1)
        for_score = (self.ways.cost - score[:, None] * self._targets).min(axis=1)
        bounds: Floats = for_time[:, None] + for_score
        for stock, count in self.lots:
            price = minute[:, None, None] * problem.minutes[stock] + score[:, None] * problem.score[stock]
            bounds += np.partition(price, count - 1)[..., :count].sum(axis=-1)
        return bounds

    def _sums(self, picks: Ints) -> tuple[Floats, Floats]:
        return self.problem.minutes[picks].sum(keepdims=True), self.problem.score[picks].sum(keepdims=True)

    def _best_way(self, picks: Ints) -> int:
        miss = np.abs(self._targets - self.problem.score[picks].sum())
        return int((self.ways.cost + self._miss_cost * miss).argmin())

    @cached_property
    def _envelope(self) -> tuple[Floats, Floats]:
        pull = self._miss_cost * self._targets
        above = np.minimum.accumulate(np.append(np.inf, self.ways.cost + pull))
        below = np.minimum.accumulate(np.append(self.ways.cost - pull, np.inf)[::-1])[::-1]
        return above, below

    @cached_property
    def _price(self) -> Floats:
        return self.prices.minute * self.problem.minutes + self.prices.score * self.problem.score

    @cached_property
    def _ranked(self) -> list[tuple[Ints, int]]:
        return [(stock[np.argsort(self._price[stock], kind="stable")], count) for stock, count in self.lots]


def _around(grid: Floats, best: int) -> Floats:
    """A finer grid between the neighbours of the best point, which stays on it."""
    low, middle, high = grid[max(best - 1, 0)], grid[best], grid[min(best + 1, len(grid) - 1)]
    return np.unique(middle + np.outer([low - middle, high - middle], [0, 1 / 3, 2 / 3, 1]))
