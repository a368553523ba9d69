"""Naming who does each move, once the times are settled, with as few changes as it takes.

Moves that overlap, or follow each other on one train, form a run of work. A run in which every move can keep its unit
is left alone. Any other is gone through in order of start, keeping the cheapest few ways to have come that far.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from shunter_models.yard.capacity import on_duty
from shunter_models.yard.giving_way import giving_way
from shunter_models.yard.itinerary import Itineraries, standing_plan
from shunter_models.yard.position import careful_until, locate
from shunter_models.yard.state import State
from shunter_models.yard.train import Crews, Turns

BEAM = 64
FEW = 20  # trains planned again, around which it pays to look first
# What each fault weighs: a hundred of one are as bad as one of the kind before.
BEGUN, NO_UNIT, PIN, RELIEF, CHANGE, LEAVES_ITS_TRAIN = 10**12, 10**10, 10**8, 10**6, 10**4, 10**2

UnheldPin = tuple[str, str, str]
"""A train, a move and a resource."""


@dataclass(eq=False, slots=True)
class Work:
    """One move's need of one resource. `first` is its start, or now if it has begun."""

    train: str
    move: str
    start: int
    first: int
    end: int
    free: int
    given: Turns
    pinned: str | None
    before: "Work | None" = None  # its train's move before it
    turns: Turns = ()

    @property
    def unit(self) -> str | None:
        """Whom the plan in force has on it at `first`."""
        return self.unit_in(self.first)

    def unit_in(self, slot: int) -> str | None:
        return next((unit for unit, after in reversed(self.given) if self.start + after <= slot), None)


class Partial(NamedTuple):
    cost: float
    busy: tuple[int, ...]  # for each unit, a bit for each slot
    chosen: tuple[Turns, "Partial"] | None  # for the last move so far, counted from its `first`; and the rest
    last: dict[str, str | None]  # the unit that each train with a move to come had


def with_units(state: State, itineraries: Itineraries) -> tuple[Itineraries, list[UnheldPin]]:
    """These itineraries with their units, and those of any other trains whose units change."""
    if not state.yard.rostered:
        return itineraries, []
    works, crews = _works(state, _around_the_news(state, itineraries), itineraries)
    if not all(Roster(state, name, some).can_stay() for name, some in works.items() if some):
        works, crews = _works(state, state.trains, itineraries)
        for name, of_resource in works.items():
            if of_resource:
                Roster(state, name, of_resource).fill()
    unheld, changed = [], set()
    for name, of_resource in works.items():
        for work in of_resource:
            crews[work.train].setdefault(work.move, {})[name] = work.turns
            changed |= {work.train} if work.turns != work.given else set()
            if work.pinned and work.first < work.end and all(unit != work.pinned for unit, _ in work.turns):
                unheld.append((work.train, work.move, name))
    others = {id: standing_plan(locate(state, state.trains[id])) for id in sorted(changed - itineraries.keys())}
    return {id: it and replace(it, units=crews[id]) for id, it in (itineraries | others).items()}, unheld


def _around_the_news(state: State, itineraries: Itineraries) -> Iterable[str]:
    """The trains that were planned again, and those that move while one of them does. Most events end with these."""
    if len(itineraries) > FEW:
        return state.trains
    clear = max(state.yard.clearance.values())
    news = [(it.spans[0][0] - clear, it.spans[-1][1] + clear) for it in itineraries.values() if it]
    first, end = min((a for a, _ in news), default=0), max((b for _, b in news), default=0)
    found = dict.fromkeys(itineraries)
    for id, train in state.trains.items():
        for start, until in train.spans.values():
            if first < until and start < end and any(a < until and start < b for a, b in news):
                found[id] = None
    return found


def _works(
    state: State, ids: Iterable[str], itineraries: Itineraries
) -> tuple[dict[str, list[Work]], dict[str, Crews]]:
    """By resource; and by train, who did the moves that are over."""
    works: dict[str, list[Work]] = {name: [] for name in state.yard.rostered}
    crews: dict[str, Crews] = {}
    for id in giving_way(ids):
        for name, work in _works_of(state, id, itineraries, crews):
            works[name].append(work)
    return works, crews


