"""The report as one HTML page, with charts."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from shunter import html
from shunter.chart.markup import Html, tag
from shunter.html import charts
from shunter.html.charts import Series
from shunter.review import tables, words
from shunter_models.journal.entries import Run
from shunter_models.journal.figures import CauseTotal, Figures, YardReport

_LATEST_TRAINS = 25
_DAYS_IN_A_CHART = 62  # more would be slivers, so they are lines


def report_page(report: YardReport) -> str:
    subtitle = f"{words.period(report)}. Times are in {report.timezone}."
    return html.render(f"How {report.yard} did", subtitle, _blocks(report))


def _blocks(report: YardReport) -> Iterator[Html]:
    yield from html.opening(words.summary(report))
    if not report.runs:
        return
    on_time = words.share(report.departures - report.late_departures, report.departures)
    yield html.figures(
        {
            "Departures on time": "none left" if on_time is None else f"{on_time:g}%",
            "Late minutes": report.late_minutes,
            "Windows missed": report.windows_missed,
            "Short-notice changes": report.changes_at_short_notice,
            "Cancelled or lapsed": report.cancelled + report.lapsed,
        }
    )
    days = {
        f"{day:%a} {day.day} {day:%b}" + f" {day.year}" * (len(report.by_day) > 365): f
        for day, f in report.by_day.items()
    }
    for section in (_punctuality, _late_minutes, _windows, _dwell, _resources, _units, _durations, _changes):
        yield from section(report, days)
    yield html.heading("How to read it")
    yield html.bullets(words.notes(report))


def _punctuality(report: YardReport, days: Mapping[str, Figures]) -> Iterator[Html]:
    yield html.heading("Punctuality")
    on_time = Series("On time", [each.departures - each.late_departures for each in days.values()])
    yield from _over_days("Departures", days, [on_time, Series("Late", [f.late_departures for f in days.values()])], "")
    yield _by(tables.TOTALS, "Terminal", report.by_terminal)
    yield from _table(tables.PUNCTUALITY, report, days)
    yield tag("details", tag("summary", "Totals by day"), _by(tables.TOTALS, "Day", days))


def _late_minutes(report: YardReport, days: Mapping[str, Figures]) -> Iterator[Html]:
    if report.late_minutes:
        yield html.heading("Why trains left late")
        yield _cause_bars("Late minutes by cause", report.late_minutes_by_cause)
        yield from _over_days("Late minutes", days, [Series("Late", [f.late_minutes for f in days.values()])], "min")
        late = [run for run in report.runs if run.late_causes]
        yield _worst("Left", late, lambda run: run.late_minutes, _departure)
        yield from _table(tables.LATE_CAUSES, report, days, whole=False)


def _departure(run: Run) -> tuple[str, str]:
    return f"{words.moment(run.time or run.timetabled)}, {words.source(run.reported)}", words.causes(run.late_causes)


def _windows(report: YardReport, days: Mapping[str, Figures]) -> Iterator[Html]:
    if report.windows_missed:
        yield html.heading("Why windows were missed")
        yield _cause_bars("Minutes outside the window, by cause", report.window_minutes_by_cause)
        yield _worst("At the gate", [r for r in report.runs if r.window_minutes], lambda r: r.window_minutes, _gate)
        yield from _table(tables.WINDOW_CAUSES, report, days, whole=False)


def _gate(run: Run) -> tuple[str, str]:
    first, last = run.moves[0], run.moves[-1]
    time, reported = (last.end, last.end_reported) if run.direction == "export" else (first.start, first.start_reported)
    return f"{words.moment(time)}, {words.source(reported)}", words.causes(run.window_causes)


def _dwell(report: YardReport, days: Mapping[str, Figures]) -> Iterator[Html]:
    if report.dwell:
        yield html.heading("Dwell by area")
        areas = [each.area for each in report.dwell]
        means = [{each.area: each.mean_minutes for each in figures.dwell} for figures in report.by_terminal.values()]
        cells = [[each.get(area) for each in means] for area in areas]
        yield charts.heat_map("Mean wait by terminal", areas, list(report.by_terminal), cells, "min")
        yield from _table(tables.DWELL, report, days)


def _resources(report: YardReport, days: Mapping[str, Figures]) -> Iterator[Html]:
    if report.resources:
        yield html.heading("Use of resources")
        names = [each.resource for each in report.resources]
        shares = [[words.share(r.used_minutes, r.available_minutes) for r in f.resources] for f in days.values()]
        if days:
            yield charts.heat_map("Use by day", names, list(days), list(zip(*shares, strict=True)), "%", 100)
        yield from _table(tables.RESOURCES, report, days)


def _units(report: YardReport, days: Mapping[str, Figures]) -> Iterator[Html]:
    if report.units:
        yield html.heading(tables.UNITS.title)
        running = [each for each in report.units if each.light_runs]
        if running:
            minutes = Series("Minutes", [each.light_minutes for each in running])
            yield charts.bars("Light running by unit", [each.unit for each in running], minutes, "min")
        yield html.table(tables.UNITS.header, tables.UNITS.rows(report))
        yield tag("details", tag("summary", f"{tables.UNITS.title} by day"), _by(tables.UNITS, "Day", days))


def _durations(report: YardReport, days: Mapping[str, Figures]) -> Iterator[Html]:
    if report.durations:
        yield html.heading("Real against planned durations")
        if known := [each for each in report.durations if each.reported]:
            planned = Series("Planned", [each.planned_minutes or 0 for each in known])
            real = Series("Real", [each.real_minutes or 0 for each in known])
            yield charts.grouped_bars("Mean duration", [each.move for each in known], [planned, real], "min")
        else:
            yield html.paragraph("No move had both its start and its end reported, so no real duration is known.")
        yield from _table(tables.DURATIONS, report, days)


def _changes(report: YardReport, days: Mapping[str, Figures]) -> Iterator[Html]:
    yield html.heading(tables.CHANGES.title)
    changes = Series("Changes", [each.changes_at_short_notice for each in days.values()])
    yield from _over_days("Changes at short notice", days, [changes], "")
    yield from _table(tables.CHANGES, report, days)


def _over_days(title: str, days: Mapping[str, Figures], series: Sequence[Series], unit: str) -> Iterator[Html]:
    if len(days) > _DAYS_IN_A_CHART:
        yield charts.lines(f"{title} by day", range(len(days)), series, unit, x_ticks=dict(enumerate(days)))
    elif len(days) > 1:
        yield charts.grouped_bars(f"{title} by day", list(days), series, unit)


def _cause_bars(title: str, totals: Sequence[CauseTotal]) -> Html:
    return charts.bars(title, [each.reason for each in totals], Series("Minutes", [t.minutes for t in totals]), "min")


def _worst(when: str, runs: list[Run], minutes: Callable[[Run], int], story: Callable[[Run], tuple[str, str]]) -> Html:
    worst = sorted(runs, key=lambda run: -abs(minutes(run)))[:_LATEST_TRAINS]
    caption = "The trains" if len(worst) == len(runs) else f"The worst {len(worst)} of {len(runs):,} trains"
    rows = [(run.number, run.terminal, story(run)[0], minutes(run), story(run)[1]) for run in worst]
    return html.table(("Train", "Terminal", when, "Minutes", "Why"), rows, caption)


def _table(table: tables.Table, report: YardReport, days: Mapping[str, Figures], whole: bool = True) -> Iterator[Html]:
    """For the whole yard, and folded away by terminal and by day."""
    if whole:
        yield html.table(table.header, table.rows(report))
    for name, parts in (("Terminal", report.by_terminal), ("Day", days)):
        yield tag("details", tag("summary", f"{table.title} by {name.lower()}"), _by(table, name, parts))


def _by(table: tables.Table, name: str, parts: Mapping[str, Figures]) -> Html:
    return html.table((name, *table.header), [(key, *row) for key, part in parts.items() for row in table.rows(part)])
