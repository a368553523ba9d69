"""`apply(state, event)`: the one way in which events change a yard, live, in recovery and in replay."""

from datetime import datetime
from typing import Any

from pydantic import TypeAdapter, ValidationError

from shunter_models.messages import Message
from shunter_models.updates import forecasts
from shunter_models.updates.clock import advance
from shunter_models.updates.handlers import ON_A_TRAIN, ON_THE_YARD, nothing_to_end, on_a_train
from shunter_models.updates.loads import load
from shunter_models.updates.naming import is_early, run_named
from shunter_models.updates.outlooks import taught
from shunter_models.updates.reconsidering import after_news
from shunter_models.updates.recording import is_told_otherwise, noted, presence
from shunter_models.updates.repeated_hour import best_reading
from shunter_models.updates.trains import require_near
from shunter_models.updates.withdrawal import withdrawal
from shunter_models.yard import limits
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import (
    TYPES,
    AnyEvent,
    CatchUp,
    Envelope,
    Extraordinary,
    Fact,
    Load,
    Receipt,
    TrainEvent,
    Withdrawal,
    parse,
)
from shunter_models.yard.state import State
from shunter_models.yard.timetable import plain
from shunter_models.yard.train import Train
from shunter_models.yard.values import Moment, shown

_MOMENT = TypeAdapter(Moment)
_EVENT_MODELS = tuple(TYPES.values())


def apply(state: State | None, raw: Any, wall: datetime | None = None) -> tuple[State | None, AnyEvent | None, Receipt]:
    """The state after an event, the event if it was accepted, and its receipt.

    An event that is not accepted changes nothing, not even the clock. With no `wall` clock, events set the clock.
    """
    id, yard = _text(raw, "id"), state.yard.id if state else _text(raw, "yard")
    if state and id is not None and id in state.seen:
        named = next((entry.trains[0] for entry in reversed(state.recent) if entry.id == id and entry.trains), None)
        return state, None, Receipt(id=id, yard=yard, outcome="duplicate", revision=state.seen[id][1], train=named)
    run = None

    def applied(event: AnyEvent) -> tuple[State, str | None, Message | None]:
        nonlocal run
        after, at = _at_its_time(before, event, wall)
        if not isinstance(event, TrainEvent) or is_early(after, event):
            return _on_the_yard(after, event, at)
        run = (train := run_named(after, event, at)).id
        after, note = _on_a_train(after, train, event, at)
        return after, run, note

    try:
        event = raw if isinstance(raw, _EVENT_MODELS) else parse(raw)
        before = state or _founded(event)
        clock = wall or before.clock
        event, (after, run, note), doubts = best_reading(before.yard.grid, event, clock, bool(wall), applied)
    except Refused as refusal:
        return state, None, Receipt.refusing(id, yard, refusal, run)
    notes = [note, *doubts] if note else doubts
    note = Message("several", messages=notes) if notes[1:] else next(iter(notes), None)
    revision = after.revision + 1
    slot = max(after.now, after.yard.grid.up(event.at)) if event.at else after.now
    after = after.but(seen=after.seen | {event.id: (slot, revision)})
    receipt = Receipt(id=event.id, yard=after.yard.id, outcome="accepted", revision=revision, train=run)
    return after, event, receipt.but(**note.fields()) if note else receipt


def run_of(state: State, event: TrainEvent, wall: datetime | None = None) -> Train:
    """The run that an event would be taken to be about. Raises `Refused`."""
    state, at = _at_its_time(state, event, wall)
    return run_named(state, event, at)


def slot_of(state: State, raw: Any) -> int | None:
    """The slot to which an event's `at` rounds; None if it has no usable one."""
    try:
        return state.yard.grid.up(
            _MOMENT.validate_python(raw.get("at") if isinstance(raw, dict) else getattr(raw, "at", None))
        )
    except ValidationError:
        return None


def _text(raw: Any, key: str) -> str | None:
    value = raw.get(key) if isinstance(raw, dict) else getattr(raw, key, None)
    if type(value) not in (str, int):
        return None
    return str(value)[: limits.NAME_LENGTH + 1].encode(errors="replace").decode()


