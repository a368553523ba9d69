"""From a step to its entries in the journal."""

import json
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, Literal, NamedTuple

from pydantic import TypeAdapter, ValidationError
from pydantic_core import PydanticSerializationError, to_json

from shunter_models.journal.entries import (
    PASSING,
    CapacityEntry,
    Caused,
    Entry,
    EventEntry,
    RevisionEntry,
    RunEntry,
    WorkEntry,
)
from shunter_models.journal.patches import difference, packed
from shunter_models.journal.runs import ended_runs
from shunter_models.journal.tracing import Accepted, traced
from shunter_models.journal.unit_work import ended_work
from shunter_models.people.senders import Sent
from shunter_models.yard import limits
from shunter_models.yard.events import Receipt, field_of, parse
from shunter_models.yard.learned import Learned
from shunter_models.yard.plan import Plan
from shunter_models.yard.state import State
from shunter_models.yard.values import Moment

REFUSED_BYTES = 4_000  # kept of an event that was not accepted
_MOMENT = TypeAdapter(Moment)
_TRACED = ("reopening", "withdrawal", "arrival", "departure", "started", "finished", "window")


Trigger = Literal["events", "clock", "search"]


class Taken(NamedTuple):
    event: object
    sent: Sent
    receipt: Receipt


class Occasion(NamedTuple):
    """What a step was given, besides its state and events."""

    trigger: Trigger
    wall: datetime | None
    real: datetime  # the real time, whatever sets the yard's clock
    lessons: Learned | None = None


class Recorded(NamedTuple):
    state: State  # with its traces
    entries: list[Entry]


def record(before: State | None, after: State, plan: Plan, taken: Sequence[Taken], occasion: Occasion) -> Recorded:
    """Of a step that made a revision. `before` is as the last `Recorded` had it."""
    start = before or State(yard=after.yard)
    accepted = [each for each in taken if each.receipt.outcome == "accepted"]
    traces = traced(start, after, plan, list(_accepted(start, accepted, occasion.wall)))
    today = after.clock.date() if after.clock else None
    whole = today != traces.day or any(_field(each.event, "type") == "load" for each in accepted)
    after = after.but(traces=traces.but(journaled=True, day=today))
    head: dict[str, Any] = {"yard": after.yard.id, "time": after.clock, "received": occasion.real}
    entries: list[Entry] = []
    if upgraded := before is not None and not before.traces.journaled:
        first = packed(start)
        entries.append(
            RevisionEntry(**head | {"time": start.clock}, revision=start.revision, trigger="upgrade", state=first)
        )
    entries += (told(after, each.sent, each.event, each.receipt, occasion.wall, start) for each in taken)
    changed = {change.train: _numbers(change.train, after, start) for change in plan.changes}
    entries.append(
        RevisionEntry(
            **head,
            revision=plan.revision,
            trigger=occasion.trigger,
            wall=occasion.wall,
            status=plan.status,
            cost=plan.cost,
            lower_bound=plan.lower_bound,
            caused_by=tuple(map(_caused, accepted)),
            changes=plan.changes,
            passing_alerts={k: alert for k, alert in enumerate(plan.alerts) if alert.kind in PASSING},
            numbers={id: numbers for id, numbers in changed.items() if numbers != (id,)},
            lessons=occasion.lessons,
            state=packed(after) if whole else None,
            patch=() if whole else difference(start, after),
        )
    )
    overrides = (*after.traces.overrides, *after.overrides)
    if whole or upgraded or overrides != (*start.traces.overrides, *start.overrides):
        entries.append(CapacityEntry(**head, resources=after.yard.resources, overrides=overrides))
    entries += (RunEntry(**head, run=run) for run in ended_runs(start, after))
    entries += (WorkEntry(**head, work=work) for work in ended_work(start, after))
    return Recorded(after, entries)


def told(
    state: State, sent: Sent, event: object, receipt: Receipt, wall: datetime | None = None, before: State | None = None
) -> EventEntry:
    """The entry of one event. With no `wall` clock, its time is the `at` that it gives."""
    grid, sender = state.yard.grid, sent.sender
    moment = sent.received if wall else said_at(event) or state.clock
    if moment and state.clock:  # in the repeated hour, the last reading that the clock has reached
        first, *others = grid.readings(moment)
        moment = next((other for other in others if other <= state.clock), first)
    names = [receipt.train, _field(event, "train")]
    names += _numbers(receipt.train, state, before or state) if receipt.train else ()
    return EventEntry(
        yard=state.yard.id,
        time=moment and grid.stamp(grid.position(moment)),
        received=sent.received,
        event=_kept(event, receipt.outcome == "accepted"),
        receipt=Receipt.model_validate(_kept(receipt.model_dump(), True)),
        by=sender.name,
        via=sender.via,
        subject=sender.subject,
        trains=tuple(dict.fromkeys(name for name in names if name)),
    )


def _accepted(state: State, taken: Sequence[Taken], wall: datetime | None) -> Iterator[Accepted]:
    for raw, _, receipt in taken:
        if _field(raw, "type") in _TRACED:
            event = parse(raw)
            said = min(filter(None, (event.at, wall)), key=state.yard.grid.position, default=None)
            yield Accepted(event, receipt.train, said)


def said_at(event: object) -> datetime | None:
    try:
        return _MOMENT.validate_python(_field(event, "at"))
    except ValidationError:
        return None


def _caused(taken: Taken) -> Caused:
    kind, receipt = _field(taken.event, "type"), taken.receipt
    return Caused(id=receipt.id or "", type=kind or "", train=receipt.train, by=taken.sent.sender.name)


def _numbers(id: str, *states: State) -> tuple[str, ...]:
    """All that the run has had."""
    return next(((run.row.train, *run.numbers) for state in states if (run := state.run(id))), (id,))


def _field(event: object, name: str) -> str | None:
    """Of an event that may be anything, if it could be a name."""
    value = field_of(event, name)
    text = str(value) if type(value) in (str, int) else ""
    return text if text.isprintable() and 0 < len(text) <= limits.NAME_LENGTH else None


def _kept(event: object, whole: bool) -> Any:
    """As strict JSON holds it. Of much rubbish, only the fields that may tell what was meant."""
    try:
        text = to_json(event, inf_nan_mode="strings")
    except PydanticSerializationError:  # half a surrogate pair
        text = json.dumps(event, ensure_ascii=False, default=str).encode(errors="replace")
    if whole or len(text) <= REFUSED_BYTES:
        return json.loads(text, parse_constant=str)
    fields = {name: _field(event, name) for name in ("id", "type", "at", "train")}
    return {name: value for name, value in fields.items() if value} | {"left_out_bytes": len(text)}
