"""The yard as it would be with more of something, or with wider windows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import count
from typing import Any, NamedTuple

from shunter_models.studies.places import Place, limited, rebuilt, without_units
from shunter_models.yard.fleet import Fleet
from shunter_models.yard.grid import Grid, Span
from shunter_models.yard.layout import Track, Yard
from shunter_models.yard.resources import DAYS, Resource, Shift
from shunter_models.yard.timetable import Row
from shunter_models.yard.values import Model

PLENTY = 10_000  # the most that a yard may say
SPARE = "(one more)"  # the name of the unit that is added


class Widening(NamedTuple):
    """Of the windows of one terminal, or of all; in minutes."""

    terminal: str | None = None
    sooner: int = 0
    later: int = 0

    def of(self, grid: Grid, terminal: str | None, event: Model, prefix: str = "window_") -> dict[str, datetime]:
        """The ends of its window that change, by the names of their fields."""
        ends = (
            {prefix + "open": -self.sooner, prefix + "close": self.later} if self.terminal in (None, terminal) else {}
        )
        return {
            name: grid.stamp(grid.position(end) + by / grid.minutes)
            for name, by in ends.items()
            if by and (end := getattr(event, name))
        }


@dataclass(frozen=True, eq=False, slots=True)
class Variant:
    change: str  # in words
    yard: Yard
    place: Place | None = None  # of which there is one more
    shift: str | None = None  # if that is for one of its own shifts alone
    span: Span | None = None  # or for one dated shift alone
    widening: Widening = Widening()  # noqa: RUF009
    ends_pause: bool = False  # handling would go on where it now pauses, so today's plans may not hold
    parts: tuple["Variant", ...] = ()  # of a pair

    def row(self, row: Row) -> Row:
        """With no plan in force: that was made for the yard as it is, and leaving it would be charged as disruption."""
        wider = self.widening.of(self.yard.grid, row.terminal, row)
        return row.model_copy(update={**wider, "starts": {}, "tracks": {}, "route": None})


def one_more(yard: Yard, place: Place) -> Variant:
    """Of a resource at all hours, of an area's longest track, or of a terminal's tracks."""
    if place.kind == "resource":
        resource = yard.resources[place.name]
        changed = _changed(yard, place, capacity=resource.capacity + 1, shifts=tuple(map(_more, resource.shifts)))
        pauses = _pauses(yard, place, resource, *resource.shifts)
        return Variant(f"one more unit of {place}", changed, place, ends_pause=pauses)
    if place.kind == "terminal":
        changed = _changed(yard, place, tracks=(yard.terminals[place.name].tracks or 0) + 1)
    else:
        tracks = yard.areas[place.name].tracks or ()
        name = next(name for k in count(1) if (name := f"new-{k}") not in yard.area_of)
        longest = max(tracks, key=lambda track: track.length_m or float("inf"))
        changed = _changed(yard, place, tracks=(*tracks, Track(name=name, length_m=longest.length_m)))
    return Variant(f"one more track in {place}", changed, place)


def single_changes(yard: Yard, window_minutes: int) -> Iterator[Variant]:
    yield from (one_more(yard, place) for place in limited(yard))
    for name, resource in yard.resources.items():
        for k, shift in enumerate(resource.shifts):
            place, shifts = Place("resource", name), (*resource.shifts[:k], _more(shift), *resource.shifts[k + 1 :])
            days = "" if set(shift.days) == set(DAYS) else " " + ",".join(shift.days)
            label = f"{shift.from_}-{shift.until}{days}"
            change, changed = f"one more unit of {name} in the shift {label}", _changed(yard, place, shifts=shifts)
            yield Variant(change, changed, place, label, ends_pause=_pauses(yard, place, shift))
    by = yard.grid.lasting(window_minutes / yard.slot_minutes)
    for name in yard.terminals:
        yield Variant(f"opening terminal {name} sooner by {by}", yard, widening=Widening(name, sooner=window_minutes))
        yield Variant(f"closing terminal {name} later by {by}", yard, widening=Widening(name, later=window_minutes))
    yield wider_windows(yard, window_minutes)


def wider_windows(yard: Yard, minutes: int) -> Variant:
    change = f"widening every window by {yard.grid.lasting(minutes / yard.slot_minutes)} at each end"
    return Variant(change, yard, widening=Widening(None, minutes, minutes))


def together(one: Variant, other: Variant) -> Variant:
    """`other` is one more of a place at all hours."""
    assert other.place
    yard, pauses = one_more(one.yard, other.place).yard, one.ends_pause or other.ends_pause
    return Variant(f"{one.change} with {other.change}", yard, None, None, None, one.widening, pauses, (one, other))


def in_one_shift(yard: Yard, place: Place, span: Span) -> Variant:
    return replace(one_more(yard, place), yard=_changed(yard, place), span=span)


def unlimited(yard: Yard, name: str) -> Variant:
    """With as many of a resource at all hours as the trains could want."""
    place = Place("resource", name)
    return Variant(f"no limit on {name}", without_units(_changed(yard, place, capacity=PLENTY, shifts=())), place)


def ample(yard: Yard, fleet: Fleet) -> Variant:
    """With more than twice the units at all hours, each with a crew. A fleet has only the units that it names."""
    names = dict.fromkeys((fleet.name, fleet.crews))
    size = 2 * max(len(yard.resources[name].units) for name in names) + 2
    resources = dict(yard.resources)
    for name in names:
        units = (*resources[name].units, *(f"{SPARE} {k}" for k in range(size)))[:size]
        resources[name] = resources[name].model_copy(update={"units": units, "capacity": size, "shifts": ()})
    return Variant(f"no limit on {fleet.name}", rebuilt(yard, resources=resources), Place("resource", fleet.name))


def _pauses(yard: Yard, place: Place, *times: Resource | Shift) -> bool:
    handles = any(place.name in terminal.handling_uses for terminal in yard.terminals.values())
    return handles and not all(time.capacity for time in times)


def _more(shift: Shift) -> Shift:
    return shift.model_copy(update={"capacity": shift.capacity + 1, "units": shift.units and (*shift.units, SPARE)})


def _changed(yard: Yard, place: Place, **changes: Any) -> Yard:
    section = place.kind + "s"
    parts = getattr(yard, section)
    if place.kind == "resource" and (units := parts[place.name].units):
        changes["units"] = (*units, SPARE)
    return rebuilt(yard, **{section: parts | {place.name: parts[place.name].model_copy(update=changes)}})
