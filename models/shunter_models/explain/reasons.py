"""Why a train is planned as it is. Each reason is read off the checked plan."""

import math
from dataclasses import replace

from shunter_models.checking.checker import Checker, Stay
from shunter_models.checking.costs import terms
from shunter_models.checking.rules import breaches
from shunter_models.explain.obstacles import Obstacle, in_the_way, of_fleets, of_track
from shunter_models.learning.estimates import Estimates
from shunter_models.learning.outlook import chance_to_overrun
from shunter_models.messages import Message
from shunter_models.updates.recording import target_of, this_revision
from shunter_models.yard.grid import NEVER, Grid, Span
from shunter_models.yard.itinerary import Itinerary, in_force, stays
from shunter_models.yard.layout import HANDLING, Leg
from shunter_models.yard.position import Position
from shunter_models.yard.profile import Hold
from shunter_models.yard.state import State
from shunter_models.yard.train import Train


def said(obstacle: Obstacle, grid: Grid, today: float, news: Message | None = None) -> Message:
    """`news` is of the last of its trains."""
    (sort, place, _), kind, trains = obstacle.place, obstacle.kind, obstacle.trains
    time, day = grid.stamp(obstacle.slot), grid.day(today)
    if kind == "gone":
        return Message("not_in_layout", place=place)
    if sort == "track":
        if kind == "closed":
            return Message("track_closed", track=place, cancelled_train=trains[0] if trains else None)
        if kind == "taken":
            return Message("track_taken", track=place, trains=trains, news=news)
        return Message("track_too_short", track=place)
    if sort == "unit":
        if kind == "taken":
            return Message("unit_taken", unit=place, train=trains[0], move=obstacle.move)
        if kind == "elsewhere":
            return Message("unit_elsewhere", unit=place, origin=obstacle.origin)
        if kind in ("on_break", "no_crew"):
            return Message(
                "unit_on_break" if kind == "on_break" else "unit_without_crew", unit=place, time=time, today=day
            )
        return Message("unit_out_of_service" if kind == "outage" else "unit_off_duty", unit=place, time=time, today=day)
    if kind == "off_shift":
        return Message("resource_off_shift", resource=place, time=time, today=day)
    if not obstacle.capacity:
        if sort == "resource":
            return Message("resource_out", resource=place, time=time, today=day, units=obstacle.units)
        return Message("no_track_open", sort=sort, place=place, time=time, today=day)
    if not trains:
        return Message("still_clearing", sort=sort, place=place, time=time, today=day)
    named, more = trains[-4:], len(trains[:-4])
    if sort == "resource":
        return Message("resource_taken", resource=place, trains=named, more=more, news=news)
    return Message("place_full", sort=sort, place=place, time=time, today=day, trains=named, more=more, news=news)


