"""The inner loop of `annealing.py`, which numba compiles: change a train or two, price that, and keep or undo it.

Each thing that is overused or late has a weight, which rises while that lasts, so that the search cannot settle on it.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable

from shunter_models.milp.program import Floats, Ints
from shunter_models.search.moves import OPTIONS, below, compiled

OPTION, STARTS = range(2)  # the columns of a plan
EXPORT, READY, LATEST, SIZE, FIRST_OPTION, END_OPTION, FIRST_MATE, END_MATE, STATION, GONE, TRACK = range(11)
TERMINAL, LOT, SOONEST, LEGS, WAYS = range(5)
STEPS, HELD, TAKES_TRAIN, ROWS = range(4)
LEFT, ROOM, UNLOADING, LOADABLE, LEAST, MOST, COMING = range(7)
TEMPERATURE = 0.08  # one move too many weighs 1 at first
TRIALS_A_WEIGHING, RISE, FALL = 200, 0.35, 0.02
TINY = 1e-6
called = register_jitable(**OPTIONS)  # for what is too long to be copied into each caller


class Tables(NamedTuple):
    """Rows that are shorter than others are filled up with -1. A row of `Work.free` is -1 where none is held."""

    groups: Ints  # EXPORT to TRACK. Mates are the groups of one train; TRACK is -1 unless they make a whole one
    wagons: Floats  # by group and type
    lots: Floats  # the wagons of each group that stands loaded, by type
    options: Ints  # TERMINAL to WAYS
    ways: Ints  # STEPS to ROWS
    rates: Floats  # by terminal
    owed: Floats  # export wagons that are due so far, by step and type


class Work(NamedTuple):
    plan: Ints
    kept: Ints
    free: Ints  # by step, of each lot, of loading outside terminals, and of each link, area, station and TRACK
    weights: Floats  # by step, of each row of `free`, then of each terminal's room and rate, then of due dates
    terminals: Floats  # wagons, by terminal, step and LEFT to COMING, which is a column for each type
    handled: Floats  # by terminal, step and type of export; the last column is the imports
    stock: Floats  # exports by type, and imports so far, in each terminal; the last row is the exports unloaded
    urgent: Ints  # by type: the first step by which more are due than are unloaded


@njit(**OPTIONS)  # type: ignore[untyped-decorator]
def search(tables: Tables, work: Work, trials: int, seed: int) -> bool:
    """True once nothing is overused or late. Only `handled` and `weights` show the plan afterwards."""
    np.random.seed(seed)
    plan, kept, moving, handling = work.plan, work.kept, 0.0, 0.0
    for g in range(len(plan)):
        _start(tables, plan, g, 0 * g, plan[g, STARTS + _from_station(tables, plan, g, 0)], g < 0)
        _copy(tables, plan, kept, g)
    for g in range(len(plan)):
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
    for g in range(len(plan)):
        _hold(tables, work, plan, g, -1 + 0 * g)
    return found


@compiled
def _copy(tables: Tables, source: Ints, target: Ints, g: int) -> None:
    for mate in range(tables.groups[g, FIRST_MATE], tables.groups[g, END_MATE]):
        for k in range(source.shape[1]):
            target[mate, k] = source[mate, k]


@compiled
def _change(tables: Tables, plan: Ints) -> tuple[int, int]:
    """Give a group another start or option; or have two of different trains exchange their starts or terminals."""
    groups, g, draw = tables.groups, below(len(plan)), np.random.random()
    h, leg = g, below(max(1, tables.options[plan[g, OPTION], LEGS])) * (draw > 0.5)
    step, nearest = plan[g, STARTS + _from_station(tables, plan, g, leg)], len(tables.owed)
    for _ in range(1 + below(3) if np.random.random() < 0.3 else 0):
        other = below(len(plan))
        apart = abs(plan[other, STARTS + _from_station(tables, plan, other, leg)] - step)
        if groups[g, FIRST_MATE] != groups[other, FIRST_MATE] and apart < nearest:
            h, nearest = other, apart
    others, terminal = plan[h, STARTS + _from_station(tables, plan, h, leg)], tables.options[plan[g, OPTION], TERMINAL]
    rerouted, shifted, along = draw < 0.4, draw > 0.2, below(4)
    for turn in range(1 if h == g else 2):
        one, own, new = (h, others, step) if turn else (g, step, others)
        first, end, option = groups[one, FIRST_OPTION], groups[one, END_OPTION], plan[one, OPTION]
        if h == g:
            new += (1 + below(2 if below(3) else 12)) * (2 * below(2) - 1)
            option = first + below(end - first) if rerouted else option
        elif rerouted:
            wanted = terminal if turn else tables.options[plan[h, OPTION], TERMINAL]
            for k in range(end - 1, first - 1, -1):
                option = k if tables.options[k, TERMINAL] == wanted else option
        tight = rerouted or np.random.random() < 0.4
        for mate in range(groups[one, FIRST_MATE], groups[one, END_MATE]):
            # The rest of its train stays, goes along, or goes its way too.
            if mate == one or (along == 3 and tables.options[option, LOT] < 0):
                plan[mate, OPTION] = groups[mate, FIRST_OPTION] + option - first
            if mate == one or along:
                _start(tables, plan, mate, leg, new if shifted else own, tight)
    return g, h


@compiled
def _from_station(tables: Tables, plan: Ints, g: int, leg: int) -> int:
    """Where a leg that is counted from the station comes in the group's route."""
    last = max(0, tables.options[plan[g, OPTION], LEGS] - 1)
    return int(min(leg, last) if tables.groups[g, EXPORT] else max(0, last - leg))


