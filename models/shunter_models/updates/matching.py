"""Which known run each row of a timetable stands for."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, time
from typing import NamedTuple

from shunter_models.yard.position import locate
from shunter_models.yard.runs import timetabled
from shunter_models.yard.state import State
from shunter_models.yard.timetable import Row, plain
from shunter_models.yard.train import Train

RETIMED_HOURS = 3  # a row that is farther from a run replaces it only on the same day, and with a warning


class Covered(NamedTuple):
    """The slots for which a timetable speaks, both included."""

    first: float
    last: float

    def holds(self, slot: float) -> bool:
        return self.first <= slot <= self.last


def is_past(state: State, row: Row) -> bool:
    return not row.starts and max(map(state.yard.grid.position, (row.time, row.window_close))) < state.now


def is_far(state: State, old: Row, new: Row) -> bool:
    grid = state.yard.grid
    return abs(grid.position(new.time) - grid.position(old.time)) * grid.minutes > RETIMED_HOURS * 60


def is_to_come(state: State, run: Train) -> bool:
    """Whether it has neither arrived nor left its terminal, by a report or by the plan."""
    if run.id in state.cancelled or run.left_out:
        return True
    is_there = run.export and run.time < state.now and state.yard.progress == "assumed"
    return not (run.has_come or run.has_moved or is_there or locate(state, run).begun)


def match(state: State, rows: Sequence[Row], covered: Covered) -> dict[int, Train]:
    """By the row's place. The nearest pairs are made first."""
    grid, runs, listed = state.yard.grid, defaultdict(list), defaultdict(list)
    for run in (*state.trains.values(), *map(state.cancelled_run, state.cancelled)):
        for number in {plain(name) for name in (run.row.train, *run.numbers)}:
            runs[number, run.row.direction].append(run)
    for k, row in enumerate(rows):
        listed[plain(row.train), row.direction].append(k)
    pairs = []
    for key in listed.keys() & runs.keys():
        namesakes = _Namesakes(state, [rows[k] for k in listed[key]], runs[key], covered)
        for k in listed[key]:
            slot = grid.position(rows[k].time)
            for run in namesakes.near(slot):
                if namesakes.may_be_one(rows[k], run):
                    pairs.append((rows[k].train != run.row.train, abs(slot - timetabled(state, run)), k, run.id))
    matched, taken = dict[int, Train](), set[str]()
    for *_, k, id in sorted(pairs):
        if k not in matched and id not in taken:
            matched[k] = state.trains.get(id) or state.cancelled_run(id)
            taken.add(id)
    return dict(sorted(matched.items()))


class _Namesakes:
    """The rows and the known runs of one number and direction. Their other days show whether it runs twice a day."""

    def __init__(self, state: State, rows: list[Row], runs: list[Train], covered: Covered) -> None:
        self._state, self._covered = state, covered
        self._listed, self._known = self._days(rows), self._days([run.row for run in runs])
        self._runs = defaultdict(list)
        for run in runs:
            self._runs[state.yard.grid.day(timetabled(state, run)).toordinal()].append(run)

    def near(self, slot: float) -> list[Train]:
        day = self._state.yard.grid.day(slot).toordinal()
        return [run for each in (day - 1, day, day + 1) for run in self._runs.get(each, ())]

    def may_be_one(self, row: Row, run: Train) -> bool:
        state, slot = self._state, timetabled(self._state, run)
        (day, new), (other_day, old) = self._local(row), self._local(run.row)
        if (day, new) == (other_day, old):
            return True
        is_covered = self._covered.holds(slot)
        if not is_far(state, run.row, row):
            runs_at_both = new != old and any(days[new] & days[old] for days in (self._listed, self._known))
            return is_covered or not runs_at_both
        if day != other_day or is_past(state, row) or (run.export and not is_to_come(state, run)):
            return False
        if run.id in state.trains and not (is_to_come(state, run) or (state.active(run) and not run.has_come)):
            return False
        return is_covered or (run.time >= state.now and not (self._listed[old] or self._known[new]))

    def _local(self, row: Row) -> tuple[date, time]:
        moment = self._state.yard.grid.moment(self._state.yard.grid.position(row.time))
        return moment.date(), moment.time()

    def _days(self, rows: list[Row]) -> dict[time, set[date]]:
        found = defaultdict(set)
        for day, clock in map(self._local, rows):
            found[clock].add(day)
        return found
