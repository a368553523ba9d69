"""A dispatcher with a rule of thumb and no plan."""

import math

from shunter_models.studies.simulation.units import Unit, Units
from shunter_models.studies.simulation.world import Run, World
from shunter_models.yard.grid import NEVER
from shunter_models.yard.layout import HANDLING, Leg, Yard
from shunter_models.yard.position import locate
from shunter_models.yard.state import State

URGENCY_OF_IDLING = 3  # a minute in which a unit would move no train counts as this many of a deadline
ALONG_MINUTES = 120  # how much sooner an import may go, if its locomotive would otherwise leave light
BLOCKED_MINUTES = 10  # how long a dispatcher reckons that a lead or a track stays taken


def margins_minutes(yard: Yard) -> tuple[int, ...]:
    """Those worth trying. An import may have to wait long for a locomotive."""
    return (0, 10, 20, 30, 40, 60, 90, *((120, 180) if yard.fleets else ()))


class Rule:
    """Earliest deadline first. Exports go as soon as they can, and imports a margin before they must.

    A train takes the first route that it fits, and waits for a track ahead for as long as its deadline allows.
    A locomotive is sent to meet a train, prefers one that is near, and takes an import along rather than run light.
    """

    def __init__(self, world: World, state: State, margin_minutes: int) -> None:
        self._world, self._margin = world, world.yard.grid.length(margin_minutes)
        self._routes = {id: (locate(state, train).usable_routes() or [0])[0] for id, train in state.trains.items()}
        self._legs = {id: train.routes(world.yard)[self._routes[id]] for id, train in state.trains.items()}
        self._lengths = {id: [state.trains[id].length(world.yard, leg) for leg in self._legs[id]] for id in self._legs}
        self._along, self._blocked = map(world.yard.grid.length, (ALONG_MINUTES, BLOCKED_MINUTES))

    def dispatch(self) -> None:
        world = self._world
        for run in sorted(world.waiting(), key=lambda run: (self._latest(run), run.train.id)):
            if world.next_work(run) == HANDLING:
                world.start(run, 0)
            if world.next_work(run) == HANDLING or self._fleet_of(run):
                continue
            if self._is_due(run) and run in world.waiting():
                world.start(run, self._routes[run.train.id])
        for units in world.fleets.values():
            if any(map(units.is_ready, units.units.values())):
                self._assign(units)

    def _assign(self, units: Units) -> None:
        """Units that are still at work are given trains too, so that no other is sent to where one is about to be."""
        now, fleet, pairs = self._world.now, units.fleet, []
        crews = {unit: crew for unit in units.units.values() if (crew := units.crew_for(unit))}
        for run in self._world.unfinished():
            if (wanted := self._wanted(run)) > now + fleet.longest or self._fleet_of(run) is not units:
                continue
            if self._world.is_closed(self._leg(run), wanted):
                continue
            if wanted == now and not (self._is_due(run) and self._world.are_free(self._leg(run).uses)):
                wanted += self._blocked
            for unit, crew in crews.items():
                light = fleet.slots[unit.place][fleet.place(self._leg(run).origin)]
                idle = max(units.expected_free(unit, crew) + light, wanted) - now + light
                pairs.append((self._latest(run) + URGENCY_OF_IDLING * idle, light, wanted, run, unit))
        given, moves = dict[Unit, str](), {run.train.id: len(run.spans) for *_, run, _ in pairs}
        for _, light, wanted, run, unit in sorted(pairs, key=lambda pair: pair[:2]):
            is_free = run.train.id not in given.values() and len(run.spans) == moves[run.train.id]
            if is_free and unit not in given and units.crew_for(unit):
                given[unit] = run.train.id
                if units.is_ready(unit) and now + light >= wanted:
                    self._serve(units, unit, run)
        for unit in crews:
            if unit not in given and (own := units.crew_for(unit)):
                units.rest(own)

    def _serve(self, units: Units, unit: Unit, run: Run) -> None:
        origin = units.fleet.place(self._leg(run).origin)
        if origin == unit.place:
            self._start(units, unit, run)
        elif self._has_time(units, unit, units.fleet.slots[unit.place][origin]):
            along = (self._start(units, unit, other) for other in self._on_the_way(units, unit, run))
            if not any(along) and units.is_ready(unit):
                self._world.run_light(units, unit, origin)

    def _on_the_way(self, units: Units, unit: Unit, to: Run) -> list[Run]:
        """The imports beside the unit that are soon due, and that it can take and still be in time for that train."""
        now, fleet, found = self._world.now, units.fleet, []
        for run in self._world.waiting():
            leg = self._leg(run)
            if run.train.export or self._fleet_of(run) is not units or fleet.place(leg.origin) != unit.place:
                continue
            onward = fleet.slots[fleet.place(leg.destination)][fleet.place(self._leg(to).origin)]
            is_soon = run.train.open <= now and self._wanted(run) <= now + self._along
            if is_soon and now + self._rest(run)[0] + onward <= self._latest(to) and self._has_track_ahead(run):
                found.append(run)
        return sorted(found, key=self._latest)

    def _start(self, units: Units, unit: Unit, run: Run) -> bool:
        """A move keeps clear of a change of shift if the wait is cheaper than the relief, and its deadline allows."""
        world, length, crew = self._world, self._rest(run)[0], str(units.crew_for(unit))
        if not units.is_ready(unit) or run not in world.waiting() or world.next_work(run) == HANDLING:
            return False
        if not self._has_time(units, unit, length):
            return False
        change = units.end_of_shift(crew, world.now + length)
        if change and change + self._margin * (not run.train.export) <= self._latest(run):
            cost = run.train.row.priority * world.yard.areas[self._leg(run).area].wait_cost * (change - world.now)
            if cost * world.yard.slot_minutes < world.yard.costs.relief:
                return False
        return world.start(run, self._routes[run.train.id], {units.fleet.name: unit.name})

    def _has_time(self, units: Units, unit: Unit, slots: int) -> bool:
        """For that much work, before the unit is left with no crew. A crew that would miss its break takes it now."""
        crew, end = str(units.crew_for(unit)), self._world.now + slots
        if (due := units.break_due(crew)) and due.latest < end:
            units.rest(crew)
            return False
        change = units.end_of_shift(crew, end)
        return change is None or units.can_be_relieved(change)

    def _leg(self, run: Run) -> Leg:
        return self._legs[run.train.id][len(run.spans)]

    def _fleet_of(self, run: Run) -> Units | None:
        """Of those that its next move uses, the one whose units have farthest to come."""
        fleets = self._world.fleets
        used = (fleets[name] for name in self._leg(run).uses if name in fleets)
        return max(used, key=lambda units: units.fleet.longest, default=None)

    def _rest(self, run: Run) -> list[int]:
        """The lengths of the moves to come, as the yard's file has them."""
        return self._lengths[run.train.id][len(run.spans) :]

    def _latest(self, run: Run) -> int:
        train = run.train
        if train.export:
            return train.close - sum(self._rest(run))
        return min(math.floor(train.time) - sum(self._rest(run)), NEVER if run.spans else train.close)

    def _soonest(self, run: Run) -> int:
        """By its window and the margin."""
        train, rest = run.train, self._rest(run)
        if train.export:
            return train.open - rest[0] if len(rest) == 1 else -NEVER
        return -NEVER if run.spans else max(train.open, self._latest(run) - self._margin)

    def _wanted(self, run: Run) -> int:
        """When its next move should start, by what is known now."""
        return max(self._world.expected(run), self._soonest(run))

    def _is_due(self, run: Run) -> bool:
        now = self._world.now
        return now >= self._soonest(run) and (now >= self._latest(run) or self._has_track_ahead(run))

    def _has_track_ahead(self, run: Run) -> bool:
        world, train = self._world, run.train
        legs = self._legs[train.id][len(run.spans) + train.export :]
        place = ("area", legs[0].area) if legs else ("terminal", train.row.terminal)
        if world.tracks(place) == math.inf or not (legs or train.partner):
            return True
        come = (other for other in world.runs.values() if not other.train.export or other.truth.time <= world.now)
        held = sum(where == place and span[1] > world.now for other in come for where, span in world.stays(other))
        return held < world.tracks(place)
