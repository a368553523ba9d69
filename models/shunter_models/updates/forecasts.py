"""Events that say what is expected of a train. Each takes the slot at which it was said."""

from shunter_models.learning.samples import unpromised, with_forecast
from shunter_models.messages import Message
from shunter_models.updates.trains import put, require_move, require_near
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import Delay, Interruption, MoveDuration, Window
from shunter_models.yard.state import State
from shunter_models.yard.train import Train


class Superseded(Exception):
    """An event that is older than what is in force on its subject. It is accepted, and changes nothing."""


def delay(state: State, train: Train, event: Delay, at: float) -> State:
    if train.has_come:
        raise Refused("train", Message("too_late_to_delay", train=train.id, direction=train.row.direction))
    grid = state.yard.grid
    time = grid.position(event.time or train.row.time) + (event.minutes or 0) / grid.minutes
    require_near(state, "time" if event.time else "minutes", time)
    train = expected(said(train, "time", at), time)
    if state.yard.robust:
        train = with_forecast(state, train, at) if train.export else unpromised(train)
    return put(state, train)


def expected(train: Train, time: float) -> Train:
    """A new arrival or departure brings a lapsed train back, and frees an export's first track."""
    return train.but(
        time=time,
        left_out=False,
        lapsed=False,
        missed=train.missed if time == train.time else {},
        first_track_freed=train.export,
    )


def window(state: State, train: Train, event: Window, at: float) -> State:
    grid, before = state.yard.grid, train
    if event.open and at >= train.said_at.get("open", at):
        require_near(state, "open", opens := grid.up(event.open))
        withdrawn = not train.export and opens > state.now
        train = said(train, "open", at).but(open=opens, most_begun=0 if withdrawn else train.most_begun)
    if event.close and at >= train.said_at.get("close", at):
        require_near(state, "close", closes := grid.down(event.close))
        train = said(train, "close", at).but(close=closes)
    if train is before:
        raise Superseded
    return put(state, unpromised(train.but(close=max(train.open, train.close))))


def duration(state: State, train: Train, event: MoveDuration, at: float) -> State:
    require_move(state, train, event.move, or_handling=True)
    train = said(train, f"minutes of {event.move}", at)
    return put(state, train.but(minutes=train.minutes | {event.move: event.minutes}))


def interruption(state: State, train: Train, event: Interruption, at: float) -> State:
    if not event.over and train.has_come:
        raise Refused("train", Message("too_late_to_hold_up", train=train.id, direction=train.row.direction))
    reason = None if event.over else event.reason or "its run is interrupted"
    train = said(train, "interruption", at).but(interruption=reason)
    if event.over:  # so it runs, whatever an older cancellation that is still on its way says
        train = said(train, "running", max(at, train.said_at.get("running", at)))
    return put(state, train)


def said(train: Train, subject: str, at: float) -> Train:
    if at < train.said_at.get(subject, at):
        raise Superseded
    return train.but(said_at=train.said_at | {subject: at})
