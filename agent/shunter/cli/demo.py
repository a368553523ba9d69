"""`demo` and `examples`: something to look at, and something to copy."""

from pathlib import Path
from typing import Annotated

import typer

from shunter.cli.app import app


@app.command()
def demo(
    port: Annotated[
        int | None, typer.Option(metavar="N", help="By default 8080, or a free one if that is taken.")
    ] = None,
    speed: Annotated[float, typer.Option(min=1, metavar="N", help="How many times faster than life.")] = 500,
    browser: Annotated[bool, typer.Option("--open/--no-open", help="Open the console in a browser.")] = True,
    stay: Annotated[bool, typer.Option("--stay/--exit", help="Go on serving when the day is over.")] = True,
) -> None:
    """Serve an example port and play a day of its events."""
    from shunter.cli.demo_day import run_demo

    if not run_demo(port, speed, browser, stay):
        raise typer.Exit(1)


@app.command("examples")
def write_examples(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Write the shipped examples into a folder, to copy from."""
    from shunter import examples

    for path in examples.write_out(folder):
        print(path)
