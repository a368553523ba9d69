"""The inner loop of `annealing.py`, which numba compiles: change a train or two, price that, and keep or undo it.

Each thing that is overused or late has a weight, which rises while that lasts, so that the search cannot settle on it.
"""

import math

import numpy as np
from numba import njit
from numba.extending import register_jitable

from shunter_models.milp.program import Floats
from shunter_models.search.moves import OPTIONS, below, compiled
from shunter_models.studies.sizing.tables import Choices, Tables, Work

TEMPERATURE = 0.08  # one move too many weighs 1 at first
TRIALS_A_WEIGHING, RISE, FALL = 200, 0.35, 0.02
TINY = 1e-6
called = register_jitable(**OPTIONS)  # for what is too long to be copied into each caller


@njit(**OPTIONS)  # type: ignore[untyped-decorator]
def search(tables: Tables, work: Work, trials: int, seed: int) -> bool:
    """True once nothing is overused or late. Only `handled` and `weights` show the plan afterwards."""
    np.random.seed(seed)
    plan, kept, moving, handling = work.plan, work.kept, 0.0, 0.0
    for g in range(len(tables.groups)):
        _start(tables, plan, g, 0 * g, plan.starts[g, _from_station(tables, plan, g, 0)], g < 0)
        _copy(tables, plan, kept, g)
    for g in range(len(tables.groups)):
        _hold(tables, work, plan, g, 1 + 0 * g)
    for trial in range(trials):
        if trial % TRIALS_A_WEIGHING == 0:
            moving, handling = _reweigh(tables, work), _handle(tables, work, math.inf, 0.0)
        if moving + handling < TINY:
            break
        g, h = _change(tables, plan)
        allowed = moving + handling - TEMPERATURE * math.log(1 - np.random.random())
        moved = moving + _replace(tables, work, kept, plan, g, h)
        handled = _handle(tables, work, allowed - moved, 0.0) if moved <= allowed else 0.0
        if moved + handled <= allowed:
            moving, handling, source, target = moved, handled, plan, kept
        else:
            _replace(tables, work, plan, kept, g, h)
            source, target = kept, plan
        _copy(tables, source, target, g)
        _copy(tables, source, target, h)
    found = moving + _handle(tables, work, math.inf, 0.0) < TINY
    for g in range(len(tables.groups)):
        _hold(tables, work, plan, g, -1 + 0 * g)
    return found


@compiled
def _copy(tables: Tables, source: Choices, target: Choices, g: int) -> None:
    for mate in range(tables.groups[g].first_mate, tables.groups[g].end_mate):
        target.options[mate] = source.options[mate]
        for k in range(source.starts.shape[1]):
            target.starts[mate, k] = source.starts[mate, k]


@compiled
def _change(tables: Tables, plan: Choices) -> tuple[int, int]:
    """Give a group another start or option; or have two of different trains exchange their starts or terminals."""
    groups, g, draw = tables.groups, below(len(tables.groups)), np.random.random()
    h, leg = g, below(max(1, tables.options[plan.options[g]].legs)) * (draw > 0.5)
    step, nearest = plan.starts[g, _from_station(tables, plan, g, leg)], len(tables.owed)
    for _ in range(1 + below(3) if np.random.random() < 0.3 else 0):
        other = below(len(tables.groups))
        apart = abs(plan.starts[other, _from_station(tables, plan, other, leg)] - step)
        if groups[g].first_mate != groups[other].first_mate and apart < nearest:
            h, nearest = other, apart
    others, terminal = plan.starts[h, _from_station(tables, plan, h, leg)], tables.options[plan.options[g]].terminal
    rerouted, shifted, along = draw < 0.4, draw > 0.2, below(4)
    for turn in range(1 if h == g else 2):
        one, own, new = (h, others, step) if turn else (g, step, others)
        first, end, option = groups[one].first_option, groups[one].end_option, plan.options[one]
        if h == g:
            new += (1 + below(2 if below(3) else 12)) * (2 * below(2) - 1)
            option = first + below(end - first) if rerouted else option
        elif rerouted:
            wanted = terminal if turn else tables.options[plan.options[h]].terminal
            for k in range(end - 1, first - 1, -1):
                option = k if tables.options[k].terminal == wanted else option
        tight = rerouted or np.random.random() < 0.4
        for mate in range(groups[one].first_mate, groups[one].end_mate):
            # The rest of its train stays, goes along, or goes its way too.
            if mate == one or (along == 3 and tables.options[option].lot < 0):
                plan.options[mate] = groups[mate].first_option + option - first
            if mate == one or along:
                _start(tables, plan, mate, leg, new if shifted else own, tight)
    return g, h


