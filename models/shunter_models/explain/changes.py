"""What differs from the plan before."""

from collections.abc import Iterator

from shunter_models.checking.checker import Stay
from shunter_models.checking.units import unit_obstacle
from shunter_models.explain.reasons import Reasons, listing
from shunter_models.updates.recording import this_revision
from shunter_models.yard.grid import Span
from shunter_models.yard.itinerary import Itinerary
from shunter_models.yard.plan import Change
from shunter_models.yard.position import Position
from shunter_models.yard.train import Train


def removals(reasons: Reasons) -> Iterator[Change]:
    before, state = reasons.before, reasons.state
    for id in dict.fromkeys(state.gone) if before else ():
        if before and id in before.trains and id not in state.trains:
            if event := reasons.withdrawn(id):
                what = "is cancelled again" if id in state.cancelled else "is taken out"
                yield Change(kind="removed", train=id, reason=f"{id} {what}: {event} is withdrawn")
            elif id in state.cancelled:
                yield Change(kind="removed", train=id, reason=f"{id} is cancelled")
    for id in (id for entry in this_revision(state) if entry.type == "withdrawal" for id in entry.trains):
        old, train = before and before.trains.get(id), state.trains.get(id)
        if old and train and state.active(old) and not state.active(train) and not old.stabled:
            what = "has lapsed again" if train.left_out else "is taken to have run as it was planned before"
            yield Change(kind="removed", train=id, reason=f"{id} {what}: {reasons.withdrawn(id)} is withdrawn")
    for id in before.stabled if before else ():
        if (train := state.trains.get(id)) and not (train.leaves_wagons or id in reasons.checker.listed):
            when = reasons.grid.spoken(train.time, state.now)
            story = (
                f"has taken its wagons away at {when}"
                if train.time_reported
                else f"{reasons.news(id)}, and is taken to have departed at {when}; if it has not, send a delay"
            )
            yield Change(kind="removed", train=id, reason=f"{id} {story}")


def changes(reasons: Reasons, at: Position, itinerary: Itinerary | None) -> Iterator[Change]:
    train, id, grid = at.train, at.train.id, reasons.grid
    old = reasons.before.trains.get(id) if reasons.before else train
    if old and old.number != train.number:
        why = f": {event} is withdrawn" if (event := reasons.withdrawn(id)) else ""
        yield Change(kind="renumbered", train=id, reason=f"{id} runs as {train.number}, in place of {old.number}{why}")
    if itinerary is None:
        if old is None or old.spans:
            yield Change(kind="unserved", train=id, reason=f"{id} is left unserved: {reasons.unserved(at)}")
        return
    legs = train.routes(at.state.yard)[itinerary.route]
    is_back = bool(reasons.before and id in reasons.before.cancelled) or bool(old and old.stabled and not train.stabled)
    if old is None or old.left_out or is_back:
        moves = listing(
            (f"{leg.move} at {grid.spoken(s, train.time)}" for leg, (s, _) in zip(legs, itinerary.spans, strict=True)),
            12,
        )
        news = reasons.news(id)
        story = news if old is None or is_back else f"{news}, and is served again" if news else "can be served again"
        yield Change(kind="added" if old is None or is_back else "served", train=id, reason=f"{id} {story}: {moves}")
        if is_back:
            return
    if old and train.stabled != old.stabled:
        yield Change(
            kind="route" if old.stabled else "removed",
            train=id,
            reason=f"{id} is cancelled, and goes no farther than {legs[-1].area}",
        )
    elif old and old.row.terminal != train.row.terminal:
        what = f"{'goes to' if train.export else 'leaves from'} terminal {train.row.terminal}"
        reason = f"{id} {what}, in place of {old.row.terminal}: {reasons.redirected(id)}"
        yield Change(kind="route", train=id, reason=reason)
    elif old and old.spans and (list(old.spans) != [leg.move for leg in legs] or train.route != itinerary.route):
        why = _why_rerouted(reasons, at, itinerary)
        way = listing((leg.move for leg in legs), 12)
        yield Change(kind="route", train=id, reason=f"{id} takes route {itinerary.route + 1}, by {way}: {why}")
    for k, (leg, span) in enumerate(zip(legs, itinerary.spans, strict=True)):
        if (before := (old or train).spans.get(leg.move, span)) != span:
            side = int(before[0] == span[0])
            times = (
                "ends " * side
            ) + f"{grid.spoken(before[side], before[side])} to {grid.spoken(span[side], before[side])}"
            yield Change(
                kind="moved",
                train=id,
                move=leg.move,
                old_start=grid.stamp(before[0]),
                old_end=grid.stamp(before[1]),
                start=grid.stamp(span[0]),
                end=grid.stamp(span[1]),
                minutes=(span[0] - before[0]) * grid.minutes,
                reason=f"{id} {leg.move} {times}: {reasons.moved(at, itinerary, k, before)}",
            )
    for stay in reasons.checker.entries[id].stays:
        given = (old or train).tracks.get(stay.area)
        if given != stay.track and (
            given or (old and old.spans and reasons.before and stay.area in _areas(reasons, old))
        ):
            why = _why_track(reasons, at, stay, given)
            text = f"{id} {stay.area} {given or 'no track'} to {stay.track or 'no track'}: {why}"
            yield Change(kind="track", train=id, area=stay.area, old_track=given, track=stay.track, reason=text)
    if old and old.units:
        yield from _unit_changes(reasons, old, at, itinerary)


