"""A run gets another number, or another terminal."""

from contextlib import suppress

from shunter_models.messages import Message
from shunter_models.updates import forecasts
from shunter_models.updates.trains import put
from shunter_models.updates.wagons import bound_with
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import Redirection, Renumbering, Window
from shunter_models.yard.position import locate
from shunter_models.yard.runs import runs_of, timetabled
from shunter_models.yard.state import State
from shunter_models.yard.train import Train
from shunter_models.yard.values import unknown


def renumbering(state: State, train: Train, event: Renumbering, at: float) -> State:
    if not event.number.strip():
        raise Refused("number", Message("number_blank", train=event.number))
    day = state.yard.grid.day(timetabled(state, train))
    for other in runs_of(state, event.number):
        rivals = other.id != train.id and other.id in state.trains and other.export == train.export
        if other.id == event.number != train.id and other.row.train != event.number:
            raise Refused("number", Message("number_is_an_id", train=event.number))
        if rivals and state.yard.grid.day(timetabled(state, other)) == day:
            raise Refused("number", Message("number_in_use", train=event.number, day=day, other_train=other.id))
    if at < train.said_at.get("number", at) and event.number not in train.numbers:  # it had this one in between
        return put(state, train.but(numbers=(*train.numbers[:-1], event.number, train.number)[-_NUMBERS:]))
    numbers = (*(number for number in train.numbers if number != event.number), event.number)[-_NUMBERS:]
    return put(state, forecasts.said(train, "number", at).but(numbers=numbers))


_NUMBERS = 10  # that one run answers to, beside the timetable's


def redirection(state: State, train: Train, event: Redirection, at: float) -> State:
    yard, terminal = state.yard, event.terminal
    if terminal not in yard.terminals:
        raise unknown("terminal", terminal, yard.terminals, Message("not_a_terminal"))
    opens, closes = event.window_open, event.window_close
    if opens and closes and yard.grid.position(closes) < yard.grid.position(opens):
        raise Refused("window_close", Message("must_not_be_before", time=closes, earliest=opens))
    members = [forecasts.said(member, "terminal", at) for member in bound_with(state.trains, train)]
    state = put(state, *(sent_to(state, member, terminal) for member in members))
    if not (opens or closes):
        return state
    window = Window(id=event.id, type="window", train=train.id, open=opens, close=closes)
    try:
        with suppress(forecasts.Superseded):
            state = forecasts.window(state, state.trains[train.id], window, at)
    except Refused as refusal:
        raise Refused(f"window_{refusal.field}", refusal.problem) from None
    return state


def sent_to(state: State, train: Train, terminal: str) -> Train:
    """The train for another terminal. An export on its way needs a route there that goes on from where it is."""
    if terminal == train.row.terminal:
        return train
    at = locate(state, train)
    taken, begun = at.legs(train.route or 0), len(at.begun)
    entered = begun + (train.export and (begun > 0 or train.time_reported))
    onward = [
        k
        for k, legs in enumerate(state.yard.legs[terminal, train.export])
        if [leg.move for leg in legs[:begun]] == [leg.move for leg in taken[:begun]]
        and [leg.area for leg in legs[:entered]] == [leg.area for leg in taken[:entered]]
    ]
    if not onward or (begun and not train.export) or begun == len(taken):
        area = None if begun else taken[0].area
        problem = Message("too_late_to_redirect", terminal=terminal, train=train.id, old=train.row.terminal, area=area)
        raise Refused("terminal", problem, train.row.train)
    # What has begun takes as long as it would have; a forecast for the rest was of the way to the old terminal.
    made = {
        leg.move: (end - start) * state.yard.slot_minutes for leg, (start, end) in zip(taken, at.begun, strict=False)
    }
    stale = {leg.move for leg in taken[begun:]}
    return train.but(
        row=train.row.but(terminal=terminal, route=None),
        route=onward[0] if entered else None,
        minutes={move: m for move, m in made.items() if m}
        | {m: said for m, said in train.minutes.items() if m not in stale},
        most_begun=begun,
        outlook=None,
    )


def following(state: State, id: str) -> State:
    """A train that is new, or back, goes where the trains that it shares wagons with have been redirected."""
    train = state.trains[id]
    for other in (state.trains[name] for name in train.sharers):
        if "terminal" in other.said_at and other.row.terminal != train.row.terminal:
            train = forecasts.said(train, "terminal", max(other.said_at["terminal"], train.said_at.get("terminal", 0)))
            return put(state, sent_to(state, train, other.row.terminal))
    return state
