"""What the trains of a published plan hold, read from their steps alone."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from shunter_models.studies.places import Place
from shunter_models.yard.layout import Yard
from shunter_models.yard.plan import MoveStep, PlannedTrain, WaitStep

Working = Callable[[str, int], bool]  # whether a resource has any capacity in a slot


class Holding(NamedTuple):
    place: Place
    slots: range
    train: str
    track: str | None = None


def holdings(yard: Yard, trains: dict[str, PlannedTrain], working: Working) -> Iterator[Holding]:
    for train in trains.values():
        for step in train.steps:
            start, end = yard.grid.down(step.start), yard.grid.down(step.end)
            if isinstance(step, MoveStep):
                for name in step.uses:
                    yield Holding(Place("resource", name), range(start, end + yard.clearance.get(name, 0)), train.id)
            else:
                yield Holding(Place("area", step.area), range(start, end + 1), train.id, step.track)
        if train.steps and (export := trains.get(train.after or "")) and export.steps:
            wagons = range(yard.grid.down(export.steps[-1].end), yard.grid.down(train.steps[0].start) + 1)
            yield Holding(Place("terminal", train.terminal), wagons, train.id)
        if train.handling and train.terminal in yard.terminals:
            used = yard.terminals[train.terminal].handling_uses
            for slot in range(yard.grid.down(train.handling.start), yard.grid.down(train.handling.end)):
                if all(working(name, slot) for name in used):
                    yield from (Holding(Place("resource", name), range(slot, slot + 1), train.id) for name in used)


def waits(yard: Yard, train: PlannedTrain) -> Iterator[tuple[WaitStep, int]]:
    """With the slots that count as waiting: an export takes its first track in the slot in which it arrives."""
    for k, step in enumerate(train.steps):
        if isinstance(step, WaitStep):
            start = yard.grid.down(step.start)
            yield step, yard.grid.down(step.end) - (max(start, yard.grid.up(train.time)) if k == 0 else start)
