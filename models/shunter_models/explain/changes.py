"""What differs from the plan before."""

from collections.abc import Iterator
from typing import Any

from shunter_models.checking.checker import Stay
from shunter_models.explain.obstacles import of_fleet_unit, of_track, of_unit
from shunter_models.explain.reasons import Reasons, said
from shunter_models.messages import Message
from shunter_models.updates.recording import this_revision
from shunter_models.yard.grid import Span
from shunter_models.yard.itinerary import Itinerary
from shunter_models.yard.layout import Leg, Yard
from shunter_models.yard.plan import Change
from shunter_models.yard.position import Position
from shunter_models.yard.train import Train


def _change(kind: Any, message: Message, **more: Any) -> Change:
    return Change(kind=kind, train=message.args["train"], **message.fields(), **more)


def removals(reasons: Reasons) -> Iterator[Change]:
    before, state, grid = reasons.before, reasons.state, reasons.grid
    if before is None:
        return
    for id in (id for id in dict.fromkeys(state.gone) if id in before.trains and id not in state.trains):
        if why := reasons.withdrawn(id):
            again = id in state.cancelled
            yield _change("removed", Message("change_cancelled_again" if again else "change_undone", train=id, why=why))
        elif id in state.cancelled:
            yield _change("removed", Message("change_cancelled", train=id))
    for id in (id for entry in this_revision(state) if entry.type == "withdrawal" for id in entry.trains):
        old, train, why = before.trains.get(id), state.trains.get(id), reasons.withdrawn(id)
        if old and train and state.active(old) and not state.active(train) and not old.stabled:
            message = Message("change_lapsed_again" if train.left_out else "change_ran_as_before", train=id, why=why)
            yield _change("removed", message)
    for id in before.stabled:
        if (train := state.trains.get(id)) and not (train.leaves_wagons or id in reasons.checker.listed):
            time, today = grid.stamp(train.time), grid.day(state.now)
            gone = Message("change_wagons_gone", train=id, time=time, today=today)
            assumed = Message("change_taken_as_departed", train=id, news=reasons.news(id), time=time, today=today)
            yield _change("removed", gone if train.time_reported else assumed)


def changes(reasons: Reasons, at: Position, itinerary: Itinerary | None) -> Iterator[Change]:
    train, id, grid = at.train, at.train.id, reasons.grid
    old, terminal = reasons.before.trains.get(id) if reasons.before else train, train.row.terminal
    if old and not at.state.active(old) and old.row.time != train.row.time and id in at.state.gone:
        old = None  # a new run has the id of one that has just been forgotten
    if old and old.number != train.number:
        why = reasons.withdrawn(id)
        message = Message("change_renumbered", train=id, new_train=train.number, old_train=old.number, why=why)
        yield _change("renumbered", message)
    if itinerary is None:
        if old is None or old.spans:
            yield _change("unserved", Message("change_unserved", train=id, why=reasons.unserved(at)))
        return
    legs = train.routes(at.state.yard)[itinerary.route]
    is_back = bool(reasons.before and id in reasons.before.cancelled) or bool(old and old.stabled and not train.stabled)
    if (is_added := old is None or is_back) or (old and old.left_out):
        starts, today = zip(legs, itinerary.spans, strict=True), grid.day(train.time)
        moves = [Message("move_at", move=leg.move, time=grid.stamp(start), today=today) for leg, (start, _) in starts]
        message = Message("change_added" if is_added else "change_served", train=id, news=reasons.news(id), moves=moves)
        yield _change("added" if is_added else "served", message)
        if is_back:
            return
    if old and train.stabled != old.stabled:
        yield _change("route" if old.stabled else "removed", Message("change_stopped", train=id, area=legs[-1].area))
    elif old and (was := old.row.terminal) != terminal:
        why = reasons.redirected(id)
        message = Message("change_terminal", train=id, export=train.export, terminal=terminal, old=was, why=why)
        yield _change("route", message)
    elif old and old.spans and (list(old.spans) != [leg.move for leg in legs] or train.route != itinerary.route):
        why, way = _why_rerouted(reasons, at, itinerary), [leg.move for leg in legs]
        yield _change("route", Message("change_route", train=id, route=itinerary.route + 1, moves=way, why=why))
    for k, (leg, span) in enumerate(zip(legs, itinerary.spans, strict=True)):
        if (before := (old or train).spans.get(leg.move, span)) != span:
            times = dict(zip(("old_start", "old_end", "start", "end"), map(grid.stamp, before + span), strict=True))
            why, minutes, move = reasons.moved(at, itinerary, k, before), (span[0] - before[0]) * grid.minutes, leg.move
            a, b = (times["old_start"], times["start"]) if minutes else (times["old_end"], times["end"])
            message = Message("change_start" if minutes else "change_end", train=id, move=move, old=a, new=b, why=why)
            yield _change("moved", message, move=move, minutes=minutes, **times)
    for stay in reasons.checker.entries[id].stays:
        given = (old or train).tracks.get(stay.area)
        if given != stay.track and (given or (reasons.before and _waited_in(reasons.before.yard, old, stay.area))):
            why = _why_track(reasons, at, stay, given)
            message = Message("change_track", train=id, area=stay.area, old=given, new=stay.track, why=why)
            yield _change("track", message, area=stay.area, old_track=given, track=stay.track)
    if old and old.units:
        yield from _unit_changes(reasons, old, at, itinerary)


