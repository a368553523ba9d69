"""Events that take capacity away, or give it."""

from shunter_models.updates.trains import put, unprove
from shunter_models.yard import limits
from shunter_models.yard.capacity import ClosedTrack, Override
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import Capacity, Closure, Period
from shunter_models.yard.grid import Span
from shunter_models.yard.state import State
from shunter_models.yard.values import one_of, shown


def capacity(state: State, event: Capacity, at: float) -> State:
    if event.resource not in state.yard.resources:
        hint = one_of(event.resource, state.yard.resources)
        raise Refused("resource", f"{shown(event.resource)} is not a resource; {hint}")
    override = Override(resource=event.resource, capacity=event.capacity, span=_span(state, event), said_at=at)
    state = state.but(overrides=tuple(sorted((*state.overrides, override), key=lambda other: other.said_at)))
    paused = {name for name, terminal in state.yard.terminals.items() if event.resource in terminal.handling_uses}
    handled = [t for t in state.trains.values() if t.partner and not t.export and t.row.terminal in paused]
    state = put(state, *handled) if handled else state
    if override.span[1] <= state.now:  # overuse is counted only from now on
        return state
    return _unproved(state, override.span[0] - state.yard.clearance[event.resource], override.span[1])


def closure(state: State, event: Closure, at: float) -> State:
    if event.track not in state.yard.area_of:
        raise Refused("track", f"{shown(event.track)} is not a track; {one_of(event.track, state.yard.area_of)}")
    closed = ClosedTrack(track=event.track, span=_span(state, event))
    return _unproved(state.but(closures=(*state.closures, closed)), *closed.span)


def _span(state: State, event: Period) -> Span:
    grid = state.yard.grid
    if grid.position(event.until) <= grid.position(event.from_):
        raise Refused("until", f"{shown(event.until)} must be after `from`, {shown(event.from_)}")
    if len(state.overrides) + len(state.closures) >= limits.OUTAGES:
        raise Refused("type", f"the yard has {limits.OUTAGES} capacity changes and closures, which is the limit")
    return grid.down(event.from_), grid.up(event.until)


def _unproved(state: State, first: int, end: int) -> State:
    """Trains that are there at the time may have to give way, and those that gave way before may not have to."""
    present = []
    for train in state.trains.values():
        times = [train.time, *(slot for span in train.spans.values() for slot in span)]
        if min(times) < end and first <= max(times):
            present.append(train.id)
    return unprove(state, [*present, *state.groups])
