"""Lines and tables in a terminal."""

import sys
from collections.abc import Iterable, Sequence
from io import TextIOWrapper
from typing import NamedTuple

import rich.table
from rich import box
from rich.console import Console

from shunter.chart.markup import number

Cell = str | float | None


class Table(NamedTuple):
    """Made once, for the terminal and for a page alike."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def console(stderr: bool = False) -> Console:
    """Users' text is never read as markup, and lines are left for the terminal to wrap."""
    if isinstance(sys.stdout, TextIOWrapper):  # a name that the terminal cannot spell must not cost a finished study
        sys.stdout.reconfigure(errors="backslashreplace")
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else 200
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True, width=width)


def plain(text: object) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def cell_text(cell: Cell) -> str:
    return "" if cell is None else cell if isinstance(cell, str) else number(cell)


def show(lines: Iterable[str], tables: Iterable[Table]) -> None:
    out = console()
    for line in lines:
        out.print(plain(line))
    for table in tables:
        if table.rows:
            out.print(f"\n{plain(table.title)}", style="bold")
            out.print(_drawn(table), soft_wrap=False)


def _drawn(table: Table) -> rich.table.Table:
    drawn = rich.table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for k, name in enumerate(table.header):
        numbers = any(isinstance(row[k], int | float) for row in table.rows)
        drawn.add_column(plain(name), justify="right" if numbers else "left", overflow="fold")
    for row in table.rows:
        drawn.add_row(*(plain(cell_text(cell)) for cell in row))
    return drawn
