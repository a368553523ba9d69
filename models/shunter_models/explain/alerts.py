"""What needs a dispatcher's attention."""

import math
from collections.abc import Iterator
from typing import Any

from shunter_models.checking.checker import Entry, Stay
from shunter_models.checking.usage import Overuse
from shunter_models.explain.obstacles import holders, of_track
from shunter_models.explain.reasons import Reasons
from shunter_models.learning.outlook import late_probability
from shunter_models.messages import Message
from shunter_models.updates.cancelled_news import still_heard_of
from shunter_models.updates.clock import awaited
from shunter_models.yard.grid import Span
from shunter_models.yard.itinerary import Itinerary, lateness, off_window, waits
from shunter_models.yard.outlook import SURE
from shunter_models.yard.plan import Alert, AlertKind
from shunter_models.yard.position import Position
from shunter_models.yard.state import State
from shunter_models.yard.train import Train


def train_alerts(reasons: Reasons, at: Position, entry: Entry) -> Iterator[Alert]:
    train, id, grid, itinerary = at.train, at.train.id, reasons.grid, entry.itinerary
    if train.lost_export:
        lost = [name for name in train.sources if name not in train.sharers]
        yield _alert("no_wagons", Message("alert_export_lost", train=id, lost_trains=lost, some=bool(train.sharers)))
    for name in train.sharers if train.has_moved and not train.export else ():
        export = reasons.checker.entries[name].itinerary
        if itinerary and (export is None or export.spans[-1][1] > itinerary.spans[0][0]):
            yield _alert("no_wagons", Message("alert_left_before_wagons", train=id, export_train=name))
    if train.revived and not (train.has_come or train.has_moved):
        yield _alert("overdue", Message("alert_cancelled_but_forecast", train=id))
    elif train.revived:
        fact = "arrived" if train.export else "departed" if train.time_reported else "left_terminal"
        yield _alert("cancelled_but_running", Message("alert_cancelled_but_running", train=id, fact=fact))
    if train.unlisted and not train.has_come:
        yield _alert("skipped", Message("alert_unlisted", train=id))
    if train.interruption and not train.has_come:
        time, today = grid.stamp(train.time), grid.day(at.state.now if at.state.clock else train.time)
        held = Message("alert_held_up", train=id, export=train.export, time=time, today=today, text=train.interruption)
        yield _alert("overdue", held)
    if itinerary is None:
        yield _alert("unserved", Message("alert_unserved", train=id, why=reasons.unserved(at)))
        return
    for fact, move, due in awaited(at):
        time, today = grid.stamp(due), grid.day(at.state.now)
        message = Message("alert_overdue", train=id, fact=fact, move=move, time=time, today=today)
        yield _alert("overdue", message, start=time)
    last = len(itinerary.spans) - 1
    if slots := off_window(train, itinerary.spans):
        gate, terminal = (train.close if slots > 0 else train.open) + slots, train.row.terminal
        why = reasons.late(at, itinerary, last if train.export else 0, slots)
        passes = Message("enters_gate" if train.export else "leaves_gate", terminal=terminal, time=grid.stamp(gate))
        minutes = abs(slots) * grid.minutes
        message = Message("alert_window", train=id, gate=passes, minutes=minutes, late=slots > 0, why=why)
        yield _lasting(reasons, "window", message, terminal, (min(gate, gate - slots), max(gate, gate - slots)))
    if slots := lateness(train, itinerary.spans):
        ready, why = itinerary.spans[-1][1], reasons.late(at, itinerary, last, slots)
        message = Message("alert_late", train=id, time=grid.stamp(ready), minutes=slots * grid.minutes, why=why)
        yield _lasting(reasons, "late_departure", message, None, (ready - slots, ready))
    elif (chance := late_probability(train, itinerary) or 0) >= at.state.yard.at_risk_probability:
        yield _at_risk(reasons, at, itinerary, chance)
    yield from _wait_alerts(reasons, at, entry, itinerary)
    for leg, span in zip(at.legs(itinerary.route), itinerary.spans, strict=True) if itinerary.units else ():
        for name, turns in itinerary.units.get(leg.move, {}).items():
            if span[1] > at.state.now and any(unit is None for unit, _ in turns):
                message = Message("alert_no_unit", train=id, move=leg.move, resource=name, time=grid.stamp(span[0]))
                yield _lasting(reasons, "no_unit", message, name, span)


def _at_risk(reasons: Reasons, at: Position, itinerary: Itinerary, chance: float) -> Alert:
    train, grid, ready = at.train, reasons.grid, itinerary.spans[-1][1]
    if train.outlook and train.outlook.wagons_late >= round(SURE * chance):
        why = Message("wagons_at_risk", trains=train.sharers)
    else:
        why = reasons.late(at, itinerary, min(len(at.begun), len(itinerary.spans) - 1), 1)
    percent, time, spare = round(100 * chance), grid.stamp(ready), (train.due - ready) * grid.minutes
    message = Message("alert_at_risk", train=train.id, percent=percent, time=time, minutes=spare, why=why)
    return _lasting(reasons, "at_risk", message, None, (ready, train.due))


