"""A yard's history and its report, in a terminal."""

from collections.abc import Iterator
from datetime import datetime

from rich.text import Text

from shunter.review import tables, words
from shunter.terminal import Table, console, plain, show
from shunter_models.journal.entries import Run
from shunter_models.journal.figures import YardReport
from shunter_models.journal.history import Ended, History, Replanned, Told

_VOUCHED = {"kafka": " (unverified)", "sso": " (sso)"}


def show_history(page: History) -> None:
    out = console()
    items: list[Told | Replanned | Ended] = [*page.entries, *page.revisions, *page.runs]
    for item in sorted(items, key=lambda item: item.sequence):
        when = f"{item.time:%a %d %b %H:%M}" if item.time else "before the clock"
        head, *rest = (
            _told(item)
            if isinstance(item, Told)
            else _replanned(item)
            if isinstance(item, Replanned)
            else _ended(item.run)
        )
        out.print(Text.assemble((f"{when}  ", "bold"), (plain(head), "cyan" if isinstance(item, Told) else "")))
        for line in rest:
            out.print(plain(" " * (len(when) + 4) + line))


def _told(item: Told) -> Iterator[str]:
    event, receipt = item.event if isinstance(item.event, dict) else {"value": item.event}, item.receipt
    details = ", ".join(f"{key} {value}" for key, value in event.items() if key not in ("id", "yard", "at", "type"))
    outcome = receipt.outcome + (f", revision {receipt.revision}" if receipt.revision is not None else "")
    yield f"{item.by}{_VOUCHED.get(item.via, '')}: {event.get('type', 'no type')}  {details}  [{receipt.id}: {outcome}]"
    if receipt.reason:
        yield receipt.reason


def _replanned(item: Replanned) -> Iterator[str]:
    causes = [" ".join(filter(None, (c.type, c.train and f"of {c.train}", f"from {c.by}"))) for c in item.caused_by]
    yield f"revision {item.revision}, " + (f"after {'; '.join(causes)}" if causes else "with no new event")
    yield from (change.reason for change in item.changes)


def _ended(run: Run) -> Iterator[str]:
    if run.time is None:
        yield f"{run.train} {'is no longer over' if run.outcome == 'reopened' else 'is ' + run.outcome}"
        return
    late = f"{run.late_minutes} min late" if run.late_minutes else "on time"
    verb = "arrived" if run.direction == "export" else "left"
    yield f"{run.train} is done: it {verb} at {_at(run.time, run.reported)}, {late}"
    for move in filter(None, (run.handling, *run.moves)):
        real = f"{_at(move.start, move.start_reported)} to {_at(move.end, move.end_reported)}"
        yield f"{move.move}: planned {move.planned_start:%H:%M} to {move.planned_end:%H:%M}; ran {real}"
    if run.late_causes:
        yield f"Why late: {words.causes(run.late_causes)}"
    if run.window_minutes:
        yield f"Missed its window by {abs(run.window_minutes)} min: {words.causes(run.window_causes)}"


def _at(time: datetime, reported: bool) -> str:
    return f"{time:%H:%M} ({words.source(reported)})"


def show_report(report: YardReport) -> None:
    console().print(plain(f"How {report.yard} did. {words.period(report)}"), style="bold")
    show(words.summary(report), _tables(report) if report.runs else ())


def _tables(report: YardReport) -> Iterator[Table]:
    for name, parts in (("Terminal", report.by_terminal), ("Day", report.by_day)):
        rows = [(str(key), *row) for key, part in parts.items() for row in tables.TOTALS.rows(part)]
        yield Table(f"By {name.lower()}", (name, *tables.TOTALS.header), rows)
    for table in tables.ALL[1:]:
        yield Table(table.title, table.header, list(table.rows(report)))
