"""Rows that give one number two runs on a day: one may stand in for the other, or be a mistake."""

from collections import defaultdict
from collections.abc import Container, Mapping
from datetime import date, timedelta
from typing import Any, NamedTuple

from shunter.formats.problems import Problems
from shunter_models.messages import Message
from shunter_models.yard.grid import Grid
from shunter_models.yard.timetable import plain


class _Run(NamedTuple):
    line: int
    row: Any
    time: float
    days: tuple[date, date]  # as its row counts, for which 25:10 is the day before; and by the calendar

    def names(self) -> list[tuple[str, str, date]]:
        return [(plain(self.row.train), self.row.direction, day) for day in dict.fromkeys(self.days)]


def settled(
    rows: list[tuple[int, Any]],
    patterns: Mapping[int, object],
    past_midnight: Container[int],
    grid: Grid,
    problems: Problems,
) -> list[tuple[int, Any]]:
    """The rows, each with its line, less the runs of `patterns` that a dated row replaces."""
    runs = []
    for line, row in rows:
        day = grid.day(time := grid.position(row.time))
        runs.append(_Run(line, row, time, (day - timedelta(days=line in past_midnight), day)))
    replaced = _replaced(runs, patterns, problems)
    runs = [run for k, run in enumerate(runs) if k not in replaced]
    _warn_of_doubles(runs, patterns, problems)
    return [(run.line, run.row) for run in runs]


def _replaced(runs: list[_Run], patterns: Container[int], problems: Problems) -> set[int]:
    """A dated row stands in for the nearest run of a pattern that has its number and direction on its day."""
    usual, replaced = defaultdict(list), set[int]()
    for k, run in enumerate(runs):
        for key in run.names() if run.line in patterns else ():
            usual[key].append(k)
    for run in (run for run in runs if run.line not in patterns):
        if same := [k for key in run.names() for k in usual.get(key, ()) if k not in replaced]:
            _, k = min((abs(runs[k].time - run.time), k) for k in same)
            replaced.add(k)
            warning = Message("run_replaced", train=run.row.train, line=runs[k].line, day=runs[k].days[0])
            problems.warn(warning, run.line)
    return replaced


def _warn_of_doubles(runs: list[_Run], patterns: Mapping[int, object], problems: Problems) -> None:
    """A shuttle's rows are alike. Rows that differ in their days, or in how they spell the number, are suspect."""
    firsts, warned = dict[tuple[str, str, date], _Run](), set[int]()
    for run in runs:
        first = firsts.setdefault(run.names()[0], run)
        days = [patterns.get(each.line) for each in (first, run)]
        if first.time == run.time or run.line in warned:
            continue
        if (spelt := first.row.train) != run.row.train or (all(days) and days[0] != days[1]):
            warned.add(run.line)
            twice = {"line": first.line, "train": run.row.train, "day": run.days[0], "other_train": spelt}
            problems.warn(Message("run_twice" if spelt == run.row.train else "run_spelt_twice", **twice), run.line)
