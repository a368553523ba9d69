"""News of a run that is cancelled, from a sender that does nothing about a refusal."""

import math

from shunter_models.updates import cancellations, forecasts
from shunter_models.updates.trains import put
from shunter_models.yard.events import Delay, Interruption
from shunter_models.yard.state import State
from shunter_models.yard.train import Train


def taken(state: State, train: Train, event: Delay | Interruption, at: float) -> State:
    """A forecast is kept with the run, which is planned again if the event asks for that."""
    train = forecasts.said(train, "news", max(at, train.said_at.get("news", at)))
    state = cancellations.restored(state, train.but(most_begun=0))
    if isinstance(event, Delay):
        state = forecasts.delay(state, state.trains[train.id], event, at)
    if event.if_cancelled == "plan":
        return put(state, state.trains[train.id].but(revived=True))
    return cancellations.cancelled(state, state.trains[train.id])


def cancelled_at(train: Train) -> float:
    """By an event or a load; minus infinity if that was before the run was loaded."""
    return max(train.said_at.get("running", -math.inf), -math.inf if train.unlisted_at is None else train.unlisted_at)


def still_heard_of(state: State) -> list[Train]:
    """The cancelled runs whose last news is later than their cancellation, in whichever order the two came."""
    return [
        run
        for run in state.cancelled.values()
        if isinstance(run, Train)
        and max(run.said_at.get("news", -math.inf), run.said_at.get("time", -math.inf)) > cancelled_at(run)
    ]
