"""The one Gantt renderer: rows of marks along a time axis. Whoever shows it supplies the style sheet."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from shunter.chart.markup import Content, Html, tag

LANE = 22
LETTER = 5.9  # the mean width of one, at the size that marks are labelled in
HEIGHTS = {"move": 16, "wait": 12, "handling": 12, "ghost": 19, "window": 20, "span": 18, "light-run": 12, "break": 16}
LABEL_LETTERS = 32


@dataclass(frozen=True)
class Mark:
    kind: str  # its CSS classes
    start: float
    end: float
    title: str
    texts: tuple[str, ...] = ()  # the first that fits is written on it
    lane: int = 0
    lanes: int = 1
    pinned: bool = False
    free_until: float = 0  # a text that does not fit on it may stand beside it, up to here


@dataclass
class Row:
    label: str
    detail: str = ""
    marks: list[Mark] = field(default_factory=list)

    def between(self, first: float, end: float) -> "Row":
        marks = [mark for mark in self.marks if mark.start < end and (mark.end > first or mark.start >= first)]
        return Row(self.label, self.detail, marks)

    @property
    def lanes(self) -> int:
        return max((mark.lane + mark.lanes for mark in self.marks), default=1)


@dataclass(frozen=True)
class Frame:
    """Where a chart lies: its labels from `margin`, and the times `first` to `end` from `left` to `right`."""

    first: float
    end: float
    margin: float
    left: float
    right: float
    top: float

    def x(self, time: float) -> float:
        share = (min(max(time, self.first), self.end) - self.first) / (self.end - self.first or 1)
        return self.left + share * (self.right - self.left)

    def bottom(self, rows: Sequence[Row]) -> float:
        return self.top + LANE * sum(row.lanes for row in rows)


def gantt(frame: Frame, rows: Sequence[Row], ticks: Mapping[float, str]) -> Iterator[Html]:
    x, y, bottom = frame.x, frame.top, frame.bottom(rows)
    for time, label in ticks.items():
        yield tag("line", class_="rule", x1=x(time), x2=x(time), y1=y, y2=bottom)
        yield text(label, x(time), y - 6, "quiet", "middle")
    for row in rows:
        detail = shortened(row.detail, 16)
        name = shortened(row.label, LABEL_LETTERS - len(detail))
        parts = [
            text((name, tag("title", row.label)) if name != row.label else name, frame.margin + 4, y + 15),
            text(detail, frame.left - 10, y + 15, "quiet small", "end"),
        ]
        for mark in row.marks:
            parts += draw_mark(mark, x(mark.start), x(mark.end), y, x(mark.free_until) - x(mark.end))
        y += LANE * row.lanes
        yield tag("g", parts, tag("line", class_="rule", x1=frame.margin, x2=frame.right, y1=y, y2=y), class_="row")


def draw_mark(mark: Mark, left: float, right: float, top: float, beside: float = 0) -> Iterator[Html]:
    kinds, title = mark.kind.split(), tag("title", mark.title)
    top += mark.lane * LANE
    middle, width = top + mark.lanes * LANE / 2, right - left
    if kinds[0] in ("arrives", "departs"):
        base, tip = (top, top + 8) if kinds[0] == "arrives" else (top + LANE, top + LANE - 8)
        points = f"{left - 4.5:.1f},{base} {left + 4.5:.1f},{base} {left:.1f},{tip}"
        yield tag("polygon", title, class_=mark.kind, points=points)
        yield from (text(words, left + 8, middle + 3.5, "small bad") for words in mark.texts)
        return
    height = HEIGHTS.get(kinds[0], mark.lanes * LANE)
    radius = 8 if "import" in kinds and "move" in kinds else 1
    width = max(width, 2) if kinds[0] == "span" else width
    yield tag("rect", title, class_=mark.kind, x=left, y=middle - height / 2, width=width, height=height, rx=radius)
    if fitting := [words for words in mark.texts if len(words) * LETTER <= width - 3]:
        dark = kinds[0] in ("move", "span") and "begun" not in kinds
        yield text(fitting[0], left + width / 2, middle + 3.5, "small light" if dark else "small", "middle")
    elif fitting := [words for words in mark.texts if len(words) * LETTER <= beside - 6]:
        yield text(fitting[0], right + 3, middle + 3.5, "small quiet")
    if mark.pinned:
        yield tag("circle", class_="pin", cx=left, cy=middle + (6 if "wait" in kinds else -8), r=3)


def text(words: Content, x: float, y: float, kind: str | None = None, anchor: str | None = None) -> Html:
    return tag("text", words, class_=kind, x=x, y=y, text_anchor=anchor)


def shortened(words: str, letters: int) -> str:
    return words if len(words) <= letters else words[: letters - 1] + "…"


def stacked(marks: Sequence[Mark], clearance: int = 0) -> list[Mark]:
    """Each mark in the lowest lane that is free."""
    free: dict[int, float] = {}
    packed = []
    for mark in sorted(marks, key=lambda one: one.start):
        lane = next((lane for lane, until in free.items() if until <= mark.start), len(free))
        free[lane] = mark.end + clearance
        packed.append(replace(mark, lane=lane))
    return packed
