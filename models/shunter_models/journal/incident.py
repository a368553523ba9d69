"""A stretch of a yard's journal, with all that it takes to go through it again."""

from collections.abc import Iterable
from datetime import datetime
from typing import Literal

from pydantic import Field

from shunter_models.checking.checker import Checker
from shunter_models.explain.explainer import Explainer
from shunter_models.journal.entries import PASSING, Entry, EventEntry, RevisionEntry
from shunter_models.journal.patches import packed, patched, unpacked
from shunter_models.messages import Message
from shunter_models.yard.errors import Refused
from shunter_models.yard.plan import Plan, Published
from shunter_models.yard.state import State

MOST_ENTRIES = 50_000


class Incident(Published):
    format: Literal[1] = 1
    release: str
    yard: str
    time_limit: float = Field(gt=0, le=86_400)
    first_time_limit: float = Field(gt=0, le=86_400)
    state: str | None = Field(
        description="Before the first revision, deflated, in base64; null if that founds the yard."
    )
    revisions: tuple[RevisionEntry, ...]
    events: tuple[EventEntry, ...] = Field(description="Those of the revisions, and those that changed nothing.")


def cut(entries: Iterable[Entry], first: datetime | None) -> tuple[str | None, list[RevisionEntry], list[EventEntry]]:
    """The state at `first`, and what followed. The entries begin with a whole state before then, if there is one."""
    kept: list[EventEntry | RevisionEntry] = []
    for entry in entries:
        if isinstance(entry, EventEntry | RevisionEntry):
            kept.append(entry)
        if len(kept) > MOST_ENTRIES:
            raise Refused("until", Message("period_too_long", limit=MOST_ENTRIES))
    places = [(k, entry) for k, entry in enumerate(kept) if isinstance(entry, RevisionEntry)]
    base = next((k for k, entry in places if entry.state), len(kept))
    founded = bool(places) and places[0][1].revision == 0 and places[0][1].trigger == "events" and base > 0
    # A first plan with no clock yet belongs to a period that has the first plan with one.
    earlier = [k for k, entry in places if first and entry.time and entry.time < first]
    start = max([-1 if founded else base, *earlier]) + 1
    _require_whole(kept, [(k, entry) for k, entry in places if k >= min(base, start)], start)
    state = None
    if before := [entry for k, entry in places if base <= k < start]:
        whole = max(k for k, entry in enumerate(before) if entry.state)
        found = patched(unpacked(before[whole].state or ""), (entry.patch for entry in before[whole + 1 :]))
        state = packed(found)
    events = [entry for entry in kept[start:] if isinstance(entry, EventEntry)]
    events = [e for e in events if e.receipt.outcome == "accepted" or not (first and e.time) or e.time >= first]
    return state, [entry for k, entry in places if k >= start], events


def _require_whole(entries: Iterable[Entry], places: list[tuple[int, RevisionEntry]], start: int) -> None:
    """A repair leaves out entries that were damaged, and what follows them cannot be gone through again."""
    told, last = {entry.receipt.id for entry in entries if isinstance(entry, EventEntry)}, None
    for k, entry in places:
        if last is not None and entry.revision > last + 1 and not entry.state:
            raise Refused("", Message("journal_has_gap", revision=last + 1))
        if k >= start and not told.issuperset(cause.id for cause in entry.caused_by):
            raise Refused("", Message("journal_has_gap", revision=entry.revision))
        last = entry.revision


def state_after(entry: RevisionEntry, before: State | None) -> State:
    if entry.state:
        return unpacked(entry.state)
    if before is None:
        raise ValueError(f"revision {entry.revision} has no state to go on from")
    return patched(before, [entry.patch])


def recorded_plan(entry: RevisionEntry, after: State) -> Plan:
    """Without solving. It lacks only its `events`."""
    assert entry.status
    assert entry.cost
    # The first plan to leave a train out lists it, even if its time has passed; the state after that plan does not.
    unserved = {id: after.trains[id].but(ends=max(after.trains[id].ends, after.now)) for id in after.unserved}
    checker = Checker(after.but(trains=after.trains | unserved))
    explanation = Explainer().explain(after, checker, checker.check({}))
    alerts = [alert for alert in explanation.alerts if alert.kind not in PASSING]
    for place, alert in entry.passing_alerts.items():
        alerts.insert(place, alert)
    return Plan(
        yard=entry.yard,
        revision=entry.revision,
        now=after.yard.grid.stamp(after.now) if after.clock else None,
        caused_by=tuple(cause.id for cause in entry.caused_by) if entry.revision else (),
        status=entry.status,
        cost=entry.cost,
        lower_bound=entry.lower_bound or 0,
        provisional=bool(after.proof.provisional),
        solve_ms=0,
        trains=explanation.trains,
        changes=entry.changes,
        alerts=tuple(alerts),
        outages=explanation.outages,
        **explanation.fleets,
    )
