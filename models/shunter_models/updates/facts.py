"""Events that say what has happened. A fact beats the plan, and only a correction replaces it."""

import math
from itertools import pairwise

from shunter_models.messages import Message
from shunter_models.updates.forecasts import Superseded, expected, said
from shunter_models.updates.outages import resource_of
from shunter_models.updates.trains import put, require_move, require_near
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import Arrival, Departure, Fact, Finished, Started
from shunter_models.yard.layout import HANDLING
from shunter_models.yard.position import locate
from shunter_models.yard.state import State
from shunter_models.yard.train import Train
from shunter_models.yard.values import unknown


def arrival(state: State, train: Train, event: Arrival, at: float) -> State:
    if not train.export:
        raise Refused("train", Message("import_cannot_arrive", train=train.id))
    # Its time and its track are corrected apart, so a report that is overtaken may still have the last word on one.
    corrected = [train.said_at.get(f"correction of {part}", -math.inf) for part in ("arrival", "track")]
    _require_new(event, train.time_reported and at >= max(corrected), train)
    only_the_track = event.correction and event.track and not event.time
    gives_time, gives_track = not only_the_track and at >= corrected[0], event.track and at >= corrected[1]
    if not (gives_time or gives_track):
        raise Superseded
    for part in ["arrival"] * gives_time + ["track"] * bool(gives_track) if event.correction else ():
        train = said(train, f"correction of {part}", at)
    time = _when(state, event, at) if gives_time else train.time if train.has_come else at
    train = expected(train, time).but(time_reported=True)
    if event.track and gives_track:
        routes = train.routes(state.yard)
        firsts = [k for k, legs in enumerate(routes) if legs[0].area == state.yard.area_of.get(event.track)]
        if not firsts:
            known = dict.fromkeys(track for legs in routes for track in state.yard.tracks_for(legs[0].area, None))
            raise unknown("track", event.track, known, Message("not_an_arrival_track"))
        if (train.route or 0) not in firsts:
            train = _rerouted(train, firsts[0], "track", event.track, state)
        train = train.but(tracks=train.tracks | {routes[firsts[0]][0].area: event.track}, track_reported=True)
    return put(state, _in_order(state, train.but(first_track_freed=not train.track_reported)))


def departure(state: State, train: Train, event: Departure, at: float) -> State:
    if train.export:
        raise Refused("train", Message("export_cannot_depart", train=train.id))
    train = _heard(train, event, train.time_reported, at)
    train = expected(train, _when(state, event, at)).but(time_reported=True, route=train.route or 0)
    return put(state, _in_order(state, train))


def progress(state: State, train: Train, event: Started | Finished, at: float) -> State:
    require_move(state, train, event.move, or_handling=True)
    if event.move == HANDLING:
        return _handled(state, train, event, at)
    facts = train.started if isinstance(event, Started) else train.finished
    train = _heard(train, event, event.move in facts, at)
    if not train.export:  # so that a cancellation can tell whether it was said before the train had left
        train = train.but(said_at=train.said_at | {"moved": min(at, train.said_at.get("moved", at))})
    only_the_track = isinstance(event, Finished) and event.track and not event.time and event.move in facts
    slot = math.ceil(time := facts[event.move] if only_the_track else _when(state, event, at))
    routes, still_open = train.routes(state.yard), locate(state, train).open_routes()
    having = [k for k, legs in enumerate(routes) if any(leg.move == event.move for leg in legs)]
    route = min(having, key=lambda k: (k != train.route, k not in still_open))
    if event.correction:  # the earlier report may have named the wrong move
        moves = {leg.move for leg in routes[route]}
        started, finished = ({m: t for m, t in f.items() if m in moves} for f in (train.started, train.finished))
        train, facts = (
            train.but(started=started, finished=finished),
            started if isinstance(event, Started) else finished,
        )
    train = _rerouted(train, route, "move", event.move, state).but(left_out=False, lapsed=False)
    train = train.but(**{event.type: facts | {event.move: slot}})
    train = train if only_the_track else _unrounded(train, event, time)
    train = _made_by(state, train, event) if isinstance(event, Started) else _left_on(state, train, event)
    if train.export and not train.time_reported:  # it has moved, so it had arrived
        count = [leg.move for leg in routes[route]].index(event.move) + isinstance(event, Finished)
        before = [leg for leg in routes[route][:count] if leg.move not in train.started]
        if not any(leg.move in train.started for leg in routes[route][:count]):
            train = train.but(time=min(train.time, slot - sum(train.length(state.yard, leg) for leg in before)))
    return put(state, _in_order(state, train))


def _left_on(state: State, train: Train, event: Finished) -> Train:
    """A correction that names no track leaves the one that was reported, if the train's route still has that area."""
    yard, legs = state.yard, train.routes(state.yard)[train.route or 0]
    tracks = {area: track for area, track in train.reported_tracks.items() if any(leg.area == area for leg in legs)}
    if event.track:
        if train.export and event.move == legs[-1].move:
            raise Refused("track", Message("track_in_terminal", train=train.id, move=event.move))
        area = next(leg.destination for leg in legs if leg.move == event.move)
        if yard.area_of.get(event.track) != area:
            raise unknown("track", event.track, yard.tracks_for(area, None), Message("not_in_area", area=area))
        tracks[area] = event.track
    return train.but(reported_tracks=tracks, tracks=train.tracks | tracks)


