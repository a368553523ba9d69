"""`shunter plan` and `shunter replay`: the engine on files, with no agent."""

from __future__ import annotations

import gc
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shunter.cli.app import app
from shunter.cli.options import ReadOptions, timetable_options
from shunter.files import save
from shunter_models.yard.errors import BadInput

if TYPE_CHECKING:
    from shunter_models.yard.layout import Yard
    from shunter_models.yard.plan import Plan


def _seconds(value: float) -> float:
    if not 0 < value < math.inf:
        raise typer.BadParameter(f"{value:g} must be a number of seconds above 0")
    return value


YardFile = Annotated[Path, typer.Argument(metavar="YARD", help="The layout, as TOML.")]
Timetable = Annotated[Path, typer.Argument(metavar="TIMETABLE", help="The trains, as CSV, TSV or xlsx.")]
Json = Annotated[bool, typer.Option("--json", help="Print each plan as one line of JSON.")]
TimeLimit = Annotated[float, typer.Option(metavar="SECONDS", callback=_seconds, help="For each revision.")]
FirstLimit = Annotated[float, typer.Option(metavar="SECONDS", callback=_seconds, help="For the first plan.")]
Out = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the (last) plan as a .csv or .xlsx timetable.")]
Svg = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the (last) plan as a Gantt chart.")]


@app.command()
@timetable_options
def plan(
    yard: YardFile,
    timetable: Timetable,
    options: ReadOptions,
    json: Json = False,
    time_limit: TimeLimit = 2,
    first_time_limit: FirstLimit = 30,
    out: Out = None,
    svg: Svg = None,
) -> None:
    """Make the first plan for a timetable."""
    from shunter.solver import SolverPool

    with SolverPool() as pool:  # first, so that the worker starts while the rest loads
        from shunter.formats import read_timetable, read_yard
        from shunter.replay import first_plan
        from shunter.step import Planner, TimeLimits

        _require_writable(out, svg)
        layout = read_yard(yard, options)
        rows = read_timetable(timetable, layout, options)
        result = first_plan(Planner(pool, TimeLimits(time_limit, first_time_limit)), layout, rows).plan
    assert result
    if json:
        _print_json(result)
    else:
        from shunter.cli.display import show_plan, show_trains

        show_trains(result)
        show_plan(result)
    _write(layout, result, None, out, svg)


@app.command()
@timetable_options
def replay(
    yard: Annotated[Path, typer.Argument(metavar="YARD", help="The layout, as TOML; or, alone, an incident's folder.")],
    options: ReadOptions,
    timetable: Annotated[
        Path | None, typer.Argument(metavar="TIMETABLE", help="The trains, as CSV, TSV or xlsx.")
    ] = None,
    events: Annotated[
        Path | None, typer.Argument(metavar="EVENTS", help="JSON lines, a JSON array, or TAF TSI XML.")
    ] = None,
    json: Json = False,
    time_limit: TimeLimit = 2,
    first_time_limit: FirstLimit = 30,
    out: Out = None,
    svg: Svg = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write how the yard did, as .html, .xlsx or .json.")
    ] = None,
) -> None:
    """Run a file of events against a timetable, or an incident again, and show each revision."""
    from shunter.solver import SolverPool

    with SolverPool() as pool:
        from shunter.cli.display import Summary, progress, show_plan, show_refusal
        from shunter.review import report_files
        from shunter.review.replay_journal import ReplayJournal
        from shunter.review.replay_sources import open_replay
        from shunter.step import Planner, TimeLimits

        _require_writable(out, svg)
        if report:
            report_files.require_writable(report)
        planner = Planner(pool, TimeLimits(time_limit, first_time_limit))
        source = open_replay(planner, yard, timetable, events, options, options.warn)
        summary, figures = Summary(), ReplayJournal(source.start)
        before = last = state = None
        with progress(source.event_count, shown=not json) as advance:
            for played in source.steps:
                outcome = played.outcome
                if state is None:
                    gc.freeze()  # or else some revision waits while the collector looks through every module
                receipts, state = outcome.receipts if state or source.start else [], outcome.state
                for receipt in receipts:
                    if receipt.outcome in ("refused", "duplicate") or (
                        receipt.outcome == "accepted" and receipt.reason
                    ):
                        show_refusal(receipt)
                if outcome.plan:
                    before, last = last, outcome.plan
                    _print_json(last) if json else show_plan(last, before)
                if report:
                    figures.add(played)
                summary.add(outcome.plan, receipts)
                advance(len(receipts))
    if not (last and state):
        raise BadInput("no event was accepted, so there is no revision")
    if not json:
        summary.show()
    _write(state.yard, last, before, out, svg)
    if report:
        report_files.write_report(report, figures.report())


def _print_json(plan: Plan) -> None:
    sys.stdout.buffer.write(plan.model_dump_json().encode() + b"\n")
    sys.stdout.buffer.flush()


def _require_writable(out: Path | None, svg: Path | None) -> None:
    """Before the solve, not after it."""
    if out:
        from shunter.formats.export import require_writable

        require_writable(out)
    if svg and (svg.is_dir() or not svg.parent.is_dir()):
        raise BadInput(f"{svg}: cannot be written; must be a file in a folder that exists")


def _write(yard: Yard, plan: Plan, before: Plan | None, out: Path | None, svg: Path | None) -> None:
    if out:
        from shunter.formats.export import write_plan

        write_plan(out, yard, plan)
    if svg:
        from shunter.chart.svg import plan_svg

        save(svg, plan_svg(yard, plan, before).encode())
