"""A record's use of each place, by hour and weekday and by shift."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from shunter_models.milp.program import Floats, Ints
from shunter_models.studies.bottlenecks.record import Record
from shunter_models.studies.bottlenecks.result import ShiftNeed, Use
from shunter_models.studies.bottlenecks.variants import shift_changes
from shunter_models.studies.places import Place
from shunter_models.yard.capacity import within
from shunter_models.yard.grid import Span
from shunter_models.yard.layout import DAYS, Day

USUAL_SHIFTS = ("06:00", "14:00", "22:00")


def use_by_hour(record: Record) -> Iterator[Use]:
    moments = map(record.yard.grid.moment, range(*record.span))
    hours = np.array([24 * moment.weekday() + moment.hour for moment in moments], dtype=np.int64)

    def total(values: Ints) -> Floats:
        return np.bincount(hours, values, 7 * 24).astype(np.float64)

    for place, load in record.load.items():
        capacity = record.capacity.get(place, np.zeros_like(load))
        full = (load >= capacity) & (load > 0) & (place in record.capacity)
        yield Use(
            name=place.name,
            kind=place.kind,
            utilisation=round(load.sum() / capacity.sum(), 4) if capacity.any() else None,
            peak=load.max(initial=0),
            full_minutes=full.sum() * record.yard.slot_minutes,
            in_use=_by_day(total(load), total(np.ones_like(load))),
            share=_by_day(total(load), total(capacity)),
        )


def _by_day(part: Floats, whole: Floats) -> dict[Day, list[float | None]]:
    ratios = [round(a / b, 3) if b else None for a, b in zip(part.tolist(), whole.tolist(), strict=True)]
    return {day: ratios[24 * k : 24 * (k + 1)] for k, day in enumerate(DAYS)}


def needs_by_shift(record: Record, unhindered: Record, name: str, changes: Sequence[str]) -> Iterator[ShiftNeed]:
    """`unhindered` is the record of a yard with no limit on the resource. With no `changes`, shifts are its own."""
    grid, place = record.yard.grid, Place("resource", name)
    changes = sorted(changes or shift_changes(record.yard.resources[name]) or USUAL_SHIFTS)
    span = min(record.span[0], unhindered.span[0]), max(record.span[1], unhindered.span[1])
    for first, end in _shifts(record, span, changes):
        used, needed = (one.load[place][within((first, end), one.span[0])] for one in (record, unhindered))
        yield ShiftNeed(
            resource=name,
            from_=grid.moment(first),
            until=grid.moment(end),
            capacity=record.capacity_of(name, (first, end)).min(),
            used=used.max(initial=0),
            needed=needed.max(initial=0),
        )


def _shifts(record: Record, span: Span, changes: list[str]) -> Iterator[Span]:
    """The whole shifts that touch a span."""
    grid = record.yard.grid
    day = grid.length(25 * 60)

    def shift(slot: int) -> int:
        moment = grid.moment(slot)
        return moment.toordinal() * len(changes) + bisect_right(changes, f"{moment:%H:%M}")

    for _, group in groupby(range(span[0] - day, span[1] + day), shift) if span[0] < span[1] else ():
        slots = list(group)
        if slots[0] < span[1] and span[0] <= slots[-1]:
            yield slots[0], slots[-1] + 1
