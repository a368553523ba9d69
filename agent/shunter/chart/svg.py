"""Lays a plan's chart out: a heading, then sheets of time, each by train and by place, then the alerts."""

import math
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from textwrap import wrap

from shunter.chart.gantt import Frame, Mark, Row, draw_mark, gantt, shortened, text
from shunter.chart.markup import Html, tag
from shunter.chart.rows import Rows, own_marks
from shunter_models.yard.grid import Grid, Span
from shunter_models.yard.layout import Yard
from shunter_models.yard.plan import Plan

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
FLEET_LEGEND = {"light-run": "Light run", "break": "Break"}

# Plain selectors and fixed colours, which office suites and converters draw as browsers do.
STYLE = """
text { font-family: Inter, 'Segoe UI', Helvetica, Arial, sans-serif; font-size: 11px; fill: #18222f }
.title { font-size: 18px; font-weight: bold } .heading { font-size: 13px; font-weight: bold }
.quiet { fill: #566476 } .bad { fill: #bd2a20 } .small { font-size: 10px } .light { fill: #fff }
.band { fill: #f0f3f7 } .rule { stroke: #e1e6ec } .now { stroke: #18222f; stroke-width: 1.5 }
.window { fill: #64748b; fill-opacity: 0.09; stroke: #c5cdd8 }
.handling { fill: #f5f7fa; stroke: #c5cdd8 }
.ghost { fill: none; stroke: #566476; stroke-width: 1.2; stroke-dasharray: 3 2 }
.light-run { fill: #e6def7; stroke: #6d4fb3 } .break { fill: #fbeccb; stroke: #9a6b00 }
.closed { fill: url(#hatch) }
.wait.export { fill: #d3e2f8 } .wait.import { fill: #c9ebe4 }
.move { stroke: #fff } .move.export { fill: #2563c0 } .move.import { fill: #0b7a6b }
.move.begun { fill: #fff; stroke-width: 1.5 } .begun.export { stroke: #2563c0 } .begun.import { stroke: #0b7a6b }
.move.changed, .wait.changed { stroke: #e9a400; stroke-width: 2.5 }
.arrives, .departs { fill: #18222f } .pin { fill: #fff; stroke: #18222f; stroke-width: 2.5 }
"""


def plan_svg(yard: Yard, plan: Plan, before: Plan | None = None) -> str:
    """The plan as an SVG document, with whatever differs from `before` marked, and its old place outlined."""
    page = _Page(yard.grid, plan)
    rows = Rows(yard, plan, before)
    trains = rows.trains()
    light_runs = [rows.light_run(run) for run in plan.light_runs]
    spans = list(_sheets(yard.grid, [*(mark for row in trains for mark in own_marks(row)), *light_runs]))
    places = rows.places(spans[0][0], spans[-1][1]) if spans else []
    for span in spans:
        present = [row for row in (row.between(*span) for row in trains) if own_marks(row)]
        if present:
            page.section("by train", present, span)
        if present or Row("", marks=light_runs).between(*span).marks:
            page.section(
                "by resource and track", [row for row in (p.between(*span) for p in places) if row.marks], span
            )
    page.notes("Alerts", [alert.reason for alert in plan.alerts])
    page.notes("Changes", [change.reason for change in plan.changes])
    return page.document()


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
        self.grid, self.plan, self.y = grid, plan, 66.0
        title = f"{plan.yard}, revision {plan.revision}"
        facts = [f"{len(plan.trains)} trains", f"cost {plan.cost.total:,}", PROOF[plan.status]]
        facts += [f"t* {plan.now:%a %d %b %H:%M}"] if plan.now else []
        stroke = tag("path", d="M0 6 6 0", stroke="#dd9c97")
        self.parts = [
            tag("title", title),
            tag("style", STYLE),
            tag("defs", tag("pattern", stroke, id="hatch", width=6, height=6, patternUnits="userSpaceOnUse")),
            tag("rect", width="100%", height="100%", fill="#fff"),
            text(shortened(title, 64), MARGIN, 38, "title"),
            text(" · ".join([*facts, f"times in {grid.zone.key}"]), MARGIN, 57, "quiet"),
            tag("g", _legend(FLEET_LEGEND if plan.light_runs or plan.breaks else {}), class_="legend"),
        ]

    def section(self, title: str, rows: list[Row], span: Span) -> None:
        first, end = span
        frame = Frame(first, end, MARGIN, LEFT, RIGHT, top=self.y + 56)
        hours = range(first, end, 60 // self.grid.minutes)
        parts = [
            text(f"{self.grid.moment(first):%a %d %b %Y}, {title}", MARGIN, self.y + 28, "heading"),
            tag("rect", class_="band", x=MARGIN, y=frame.top - 20, width=RIGHT - MARGIN, height=20),
            *gantt(frame, rows, {slot: f"{self.grid.moment(slot):%H:%M}" for slot in hours}),
        ]
        self.y = frame.bottom(rows)
        if self.plan.now and first <= (now := self.grid.position(self.plan.now)) < end:
            parts.append(tag("line", class_="now", x1=frame.x(now), x2=frame.x(now), y1=frame.top - 2, y2=self.y + 3))
            parts.append(text(f"t* {self.plan.now:%H:%M}", frame.x(now), self.y + 14, anchor="middle"))
            self.y += 8
        self.parts.append(tag("g", parts, class_="section"))

    def notes(self, title: str, sentences: list[str]) -> None:
        if sentences:
            self.y += 34
            self.parts.append(text(title, MARGIN, self.y, "heading"))
        for line in (line for sentence in sentences for line in wrap(sentence, 250)):
            self.y += 17
            self.parts.append(text(line, MARGIN, self.y))

    def document(self) -> str:
        height = round(self.y + MARGIN)
        size = {"width": str(WIDTH), "height": str(height), "viewBox": f"0 0 {WIDTH} {height}"}
        root = tag("svg", self.parts, xmlns="http://www.w3.org/2000/svg", role="img", **size)
        return root.source.encode("ascii", "xmlcharrefreplace").decode() + "\n"


def _legend(more: dict[str, str]) -> Iterator[Html]:
    x = RIGHT - 1010 - sum(50 + 6 * len(name) for name in more.values())
    for kind, name in (LEGEND | more).items():
        point = kind in ("arrives", "departs")
        yield from draw_mark(Mark(kind, 0, 0, name, pinned="pinned" in kind), x + 18 * point, x + 22, 28)
        yield text(name, x + 29, 43, "quiet")
        x += 50 + 6 * len(name)
