"""Where a train is at t*: what is done or running, where it stands, and what is still open to it."""

import math
from dataclasses import dataclass

from shunter_models.yard import limits
from shunter_models.yard.grid import NEVER, Span
from shunter_models.yard.handling import handling_end, pauses
from shunter_models.yard.layout import Leg
from shunter_models.yard.outlook import COMMIT_MINUTES
from shunter_models.yard.state import State
from shunter_models.yard.train import Train


@dataclass(frozen=True, slots=True)
class Position:
    state: State
    train: Train
    time: float  # the train's, but not before `now` while a report of it is awaited
    begun: tuple[Span, ...]  # the moves that keep their times
    export: "Position | None"  # of its turnaround, while it waits for those wagons
    handling: Span | None  # once that has begun
    standing: dict[str, str]  # the track in each area that it has entered
    linked: tuple["Position", ...] = ()  # the other exports whose wagons it waits for

    @property
    def exports(self) -> tuple["Position", ...]:
        return (self.export, *self.linked) if self.export else self.linked

    @property
    def must_serve(self) -> bool:
        train = self.train
        in_yard = self.begun or train.time_reported or (train.export and train.time < self.state.now)
        return (not train.left_out and bool(in_yard)) or (train.pinned and self.state.active(train))

    @property
    def slot_weight(self) -> int:
        """What a cost for each minute comes to over a slot, at the train's priority."""
        return self.train.row.priority * self.state.yard.slot_minutes

    def legs(self, route: int) -> tuple[Leg, ...]:
        return self.train.routes(self.state.yard)[route]

    def open_routes(self) -> list[int]:
        """The routes that agree with where the train has been, and with its pins."""
        train, yard = self.train, self.state.yard
        routes = train.routes(yard)
        if not self.state.active(train) or (len(routes) == 1 and not train.pinned):
            return [train.route or 0]
        taken, begun = routes[train.route or 0], len(self.begun)
        entered = begun + (train.export and (begun > 0 or train.time_reported or self.time < self.state.now))
        return [
            k
            for k, legs in enumerate(routes)
            if [(leg.move, leg.uses) for leg in legs[:begun]] == [(leg.move, leg.uses) for leg in taken[:begun]]
            and [leg.area for leg in legs[:entered]] == [leg.area for leg in taken[:entered]]
            and (len(legs) == begun) == (len(taken) == begun)
            and train.start_pins.keys() <= {leg.move for leg in legs}
            and train.track_pins.keys() <= {leg.area for leg in legs}
        ]

    def too_long_for(self, route: int) -> list[str]:
        """The areas on a route that have no track long enough."""
        yard, length_m = self.state.yard, self.train.row.length_m
        areas = [leg.area for leg in self.train.routes(yard)[route] if leg.area not in self.standing]
        return [a for a in areas if yard.areas[a].tracks and not yard.tracks_for(a, length_m)] if length_m else []

    def usable_routes(self) -> list[int]:
        """A train is sent only where it fits, unless it must be served and fits nowhere."""
        routes = self.open_routes()
        return [route for route in routes if not self.too_long_for(route)] or (routes if self.must_serve else [])

    def earliest(self, route: int, ready: int = -NEVER) -> list[Span]:
        """Each move at the first time that the train's own rules allow, pins aside. `ready` is when its wagons are."""
        train, yard = self.train, self.state.yard
        legs, spans = train.routes(yard)[route], list(self.begun)
        gate = train.open - int(yard.early_minutes // yard.slot_minutes)
        for leg in legs[len(spans) :]:
            length = train.length(yard, leg)
            start = spans[-1][1] if spans else math.ceil(self.time) if train.export else max(gate, ready)
            if train.export and leg is legs[-1]:
                start = max(start, gate - length)
            start = max(start, self.state.now)
            spans.append((start, start + length))
        return spans

    def wagons_ready(self, export_end: int) -> int:
        """The first slot in which the import can leave, if its exports' last moves have ended by then."""
        if self.handling:
            return self.handling[1]
        start = max(export_end, self.state.now) if pauses(self.state, self.train) else export_end
        return handling_end(self.state, self.train, start)

    def soonest_end(self) -> int:
        """Of its last move."""
        return min(self.earliest(k)[-1][1] for k in self.open_routes() or [0])

    def soonest_ready(self) -> int:
        if not self.exports or any(export.train.left_out for export in self.exports):
            return -NEVER
        return self.wagons_ready(max(export.soonest_end() for export in self.exports))

    def is_near(self, move: str) -> bool:
        """Whether the plan in force has the move within the commit horizon, where changing it disrupts in full."""
        return self.train.spans[move][0] <= commit_horizon(self.state)

    def frozen(self) -> dict[str, int]:
        """The starts that are too near to change, among those that the train's own rules let it keep."""
        train, state = self.train, self.state
        if not state.yard.freeze_minutes or train.route is None:
            return {}
        limit = state.now + state.yard.freeze_minutes / state.yard.slot_minutes
        if not any(state.now <= start <= limit for start, _ in train.spans.values()):
            return {}
        legs, soonest = train.routes(state.yard)[train.route], self.earliest(train.route, self.soonest_ready())
        found, free = {}, -NEVER
        for k in range(len(self.begun), len(legs)):
            move, (first, end) = legs[k].move, soonest[k]
            planned, start = train.spans.get(move, (NEVER,))[0], max(first, free)
            if start <= planned <= limit and move not in train.start_pins:
                found[move] = start = planned
            free = train.start_pins.get(move, start) + end - first
        return found


def commit_horizon(state: State) -> int:
    return state.now + COMMIT_MINUTES // state.yard.slot_minutes


def careful_until(state: State) -> float:
    """A later train has a plan that keeps every rule, but is improved only with time to spare, or once it is nearer."""
    first = state.now if state.clock else min((train.time for train in state.trains.values()), default=0)
    return first + state.yard.grid.length(limits.CAREFUL_DAYS * 1440)


def locate(state: State, train: Train) -> Position:
    pair = state.turnaround(train)
    export = locate(state, pair[0]) if pair[0].id != train.id else None
    waits = train.links and not (train.export or train.has_moved)
    linked = tuple(locate(state, state.trains[id]) for id in train.links) if waits else ()
    exports = (export, *linked) if export else linked
    handling = _handling(state, train, exports) if exports else None
    awaited = state.yard.progress == "reported" and not train.has_come
    time = max(train.time, state.now) if awaited else train.time
    ready = math.ceil(time) if train.export else -NEVER if not exports else handling[1] if handling else NEVER
    legs = train.routes(state.yard)[train.route or 0]
    begun = _begun(state, train, legs, ready)
    entries = [end for _, end in begun]
    if train.stabled is not None and entries:  # from then on its track counts as closed
        time = entries[-1]
    entered = zip(legs, [math.floor(time), *entries] if train.export else entries, strict=False)
    standing = {leg.area: train.tracks[leg.area] for leg, t in entered if t < state.now and leg.area in train.tracks}
    if train.first_track_freed:
        standing.pop(legs[0].area, None)
    elif train.track_reported and legs[0].area in train.tracks:
        standing[legs[0].area] = train.tracks[legs[0].area]
    standing |= train.reported_tracks
    return Position(state, train, time, begun, export, handling, standing, linked)


def _handling(state: State, train: Train, exports: tuple[Position, ...]) -> Span | None:
    """Unless it is reported, handling is taken to have begun as planned, if the wagons were there."""
    if any(len(export.begun) < len(export.legs(export.train.route or 0)) for export in exports):
        return None
    start = max(export.begun[-1][1] for export in exports)
    started, finished = train.handling_started, train.handling_finished
    if started is not None:
        start = max(start, started)
    elif pauses(state, train):
        if train.handling and start <= train.handling[0] < (state.now if finished is None else finished):
            start = train.handling[0]
        elif finished is None:
            return None
    if finished is not None:
        return start, max(start, finished)
    end = handling_end(state, train, start)
    return start, end if started is None else _still_running(state, train, end)


def _still_running(state: State, train: Train, end: int) -> int:
    """With reported progress, what has started is running until somebody says otherwise."""
    if state.yard.progress == "assumed":
        return end
    return max(end, state.now, (train.outlook and train.outlook.running_until) or end)


def _begun(state: State, train: Train, legs: tuple[Leg, ...], ready: int) -> tuple[Span, ...]:
    """The moves that are known to have begun, then those taken to have: as far as the order of moves allows."""
    spans = _known(state, train, legs, ready) if train.has_moved else []
    if state.yard.progress == "assumed" and train.route is not None:
        for leg in legs[len(spans) : train.most_begun]:
            start = train.spans.get(leg.move, (NEVER,))[0]
            if not (spans[-1][1] if spans else ready) <= start < state.now:
                break
            spans.append((start, start + train.length(state.yard, leg)))
    return tuple(spans)


def _known(state: State, train: Train, legs: tuple[Leg, ...], ready: int) -> list[Span]:
    """The moves up to the last reported. One that nobody reported ran as planned, as far as the facts leave room."""
    departure = math.ceil(train.time) if train.time_reported and not train.export else NEVER
    fact = room = departure if train.delivered_by is None else train.delivered_by
    # Going backwards, `fact` is the next fact, and `room` the latest end that leaves room for what follows.
    moves = []
    for leg in reversed(legs):
        fact, room = train.finished.get(leg.move, fact), train.finished.get(leg.move, room)
        if fact == NEVER and leg.move not in train.started:
            continue
        length, planned = train.length(state.yard, leg), train.spans.get(leg.move, (NEVER,))[0]
        guess = planned if planned < room and leg.move in train.finished else min(planned, room - length)
        moves.append((leg.move, length, guess, fact))
        fact, room = train.started.get(leg.move, fact), train.started.get(leg.move, guess)
    spans: list[Span] = []
    for move, length, guess, latest in reversed(moves):
        start = train.started.get(move, min(max(guess, spans[-1][1] if spans else ready), latest))
        end = latest if move in train.finished else min(start + length, latest)
        spans.append((start, _still_running(state, train, end) if latest == NEVER else end))
    return spans


def ending(state: State, train: Train, last_end: int | None) -> float:
    """When the train leaves the plan, if its last move ends at `last_end`; None if that is still to be planned."""
    if train.left_out:
        return train.time
    if last_end is None:
        return NEVER
    if state.yard.progress == "reported":
        last = train.routes(state.yard)[train.route or 0][-1].move
        stops = train.export or train.leaves_wagons
        if not (last in train.finished or train.delivered_by is not None if stops else train.time_reported):
            return NEVER
    return last_end if train.export or train.stabled is not None else max(last_end, math.floor(train.time))
