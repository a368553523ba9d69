"""A replayed week, planned once with all its news known from the start. No way of running it could have cost less."""

from collections.abc import Iterable, Iterator

from shunter_models.studies.bottlenecks.record import Record
from shunter_models.studies.bottlenecks.variants import PLENTY
from shunter_models.studies.places import overriding, rebuilt, without_fleets, without_units
from shunter_models.yard import limits
from shunter_models.yard.capacity import Override
from shunter_models.yard.events import AnyEvent, Capacity, Load
from shunter_models.yard.grid import Grid
from shunter_models.yard.layout import Yard
from shunter_models.yard.plan import MoveStep, PlannedTrain
from shunter_models.yard.timetable import Row


def with_hindsight(yard: Yard, record: Record) -> list[AnyEvent]:
    """The events that found that yard. Each rule is as lax as the week needed, so what was run is one of its plans.

    A report may have put a locomotive where it could not be, so here they have no places.
    """
    grid = record.yard.grid
    served = [train for train in record.trains.values() if train.served]
    slots = max((grid.up(train.window_open) - grid.down(train.gate) for train in served), default=0)
    early = min(max(slots * grid.minutes, yard.early_minutes), limits.DURATION_MINUTES)
    yard = without_units(without_fleets(yard))
    yard = rebuilt(yard, early_minutes=early, freeze_minutes=0, progress="assumed", robust=False)
    rows = tuple(_row(record, train) for train in record.trains.values() if not train.cancelled)
    load = Load(id="hindsight", type="load", layout=yard, timetable=rows)
    overrides = [
        one
        for name, resource in yard.resources.items()
        # One that has been given plenty is not limited by an outage either.
        if resource.capacity == record.yard.resources[name].capacity < PLENTY
        for one in overriding(yard, name, record.capacity_of(name, record.span), record.span[0])
    ]
    return [load, *known_beforehand(grid, overrides, record.span[0])]


def known_beforehand(grid: Grid, overrides: Iterable[Override], first: int) -> Iterator[Capacity]:
    """As events, said so long before the slot `first` that the clock which they set holds back no train."""
    at = grid.moment(first - grid.length(limits.DURATION_MINUTES))
    for k, one in enumerate(overrides):
        times = {"at": at, "from_": grid.moment(one.span[0]), "until": grid.moment(one.span[1])}
        yield Capacity(
            id=f"known-beforehand-{k}", type="capacity", resource=one.resource, capacity=one.capacity, **times
        )


def _row(record: Record, train: PlannedTrain) -> Row:
    grid, time = record.yard.grid, train.time
    if train.served and train.direction == "export":
        time = grid.moment(max(grid.down(train.steps[0].start), grid.up(time)))
    elif train.reported:
        time = grid.moment(grid.up(time))
    waited = []  # a reported start may have come before the wagons were ready
    for export in map(record.trains.get, train.exports if train.served else ()):
        if export and export.served and export.terminal == train.terminal:
            ready = grid.down(export.gate) + grid.length(train.handling_minutes)
            if max(ready, grid.down(train.handling.end) if train.handling else ready) <= grid.down(train.gate):
                waited.append(export.id)
    moves = [step for step in train.steps if isinstance(step, MoveStep)]
    return Row(
        train=train.id,
        direction=train.direction,
        terminal=train.terminal,
        time=time,
        window_open=train.window_open,
        window_close=max(train.window_open, train.window_close),
        priority=train.priority,
        after="+".join(waited) or None,
        handling_minutes=train.handling_minutes,
        durations={
            move.move: min(max(1, grid.down(move.end) - grid.down(move.start)) * grid.minutes, limits.DURATION_MINUTES)
            for move in moves
        },
    )
