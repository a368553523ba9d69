"""A saturation study for people: on the terminal, and as a report."""

from collections.abc import Iterator
from datetime import datetime
from statistics import fmean

from shunter import html
from shunter.html import charts
from shunter.terminal import Table
from shunter_models.studies.places import Place
from shunter_models.studies.saturation.problem import Problem
from shunter_models.studies.saturation.result import Fitted, Saturation
from shunter_models.yard.plan import MoveStep

_CHARTED_TRAINS = 200
_COLUMNS = 24  # of whole hours each


def summary(result: Saturation) -> list[str]:
    offered, sure = html.counted(result.candidates, "candidate"), result.status == "optimal"
    if not result.candidates:
        answer = "The timetable fits, and there is no candidate to add."
    elif not result.left_out:
        answer = f"Every candidate can be added, {result.added} in all, by a plan that was checked."
    elif not result.added:
        answer = f"No candidate can be added, of {result.candidates} offered: that is proven."
        answer = answer if sure else f"It is not known whether any of the {offered} can be added: time ran out."
    elif sure:
        answer = f"{result.added} of the {offered} can be added, and it is proven that no more fit."
    else:
        answer = (
            f"From {result.added} to {result.upper_bound} of the {offered} can be added: time ran out before a proof."
        )
    turnarounds = [f"Those added make {html.counted(result.turnarounds, 'turnaround')}."] * bool(result.turnarounds)
    why = result.reason if result.left_out else "Offer more candidates to find what limits the yard."
    return [answer, why, *turnarounds, *(f"Note: {note}." for note in result.notes)]


def tables(result: Saturation) -> list[Table]:
    added = [
        (one.id, one.direction, one.terminal, _when(one.time), _when(one.gate), one.route, one.after)
        for one in result.trains
    ]
    use = [
        (
            str(Place(one.kind, one.name)),
            round(one.used_minutes / 60, 1),
            round(one.available_minutes / 60, 1),
            None if one.utilisation is None else round(100 * one.utilisation),
            one.frees,
        )
        for one in result.use
    ]
    by_reason: dict[str, list[str]] = {}
    for one in result.left_out:
        by_reason.setdefault(one.reason, []).append(one.train)
    return [
        Table("Added", ("Train", "Direction", "Terminal", "Time", "At the gate", "Route", "After"), added),
        Table("Left out", ("Trains", "Why"), [(", ".join(ids), reason) for reason, ids in by_reason.items()]),
        Table("Use", ("Place", "Hours used", "Hours available", "%", "More trains if unlimited"), use),
    ]


def blocks(problem: Problem, result: Saturation) -> Iterator[html.Html]:
    yield from html.opening(summary(result))
    yield html.figures(
        {
            "Added": result.added,
            "Upper bound": result.upper_bound,
            "Timetabled": len(result.timetabled),
            "Stops the next train": result.bottleneck or "nothing found",
        }
    )
    if used := [one for one in result.use if one.utilisation is not None]:
        shares = charts.Series("Utilisation", [round(100 * (one.utilisation or 0), 1) for one in used])
        limit = f"The limit is {100 * result.max_utilisation:g}%." if result.max_utilisation else None
        yield charts.bars(
            "Use of the available time", [str(Place(one.kind, one.name)) for one in used], shares, "%", limit
        )
        yield _heat_map(problem, result)
    if result.trains or result.timetabled:
        yield _gantt(problem, result)
    yield from html.titled(*tables(result))


def _heat_map(problem: Problem, result: Saturation) -> html.Html:
    grid, hours = problem.yard.grid, len(result.use[0].by_hour)
    step, form = -(-hours // _COLUMNS), "%H:%M" if hours <= 24 else "%a %H:%M"
    labels = [grid.moment(grid.down(result.from_) + grid.length(60 * k)).strftime(form) for k in range(0, hours, step)]
    shares = [
        [[x for x in one.by_hour[k : k + step] if x is not None] for k in range(0, hours, step)] for one in result.use
    ]
    values = [[round(100 * fmean(cell)) if cell else None for cell in row] for row in shares]
    places = [str(Place(one.kind, one.name)) for one in result.use]
    return charts.heat_map(
        "Use over time", places, labels, values, "%", 100, "A cell with no shade at all is closed; the palest is idle."
    )


def _gantt(problem: Problem, result: Saturation) -> html.Html:
    grid, added = problem.yard.grid, {train.id for train in result.trains}
    trains = sorted((*result.timetabled, *result.trains), key=lambda train: grid.position(train.steps[0].start))
    by_id, spans = {train.id: train for train in trains}, []
    for train in trains[:_CHARTED_TRAINS]:
        row = (train.track_of or train.id) + (" (added)" if train.id in added else "")
        for start, end, kind, name in _activities(train, by_id.get(train.track_of or "")):
            if (span := (grid.position(start), grid.position(end)))[0] < span[1]:
                spans.append(charts.Span(row, *span, kind, name, f"{train.id}: {name}, {_when(start)}"))
    first, last = int(min(span.start for span in spans)), int(max(span.end for span in spans))
    hour = 60 // grid.minutes
    apart = hour * -(-(last - first) // (8 * hour))
    ticks = {float(slot): f"{grid.moment(slot):%a %H:%M}" for slot in range(first - first % hour, last + 1, apart)}
    note = f"The first {_CHARTED_TRAINS} trains." if len(trains) > _CHARTED_TRAINS else None
    return charts.gantt("The plan", spans, ticks, note=note)


def _activities(train: Fitted, export: Fitted | None) -> Iterator[tuple[datetime, datetime, str, str]]:
    for step in train.steps:
        kind, name = ("move", step.move) if isinstance(step, MoveStep) else ("wait", step.track or step.area)
        yield step.start, step.end, kind, name
    if train.handling:
        start, end = train.handling.start, train.handling.end
        yield export.gate if export else start, start, "wait", train.terminal
        yield start, end, "handling", "handling"
        yield end, train.gate, "wait", train.terminal


def _when(moment: datetime) -> str:
    return f"{moment:%a %d %b %H:%M}"