def _unit_changes(reasons: Reasons, old: Train, at: Position, itinerary: Itinerary) -> Iterator[Change]:
    for leg, span in zip(at.legs(itinerary.route), itinerary.spans, strict=True):
        for name, turns in itinerary.units.get(leg.move, {}).items():
            was, now = ([unit for unit, _ in each] for each in (old.units.get(leg.move, {}).get(name, turns), turns))
            if was != now:
                crews = (" then ".join(unit or "no unit" for unit in units) for units in (was, now))
                why = _why_unit(reasons, at.train, leg.move, name, span, was)
                reason = f"{old.id} {leg.move} {' to '.join(crews)}: {why}"
                yield Change(
                    kind="unit", train=old.id, move=leg.move, resource=name, old_unit=was[0], unit=now[0], reason=reason
                )


def _why_unit(reasons: Reasons, train: Train, move: str, name: str, span: Span, was: list[str | None]) -> str:
    state = reasons.state
    if name in train.unit_pins.get(move, {}):
        return "it is pinned to that unit"
    if len(was) > 1 or was[0] is None:
        return "a unit is free for it now"
    itineraries = {id: entry.itinerary for id, entry in reasons.checker.entries.items() if id != train.id}
    return unit_obstacle(state, itineraries, name, was[0], span) or "that leaves a unit for every move"


def _areas(reasons: Reasons, old: Train) -> list[str]:
    return [leg.area for leg in old.routes((reasons.before or reasons.state).yard)[old.route or 0]]


def _why_rerouted(reasons: Reasons, at: Position, itinerary: Itinerary) -> str:
    train = at.train
    if train.route == itinerary.route and (event := reasons.withdrawn(train.id, or_replanned=True)):
        return f"{event} is withdrawn"
    if train.route is None:
        return "its route is no longer in the layout"
    if train.route == itinerary.route:
        return "it is reported there" if train.has_moved or train.track_reported else "the layout has changed"
    if train.route not in at.open_routes():
        return "it is pinned there"
    if areas := at.too_long_for(train.route):
        return f"it is too long for {listing(areas)}"
    return reasons.instead(at, itinerary, itinerary.spans[0][0])


def _why_track(reasons: Reasons, at: Position, stay: Stay, given: str | None) -> str:
    train, state = at.train, at.state
    if stay.reported:
        return "it is reported to have arrived there"
    if stay.track and train.track_pins.get(stay.area) == stay.track:
        return "it is pinned there"
    if given is None:
        opened = reasons.before and reasons.before.closed(str(stay.track), max(stay.first, state.now), stay.end)
        return f"{stay.track} is open again" if opened else "a track is free for it now"
    if given not in state.yard.tracks_for(stay.area, train.row.length_m):
        return f"{given} is too short for it" if given in state.yard.area_of else f"{given} is no longer in the layout"
    if others := sorted(reasons.checker.sharing(train.id, given, stay)):
        news = reasons.news(others[-1])
        return f"{given} is taken by {listing(others, 12)}" + (f", which {news}" if news else "")
    if state.closed(given, max(stay.first, state.now), stay.end):
        left = next((closure.train for closure in state.closures if closure.track == given and closure.train), None)
        return f"{given} holds the wagons of {left}, which is cancelled" if left else f"{given} is closed"
    return f"it is pinned to {train.track_pins.get(stay.area)}, which is not free"
