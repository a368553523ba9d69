"""Reports of where a fleet's units are, and what is remembered of that once the work is forgotten."""

import math

from shunter_models.messages import Message
from shunter_models.updates import outages
from shunter_models.updates.trains import require_near
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import LightRunReport, Reopening
from shunter_models.yard.state import State
from shunter_models.yard.train import Train
from shunter_models.yard.unit_plan import Sighting
from shunter_models.yard.values import unknown
from shunter_models.yard.whereabouts import given_unit


def light_run(state: State, event: LightRunReport, at: float) -> State:
    grid = state.yard.grid
    require_near(state, "time", time := grid.position(event.time) if event.time else at)
    if time > state.now:
        raise Refused("time", Message("light_run_to_come", time=grid.stamp(time), clock=grid.stamp(state.now)))
    return _seen(state, event, "destination", event.destination, time, at)


def reopening(state: State, event: Reopening, at: float) -> State:
    """A unit comes back where it was left, unless the event says where."""
    state = outages.reopening(state, event, at)
    if event.place is None:
        return state
    if event.unit is None:
        raise Refused("place", Message("place_of_a_track"))
    return _seen(state, event, "place", event.place, state.yard.grid.position(event.from_) if event.from_ else at, at)


def _seen(state: State, event: LightRunReport | Reopening, field: str, place: str, time: float, at: float) -> State:
    yard, unit = state.yard, str(event.unit)
    resource = outages.resource_of(yard, unit, event.resource)
    if not yard.resources[resource].light_minutes:
        raise Refused("unit", Message("unit_has_no_place", unit=unit, resource=resource))
    if place not in (places := yard.fleets[resource].places):
        raise unknown(field, place, places, Message("not_its_place", unit=unit))
    seen = Sighting(resource=resource, unit=unit, place=place, slot=math.ceil(time), there=field == "place", said_at=at)
    return state.but(sightings=tuple(sorted((*state.sightings, seen), key=lambda each: each.said_at)))


def without_old_work(state: State, trains: list[Train], horizon: int) -> State:
    """These trains, and all else that ended before the horizon, are forgotten: but not where each unit was left."""
    yard, plan = state.yard, state.unit_plan
    left = [(run.end, run.resource, run.unit, run.destination) for run in plan.light_runs.values() if run.end < horizon]
    left += [(seen.slot, seen.resource, seen.unit, seen.place) for seen in state.sightings if seen.slot < horizon]
    for train in trains:
        for leg in (leg for leg in train.routes(yard)[train.route or 0] if leg.move in train.spans):
            for name in yard.fleets:
                if unit := train.reported_units.get(leg.move, {}).get(name) or given_unit(train, leg.move, name):
                    left.append((train.spans[leg.move][1], name, unit, leg.destination))
    if not left and all(each.end >= horizon for each in plan.breaks.values()):
        return state
    left_at = {name: state.left_at.get(name, {}).copy() for name in yard.fleets}
    for slot, name, unit, place in sorted(left):
        if name in left_at and slot >= left_at[name].get(unit, ("", slot))[1]:
            left_at[name][unit] = place, slot
    runs = [run for run in plan.light_runs.values() if run.end >= horizon]
    plan = plan.with_these(runs, [each for each in plan.breaks.values() if each.end >= horizon])
    return state.but(left_at=left_at, unit_plan=plan, sightings=tuple(s for s in state.sightings if s.slot >= horizon))
