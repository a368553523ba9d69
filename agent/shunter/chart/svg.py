"""Lays the chart out: a heading, then sheets of time, each by train and by place, then the alerts."""

import math
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from textwrap import wrap
from xml.etree.ElementTree import Element, tostring

from shunter.chart.pen import LANE, STYLE, add, draw_mark
from shunter.chart.rows import Mark, Row, Rows
from shunter_models.grid import Grid, Span
from shunter_models.plan import Plan
from shunter_models.yard import Yard

WIDTH, MARGIN, LEFT = 1800, 24, 230
RIGHT = WIDTH - MARGIN
LEAST_HOURS, MOST_HOURS = 8, 18  # on one sheet
PROOF = {"optimal": "proven optimal", "feasible": "not proven optimal", "fallback": "fallback: the solver failed"}
LEGEND = {
    "move export": "Export",
    "move import": "Import",
    "move begun export": "Begun",
    "wait export": "Wait",
    "window": "Window",
    "arrives": "Arrives",
    "departs": "Departs",
    "move export changed": "Changed",
    "ghost": "Plan before",
    "move export pinned": "Pinned",
    "closed": "Shift, closure",
}


def plan_svg(yard: Yard, plan: Plan, before: Plan | None = None) -> str:
    """The plan as an SVG document, with whatever differs from `before` marked, and its old place outlined."""
    page = _Page(yard.grid, plan)
    rows = Rows(yard, plan, before)
    trains = rows.trains()
    spans = list(_sheets(yard.grid, [mark for row in trains for mark in row.own]))
    places = rows.places(spans[0][0], spans[-1][1]) if spans else []
    for span in spans:
        present = [row for row in (row.between(*span) for row in trains) if row.own]
        if present:
            page.section("by train", present, span)
            page.section(
                "by resource and track", [row for row in (p.between(*span) for p in places) if row.marks], span
            )
    page.notes("Alerts", [alert.reason for alert in plan.alerts])
    page.notes("Changes", [change.reason for change in plan.changes])
    return page.text()


def _sheets(grid: Grid, marks: list[Mark]) -> Iterator[Span]:
    """A short plan takes one sheet, cut to the hours that it needs; a longer one, a sheet each half day."""
    if not marks:
        return
    hour = 60 // grid.minutes
    opening = grid.moment(min(mark.start for mark in marks))
    first = grid.down(opening.replace(minute=0, second=0))
    hours = math.floor((max(mark.end for mark in marks) - first) / hour) + 1
    if hours <= MOST_HOURS:
        yield first, first + max(hours, LEAST_HOURS) * hour
        return
    start = datetime.combine(opening.date(), time(), grid.zone)
    while grid.down(start) < first + hours * hour:
        yield grid.down(start), grid.down(start + timedelta(hours=12))
        start += timedelta(hours=12)


class _Page:
    """Grows downwards; `y` is its foot so far."""

    def __init__(self, grid: Grid, plan: Plan) -> None:
        self.grid, self.plan, self.y = grid, plan, 66
        self.root = root = Element("svg", xmlns="http://www.w3.org/2000/svg", role="img")
        title = f"{plan.yard}, revision {plan.revision}"
        add(root, "title", text=title)
        add(root, "style", text=STYLE)
        hatch = add(add(root, "defs"), "pattern", id="hatch", width=6, height=6, patternUnits="userSpaceOnUse")
        add(hatch, "path", d="M0 6 6 0", stroke="#dd9c97")
        add(root, "rect", width="100%", height="100%", fill="#fff")
        add(root, "text", "title", _cut(title, 64), x=MARGIN, y=38)
        facts = [f"{len(plan.trains)} trains", f"cost {plan.cost.total:,}", PROOF[plan.status]]
        facts += [f"t* {plan.now:%a %d %b %H:%M}"] if plan.now else []
        add(root, "text", "quiet", " · ".join([*facts, f"times in {grid.zone.key}"]), x=MARGIN, y=57)
        legend, x = add(root, "g", "legend"), RIGHT - 1010
        for kind, name in LEGEND.items():
            point = kind in ("arrives", "departs")
            draw_mark(legend, Mark(kind, 0, 0, name, pinned="pinned" in kind), x + 18 * point, x + 22, 28)
            add(legend, "text", "quiet", name, x=x + 29, y=43)
            x += 50 + 6 * len(name)

    def section(self, title: str, rows: list[Row], span: Span) -> None:
        first, end = span
        group = add(self.root, "g", "section")

        def x(slot: float) -> float:
            return LEFT + (min(max(slot, first), end) - first) / (end - first) * (RIGHT - LEFT)

        add(group, "text", "heading", f"{self.grid.moment(first):%a %d %b %Y}, {title}", x=MARGIN, y=self.y + 28)
        top = self.y = self.y + 56
        bottom = top + LANE * sum(row.lanes for row in rows)
        add(group, "rect", "band", x=MARGIN, y=top - 20, width=RIGHT - MARGIN, height=20)
        for slot in range(first, end, 60 // self.grid.minutes):
            add(group, "line", "rule", x1=x(slot), x2=x(slot), y1=top, y2=bottom)
            add(group, "text", "quiet", f"{self.grid.moment(slot):%H:%M}", x=x(slot), y=top - 6, text_anchor="middle")
        for row in rows:
            line = add(group, "g", "row")
            detail = _cut(row.detail, 16)
            add(line, "text", "", _cut(row.label, 32 - len(detail)), x=MARGIN + 4, y=self.y + 15)
            add(line, "text", "quiet small", detail, x=LEFT - 10, y=self.y + 15, text_anchor="end")
            for mark in row.marks:
                draw_mark(line, mark, x(mark.start), x(mark.end), self.y, x(mark.free_until) - x(mark.end))
            self.y += LANE * row.lanes
            add(line, "line", "rule", x1=MARGIN, x2=RIGHT, y1=self.y, y2=self.y)
        if self.plan.now and first <= (now := self.grid.position(self.plan.now)) < end:
            add(group, "line", "now", x1=x(now), x2=x(now), y1=top - 2, y2=bottom + 3)
            add(group, "text", "", f"t* {self.plan.now:%H:%M}", x=x(now), y=bottom + 14, text_anchor="middle")
            self.y += 8

    def notes(self, title: str, sentences: list[str]) -> None:
        if sentences:
            self.y += 34
            add(self.root, "text", "heading", title, x=MARGIN, y=self.y)
        for line in (line for sentence in sentences for line in wrap(sentence, 250)):
            self.y += 17
            add(self.root, "text", "", line, x=MARGIN, y=self.y)

    def text(self) -> str:
        height = self.y + MARGIN
        self.root.attrib |= {"width": str(WIDTH), "height": str(height), "viewBox": f"0 0 {WIDTH} {height}"}
        return tostring(self.root, encoding="unicode").encode("ascii", "xmlcharrefreplace").decode() + "\n"


def _cut(text: str, letters: int) -> str:
    return text if len(text) <= letters else text[: letters - 1] + "…"
