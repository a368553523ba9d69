"""A table with a train on each row, as runs: its cells read by the yard's names, and its patterns expanded."""

import re
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any, Generic, NamedTuple, TypeVar

from pydantic import BaseModel

from shunter.formats.options import ReadOptions
from shunter.formats.source import Readable
from shunter.formats.table import Record, read_table
from shunter.formats.table.cells import folded, name_in, spelt_as
from shunter.formats.table.dates import Dates, Stamp, has_day
from shunter.formats.table.reader import columns_of, fields_holding
from shunter.formats.timetable import day_columns, row_times, same_day
from shunter.formats.timetable.day_columns import DAYS_HEADERS, MARKED, VALIDITY
from shunter.formats.timetable.week import EVERY_DAY, Days, Weekdays
from shunter_models.messages import Message
from shunter_models.yard import limits
from shunter_models.yard.layout import Yard
from shunter_models.yard.timetable import GATHERED
from shunter_models.yard.values import one_of, shown

M = TypeVar("M", bound=BaseModel)

_DIRECTIONS = {
    word: direction
    for direction, words in {
        "export": "export e exp arrival arr esportazione arrivo ankunft ankomst",
        "import": "import i imp departure dep importazione partenza abfahrt avgång",
    }.items()
    for word in words.split()
}


class _Pattern(NamedTuple):
    """When a row runs. With no `days`, a row without a date runs daily."""

    days: Days | None
    first: date
    last: date

    def holds(self, day: date) -> bool:
        return self.first <= day <= self.last and day.weekday() in (EVERY_DAY if self.days is None else self.days)


def is_import(cells: dict[str, str]) -> bool:
    return _DIRECTIONS.get(folded(cells.get("direction", ""))) == "import"


