"""One service's cheapest way through its network, when each cell has a price."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from shunter_models.milp.program import Floats, Ints
from shunter_models.studies.saturation.network import Network, Wait, Work
from shunter_models.studies.saturation.pools import Pools


@dataclass(frozen=True, slots=True)
class Step:
    work: Work
    start: int  # like the network's slots, from its `first`
    end: int


@dataclass(frozen=True, slots=True)
class Path:
    steps: tuple[Step, ...]
    cells: Ints  # each once
    amounts: Ints
    cost: int  # of its waits and routes, by the yard's weights


def trace(pools: Pools, network: Network, steps: tuple[Step, ...]) -> Path:
    """The path that takes these steps, with all that it holds."""
    held: list[tuple[int, Ints]] = []
    cost = sum(step.work.cost for step in steps)
    for step in steps:
        for hold in step.work.holds:
            slots = np.arange(step.start, step.end + hold.clearance)
            held.append((hold.pool, slots if hold.during is None else slots[hold.during[slots]]))
    for before, after in pairwise(steps):
        wait = network.wait_before[after.work]
        cost += wait.cost * (after.start - before.end)
        if wait.pool is not None:
            held.append((wait.pool, np.arange(before.end - wait.lead, after.start + wait.linger)))
    parts = [np.zeros(0, dtype=np.int64)]
    for pool, slots in held:
        parts += [pools.cells(pool, slots + network.first), np.full(len(slots), pools.budget(pool))]
    cells, amounts = np.unique(np.concatenate(parts), return_counts=True)
    return Path(steps, cells, amounts, cost)


def cheapest(
    network: Network,
    prices: Mapping[int, Floats],
    *,
    care: float = 0,
    jitter: Callable[[Work], Floats] | None = None,
    spaced: bool = False,
) -> tuple[float, tuple[Step, ...]]:
    """`prices` gives each of the network's pools a price for each of its slots.

    `care` weighs the yard's own costs against those prices, and `jitter` adds to the price of each start of a work.
    A way that holds one cell twice pays twice its price, though the second may be one too many: `spaced` avoids most.
    """
    sums = {pool: _running(price) for pool, price in prices.items()}
    clock = np.arange(network.length)
    totals: dict[Work, Floats] = {}  # the least price up to the end of a work, for each of its starts
    entered: dict[Wait, Floats] = {}  # likewise on entering a wait, less the price of the slots before

    def own(work: Work) -> Floats:
        price: Floats = np.full(len(work.starts), float(care * work.cost)) + (jitter(work) if jitter else 0)
        for hold in work.holds:
            running = sums[hold.pool] if hold.during is None else _running(prices[hold.pool] * hold.during)
            price += running[work.ends + hold.clearance] - running[work.starts]
        return price

    def shortest(wait: Wait) -> int:
        spacing = wait.spacing if spaced and (wait.longest is None or wait.spacing <= wait.longest) else 0
        return max(wait.shortest, spacing)

    for work in network.sources:
        totals[work] = own(work)
    for wait in network.waits:
        entry = np.full(network.length, np.inf)
        for work in wait.before:
            entry[work.ends] = np.minimum(entry[work.ends], totals[work])
        entry -= (leaving := care * wait.cost * clock)
        if wait.pool is not None:
            entry -= sums[wait.pool][np.maximum(clock - wait.lead, 0)]
            leaving = leaving + sums[wait.pool][clock + wait.linger]
        entered[wait] = entry
        leaving = leaving + _least_behind(entry, shortest(wait), wait.longest)
        for work in wait.after:
            totals[work] = leaving[work.starts] + own(work)

    if not network.sinks:
        return np.inf, ()
    work = min(network.sinks, key=lambda sink: totals[sink].min())
    k = int(totals[work].argmin())
    total, steps = float(totals[work][k]), [Step(work, int(work.starts[k]), int(work.ends[k]))]
    if total == np.inf:
        return total, ()
    while back := network.wait_before.get(work):
        start = steps[-1].start
        soonest = 0 if back.longest is None else max(0, start - back.longest)
        end = soonest + int(entered[back][soonest : start - shortest(back) + 1].argmin())
        ending = [(one, k) for one in back.before for k in np.flatnonzero(one.ends == end).tolist()]
        work, k = min(ending, key=lambda found: totals[found[0]][found[1]])
        steps.append(Step(work, int(work.starts[k]), end))
    return total, tuple(reversed(steps))


def _running(values: Floats) -> Floats:
    sums = np.zeros(len(values) + 1)
    np.cumsum(values, out=sums[1:])
    return sums


def _least_behind(values: Floats, nearest: int, farthest: int | None) -> Floats:
    """For each place, the least of the values from `nearest` to `farthest` places before it."""
    if farthest is None:
        least = np.minimum.accumulate(values)
    else:
        least, covered, width = values.copy(), 1, min(farthest - nearest + 1, len(values))
        while covered < width:
            step = min(covered, width - covered)
            least[step:] = np.minimum(least[step:], least[:-step])
            covered += step
    return np.concatenate([np.full(nearest, np.inf), least])[: len(values)] if nearest else least
