"""Events that take capacity away, or give it."""

import math
from collections.abc import Iterable
from datetime import datetime
from typing import TypeVar

from shunter_models.messages import Message
from shunter_models.updates.trains import put, require_near, unprove
from shunter_models.yard import limits
from shunter_models.yard.capacity import ClosedTrack, Override
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import Capacity, Closure, OutOfService, Reopening
from shunter_models.yard.grid import Span
from shunter_models.yard.layout import Yard
from shunter_models.yard.recent import Ending
from shunter_models.yard.state import State
from shunter_models.yard.values import unknown

Spell = TypeVar("Spell", Override, ClosedTrack)


def capacity(state: State, event: Capacity, at: float) -> State:
    if event.resource not in state.yard.resources:
        raise unknown("resource", event.resource, state.yard.resources, Message("not_a_resource"))
    span = _span(state, at, event.from_, event.until)
    return _with_override(state, Override(resource=event.resource, capacity=event.capacity, span=span, said_at=at))


def out_of_service(state: State, event: OutOfService, at: float) -> State:
    resource, span = resource_of(state.yard, event.unit, event.resource), _span(state, at, event.from_, event.until)
    out = Override(resource=resource, unit=event.unit, capacity=0, span=span, said_at=at)
    return _with_override(state, _ended(out, state.endings))


def closure(state: State, event: Closure, at: float) -> State:
    _require_track(state, event.track)
    closed = ClosedTrack(track=event.track, span=_span(state, at, event.from_, event.until), said_at=at)
    first, end = (closed := _ended(closed, state.endings)).span
    return reconsidered_between(state.but(closures=(*state.closures, closed)), first, end) if first < end else state


def reopening(state: State, event: Reopening, at: float) -> State:
    """It ends what was said before it, whichever of the two comes first."""
    ending = _ending(state, event, at)
    overrides = tuple(_ended(override, [ending], or_as_old=True) for override in state.overrides)
    closures = tuple(_ended(closed, [ending], or_as_old=True) for closed in state.closures)
    return with_outages(kept(state, ending), overrides, closures)


def nothing_to_reopen(state: State, event: Reopening, at: float) -> Message | None:
    ending, grid = _ending(state, event, at), state.yard.grid
    spells: list[Override | ClosedTrack] = [*state.overrides, *state.closures]
    spans = [spell.span for spell in spells if _place(spell) == ending.place and spell.said_at <= at]
    if any(first <= ending.then < end for first, end in spans):
        return None
    if event.track:
        train = next((c.train for c in state.closures if c.track == event.track and c.train), None)
        found = Message("not_closed", track=event.track, train=train)
    else:
        found = Message("not_out_of_service", unit=event.unit)
    later = min((grid.stamp(first) for first, _ in spans if ending.then < first), default=None)
    return found.but(time=grid.stamp(ending.then), later=later, today=grid.day(state.now))


def kept(state: State, ending: Ending) -> State:
    return state.but(endings=(*state.endings, ending)[-limits.OUTAGES :])


def _ending(state: State, event: Reopening, at: float) -> Ending:
    require_near(state, "from", then := state.yard.grid.position(event.from_) if event.from_ else at)
    if event.track:
        _require_track(state, event.track)
        return Ending(place=f"track {event.track}", said_at=at, then=then)
    resource = resource_of(state.yard, str(event.unit), event.resource)
    return Ending(place=f"unit {resource}\t{event.unit}", said_at=at, then=then)


def _place(spell: Override | ClosedTrack) -> str | None:
    """As an `Ending` names it; None if no reopening ends it."""
    if isinstance(spell, ClosedTrack):
        return None if spell.train else f"track {spell.track}"
    return spell.unit and f"unit {spell.resource}\t{spell.unit}"


def _ended(spell: Spell, endings: Iterable[Ending], or_as_old: bool = False) -> Spell:
    """As the reopenings that were said after it leave it. Of two events with one `at`, the last to come wins."""
    for ending in endings:
        is_later = ending.said_at > spell.said_at or (or_as_old and ending.said_at == spell.said_at)
        if is_later and ending.place == _place(spell) and spell.span[0] <= ending.then < spell.span[1]:
            spell = spell.but(span=(spell.span[0], math.ceil(ending.then)))
    return spell


def with_outages(state: State, overrides: tuple[Override, ...], closures: tuple[ClosedTrack, ...]) -> State:
    """These in place of the yard's own."""
    closures = tuple(closed for closed in closures if closed.span[1] > max(state.now, closed.span[0]))
    before, state = state, state.but(overrides=overrides, closures=closures)
    for closed in set(before.closures) ^ set(closures):
        state = reconsidered_between(state, *closed.span)
    for override in sorted(set(before.overrides) ^ set(overrides), key=repr) if before.overrides != overrides else ():
        state = _felt(state, override)
    return state


def resource_of(yard: Yard, unit: str, resource: str | None, among: tuple[str, ...] | None = None) -> str:
    """The resource that has this unit."""
    names = [name for name in yard.with_units if among is None or name in among]
    if resource is not None and resource not in names:
        raise unknown("resource", resource, names, Message("not_a_resource_with_units"))
    names = [resource] if resource else names
    if not (having := [name for name in names if unit in yard.resources[name].units]):
        known = (unit for name in names for unit in yard.resources[name].units)
        raise unknown("unit", unit, known, Message("not_a_unit" if among is None else "not_a_unit_of_move"))
    if len(having) > 1:
        raise Refused("resource", Message("unit_in_doubt", unit=unit, resources=having))
    return having[0]


def _with_override(state: State, override: Override) -> State:
    overrides = tuple(sorted((*state.overrides, override), key=lambda other: other.said_at))
    return _felt(state.but(overrides=overrides), override)


def _felt(state: State, override: Override) -> State:
    paused = {name for name, terminal in state.yard.terminals.items() if override.resource in terminal.handling_uses}
    handled = [t for t in state.trains.values() if not t.export and t.row.terminal in paused and t.sharers]
    state = put(state, *handled) if handled else state
    if override.span[1] <= state.now:  # overuse is counted only from now on
        return state
    return reconsidered_between(state, override.span[0] - state.yard.clearance[override.resource], override.span[1])


def _require_track(state: State, track: str) -> None:
    if track not in state.yard.area_of:
        raise unknown("track", track, state.yard.area_of, Message("not_a_track"))


def _span(state: State, at: float, from_: datetime | None, until: datetime | None) -> Span:
    grid = state.yard.grid
    first = grid.position(from_) if from_ else at
    end = grid.position(until) if until else max(first, state.now) + grid.length(limits.HORIZON_DAYS * 1440)
    if end <= first:
        raise Refused("until", Message("until_too_soon", until=until, start=from_ or grid.stamp(first)))
    if len(state.overrides) + len(state.closures) >= limits.OUTAGES:
        raise Refused("type", Message("too_many_outages", limit=limits.OUTAGES))
    return math.floor(first), math.ceil(end)


def reconsidered_between(state: State, first: int, end: int) -> State:
    """Trains that are there at the time may have to give way, and those that gave way before may not have to."""
    present = []
    for train in state.trains.values():
        times = [train.time, *(slot for span in train.spans.values() for slot in span)]
        if min(times) < end and first <= max(times):
            present.append(train.id)
    return unprove(state, [*present, *state.proof.groups])
