"""The report's figures as tables, for its page and its workbook alike."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from shunter.review import words
from shunter.terminal import Cell
from shunter_models.journal.figures import CauseTotal, Figures


class Table(NamedTuple):
    title: str
    header: tuple[str, ...]
    rows: Callable[[Figures], Iterable[tuple[Cell, ...]]]


def _causes(totals: tuple[CauseTotal, ...]) -> Iterable[tuple[Cell, ...]]:
    whole = sum(each.minutes for each in totals)
    return ((each.reason, each.minutes, words.share(each.minutes, whole), each.trains) for each in totals)


def _counts(title: str, fields: dict[str, str]) -> Table:
    return Table(title, tuple(fields), lambda figures: [tuple(getattr(figures, name) for name in fields.values())])


TOTALS = _counts(
    "Totals",
    {
        "Departures": "departures",
        "Left late": "late_departures",
        "Late minutes": "late_minutes",
        "Ready late": "ready_late",
        "Arrivals": "arrivals",
        "Arrived late": "late_arrivals",
        "Windows missed": "windows_missed",
    },
)
CHANGES = _counts(
    "Changes and reports",
    {
        "Changes at short notice": "changes_at_short_notice",
        "Cancelled": "cancelled",
        "Lapsed": "lapsed",
        "Times reported": "times_reported",
        "Times assumed": "times_assumed",
        "Changes within 2 h": "nudges",
    },
)
PUNCTUALITY = Table(
    "Punctuality",
    ("At most this late, min", "Departures", "Of departures, %", "Arrivals", "Of arrivals, %"),
    lambda f: (
        (
            p.within_minutes,
            p.departures,
            words.share(p.departures, f.departures),
            p.arrivals,
            words.share(p.arrivals, f.arrivals),
        )
        for p in f.punctuality
    ),
)
LATE_CAUSES = Table(
    "Late minutes", ("Cause", "Minutes", "Share, %", "Trains"), lambda f: _causes(f.late_minutes_by_cause)
)
WINDOW_CAUSES = Table("Windows missed", LATE_CAUSES.header, lambda f: _causes(f.window_minutes_by_cause))
DWELL = Table(
    "Dwell",
    ("Area", "Waits", "With both times reported", "Minutes", "Mean, min", "Longest, min"),
    lambda f: ((d.area, d.waits, d.reported, d.minutes, d.mean_minutes, d.longest_minutes) for d in f.dwell),
)
RESOURCES = Table(
    "Resources",
    ("Resource", "Used, min", "Available, min", "Use, %"),
    lambda f: (
        (r.resource, r.used_minutes, r.available_minutes, words.share(r.used_minutes, r.available_minutes))
        for r in f.resources
    ),
)
DURATIONS = Table(
    "Durations",
    ("Move", "Reported", "Assumed", "Timetabled, min", "Planned, min", "Real, min", "Longest, min"),
    lambda f: (
        (d.move, d.reported, d.assumed, d.timetabled_minutes, d.planned_minutes, d.real_minutes, d.longest_minutes)
        for d in f.durations
    ),
)
UNITS = Table(
    "Light runs and breaks",
    ("Resource", "Unit", "Light runs", "Of them reported", "Light running, min", "Breaks", "Breaks, min"),
    lambda f: (
        (u.resource, u.unit, u.light_runs, u.light_runs_reported, u.light_minutes, u.breaks, u.break_minutes)
        for u in f.units
    ),
)
ALL = (TOTALS, PUNCTUALITY, LATE_CAUSES, WINDOW_CAUSES, DWELL, RESOURCES, UNITS, DURATIONS, CHANGES)