class TrainTable(Generic[M]):
    """The runs in a table, each with its line. Faults gather in the table's `problems`."""

    def __init__(self, file: Readable, yard: Yard, model: type[M], options: ReadOptions) -> None:
        self.yard, self.model, self.options = yard, model, options
        required, optional = columns_of(model)
        # column -> the field that gathers it, and its key there
        self.gathered = {
            name + suffix: (field, name)
            for suffix, field in GATHERED.items()
            if field in optional
            for name in (yard.areas if field == "tracks" else yard.moves)
        }
        optional = [name for name in optional if name not in GATHERED.values()] + [*self.gathered, "date", "days"]
        expected = {*yard.terminals, *yard.area_of, *self.gathered}
        self.table = read_table(file, required, [*optional, *VALIDITY], options, expected, day_columns.is_about_days)
        self._require_few(len(self.table.records))
        self.anchor = "time" if "time" in required else "earliest"
        day_columns.adopt(self.table, self.anchor)
        self.weekdays = Weekdays(
            (cells["days"] for _, cells in self.table.records if "days" in cells),
            DAYS_HEADERS.get(folded(self.table.headers.get("days", ""))),
        )
        self.timed = {"date", *fields_holding(model, datetime), *self._gathered_in("starts")}
        self.numeric = {*fields_holding(model, int, float), *self._gathered_in("durations")}
        self.numbers = self.table.numbers(self.numeric)
        dated = {*self.timed, *VALIDITY}
        cells = ((line, name, row[name]) for line, row in self.table.records for name in row if name in dated)
        self.dates = Dates(
            ((n, self.table.headers[name], cell) for n, name, cell in cells), options.date_order, self.table.problems
        )
        # Excel leaves 00:00 off a date. That is believable only among dates that have their times.
        self.clocked = {
            name for _, row in self.table.records for name in row if re.search(r"\d[T ]\d+[:.]\d", row[name])
        }
        self._patterns: dict[int, _Pattern] = {}  # of the lines that are repeated over the period
        self._past_midnight: set[int] = set()  # the lines whose time is 24:00 or later
        self.overhang = timedelta()  # how far the times of one day's patterns reach into the next

    @property
    def took_period(self) -> bool:
        return bool(self._patterns)

    def warn_if_period_unused(self) -> None:
        if (self.options.first_day or self.options.last_day) and not (self.took_period or self.table.problems):
            self.table.problems.warn(Message("period_unused"))

    def _require_few(self, trains: int) -> None:
        if trains > limits.TRAINS:
            self.table.problems.stop(f"has too many trains; the limit is {limits.TRAINS:,}")

    def _gathered_in(self, field: str) -> list[str]:
        return [column for column, (into, _) in self.gathered.items() if into == field]

    def __iter__(self) -> Iterator[tuple[int, M]]:
        runs: list[tuple[int, M]] = []
        for record in self.table.records:
            for row in self._runs(record):
                runs.append((record.line, row))
                self._require_few(len(runs))
        if self.took_period and not (runs or self.table.problems):
            self.table.problems.warn(Message("period_empty", first=self.options.first_day, last=self.options.last_day))
        if self.anchor != "time":
            return iter(runs)
        return iter(same_day.settled(runs, self._patterns, self._past_midnight, self.yard.grid, self.table.problems))

    def _runs(self, record: Record) -> Iterator[M]:
        line, cells = record
        fields: dict[str, Any] = {}
        for column, cell in cells.items():
            try:
                fields[column] = self._value(line, column, cell)
            except ValueError as error:
                self.table.fault(line, column, str(error))
        faulty = cells.keys() - fields.keys()
        stamps = {name: fields.pop(name) for name in cells if name in self.timed and name in fields}
        runs = self._times(line, stamps, self._pattern(line, fields), fields.get("direction") != "import", faulty)
        if runs is None:  # the other columns may still have faults to tell
            self.table.validate(self.model, line, self._nested(fields), faulty | cells.keys() & self.timed)
        if runs and (doubt := row_times.doubt(stamps, runs[0], self.anchor, fields.get("direction") != "import")):
            self.table.problems.warn(doubt, line, self.table.headers["window_open"])
        for times in runs or ():
            for column, moment in times.items():
                times[column], warning = row_times.settled(moment, self.yard.grid.zone, self.options.clock_change)
                if warning:
                    self.table.problems.warn(warning, line, self.table.headers[column])
            if (row := self.table.validate(self.model, line, self._nested(fields | times), faulty)) is None:
                return
            for flaw in getattr(row, "flaws", lambda _: ())(self.yard):
                self.table.fault(line, flaw.field, str(flaw.problem))
            yield row

    def _pattern(self, line: int, fields: dict[str, Any]) -> _Pattern:
        """Takes its columns out of a row's `fields`."""
        days, first, last = (
            fields.pop("days", None),
            fields.pop(VALIDITY[0], date.min),
            fields.pop(VALIDITY[1], date.max),
        )
        if marked := frozenset(day for day, name in enumerate(MARKED) if fields.pop(name, False)):
            if days not in (None, marked):
                self.table.fault(line, "days", "has other days than those marked in the weekdays' columns; give one")
            days = marked
        if last < first:
            self.table.fault(line, VALIDITY[1], f"{last} must not be before the first day, {first}")
        return _Pattern(days, first, last)

    def _value(self, line: int, column: str, cell: str) -> object:
        if column in self.timed:
            stamp = self.dates.read(cell)
            if stamp.day and stamp.day.year not in limits.YEARS:
                raise ValueError(f"{shown(cell)} must lie in the years {limits.YEARS[0]} to {limits.YEARS[-1]}")
            if column == "date" and stamp.day is None:
                raise ValueError(f"{shown(cell)} must be a date, such as 2026-03-02")
            if column != "date" and stamp.clock is None:
                if column not in self.clocked:
                    raise ValueError(f"{shown(cell)} has no time of day; must be such as {stamp.day}T08:20")
                warning = Message("midnight_assumed", value=shown(cell), day=stamp.day)
                self.table.problems.warn(warning, line, self.table.headers[column])
            return stamp
        if column in self.numeric:
            return self.numbers.read(cell, column)
        if column == "days":
            return self.weekdays.read(cell)
        if column in MARKED:
            return day_columns.is_marked(cell, MARKED.index(column))
        if column in VALIDITY:
            if not has_day(cell):
                raise ValueError(f"{shown(cell)} must be a date, such as 2026-03-02")
            return self.dates.read(cell).day
        if column == "direction":
            if folded(cell) not in _DIRECTIONS:
                raise ValueError(f"{shown(cell)} must be export (E, arrival) or import (I, departure)")
            return _DIRECTIONS[folded(cell)]
        if column == "terminal":
            return _known("a terminal", cell, list(self.yard.terminals))
        if column in self.gathered:
            area = self.gathered[column][1]
            return _known(f"a track of {area}", cell, self.yard.tracks_for(area, None))
        return name_in(cell)

    def _times(
        self, line: int, stamps: dict[str, Stamp], pattern: _Pattern, is_export: bool, faulty: set[str]
    ) -> list[dict[str, datetime]] | None:
        """The times of each of a row's runs, or `None` if they cannot be told."""
        dated, zone = stamps.pop("date", None), self.yard.grid.zone
        days = pattern.days
        if self.anchor not in stamps or faulty & {"date", "days", *MARKED, *VALIDITY}:
            return None
        day = stamps[self.anchor].day or (dated and dated.day)
        first, last = self.options.first_day, self.options.last_day
        if (stamps[self.anchor].clock or timedelta()) >= row_times.DAY:
            self._past_midnight.add(line)
        if day and not (days is not None and (first or last)):
            if days is not None:
                self.table.problems.warn(Message("days_ignored"))
            return [row_times.resolve(stamps, self.anchor, day, is_export, zone)]
        if days is None and not self.table.headers.keys().isdisjoint(MARKED):
            self.table.problems.warn(Message("no_day_marked"), line)
            pattern = pattern._replace(days=(days := frozenset()))
        if days is None and (column := next((name for name in ("date", "days") if name in self.table.headers), None)):
            self.table.fault(line, column, f"is empty, and {self.table.headers[self.anchor]} has no date; give one")
            return None
        self._patterns[line] = pattern
        if line in self._past_midnight and not day:
            late = (stamps[self.anchor].clock or row_times.DAY) - row_times.DAY
            self.overhang = max(self.overhang, late + timedelta(seconds=1))
        return [
            row_times.resolve(
                row_times.repeated(stamps, each - day, zone) if day else stamps, self.anchor, each, is_export, zone
            )
            for each in self._period(line, days is not None)
            if pattern.holds(each)
        ]

    def _period(self, line: int, is_weekly: bool) -> Iterator[date]:
        first, last, stop = self.options.first_day, self.options.last_day, self.table.problems.stop
        if first is None or last is None:
            flags = "give the first and last day with --from and --until"
            if is_weekly:
                stop(f"is a weekly pattern; {flags}", line, self.table.headers.get("days"))
            stop(
                f"has a time but no date; add a column `date` (or --column date=HEADER), or {flags}",
                line,
                self.table.headers[self.anchor],
            )
        if first.year not in limits.YEARS:
            stop(f"--from {first} must lie in the years {limits.YEARS[0]} to {limits.YEARS[-1]}")
        if not 0 <= (last - first).days < limits.HORIZON_DAYS:
            stop(f"--until {last} must be 0 to {limits.HORIZON_DAYS - 1} days after --from {first}")
        return row_times.each_day(first, last)

    def _nested(self, fields: dict[str, Any]) -> dict[str, Any]:
        nested: dict[str, Any] = {}
        for column, value in fields.items():
            if column in self.gathered:
                field, key = self.gathered[column]
                nested.setdefault(field, {})[key] = value
            else:
                nested[column] = value
        return nested


def _known(what: str, cell: str, names: list[str]) -> str:
    if (name := spelt_as(cell, names)) is None:
        raise ValueError(f"{shown(cell)} is not {what}; {one_of(cell, names)}")
    return name
