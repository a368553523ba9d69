"""How the report says things, in each of its forms."""

from datetime import datetime, time, timedelta

from shunter.html import counted
from shunter_models.journal.entries import Cause
from shunter_models.journal.figures import Figures, YardReport


def causes(all: tuple[Cause, ...]) -> str:
    return "; ".join(f"{each.reason}, {each.minutes} min" for each in all)


def source(reported: bool) -> str:
    return "reported" if reported else "assumed"


def moment(value: datetime) -> str:
    return f"{value:%a} {value.day} {value:%b %H:%M}"


def period(report: YardReport) -> str:
    """A period that ends at midnight is said to end with the day before."""

    def bound(value: datetime, back: timedelta) -> str:
        whole = value.time() == time()
        value -= back * whole
        return f"{value.day} {value:%B %Y}" + ("" if whole else f" {value:%H:%M}")

    first = report.from_ and bound(report.from_, timedelta())
    last = report.until and bound(report.until, timedelta(days=1))
    if first and last:
        return first if first == last else f"{first} to {last}"
    return f"From {first}" if first else f"Up to {last}" if last else "All that the journal holds"


def share(part: int, whole: int) -> float | None:
    return round(100 * part / whole, 1) if whole else None


def summary(figures: Figures) -> list[str]:
    """The answer, and then what it rests on."""
    runs, times = figures.departures + figures.arrivals, figures.times_reported + figures.times_assumed
    if not runs + figures.cancelled + figures.lapsed:
        return ["No run that was timetabled in this period is over."]
    late = f"{figures.late_departures:,} of {counted(figures.departures, 'departure')} left late"
    by = f", by {counted(figures.late_minutes, 'minute')} in all" if figures.late_minutes else ""
    missed = (
        f"{figures.windows_missed:,} of {counted(runs, 'window')} {'was' if figures.windows_missed == 1 else 'were'}"
    )
    lines = [f"{late}{by}, and {missed} missed."]
    if named := [each for each in figures.late_minutes_by_cause if each.cause != "unknown"]:
        unknown, first = figures.late_minutes - sum(each.minutes for each in named), named[0].reason
        rest = f" The record shows no cause for {counted(unknown, 'minute')}." if unknown else ""
        lines.append(
            f"The largest cause, with {counted(named[0].minutes, 'minute')}: {first[0].lower()}{first[1:]}.{rest}"
        )
    elif figures.late_minutes:
        lines.append("The record shows no cause for any of those minutes.")
    if figures.times_assumed:
        lines.append(
            f"Of {counted(times, 'time')} of arrivals, departures and moves, {figures.times_reported:,} were reported. "
            f"The other {figures.times_assumed:,} are assumed to be as last planned."
        )
    elif times:
        lines.append(f"All {times:,} times of arrivals, departures and moves were reported.")
    return lines


def notes(report: YardReport) -> list[str]:
    return [
        "A run counts once it is over, on the day for which its arrival or departure was timetabled.",
        "A train is late if it arrived or left a minute or more after its timetabled time. It is ready late if its "
        "last move ended after its departure as last forecast.",
        "A window is missed if the train passed the terminal's gate outside it, as it last stood.",
        "A late minute gets a cause only if the record shows what held the train in that minute.",
        "Use is the time for which the moves of finished runs held a resource, without clearance, against that of "
        "all its units on shift. It counts on the day on which it happened.",
        *["A light run or a break that nobody reported is assumed to have gone as planned. Neither counts as use."]
        * bool(report.work),
        "A real duration needs reports of both ends. The planned one is from the plan in force when it fell due.",
        f"A change at short notice shifts a move that was or is due within {report.short_notice_minutes} minutes.",
        "A change within 2 h shifts a move that was still ahead and due within two hours, as a simulation counts it.",
    ]
