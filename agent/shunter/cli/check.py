"""`check`: all that is wrong with some files, without planning."""

from pathlib import Path
from typing import Annotated

import typer

from shunter.cli.app import app
from shunter.cli.options import ReadOptions, timetable_options

Files = Annotated[list[Path], typer.Argument(help="A yard, its timetable and event files; or event files alone.")]


@app.command()
@timetable_options
def check(files: Files, options: ReadOptions) -> None:
    """List every problem in a yard, its timetable and its events. Exits 2 if there is one."""
    from shunter.formats.check import check_files

    check_files(files, options, print)
