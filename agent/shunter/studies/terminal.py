"""A study's tables, made once for both the terminal and the report."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from io import TextIOWrapper

import rich.table
from rich import box
from rich.console import Console

from shunter import html


@dataclass(frozen=True, slots=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | float | None]]

    def blocks(self) -> Iterator[html.Html]:
        if self.rows:
            yield html.heading(self.title)
            yield html.table(self.header, self.rows)


def console() -> Console:
    """On standard output, where a user's text is never markup."""
    if isinstance(sys.stdout, TextIOWrapper):  # a name that the terminal cannot spell must not cost a finished study
        sys.stdout.reconfigure(errors="backslashreplace")
    return Console(markup=False, emoji=False, highlight=False)


def show(lines: Iterable[str], tables: Iterable[Table]) -> None:
    out = console()
    if not out.is_terminal:
        out.width = max(out.width, 120)
    for line in lines:
        out.print(line, soft_wrap=True)
    for table in tables:
        if table.rows:
            out.print(f"\n{table.title}", style="bold")
            out.print(_drawn(table))


def _drawn(table: Table) -> rich.table.Table:
    drawn = rich.table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for k, name in enumerate(table.header):
        numbers = any(isinstance(row[k], int | float) for row in table.rows)
        drawn.add_column(name, justify="right" if numbers else "left", overflow="fold")
    for row in table.rows:
        drawn.add_row(*("" if cell is None else cell if isinstance(cell, str) else f"{cell:,}" for cell in row))
    return drawn