@compiled
def _from_station(tables: Tables, plan: Choices, g: int, leg: int) -> int:
    """Where a leg that is counted from the station comes in the group's route."""
    last = max(0, tables.options[plan.options[g]].legs - 1)
    return int(min(leg, last) if tables.groups[g].export else max(0, last - leg))


@called
def _start(tables: Tables, plan: Choices, g: int, leg: int, step: int, tight: bool) -> None:
    """Start a leg as near to this step as can be. The others keep their order, and if `tight` follow at once."""
    option, starts = tables.options[plan.options[g]], plan.starts[g]
    legs = tables.legs[option.first_leg :]
    k, soonest, latest = _from_station(tables, plan, g, leg), option.soonest, tables.groups[g].latest + 1
    for j in range(option.legs):
        length = legs[j].steps + 1
        soonest, latest = (soonest + length, latest) if j < k else (soonest, latest - length)
    starts[k] = min(max(step, soonest), latest)
    for j in range(k + 1, option.legs):
        latest += legs[j - 1].steps + 1
        starts[j] = max(0 if tight else min(starts[j], latest), starts[j - 1] + legs[j - 1].steps + 1)
    for j in range(k - 1, -1, -1):
        soonest -= legs[j].steps + 1
        starts[j] = min(latest if tight else max(starts[j], soonest), starts[j + 1] - legs[j].steps - 1)


@compiled
def in_whole_train(tables: Tables, plan: Choices, g: int, leg: int) -> bool:
    first, end, found = tables.groups[g].first_mate, tables.groups[g].end_mate, 0
    own, start = tables.legs[tables.options[plan.options[g]].first_leg + leg], plan.starts[g, leg]
    for mate in range(first, end if own.takes_train and tables.groups[g].track >= 0 else first):
        option = tables.options[plan.options[mate]]
        for j in range(option.legs):
            found += tables.legs[option.first_leg + j].way == own.way and plan.starts[mate, j] == start
    return bool(found == end - first)


@called
def _replace(tables: Tables, work: Work, old: Choices, new: Choices, g: int, h: int) -> float:
    added = 0.0
    for turn in range(2 if h == g else 4):
        one = g if turn < 2 else h
        for mate in range(tables.groups[one].first_mate, tables.groups[one].end_mate):
            added += _hold(tables, work, new if turn % 2 else old, mate, 1 if turn % 2 else -1)
    return added


@compiled
def _hold(tables: Tables, work: Work, plan: Choices, g: int, units: int) -> float:
    """Take or give back what a group holds. Returns what that adds to the weight of overuse, but for its terminal."""
    group, option, steps = tables.groups[g], tables.options[plan.options[g]], len(tables.owed)
    added, together, came = _take(work, option.lot, 0, 3, units), group.export > 0, 0
    for k in range(option.legs):
        leg, start, whole = tables.legs[option.first_leg + k], plan.starts[g, k], in_whole_train(tables, plan, g, k)
        if g == group.first_mate or not whole:
            for j in range(tables.rows.shape[1]):
                added += _take(work, tables.rows[leg.way, j], start, start + leg.held, units)
            added += _take(work, group.track, start, start + together, units)
        together, came = whole, start + leg.steps
    flows, wagons = work.flows[max(0, option.terminal)], units * group.wagons * (option.terminal >= 0)
    if group.export:
        for kind in range(tables.wagons.shape[1]):
            work.coming[max(0, option.terminal), came, kind] += units * tables.wagons[g, kind]
        for step in range(came, min(came + math.ceil(group.wagons / tables.rates[option.terminal]), steps)):
            flows[step].unloading += wagons
        return added + _take(work, group.station, group.ready, plan.starts[g, 0], units)
    flows[plan.starts[g, 0]].room += wagons
    loads = _to_load(tables, plan, g)
    flows[plan.starts[g, 0]].left += wagons * loads
    flows[group.ready].loadable += wagons * loads
    added += _take(work, len(tables.lots) if loads and option.terminal < 0 else -1, 0, 3, units)
    return added + _take(work, group.station, came, group.gone, units)


@compiled
def _to_load(tables: Tables, plan: Choices, g: int) -> float:
    """The share of an import group that does not stand loaded. A train's second lot may have wagons of no use to it."""
    first, end = tables.groups[g].first_mate, tables.groups[g].end_mate
    lot, other, useless = tables.options[plan.options[g]].lot, tables.options[plan.options[first]].lot, 0.0
    for kind in range(tables.lots.shape[1] if g != first and min(lot, other) >= 0 else 0):
        over = tables.lots[lot, kind] + tables.lots[other, kind]
        for mate in range(first, end):
            over -= tables.wagons[mate, kind]
        useless += max(0, over)
    return 1.0 if lot < 0 else float(useless / tables.groups[g].wagons)


