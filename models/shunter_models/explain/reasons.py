"""Why a train is planned as it is, in words that a dispatcher can read aloud. Each is read off the checked plan."""

import math
from collections.abc import Iterable
from dataclasses import replace

from shunter_models.checking.checker import Checker, Stay
from shunter_models.checking.costs import terms
from shunter_models.checking.rules import breaches
from shunter_models.checking.usage import Place
from shunter_models.learning.estimates import Estimates
from shunter_models.learning.outlook import chance_to_overrun
from shunter_models.updates.recording import target_of, this_revision
from shunter_models.yard.grid import NEVER, Span
from shunter_models.yard.itinerary import Itinerary, in_force, stays
from shunter_models.yard.layout import HANDLING
from shunter_models.yard.position import Position
from shunter_models.yard.profile import Hold
from shunter_models.yard.state import State
from shunter_models.yard.train import Train


def listing(names: Iterable[str], most: int = 4) -> str:
    names = list(names)
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def is_plural(name: str) -> bool:
    """As resources often are: teams, cranes."""
    return name.endswith("s") and not name.endswith(("ss", "us", "is"))


def verbs_for(name: str) -> tuple[str, str]:
    return ("are", "have") if is_plural(name) else ("is", "has")


class Reasons:
    def __init__(self, before: State | None, checker: Checker) -> None:
        self.before, self.checker, self.state = before, checker, checker.usage.state
        self.grid = self.state.yard.grid

    def withdrawn(self, id: str, or_replanned: bool = False) -> str | None:
        """The event about the train that this revision takes back; or any, if that gave it its earlier plan."""
        old, train = self.before.trains.get(id) if self.before else None, self.state.trains.get(id)
        replanned = or_replanned and old and train and old.spans != train.spans
        entries = (entry for entry in this_revision(self.state) if entry.type == "withdrawal")
        return next((target_of(entry)[0] for entry in entries if replanned or id in entry.trains), None)

    def redirected(self, id: str) -> str:
        for entry in this_revision(self.state):
            if entry.type == "redirection" and id in entry.trains:
                named = entry.trains[0]
                return "it is redirected" if named == id else f"it shares wagons with {named}, which is redirected"
        return f"{event} is withdrawn" if (event := self.withdrawn(id)) else "the timetable has changed"

    def news(self, id: str) -> str | None:
        """What this revision's events said of a train, as a clause without its subject."""
        train, old = self.state.trains[id], self.before.trains.get(id) if self.before else None
        if self.before is None or old is train:
            return None
        if id in self.before.cancelled or (old and old.stabled and not train.stabled):
            if event := self.withdrawn(id):
                return f"is back, as {event} is withdrawn"
            return "is reported in the yard, though it was cancelled" if train.revived else "is reinstated"
        if old is None:
            return "is new"
        if train.row.terminal != old.row.terminal:
            return f"is served at terminal {train.row.terminal} now"
        if train.time != old.time:
            return self.timing(train)
        if (train.open, train.close) != (old.open, old.close):
            return f"has a new window, {self.between(train.open, train.close, train.time)}"
        for verb, facts, known in (("started", train.started, old.started), ("finished", train.finished, old.finished)):
            for move, slot in facts.items() - known.items():
                return f"{verb} {move} by {self.grid.spoken(slot, self.state.now)}"
        for verb in ("started", "finished"):
            if (slot := getattr(train, f"handling_{verb}")) not in (None, getattr(old, f"handling_{verb}")):
                return f"{verb} {HANDLING} by {self.grid.spoken(slot, self.state.now)}"
        for move, minutes in sorted(train.minutes.items() - old.minutes.items()):
            return f"needs {minutes:g} min for {move}"
        if train.start_pins.items() - old.start_pins.items() or train.track_pins.items() - old.track_pins.items():
            return "is pinned"
        return None

    def timing(self, train: Train) -> str:
        verbs = (
            ("arrived", "departed") if train.time_reported and train.time <= self.state.now else ("arrives", "departs")
        )
        late = train.time - self.grid.position(train.row.time)
        how = f"{self.grid.lasting(abs(late))} {'late' if late > 0 else 'early'}" if late else "on time"
        return f"{verbs[not train.export]} {how}"

    def between(self, first: float, last: float, today: float) -> str:
        return f"{self.grid.spoken(first, today)} to {self.grid.spoken(last, first)}"

    def holders(self, rows: list[int], span: Span) -> list[str]:
        near = [e for e in self.checker.entries.values() if e.first < span[1] and span[0] < e.end]
        return sorted(e.train.id for e in near if any(r in rows and a < span[1] and span[0] < b for r, a, b in e.holds))

    def blocked(self, id: str, holds: list[Hold], today: float, with_news: bool = True) -> str | None:
        """What would be overused first if the train held these in place of what it does."""
        usage, found = self.checker.usage, []
        for row, a, b in holds:
            first, held, limit = usage.profile.between(a, b)
            room = limit[row] - held[row]
            for sign, its in ((1, self.checker.entries[id].holds), (-1, holds)):
                for other, c, d in its:
                    if other == row and first < d:
                        room[max(0, c - first) : d - first] += sign
            if len(room) and room.min() < 0:
                slot = int((room < 0).argmax())
                found.append((usage.places[row].sort != "resource", first + slot, row, int(limit[row, slot])))
        if not found:
            return None
        _, slot, row, units = min(found)
        others = [other for other in self.holders([row], (slot, slot + 1)) if other != id]
        return self._taken(usage.places[row], units, others, slot, today, with_news)

    def _out_of_service(self, place: Place, slot: int) -> list[str]:
        own = (o for o in self.state.overrides if place.sort == "resource" and o.resource == place.name)
        return list(dict.fromkeys(o.unit for o in own if o.unit and o.span[0] <= slot < o.span[1]))

    def _taken(self, place: Place, units: int, others: list[str], slot: int, today: float, with_news: bool) -> str:
        when = self.grid.spoken(slot, today)
        name = f"terminal {place.name}" if place.sort == "terminal" else place.name
        are, have = ("is", "has") if place.sort == "terminal" else verbs_for(name)
        if not units and (out := self._out_of_service(place, slot)):
            return f"{name} {have} no capacity at {when}, with {listing(out)} out of service"
        if not units:
            return f"{name} {have} no {'capacity' if place.sort == 'resource' else 'track open for it'} at {when}"
        if not others:
            return f"{name} {are} still clearing its own last move at {when}"
        news = {other: clause for other in others if with_news and (clause := self.news(other))}
        named = sorted(others, key=lambda other: other in news)[-4:]
        who = listing([f"{len(others) - 4} more"] * (len(others) > 4) + named, most=5)
        why = f", which {news[named[-1]]}" if news else ""
        return (
            f"{name} {are} taken by {who}{why}"
            if place.sort == "resource"
            else f"{name} {are} full at {when}, with {who}{why}"
        )

    def too_soon(self, at: Position, itinerary: Itinerary, k: int, start: int, today: float) -> str | None:
        """Why the train's own rules do not let move `k` start in a slot, given its moves before."""
        train, yard = at.train, self.state.yard
        legs, awaited = train.routes(yard)[itinerary.route], yard.progress == "reported"
        gate = start + train.length(yard, legs[k]) if train.export else start
        if train.export and start < math.ceil(train.time):
            return f"it {self.timing(train)}, at {self.grid.spoken(train.time, today)}"
        if k == (len(legs) - 1 if train.export else 0) and gate < train.open - yard.early_minutes // yard.slot_minutes:
            return f"its window opens at {self.grid.spoken(train.open, today)}"
        if k and start < itinerary.spans[k - 1][1]:
            return f"its {legs[k - 1].move} ends at {self.grid.spoken(itinerary.spans[k - 1][1], today)}"
        if at.exports and itinerary.handling and start < itinerary.handling[1]:
            ready, exports = self.grid.spoken(itinerary.handling[1], today), listing(e.train.id for e in at.exports)
            said = train.minutes.get(HANDLING)
            why = f", after {self.grid.lasting(said / yard.slot_minutes)} of handling" if said else ""
            return f"its wagons, from {exports}, are ready at {ready}{why}"
        if start < self.state.now:
            return "nobody has reported that it started" if awaited else "it had not begun, and that time has passed"
        return None

    def moved(self, at: Position, itinerary: Itinerary, k: int, before: Span) -> str:
        """Why move `k` is not as the plan before had it."""
        train = at.train
        leg, (start, end) = train.routes(self.state.yard)[itinerary.route][k], itinerary.spans[k]
        old, was = before[0], self.before.trains.get(train.id) if self.before else None
        if train.spans.get(leg.move) == (start, end) and (event := self.withdrawn(train.id, or_replanned=True)):
            return f"{event} is withdrawn"
        if leg.move in train.started and start != old:
            return "it is reported to have started then"
        if leg.move in train.finished:
            return f"it is reported to have finished by {self.grid.spoken(end, old)}"
        if k < len(at.begun) and (start != old or end - start < train.length(self.state.yard, leg)):
            return "a later report shows that it was over by then"
        if end - start > train.length(self.state.yard, leg):
            return "nobody has reported that it finished"
        if start == old:
            is_redirected = was and was.row.terminal != train.row.terminal
            where = f" {'to' if train.export else 'from'} terminal {train.row.terminal}" if is_redirected else ""
            is_learned = train.outlook and leg.move in train.outlook.extra and leg.move not in train.minutes
            how = " on average, as the yard has learned" if is_learned else ""
            return f"it takes {self.grid.lasting(end - start)}{where}{how}"
        if leg.move in train.start_pins:
            return "it is pinned there"
        if reason := self.too_soon(at, itinerary, k, old, old):
            return reason
        held = self.checker.usage.resources(leg.uses, (old, old + end - start))
        held += self._berth(at, itinerary, k, start - old)
        return self.blocked(train.id, held, old) or self.instead(at, itinerary, old)

    def _berth(self, at: Position, itinerary: Itinerary, k: int, sooner: int) -> list[Hold]:
        """The terminal track that an export's wagons would need, if its last move were that many slots sooner."""
        train, end = at.train, itinerary.spans[k][1]
        if not (train.export and train.partner and k == len(itinerary.spans) - 1):
            return []
        return self.checker.usage.berth(train.row.terminal, (end - sooner, end))

    def instead(self, at: Position, itinerary: Itinerary, today: float) -> str:
        """Why a train does not keep its plan as a whole."""
        train, yard = at.train, self.state.yard
        news, before = self.news(train.id), in_force(yard, train)
        of_export = self.checker.entries[at.export.train.id].itinerary if at.export else None
        if before:
            legs = train.routes(yard)[before.route]
            spans = [
                (start, start + train.length(yard, leg)) for (start, _), leg in zip(before.spans, legs, strict=True)
            ]
            before = replace(before, spans=(*at.begun, *spans[len(at.begun) :]), handling=itinerary.handling)
        if not before or any(breaches(at, before, of_export)):
            if not news and (event := self.withdrawn(train.id, or_replanned=True)):
                return f"{event} is withdrawn"
            return f"it {news}, so it cannot keep its plan" if news else "its other moves cannot stay as they were"
        held = self.checker.usage.of_train(at, before, of_export)
        held += self._berth(at, itinerary, len(itinerary.spans) - 1, itinerary.spans[-1][1] - before.spans[-1][1])
        if reason := self.blocked(train.id, held, today):
            return f"it cannot keep its plan, as {reason}"
        old, new = terms(at, before), terms(at, itinerary)
        gains = {
            "that is nearer its window": old.window - new.window,
            "it is ready sooner for its departure": old.late_departure - new.late_departure,
            "that lowers the cost of its waiting": old.waiting - new.waiting,
            "that shortens a wait that is too long": old.overuse - new.overuse,
            "its terminal prefers that route": old.route - new.route,
        }
        if old.risk > new.risk:
            gains[self._for_safety(at, itinerary, before)] = old.risk - new.risk
        gain = max(gains, key=lambda reason: gains[reason])
        if gains[gain] > 0:
            return f"it {news}, and {gain}" if news else gain
        return self._no_one_track(at, before) or "the plan as a whole is cheaper this way"

    def _for_safety(self, at: Position, itinerary: Itinerary, before: Itinerary) -> str:
        if itinerary.spans[-1][1] > before.spans[-1][1] or itinerary.spans[0][0] > before.spans[0][0]:
            return "it goes later for safety, as it might otherwise come before its window"
        estimates, legs = Estimates(self.state.yard, self.state.learned), at.legs(itinerary.route)
        chance, move = max((chance_to_overrun(estimates, at, leg), leg.move) for leg in legs[len(at.begun) :] or legs)
        return f"it goes early for safety, as its {move} overruns {chance:.0%} of the time"

    def _no_one_track(self, at: Position, itinerary: Itinerary) -> str | None:
        train, state = at.train, self.state
        for leg, (first, end) in zip(
            train.routes(state.yard)[itinerary.route], stays(at, itinerary.spans), strict=True
        ):
            own = at.standing.get(leg.area) or train.track_pins.get(leg.area)
            tracks, stay = (
                [own] if own else state.yard.tracks_for(leg.area, train.row.length_m),
                Stay(leg.area, own, first, end, False),
            )
            shut = [t for t in tracks if leg.area not in at.standing and state.closed(t, max(first, state.now), end)]
            if tracks and end > state.now and all(t in shut or self.checker.sharing(train.id, t, stay) for t in tracks):
                return (
                    f"{own or f'no one track of {leg.area}'} is {'not ' if own else ''}free for the whole of its wait"
                )
        return None

    def late(self, at: Position, itinerary: Itinerary, k: int, slots: int) -> str:
        """Why move `k` is not that many slots sooner; later, if that is negative."""
        train, (start, end) = at.train, itinerary.spans[k]
        leg = train.routes(self.state.yard)[itinerary.route][k]
        if k < len(at.begun):
            return f"its {leg.move} began at {self.grid.spoken(start, start)}"
        if leg.move in train.start_pins:
            return f"its {leg.move} is pinned"
        first = at.earliest(itinerary.route, at.soonest_ready())[k][0]
        if first > start - slots:
            return f"it cannot start {leg.move} before {self.grid.spoken(first, start)}"
        held = self.checker.usage.resources(leg.uses, (start - slots, end - slots)) + self._berth(
            at, itinerary, k, slots
        )
        reason = self.blocked(train.id, held, start, with_news=False)
        return reason or self.too_soon(at, itinerary, k, start - slots, start) or "other times cost more in all"

    def unserved(self, at: Position) -> str:
        train, yard = at.train, self.state.yard
        routes = [route for route in at.open_routes() if not at.too_long_for(route)]
        if not routes:
            areas = listing(at.too_long_for((at.open_routes() or [0])[0]))
            return f"at {train.row.length_m:g} m it is too long for every track of {areas}"
        for export in at.exports:
            if self.checker.entries[export.train.id].itinerary is None:
                return f"its wagons come on {export.train.id}, which is unserved"
        reasons = []
        for route in routes:
            spans = tuple(at.earliest(route, at.soonest_ready()))
            if spans[0][0] >= NEVER:
                return f"the handling of its wagons in terminal {train.row.terminal} cannot end"
            held = self.checker.usage.of_train(at, Itinerary(route, spans, (None,) * len(spans)), None)
            over = f"its moves cannot end before {self.grid.spoken(spans[-1][1], train.time)}"
            kinds = [
                [hold for hold in held if self.checker.usage.places[hold[0]].sort == sort]
                for sort in ("area", "resource")
            ]
            reasons += [why for some in kinds if (why := self.blocked(train.id, some, train.time, False))] or [over]
        reasons = list(dict.fromkeys(reasons))[:2]
        price = yard.costs.unserved * train.row.priority
        return f"{', and '.join(reasons)}; no way to serve it was found for less than the {price} of leaving it"