def held_up_alerts(state: State, interrupted: set[str]) -> Iterator[Alert]:
    """Of the trains that are done only by assumption, though the last word of them is that they are held up."""
    for train in [train for id, train in state.trains.items() if id in interrupted and train.interruption]:
        is_last_word = train.said_at.get("interruption", 0) >= train.said_at.get("time", -math.inf)
        if is_last_word and not (state.active(train) or train.has_come or train.left_out or train.stabled):
            time, today, why = state.yard.grid.stamp(train.time), state.yard.grid.day(state.now), train.interruption
            message = Message("alert_assumed", train=train.id, export=train.export, time=time, today=today, text=why)
            yield _alert("overdue", message)


def cancelled_alerts(state: State) -> Iterator[Alert]:
    return (_alert("overdue", Message("alert_cancelled_but_heard_of", train=run.id)) for run in still_heard_of(state))


def wagons_alert(reasons: Reasons, train: Train) -> Alert:
    area = train.routes(reasons.state.yard)[train.route or 0][-1].area
    track = next((closure.track for closure in reasons.state.closures if closure.train == train.id), None)
    return _alert("wagons_left", Message("alert_wagons_left", train=train.id, area=area, track=track), place=area)


def _wait_alerts(reasons: Reasons, at: Position, entry: Entry, itinerary: Itinerary) -> Iterator[Alert]:
    id, yard, slot = at.train.id, at.state.yard, reasons.grid.minutes
    for stay, slots in zip(entry.stays, waits(at, itinerary.spans), strict=True):
        if (longest := yard.longest_waits.get(stay.area)) is not None and slots > longest:
            message = Message("alert_long_wait", train=id, area=stay.area, minutes=slots * slot, limit=longest * slot)
            yield _lasting(reasons, "long_wait", message, stay.area, (stay.end - 1 - slots + longest, stay.end - 1))
        if stay.end > at.state.now and yard.areas[stay.area].tracks and (trouble := _track_trouble(reasons, at, stay)):
            kind: AlertKind = "overuse" if stay.track else "no_track"
            yield _lasting(reasons, kind, trouble, stay.area, (stay.first, stay.end - 1))


def _track_trouble(reasons: Reasons, at: Position, stay: Stay) -> Message | None:
    train, id, track = at.train, at.train.id, stay.track
    if track and not stay.reported:
        return None
    fitting = at.state.yard.tracks_for(stay.area, train.row.length_m)
    if track:
        if there := reasons.checker.sharing(id, track, stay):
            return Message("alert_on_taken_track", train=id, track=track, trains=sorted(there))
        if at.state.closed(track, stay.first, stay.first + 1):
            return Message("alert_on_closed_track", train=id, track=track)
        return None if track in fitting else Message("alert_on_short_track", train=id, track=track)
    found = [obstacle for each in fitting for obstacle in of_track(reasons.checker, train, each, stay)]
    others = sorted({other for each in found if each.kind == "taken" for other in each.trains})
    why = Message("tracks_not_free", trains=others, closed=[each.place.name for each in found if each.kind == "closed"])
    why = why if fitting else Message("too_long_for_tracks", length_m=train.row.length_m)
    start, end = reasons.grid.stamp(stay.first), reasons.grid.stamp(stay.end - 1)
    return Message("alert_no_track", train=id, area=stay.area, start=start, end=end, why=why)


def overuse_alert(reasons: Reasons, spell: Overuse) -> Alert:
    (sort, name, _), (a, b), (least, most) = spell.place, map(reasons.grid.stamp, spell.span), spell.units
    who, varies = holders(reasons.checker.entries, reasons.checker.usage.rows(spell.place), spell.span), least < most
    if sort == "resource" and (check := reasons.checker.fleets.get(name)):
        who = [id for id in who if any(move.train == id and not move.unit for move in check.moves)]
    message = Message("alert_overuse", sort=sort, place=name, short=most, varies=varies, start=a, end=b, trains=who)
    return _lasting(reasons, "overuse", message, name, spell.span)


def _alert(kind: AlertKind, message: Message, **more: Any) -> Alert:
    return Alert(kind=kind, train=message.args.get("train"), **message.fields(), **more)


def _lasting(reasons: Reasons, kind: AlertKind, message: Message, place: str | None, span: Span) -> Alert:
    (start, end), minutes = map(reasons.grid.stamp, span), (span[1] - span[0]) * reasons.grid.minutes
    return _alert(kind, message, place=place, start=start, end=end, minutes=minutes)
