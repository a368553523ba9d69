"""Making a plan the one in force, which the next is measured against."""

from shunter_models.updates.outlooks import promise
from shunter_models.updates.recording import with_plan_noted
from shunter_models.yard.giving_way import giving_way
from shunter_models.yard.itinerary import Itineraries, Itinerary
from shunter_models.yard.position import ending
from shunter_models.yard.state import State
from shunter_models.yard.train import Train
from shunter_models.yard.unit_plan import UnitPlan


def adopt(state: State, itineraries: Itineraries, units: UnitPlan) -> State:
    """`itineraries` has the trains that were planned again."""
    planned = {id: _following(state, state.trains[id], it) for id, it in giving_way(itineraries.items())}
    trains, state = state.trains | planned, state.but(recent=with_plan_noted(state, planned), unit_plan=units)
    maybe = {id for id in (*state.unserved, *itineraries) if id in trains}
    unserved = sorted(id for id in maybe if trains[id].left_out and not trains[id].lapsed)
    return state.but(revision=state.revision + 1, trains=trains, unserved=tuple(unserved), gone=(), passing_alerts=())


def _following(state: State, train: Train, itinerary: Itinerary | None) -> Train:
    settled = {"most_begun": None, "first_track_freed": False, "reconsidered": False}
    if itinerary is None:
        return train.but(
            **settled, route=None, spans={}, tracks={}, units={}, handling=None, left_out=True, ends=train.time
        )
    if not state.active(train) and not train.has_moved:
        return train.but(**settled)  # no plan lists it, so a late report is measured against the last that did
    legs = train.routes(state.yard)[itinerary.route]
    spans = {leg.move: span for leg, span in zip(legs, itinerary.spans, strict=True)}
    train = train.but(
        **settled,
        observed=promise(state, train, spans),
        route=itinerary.route,
        spans=spans,
        tracks={leg.area: track for leg, track in zip(legs, itinerary.tracks, strict=True) if track},
        units=itinerary.units,
        handling=itinerary.handling,
        left_out=False,
    )
    return train.but(ends=ending(state, train, itinerary.spans[-1][1]))
