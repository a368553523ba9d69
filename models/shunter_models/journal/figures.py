"""How the yard did in a period: the figures of its runs, in all, by terminal and by day."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from statistics import fmean

from pydantic import Field

from shunter_models.journal.entries import (
    CapacityEntry,
    Cause,
    CauseKind,
    Run,
    RunMove,
    UnitWork,
    standing,
    standing_work,
)
from shunter_models.journal.resource_use import ResourceUse, UseByDay
from shunter_models.journal.tracing import SHORT_NOTICE_MINUTES
from shunter_models.yard.layout import Yard
from shunter_models.yard.plan import Published

MARGINS_MINUTES = (0, 5, 15, 30, 60)


class Punctuality(Published):
    within_minutes: int
    arrivals: int
    departures: int


class Dwell(Published):
    area: str
    waits: int
    reported: int = Field(description="The waits of which both times were reported.")
    minutes: int
    mean_minutes: float
    longest_minutes: int


class Durations(Published):
    """Only a move of which both ends were reported has a real duration, and the means are of those."""

    move: str
    reported: int
    assumed: int
    timetabled_minutes: float | None
    planned_minutes: float | None
    real_minutes: float | None
    longest_minutes: int | None


class UnitUse(Published):
    """A locomotive's light runs, or a crew's breaks. They count on the day on which they began."""

    resource: str
    unit: str
    light_runs: int
    light_runs_reported: int
    light_minutes: int
    breaks: int
    break_minutes: int


class CauseTotal(Cause):
    trains: int


class Figures(Published):
    arrivals: int
    late_arrivals: int
    late_arrival_minutes: int
    departures: int
    late_departures: int = Field(description="Those that left a minute or more after their timetabled time.")
    late_minutes: int
    ready_late: int = Field(description="The imports whose last move ended after their departure, as last forecast.")
    punctuality: tuple[Punctuality, ...]
    windows_missed: int
    window_minutes: int
    cancelled: int
    lapsed: int
    changes_at_short_notice: int
    nudges: int = Field(default=0, description="Changes to the start of a move that was due within 120 minutes.")
    times_reported: int = Field(description="Among arrivals, departures, and the starts and ends of moves.")
    times_assumed: int
    late_minutes_by_cause: tuple[CauseTotal, ...]
    window_minutes_by_cause: tuple[CauseTotal, ...]
    dwell: tuple[Dwell, ...]
    resources: tuple[ResourceUse, ...]
    durations: tuple[Durations, ...]
    units: tuple[UnitUse, ...] = Field(default=(), description="Empty for a terminal, as none has units of its own.")


class YardReport(Figures):
    """Of the runs that are over, and were timetabled from `from` up to `until`."""

    yard: str
    timezone: str
    from_: datetime | None = Field(alias="from")
    until: datetime | None
    now: datetime | None
    short_notice_minutes: int = SHORT_NOTICE_MINUTES
    by_terminal: dict[str, Figures]
    by_day: dict[date, Figures]
    runs: tuple[Run, ...]
    work: tuple[UnitWork, ...] = Field(default=(), description="The light runs and breaks that began in the period.")


def report(
    yard: Yard,
    runs: Iterable[Run],
    capacities: Sequence[CapacityEntry],
    period: tuple[datetime | None, datetime | None],
    now: datetime | None,
    work: Iterable[UnitWork] = (),
) -> YardReport:
    """`runs`, `capacities` and `work` are as written. Runs around the period are there too, for their moves in it."""
    around = standing(runs)
    first, end = period
    inside = [run for run in around if (not first or first <= run.timetabled) and (not end or run.timetabled < end)]
    use = UseByDay(yard, around, capacities, period, now)
    terminals: dict[str, list[Run]] = {name: [] for name in yard.terminals}
    days: dict[date, list[Run]] = {day: [] for day in use.days}
    for run in inside:
        terminals.setdefault(run.terminal, []).append(run)
        days.setdefault(run.timetabled.date(), []).append(run)
    done = [
        each for each in standing_work(work) if (not first or first <= each.start) and (not end or each.start < end)
    ]
    daily = defaultdict[date, list[UnitWork]](list)
    for each in done:
        daily[each.start.date()].append(each)
        days.setdefault(each.start.date(), [])
    return YardReport(
        **dict(_figures(inside, use.of(), done)),
        yard=yard.id,
        timezone=yard.timezone,
        from_=first,
        until=end,
        now=now,
        by_terminal={name: _figures(each, use.of(terminal=name)) for name, each in terminals.items()},
        by_day={day: _figures(each, use.of(day=day), daily[day]) for day, each in sorted(days.items())},
        runs=tuple(inside),
        work=tuple(done),
    )


def _figures(runs: Sequence[Run], resources: tuple[ResourceUse, ...], work: Sequence[UnitWork] = ()) -> Figures:
    done = [run for run in runs if run.outcome == "done"]
    arrivals, departures = ([run.late_minutes for run in done if run.direction == way] for way in ("export", "import"))
    reported = [run.reported for run in done]
    reported += (flag for run in done for move in run.moves for flag in (move.start_reported, move.end_reported))
    return Figures(
        arrivals=len(arrivals),
        late_arrivals=sum(map(bool, arrivals)),
        late_arrival_minutes=sum(arrivals),
        departures=len(departures),
        late_departures=sum(map(bool, departures)),
        late_minutes=sum(departures),
        ready_late=sum(bool(run.ready_late_minutes) for run in done),
        punctuality=tuple(
            Punctuality(
                within_minutes=margin,
                arrivals=sum(late <= margin for late in arrivals),
                departures=sum(late <= margin for late in departures),
            )
            for margin in MARGINS_MINUTES
        ),
        windows_missed=sum(bool(run.window_minutes) for run in done),
        window_minutes=sum(abs(run.window_minutes) for run in done),
        cancelled=sum(run.outcome == "cancelled" for run in runs),
        lapsed=sum(run.outcome == "lapsed" for run in runs),
        changes_at_short_notice=sum(run.changes_at_short_notice for run in done),
        nudges=sum(run.nudges for run in done),
        times_reported=sum(reported),
        times_assumed=len(reported) - sum(reported),
        late_minutes_by_cause=_totals(cause for run in done for cause in run.late_causes),
        window_minutes_by_cause=_totals(cause for run in done for cause in run.window_causes),
        dwell=_dwell(done),
        resources=resources,
        durations=_durations(move for run in done for move in (*run.moves, run.handling) if move),
        units=_units(work),
    )


def _units(work: Iterable[UnitWork]) -> tuple[UnitUse, ...]:
    by_unit = defaultdict[tuple[str, str], list[UnitWork]](list)
    for each in work:
        by_unit[each.resource, each.unit].append(each)

    def use(resource: str, unit: str) -> UnitUse:
        runs, breaks = ([w for w in by_unit[resource, unit] if w.kind == kind] for kind in ("light_run", "break"))
        return UnitUse(
            resource=resource,
            unit=unit,
            light_runs=len(runs),
            light_runs_reported=sum(run.reported for run in runs),
            light_minutes=sum(minutes_between(run.start, run.end) for run in runs),
            breaks=len(breaks),
            break_minutes=sum(minutes_between(each.start, each.end) for each in breaks),
        )

    return tuple(use(*key) for key in sorted(by_unit))


def _totals(causes: Iterable[Cause]) -> tuple[CauseTotal, ...]:
    """The largest first. Late arrivals count as one, whichever the train."""
    minutes, trains = Counter[tuple[CauseKind, str | None]](), Counter[tuple[CauseKind, str | None]]()
    for each in causes:
        key = each.cause, None if each.cause == "late_arrival" else each.subject
        minutes[key] += each.minutes
        trains[key] += 1
    return tuple(
        CauseTotal(cause=key[0], subject=key[1], minutes=total, trains=trains[key])
        for key, total in minutes.most_common()
    )


def _dwell(runs: Iterable[Run]) -> tuple[Dwell, ...]:
    minutes, reported = defaultdict(list), Counter[str]()
    for wait in (wait for run in runs for wait in run.waits):
        minutes[wait.area].append(minutes_between(wait.start, wait.end))
        reported[wait.area] += wait.reported
    return tuple(
        Dwell(
            area=area,
            waits=len(each),
            reported=reported[area],
            minutes=sum(each),
            mean_minutes=round(fmean(each), 1),
            longest_minutes=max(each),
        )
        for area, each in sorted(minutes.items())
    )


def _durations(moves: Iterable[RunMove]) -> tuple[Durations, ...]:
    measured, counts = defaultdict[str, list[RunMove]](list), Counter[str]()
    for move in moves:
        counts[move.move] += 1
        if move.start_reported and move.end_reported:
            measured[move.move].append(move)

    def mean(values: Sequence[float]) -> float | None:
        return round(fmean(values), 1) if values else None

    def durations(name: str, each: list[RunMove]) -> Durations:
        real = [minutes_between(move.start, move.end) for move in each]
        return Durations(
            move=name,
            reported=len(each),
            assumed=counts[name] - len(each),
            timetabled_minutes=mean([move.timetabled_minutes for move in each]),
            planned_minutes=mean([minutes_between(move.planned_start, move.planned_end) for move in each]),
            real_minutes=mean(real),
            longest_minutes=max(real, default=None),
        )

    return tuple(durations(name, measured[name]) for name in sorted(counts))


def minutes_between(start: datetime, end: datetime) -> int:
    return round((end - start).total_seconds() / 60)