def _made_by(state: State, train: Train, event: Started) -> Train:
    """A correction that names no unit leaves the one that was reported."""
    if event.unit is None:
        return train
    yard = state.yard
    uses = [name for leg in train.routes(yard)[train.route or 0] if leg.move == event.move for name in leg.uses]
    uses += [yard.fleets[name].crews for name in uses if name in yard.fleets]
    named = {resource_of(yard, event.unit, event.resource, tuple(uses)): event.unit}
    return train.but(
        reported_units=train.reported_units | {event.move: train.reported_units.get(event.move, {}) | named}
    )


def _handled(state: State, train: Train, event: Started | Finished, at: float) -> State:
    """Wagons that are handled have come, so this is a fact about the export too."""
    if name := next((name for name in ("unit", "track") if getattr(event, name, None)), None):
        raise Refused(name, Message("not_for_handling"))
    field = f"handling_{event.type}"
    train = _heard(train, event, getattr(train, field) is not None, at)
    time = _when(state, event, at)
    train = _unrounded(train.but(**{field: math.ceil(time)}), event, time)
    state = put(state, _in_order(state, train))
    return put(state, *(_delivered(state, state.trains[id]) for id in train.sharers))


def _unrounded(train: Train, event: Started | Finished, time: float) -> Train:
    """Plans need the slot, but a yard learns from the minute."""
    times = train.unrounded | {f"{event.type} {event.move}": time}
    return train.but(unrounded={fact: each for fact, each in times.items() if each % 1})


def _delivered(state: State, export: Train) -> Train:
    """The handling of a joined train may start before the last of its wagons have come."""
    imports = [state.trains[id] for id in export.sharers]
    facts = [t.handling_finished for t in imports] + [t.handling_started for t in imports if len(t.sharers) == 1]
    if (slot := min((fact for fact in facts if fact is not None), default=None)) is None:
        return export
    if not (export.time_reported or export.started or export.finished):
        moving = sum(export.length(state.yard, leg) for leg in export.routes(state.yard)[export.route or 0])
        export = export.but(time=min(export.time, slot - moving))
    return _in_order(state, export.but(delivered_by=slot, route=export.route or 0, left_out=False, lapsed=False))


def _when(state: State, event: Fact, at: float) -> float:
    time = state.yard.grid.position(event.time) if event.time else at
    require_near(state, "time", time)
    if time > state.now and not isinstance(event, Arrival):  # an arrival may be reported as the train runs in
        clock, day = state.yard.grid.stamp(state.now), state.yard.grid.day(time)
        raise Refused("time", Message("fact_in_future", time=event.time or event.at, clock=clock, today=day))
    return time


def _heard(train: Train, event: Departure | Started | Finished, reported: bool, at: float) -> Train:
    """Raises `Superseded` for any report that is older than a correction of its fact."""
    subject = f"correction of {event.type} {getattr(event, 'move', '')}".strip()
    if reported and at < train.said_at.get(subject, at):
        raise Superseded
    _require_new(event, reported, train)
    return train.but(said_at=train.said_at | {subject: at}) if event.correction else train


def _require_new(event: Arrival | Departure | Started | Finished, reported: bool, train: Train) -> None:
    if reported and not event.correction:
        move = getattr(event, "move", None)
        raise Refused("correction", Message("already_reported", train=train.id, fact=event.type, move=move))


def _rerouted(train: Train, route: int, field: str, value: str, state: State) -> Train:
    """A fact on another route than the planned one puts the train on that route."""
    if route == train.route:
        return train
    moves = [leg.move for leg in train.routes(state.yard)[route]]
    if strays := [move for move in (*train.started, *train.finished) if move not in moves]:
        raise Refused(field, Message("off_its_route", name=value, move=strays[0], train=train.id))
    return train.but(route=route, most_begun=0)


def _in_order(state: State, train: Train) -> Train:
    """Refuse facts that contradict each other: one of them needs a correction."""
    facts = [
        (known[leg.move], verb, leg.move)
        for leg in train.routes(state.yard)[train.route or 0]
        for verb, known in (("started", train.started), ("finished", train.finished))
        if leg.move in known
    ]
    handled = (train.handling_started, "started"), (train.handling_finished, "finished")
    facts = [*((slot, verb, HANDLING) for slot, verb in handled if slot is not None), *facts]
    if train.delivered_by is not None:
        facts.append((train.delivered_by, "handled", ""))
    if train.time_reported:
        time = math.ceil(train.time)
        facts = [(time, "arrival", ""), *facts] if train.export else [*facts, (time, "departure", "")]
    for pair in (pair for pair in pairwise(facts) if pair[1][0] < pair[0][0]):
        grid = state.yard.grid
        first, second = (Message("fact", fact=verb, move=move or None) for _, verb, move in pair)
        times = {"first_by": grid.stamp(pair[0][0]), "second_by": grid.stamp(pair[1][0]), "today": grid.day(state.now)}
        raise Refused("time", Message("facts_out_of_order", train=train.id, first=first, second=second, **times))
    return train
