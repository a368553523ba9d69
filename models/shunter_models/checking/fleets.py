"""The rules on fleets: a unit is where it is needed and does one thing at a time, on duty and with its breaks."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from shunter_models.checking.usage import Overuse, Place, runs_of
from shunter_models.yard.duty import NOBODY, Duty, breaks_until, planned_slots
from shunter_models.yard.fleet import Fleet
from shunter_models.yard.itinerary import Itinerary
from shunter_models.yard.layout import Yard
from shunter_models.yard.state import State
from shunter_models.yard.train import Train, Turns
from shunter_models.yard.unit_plan import Break, LightRun, UnitPlan
from shunter_models.yard.whereabouts import whereabouts


class Work(NamedTuple):
    """A move, a light run or a break."""

    start: int
    end: int
    free: int
    resource: str
    unit: str | None
    origin: int | None  # None for a break
    destination: int | None
    train: str | None = None
    move: str | None = None
    crews: Turns = ()


def fleet_work(yard: Yard, train: Train, itinerary: Itinerary) -> Iterator[Work]:
    for leg, (start, end) in zip(train.routes(yard)[itinerary.route], itinerary.spans, strict=True):
        for fleet in (yard.fleets[name] for name in leg.uses if name in yard.fleets):
            crew, free = itinerary.units.get(leg.move, {}), end + yard.clearance[fleet.name]
            unit = crew.get(fleet.name, ((None, 0),))[0][0]
            ends = fleet.place(leg.origin), fleet.place(leg.destination)
            yield Work(start, end, free, fleet.name, unit, *ends, train.id, leg.move, crew.get(fleet.crews, ()))


class FleetCheck:
    def __init__(self, state: State, fleet: Fleet, moves: list[Work], plan: UnitPlan) -> None:
        """`moves` has every one that is not over."""
        self.state, self.fleet, self.whereabouts = state, fleet, whereabouts(state, fleet)
        self.moves = [move for move in moves if move.resource == fleet.name]
        runs = [run for run in plan.light_runs.values() if run.resource == fleet.name and run.start >= state.now]
        rests = [each for each in plan.breaks.values() if each.resource == fleet.name and each.start >= state.now]
        self.light_runs: list[LightRun] = [*(r for r in self.whereabouts.light_runs if r.end > state.now), *runs]
        self.breaks: list[Break] = [*(each for each in self.whereabouts.breaks if each.end > state.now), *rests]
        work = [move for move in self.moves if (move.train, move.move) not in self.whereabouts.units]
        work += (
            Work(r.start, r.end, r.end, r.resource, r.unit, fleet.place(r.origin), fleet.place(r.destination))
            for r in runs
        )
        work += (Work(each.start, each.end, each.end, each.resource, each.unit, None, None) for each in rests)
        self.diagrams: dict[str | None, list[Work]] = {unit: [] for unit in (None, *fleet.units)}
        for each in sorted(work, key=lambda each: each.start):
            self.diagrams.setdefault(each.unit, []).append(each)
        first = planned_slots(state)[0]
        last = max([first, *(each.end for each in work)]) + state.yard.grid.length(3 * 1440)
        self.duty = Duty(state, fleet, self.whereabouts, first, last)

    def light_running(self) -> int:
        yard = self.state.yard
        return yard.costs.light_running * yard.slot_minutes * sum(run.end - run.start for run in self.light_runs)

    def overuse(self) -> Iterator[Overuse]:
        """Each unbroken spell, from `now` on, of moves that have no unit."""
        yard, now = self.state.yard, self.state.now
        if not (
            spans := [(max(now, move.start), move.free) for move in self.moves if not move.unit and move.end > now]
        ):
            return
        first = min(a for a, _ in spans)
        lacking = np.zeros(max(b for _, b in spans) - first, dtype=np.int64)
        for a, b in spans:
            lacking[a - first : b - first] += 1
        rate = yard.resources[self.fleet.name].overuse_cost * yard.slot_minutes
        for a, b in runs_of(lacking > 0, 0):
            units = int(lacking[a:b].min()), int(lacking[a:b].max())
            yield Overuse(
                Place("resource", self.fleet.name), (first + a, first + b), units, rate * int(lacking[a:b].sum())
            )

    def faults(self) -> Iterator[str]:
        for move in self.moves:
            if self.whereabouts.units.get((str(move.train), str(move.move)), move.unit) != move.unit:
                yield f"begun: {move.train} {move.move} is taken from the unit that has begun it"
        for unit, diagram in self.diagrams.items():
            if unit in self.fleet.units:
                yield from self._places(str(unit), diagram)
                yield from self._duty(str(unit), diagram)
            elif unit:
                yield f"unit: {unit} is not in the layout"
        yield from self._breaks()

    def _places(self, unit: str, diagram: list[Work]) -> Iterator[str]:
        """A unit begins its work where it is, once it is free, and runs no faster than the layout says."""
        (place, free), slots = self.whereabouts.spots[unit], self.fleet.slots
        for start, end, then_free, _, _, origin, destination, train, move, _ in diagram:
            if start < free:
                yield f"unit: {unit} is still busy for {train or 'a light run or a break'}"
            if origin is not None and destination is not None:
                if origin != place:
                    yield f"place: {unit} is not in {self.fleet.places[origin]} for {train or 'a light run'}"
                if not move and end - start < slots[origin][destination]:
                    yield f"light run: {unit} is too quick to {self.fleet.places[destination]}"
                place = destination
            free = then_free

    def _duty(self, unit: str, diagram: list[Work]) -> Iterator[str]:
        """A unit works only while it is in service and has a crew, and a move names the crews that ride it."""
        duty = self.duty
        times = np.array([each[:2] for each in diagram], dtype=np.int64).reshape(-1, 2) - self.duty.first
        off = np.append(0, (duty.crews[self.fleet.units.index(unit)] == NOBODY).cumsum())
        if (times < 0).any() or (off[times[:, 1]] > off[times[:, 0]]).any():
            yield f"unit: {unit} works while it is off duty, or has no crew"
        for each in diagram if self.fleet.is_ridden else ():
            if each.move and each.crews != duty.turns(unit, each.start, each.end):
                yield f"crew: {each.train} {each.move} has another than rides {unit}"

    def _breaks(self) -> Iterator[str]:
        """Each crew on duty has its break within its hours, unless what has begun leaves no time for that."""
        last = max([self.duty.first, *(each.end for each in self.moves if each.unit and each.start > self.state.now)])
        until, taken = breaks_until(self.state, last), {(each.crew, each.window) for each in self.whereabouts.breaks}
        planned = {(each.crew, each.window): each for each in self.breaks}
        free: Mapping[str | None, int] = {unit: spot.free for unit, spot in self.whereabouts.spots.items()}
        for due in self.duty.breaks():
            if (
                due.window < until
                and (due.crew, due.window) not in taken
                and free.get(due.unit, due.latest) <= due.latest
            ):
                its = planned.get((due.crew, due.window))
                if not (its and its.unit == due.unit and due.opens <= its.start == its.end - due.length <= due.latest):
                    yield f"break: {due.crew} has none within its hours"
