"""What needs a dispatcher's attention."""

import math
from collections.abc import Iterator

from shunter_models.checking.checker import Entry, Stay
from shunter_models.checking.usage import Overuse
from shunter_models.explain.reasons import Reasons, is_plural, listing
from shunter_models.learning.outlook import late_probability
from shunter_models.updates.clock import awaited
from shunter_models.yard.itinerary import Itinerary, lateness, off_window, waits
from shunter_models.yard.outlook import SURE
from shunter_models.yard.plan import Alert, AlertKind
from shunter_models.yard.position import Position
from shunter_models.yard.state import State
from shunter_models.yard.train import Train


def train_alerts(reasons: Reasons, at: Position, entry: Entry) -> Iterator[Alert]:
    train, id, grid, itinerary = at.train, at.train.id, reasons.grid, entry.itinerary
    if train.lost_export:
        lost, some = [name for name in train.sources if name not in train.sharers], "some of" if train.sharers else ""
        what = f"lack {some} its" if some else "have no"
        verbs = ("was", "is") if len(lost) == 1 else ("were", "are")
        reason = f"{id} may {what} wagons: {listing(lost)}, which {verbs[0]} to bring them, {verbs[1]} cancelled"
        yield Alert(kind="no_wagons", train=id, reason=reason)
    for name in train.sharers if train.has_moved and not train.export else ():
        export = reasons.checker.entries[name].itinerary
        if itinerary and (export is None or export.spans[-1][1] > itinerary.spans[0][0]):
            reason = f"{id} may have no wagons: it has left its terminal before {name} has brought them"
            yield Alert(kind="no_wagons", train=id, reason=reason)
    if train.revived:
        fact = "has arrived" if train.export else "has departed" if train.time_reported else "has left its terminal"
        reason = (
            f"{id} was cancelled, but {fact}, so it is planned; reinstate it, or withdraw the report if that is wrong"
        )
        yield Alert(kind="cancelled_but_running", train=id, reason=reason)
    if train.interruption and not train.has_come:
        when = grid.spoken(train.time, at.state.now if at.state.clock else train.time)
        reason = f"{id} may not {'arrive' if train.export else 'depart'} at {when} as planned: {train.interruption}"
        yield Alert(kind="overdue", train=id, reason=reason)
    if itinerary is None:
        yield Alert(kind="unserved", train=id, reason=f"{id} is unserved: {reasons.unserved(at)}")
        return
    for what, due in awaited(at):
        reason = f"{id} is not reported to have {what}, which was due at {grid.spoken(due, at.state.now)}"
        yield Alert(kind="overdue", train=id, start=grid.stamp(due), reason=reason)
    last = len(itinerary.spans) - 1
    if slots := off_window(train, itinerary.spans):
        gate = (train.close if slots > 0 else train.open) + slots
        what = f"{'reaches' if train.export else 'leaves'} terminal {train.row.terminal} at {grid.spoken(gate, gate)}"
        when = f"{grid.lasting(abs(slots))} {'after its window closes' if slots > 0 else 'before its window opens'}"
        reason = f"{id} {what}, {when}: {reasons.late(at, itinerary, last if train.export else 0, slots)}"
        yield _lasting(
            reasons, "window", id, train.row.terminal, min(gate, gate - slots), max(gate, gate - slots), reason
        )
    if slots := lateness(train, itinerary.spans):
        ready = itinerary.spans[-1][1]
        reason = f"{id} is ready at {grid.spoken(ready, ready)}, {grid.lasting(slots)} after its departure"
        yield _lasting(
            reasons,
            "late_departure",
            id,
            None,
            ready - slots,
            ready,
            f"{reason}: {reasons.late(at, itinerary, last, slots)}",
        )
    elif (chance := late_probability(train, itinerary) or 0) >= at.state.yard.at_risk_probability:
        yield _at_risk(reasons, at, itinerary, chance)
    yield from _wait_alerts(reasons, at, entry, itinerary)
    for leg, (start, end) in zip(at.legs(itinerary.route), itinerary.spans, strict=True) if itinerary.units else ():
        for name, turns in itinerary.units.get(leg.move, {}).items():
            if end > at.state.now and any(unit is None for unit, _ in turns):
                reason = (
                    f"{id} {leg.move} has no unit of {name} at {grid.spoken(start, start)}: none is on duty and free"
                )
                yield _lasting(reasons, "no_unit", id, name, start, end, reason)


def _at_risk(reasons: Reasons, at: Position, itinerary: Itinerary, chance: float) -> Alert:
    train, grid, ready = at.train, reasons.grid, itinerary.spans[-1][1]
    margin = f"{grid.lasting(train.due - ready)} to spare" if ready < train.due else "no time to spare"
    if train.outlook and train.outlook.wagons_late >= round(SURE * chance):
        why = f"its wagons, from {listing(train.sharers)}, may not be ready in time"
    else:
        why = reasons.late(at, itinerary, min(len(at.begun), len(itinerary.spans) - 1), 1)
    reason = (
        f"{train.id} is {chance:.0%} likely to be late, as it is ready at {grid.spoken(ready, ready)} with {margin}"
    )
    return _lasting(reasons, "at_risk", train.id, None, ready, train.due, f"{reason}: {why}")


