"""The yard as it would be with more of something."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

from shunter_models.studies.places import Place, limited
from shunter_models.yard.layout import DAYS, Resource, Shift, Track, Yard

PLENTY = 10_000  # the most that a yard may say


@dataclass(frozen=True, eq=False, slots=True)
class Variant:
    place: Place
    yard: Yard
    shift: str | None = None  # if the one more is for that shift alone
    ends_pause: bool = False  # handling would go on where it now pauses, so today's plans may not hold


def one_more(yard: Yard) -> Iterator[Variant]:
    """Of each resource at all hours, of each area's longest track, and of each terminal's tracks."""
    for place in limited(yard):
        if place.kind == "resource":
            resource = yard.resources[place.name]
            changed = _changed(yard, place, capacity=resource.capacity + 1, shifts=tuple(map(_more, resource.shifts)))
            yield Variant(place, changed, ends_pause=_pauses(yard, place, resource, *resource.shifts))
        elif place.kind == "area":
            tracks = yard.areas[place.name].tracks or ()
            name = next(name for k in count(1) if (name := f"new-{k}") not in yard.area_of)
            longest = max(tracks, key=lambda track: track.length_m or float("inf"))
            yield Variant(place, _changed(yard, place, tracks=(*tracks, Track(name=name, length_m=longest.length_m))))
        else:
            yield Variant(place, _changed(yard, place, tracks=(yard.terminals[place.name].tracks or 0) + 1))


def one_more_in_a_shift(yard: Yard) -> Iterator[Variant]:
    for name, resource in yard.resources.items():
        for k, shift in enumerate(resource.shifts):
            place, shifts = Place("resource", name), (*resource.shifts[:k], _more(shift), *resource.shifts[k + 1 :])
            days = "" if set(shift.days) == set(DAYS) else " " + ",".join(shift.days)
            label = f"{shift.from_}-{shift.until}{days}"
            yield Variant(place, _changed(yard, place, shifts=shifts), label, _pauses(yard, place, shift))


def unlimited(yard: Yard) -> Iterator[Variant]:
    """Each resource in turn, with as many at all hours as the trains could want."""
    for name in yard.resources:
        place = Place("resource", name)
        yield Variant(place, _changed(yard, place, capacity=PLENTY, shifts=()))


def shift_changes(resource: Resource) -> list[str]:
    """The times of day at which its capacity may change."""
    return sorted({time.replace("24:", "00:") for shift in resource.shifts for time in (shift.from_, shift.until)})


def _pauses(yard: Yard, place: Place, *times: Resource | Shift) -> bool:
    handles = any(place.name in terminal.handling_uses for terminal in yard.terminals.values())
    return handles and not all(time.capacity for time in times)


def _more(shift: Shift) -> Shift:
    return shift.model_copy(update={"capacity": shift.capacity + 1})


def _changed(yard: Yard, place: Place, **changes: Any) -> Yard:
    section = place.kind + "s"
    parts = getattr(yard, section)
    return rebuilt(yard, **{section: parts | {place.name: parts[place.name].model_copy(update=changes)}})


def rebuilt(yard: Yard, **changes: Any) -> Yard:
    """Not a copy, which would keep what the old yard has worked out about itself."""
    return Yard.model_construct(**{name: getattr(yard, name) for name in Yard.model_fields} | changes)