def _works_of(state: State, id: str, itineraries: Itineraries, crews: dict[str, Crews]) -> Iterator[tuple[str, Work]]:
    yard, train = state.yard, state.trains[id]
    if id in itineraries:
        route, spans = (it.route, it.spans) if (it := itineraries[id]) else (0, ())
    else:
        route, spans = train.route or 0, tuple(train.spans.values())
    crew, latest = crews.setdefault(id, {}), dict[str, Work]()
    for move, named in (it.units if (it := itineraries.get(id)) else train.units).items() if yard.fleets else ():
        crew[move] = {name: turns for name, turns in named.items() if name in yard.in_fleets}
    for leg, (start, end) in zip(train.routes(yard)[route], spans, strict=False):
        for name in (name for name in leg.uses if name in yard.rostered):
            given, free = train.units.get(leg.move, {}).get(name, ()), yard.released(name, end)
            if (reported := train.reported_units.get(leg.move, {}).get(name)) and not (
                given and given[0][0] == reported
            ):
                given = ((reported, 0),)
            if len(given) > 1 and start != train.spans.get(leg.move, (start,))[0]:
                given = given[:1]
            given = (*given[:1], *(turn for turn in given[1:] if start + turn[1] < end))  # it may have ended sooner
            pinned = train.unit_pins.get(leg.move, {}).get(name)
            work = Work(id, leg.move, start, max(start, state.now), end, free, given, pinned, latest.get(name), given)
            latest[name] = work
            if free > state.now and (given or end > state.now):
                yield name, work
            elif given:
                crew.setdefault(leg.move, {})[name] = given


