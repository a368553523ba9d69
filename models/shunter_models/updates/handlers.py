"""Which function each type of event goes to, and what a cancellation leaves open to it."""

from collections.abc import Callable
from typing import Any

from shunter_models.messages import Message
from shunter_models.updates import (
    cancellations,
    cancelled_news,
    facts,
    forecasts,
    outages,
    pins,
    redirections,
    sightings,
    silence,
    timetables,
)
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import (
    AnyEvent,
    Delay,
    Departure,
    Fact,
    Interruption,
    Reinstatement,
    Reopening,
    Suppression,
    TrainEvent,
    Unpin,
)
from shunter_models.yard.state import State
from shunter_models.yard.train import Train

Handler = Callable[[State, Train, Any, float], State]

ON_A_TRAIN: dict[str, Handler] = {
    "delay": forecasts.delay,
    "window": forecasts.window,
    "duration": forecasts.duration,
    "interruption": forecasts.interruption,
    "suppression": cancellations.suppression,
    "reinstatement": cancellations.reinstatement,
    "renumbering": redirections.renumbering,
    "redirection": redirections.redirection,
    "arrival": facts.arrival,
    "departure": facts.departure,
    "started": facts.progress,
    "finished": facts.progress,
    "pin": pins.pin,
    "unpin": pins.unpin,
}
ON_THE_YARD: dict[str, Callable[[State, Any, float], State]] = {
    "extraordinary": timetables.extraordinary,
    "capacity": outages.capacity,
    "closure": outages.closure,
    "out_of_service": outages.out_of_service,
    "reopening": sightings.reopening,
    "light_run": sightings.light_run,
    "catch_up": silence.catch_up,
    "suppression": cancellations.before_it_is_loaded,
    "reinstatement": cancellations.before_it_is_loaded,
}


def on_a_train(state: State, train: Train, event: TrainEvent, at: float, handler: Handler) -> State:
    """A fact wins over a cancellation that was said before it. Other news counts only if it is the older of the two."""
    if not (is_cancelled := train.id in state.cancelled):
        state = silence.heard_of(state, train, event)
        train = state.trains[train.id]
    if not (is_cancelled or train.stabled) or isinstance(event, Reinstatement):
        return handler(state, train, event, at)
    if is_cancelled and isinstance(event, Delay | Interruption) and event.if_cancelled != "refuse":
        return cancelled_news.taken(state, train, event, at)
    cancelled_at = train.said_at.get("running", at)
    if isinstance(event, Suppression) and at != cancelled_at:
        return cancellations.cancelled_again(state, train, at)
    if is_cancelled and isinstance(event, Fact):
        state = cancellations.restored(state, train.but(revived=True, most_begun=0))
        state = handler(state, state.trains[train.id], event, at)
        train = state.trains[train.id]
        is_stopped = at < cancelled_at and train.has_moved and not train.has_come
        return cancellations.stabled(state, train) if is_stopped else state
    if is_cancelled and at < cancelled_at:
        state = cancellations.restored(state, train)
        state = handler(state, state.trains[train.id], event, at)
        return cancellations.cancelled(state, state.trains[train.id])
    if not is_cancelled and (isinstance(event, Departure) or getattr(event, "type", "") == "duration"):
        return handler(state, train, event, at)
    if isinstance(event, Fact) or at < cancelled_at:  # its wagons may be moved on
        state = handler(state, train.but(stabled=None, most_begun=train.stabled), event, at)
        return cancellations.stabled(state, state.trains[train.id])
    raise Refused("train", Message("train_is_cancelled", train=train.id))


def nothing_to_end(state: State, train: Train | None, event: AnyEvent, at: float) -> Message | None:
    """The note for an event that ends nothing yet. It is kept, as it may have overtaken what it ends."""
    why = None
    if isinstance(event, Reinstatement):
        why = cancellations.nothing_to_reinstate(state, train, event)
    elif isinstance(event, Reopening):
        why = outages.nothing_to_reopen(state, event, at)
    elif isinstance(event, Unpin) and train:
        why = pins.nothing_to_unpin(train, event)
    return why and Message("kept_for_older_event", why=why)
