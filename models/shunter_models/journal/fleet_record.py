"""What a fleet's units really did, and so what kept all of them from a move at a time that is past."""

from typing import NamedTuple

from shunter_models.checking.usage import Place
from shunter_models.explain.obstacles import Obstacle, of_unit
from shunter_models.yard.capacity import on_duty
from shunter_models.yard.fleet import Fleet
from shunter_models.yard.grid import Span
from shunter_models.yard.layout import Leg
from shunter_models.yard.state import State
from shunter_models.yard.whereabouts import given_unit, whereabouts


class _Done(NamedTuple):
    start: int
    free: int
    origin: int | None  # None for a break
    destination: int | None
    train: str | None = None


class FleetRecord:
    def __init__(self, state: State, past: State, fleet: Fleet) -> None:
        """`past` is the state with the outages that are over, and with no slot behind its clock."""
        self._past, self._fleet, found = past, fleet, whereabouts(state, fleet)
        self._makers, self._seats = found.units, list[tuple[Span, str | None, str | None]]()
        done: list[tuple[str | None, _Done]] = []
        for start, end, train, leg in found.moves:
            unit, free = found.units[train.id, leg.move], state.yard.released(fleet.name, end)
            done.append((unit, _Done(start, free, fleet.place(leg.origin), fleet.place(leg.destination), train.id)))
            self._seats.append(((start, end), given_unit(train, leg.move, fleet.crews), unit))
        for run in found.light_runs:
            done.append((run.unit, _Done(run.start, run.end, fleet.place(run.origin), fleet.place(run.destination))))
        done += ((each.unit, _Done(each.start, each.end, None, None)) for each in found.breaks)
        for seen in (each for each in state.sightings if each.there and each.resource == fleet.name):
            done.append((seen.unit, _Done(seen.slot, seen.slot, fleet.place(seen.place), fleet.place(seen.place))))
        done.sort(key=lambda pair: pair[1][:2])
        self._done = {unit: [each for its, each in done if its == unit] for unit in fleet.units}

    def obstacle(self, train: str, leg: Leg, span: Span) -> Obstacle | None:
        """None if any unit could have made the move then. Otherwise as it is for the one that did make it."""
        found = {unit: self._of_unit(train, leg, span, unit) for unit in self._fleet.units}
        if not all(found.values()):
            return None
        own = found.get(self._makers.get((train, leg.move)) or "") or found[self._fleet.units[0]]
        assert own
        is_its_own = own.kind in ("elsewhere", "on_break", "no_crew")
        return own if is_its_own else own._replace(place=Place("resource", self._fleet.name))

    def _of_unit(self, train: str, leg: Leg, span: Span, unit: str) -> Obstacle | None:
        fleet, place, (start, end) = self._fleet, Place("unit", unit), span
        if found := of_unit(self._past, {}, fleet.name, unit, span):
            return found
        if fleet.is_ridden and not self._has_crew(unit, start):
            return Obstacle("no_crew", place, start)
        where, free = fleet.place(self._past.left_at.get(fleet.name, {}).get(unit, ("", 0))[0]), start
        then_free, onward = self._past.yard.released(fleet.name, end), fleet.slots[fleet.place(leg.destination)]
        coming = None
        for each in self._done[unit]:
            is_work = each.origin is None or each.train not in (None, train)
            if is_work and start < each.free:
                kept = Obstacle("taken" if each.train else "on_break", place, start)
                if each.start <= start:
                    return kept
                if each.start < then_free + (0 if each.origin is None else onward[each.origin]):
                    coming = coming or kept
            elif each.destination is not None and (each.start < start or each.free <= start):
                where, free = each.destination, each.free
        if where != fleet.place(leg.origin) or free > start:
            return Obstacle("elsewhere", place, start)
        return coming

    def _has_crew(self, unit: str, slot: int) -> bool:
        """Each crew on duty rode the unit of its move that is nearest in time. One that made none may have had any."""
        yard, crews = self._past.yard, self._fleet.crews
        working = on_duty(yard, self._past.overrides, crews, slot, slot + 1)[:, 0]
        for crew in (crew for crew, works in zip(yard.resources[crews].units, working, strict=True) if works):
            its = ((max(a - slot, slot - b), rode) for (a, b), name, rode in self._seats if name == crew)
            if min(its, key=lambda each: each[0], default=(0, unit))[1] == unit:
                return True
        return False
