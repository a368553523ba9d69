"""Giving trains back the plan that they had before an event that is withdrawn."""

import json
from typing import NamedTuple

from shunter_models.updates.trains import put
from shunter_models.yard.layout import HANDLING
from shunter_models.yard.position import locate
from shunter_models.yard.recent import Recent
from shunter_models.yard.state import State
from shunter_models.yard.train import Train


class EarlierPlan(NamedTuple):
    """One train's, as it was in force at the slot `then`."""

    then: int
    starts: dict[str, int]
    handling: int | None


def plans_before(state: State, events: list[Recent]) -> dict[str, EarlierPlan]:
    """Of the trains that these events changed."""
    revisions, found = {entry.revision for entry in events}, dict[str, EarlierPlan]()
    for entry in reversed(state.recent):
        if entry.type == "plan" and entry.revision in revisions:
            for id, starts in json.loads(entry.undo).items():
                found[id] = EarlierPlan(entry.now, starts, starts.pop(HANDLING, None))
    return found


def given_back(state: State, plans: dict[str, EarlierPlan], spoken_of: list[str], settled: list[str]) -> State:
    """A move that was still to come is not taken to have been made since. One that had been made is, once more.

    Frozen trains stay, unless the event spoke of them. Those that are `settled` have their plan back already.
    """
    ids = [id for id in plans if id in state.trains]
    for id in sorted(ids, key=lambda id: not state.trains[id].export):  # an import's moves rest on its exports'
        at, plan = locate(state, train := state.trains[id]), plans[id]
        assumed = state.yard.progress == "assumed" and not train.has_moved
        made = {move: start for move, start in plan.starts.items() if assumed and start < plan.then}
        starts = {move: max(start, state.now) for move, start in plan.starts.items()} | made
        if assumed and train.handling and plan.handling is not None and plan.handling < plan.then:
            train = train.but(handling=(plan.handling, plan.handling + train.handling_length(state.yard)))
            state = put(state, train)
        if id in settled:
            continue
        if len(at.begun) < len(made) or any(train.spans.get(m, (0,))[0] != made[m] for m in made):
            back = replanned(state, train, starts, 0)
            state = put(state, back.but(most_begun=None) if back is not train else train)
        elif (state.active(train) and not at.frozen()) or id in spoken_of:
            state = put(state, replanned(state, train, starts, len(at.begun)))
    return state


def unserved_again(state: State, train: Train, assumes: bool) -> Train | None:
    """A train that was unserved before the event; None if anything else says that it is on its way."""
    now = state.trains.get(train.id)
    if train.has_moved or train.time_reported or (now and not assumes and locate(state, now).begun):
        return None
    unplanned = train.but(route=None, spans={}, tracks={}, units={}, handling=None, most_begun=None)
    return unplanned.but(left_out=True, lapsed=train.time < state.now)


def replanned(state: State, train: Train, starts: dict[str, int], begun: int) -> Train:
    """With these starts as its plan in force, but for the moves that have `begun`."""
    routes = train.routes(state.yard)
    fitting = [k for k, legs in enumerate(routes) if [leg.move for leg in legs] == list(starts)]
    if train.route in fitting or begun or train.has_moved or train.time_reported:
        fitting = [k for k in fitting if k == train.route]
    if not fitting or train.left_out:
        return train
    spans, free = {}, 0
    for k, leg in enumerate(routes[fitting[0]]):
        start = max(starts[leg.move], free)
        kept = train.spans.get(leg.move) if k < begun else None
        spans[leg.move] = kept or (start, start + train.length(state.yard, leg))
        free = spans[leg.move][1]
    return train.but(route=fitting[0], spans=spans)
