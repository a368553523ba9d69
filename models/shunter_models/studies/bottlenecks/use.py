"""A record's use of each place, by hour and weekday, its waits and its shifts."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from shunter_models.milp.program import Floats, Ints
from shunter_models.studies.bottlenecks.record import Record
from shunter_models.studies.bottlenecks.result import Use, Waiting
from shunter_models.yard.grid import Span
from shunter_models.yard.resources import DAYS, Day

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


def waiting_by_area(record: Record) -> Iterator[Waiting]:
    for area in record.yard.areas:
        minutes = [minutes for where, minutes, _ in record.waits if where == area]
        cost = sum(cost for where, _, cost in record.waits if where == area)
        yield Waiting(
            area=area, trains=len(minutes), minutes=sum(minutes), longest_minutes=max(minutes, default=0), cost=cost
        )


def shifts_of(name: str, changes: Sequence[str], *records: Record) -> Iterator[Span]:
    """A resource's whole shifts that touch the records. With no `changes`, they change when its own do."""
    yard, span = records[0].yard, (min(one.span[0] for one in records), max(one.span[1] for one in records))
    own = {time.replace("24:", "00:") for one in yard.resources[name].shifts for time in (one.from_, one.until)}
    changes = sorted(changes or own or USUAL_SHIFTS)
    grid, day = yard.grid, yard.grid.length(25 * 60)

    def shift(slot: int) -> int:
        moment = grid.moment(slot)
        return moment.toordinal() * len(changes) + bisect_right(changes, f"{moment:%H:%M}")

    for _, group in groupby(range(span[0] - day, span[1] + day), shift) if span[0] < span[1] else ():
        slots = list(group)
        if slots[0] < span[1] and span[0] <= slots[-1]:
            yield slots[0], slots[-1] + 1
