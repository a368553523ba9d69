"""`apply(state, event)`: the one way in which events change a yard, live, in recovery and in replay."""

from datetime import datetime
from typing import Any

from pydantic import TypeAdapter, ValidationError

from shunter_models.updates import forecasts, layout, timetables
from shunter_models.updates.clock import advance
from shunter_models.updates.handlers import ON_A_TRAIN, ON_THE_YARD, on_a_train
from shunter_models.updates.naming import is_early, run_named
from shunter_models.updates.notice import after_news
from shunter_models.updates.outlooks import taught
from shunter_models.updates.recording import is_told_otherwise, noted, presence
from shunter_models.updates.trains import require_near
from shunter_models.updates.withdrawal import withdrawal
from shunter_models.yard import limits
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import (
    TYPES,
    AnyEvent,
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


def _load(state: State, event: Load, at: float) -> State:
    try:
        return timetables.merge(layout.replace_layout(state, event.layout), event.timetable)
    except Refused as refusal:
        if refusal.train is None:
            raise
        raise Refused("timetable", f"train {refusal.train}: {refusal}", refusal.train) from None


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
    try:
        event = raw if isinstance(raw, _EVENT_MODELS) else parse(raw)
        after, at = _at_its_time(state or _founded(event), event, wall)
        if isinstance(event, TrainEvent) and not is_early(after, event):
            run = (train := run_named(after, event, at)).id
            after, reason = _on_a_train(after, train, event, at)
        else:
            after, run, reason = _on_the_yard(after, event, at)
        reason = reason or _doubts(after, event)
    except Refused as refusal:
        return state, None, refused(id, yard, refusal, run)
    revision = after.revision + 1
    slot = max(after.now, after.yard.grid.up(event.at)) if event.at else after.now
    after = after.but(seen=after.seen | {event.id: (slot, revision)})
    receipt = Receipt(id=event.id, yard=after.yard.id, outcome="accepted", reason=reason, revision=revision, train=run)
    return after, event, receipt


def refused(id: str | None, yard: str | None, refusal: Refused, run: str | None = None) -> Receipt:
    return Receipt(id=id, yard=yard, outcome="refused", reason=str(refusal), field=refusal.field or None, train=run)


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


def _doubts(state: State, event: AnyEvent) -> str | None:
    """A time that the clock change makes ambiguous is not worth losing an event over, but is never read silently."""
    times = ((field.rstrip("_"), value) for field, value in vars(event).items() if isinstance(value, datetime))
    return "; ".join(f"{field}: {doubt}" for field, value in times if (doubt := state.yard.grid.doubt(value))) or None


def _text(raw: Any, key: str) -> str | None:
    value = raw.get(key) if isinstance(raw, dict) else getattr(raw, key, None)
    if type(value) not in (str, int):
        return None
    return str(value)[: limits.NAME_LENGTH + 1].encode(errors="replace").decode()


def _founded(event: AnyEvent) -> State:
    if not isinstance(event, Load):
        raise Refused("yard", f"{shown(event.yard)} is not a yard of this agent; load it first")
    return State(yard=event.layout)


def _at_its_time(state: State, event: Envelope, wall: datetime | None) -> tuple[State, float]:
    """The state with the clock that the event sets, and the slot at which it was said."""
    grid = state.yard.grid
    if event.yard not in (None, state.yard.id):
        raise Refused("yard", f"{shown(event.yard)} is another yard; must be {state.yard.id!r}")
    _require_timely(state, event, wall)
    if clock := wall or event.at:
        state = advance(state, clock)
    at = min((grid.position(said) for said in (event.at, wall) if said), default=state.now)  # never from the future
    return state, at


def _on_a_train(state: State, train: Train, event: Any, at: float) -> tuple[State, str | None]:
    try:
        after, reason = on_a_train(state, train, event, at, ON_A_TRAIN[event.type]), None
    except forecasts.Superseded:
        after, reason = state, f"a later forecast for {train.id} is already in force, and stays so"
    ids = _touched(state, after, train.id)
    after = noted(state, after, event.type, ids, id=event.id, said=at, fields=_fields(event))
    return after if reason else _in_a_robust_yard(after, event, train), reason


def _on_the_yard(state: State, event: AnyEvent, at: float) -> tuple[State, str | None, str | None]:
    """The state after it, the run that it is about if there is one, and a note for its receipt."""
    run, reason = None, None
    if isinstance(event, Withdrawal):
        after, run = withdrawal(state, event, at)
    elif isinstance(event, Load):
        after = noted(state, _load(state, event, at), "load", id=event.id)
    else:
        after, ids, place = ON_THE_YARD[event.type](state, event, at), [], ""
        if isinstance(event, Extraordinary):
            ids = _touched(state, after, run := next(reversed(after.trains)))
        elif isinstance(event, TrainEvent):
            place, reason = (
                f"train {plain(event.train)}",
                f"the run of {event.day} is not loaded yet; this is kept for it",
            )
        else:
            place = next(f"{k} {name}" for k in ("track", "unit", "resource") if (name := getattr(event, k, None)))
        after = noted(state, after, event.type, ids, id=event.id, said=at, place=place, fields=_fields(event))
    return _in_a_robust_yard(after, event, None), run, reason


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
            raise Refused("at", "is missing; events set this yard's clock, so each must say when it became known")
        return
    at, now = grid.position(event.at), max(state.now, grid.position(wall)) if wall else state.now
    if wall and (at - grid.position(wall)) * grid.minutes > limits.CLOCK_SKEW_MINUTES:
        clock = f"{grid.moment(grid.position(wall)):%Y-%m-%dT%H:%M}"
        raise Refused("at", f"{shown(event.at)} is in the future; must be near the clock, {clock}, or left out")
    if (now - at) * grid.minutes > limits.ID_MEMORY_DAYS * 1440:
        problem = (
            f"is too old; must be within {limits.ID_MEMORY_DAYS} days of the clock, {grid.moment(now):%Y-%m-%dT%H:%M}"
        )
        raise Refused("at", f"{shown(event.at)} {problem}")
    if wall is None:
        require_near(state, "at", at)
