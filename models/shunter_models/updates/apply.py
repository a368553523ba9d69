"""`apply(state, event)`: the one way in which events change a yard, live, in recovery and in replay."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from pydantic import TypeAdapter, ValidationError

from shunter_models.updates import facts, forecasts, layout, outages, pins, timetables
from shunter_models.updates.clock import advance
from shunter_models.updates.notice import after_news
from shunter_models.updates.outlooks import taught
from shunter_models.updates.trains import require_near
from shunter_models.yard import limits
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import TYPES, AnyEvent, Fact, Load, Receipt, TrainEvent, parse
from shunter_models.yard.runs import Sought, find
from shunter_models.yard.state import State
from shunter_models.yard.timetable import Direction
from shunter_models.yard.train import Train
from shunter_models.yard.values import Moment, shown


def _load(state: State, event: Load, at: float) -> State:
    try:
        return timetables.merge(layout.replace_layout(state, event.layout), event.timetable)
    except Refused as refusal:
        if refusal.train is None:
            raise
        raise Refused("timetable", f"train {refusal.train}: {refusal}", refusal.train) from None


_ON_A_TRAIN: dict[str, Callable[..., State]] = {
    "delay": forecasts.delay,
    "window": forecasts.window,
    "duration": forecasts.duration,
    "suppression": forecasts.suppression,
    "arrival": facts.arrival,
    "departure": facts.departure,
    "started": facts.progress,
    "finished": facts.progress,
    "pin": pins.pin,
    "unpin": pins.unpin,
}
_ON_THE_YARD: dict[str, Callable[..., State]] = {
    "extraordinary": timetables.extraordinary,
    "capacity": outages.capacity,
    "closure": outages.closure,
    "load": _load,
}
_DIRECTIONS: dict[str, Direction] = {"arrival": "export", "departure": "import"}
_MOMENT = TypeAdapter(Moment)
_EVENT_MODELS = tuple(TYPES.values())


def apply(state: State | None, raw: Any, wall: datetime | None = None) -> tuple[State | None, AnyEvent | None, Receipt]:
    """The state after an event, the event if it was accepted, and its receipt.

    An event that is not accepted changes nothing, not even the clock. With no `wall` clock, events set the clock.
    """
    id, yard = _text(raw, "id"), state.yard.id if state else _text(raw, "yard")
    if state and id is not None and id in state.seen:
        return state, None, Receipt(id=id, yard=yard, outcome="duplicate", revision=state.seen[id][1])
    try:
        event = raw if isinstance(raw, _EVENT_MODELS) else parse(raw)
        after, reason = _accept(state or _founded(event), event, wall)
        reason = reason or _doubts(after, event)
    except Refused as refusal:
        return state, None, refused(id, yard, refusal)
    revision = after.revision + 1
    slot = max(after.now, after.yard.grid.up(event.at)) if event.at else after.now
    after = after.but(seen=after.seen | {event.id: (slot, revision)})
    return after, event, Receipt(id=event.id, yard=after.yard.id, outcome="accepted", reason=reason, revision=revision)


def refused(id: str | None, yard: str | None, refusal: Refused) -> Receipt:
    return Receipt(id=id, yard=yard, outcome="refused", reason=str(refusal), field=refusal.field or None)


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


def _accept(state: State, event: AnyEvent, wall: datetime | None) -> tuple[State, str | None]:
    grid = state.yard.grid
    if event.yard not in (None, state.yard.id):
        raise Refused("yard", f"{shown(event.yard)} is another yard; must be {state.yard.id!r}")
    _require_timely(state, event, wall)
    if clock := wall or event.at:
        state = advance(state, clock)
    at = min((grid.position(said) for said in (event.at, wall) if said), default=state.now)  # never from the future
    if not isinstance(event, TrainEvent):
        return _in_a_robust_yard(_ON_THE_YARD[event.type](state, event, at), event, None), None
    named = (getattr(event, field, None) for field in ("time", "start", "open", "close"))
    near = next((grid.position(moment) for moment in named if moment), at)
    moving = event.type not in ("delay", "arrival", "departure", "suppression")
    train = find(state, Sought(event.train, near, "moves" if moving else "expected", _DIRECTIONS.get(event.type)))
    try:
        state = _ON_A_TRAIN[event.type](state, train, event, at)
    except forecasts.Superseded:
        return state, f"a later forecast for {train.id} is already in force, and stays so"
    return _in_a_robust_yard(state, event, train), None


def _in_a_robust_yard(state: State, event: AnyEvent, train: Train | None) -> State:
    if not state.yard.robust:
        return state
    return after_news(taught(state, train.id) if train and isinstance(event, Fact) else state, event, train)


def _require_timely(state: State, event: AnyEvent, wall: datetime | None) -> None:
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
