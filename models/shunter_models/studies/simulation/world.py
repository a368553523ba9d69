"""The yard as it really is. Work starts when it is ordered, if its train and its resources are there.

Its state has slots of one minute, whatever the grid of the plans that its crews follow.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from shunter_models.studies.simulation.draws import Truth
from shunter_models.studies.simulation.units import Unit, Units
from shunter_models.yard.capacity import capacity
from shunter_models.yard.grid import NEVER, Span
from shunter_models.yard.layout import HANDLING, Leg
from shunter_models.yard.state import State
from shunter_models.yard.train import Train

Report = dict[str, str]
"""An event, but for its id and its time."""

LEAD_HOURS = 6  # the world begins this long before the first train
PATIENCE_HOURS = 48  # and a train that is not served this long after the last never is


@dataclass(slots=True)
class Run:
    train: Train
    truth: Truth
    legs: tuple[Leg, ...]
    spans: list[Span] = field(default_factory=list)
    handling: Span | None = None

    @property
    def ends(self) -> int:
        """Its last move."""
        return self.spans[-1][1] if len(self.spans) == len(self.legs) else NEVER


class World:
    def __init__(self, state: State, truths: dict[str, Truth]) -> None:
        self.yard = yard = state.yard
        self.runs = {id: Run(train, truths[id], train.routes(yard)[0]) for id, train in state.trains.items()}
        times = [time for run in self.runs.values() for time in (run.truth.time, run.train.time, run.train.open)]
        self.now = self.first = math.floor(min(times)) - yard.grid.length(LEAD_HOURS * 60)
        self.end = math.ceil(max(times)) + yard.grid.length(PATIENCE_HOURS * 60)
        self._free = {name: capacity(yard, (), name, self.first, self.end) for name in yard.resources}
        self.fleets = {name: Units(state, fleet, self.first, self.end) for name, fleet in yard.fleets.items()}
        self._closed = {name: free == 0 for name, free in self._free.items()}
        self._open = list(self.runs.values())
        self._ready_at: dict[str, float] = {}  # for the trains' next work, once that is known
        self._reports: dict[int, list[Report]] = defaultdict(list)
        for id, run in self.runs.items():
            for said, expected in sorted(run.truth.forecasts.items()):
                self._report(max(said, self.first), "delay", id, time=yard.grid.stamp(expected).isoformat())
            if run.train.export:
                self._report(int(run.truth.time), "arrival", id)

    def slots(self) -> Iterator[int]:
        while self.now < self.end and (self._open or self._reports):
            for units in self.fleets.values():
                units.advance(self.now)
            yield self.now
            self.now += 1

    def reports(self) -> list[Report]:
        """What has happened in this slot, and has not been told yet."""
        return self._reports.pop(self.now, [])

    def waiting(self) -> list[Run]:
        """The trains whose next work could start now, resources aside."""
        known = self._ready_at
        for run in self._open:
            if run.train.id not in known and (ready := self._ready(run)) < NEVER:
                known[run.train.id] = ready
        return [run for run in self._open if known.get(run.train.id, NEVER) <= self.now]

    def unfinished(self) -> list[Run]:
        return self._open

    def expected(self, run: Run) -> int:
        """When the train should be ready for its next move, by its forecasts and the yard's file."""
        train, now = run.train, self.now
        if run.spans:
            start, ready = run.spans[-1]
            expected = start + train.length(self.yard, run.legs[len(run.spans) - 1])
        elif train.export:
            said = max((said for said in run.truth.forecasts if said <= now), default=None)
            ready, expected = (
                math.ceil(run.truth.time),
                math.ceil(train.time) if said is None else run.truth.forecasts[said],
            )
        elif run.handling:
            ready, expected = run.handling[1], run.handling[0] + train.handling_length(self.yard)
        else:
            return NEVER if self._exports(run) else now
        return now if ready <= now else max(now + 1, expected)

    def is_closed(self, leg: Leg, slot: int) -> bool:
        """Whether a resource of the move has no capacity at all then."""
        return any(self._closed[name][min(slot, self.end - 1) - self.first] for name in leg.uses)

    def next_work(self, run: Run) -> str:
        return HANDLING if self._exports(run) and not run.handling else run.legs[len(run.spans)].move

    def start(self, run: Run, route: int, named: Mapping[str, str] | None = None) -> bool:
        """Begin the train's next work, unless a resource that it needs is busy, or a unit is elsewhere.

        `named` has the unit or the crew that is to do it, by resource. Where it has none, any that is there will do.
        """
        self._ready_at.pop(run.train.id, None)
        if self.next_work(run) == HANDLING:
            return self._handle(run)
        legs, now, id = run.train.routes(self.yard)[route], self.now, run.train.id
        leg = legs[len(run.spans)]
        named, fleets = named or {}, [self.fleets[name] for name in leg.uses if name in self.fleets]
        there = {units: unit for units in fleets if (unit := self._at_train(units, leg, named))}
        if len(there) < len(fleets) or not self.are_free(leg.uses):
            return False
        end = now + run.truth.lengths[leg.move]
        run.legs, run.spans = legs, [*run.spans, (now, end)]
        self._open = [other for other in self._open if other.ends == NEVER]
        for name in leg.uses:
            self._hold(name, self.yard.released(name, end))
        for units, unit in there.items():
            place, expected = units.fleet.place(leg.destination), now + run.train.length(self.yard, leg)
            units.haul(unit, named.get(units.fleet.crews), place, end, expected)
        # A report names one unit, and it is that with a place which the agent most needs to know.
        told = max(there, key=lambda units: units.fleet.longest, default=None)
        by = {"resource": told.fleet.name, "unit": there[told].name} if told else {}
        self._report(now, "started", id, move=leg.move, **by)
        self._report(end, "finished", id, move=leg.move)
        if not run.train.export and leg is legs[-1]:
            self._report(max(end, math.ceil(run.train.time)), "departure", id)
        return True

    def run_light(self, units: Units, unit: Unit, place: int, crew: str | None = None, reported: bool = True) -> None:
        units.run_light(unit, place, crew)
        if reported:
            report = {"resource": units.fleet.name, "unit": unit.name, "destination": units.fleet.places[place]}
            self._reports[self.now].append({"type": "light_run", **report})

    def are_free(self, resources: tuple[str, ...]) -> bool:
        """Fleets and their crews aside."""
        return all(self._free[name][self.now - self.first] > 0 for name in resources if name not in self.yard.in_fleets)

    def stays(self, run: Run) -> Iterator[tuple[tuple[str, str], Span]]:
        """Each area or terminal in which the train has held a track, or is bound to, and for how long."""
        starts, ends = [start for start, _ in run.spans], [end for _, end in run.spans]
        if run.train.export:
            spans = zip([math.floor(run.truth.time), *ends], [*starts, NEVER], strict=True)
        else:
            leaves = max(run.ends, math.floor(run.train.time))
            spans = zip(ends, [*starts[1:], leaves], strict=False)
        for leg, span in zip(run.legs, spans, strict=False):
            yield ("area", leg.area), span
        if run.train.export and run.train.partner and run.ends < NEVER:
            hauled = self.runs[run.train.partner].spans
            yield ("terminal", run.train.row.terminal), (run.ends, hauled[0][0] if hauled else NEVER)

    def tracks(self, place: tuple[str, str]) -> float:
        sort, name = place
        count = (
            self.yard.terminals[name].tracks if sort == "terminal" else len(self.yard.areas[name].tracks or ()) or None
        )
        return math.inf if count is None else count

    def slots_without_track(self) -> int:
        held = Counter[tuple[tuple[str, str], int]]()
        for run in self.runs.values():
            for place, (first, last) in self.stays(run):
                held.update((place, slot) for slot in range(first, min(last, self.now)))
        return sum(int(max(0, count - self.tracks(place))) for (place, _), count in held.items())

    def _at_train(self, units: Units, leg: Leg, named: Mapping[str, str]) -> Unit | None:
        """The unit for a move, if it is there and ready. One that is ready elsewhere is sent for."""
        origin, name, crew = units.fleet.place(leg.origin), named.get(units.fleet.name), named.get(units.fleet.crews)
        unit = units.units[name] if name else units.ready_at(origin) or units.to_fetch(origin)
        if unit is None or not units.is_ready(unit, crew):
            return None
        if unit.place == origin:
            return unit
        self.run_light(units, unit, origin, crew)
        return None

    def _exports(self, run: Run) -> list[Run]:
        return [self.runs[id] for id in run.train.sources if id in self.runs and self.runs[id].train.export]

    def _ready(self, run: Run) -> float:
        if run.spans:
            return run.spans[-1][1]
        if run.train.export:
            return run.truth.time
        if self.next_work(run) == HANDLING:
            return max(export.ends for export in self._exports(run))
        opens = run.train.open - self.yard.early_minutes // self.yard.slot_minutes
        return max(opens, run.handling[1]) if run.handling else opens

    def _handle(self, run: Run) -> bool:
        """It pauses while one of its resources has no capacity at all."""
        left, end = run.truth.lengths.get(HANDLING, 0), self.now
        uses = self.yard.terminals[run.train.row.terminal].handling_uses if left else ()
        if not self.are_free(uses):
            return False
        while left and end < self.end:
            left -= not any(self._closed[name][end - self.first] for name in uses)
            end += 1
        run.handling = self.now, end
        for name in uses:
            self._hold(name, end)
        if end > self.now:
            self._report(self.now, "started", run.train.id, move=HANDLING)
            self._report(end, "finished", run.train.id, move=HANDLING)
        return True

    def _hold(self, resource: str, end: int) -> None:
        self._free[resource][self.now - self.first : end - self.first] -= 1

    def _report(self, slot: int, type: str, train: str, **fields: str) -> None:
        self._reports[slot].append({"type": type, "train": train, **fields})
