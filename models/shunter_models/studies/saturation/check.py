"""Tests a study's answer against its question, rule by rule, with nothing of the model or the solver."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from shunter_models.studies.holdings import Holding, holdings, waits
from shunter_models.studies.places import Place
from shunter_models.studies.saturation.problem import Ask, Problem
from shunter_models.studies.saturation.result import Saturation
from shunter_models.yard.plan import MoveStep, PlannedTrain


def breaches(problem: Problem, result: Saturation) -> list[str]:
    return list(_Check(problem, result).breaches())


class _Check:
    def __init__(self, problem: Problem, result: Saturation) -> None:
        self._problem, self._result, self._yard = problem, result, problem.yard
        self._slot = problem.yard.grid.down
        self._trains: dict[str, PlannedTrain] = {train.id: train for train in (*result.timetabled, *result.trains)}
        self._capacity = {name: problem.capacity(name).tolist() for name in problem.yard.resources}

    def breaches(self) -> Iterator[str]:
        yield from self._count()
        for ask in self._problem.trains:
            if train := self._trains.get(ask.id):
                for rule in (self._route, self._times):
                    yield from (f"{ask.id}: {breach}" for breach in rule(ask, train))
        for service in self._problem.services:
            if len(service) == 2:
                yield from self._turnaround(*service)
        held = list(holdings(self._yard, self._trains, self._works))
        yield from self._tracks(held)
        yield from self._capacities(held)

    def _count(self) -> Iterator[str]:
        asks, result = self._problem.trains, self._result
        yield from (
            f"{ask.id}: is timetabled, but missing" for ask in asks if not (ask.candidate or ask.id in self._trains)
        )
        added = sum(ask.candidate and ask.id in self._trains for ask in asks)
        if not added == len(result.trains) == result.added <= result.upper_bound:
            yield f"{added} candidates are planned, but {result.added} are claimed, of at most {result.upper_bound}"

    def _route(self, ask: Ask, train: PlannedTrain) -> Iterator[str]:
        legs = ask.routes[(train.route or 1) - 1]
        moves = [step for step in train.steps if isinstance(step, MoveStep)]
        stays = list(waits(self._yard, train))
        taken = [(wait.area, move.move, move.uses) for (wait, _), move in zip(stays, moves, strict=False)]
        if taken != [(leg.area, leg.move, leg.uses) for leg in legs]:
            yield "does not follow its route"
            return
        if any(self._slot(one.end) != self._slot(then.start) for one, then in pairwise(train.steps)):
            yield "its steps do not join"
        for leg, (wait, waited), move in zip(legs, stays, moves, strict=True):
            if self._slot(move.end) - self._slot(move.start) != ask.slots(leg):
                yield f"{leg.move} does not take its time"
            longest = self._yard.longest_waits.get(leg.area)
            if waited < 0 or (longest is not None and waited > longest):
                yield f"its wait in {leg.area} is negative or too long"
            fitting = self._yard.tracks_for(leg.area, ask.row.length_m)
            if self._yard.areas[leg.area].tracks and wait.track not in fitting:
                yield f"has no track in {leg.area} that takes it"

    def _times(self, ask: Ask, train: PlannedTrain) -> Iterator[str]:
        first, last = self._slot(train.steps[0].start), self._slot(train.steps[-1].end)
        line, gate = (first, last) if ask.export else (last, first)
        rounded = self._yard.grid.up(train.time) if ask.export else self._slot(train.time)
        if line != self._slot(train.time) or not ask.times[0] <= rounded <= ask.times[1]:
            yield "does not keep its time"
        if not ask.gate[0] <= gate <= ask.gate[1]:
            yield "misses its window"

    def _turnaround(self, first: Ask, second: Ask) -> Iterator[str]:
        export, formed = self._trains.get(first.id), self._trains.get(second.id)
        if not export or not formed:
            if formed or (export and first.candidate):
                yield f"{first.id} and {second.id}: only half of the turnaround is planned"
            return
        arrived, leaves = self._slot(export.steps[-1].end), self._slot(formed.steps[0].start)
        start, end = (
            map(self._slot, (formed.handling.start, formed.handling.end)) if formed.handling else (leaves, leaves)
        )
        used = self._yard.terminals[formed.terminal].handling_uses
        worked = sum(all(self._works(name, slot) for name in used) for slot in range(start, end))
        if formed.after != export.id or not arrived <= start <= end <= leaves or worked < second.handling:
            yield f"{second.id}: leaves before the wagons of {first.id} are handled"

    def _tracks(self, held: list[Holding]) -> Iterator[str]:
        taken = Counter((one.track, slot) for one in held if one.track for slot in one.slots)
        yield from {f"two trains are on track {track}" for (track, _), count in taken.items() if count > 1}

    def _capacities(self, held: list[Holding]) -> Iterator[str]:
        """From one period to the next, a train may change to another track that takes the same trains."""
        lengths = {ask.row.length_m for ask in self._problem.trains}
        tracks = [(name, track) for name, area in self._yard.areas.items() for track in area.tracks or ()]
        takes: dict[str | None, int] = {track.name: sum(map(track.takes, lengths)) for _, track in tracks}
        alike = Counter((area, takes[track.name]) for area, track in tracks)
        load = Counter((one.place, takes.get(one.track), self._cell(slot)) for one in held for slot in one.slots)
        used = Counter[Place]()
        for (place, kind, cell), count in load.items():
            used[place] += count
            limit = self._limit(place, cell) if kind is None else alike[place.name, kind]
            if limit is not None and count > limit:
                yield f"{place} is overused at {self._yard.grid.moment(self._problem.horizon[0] + cell):%a %H:%M}"
        for place, count in used.items() if self._problem.max_utilisation else ():
            limits = [self._limit(place, self._cell(slot)) for slot in range(*self._problem.span)]
            if self._limit(place, 0) is not None and count > (self._problem.max_utilisation or 1) * sum(
                filter(None, limits)
            ):
                yield f"{place} is used for too much of its time"

    def _cell(self, slot: int) -> int:
        offset = slot - self._problem.horizon[0]
        return offset % self._problem.period if self._problem.period else offset

    def _works(self, name: str, slot: int) -> bool:
        return bool(self._limit(Place("resource", name), self._cell(slot)))

    def _limit(self, place: Place, cell: int) -> int | None:
        if place.kind == "resource":
            return int(self._capacity[place.name][cell])
        if place.kind == "terminal":
            return self._yard.terminals[place.name].tracks
        return len(self._yard.areas[place.name].tracks or ()) or None
