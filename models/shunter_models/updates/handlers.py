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
    timetables,
)
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import Delay, Departure, Fact, Interruption, Reinstatement, TrainEvent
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
    "reopening": outages.reopening,
    "suppression": cancellations.before_it_is_loaded,
    "reinstatement": cancellations.before_it_is_loaded,
}


def on_a_train(state: State, train: Train, event: TrainEvent, at: float, handler: Handler) -> State:
    """A fact wins over a cancellation. Of other news, a cancelled run takes only that it is reinstated."""
    is_cancelled = train.id in state.cancelled
    if not (is_cancelled or train.stabled) or isinstance(event, Reinstatement):
        return handler(state, train, event, at)
    if is_cancelled and isinstance(event, Delay | Interruption) and event.if_cancelled != "refuse":
        return cancelled_news.taken(state, train, event, at)
    if is_cancelled and isinstance(event, Fact):
        state = cancellations.restored(state, train.but(revived=True, most_begun=0))
        return handler(state, state.trains[train.id], event, at)
    if not is_cancelled and (isinstance(event, Departure) or getattr(event, "type", "") == "duration"):
        return handler(state, train, event, at)
    if isinstance(event, Fact):  # its wagons may be moved on
        state = handler(state, train.but(stabled=None, most_begun=train.stabled), event, at)
        return cancellations.stabled(state, state.trains[train.id])
    raise Refused("train", Message("train_is_cancelled", train=train.id))
