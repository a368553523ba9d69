"""The report as a workbook: each table for the yard, its terminals and its days, and then every run and move."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from shunter.formats.xlsx import workbook
from shunter.review import tables, words
from shunter_models.journal.figures import YardReport

_RUNS = (
    *("Run", "Train", "Direction", "Terminal", "Outcome", "Timetabled", "Last forecast", "Real", "Real is"),
    *("Late, min", "Why late", "Window opens", "Window closes", "Off the window, min", "Why off the window"),
    "Short-notice changes",
)
_MOVES = ("Run", "Move", "Planned start", "Planned end", "Start", "Start is", "End", "End is", "Units")
_WORK = ("Resource", "Unit", "What", "From", "To", "Start", "Start is", "End", "Units")


def report_workbook(report: YardReport) -> bytes:
    about = [f"How {report.yard} did", f"{words.period(report)}. Times are in {report.timezone}."]
    parts = [
        (None, None, report),
        *((terminal, None, figures) for terminal, figures in report.by_terminal.items()),
        *((None, day, figures) for day, figures in report.by_day.items()),
    ]
    sheets: dict[str, list[list[Any]]] = {
        "About": [[line] for line in (*about, *words.summary(report), *words.notes(report))]
    }
    for table in (table for table in tables.ALL if report.work or table is not tables.UNITS):
        rows = (
            [terminal or "(all)", day or "(all)", *row] for terminal, day, part in parts for row in table.rows(part)
        )
        sheets[table.title] = [["Terminal", "Day", *table.header], *rows]
    zone = ZoneInfo(report.timezone)
    lists = [("Runs", _RUNS, _runs), ("Moves", _MOVES, _moves), *[("Work of units", _WORK, _work)] * bool(report.work)]
    for title, header, rows_of in lists:
        local = ([c.astimezone(zone) if isinstance(c, datetime) else c for c in row] for row in rows_of(report))
        sheets[title] = [list(header), *local]
    return workbook(sheets)


def _runs(report: YardReport) -> Iterator[tuple[Any, ...]]:
    for run in report.runs:
        names = run.train, run.number, run.direction, run.terminal, run.outcome, run.timetabled
        if run.outcome != "done":
            yield names
            continue
        times = run.forecasts[-1].time if run.forecasts else None, run.time, words.source(run.reported)
        late = run.late_minutes, words.causes(run.late_causes) or None
        window = run.window_open, run.window_close, run.window_minutes, words.causes(run.window_causes) or None
        yield *names, *times, *late, *window, run.changes_at_short_notice


def _work(report: YardReport) -> Iterator[tuple[Any, ...]]:
    for each in report.work:
        what = each.resource, each.unit, each.kind.replace("_", " "), each.origin, each.destination
        yield *what, each.start, words.source(each.reported), each.end, ", ".join(each.units.values())


def _moves(report: YardReport) -> Iterator[tuple[Any, ...]]:
    for run in report.runs:
        for move in filter(None, (run.handling, *run.moves)):
            real = move.start, words.source(move.start_reported), move.end, words.source(move.end_reported)
            yield (
                run.train,
                move.move,
                move.planned_start,
                move.planned_end,
                *real,
                ", ".join(move.units.values()) or None,
            )
