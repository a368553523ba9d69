"""Reads timetables, and other tables with a train on each row."""

import math
import re
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import Any, TypeVar

from pydantic import BaseModel

from shunter.formats.options import DEFAULTS, ReadOptions
from shunter.formats.source import Readable
from shunter.formats.table import Table
from shunter.formats.table.cells import name_in
from shunter.formats.timetable.train_table import TrainTable, is_import
from shunter_models.messages import Message
from shunter_models.yard import limits
from shunter_models.yard.layout import Yard
from shunter_models.yard.timetable import Row, plain
from shunter_models.yard.values import one_of, shown

M = TypeVar("M", bound=BaseModel)


def read_timetable(file: Readable, yard: Yard, options: ReadOptions = DEFAULTS, *, live: bool = False) -> list[Row]:
    """The runs in a CSV, TSV or xlsx file. Raises `BadInput`, naming every fault.

    If they are for a `live` yard, `after` may name an export that was loaded earlier.
    """
    trains = TrainTable(file, yard, Row, options)
    rows = _checked(trains, live)
    trains.warn_if_period_unused()
    return rows


def read_for_load(
    file: Readable, yard: Yard, options: ReadOptions, *, live: bool, cancel_unlisted: bool
) -> tuple[list[Row], dict[str, Any]]:
    """The runs, and the other fields of their `load`. Its period leaves out the small hours of the day before."""
    if not cancel_unlisted:
        return read_timetable(file, yard, options, live=live), {}
    trains, first, last = TrainTable(file, yard, Row, options), options.first_day, options.last_day
    for flag, day in (("--from", first), ("--until", last)):
        if day and day.year not in limits.YEARS[:-1]:
            trains.table.problems.stop(f"{flag} {day} must lie in the years {limits.YEARS[0]} to {limits.YEARS[-2]}")
    return _checked(trains, live), {
        "cancel_unlisted": True,
        "from_": first and datetime.combine(first, time()) + trains.overhang,
        "until": last and datetime.combine(last, time()) + timedelta(days=1),
    }


def _checked(trains: TrainTable[Row], live: bool) -> list[Row]:
    table, yard, rows = trains.table, trains.yard, list(trains)
    first_lines: dict[tuple[str, str, float], int] = {}
    exports = dict.fromkeys(name_in(cells.get("train", "")) for _, cells in table.records if not is_import(cells))
    numbers = set(map(plain, exports))
    earliest = min((yard.grid.position(row.time) for _, row in rows), default=0)
    for line, row in rows:
        position = yard.grid.position(row.time)
        if (first := first_lines.setdefault((plain(row.train), row.direction, position), line)) != line:
            table.fault(
                line, "train", f"{shown(row.train)} at {shown(row.time)} is on line {first} too; list each run once"
            )
        for name in () if live else row.exports(numbers):
            if not {plain(name), plain(name.rpartition("@")[0])} & numbers:
                is_a_list = not name or all(plain(part) in numbers for part in re.split("[,;/& ]+", name))
                hint = "join several with a plus, as in 11+13" if is_a_list else one_of(name, exports)
                table.fault(line, "after", f"{shown(name or row.after)} is not an export; {hint}")
        if (position - earliest) * yard.slot_minutes > limits.HORIZON_DAYS * 1440:
            table.fault(line, "time", f"{shown(row.time)} must be within {limits.HORIZON_DAYS} days of the first train")
    table.problems.raise_any()
    return list(_cut_loose(rows, yard, table, numbers)) if trains.took_period and not live else [row for _, row in rows]


def _cut_loose(rows: list[tuple[int, Row]], yard: Yard, table: Table, numbers: set[str]) -> Iterator[Row]:
    """A pattern's first imports may be formed of exports that came before its first day. Those wagons are there."""
    firsts: dict[str, float] = {}
    for _, row in rows:
        if row.direction == "export":
            firsts[plain(row.train)] = min(firsts.get(plain(row.train), math.inf), yard.grid.position(row.time))
    for line, row in rows:
        names, leaves = row.exports(numbers), yard.grid.position(row.time)
        if later := [name for name in names if firsts.get(plain(name.partition("@")[0]), math.inf) > leaves]:
            kept = [name for name in names if name not in later]
            warning = Message("before_its_exports", day=row.time.date(), later_trains=later, kept_trains=kept)
            table.problems.warn(warning, line, table.headers["after"])
            row = row.model_copy(update={"after": "+".join(kept) or None})
        yield row


def read_trains(file: Readable, yard: Yard, model: type[M], options: ReadOptions = DEFAULTS) -> list[M]:
    """Rows of a `model` that is like `Row`, but may have `earliest` and `latest` for `time`, and other fields."""
    trains = TrainTable(file, yard, model, options)
    rows = [row for _, row in trains]
    trains.warn_if_period_unused()
    trains.table.problems.raise_any()
    return rows
