"""`shunter saturate` and `shunter bottlenecks`: how many more trains fit a yard, and what limits it."""

import math
import re
from pathlib import Path
from typing import Annotated

import typer

from shunter.cli.app import app
from shunter.cli.options import ReadOptions, timetable_options
from shunter.files import check_outputs

_UNITS = {"d": 1440, "h": 60, "m": 1, "min": 1}
_LONGEST_SECONDS = 7 * 24 * 3600


def _minutes(text: str) -> int:
    match = re.fullmatch(r"([0-9]{1,6}(?:\.[0-9]{1,6})?) ?(d|h|min|m)", text.strip().lower())
    minutes = round(float(match[1]) * _UNITS[match[2]], 6) if match else 0
    if not minutes or minutes % 1:
        raise typer.BadParameter(f"{text!r} must be whole minutes with a unit, such as 24h, 7d or 90m")
    return int(minutes)


def time_limit_of(seconds: float) -> float:
    if math.isnan(seconds) or not 0 < seconds <= _LONGEST_SECONDS:
        raise typer.BadParameter(f"{seconds:g} must be above 0 seconds, and at most a week")
    return seconds


YardFile = Annotated[Path, typer.Argument(metavar="YARD", help="The yard's TOML file.")]
TimetableFile = Annotated[Path, typer.Argument(metavar="TIMETABLE", help="Its timetable.")]
TimeLimit = Annotated[float, typer.Option(metavar="SECONDS", callback=time_limit_of, help="For the whole study.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the answer as JSON.")]
ReportFile = Annotated[Path | None, typer.Option("--report", metavar="FILE.html", help="Write a report with charts.")]


@app.command()
@timetable_options
def saturate(
    yard_file: YardFile,
    timetable: TimetableFile,
    candidates: Annotated[
        Path, typer.Argument(metavar="CANDIDATES", help="Timetable rows with `earliest` and `latest` for `time`.")
    ],
    options: ReadOptions,
    period: Annotated[
        int | None,
        typer.Option(parser=_minutes, metavar="24h", help="Every train runs again after this long, on the same plan."),
    ] = None,
    max_utilisation: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="The most of its available time that anything is in use, such as 0.85."),
    ] = None,
    time_limit: TimeLimit = 50,
    as_json: AsJson = False,
    report_file: ReportFile = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write the timetable with the added trains.")
    ] = None,
) -> None:
    """Add the most candidates that fit beside the timetable."""
    from shunter import html, terminal
    from shunter.formats import read_timetable, read_yard
    from shunter.formats.export import require_writable, write_timetable
    from shunter.formats.timetable.reader import read_trains
    from shunter.html.progress import Progress
    from shunter.solver import SolverPool
    from shunter.studies import saturation
    from shunter.studies.saturation import show
    from shunter_models.studies.saturation.candidates import Candidate
    from shunter_models.studies.saturation.problem import Problem
    from shunter_models.studies.saturation.timetable import as_timetable

    check_outputs([report_file, out], [yard_file, timetable, candidates])
    if out:
        require_writable(out)
    yard = read_yard(yard_file, options)
    rows, wishes = read_timetable(timetable, yard, options), read_trains(candidates, yard, Candidate, options)
    problem = Problem(yard, rows, wishes, period, max_utilisation)
    with SolverPool() as pool, Progress(f"Saturating {yard.id}") as progress:
        result = saturation.saturate(problem, pool, time_limit, progress.say)
    if out:
        write_timetable(out, yard, as_timetable(problem, result))
    if report_file:
        subtitle = f"{timetable.name} with {candidates.name}"
        html.write(report_file, f"How many more trains fit {yard.id}", subtitle, show.blocks(problem, result))
    if as_json:
        typer.echo(result.model_dump_json())
    else:
        terminal.show(show.summary(result), show.tables(result))


@app.command()
@timetable_options
def bottlenecks(
    yard_file: YardFile,
    timetable: TimetableFile,
    options: ReadOptions,
    events: Annotated[Path | None, typer.Option(metavar="FILE", help="Replay these events in each yard tried.")] = None,
    shifts: Annotated[
        str | None,
        typer.Option(metavar="06:00,14:00,22:00", help="When shifts change; by default, as each resource's do."),
    ] = None,
    window_minutes: Annotated[
        int, typer.Option(metavar="N", min=1, max=24 * 60, help="How much sooner or later a window is tried.")
    ] = 60,
    time_limit: TimeLimit = 300,
    as_json: AsJson = False,
    report_file: ReportFile = None,
) -> None:
    """Show how the yard is used, and rank what more resources, more tracks or wider windows would save."""
    from shunter import html, terminal
    from shunter.formats import read_events, read_timetable, read_yard
    from shunter.processes.requests import RequestPool
    from shunter.studies.bottlenecks import rank, show
    from shunter.studies.bottlenecks.runs import Week

    changes = [] if shifts is None else _times_of_day(shifts)
    check_outputs([report_file], [yard_file, timetable, events])
    yard = read_yard(yard_file, options)
    rows = read_timetable(timetable, yard, options)
    week = Week(yard, rows, read_events(events, options) if events else None)
    with RequestPool() as cores:
        result = rank(week, cores, time_limit, changes, window_minutes)
    if report_file:
        subtitle = f"{timetable.name}, replayed with {events.name}" if events else timetable.name
        html.write(report_file, f"What limits {yard.id}", subtitle, show.blocks(result))
    if as_json:
        typer.echo(result.model_dump_json())
    else:
        terminal.show(show.summary(result), show.terminal_tables(result, not terminal.console().options.ascii_only))


def _times_of_day(text: str) -> list[str]:
    times = [re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])", part.strip()) for part in text.split(",")]
    if not all(times):
        raise typer.BadParameter(f"{text!r} must be times of day, such as 06:00,14:00,22:00", param_hint="--shifts")
    return sorted({f"{int(time[1]):02}:{time[2]}" for time in times if time})