@compiled
def _take(work: Work, row: int, first: int, end: int, units: int) -> float:
    added = 0.0
    for step in range(first, min(end, work.free.shape[1]) if row >= 0 else first):
        added += units * work.weights[row, step] * (work.free[row, step] < (units > 0))
        work.free[row, step] -= units
    return added


@compiled
def _reweigh(tables: Tables, work: Work) -> float:
    """Returns the weight of the moves too many."""
    _handle(tables, work, math.inf, RISE)
    moving = 0.0
    for row in range(len(work.weights)):
        for step in range(len(tables.owed)):
            over = max(0, -work.free[row, step]) if row < len(work.free) else 0
            work.weights[row, step] += RISE * (over > 0) - FALL * (work.weights[row, step] - 1)
            moving += over * work.weights[row, step]
    return moving


@called
def _handle(tables: Tables, work: Work, allowed: float, rise: float) -> float:
    """Each terminal loads what cannot wait, then unloads what is due first, then loads ahead as far as it has room.

    Returns the weight of the wagons too many or late, or gives up once that is more than is `allowed`.
    """
    (steps, kinds), count, stock, cost = tables.owed.shape, len(tables.rates), work.stock, 0.0
    weights, size = work.weights[len(work.free) :], tables.groups[0].wagons
    for t in range(count + 1):
        for kind in range(kinds):
            stock[t, kind] = 0
    for t in range(count):
        flows, imports, left, room = work.flows[t], work.imports[t], 0.0, 0.0
        imports.left = imports.room = imports.loadable = imports.loaded = 0.0
        for step in range(steps):
            left, room = left + flows[step].left, room + flows[step].room
        least, most = 0.0, math.inf
        for step in range(steps - 1, -1, -1):
            least, most = max(left, least - tables.rates[t]), min(most, room - flows[step].unloading)
            flows[step].least, flows[step].most = least, most
            left, room = left - flows[step].left, room - flows[step].room
    for kind in range(kinds):
        work.urgent[kind] = 0
    for step in range(steps):
        for t in range(count):
            now, imports, exports, done = work.flows[t, step], work.imports[t], stock[t], work.handled[t, step]
            imports.left += now.left
            imports.room += now.room
            imports.loadable += now.loadable
            if now.left and imports.left > imports.loaded + TINY:
                cost += _weigh(weights[count + t], step, (imports.left - imports.loaded) / size, rise)
            waiting, coming = 0.0, work.coming[t, step]
            for kind in range(kinds):
                exports[kind], done[kind] = exports[kind] + coming[kind], 0
                waiting += exports[kind]
            must = min(max(min(now.least, imports.loadable) - imports.loaded, 0), tables.rates[t])
            unloaded = min(waiting, tables.rates[t] - must)
            _unload(tables, work, t, step, unloaded)
            done[kinds] = max(must, min(min(now.most, imports.loadable) - imports.loaded, tables.rates[t] - unloaded))
            imports.loaded += done[kinds]
            over = imports.loaded + waiting - unloaded - imports.room
            if over > TINY:
                cost += _weigh(weights[t], step, over / size, rise) / 3
        short = 0.0
        for kind in range(kinds):
            short += max(0, tables.owed[step, kind] - stock[count, kind])
        if short > TINY:
            cost += _weigh(weights[-1], step, short / size, rise) * 0.6
        if cost > allowed:
            break
    return cost


@compiled
def _unload(tables: Tables, work: Work, t: int, step: int, left: float) -> None:
    here, unloaded, urgent = work.stock[t], work.stock[-1], work.urgent
    while left > TINY:
        best = -1
        for kind in range(len(urgent)):
            while urgent[kind] < len(tables.owed) and tables.owed[urgent[kind], kind] < unloaded[kind] + TINY:
                urgent[kind] += 1
            if here[kind] > 0 and (best < 0 or urgent[kind] < urgent[best]):
                best = kind
        due = tables.owed[urgent[best], best] - unloaded[best] if urgent[best] < len(tables.owed) else left
        done = min(left, here[best], due)
        here[best], unloaded[best], left = here[best] - done, unloaded[best] + done, left - done
        work.handled[t, step, best] += done


@compiled
def _weigh(weights: Floats, step: int, groups: float, rise: float) -> float:
    """Any shortage weighs something, so that one large is preferred to many small."""
    weights[step] += rise
    return float(weights[step] * (0.4 + groups))