@called
def _start(tables: Tables, plan: Ints, g: int, leg: int, step: int, tight: bool) -> None:
    """Start a leg as near to this step as can be. The others keep their order, and if `tight` follow at once."""
    option, starts, ways = tables.options[plan[g, OPTION]], plan[g, STARTS:], tables.ways
    k, soonest, latest = _from_station(tables, plan, g, leg), option[SOONEST], tables.groups[g, LATEST] + 1
    for j in range(option[LEGS]):
        length = ways[option[WAYS + j], STEPS] + 1
        soonest, latest = (soonest + length, latest) if j < k else (soonest, latest - length)
    starts[k] = min(max(step, soonest), latest)
    for j in range(k + 1, option[LEGS]):
        latest += ways[option[WAYS + j - 1], STEPS] + 1
        starts[j] = max(0 if tight else min(starts[j], latest), starts[j - 1] + ways[option[WAYS + j - 1], STEPS] + 1)
    for j in range(k - 1, -1, -1):
        soonest -= ways[option[WAYS + j], STEPS] + 1
        starts[j] = min(latest if tight else max(starts[j], soonest), starts[j + 1] - ways[option[WAYS + j], STEPS] - 1)


@compiled
def in_whole_train(tables: Tables, plan: Ints, g: int, leg: int) -> bool:
    first, end, found = tables.groups[g, FIRST_MATE], tables.groups[g, END_MATE], 0
    way, start = tables.options[plan[g, OPTION], WAYS + leg], plan[g, STARTS + leg]
    for mate in range(first, end if tables.ways[way, TAKES_TRAIN] and tables.groups[g, TRACK] >= 0 else first):
        for j in range(tables.options[plan[mate, OPTION], LEGS]):
            found += tables.options[plan[mate, OPTION], WAYS + j] == way and plan[mate, STARTS + j] == start
    return bool(found == end - first)


@compiled
def _replace(tables: Tables, work: Work, old: Ints, new: Ints, g: int, h: int) -> float:
    added = 0.0
    for turn in range(2 if h == g else 4):
        one = g if turn < 2 else h
        for mate in range(tables.groups[one, FIRST_MATE], tables.groups[one, END_MATE]):
            added += _hold(tables, work, new if turn % 2 else old, mate, 1 if turn % 2 else -1)
    return added


