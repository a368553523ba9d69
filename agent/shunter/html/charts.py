"""Charts as inline SVG. Pointing at a mark shows its value."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from shunter.chart.gantt import Frame, Mark, Row, stacked
from shunter.chart.gantt import gantt as draw_gantt
from shunter.chart.markup import Html, number, tag
from shunter.html.axes import (
    LETTER,
    WIDTH,
    Scale,
    amount,
    box,
    chart,
    colour,
    labels_along,
    room_for,
    round_ticks,
    rule,
    spaced_out,
    text,
)

ROW = 24
TOP, BOTTOM, RIGHT = 26, 280, WIDTH - 24  # the plot of an upright chart


@dataclass(frozen=True, slots=True)
class Series:
    name: str
    values: Sequence[float]
    intervals: Sequence[tuple[float, float]] = ()  # none, or the low and high end of each value

    def extent(self) -> list[float]:
        return [*self.values, *(end for interval in self.intervals for end in interval)]

    def tip(self, k: int, where: str, unit: str) -> str:
        between = f" ({' to '.join(map(number, self.intervals[k]))})" if self.intervals else ""
        return f"{self.name}, {where}: {amount(self.values[k], unit)}{between}"


@dataclass(frozen=True, slots=True)
class Span:
    """A bar of a Gantt chart. Those of one kind have one colour."""

    row: str
    start: float
    end: float
    kind: str = ""
    label: str = ""
    tip: str = ""


def bars(title: str, labels: Sequence[str], series: Series, unit: str = "", note: str | None = None) -> Html:
    """One lying bar for each label, as for a ranking."""
    ticks = round_ticks([0, *series.extent()])
    left, height = room_for(labels), len(labels) * ROW
    x = Scale(ticks[0], ticks[-1], left, WIDTH - room_for(amount(value, unit) for value in series.extent()) - 10)
    marks = [rule(x(tick), 0, x(tick), height) for tick in ticks]
    marks += labels_along([(x(tick), number(tick)) for tick in ticks], height + 12)
    for k, (label, value) in enumerate(zip(labels, series.values, strict=True)):
        y, tip_at = (k + 0.5) * ROW, max(value, 0)
        marks += [text(label, left - 8, y, "end"), box(x(0), y - 8, x(value), y + 8, "c0", series.tip(k, label, unit))]
        if series.intervals:
            low, high = series.intervals[k]
            marks.append(tag("path", d=f"M{x(low):.1f} {y - 4}v8m0 -4H{x(high):.1f}m0 -4v8", class_="interval"))
            tip_at = max(tip_at, high)
        marks.append(text(amount(value, unit), x(tip_at) + 6, y, "start", "value"))
    return chart(title, height + 24, marks, note=note)


def grouped_bars(
    title: str,
    groups: Sequence[str],
    series: Sequence[Series],
    unit: str = "",
    x_label: str = "",
    note: str | None = None,
) -> Html:
    """For each group, one standing bar of each series."""
    y, left, marks = _value_axis([0, *(value for one in series for value in one.extent())], unit, x_label)
    x = Scale(0, len(groups), left, RIGHT)
    marks += labels_along([(x(k + 0.5), group) for k, group in enumerate(groups)], BOTTOM + 14)
    width = min(0.8 * (x(1) - x(0)) / max(len(series), 1), 56)
    for place, one in enumerate(series):
        for k, (group, value) in enumerate(zip(groups, one.values, strict=True)):
            middle, half = x(k + 0.5) + (place - (len(series) - 1) / 2) * width, 0.45 * width
            top = y(value) if value else y(0) - 1.5  # so that a zero does not look like a gap in the data
            marks.append(box(middle - half, y(0), middle + half, top, colour(place), one.tip(k, group, unit)))
            if one.intervals and one.intervals[k] != (value, value):
                low, high = one.intervals[k]
                path = f"M{middle - 2.5:.1f} {y(low):.1f}h5m-2.5 0V{y(high):.1f}m-2.5 0h5"
                marks.append(tag("path", d=path, class_="interval"))
    return chart(title, BOTTOM + 44, marks, [one.name for one in series], note)


def lines(
    title: str,
    xs: Sequence[float],
    series: Sequence[Series],
    unit: str = "",
    x_label: str = "",
    x_ticks: Mapping[float, str] | None = None,
    note: str | None = None,
) -> Html:
    """Each series over `xs`, with its intervals as a band."""
    y, left, marks = _value_axis([0, *(value for one in series for value in one.extent())], unit, x_label)
    x = Scale(min(xs, default=0), max(xs, default=1), left + 8, RIGHT)
    ticks = x_ticks or {tick: number(tick) for tick in round_ticks(xs)}
    marks += labels_along([(x(at), label) for at, label in ticks.items() if x.low <= at <= x.high], BOTTOM + 14)

    def points(values: Sequence[float]) -> list[str]:
        return [f"{x(at):.1f},{y(value):.1f}" for at, value in zip(xs, values, strict=True)]

    for place, one in enumerate(series):
        if one.intervals:
            lows, highs = zip(*one.intervals, strict=True)
            band = " ".join(points(lows) + points(highs)[::-1])
            marks.append(tag("polygon", points=band, class_=f"band {colour(place)}"))
        line = " ".join(points(one.values))
        marks.append(tag("polyline", tag("title", one.name), points=line, class_=f"line {colour(place)}"))
        for k, at in enumerate(xs if len(xs) <= 40 else ()):
            tip = tag("title", one.tip(k, ticks.get(at, number(at)), unit))
            marks.append(tag("circle", tip, cx=x(at), cy=y(one.values[k]), r=3, class_=colour(place)))
    return chart(title, BOTTOM + 44, marks, [one.name for one in series], note)


def _value_axis(values: Sequence[float], unit: str, x_label: str) -> tuple[Scale, float, list[Html]]:
    ticks = round_ticks(values)
    left, y = room_for(map(number, ticks)), Scale(ticks[0], ticks[-1], BOTTOM, TOP)
    marks = [text(unit, left - 8, 6, "end" if len(unit) < 3 else "start"), text(x_label, WIDTH / 2, BOTTOM + 34)]
    for tick in ticks:
        marks += [rule(left, y(tick), RIGHT, y(tick)), text(number(tick), left - 8, y(tick), "end")]
    return y, left, marks


def heat_map(
    title: str,
    rows: Sequence[str],
    columns: Sequence[str],
    values: Sequence[Sequence[float | None]],
    unit: str = "",
    full: float | None = None,
    note: str | None = None,
) -> Html:
    """`values[row][column]`, darkest at `full` (by default the highest) and red above it; None is left blank."""
    full = full or max((value for row in values for value in row if value is not None), default=0) or 1
    x = Scale(0, len(columns), room_for(rows), RIGHT)
    marks = labels_along([(x(k + 0.5), column) for k, column in enumerate(columns)], 10)
    for r, (row, cells) in enumerate(zip(rows, values, strict=True)):
        top = (r + 1) * ROW
        marks.append(text(row, x(0) - 8, top + ROW / 2, "end"))
        for k, (column, value) in enumerate(zip(columns, cells, strict=True)):
            if value is None:
                continue
            share, tip = max(value, 0) / full, f"{row}, {column}: {amount(value, unit)}"
            style = "cell over" if share > 1 + 1e-9 else "cell"
            marks.append(box(x(k), top, x(k + 1), top + ROW, style, tip, 0.06 + 0.94 * min(share, 1)))
            shown = number(round(value) if full >= 20 else round(value, 1))
            if value and len(shown) * LETTER + 2 < x(1) - x(0):
                marks.append(text(shown, x(k + 0.5), top + ROW / 2, style="inside" if share > 0.65 else "value"))
    return chart(title, (len(rows) + 1) * ROW + 2, marks, note=note or f"Full colour is {amount(full, unit)}.")


def gantt(
    title: str, spans: Sequence[Span], ticks: Mapping[float, str], rows: Sequence[str] = (), note: str | None = None
) -> Html:
    """Spans on their rows: `rows` first, then others as they come. Those that overlap on a row are stacked."""
    kinds, by_row = sorted({span.kind for span in spans}), {row: list[Mark]() for row in rows}
    for span in spans:
        kind, tip = f"span {colour(kinds.index(span.kind))}", span.tip or f"{span.row}: {span.label} {span.kind}"
        by_row.setdefault(span.row, []).append(Mark(kind, span.start, span.end, tip, (span.label,) * bool(span.label)))
    times = [*ticks, *(time for span in spans for time in (span.start, span.end))] or [0]
    frame = Frame(min(times), max(times), 0, room_for(by_row) + 10, RIGHT, top=ROW)
    named = dict(spaced_out([(frame.x(at), label) for at, label in ticks.items()]))
    drawn = [Row(label, marks=stacked(marks)) for label, marks in by_row.items()]
    shown = {at: named.get(frame.x(at), "") for at in ticks}
    return chart(title, frame.bottom(drawn) + 2, list(draw_gantt(frame, drawn, shown)), kinds, note)