def held_up_alerts(state: State, interrupted: set[str]) -> Iterator[Alert]:
    """Of the trains that are done only by assumption, though the last word of them is that they are held up."""
    for train in [train for id, train in state.trains.items() if id in interrupted and train.interruption]:
        is_last_word = train.said_at.get("interruption", 0) >= train.said_at.get("time", -math.inf)
        if is_last_word and not (state.active(train) or train.has_come or train.left_out or train.stabled):
            what = f"{'arrived' if train.export else 'departed'} at {state.yard.grid.spoken(train.time, state.now)}"
            held = f"though it was held up: {train.interruption}"
            reason = f"{train.id} is taken to have {what}, {held}; if it has not, send a delay"
            yield Alert(kind="overdue", train=train.id, reason=reason)


def wagons_alert(reasons: Reasons, train: Train) -> Alert:
    area = train.routes(reasons.state.yard)[train.route or 0][-1].area
    where = next((f"hold {c.track}" for c in reasons.state.closures if c.train == train.id), f"stand in {area}")
    reason = f"{train.id} is cancelled, and its wagons {where} until it is reinstated or reported to have departed"
    return Alert(kind="wagons_left", train=train.id, place=area, reason=reason)


def _wait_alerts(reasons: Reasons, at: Position, entry: Entry, itinerary: Itinerary) -> Iterator[Alert]:
    id, yard, grid = at.train.id, at.state.yard, reasons.grid
    for stay, slots in zip(entry.stays, waits(at, itinerary.spans), strict=True):
        if (longest := yard.longest_waits.get(stay.area)) is not None and slots > longest:
            reason = f"{id} waits {grid.lasting(slots)} in {stay.area}, which allows {grid.lasting(longest)}"
            yield _lasting(reasons, "long_wait", id, stay.area, stay.end - 1 - slots + longest, stay.end - 1, reason)
        if stay.end > at.state.now and yard.areas[stay.area].tracks and (trouble := _track_trouble(reasons, at, stay)):
            kind: AlertKind = "overuse" if stay.track else "no_track"
            yield _lasting(reasons, kind, id, stay.area, stay.first, stay.end - 1, f"{id} {trouble}")


def _track_trouble(reasons: Reasons, at: Position, stay: Stay) -> str | None:
    train = at.train
    if stay.track and not stay.reported:
        return None
    fitting = at.state.yard.tracks_for(stay.area, train.row.length_m)
    if stay.track:
        if there := reasons.checker.sharing(train.id, stay.track, stay):
            return f"is reported on {stay.track}, and so is {listing(sorted(there))}"
        if at.state.closed(stay.track, stay.first, stay.first + 1):
            return f"is reported on {stay.track}, which is closed"
        return None if stay.track in fitting else f"is reported on {stay.track}, which is too short for it"
    wait = f"has no track in {stay.area} from {reasons.between(stay.first, stay.end - 1, stay.first)}"
    if not fitting:
        return f"{wait}: at {train.row.length_m:g} m it is too long for every one"
    others = {other for track in fitting for other in reasons.checker.sharing(train.id, track, stay)}
    closed = [track for track in fitting if at.state.closed(track, max(stay.first, at.state.now), stay.end)]
    causes = [f"taken by {listing(sorted(others))}"] * bool(others) + [f"closed ({listing(closed)})"] * bool(closed)
    return f"{wait}: for part of that time each one that it may use is {' or '.join(causes)}"


def overuse_alert(reasons: Reasons, spell: Overuse) -> Alert:
    place, (first, end) = spell.place, spell.span
    name = f"terminal {place.name}" if place.sort == "terminal" else place.name
    who = listing(reasons.holders(reasons.checker.usage.rows(place), spell.span), 6)
    short = f"{'up to ' * (spell.units[0] < spell.units[1])}{spell.units[1]}"
    are, they = ("are", "they") if place.sort != "terminal" and is_plural(name) else ("is", "it")
    reason = f"{name} {are} {short} short from {reasons.between(first, end, first)}, when {they} {are} needed by {who}"
    return _lasting(reasons, "overuse", None, place.name, first, end, reason)


def _lasting(
    reasons: Reasons, kind: AlertKind, train: str | None, place: str | None, first: int, end: int, reason: str
) -> Alert:
    grid = reasons.grid
    start, until, minutes = grid.stamp(first), grid.stamp(end), (end - first) * grid.minutes
    return Alert(kind=kind, train=train, place=place, start=start, end=until, minutes=minutes, reason=reason)
