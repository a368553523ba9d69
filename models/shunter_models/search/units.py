"""What a plan's times cost a fleet: one sweep in order of start, in which each haul takes the unit that suits it best.

Units have no place in the annealing's plan, so two can exchange the rest of their work in any trial. The sweep only
estimates the light running; a flow settles it afterwards. A unit that would come too late is soft overuse.
"""

import math
from typing import NamedTuple

import numpy as np

from shunter_models.milp.program import Floats, Ints
from shunter_models.search.moves import compiled
from shunter_models.search.problem import ANYWHERE, NO_JOB, Choices, Fleets, Problem, Records

ABSENT = 2**30  # the start of a haul of another mode than its job's
TIMES = np.dtype([("start", "i8"), ("end", "i8"), ("short", "i8")])
UNIT = np.dtype(
    [
        ("place", "i8"),
        ("free", "i8"),
        ("idle", "i8"),  # before a break that it has just had, when it could have run light
        ("rested", "i8"),  # the last of its breaks
        ("last", "i8"),  # its last haul, if another unit could still take that over
        ("paid", "f8"),  # for that haul; and how it stood before it:
        ("was_in", "i8"),
        ("was_free", "i8"),
        ("was_idle", "i8"),
    ]
)


class Sweep(NamedTuple):
    times: Records  # by haul
    order: Ints
    units: Records
    light: Floats  # one number: what the light running cost when the weights were last changed


def new_sweep(fleets: Fleets) -> Sweep:
    times = np.zeros(len(fleets.hauls), TIMES)
    times["start"], times["end"] = fleets.hauls["start"], fleets.hauls["end"]
    return Sweep(times, np.arange(len(times)), np.zeros(len(fleets.spots), UNIT), np.zeros(1))


@compiled
def enter(problem: Problem, plan: Choices, sweep: Sweep, job: int) -> None:
    """Give the job's hauls the times that they have in this plan."""
    for h in range(problem.fleets.firsts[job], problem.fleets.firsts[job + 1]):
        haul, times = problem.fleets.hauls[h], sweep.times[h]
        times.start = times.end = ABSENT
        if haul.job != NO_JOB and haul.mode == plan.modes[job]:
            option = problem.options[plan.options[job, haul.stage]]
            times.start, times.end = option.start, option.end


@compiled
def swept(fleets: Fleets, sweep: Sweep, weights: Floats) -> float:
    """The light running, and the slots by which units are too late at these `weights`."""
    order, times, units, total = sweep.order, sweep.times, sweep.units, 0.0
    for i in range(1, len(order)):  # it was sorted a trial ago
        h = order[i]
        while i and times[order[i - 1]].start > times[h].start:
            order[i], i = order[i - 1], i - 1
        order[i] = h
    for u in range(len(units)):
        unit, spot = units[u], fleets.spots[u]
        unit.place, unit.free, unit.idle, unit.rested, unit.last = spot.place, spot.free, 0, spot.rested, -1
    for i in range(len(order)):
        h = order[i]
        times[h].short = 0
        if times[h].start < ABSENT:
            total += _give(fleets, sweep, weights, h)
    return total


@compiled
def _give(fleets: Fleets, sweep: Sweep, weights: Floats, h: int) -> float:
    """The best unit takes the haul; or one does that hands its last to another. Returns what that adds."""
    haul, times, units = fleets.hauls[h], sweep.times[h], sweep.units
    best, other, held = -1, -1, times.end + haul.clearance - times.start
    least: float = held * _weight(weights, times.start)
    for u in range(haul.first, haul.first + haul.count):
        unit = units[u]
        if haul.origin != ANYWHERE or unit.rested != haul.destination:
            cost = _cost(fleets, sweep, weights, h, u, unit.place, unit.free, unit.idle)
            if cost < least or (cost == least and best >= 0 and unit.free > units[best].free):
                best, least = u, cost
    for u in range(haul.first, haul.first + haul.count * (least > 0 and haul.origin != ANYWHERE)):
        unit = units[u]
        if unit.last >= 0:
            cost = _cost(fleets, sweep, weights, h, u, unit.was_in, unit.was_free, unit.was_idle) - unit.paid
            last = fleets.hauls[unit.last]
            for v in range(last.first, last.first + last.count * (cost < least)):
                taker = units[v]
                both = cost + _cost(fleets, sweep, weights, unit.last, v, taker.place, taker.free, taker.idle)
                if v != u and both < least:
                    best, other, least = u, v, both
    if best < 0:
        times.short = held
        return least
    if other >= 0:
        unit = units[best]
        _take(fleets, sweep, weights, unit.last, other)
        unit.place, unit.free, unit.idle = unit.was_in, unit.was_free, unit.was_idle
    _take(fleets, sweep, weights, h, best)
    return least


@compiled
def _weight(weights: Floats, slot: int) -> float:
    weight: float = weights[max(0, min(slot, len(weights) - 1))]
    return weight


@compiled
def _short(fleets: Fleets, sweep: Sweep, h: int, u: int, place: int, free: int, idle: int) -> int:
    """By how many slots the unit is too late for the haul, or goes off duty too soon."""
    haul, times = fleets.hauls[h], sweep.times[h]
    light = 0 if haul.origin == ANYWHERE else fleets.light[place, haul.origin]
    duty = fleets.duty[u, max(0, min(times.start, fleets.duty.shape[1] - 1))]
    there = max(free, duty.first) + (light if light > idle else 0)
    short: int = max(0, there - times.start) + max(0, times.end - duty.end)
    return short


@compiled
def _cost(fleets: Fleets, sweep: Sweep, weights: Floats, h: int, u: int, place: int, free: int, idle: int) -> float:
    origin = fleets.hauls[h].origin
    if free == ABSENT:
        return math.inf
    light: float = 0 if origin == ANYWHERE else fleets.light[place, origin] * fleets.rate
    short = _short(fleets, sweep, h, u, place, free, idle)
    return light + short * _weight(weights, sweep.times[h].start) if short else light


@compiled
def _take(fleets: Fleets, sweep: Sweep, weights: Floats, h: int, u: int) -> None:
    haul, times, unit = fleets.hauls[h], sweep.times[h], sweep.units[u]
    times.short = _short(fleets, sweep, h, u, unit.place, unit.free, unit.idle)
    if haul.origin == ANYWHERE:
        unit.idle, unit.rested, unit.last = max(0, times.start - unit.free), haul.destination, -1
    else:
        unit.paid = _cost(fleets, sweep, weights, h, u, unit.place, unit.free, unit.idle)
        unit.was_in, unit.was_free, unit.was_idle = unit.place, unit.free, unit.idle
        unit.place, unit.idle, unit.last = haul.destination, 0, h
    unit.free = ABSENT if haul.is_last else max(unit.free, times.end + haul.clearance)
