"""What all charts share: the frame, scales with round ticks, labels and legends."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import ceil, floor, log10

from shunter.chart.markup import Content, Html, number, tag

WIDTH = 900
LETTER = 6.8  # a letter's width, on the wide side: no browser is at hand to measure text
COLOURS = 8  # as many as the style sheet has
LONGEST_LABEL = 56


@dataclass(frozen=True, slots=True)
class Scale:
    """Maps `low..high` onto the coordinates `start..end`."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, value: float) -> float:
        return self.start + (value - self.low) / (self.high - self.low or 1) * (self.end - self.start)


def round_ticks(values: Iterable[float]) -> list[float]:
    """A few round numbers that span all the values; whole ones, if the values are."""
    known = list(values) or [0]
    low, high = min(known), max(known)
    high += high == low
    rough = (high - low) / 6
    step = next(size for k in (1, 2, 5, 10) if (size := k * 10.0 ** floor(log10(rough))) >= rough)
    if all(value == int(value) for value in known):
        step = max(step, 1)
    return [k * step for k in range(floor(low / step + 1e-9), ceil(high / step - 1e-9) + 1)]


def amount(value: float, unit: str) -> str:
    return number(value) + (unit if unit in ("", "%") else f" {unit}")


def colour(k: int) -> str:
    return f"c{k % COLOURS}"


def text(words: str, x: float, y: float, anchor: str = "middle", style: str | None = None) -> Html:
    """A label, cut short if it must be; pointing at it then shows all of it."""
    shown: Content = words if len(words) <= LONGEST_LABEL else (words[: LONGEST_LABEL - 1] + "…", tag("title", words))
    return tag("text", shown, x=x, y=y + 4, text_anchor=anchor, class_=style)


def room_for(labels: Iterable[str]) -> float:
    return min(max(map(len, labels), default=0), LONGEST_LABEL) * LETTER + 14


def rule(x1: float, y1: float, x2: float, y2: float, style: str = "grid") -> Html:
    return tag("line", x1=x1, y1=y1, x2=x2, y2=y2, class_=style)


def box(x1: float, y1: float, x2: float, y2: float, style: str, tip: str, opacity: float | None = None) -> Html:
    left, top, width, height = min(x1, x2), min(y1, y2), abs(x2 - x1), abs(y2 - y1)
    return tag("rect", tag("title", tip), x=left, y=top, width=width, height=height, class_=style, fill_opacity=opacity)


def labels_along(ticks: Sequence[tuple[float, str]], y: float) -> list[Html]:
    return [text(label, x, y) for x, label in spaced_out(ticks)]


def spaced_out(ticks: Sequence[tuple[float, str]]) -> Sequence[tuple[float, str]]:
    """Labels at the given coordinates, thinned out evenly until they no longer touch."""
    if len(ticks) > 1:
        apart = abs(ticks[-1][0] - ticks[0][0]) / (len(ticks) - 1) or 1
        ticks = ticks[:: ceil((room_for(label for _, label in ticks) - 8) / apart)]
    return ticks


def chart(title: str, height: float, marks: Content, legend: Sequence[str] = (), note: str | None = None) -> Html:
    keys = [tag("span", tag("i", class_=colour(k)), name) for k, name in enumerate(legend)]
    return tag(
        "figure",
        tag("figcaption", title),
        tag("div", keys, class_="legend") if len(keys) > 1 else None,
        tag("div", tag("svg", marks, viewBox=f"0 0 {WIDTH} {height:g}", role="img", aria_label=title), class_="wide"),
        None if note is None else tag("p", note, class_="note"),
    )
