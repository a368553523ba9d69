"""What a plan's chart shows: a row for each train, resource and track, with times in slots."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise

from shunter.chart.gantt import Mark, Row, stacked
from shunter_models.checking.usage import runs_of
from shunter_models.yard.capacity import Override, capacity, on_duty
from shunter_models.yard.layout import Yard
from shunter_models.yard.plan import MoveStep, Plan, PlannedLightRun, PlannedTrain, WaitStep

MOST_IDLE_LANES = 6

Step = MoveStep | WaitStep


class Rows:
    def __init__(self, yard: Yard, plan: Plan, before: Plan | None) -> None:
        self.yard, self.plan, self.grid = yard, plan, yard.grid
        self._before = {train.id: _steps(train) for train in (before.trains if before else ())}

    def trains(self) -> list[Row]:
        rows = [self._train(train) for train in self.plan.trains]
        return sorted(rows, key=lambda row: min(mark.start for mark in own_marks(row)))

    def places(self, first: int, end: int) -> list[Row]:
        """The resources and tracks, with the shifts that apply from the slot `first` up to `end`."""
        held: dict[tuple[str, str | None], list[Mark]] = defaultdict(list)
        for train in self.plan.trains:
            for step in train.steps:
                mark = replace(self._step(train, step), texts=(train.id, train.number))
                if isinstance(step, WaitStep):
                    # A wait holds its track through the slot in which it leaves.
                    held[step.area, step.track].append(replace(mark, end=mark.end + 1))
                else:
                    for name in step.uses:
                        held[name, None].append(mark)
        rows = list[Row]()
        for name in self.yard.resources:
            is_fleet = name in self.yard.in_fleets
            rows += self._units(name, first, end) if is_fleet else [self._resource(name, held[name, None], first, end)]
        for name, area in self.yard.areas.items():
            for track in area.tracks or ():
                rows.append(Row(track.name, name, [*self._closures(track.name), *_spaced(held[name, track.name], end)]))
            rows.append(Row("no track" if area.tracks else "any track", name, stacked(held[name, None])))
        return rows

    def light_run(self, run: PlannedLightRun) -> Mark:
        title = f"{run.unit} runs light from {run.origin} to {run.destination}, {run.start:%H:%M} to {run.end:%H:%M}"
        texts = f"to {run.destination}", run.destination, run.destination[:3]
        return Mark("light-run", self.grid.position(run.start), self.grid.position(run.end), title, texts)

    def _units(self, name: str, first: int, end: int) -> Iterator[Row]:
        """A row for each locomotive or crew, and one for the moves that have none."""
        at, units, work = self.grid.position, self.yard.resources[name].units, defaultdict[str | None, list[Mark]](list)
        for train in self.plan.trains:
            for step in (step for step in train.steps if isinstance(step, MoveStep) and name in step.uses):
                mark = replace(self._step(train, step), texts=(train.id, train.number))
                turns = [(step.units.get(name), mark.start)]
                turns += [(relief.unit, at(relief.start)) for relief in step.reliefs if relief.resource == name]
                for (unit, start), (_, until) in pairwise([*turns, (None, mark.end)]):
                    work[unit].append(replace(mark, start=start, end=until))
        for run in (run for run in self.plan.light_runs if name in run.units):
            work[run.units[name]].append(self.light_run(run))
        for rest in (rest for rest in self.plan.breaks if name in rest.units):
            title = f"{rest.unit} takes a break, {rest.start:%H:%M} to {rest.end:%H:%M}"
            work[rest.units[name]].append(Mark("break", at(rest.start), at(rest.end), title, ("break",)))
        for unit, duty in zip(units, on_duty(self.yard, self._overrides(name), name, first, end), strict=True):
            spans = runs_of(~duty, first)
            off = [Mark("closed", a, b, f"{unit} is off duty", ("off duty",)) for a, b in spans]
            yield Row(unit, name, off + stacked(work[unit]))
        yield Row("no unit", name, stacked(work[None]))

    def _overrides(self, name: str) -> list[Override]:
        down, up = self.grid.down, self.grid.up
        return [
            Override(resource=name, capacity=one.capacity or 0, unit=one.unit, span=(down(one.from_), up(one.until)))
            for one in self.plan.outages
            if one.resource == name
        ]

    def _train(self, train: PlannedTrain) -> Row:
        at = self.grid.position
        marks = [Mark("window", at(train.window_open), at(train.window_close), f"Window at {train.terminal}")]
        if handling := train.handling:
            marks.append(Mark("handling", at(handling.start), at(handling.end), "Handling", ("handling",)))
        steps = _steps(train)
        for name, old in self._before.get(train.id, {}).items():
            if isinstance(old, MoveStep) and (name not in steps or self._changed(train, steps[name])):
                marks.append(Mark("ghost", at(old.start), at(old.end), f"{train.id} {old.move}, in the plan before"))
        # Waits first, so that the moves' outlines lie on top of them.
        marks += [self._step(train, step) for step in sorted(train.steps, key=lambda one: isinstance(one, MoveStep))]
        verb = "arrives" if train.direction == "export" else "departs"
        texts = () if train.served else ("not served",)
        marks.append(Mark(verb, at(train.time), at(train.time), f"{train.id} {verb} {train.time:%H:%M}", texts))
        return Row(train.id, f"{'to' if train.direction == 'export' else 'from'} {train.terminal}", marks)

    def _step(self, train: PlannedTrain, step: Step) -> Mark:
        start, end = self.grid.position(step.start), self.grid.position(step.end)
        texts: tuple[str, ...]
        if isinstance(step, MoveStep):
            assumed = self.yard.progress == "assumed" and self.plan.now and start < self.grid.position(self.plan.now)
            kind = "move begun" if step.reported or assumed else "move"
            texts = (step.move, step.move[:3], step.move[0])
        else:
            kind = "wait"
            texts = (f"{step.area} {step.track}", step.track) if step.track else (step.area,)
        kind += f" {train.direction}" + " changed" * self._changed(train, step)
        title = f"{train.id} {texts[0]}, {step.start:%H:%M} to {step.end:%H:%M}"
        return Mark(kind, start, end, title, texts, pinned=step.pinned)

    def _changed(self, train: PlannedTrain, step: Step) -> bool:
        old, at = self._before.get(train.id, {}).get(_name(step)), self.grid.position
        if isinstance(old, WaitStep) and isinstance(step, WaitStep):
            return old.track != step.track
        if old is None:
            return bool(self._before) and isinstance(step, MoveStep)
        return (at(old.start), at(old.end)) != (at(step.start), at(step.end))

    def _resource(self, name: str, moves: list[Mark], first: int, end: int) -> Row:
        usual = self.yard.resources[name].capacity
        marks = []
        for left, slots in groupby(capacity(self.yard, self._overrides(name), name, first, end).tolist()):
            start, first = first, first + len(list(slots))
            if left < usual:
                lane = min(left, MOST_IDLE_LANES - 1)
                text, lanes = f"capacity {left}", min(usual, MOST_IDLE_LANES) - lane
                marks.append(Mark("closed", start, first, f"{name}: {text}", (text,), lane, lanes))
        return Row(name, f"capacity {usual}", marks + stacked(moves, self.yard.clearance[name]))

    def _closures(self, track: str) -> Iterator[Mark]:
        at = self.grid.position
        for outage in self.plan.outages:
            if outage.track == track:
                yield Mark("closed", at(outage.from_), at(outage.until), f"{track} closed", ("closed",))


def _steps(train: PlannedTrain) -> dict[tuple[str, str], Step]:
    return {_name(step): step for step in train.steps}


def _name(step: Step) -> tuple[str, str]:
    return ("move", step.move) if isinstance(step, MoveStep) else ("area", step.area)


def _spaced(marks: list[Mark], end: int) -> list[Mark]:
    packed = stacked(marks)
    starts = [mark.start for mark in packed] + [end]
    return [replace(mark, free_until=until) for mark, until in zip(packed, starts[1:], strict=True)]


def own_marks(row: Row) -> list[Mark]:
    """Those of what a train itself does in the yard."""
    return [mark for mark in row.marks if mark.kind not in ("window", "handling")]
