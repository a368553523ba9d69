"""A period of the journal as a report, or as an incident."""

from datetime import date, datetime, time, timedelta
from importlib.metadata import version

from pydantic import TypeAdapter, ValidationError

from shunter.journal.reader import Journal
from shunter.review.report_files import report_bytes
from shunter.settings import Settings
from shunter_models.journal.figures import YardReport, report
from shunter_models.journal.incident import Incident, cut
from shunter_models.journal.runs import ended_runs
from shunter_models.journal.unit_work import ended_work
from shunter_models.messages import Message
from shunter_models.updates.clock import advance
from shunter_models.yard.errors import Refused
from shunter_models.yard.grid import Grid
from shunter_models.yard.state import State
from shunter_models.yard.values import Moment, shown

Period = tuple[datetime | None, datetime | None]

_MOMENT = TypeAdapter(Moment)
_AROUND = timedelta(days=7)  # a run's moves, and news of an outage, are looked for this far from the period


def period(grid: Grid, first: str | None, last: str | None) -> Period:
    """Each is a time, in the yard's zone unless it has an offset, or a whole day."""
    start, end = _bound(grid, "from", first, 0), _bound(grid, "until", last, 1)
    if start and end and end < start:
        raise Refused("until", Message("period_reversed", until=last, start=first))
    return start, end


def _bound(grid: Grid, name: str, text: str | None, days_later: int) -> datetime | None:
    if not text:
        return None
    try:
        if len(text) <= len("2026-03-02"):
            moment = _MOMENT.validate_python(datetime.combine(date.fromisoformat(text), time()))
            moment += timedelta(days=days_later)
        else:  # a plus that was not escaped in a query arrives as a space
            moment = _MOMENT.validate_python(text[:11] + text[11:].replace(" ", "+"))
    except (ValueError, ValidationError):
        raise Refused(name, Message("not_a_day_or_time", value=shown(text))) from None
    return grid.stamp(grid.position(moment))


def report_of(journal: Journal, state: State, wanted: Period, wall: datetime | None) -> YardReport:
    """Runs that have ended since the yard's last revision count too, though only the next will write them down."""
    (first, end), yard, present = wanted, state.yard, advance(state, wall) if wall else state
    runs = journal.runs(yard.id, first and first - _AROUND, end and end + _AROUND)
    runs += ended_runs(state, present)
    work = [*journal.work(yard.id, first, end), *ended_work(state, present)]
    return report(yard, runs, journal.capacities(yard.id, first, end and end + _AROUND), wanted, present.clock, work)


def report_file(journal: Journal, state_json: str, wanted: Period, wall: datetime | None, kind: str) -> bytes:
    return report_bytes(report_of(journal, State.model_validate_json(state_json), wanted, wall), kind)


def incident_file(journal: Journal, yard: str, wanted: Period, settings: Settings) -> bytes:
    return incident_of(journal, yard, wanted, settings).model_dump_json().encode()


def incident_of(journal: Journal, yard: str, wanted: Period, settings: Settings) -> Incident:
    state, revisions, events = cut(journal.since_whole_state(yard, *wanted), wanted[0])
    return Incident(
        release=version("shunter"),
        yard=yard,
        time_limit=settings.time_limit,
        first_time_limit=settings.first_time_limit,
        state=state,
        revisions=tuple(revisions),
        events=tuple(events),
    )
