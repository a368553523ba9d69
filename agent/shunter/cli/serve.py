"""`serve`: the agent."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from shunter.cli.app import app
from shunter.cli.options import ReadOptions, timetable_options
from shunter_models.yard.errors import BadInput


@app.command()
@timetable_options
def serve(
    options: ReadOptions,
    yard: Annotated[Path | None, typer.Argument(help="A yard to load, unless one of its id is stored.")] = None,
    timetable: Annotated[Path | None, typer.Argument(help="Its timetable.")] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where state is kept; by default shunter-data.")
    ] = None,
    host: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="By default 127.0.0.1. Beyond loopback, set SHUNTER_TOKEN.")
    ] = None,
    port: Annotated[int | None, typer.Option(metavar="N", help="By default 8080; 0 takes a free one.")] = None,
    clock: Annotated[
        Literal["wall", "events"] | None,
        typer.Option(help="What `now` is: the wall clock (default), or the latest `at`."),
    ] = None,
    kafka: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Run on Kafka, which then keeps all state.")
    ] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="For a revision; by default 2.")] = None,
    first_time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For a first plan; by default 30.")
    ] = None,
) -> None:
    """Run the agent: take events, publish plans, and serve the console."""
    from shunter import service
    from shunter.formats import read_timetable, read_yard
    from shunter.logs import start_logging
    from shunter.settings import read_settings
    from shunter.step import load_event

    settings = read_settings(
        data=data,
        host=host,
        port=port,
        clock=clock,
        kafka=kafka,
        time_limit=time_limit,
        first_time_limit=first_time_limit,
    )
    load = None
    if yard and not timetable:
        raise BadInput(f"{yard}: needs its timetable after it; give both files, or neither")
    if yard and timetable:
        layout = read_yard(yard, options)
        load = load_event(layout, read_timetable(timetable, layout, options))
    start_logging(settings)
    if not service.serve(settings, load):
        raise typer.Exit(1)
