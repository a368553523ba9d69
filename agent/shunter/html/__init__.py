"""A report as one HTML file that loads nothing else: its page and its blocks of text."""

from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from pathlib import Path

from shunter.chart.markup import Html as Html
from shunter.chart.markup import tag
from shunter.files import save
from shunter.terminal import Cell, Table, cell_text

_HEAD = Html(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
)


def heading(text: str) -> Html:
    return tag("h2", text)


def paragraph(text: str) -> Html:
    return tag("p", text)


def opening(lines: Sequence[str]) -> list[Html]:
    """A study's summary, whose first line is its answer."""
    return [tag("p", lines[0], class_="answer"), *map(paragraph, lines[1:])]


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def bullets(items: Iterable[str]) -> Html:
    return tag("ul", (tag("li", item) for item in items))


def figures(values: Mapping[str, Cell]) -> Html:
    """The headline figures, by their labels."""
    cards = (tag("div", tag("dt", label), tag("dd", cell_text(value))) for label, value in values.items())
    return tag("dl", cards, class_="figures")


def table(header: Sequence[str], rows: Iterable[Sequence[Cell]], caption: str | None = None) -> Html:
    """Columns that hold a number are set flush right."""
    body = list(rows)
    sides = ["number" if any(isinstance(row[k], int | float) for row in body) else None for k in range(len(header))]
    head = tag("tr", (tag("th", name, class_=side, scope="col") for name, side in zip(header, sides, strict=True)))
    lines = (
        tag("tr", (tag("td", cell_text(cell), class_=side) for cell, side in zip(row, sides, strict=True)))
        for row in body
    )
    title = None if caption is None else tag("caption", caption)
    return tag("div", tag("table", title, tag("thead", head), tag("tbody", lines)), class_="wide")


def titled(*tables: Table) -> list[Html]:
    return [block for own in tables if own.rows for block in (heading(own.title), table(own.header, own.rows))]


def render(title: str, subtitle: str, blocks: Iterable[Html]) -> str:
    style = Html(files(__package__).joinpath("style.css").read_text(encoding="utf-8"))
    head = tag("head", _HEAD, tag("title", title), tag("style", style))
    body = tag("body", tag("header", tag("h1", title), tag("p", subtitle)), tag("main", blocks))
    return f"<!doctype html>\n{tag('html', head, body, lang='en').source}\n"


def write(path: Path, title: str, subtitle: str, blocks: Iterable[Html]) -> None:
    save(path, render(title, subtitle, blocks).encode(errors="replace"))
