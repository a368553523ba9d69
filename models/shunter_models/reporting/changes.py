"""What differs from the plan before."""

from collections.abc import Iterator

from shunter_models.checking.checker import Stay
from shunter_models.reporting.reasons import Reasons, listing
from shunter_models.yard.itinerary import Itinerary
from shunter_models.yard.plan import Change
from shunter_models.yard.position import Position
from shunter_models.yard.train import Train


def removals(reasons: Reasons) -> Iterator[Change]:
    before, state = reasons.before, reasons.state
    for id in state.cancelled if before else ():
        if before and id in before.trains:
            yield Change(kind="removed", train=id, reason=f"{id} is cancelled")


def changes(reasons: Reasons, at: Position, itinerary: Itinerary | None) -> Iterator[Change]:
    train, id, grid = at.train, at.train.id, reasons.grid
    old = reasons.before.trains.get(id) if reasons.before else train
    if itinerary is None:
        if old is None or old.spans:
            yield Change(kind="unserved", train=id, reason=f"{id} is left unserved: {reasons.unserved(at)}")
        return
    legs = train.routes(at.state.yard)[itinerary.route]
    if old is None or old.left_out:
        moves = listing(
            (f"{leg.move} at {grid.spoken(s, train.time)}" for leg, (s, _) in zip(legs, itinerary.spans, strict=True)),
            12,
        )
        news = reasons.news(id)
        story = "is new" if old is None else f"{news}, and is served again" if news else "can be served again"
        yield Change(kind="added" if old is None else "served", train=id, reason=f"{id} {story}: {moves}")
    if old and old.spans and (list(old.spans) != [leg.move for leg in legs] or train.route != itinerary.route):
        why = _why_rerouted(reasons, at, itinerary)
        way = listing((leg.move for leg in legs), 12)
        yield Change(kind="route", train=id, reason=f"{id} takes route {itinerary.route + 1}, by {way}: {why}")
    for k, (leg, span) in enumerate(zip(legs, itinerary.spans, strict=True)):
        if (before := train.spans.get(leg.move, span)) != span:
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
                reason=f"{id} {leg.move} {times}: {reasons.moved(at, itinerary, k)}",
            )
    for stay in reasons.checker.entries[id].stays:
        given = (old or train).tracks.get(stay.area)
        if given != stay.track and (
            given or (old and old.spans and reasons.before and stay.area in _areas(reasons, old))
        ):
            why = _why_track(reasons, at, stay, given)
            text = f"{id} {stay.area} {given or 'no track'} to {stay.track or 'no track'}: {why}"
            yield Change(kind="track", train=id, area=stay.area, old_track=given, track=stay.track, reason=text)


def _areas(reasons: Reasons, old: Train) -> list[str]:
    return [leg.area for leg in old.routes((reasons.before or reasons.state).yard)[old.route or 0]]


def _why_rerouted(reasons: Reasons, at: Position, itinerary: Itinerary) -> str:
    train = at.train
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
        return "a track is free for it now"
    if given not in state.yard.tracks_for(stay.area, train.row.length_m):
        return f"{given} is too short for it" if given in state.yard.area_of else f"{given} is no longer in the layout"
    if others := sorted(reasons.checker.sharing(train.id, given, stay)):
        news = reasons.news(others[-1])
        return f"{given} is taken by {listing(others, 12)}" + (f", which {news}" if news else "")
    if state.closed(given, max(stay.first, state.now), stay.end):
        return f"{given} is closed"
    return f"it is pinned to {train.track_pins.get(stay.area)}, which is not free"
