"""A study's report, as one HTML file that loads nothing else, and its progress while it runs."""

from shunter.chart.markup import Html
from shunter.html.charts import Series, Span, bars, gantt, grouped_bars, heat_map, lines
from shunter.html.page import (
    bullets,
    check_writable,
    counted,
    figures,
    heading,
    listed,
    opening,
    paragraph,
    render,
    table,
    titled,
    write,
)
from shunter.html.progress import Progress

__all__ = [
    "Html",
    "Progress",
    "Series",
    "Span",
    "bars",
    "bullets",
    "check_writable",
    "counted",
    "figures",
    "gantt",
    "grouped_bars",
    "heading",
    "heat_map",
    "lines",
    "listed",
    "opening",
    "paragraph",
    "render",
    "table",
    "titled",
    "write",
]
