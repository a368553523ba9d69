"""One way by itself, with prices on capacity in place of the other trains: a shortest path along its stages."""

from typing import NamedTuple

import numpy as np

from shunter_models.program import Floats, Ints
from shunter_models.scheduling.places import Pool, Rows
from shunter_models.scheduling.ways import Link, Way

NUDGE = 1e-5  # for each slot away from the plan in force: too little to outweigh a cost, enough to settle a tie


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


class Sweep(NamedTuple):
    """For each stage and start: its own priced cost, and the least of the way up to and including it."""

    way: Way
    prices: Prices
    own: list[Floats]
    so_far: list[Floats]
    least: float
    apart: bool


def sweep(way: Way, prices: Prices, nudged: bool = False, apart: bool = False) -> Sweep:
    """`apart` keeps two moves of one train from overlapping on a resource, which prices cannot see."""
    own: list[Floats] = []
    so_far: list[Floats] = []
    for k, stage in enumerate(way.stages):
        cost = stage.cost
        if nudged and stage.planned is not None:
            cost = cost + NUDGE * abs(stage.starts - stage.planned)
        if prices is not FREE:
            for use in stage.uses:
                cost = cost + prices.cheapest(use.pools, use.first, use.end)
        own.append(cost)
        if k:
            link, entries = way.links[k - 1], way.stages[k - 1].ends
            so_far.append(cost + _across(link, prices, so_far[-1], entries, stage.starts, link.clearance * apart))
        else:
            so_far.append(cost + way.constant)
    return Sweep(way, prices, own, so_far, float(so_far[-1].min()) if so_far else way.constant, apart)


def through(swept: Sweep) -> list[Floats]:
    """For each stage and start: the least cost of the whole way, with the stage starting then."""
    way, result = swept.way, swept.so_far[-1:]
    onward = swept.own[-1] if result else np.zeros(0)
    for k in reversed(range(len(way.links))):
        after = _across(way.links[k], swept.prices, onward, way.stages[k].ends, way.stages[k + 1].starts, back=True)
        result.insert(0, swept.so_far[k] + after)
        onward = swept.own[k] + after
    return result


def best_starts(swept: Sweep) -> list[int]:
    """The index of each stage's start on a cheapest path."""
    way = swept.way
    chosen = [int(swept.so_far[-1].argmin())] if way.stages else []
    for k in reversed(range(len(way.links))):
        link, leaves = way.links[k], way.stages[k + 1].starts[chosen[0] : chosen[0] + 1]
        count = way.stages[k].ends.searchsorted(leaves[0] - link.clearance * swept.apart, "right")
        entries = way.stages[k].ends[:count]
        cost = swept.so_far[k][:count] + swept.prices.cheapest(link.pools, entries, leaves + link.through)
        if link.longest is not None:
            cost = cost + link.penalty * np.maximum(leaves - entries - link.longest, 0)
        chosen.insert(0, int(cost.argmin()))
    return chosen


def _across(
    link: Link, prices: Prices, costs: Floats, entries: Ints, exits: Ints, gap: int = 0, back: bool = False
) -> Floats:
    """Carry the least cost over a wait: from each entry to each exit, or `back` from exits to entries."""
    result = None
    for pool in link.pools if all(map(prices.on, link.pools)) else (Pool(()),):
        entering, leaving = prices.until(pool, entries), prices.until(pool, exits + link.through)
        if back:
            least = _least_before(link, (costs + leaving)[::-1], -exits[::-1], -entries[::-1])[::-1] - entering
        else:
            least = _least_before(link, costs - entering, entries, exits, gap) + leaving
        result = least if result is None else np.minimum(result, least)
    assert result is not None
    return result


def _least_before(link: Link, costs: Floats, times: Ints, moments: Ints, gap: int = 0) -> Floats:
    """For each moment, the least of the costs from at least `gap` before it, with the penalty for a long wait."""
    count = times.searchsorted(moments - gap, "right")
    if link.longest is None:
        return _running_least(costs)[count]
    too_old = np.minimum(times.searchsorted(moments - link.longest, "left"), count)
    recent = np.minimum.reduceat(np.append(costs, np.inf), np.stack([too_old, count], axis=1).ravel())[::2]
    old = _running_least(costs - link.penalty * (times - times[0]))[too_old]
    old += link.penalty * (moments - times[0] - link.longest)
    return np.minimum(np.where(too_old < count, recent, np.inf), old, out=old)


def _running_least(costs: Floats) -> Floats:
    result = np.empty(len(costs) + 1)
    result[0] = np.inf
    np.minimum.accumulate(costs, out=result[1:])
    return result
