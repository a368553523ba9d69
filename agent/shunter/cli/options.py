"""The flags that say how to read a file, for every command that reads one.

    @app.command()
    @timetable_options
    def plan(yard: Path, timetable: Path, options: ReadOptions) -> None: ...

On the command line, the flags take the place of the parameter `options`.
"""

import functools
import inspect
from collections.abc import Callable
from datetime import date
from typing import Annotated, Any

import typer

from shunter.formats.options import ClockChange, DateOrder, DecimalMark, ReadOptions

__all__ = ["ReadOptions", "table_options", "timetable_options"]

Command = Callable[..., None]


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} must be a date such as 2026-03-02") from None


def _columns(pairs: list[str]) -> dict[str, str]:
    columns = {}
    for pair in pairs:
        name, _, header = map(str.strip, pair.partition("="))
        if not name or not header:
            raise typer.BadParameter(f"{pair!r} must be NAME=HEADER, such as train=Treno", param_hint="--column")
        columns[name] = header
    return columns


_TABLE: dict[str, Any] = {
    "columns": Annotated[
        list[str] | None,
        typer.Option("--column", metavar="NAME=HEADER", help="The header of a column, as in train=Treno. Repeatable."),
    ],
    "sheet": Annotated[str | None, typer.Option("--sheet", metavar="NAME", help="A workbook's sheet, if several fit.")],
    "encoding": Annotated[
        str | None, typer.Option("--encoding", metavar="NAME", help="Such as cp1250, for a file that is not Unicode.")
    ],
    "decimal": Annotated[DecimalMark | None, typer.Option("--decimal", help="The decimal mark, to settle 1.250.")],
}
_TIMETABLE: dict[str, Any] = _TABLE | {
    "date_order": Annotated[
        DateOrder | None, typer.Option("--date-order", help="Day, month or year first, to settle 02/03/2026.")
    ],
    "first_day": Annotated[
        date | None, typer.Option("--from", parser=_day, metavar="DATE", help="The first day of a weekly pattern.")
    ],
    "last_day": Annotated[
        date | None, typer.Option("--until", parser=_day, metavar="DATE", help="Its last day, which is included.")
    ],
    "clock_change": Annotated[
        ClockChange | None,
        typer.Option("--clock-change", help="Which instant to take for a time that the clock change skips or repeats."),
    ],
}


def table_options(command: Command) -> Command:
    """For a command that reads tables without times."""
    return _with_flags(command, _TABLE)


def timetable_options(command: Command) -> Command:
    return _with_flags(command, _TIMETABLE)


def _with_flags(command: Command, flags: dict[str, Any]) -> Command:
    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: arguments.pop(f"read_{name}") for name in flags}
        given["columns"] = _columns(given["columns"] or [])
        command(**arguments, options=ReadOptions(**given))

    own = inspect.signature(command, eval_str=True).parameters
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for name, p in own.items() if name != "options"]
    parameters += [
        inspect.Parameter(f"read_{name}", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in flags.items()
    ]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
