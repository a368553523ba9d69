"""A new layout for a live yard."""

from shunter_models.learning.samples import for_layout
from shunter_models.messages import Message
from shunter_models.updates.trains import put
from shunter_models.updates.wagons import without_forgotten
from shunter_models.yard.errors import Refused
from shunter_models.yard.layout import Leg, Yard
from shunter_models.yard.outlook import Outlook
from shunter_models.yard.position import Position, locate
from shunter_models.yard.state import State
from shunter_models.yard.train import Train
from shunter_models.yard.values import shown


def replace_layout(state: State, yard: Yard) -> State:
    """Carry every train over to the new layout, or refuse it and name the trains that it strands."""
    for field in ("id", "timezone", "slot_minutes"):
        if (new := getattr(yard, field)) != (old := getattr(state.yard, field)):
            raise Refused(field, Message("must_stay", value=shown(new), old=shown(old)))
    if yard.model_dump() == state.yard.model_dump():
        return state
    carried = {id: _carried(locate(state, train), yard) for id, train in state.trains.items()}
    stranded = [
        Message("stranded_train", train=id, why=why)
        for id, why in carried.items()
        if isinstance(why, Message) and (state.active(state.trains[id]) or id in state.stabled)
    ]
    if stranded:
        raise Refused("layout", Message("layout_strands", stranded=stranded[:5], more=len(stranded[5:])))
    kept = {id: train for id, train in carried.items() if isinstance(train, Train)}
    trains = [without_forgotten(train, kept) if train.sharers else train for train in kept.values()]
    overrides = tuple(
        o
        for o in state.overrides
        if o.resource in yard.resources and o.unit in (None, *yard.resources[o.resource].units)
    )
    closures = tuple(closure for closure in state.closures if closure.track in yard.area_of)
    learned = for_layout(state.learned, state.yard, yard)
    state = state.but(yard=yard, trains={}, overrides=overrides, closures=closures, learned=learned).proving(groups={})
    return put(state, *trains)


def _carried(at: Position, yard: Yard) -> Train | Message:
    """The train in the new layout, or why it has no place there."""
    train, state = at.train, at.state
    if train.row.terminal not in yard.terminals:
        return Message("stranded_terminal", terminal=train.row.terminal)
    taken, begun = train.routes(state.yard)[train.route or 0], len(at.begun)
    entered = begun + (train.export and at.must_serve)
    routes = train.routes(yard)
    onward = [
        k
        for k, legs in enumerate(routes)
        if _moves(legs[:begun]) == _moves(taken[:begun])
        and [leg.area for leg in legs[:entered]] == [leg.area for leg in taken[:entered]]
        and (begun < len(taken) or len(legs) == begun)
    ]
    if not onward:
        return Message("stranded_route")
    for leg in taken[:entered][-1:]:
        if (track := at.standing.get(leg.area)) and yard.area_of.get(track) != leg.area and state.active(train):
            return Message("stranded_track", track=track)
    if _fits(state.yard, train) and not _fits(yard, train):
        return Message("stranded_length", length_m=train.row.length_m)
    route = min(onward, key=lambda k: (routes[k] != taken, _moves(routes[k]) != _moves(taken)))
    planned = train.route is not None and (begun or _moves(routes[route]) == _moves(taken))
    # A move that has begun took as long as the old layout said.
    lasted = {old.move: old.minutes for old, new in zip(taken[:begun], routes[route], strict=False) if old != new}
    tracks = {area: track for area, track in train.tracks.items() if yard.area_of.get(track) == area}
    train = train.but(
        route=route if planned or entered else None,
        minutes={move: minutes for move, minutes in lasted.items() if move not in train.row.durations} | train.minutes,
        tracks=tracks,
        reported_tracks={area: track for area, track in train.reported_tracks.items() if area in tracks},
        track_reported=train.track_reported and taken[0].area in tracks,
    )
    if train.outlook:  # it keeps the lengths of what has begun, and the next refresh gives it the rest
        extra = {
            move: slots for move, slots in train.outlook.extra.items() if yard.robust or move in _moves(taken[:begun])
        }
        train = train.but(outlook=Outlook(extra=extra) if yard.robust or extra else None)
    return _vouched_for(at, train, taken) if yard.progress != state.yard.progress == "assumed" else train


def _vouched_for(at: Position, train: Train, legs: tuple[Leg, ...]) -> Train:
    """When a yard goes over to reported progress, what it has assumed so far stands as reported."""
    now, begun = at.state.now, list(zip(_moves(legs), at.begun, strict=False))
    passed = train.time < now and not train.left_out if train.export else train.ends < now and not train.left_out
    return train.but(
        started={move: start for move, (start, _) in begun},
        finished={move: end for move, (_, end) in begun if end < now} | train.finished,
        time_reported=train.time_reported or passed,
        time=train.ends if passed and not train.export else train.time,
    )


def _moves(legs: tuple[Leg, ...]) -> list[str]:
    return [leg.move for leg in legs]


def _fits(yard: Yard, train: Train) -> bool:
    return any(
        all(not yard.areas[leg.area].tracks or yard.tracks_for(leg.area, train.row.length_m) for leg in legs)
        for legs in train.routes(yard)
    )