@called
def _hold(tables: Tables, work: Work, plan: Ints, g: int, units: int) -> float:
    """Take or give back what a group holds. Returns what that adds to the weight of overuse, but for its terminal."""
    group, option, steps = tables.groups[g], tables.options[plan[g, OPTION]], len(tables.owed)
    added, together, came = _take(work, option[LOT], 0, 3, units), group[EXPORT] > 0, 0
    for leg in range(option[LEGS]):
        way, start, whole = tables.ways[option[WAYS + leg]], plan[g, STARTS + leg], in_whole_train(tables, plan, g, leg)
        if g == group[FIRST_MATE] or not whole:
            for k in range(ROWS, len(way)):
                added += _take(work, way[k], start, start + way[HELD], units)
            added += _take(work, group[TRACK], start, start + together, units)
        together, came = whole, start + way[STEPS]
    terminal, wagons = work.terminals[max(0, option[TERMINAL])], units * group[SIZE] * (option[TERMINAL] >= 0)
    if group[EXPORT]:
        for kind in range(tables.wagons.shape[1]):
            terminal[came, COMING + kind] += units * tables.wagons[g, kind]
        for step in range(came, min(came + math.ceil(group[SIZE] / tables.rates[option[TERMINAL]]), steps)):
            terminal[step, UNLOADING] += wagons
        return added + _take(work, group[STATION], group[READY], plan[g, STARTS], units)
    terminal[plan[g, STARTS], ROOM] += wagons
    loads = _to_load(tables, plan, g)
    terminal[plan[g, STARTS], LEFT] += wagons * loads
    terminal[group[READY], LOADABLE] += wagons * loads
    added += _take(work, len(tables.lots) if loads and option[TERMINAL] < 0 else -1, 0, 3, units)
    return added + _take(work, group[STATION], came, group[GONE], units)


@compiled
def _to_load(tables: Tables, plan: Ints, g: int) -> float:
    """The share of an import group that does not stand loaded. A train's second lot may have wagons of no use to it."""
    first, end = tables.groups[g, FIRST_MATE], tables.groups[g, END_MATE]
    lot, other, useless = tables.options[plan[g, OPTION], LOT], tables.options[plan[first, OPTION], LOT], 0.0
    for kind in range(tables.lots.shape[1] if g != first and min(lot, other) >= 0 else 0):
        over = tables.lots[lot, kind] + tables.lots[other, kind]
        for mate in range(first, end):
            over -= tables.wagons[mate, kind]
        useless += max(0, over)
    return 1.0 if lot < 0 else float(useless / tables.groups[g, SIZE])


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
    weights, size = work.weights[len(work.free) :], tables.groups[0, SIZE]
    for t in range(count + 1):
        for kind in range(stock.shape[1]):
            stock[t, kind] = 0
    for t in range(count):
        terminal, left, room = work.terminals[t], 0.0, 0.0
        for step in range(steps):
            left, room = left + terminal[step, LEFT], room + terminal[step, ROOM]
        least, most = 0.0, math.inf
        for step in range(steps - 1, -1, -1):
            least, most = max(left, least - tables.rates[t]), min(most, room - terminal[step, UNLOADING])
            terminal[step, LEAST], terminal[step, MOST] = least, most
            left, room = left - terminal[step, LEFT], room - terminal[step, ROOM]
    for kind in range(kinds):
        work.urgent[kind] = 0
    for step in range(steps):
        for t in range(count):
            now, own, done = work.terminals[t, step], stock[t], work.handled[t, step]
            own[kinds + 1] += now[LEFT]
            own[kinds + 2] += now[ROOM]
            own[kinds + 3] += now[LOADABLE]
            if now[LEFT] and own[kinds + 1] > own[kinds] + TINY:
                cost += _weigh(weights[count + t], step, (own[kinds + 1] - own[kinds]) / size, rise)
            waiting = 0.0
            for kind in range(kinds):
                own[kind], done[kind] = own[kind] + now[COMING + kind], 0
                waiting += own[kind]
            must = min(max(min(now[LEAST], own[kinds + 3]) - own[kinds], 0), tables.rates[t])
            unloaded = min(waiting, tables.rates[t] - must)
            _unload(tables, work, t, step, unloaded)
            done[kinds] = max(must, min(min(now[MOST], own[kinds + 3]) - own[kinds], tables.rates[t] - unloaded))
            own[kinds] += done[kinds]
            over = own[kinds] + waiting - unloaded - own[kinds + 2]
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
