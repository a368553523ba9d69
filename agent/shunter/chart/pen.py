"""Draws marks. The tree of elements escapes whatever users have named things."""

import re
from xml.etree.ElementTree import Element, SubElement

from shunter.chart.rows import Mark

LANE = 22
LETTER = 5.9  # the mean width of one, at the size that marks are labelled in
HEIGHTS = {"move": 16, "wait": 12, "handling": 12, "ghost": 19, "window": 20}

# Plain selectors and fixed colours, which office suites and converters draw as browsers do.
STYLE = """
text { font-family: Inter, 'Segoe UI', Helvetica, Arial, sans-serif; font-size: 11px; fill: #18222f }
.title { font-size: 18px; font-weight: bold } .heading { font-size: 13px; font-weight: bold }
.quiet { fill: #566476 } .bad { fill: #bd2a20 } .small { font-size: 10px } .light { fill: #fff }
.band { fill: #f0f3f7 } .rule { stroke: #e1e6ec } .now { stroke: #18222f; stroke-width: 1.5 }
.window { fill: #64748b; fill-opacity: 0.09; stroke: #c5cdd8 }
.handling { fill: #f5f7fa; stroke: #c5cdd8 }
.ghost { fill: none; stroke: #566476; stroke-width: 1.2; stroke-dasharray: 3 2 }
.closed { fill: url(#hatch) }
.wait.export { fill: #d3e2f8 } .wait.import { fill: #c9ebe4 }
.move { stroke: #fff } .move.export { fill: #2563c0 } .move.import { fill: #0b7a6b }
.move.begun { fill: #fff; stroke-width: 1.5 } .begun.export { stroke: #2563c0 } .begun.import { stroke: #0b7a6b }
.move.changed, .wait.changed { stroke: #e9a400; stroke-width: 2.5 }
.arrives, .departs { fill: #18222f } .pin { fill: #fff; stroke: #18222f; stroke-width: 2.5 }
"""

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def add(parent: Element, tag: str, kind: str = "", text: str | None = None, **attributes: float | str) -> Element:
    written = {
        name.replace("_", "-"): value if isinstance(value, str) else f"{value:.1f}".removesuffix(".0")
        for name, value in attributes.items()
    }
    element = SubElement(parent, tag, written | ({"class": kind} if kind else {}))
    element.text = text and _NOT_XML.sub("\ufffd", text)
    return element


def draw_mark(parent: Element, mark: Mark, left: float, right: float, top: float, beside: float = 0) -> None:
    kinds = mark.kind.split()
    top += mark.lane * LANE
    middle, width = top + mark.lanes * LANE / 2, right - left
    if kinds[0] in ("arrives", "departs"):
        base, tip = (top, top + 8) if kinds[0] == "arrives" else (top + LANE, top + LANE - 8)
        points = f"{left - 4.5:.1f},{base} {left + 4.5:.1f},{base} {left:.1f},{tip}"
        add(add(parent, "polygon", mark.kind, points=points), "title", text=mark.title)
        for text in mark.texts:
            add(parent, "text", "small bad", text, x=left + 8, y=middle + 3.5)
        return
    height = HEIGHTS.get(kinds[0], mark.lanes * LANE)
    radius = 8 if "import" in kinds and "move" in kinds else 1
    shape = add(parent, "rect", mark.kind, x=left, y=middle - height / 2, width=width, height=height, rx=radius)
    add(shape, "title", text=mark.title)
    if fitting := [text for text in mark.texts if len(text) * LETTER <= width - 3]:
        kind = "small light" if "move" in kinds and "begun" not in kinds else "small"
        add(parent, "text", kind, fitting[0], x=left + width / 2, y=middle + 3.5, text_anchor="middle")
    elif fitting := [text for text in mark.texts if len(text) * LETTER <= beside - 6]:
        add(parent, "text", "small quiet", fitting[0], x=right + 3, y=middle + 3.5)
    if mark.pinned:
        add(parent, "circle", "pin", cx=left, cy=middle + (6 if "wait" in kinds else -8), r=3)