def _unit_changes(reasons: Reasons, old: Train, at: Position, itinerary: Itinerary) -> Iterator[Change]:
    for leg, span in zip(at.legs(itinerary.route), itinerary.spans, strict=True):
        for name, turns in itinerary.units.get(leg.move, {}).items():
            was, now = ([unit for unit, _ in each] for each in (old.units.get(leg.move, {}).get(name, turns), turns))
            if was != now:
                first, then = ([unit or Message("no_unit") for unit in units] for units in (was, now))
                why = _why_unit(reasons, at.train, leg, name, span, was, itinerary)
                message = Message("change_unit", train=old.id, move=leg.move, old=first, new=then, why=why)
                yield _change("unit", message, move=leg.move, resource=name, old_unit=was[0], unit=now[0])


def _why_unit(
    reasons: Reasons, train: Train, leg: Leg, name: str, span: Span, was: list[str | None], itinerary: Itinerary
) -> Message:
    if name in train.unit_pins.get(leg.move, {}):
        return Message("pinned_to_unit")
    if name in train.reported_units.get(leg.move, {}):
        return Message("unit_reported")
    for fleet in (each for each in reasons.state.yard.fleets.values() if each.is_ridden and each.crews == name):
        if unit := itinerary.units[leg.move][fleet.name][0][0]:
            return Message("crew_rides", unit=unit)
    if (check := reasons.checker.fleets.get(name)) and was[0] in check.fleet.units:
        found = of_fleet_unit(check, train.id, leg, span, str(was[0]))
        return said(found, reasons.grid, span[0]) if found else Message("less_light_running")
    if len(was) > 1 or was[0] is None:
        return Message("unit_free")
    entries, end = reasons.checker.entries.items(), reasons.state.yard.released(name, span[1])
    itineraries = {id: e.itinerary for id, e in entries if e.first < end and span[0] < e.end and id != train.id}
    found = of_unit(reasons.state, itineraries, name, was[0], span)
    return said(found, reasons.grid, span[0]) if found else Message("units_for_all")


def _waited_in(yard: Yard, old: Train | None, area: str) -> bool:
    return bool(old and old.spans and any(leg.area == area for leg in old.routes(yard)[old.route or 0]))


def _why_rerouted(reasons: Reasons, at: Position, itinerary: Itinerary) -> Message:
    train = at.train
    if train.route is None:
        return Message("route_not_in_layout")
    if train.route == itinerary.route:
        why = Message("reported_there" if train.has_moved or train.track_reported else "layout_changed")
        return reasons.withdrawn(train.id, or_replanned=True) or why
    if train.route not in at.open_routes():
        return Message("pinned_there")
    if areas := at.too_long_for(train.route):
        return Message("too_long_for_route", areas=areas)
    return reasons.instead(at, itinerary, itinerary.spans[0][0])


def _why_track(reasons: Reasons, at: Position, stay: Stay, given: str | None) -> Message:
    pinned = at.train.track_pins.get(stay.area)
    if stay.reported:
        return Message("arrived_there")
    if stay.track and pinned == stay.track:
        return Message("pinned_there")
    if given is None:
        opened = reasons.before and reasons.before.closed(str(stay.track), max(stay.first, at.state.now), stay.end)
        return Message("track_open_again", track=stay.track) if opened else Message("track_free")
    for found in of_track(reasons.checker, at.train, given, stay):
        return said(found, reasons.grid, stay.first, reasons.news(found.trains[-1]) if found.kind == "taken" else None)
    return Message("pinned_track_not_free", track=pinned)