def _founded(event: AnyEvent) -> State:
    if not isinstance(event, Load):
        raise Refused("yard", Message("yard_not_loaded", value=shown(event.yard)))
    return State(yard=event.layout)


def _at_its_time(state: State, event: Envelope, wall: datetime | None) -> tuple[State, float]:
    """The state with the clock that the event sets, and the slot at which it was said."""
    grid = state.yard.grid
    if event.yard not in (None, state.yard.id):
        raise Refused("yard", Message("another_yard", given=event.yard, yard=state.yard.id))
    _require_timely(state, event, wall)
    if clock := wall or event.at:
        state = advance(state, clock)
    at = min((grid.position(said) for said in (event.at, wall) if said), default=state.now)  # never from the future
    return state, at


def _on_a_train(state: State, train: Train, event: Any, at: float) -> tuple[State, Message | None]:
    try:
        after, note = on_a_train(state, train, event, at, ON_A_TRAIN[event.type]), None
    except forecasts.Superseded:
        after, note = state, Message("superseded", train=train.id)
    ids = _touched(state, after, train.id)
    after = noted(state, after, event.type, ids, id=event.id, said=at, fields=_fields(event))
    if note:
        return after, note
    return _in_a_robust_yard(after, event, train), nothing_to_end(state, train, event, at)


def _on_the_yard(state: State, event: AnyEvent, at: float) -> tuple[State, str | None, Message | None]:
    """The state after it, the run that it is about if there is one, and a note for its receipt."""
    run, note = None, None
    if isinstance(event, Withdrawal):
        after, run = withdrawal(state, event, at)
    elif isinstance(event, Load):
        after, note = load(state, event, at)
    else:
        after, ids, place = ON_THE_YARD[event.type](state, event, at), [], ""
        if isinstance(event, Extraordinary):
            ids = _touched(state, after, run := next(reversed(after.trains)))
        elif isinstance(event, CatchUp):
            ids = [id for id, train in after.trains.items() if is_told_otherwise(state.trains[id], train)]
            note = Message("caught_up", trains=ids)
        elif isinstance(event, TrainEvent):
            place, note = f"train {plain(event.train)}", Message("kept_until_loaded", day=event.day)
        else:
            place = next(f"{k} {name}" for k in ("track", "unit", "resource") if (name := getattr(event, k, None)))
        after = noted(state, after, event.type, ids, id=event.id, said=at, place=place, fields=_fields(event))
        note = nothing_to_end(state, None, event, at) or note
    return _in_a_robust_yard(after, event, None), run, note


def _touched(before: State, after: State, id: str) -> list[str]:
    """The run, and the others of which the event says something; if it comes or goes, those it shares wagons with."""
    others = [name for name in after.proof.unproven[len(before.proof.unproven) :] if name != id]
    found = [id, *(name for name in others if is_told_otherwise(before.trains.get(name), after.trains.get(name)))]
    if presence(before, id) != presence(after, id):
        found += (before.trains.get(id) or after.trains[id]).sharers
    return list(dict.fromkeys(found))


def _fields(event: AnyEvent) -> dict[str, Any]:
    return event.model_dump(mode="json", exclude_defaults=True, exclude={"id", "yard", "at", "type"})


def _in_a_robust_yard(state: State, event: AnyEvent, train: Train | None) -> State:
    if not state.yard.robust:
        return state
    return after_news(taught(state, train.id) if train and isinstance(event, Fact) else state, event, train)


def _require_timely(state: State, event: Envelope, wall: datetime | None) -> None:
    grid = state.yard.grid
    if event.at is None:
        if wall is None and not isinstance(event, Load):
            raise Refused("at", Message("at_missing"))
        return
    at, now = grid.position(event.at), max(state.now, grid.position(wall)) if wall else state.now
    if wall and (at - grid.position(wall)) * grid.minutes > limits.CLOCK_SKEW_MINUTES:
        raise Refused("at", Message("at_in_future", time=event.at, clock=grid.stamp(grid.position(wall))))
    if (now - at) * grid.minutes > limits.ID_MEMORY_DAYS * 1440:
        raise Refused("at", Message("at_too_old", time=event.at, days=limits.ID_MEMORY_DAYS, clock=grid.stamp(now)))
    if wall is None:
        require_near(state, "at", at)
