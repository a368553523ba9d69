"""Dates and times of day, as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta, timezone
from typing import NamedTuple

from shunter.formats.options import DateOrder
from shunter.formats.problems import Problems
from shunter.formats.table.calendar_words import MONTHS, WEEKDAYS
from shunter.formats.table.cells import StoredNumber
from shunter_models.yard.values import shown

_CLOCK = re.compile(
    r"(?P<h>\d{1,2})(?:(?:[:.h]|(?<=\d\d)(?=\d\d))(?P<m>\d\d)(?:[:.]?(?P<s>\d\d)(?P<f>[.,]\d{1,9})?)?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|uhr|h)?"
    r" ?(?P<zone>z|utc|gmt|ces?t|mes?z)? ?(?:(?P<sign>[+-])(?P<zh>\d\d)(?::?(?P<zm>[0-5]\d))?)?"
)
_DAY = re.compile(
    r"(?:(?P<weekday>[^\W\d]+)\.?,? )??"
    r"(?:(?P<compact>2\d{7})|(?P<a>\d{1,4}|[^\W\d]+)(?:st|nd|rd|th)?(?P<mark>\. ?|[-/ ])"
    r"(?P<b>\d{1,2}|[^\W\d]+)(?:st|nd|rd|th)?(?:[.,] ?|[-/ ])(?P<c>\d{4}|\d{1,2}))"
    r"(?:(?:t|,? (?:- |at |ore |um |kl\.? )?)(?P<clock>.+))?"
)
_SERIAL = re.compile(r"(\d{5})(?:[.,](\d+))?")
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_ADVICE = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Stamp(NamedTuple):
    """What one cell says: a day, a time since midnight (24:00 and later too), or both."""

    day: date | None
    clock: timedelta | None
    offset: timezone | None = None

    def on(self, day: date) -> datetime:
        return datetime.combine(day, time(), self.offset) + (self.clock or timedelta())


class Dates:
    """Reads the dates of one file, all in one order of day, month and year."""

    def __init__(self, cells: Iterable[tuple[int, str, str]], order: DateOrder | None, problems: Problems) -> None:
        """`cells` are the line, column and text of every cell that may hold a date."""
        self._given = order
        self._order = order or _decide(cells, problems)

    def read(self, cell: str) -> Stamp:
        """Raises `ValueError`."""
        if isinstance(cell, StoredNumber) and 0 <= float(cell) < 2:
            return Stamp(None, timedelta(seconds=round(float(cell) * 86_400)))
        text = _plain(cell)
        if serial := _SERIAL.fullmatch(text):
            return _from_serial(cell, serial[1], serial[2] or "")
        if (written := _DAY.fullmatch(text)) is None:
            return _clock(cell, text, None)
        days = _days(written, self._given)
        day = days.get(self._order) or days.get(None)
        if day is None:
            order = f" with the {_ADVICE[self._order]}" if days else ""
            raise ValueError(f"{shown(cell)} is not a date that exists{order}; must be such as 2026-03-02T08:20")
        stamp = _clock(cell, written["clock"], day) if written["clock"] else Stamp(day, None)
        if stamp.clock and stamp.clock > timedelta(hours=24) and re.search(r"\dt\d", text):
            raise ValueError(f"{shown(cell)} is not a time that exists; in ISO 8601 it must be from 00:00 to 24:00")
        return stamp


def has_day(cell: str) -> bool:
    """Whether it is written as a date, with or without a time."""
    written = _DAY.fullmatch(text := _plain(cell))
    return bool(_days(written, None) if written else _SERIAL.fullmatch(text))


def _plain(cell: str) -> str:
    return " ".join(cell[:100].casefold().replace("\u2212", "-").replace("\u2013", "-").split())


def _decide(cells: Iterable[tuple[int, str, str]], problems: Problems) -> DateOrder:
    """The only order in which every date exists, unless it makes no difference."""
    possible, seen, witness = set(_ORDERS), [], ""
    for line, column, cell in cells:
        written = None if cell[:4].isdigit() else _DAY.fullmatch(_plain(cell))
        days = _days(written, None) if written else {}
        if not written or not days or None in days:
            continue
        if not possible & days.keys():
            problems.stop(
                f"{shown(cell)} and {witness} put day and month in different orders; write all alike", line, column
            )
        if possible - days.keys():
            possible, witness = possible & days.keys(), f"{shown(cell)} on line {line}"
        seen.append((line, column, cell, days, written["mark"]))
    if "dmy" in possible and all(mark.startswith(".") for *_, mark in seen):
        return "dmy"  # nobody who writes dates with dots puts the month first
    orders = [order for order in _ORDERS if order in possible]
    for line, column, cell, days, _ in seen:
        if len({days[order] for order in orders}) > 1:
            choices = " or ".join(f"--date-order {order} ({days[order].day} {days[order]:%B %Y})" for order in orders)
            problems.stop(
                f"{shown(cell)} is ambiguous, and no other date in the file settles it; give {choices}", line, column
            )
    return orders[0]


def _days(written: re.Match[str], given: DateOrder | None) -> dict[DateOrder | None, date]:
    """The day in each order in which it exists; under `None` if its form leaves no choice."""
    compact, a, b, c = written.group("compact", "a", "b", "c")
    forms: dict[DateOrder | None, tuple[str, str, str]] = {"dmy": (c, b, a), "mdy": (c, a, b)}
    if compact:
        forms = {None: (compact[:4], compact[4:6], compact[6:])}
    elif a.isalpha():
        forms = {None: (c, a, b)}
    elif len(a) == 4:
        forms = {None: (a, b, c)}
    elif b.isalpha():
        forms = {None: (c, b, a)}
    elif len(c) <= 2 and (given == "ymd" or (written["mark"] == "-" and len(a + b + c) == 6)):
        forms["ymd"] = (a, b, c)  # as Swedes shorten it
    days = {}
    for order, (year, month, day) in forms.items():
        try:
            found = date(int(year) + 2000 * (len(year) == 2), MONTHS.get(month) or int(month), int(day))
        except ValueError:
            continue
        if not written["weekday"] or found.weekday() == WEEKDAYS.get(written["weekday"], found.weekday()):
            days[order] = found
    return days


def _clock(cell: str, text: str, day: date | None) -> Stamp:
    found = _CLOCK.fullmatch(text)
    if not found or not (found["m"] or found["half"] or (day and len(found["h"]) == 2)):
        raise ValueError(f"{shown(cell)} must be a date and time such as 2026-03-02T08:20, or a time such as 08:20")
    hours, minutes, seconds = (int(found[part] or 0) for part in "hms")
    clock = timedelta(hours=hours, minutes=minutes, seconds=seconds + float((found["f"] or "0").replace(",", ".")))
    too_late = hours > 12 if found["half"] else hours >= 48
    if too_late or minutes > 59 or seconds > 59 or int(found["zh"] or 0) > 14:
        raise ValueError(f"{shown(cell)} is not a time that exists; must be from 00:00 to 47:59, on the next day")
    if found["half"]:
        clock += timedelta(hours=hours % 12 + 12 * (found["half"] == "p") - hours)
    if found["sign"]:
        offset = timedelta(hours=int(found["zh"]), minutes=int(found["zm"] or 0))
        return Stamp(day, clock, timezone(-offset if found["sign"] == "-" else offset))
    return Stamp(day, clock, timezone(timedelta(hours=_ZONES[found["zone"]])) if found["zone"] else None)


def _from_serial(cell: str, days: str, decimals: str) -> Stamp:
    """Excel's count of days, which shows when a cell has lost its format."""
    minutes = float(f"0.{decimals}0") * 1440
    rounding = 720 / 10 ** min(len(decimals), 12) if len(decimals) >= 4 else 0
    if abs(minutes - round(minutes)) <= rounding + 1e-6:
        minutes = round(minutes)
    elif not rounding:
        raise ValueError(
            f"{shown(cell)} is an Excel date too short to give the minute; format the cell as a date and time"
        )
    return Stamp(date(1899, 12, 30) + timedelta(days=int(days)), timedelta(seconds=round(minutes * 60)))
