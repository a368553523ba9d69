"""A fleet as it really is: where each unit stands, which crew rides it, and which breaks are still to be taken."""

from dataclasses import dataclass

import numpy as np

from shunter_models.yard.capacity import on_duty
from shunter_models.yard.duty import Due, Duty
from shunter_models.yard.fleet import Fleet
from shunter_models.yard.state import State
from shunter_models.yard.whereabouts import whereabouts


@dataclass(slots=True, eq=False)
class Unit:
    name: str
    place: int  # where it is, or will be once it is free
    began: int  # its last move or light run
    free: int
    expected: int  # to be free, by the yard's file
    hauls_until: int
    crew: str | None = None


class Units:
    """Where no crews ride a fleet, each unit is its own crew."""

    def __init__(self, state: State, fleet: Fleet, first: int, end: int) -> None:
        self.fleet, self.yard, self.now, self._first = fleet, state.yard, first, first
        self.units = {name: Unit(name, 0, first, first, first, first) for name in fleet.units}
        self.light_slots = self.reliefs = 0
        crews = self.yard.resources[fleet.crews].units
        self._in_service = dict(zip(fleet.units, on_duty(self.yard, (), fleet.name, first, end), strict=True))
        self._at_work = dict(zip(crews, on_duty(self.yard, (), fleet.crews, first, end), strict=True))
        self._crew_free = dict.fromkeys(crews, first)
        self._breaks: dict[str, list[Due]] = {crew: [] for crew in crews}
        for due in Duty(state, fleet, whereabouts(state, fleet), first, end).breaks():
            self._breaks[due.crew].append(due)

    def advance(self, now: int) -> None:
        """Crews go home, others relieve them, and a crew whose break can wait no longer takes it."""
        self.now = now
        for unit in self.units.values():
            if unit.crew and not self._is_at_work(unit.crew):
                unit.crew = None
                self.reliefs += self.fleet.is_ridden and now < unit.hauls_until
                if now < unit.free and (crew := self.crew_for(unit)):
                    self._seat(unit, crew)
            elif not self._in_service[unit.name][now - self._first] and unit.free <= now:
                unit.crew = None
        for crew, breaks in self._breaks.items():
            if breaks and breaks[0].latest <= now:
                if self._is_at_work(crew):
                    self.rest(crew)
                else:
                    del breaks[0]

    def crew_for(self, unit: Unit, named: str | None = None) -> str | None:
        """The crew that a plan names, or else its own, or else one on duty that has no unit."""
        if not self._in_service[unit.name][self.now - self._first]:
            return None
        if not self.fleet.is_ridden:
            return unit.name
        if named and self._is_at_work(named):
            return named
        if unit.crew:
            return unit.crew
        seated = {other.crew for other in self.units.values()}
        spare = (crew for crew in self._at_work if crew not in seated and self._is_at_work(crew))
        return min(spare, key=lambda crew: max(self.now, self._crew_free[crew]), default=None)

    def is_ready(self, unit: Unit, crew: str | None = None) -> bool:
        """Whether it is free, and has a crew that is."""
        crew = self.crew_for(unit, crew) if unit.free <= self.now else None
        return crew is not None and self._crew_free[crew] <= self.now

    def ready_at(self, place: int) -> Unit | None:
        return next((unit for unit in self.units.values() if unit.place == place and self.is_ready(unit)), None)

    def to_fetch(self, place: int) -> Unit | None:
        """The nearest that is ready, unless one is there or on its way."""
        if any(unit.place == place and self.crew_for(unit) for unit in self.units.values()):
            return None
        ready = filter(self.is_ready, self.units.values())
        return min(ready, key=lambda unit: self.fleet.slots[unit.place][place], default=None)

    def haul(self, unit: Unit, crew: str | None, place: int, end: int, expected_end: int) -> None:
        unit.hauls_until = end
        self._set_off(unit, crew, place, *(self.yard.released(self.fleet.name, each) for each in (end, expected_end)))

    def run_light(self, unit: Unit, place: int, crew: str | None = None) -> None:
        slots = self.fleet.slots[unit.place][place]
        self.light_slots += slots
        self._set_off(unit, crew, place, self.now + slots, self.now + slots)

    def break_due(self, crew: str | None) -> Due | None:
        """The one that the crew has yet to take, if its hours have begun."""
        breaks = self._breaks[crew] if crew else []
        return breaks[0] if breaks and breaks[0].opens <= self.now else None

    def rest(self, crew: str) -> None:
        """If it is free, and has a break due. Its unit stands meanwhile."""
        if self.break_due(crew) and self._crew_free[crew] <= self.now:
            self._crew_free[crew] = self.now + self._breaks[crew].pop(0).length

    def expected_free(self, unit: Unit, crew: str) -> int:
        """As a dispatcher reckons it, who does not know how long a move will really take."""
        return max(unit.expected, self.now + 1) if self.now < unit.free else max(self._crew_free[crew], self.now)

    def end_of_shift(self, crew: str, until: int) -> int | None:
        """When the crew goes off duty, if that is before `until`."""
        off = np.flatnonzero(~self._at_work[crew][self.now - self._first : until - self._first])
        return self.now + int(off[0]) if len(off) else None

    def can_be_relieved(self, slot: int) -> bool:
        """Whether a crew comes on duty by then, beside those that the units still at work will need."""
        crews = sum(bool(row[slot - self._first]) for row in self._at_work.values()) * self.fleet.is_ridden
        return crews > sum(unit.expected > slot for unit in self.units.values())

    def _is_at_work(self, crew: str) -> bool:
        return bool(self._at_work[crew][self.now - self._first])

    def _set_off(self, unit: Unit, named: str | None, place: int, free: int, expected: int) -> None:
        crew = self.crew_for(unit, named)
        assert crew
        unit.place, unit.began, unit.free, unit.expected = place, self.now, free, expected
        self._seat(unit, crew)

    def _seat(self, unit: Unit, crew: str) -> None:
        for other in self.units.values():
            other.crew = None if other.crew == crew else other.crew
        unit.crew, self._crew_free[crew] = crew, max(unit.free, self._crew_free[crew])