class Reasons:
    def __init__(self, before: State | None, checker: Checker) -> None:
        self.before, self.checker, self.state = before, checker, checker.usage.state
        self.grid = self.state.yard.grid

    def withdrawn(self, id: str, or_replanned: bool = False) -> Message | None:
        """The event about the train that this revision takes back; or any, if that gave it its earlier plan."""
        old, train = self.before.trains.get(id) if self.before else None, self.state.trains.get(id)
        replanned = or_replanned and old and train and old.spans != train.spans
        entries = (entry for entry in this_revision(self.state) if entry.type == "withdrawal")
        events = (target_of(entry)[0] for entry in entries if replanned or id in entry.trains)
        return next((Message("event_withdrawn", event=event) for event in events), None)

    def redirected(self, id: str) -> Message:
        for entry in this_revision(self.state):
            if entry.type == "redirection" and id in entry.trains:
                named = entry.trains[0]
                return Message("redirected") if named == id else Message("sharer_redirected", train=named)
        return self.withdrawn(id) or Message("timetable_changed")

    def news(self, id: str) -> Message | None:
        """What this revision's events said of a train, as a clause without its subject."""
        train, old, grid = self.state.trains[id], self.before.trains.get(id) if self.before else None, self.grid
        if self.before is None or old is train:
            return None
        if id in self.before.cancelled or (old and old.stabled and not train.stabled):
            if withdrawn := self.withdrawn(id):
                return Message("news_back", why=withdrawn)
            revived = Message("news_revived" if train.has_come or train.has_moved else "news_forecast_again")
            return revived if train.revived else Message("news_reinstated")
        if old is None:
            return Message("news_new")
        if train.row.terminal != old.row.terminal:
            return Message("news_terminal", terminal=train.row.terminal)
        if train.time != old.time:
            return self.timing(train)
        if (train.open, train.close) != (old.open, old.close):
            opens, closes = grid.stamp(train.open), grid.stamp(train.close)
            return Message("news_window", open=opens, close=closes, today=grid.day(train.time))
        if train.assumed.keys() - old.assumed.keys():
            return Message("news_silent")
        for fact, move, slot in (
            *(("started", *each) for each in train.started.items() - old.started.items()),
            *(("finished", *each) for each in train.finished.items() - old.finished.items()),
            *[("started", HANDLING, train.handling_started)] * (train.handling_started != old.handling_started),
            *[("finished", HANDLING, train.handling_finished)] * (train.handling_finished != old.handling_finished),
        ):
            if slot is not None:
                return Message("news_fact", fact=fact, move=move, time=grid.stamp(slot), today=grid.day(self.state.now))
        for move, minutes in sorted(train.minutes.items() - old.minutes.items()):
            return Message("news_duration", minutes=minutes, move=move)
        if train.start_pins.items() - old.start_pins.items() or train.track_pins.items() - old.track_pins.items():
            return Message("news_pinned")
        return None

    def timing(self, train: Train) -> Message:
        late = train.time - self.grid.position(train.row.time)
        past = train.time_reported and train.time <= self.state.now
        how, minutes = "late" if late > 0 else "early" if late else "on_time", round(abs(late) * self.grid.minutes)
        return Message("news_arrival" if train.export else "news_departure", past=past, how=how, minutes=minutes)

    def blocked(self, id: str, holds: list[Hold], today: float, with_news: bool = True) -> Message | None:
        """What would be overused first if the train held these in place of what it does."""
        if not (found := next(in_the_way(self.checker.usage, self.checker.entries, id, holds), None)):
            return None
        news = {other: clause for other in found.trains if with_news and (clause := self.news(other))}
        trains = tuple(sorted(found.trains, key=lambda other: other in news))
        return said(found._replace(trains=trains), self.grid, today, news[trains[-1]] if news else None)

    def no_unit(self, id: str, leg: Leg, span: Span) -> Message | None:
        """Why no unit of a fleet could make the move then."""
        return said(found, self.grid, span[0]) if (found := of_fleets(self.checker, id, leg, span)) else None

    def too_soon(self, at: Position, itinerary: Itinerary, k: int, start: int, today: float) -> Message | None:
        """Why the train's own rules do not let move `k` start in a slot, given its moves before."""
        train, yard, stamp, day = at.train, self.state.yard, self.grid.stamp, self.grid.day(today)
        legs = train.routes(yard)[itinerary.route]
        gate = start + train.length(yard, legs[k]) if train.export else start
        if train.export and start < math.ceil(train.time):
            return Message("not_arrived", news=self.timing(train), time=stamp(train.time), today=day)
        if k == (len(legs) - 1 if train.export else 0) and gate < train.open - yard.early_minutes // yard.slot_minutes:
            return Message("window_opens", time=stamp(train.open), today=day)
        if k and start < itinerary.spans[k - 1][1]:
            return Message("move_before_ends", move=legs[k - 1].move, time=stamp(itinerary.spans[k - 1][1]), today=day)
        if at.exports and itinerary.handling and start < itinerary.handling[1]:
            ready, exports = stamp(itinerary.handling[1]), [export.train.id for export in at.exports]
            return Message(
                "wagons_ready", trains=exports, time=ready, today=day, minutes=train.minutes.get(HANDLING, 0)
            )
        if start < self.state.now:
            return Message("start_not_reported" if yard.progress == "reported" else "start_passed")
        return None

    def moved(self, at: Position, itinerary: Itinerary, k: int, before: Span) -> Message:
        """Why move `k` is not as the plan before had it."""
        train, grid = at.train, self.grid
        leg, (start, end) = train.routes(self.state.yard)[itinerary.route][k], itinerary.spans[k]
        old, was = before[0], self.before.trains.get(train.id) if self.before else None
        if train.spans.get(leg.move) == (start, end) and (withdrawn := self.withdrawn(train.id, or_replanned=True)):
            return withdrawn
        if f"{'finished' if start == old else 'started'} {leg.move}" in train.assumed:
            return Message("as_assumed")
        if leg.move in train.started and start != old:
            return Message("start_reported")
        if leg.move in train.finished:
            return Message("end_reported", time=grid.stamp(end), today=grid.day(old))
        if k < len(at.begun) and (start != old or end - start < train.length(self.state.yard, leg)):
            return Message("over_by_later_report")
        if end - start > train.length(self.state.yard, leg):
            return Message("end_not_reported")
        if start == old:
            terminal = train.row.terminal if was and was.row.terminal != train.row.terminal else None
            learned = bool(train.outlook and leg.move in train.outlook.extra and leg.move not in train.minutes)
            minutes = (end - start) * grid.minutes
            return Message("move_takes", minutes=minutes, export=train.export, terminal=terminal, learned=learned)
        if leg.move in train.start_pins:
            return Message("pinned_there")
        if reason := self.too_soon(at, itinerary, k, old, old):
            return reason
        held = self.checker.usage.resources(leg.uses, (old, old + end - start))
        held += self._berth(at, itinerary, k, start - old)
        reason = self.blocked(train.id, held, old) or self.no_unit(train.id, leg, (old, old + end - start))
        return reason or self.instead(at, itinerary, old)

    def _berth(self, at: Position, itinerary: Itinerary, k: int, sooner: int) -> list[Hold]:
        """The terminal track that an export's wagons would need, if its last move were that many slots sooner."""
        train, end = at.train, itinerary.spans[k][1]
        if not (train.export and train.partner and k == len(itinerary.spans) - 1):
            return []
        return self.checker.usage.berth(train.row.terminal, (end - sooner, end))

    def instead(self, at: Position, itinerary: Itinerary, today: float) -> Message:
        """Why a train does not keep its plan as a whole."""
        train, yard = at.train, self.state.yard
        news, before = self.news(train.id), in_force(yard, train)
        of_export = self.checker.entries[at.export.train.id].itinerary if at.export else None
        if before:
            legs = train.routes(yard)[before.route]
            spans = [(a, a + train.length(yard, leg)) for (a, _), leg in zip(before.spans, legs, strict=True)]
            before = replace(before, spans=(*at.begun, *spans[len(at.begun) :]), handling=itinerary.handling)
        if not before or any(breaches(at, before, of_export)):
            if news:
                return Message("plan_broken_by_news", news=news)
            return self.withdrawn(train.id, or_replanned=True) or Message("other_moves_change")
        held = self.checker.usage.of_train(at, before, of_export)
        held += self._berth(at, itinerary, len(itinerary.spans) - 1, itinerary.spans[-1][1] - before.spans[-1][1])
        if reason := self.blocked(train.id, held, today):
            return Message("plan_blocked", why=reason)
        old, new = terms(at, before), terms(at, itinerary)
        gains = {
            Message("gain_window"): old.window - new.window,
            Message("gain_departure"): old.late_departure - new.late_departure,
            Message("gain_waiting"): old.waiting - new.waiting,
            Message("gain_long_wait"): old.overuse - new.overuse,
            Message("gain_route"): old.route - new.route,
        }
        if old.risk > new.risk:
            gains[self._for_safety(at, itinerary, before)] = old.risk - new.risk
        gain = max(gains, key=lambda reason: gains[reason])
        if gains[gain] > 0:
            return Message("gain_after_news", news=news, gain=gain) if news else gain
        return self._no_one_track(at, before) or Message("gain_overall")

    def _for_safety(self, at: Position, itinerary: Itinerary, before: Itinerary) -> Message:
        if itinerary.spans[-1][1] > before.spans[-1][1] or itinerary.spans[0][0] > before.spans[0][0]:
            return Message("safer_later")
        estimates, legs = Estimates(self.state.yard, self.state.learned), at.legs(itinerary.route)
        chance, move = max((chance_to_overrun(estimates, at, leg), leg.move) for leg in legs[len(at.begun) :] or legs)
        return Message("safer_sooner", move=move, percent=round(100 * chance))

    def _no_one_track(self, at: Position, itinerary: Itinerary) -> Message | None:
        train, state = at.train, self.state
        for leg, span in zip(at.legs(itinerary.route), stays(at, itinerary.spans), strict=True):
            own = at.standing.get(leg.area) or train.track_pins.get(leg.area)
            tracks = [own] if own else state.yard.tracks_for(leg.area, train.row.length_m)
            stay = Stay(leg.area, own, *span, False)
            kinds = ("taken",) if leg.area in at.standing else ("taken", "closed")
            barred = (any(o.kind in kinds for o in of_track(self.checker, train, track, stay)) for track in tracks)
            if tracks and stay.end > state.now and all(barred):
                return Message("track_not_free", track=own) if own else Message("no_one_track", area=leg.area)
        return None

    def late(self, at: Position, itinerary: Itinerary, k: int, slots: int) -> Message:
        """Why move `k` is not that many slots sooner; later, if that is negative."""
        train, (start, end), grid = at.train, itinerary.spans[k], self.grid
        leg = train.routes(self.state.yard)[itinerary.route][k]
        if k < len(at.begun):
            return Message("move_began", move=leg.move, time=grid.stamp(start))
        if leg.move in train.start_pins:
            return Message("move_pinned", move=leg.move)
        first = at.earliest(itinerary.route, at.soonest_ready())[k][0]
        if first > start - slots:
            return Message("no_sooner_start", move=leg.move, time=grid.stamp(first), today=grid.day(start))
        held = self.checker.usage.resources(leg.uses, (start - slots, end - slots))
        reason = self.blocked(train.id, held + self._berth(at, itinerary, k, slots), start, with_news=False)
        reason = reason or self.too_soon(at, itinerary, k, start - slots, start)
        return reason or self.no_unit(train.id, leg, (start - slots, end - slots)) or Message("other_times_dearer")

    def unserved(self, at: Position) -> Message:
        train, usage, grid = at.train, self.checker.usage, self.grid
        if not (routes := [route for route in at.open_routes() if not at.too_long_for(route)]):
            areas = at.too_long_for((at.open_routes() or [0])[0])
            return Message("too_long_to_serve", length_m=train.row.length_m, areas=areas)
        for export in at.exports:
            if self.checker.entries[export.train.id].itinerary is None:
                return Message("wagons_unserved", train=export.train.id)
        reasons = []
        for route in routes:
            spans = tuple(at.earliest(route, at.soonest_ready()))
            if spans[0][0] >= NEVER:
                return Message("handling_endless", terminal=train.row.terminal)
            held = usage.of_train(at, Itinerary(route, spans, (None,) * len(spans)), None)
            over = Message("no_sooner_end", time=grid.stamp(spans[-1][1]), today=grid.day(train.time))
            kinds = [[hold for hold in held if usage.places[hold[0]].sort == sort] for sort in ("area", "resource")]
            reasons += [why for some in kinds if (why := self.blocked(train.id, some, train.time, False))] or [over]
        price = self.state.yard.costs.unserved * train.row.priority
        return Message("dearer_to_serve", obstacles=list(dict.fromkeys(reasons))[:2], cost=price)