class Roster:
    """One resource's units."""

    def __init__(self, state: State, name: str, works: list[Work]) -> None:
        self.units, self.origin = state.yard.resources[name].units, min(work.first for work in works)
        self._state = state
        duty = on_duty(state.yard, state.overrides, name, self.origin, max(work.free for work in works))
        self.duty = [int.from_bytes(np.packbits(row, bitorder="little").tobytes(), "little") for row in duty]
        self.works = sorted((w for w in works if w.first < w.end), key=lambda w: (w.first, w.start, w.train))
        self.clearing, self.idle_since = [0] * len(self.units), dict.fromkeys(self.units, 0)
        for work in (work for work in works if work.first >= work.end and work.given):
            if (unit := work.given[-1][0]) in self.units:
                self.clearing[self.units.index(unit)] |= self._bits(work.first, work.free)

    def can_stay(self) -> bool:
        return self._can_stay(self.works)

    def fill(self) -> None:
        """Distant moves keep the first naming that gives each a unit."""
        far = careful_until(self._state)
        for run in giving_way(self._runs()):
            if not self._can_stay(run):
                best = self._search(run, 1)
                best = (
                    self._search(run, BEAM)
                    if best.cost >= (LEAVES_ITS_TRAIN if run[0].first < far else NO_UNIT)
                    else best
                )
                for work in reversed(run):
                    assert best.chosen
                    turns, best = best.chosen
                    work.turns = _joined(work, turns)
            for work in run:
                if unit := work.turns[-1][0]:
                    self.idle_since[unit] = work.free

    def _bits(self, first: int, end: int) -> int:
        return ((1 << max(0, end - first)) - 1) << (first - self.origin)

    def _runs(self) -> Iterator[list[Work]]:
        next_start = {work.before: work.first for work in self.works if work.before and not work.given}
        run, until = list[Work](), self.origin
        for work in self.works:
            if run and work.first >= until:
                yield run
                run = []
            run.append(work)
            until = max(until, work.free, next_start.get(work, until - 1) + 1)
        if run:
            yield run

    def _can_stay(self, run: list[Work]) -> bool:
        busy = (0,) * len(self.units)
        for work in run:
            unit = work.unit
            if unit not in self.units or unit != work.given[-1][0] or work.pinned not in (None, unit):
                return False
            if not self._can_do(work, k := self.units.index(unit), busy, work.first, work.end):
                return False
            busy = (*busy[:k], busy[k] | self._bits(work.first, work.free), *busy[k + 1 :])
        return True

    def _can_do(self, work: Work, k: int, busy: tuple[int, ...], first: int, end: int) -> bool:
        goes_on = work.first == first and work.unit_in(first - 1) == work.unit == self.units[k]
        taken = busy[k] | (0 if goes_on else self.clearing[k])
        held = self._bits(first, work.free if end == work.end else end)
        return not (self._bits(first, end) & ~self.duty[k] or held & taken)

    def _search(self, run: list[Work], width: int) -> Partial:
        partials = [Partial(0, (0,) * len(self.units), None, {})]
        followed, rested = {work.before for work in run}, sorted(self.units, key=self.idle_since.__getitem__)
        for work in run:
            found: dict[object, Partial] = {}
            for partial in partials:
                stays = partial.last.get(work.train) or (work.before and work.before.turns and work.before.turns[-1][0])
                others = {train: unit for train, unit in partial.last.items() if train != work.train}
                for turns in self._choices(work, partial.busy):
                    # Among equals, the unit that has rested longest.
                    cost = partial.cost + _faults(work, turns, stays or None)
                    cost += rested.index(turns[0][0]) / len(rested) / len(run) if turns[0][0] else 0
                    busy, last = self._with(work, turns, partial.busy), others
                    last = others | {work.train: turns[-1][0]} if work in followed else others
                    key = tuple(bits >> (work.first - self.origin) for bits in busy), tuple(last.values())
                    if key not in found or cost < found[key].cost:
                        found[key] = Partial(cost, busy, (turns, partial), last)
            partials = sorted(found.values(), key=lambda partial: partial.cost)[:width]
        return partials[0]

    def _choices(self, work: Work, busy: tuple[int, ...]) -> Iterator[Turns]:
        """Each unit that can start it, with the reliefs that it would need."""
        able = [k for k in range(len(self.units)) if self._can_do(work, k, busy, work.first, work.first + 1)]
        for k in able:
            whole = self._can_do(work, k, busy, work.first, work.end)
            yield ((self.units[k], 0),) if whole else self._relieved(work, k, busy)
        if not able:
            yield self._relieved(work, None, busy)

    def _relieved(self, work: Work, k: int | None, busy: tuple[int, ...]) -> Turns:
        """Each turn lasts as long as it can, and the unit that can stay longest takes over."""

        def until(k: int, first: int) -> int:
            return next((t for t in range(first, work.end) if not self._can_do(work, k, busy, first, t + 1)), work.end)

        turns, slot = list[tuple[str | None, int]](), work.first
        while slot < work.end:
            end = slot if k is None else until(k, slot)
            unit = None if k is None or end == slot else self.units[k]
            turns += [] if turns and turns[-1][0] == unit else [(unit, slot - work.first)]
            slot = max(end, slot + 1)
            k = max(range(len(self.units)), key=lambda other: until(other, slot))
        return tuple(turns)

    def _with(self, work: Work, turns: Turns, busy: tuple[int, ...]) -> tuple[int, ...]:
        bits, ends = list(busy), [*(work.first + after for _, after in turns[1:]), work.free]
        for (unit, after), end in zip(turns, ends, strict=True):
            if unit:
                bits[self.units.index(unit)] |= self._bits(work.first + after, end)
        return tuple(bits)


def _faults(work: Work, turns: Turns, stays: str | None) -> int:
    units = [unit for unit, _ in turns]
    cost = NO_UNIT * (None in units) + RELIEF * (len(units) - 1)
    if work.pinned:
        cost += PIN * (work.pinned not in units)
    if work.unit and units[0] != work.unit:
        cost += BEGUN if work.start < work.first and work.pinned != units[0] else CHANGE
    return cost + LEAVES_ITS_TRAIN * (not work.unit and stays not in (None, units[0]))


def _joined(work: Work, turns: Turns) -> Turns:
    """Counted from the move's start, after whoever has worked it until now."""
    gone = work.first - work.start
    past = [turn for turn in work.given if turn[1] < gone and turn[0]] if work.pinned in (None, work.unit) else []
    rest = [(unit, gone + after) for unit, after in turns]
    joined = [*past, *rest[bool(past) and past[-1][0] == rest[0][0] :]]
    return ((joined[0][0], 0), *joined[1:])
