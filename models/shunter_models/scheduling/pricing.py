"""One mode by itself, with prices on capacity in place of the other trains: a shortest path along its stages."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from shunter_models.milp.program import Floats, Ints
from shunter_models.scheduling.places import Pool, Rows
from shunter_models.scheduling.stages import Dwell, Mode, Stage
from shunter_models.yard.giving_way import give_way
from shunter_models.yard.profile import Hold

TIE_BREAK = 1e-5  # for each slot away from the plan in force: too little to outweigh a cost, enough to settle a tie


class Prices:
    """What it costs to hold each row in each slot from `first`. Outside the table, nothing."""

    def __init__(self, first: int, table: Floats) -> None:
        self.first, self.table = first, table
        self._priced = set(np.flatnonzero(table.any(axis=1)).tolist())
        self._totals: dict[Rows, Floats] = {}

    def until(self, pool: Pool, slots: Ints) -> Floats | float:
        """The price of holding a pool in every slot before each of these."""
        totals = self._totals.get(pool.rows)
        if totals is None:
            if not self.on(pool):
                return 0.0
            totals = self._totals[pool.rows] = np.zeros(self.table.shape[1] + 1)
            np.cumsum(sum(self.table[row] for row in pool.rows if row in self._priced), out=totals[1:])
        return totals.take(slots - self.first, mode="clip")

    def within(self, first: int, end: int) -> bool:
        """Whether anything has a price in these slots."""
        return bool(self.table[:, max(0, first - self.first) : max(0, end - self.first)].any())

    def over(self, height: int, first: int, width: int) -> Floats:
        """The table for other slots."""
        table = np.zeros((height, width))
        low, high = max(first, self.first), min(first + width, self.first + self.table.shape[1])
        if low < high:
            table[:, low - first : high - first] = self.table[:, low - self.first : high - self.first]
        return table

    def paid(self, holds: Iterable[Hold]) -> float:
        first = self.first
        return sum(float(self.table[row, max(0, a - first) : b - first].sum()) for row, a, b in holds if b > first)

    def hauling(self, stage: Stage) -> Floats | float:
        """What the units that it needs cost at each start. That may be less than nothing, as it saves a light run."""
        return 0.0

    def rebate(self, modes: Iterable[Mode]) -> float:
        """The most that any of these can earn in that way."""
        return 0.0

    def on(self, pool: Pool) -> bool:
        return not self._priced.isdisjoint(pool.rows)

    def cheapest(self, pools: tuple[Pool, ...], first: Ints, end: Ints) -> Floats | float:
        if not all(map(self.on, pools)):
            return 0.0
        least = self.until(pools[0], end) - self.until(pools[0], first)
        for pool in pools[1:]:
            least = np.minimum(least, self.until(pool, end) - self.until(pool, first))
        return least

    def choose(self, pools: tuple[Pool, ...], first: int, end: int) -> Pool:
        if len(pools) == 1:
            return pools[0]
        return min(pools, key=lambda pool: np.sum(self.cheapest((pool,), np.array([first]), np.array([end]))))


FREE = Prices(0, np.zeros((0, 0)))


class Labels(NamedTuple):
    """For each stage and start: its own priced cost, and the least of the mode up to and including it."""

    mode: Mode
    prices: Prices
    own: list[Floats]
    so_far: list[Floats]
    least: float
    apart: bool


def label(mode: Mode, prices: Prices, break_ties: bool = False, apart: bool = False) -> Labels:
    """`apart` keeps two moves of one train from overlapping on a resource, which prices cannot see."""
    give_way()
    own: list[Floats] = []
    so_far: list[Floats] = []
    for k, stage in enumerate(mode.stages):
        cost = stage.cost
        if break_ties and stage.planned is not None:
            cost = cost + TIE_BREAK * abs(stage.starts - stage.planned)
        if prices is not FREE:
            for demand in stage.demands:
                cost = cost + prices.cheapest(demand.pools, demand.first, demand.end)
            cost = cost + prices.hauling(stage) if stage.hauls else cost
        own.append(cost)
        if k:
            dwell, entries = mode.dwells[k - 1], mode.stages[k - 1].ends
            so_far.append(cost + _across(dwell, prices, so_far[-1], entries, stage.starts, dwell.clearance * apart))
        else:
            so_far.append(cost + mode.constant)
    return Labels(mode, prices, own, so_far, float(so_far[-1].min()) if so_far else mode.constant, apart)


def through(labels: Labels) -> list[Floats]:
    """For each stage and start: the least cost of the whole mode, with the stage starting then."""
    mode, result = labels.mode, labels.so_far[-1:]
    onward = labels.own[-1] if result else np.zeros(0)
    for k in reversed(range(len(mode.dwells))):
        after = _across(
            mode.dwells[k], labels.prices, onward, mode.stages[k].ends, mode.stages[k + 1].starts, back=True
        )
        result.insert(0, labels.so_far[k] + after)
        onward = labels.own[k] + after
    return result


def best_starts(labels: Labels) -> list[int]:
    """The index of each stage's start on a cheapest placement."""
    mode = labels.mode
    chosen = [int(labels.so_far[-1].argmin())] if mode.stages else []
    for k in reversed(range(len(mode.dwells))):
        dwell, leaves = mode.dwells[k], mode.stages[k + 1].starts[chosen[0] : chosen[0] + 1]
        count = mode.stages[k].ends.searchsorted(leaves[0] - dwell.clearance * labels.apart, "right")
        entries = mode.stages[k].ends[:count]
        cost = labels.so_far[k][:count] + labels.prices.cheapest(dwell.pools, entries, leaves + dwell.through)
        if dwell.longest is not None:
            cost = cost + dwell.penalty * np.maximum(leaves - entries - dwell.longest, 0)
        chosen.insert(0, int(cost.argmin()))
    return chosen


def _across(
    dwell: Dwell, prices: Prices, costs: Floats, entries: Ints, exits: Ints, gap: int = 0, back: bool = False
) -> Floats:
    """Carry the least cost over a wait: from each entry to each exit, or `back` from exits to entries."""
    result = None
    for pool in dwell.pools if all(map(prices.on, dwell.pools)) else (Pool(()),):
        entering, leaving = prices.until(pool, entries), prices.until(pool, exits + dwell.through)
        if back:
            least = _least_before(dwell, (costs + leaving)[::-1], -exits[::-1], -entries[::-1])[::-1] - entering
        else:
            least = _least_before(dwell, costs - entering, entries, exits, gap) + leaving
        result = least if result is None else np.minimum(result, least)
    assert result is not None
    return result


def _least_before(dwell: Dwell, costs: Floats, times: Ints, moments: Ints, gap: int = 0) -> Floats:
    """For each moment, the least of the costs from at least `gap` before it, with the penalty for a long wait."""
    count = times.searchsorted(moments - gap, "right")
    if dwell.longest is None:
        return _running_least(costs)[count]
    too_old = np.minimum(times.searchsorted(moments - dwell.longest, "left"), count)
    recent = np.minimum.reduceat(np.append(costs, np.inf), np.stack([too_old, count], axis=1).ravel())[::2]
    old = _running_least(costs - dwell.penalty * (times - times[0]))[too_old]
    old += dwell.penalty * (moments - times[0] - dwell.longest)
    return np.minimum(np.where(too_old < count, recent, np.inf), old, out=old)


def _running_least(costs: Floats) -> Floats:
    result = np.empty(len(costs) + 1)
    result[0] = np.inf
    np.minimum.accumulate(costs, out=result[1:])
    return result
