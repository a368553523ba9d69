"""A train's outlook: how long to plan each move, and how far from their plan its gate and its end may fall."""

import math

from shunter_models.learning import series
from shunter_models.learning.chances import Chances
from shunter_models.learning.estimates import Estimates
from shunter_models.yard.grid import NEVER
from shunter_models.yard.handling import handling_end
from shunter_models.yard.itinerary import Itinerary
from shunter_models.yard.layout import HANDLING, Leg
from shunter_models.yard.outlook import SURE, Offsets, Outlook
from shunter_models.yard.position import Position
from shunter_models.yard.train import Train

STEADY_SLOTS = 0.6  # a length stays while the mean is this near it, so that one sample cannot send it back and forth
ON_TIME = Chances.sure(0)


def with_lengths(estimates: Estimates, at: Position) -> Train:
    """The train with each move planned for its mean, and what runs over planned to end at the median of the rest."""
    train, yard = at.train, at.state.yard
    outlook, extra = train.outlook or Outlook(), dict[str, int]()
    begun = {leg.move for leg in at.legs(train.route or 0)[: len(at.begun)]}
    if at.handling and (yard.progress == "assumed" or train.handling_started is not None or train.has_moved):
        begun.add(HANDLING)
    for move, minutes in _timetabled(at).items():
        slots = outlook.extra.get(move, 0)
        if move not in begun:
            filed, mean = math.ceil(minutes / yard.slot_minutes), _duration(estimates, train, move, minutes).mean
            least = filed + slots if slots else minutes / yard.slot_minutes
            slots = slots if least - STEADY_SLOTS <= mean <= filed + slots + STEADY_SLOTS else round(mean) - filed
        extra |= {move: slots} if slots else {}
    return train.but(outlook=outlook.but(extra=extra, running_until=_running_until(estimates, at)))


def with_offsets(estimates: Estimates, at: Position, crowding: dict[str, int]) -> Train:
    """For a train that has its lengths, as has its export."""
    train = at.train
    assert train.outlook
    routes = train.routes(at.state.yard)
    found = [_offsets(estimates, at, legs, crowding) for legs in routes]
    urgent = dict.fromkeys(at.state.yard.moves_of[train.row.terminal], series.URGENT)
    outlook = train.outlook.but(
        gate=tuple(gate for gate, _ in found),
        ready=() if train.export else tuple(end for _, end in found),
        ready_if_urgent=() if train.export else tuple(_offsets(estimates, at, legs, urgent)[1] for legs in routes),
        wagons_late=round(SURE * max((_wagons_late(estimates, at, e, urgent) for e in at.exports), default=0)),
        crowding=crowding,
        facts=len(train.started) + len(train.finished) + train.time_reported,
    )
    return train.but(outlook=outlook)


def late_probability(train: Train, itinerary: Itinerary | None) -> float | None:
    """Of a robust yard's import. One that is unserved is sure to miss its departure.

    Its margin is planned for the slips of any train, which lets it give way to others. It does so only while it can
    afford to, so it is the slips of urgent trains that make it late.
    """
    if not (train.outlook and train.outlook.ready):
        return None
    if itinerary is None:
        return 1
    own = train.outlook.ready_if_urgent[itinerary.route].chance_later_than(train.due - itinerary.spans[-1][1])
    return max(own, train.outlook.wagons_late) / SURE


def chance_to_overrun(estimates: Estimates, at: Position, leg: Leg) -> float:
    return _duration(estimates, at.train, leg.move, leg.minutes).chance_above(at.train.length(at.state.yard, leg))


def _timetabled(at: Position) -> dict[str, float]:
    row, moves = at.train.row, at.state.yard.moves_of[at.train.row.terminal]
    handling = {HANDLING: row.handling_minutes} if at.exports and row.handling_minutes else {}
    return {move: row.durations.get(move) or minutes for move, minutes in moves.items()} | handling


def _duration(estimates: Estimates, train: Train, move: str, minutes: float) -> Chances:
    """Whoever forecasts one move knows more of it than the yard's other moves tell."""
    if said := train.minutes.get(move):
        return estimates.stated_duration(move, said)
    return estimates.duration(train.row.terminal, move, train.row.durations.get(move) or minutes)


def _passed(at: Position) -> int:
    """The first slot to which a report that has not come yet could be rounded."""
    state = at.state
    return math.floor(state.yard.grid.position(state.clock)) + 1 if state.clock else -NEVER


def running(at: Position) -> Leg | None:
    """The move that has begun and is not known to be over."""
    if not at.begun:
        return None
    train, leg = at.train, at.legs(at.train.route or 0)[len(at.begun) - 1]
    over = leg.move in train.finished or (train.delivered_by is not None if train.export else train.time_reported)
    return None if over or (at.state.yard.progress == "assumed" and at.begun[-1][1] < at.state.now) else leg


def _end_of_running(estimates: Estimates, at: Position, leg: Leg) -> Chances:
    end = _duration(estimates, at.train, leg.move, leg.minutes).shifted(at.begun[-1][0])
    return end.given_at_least(_passed(at)) if at.state.yard.progress == "reported" else end


def _end_of_handling(estimates: Estimates, at: Position, start: Chances) -> Chances:
    """Pauses count as they would for a start at the mean."""
    train, state = at.train, at.state
    if train.handling_finished is not None:
        return Chances.sure(train.handling_finished)
    if not (length := train.handling_length(state.yard)):
        return start
    usual = round(start.mean)
    paused = min(handling_end(state, train, usual) - usual - length, 10**6)
    end = start.shifted(paused).plus(_duration(estimates, train, HANDLING, train.row.handling_minutes))
    reported = train.handling_started is not None and state.yard.progress == "reported"
    return end.given_at_least(_passed(at)) if reported else end


def _running_until(estimates: Estimates, at: Position) -> int | None:
    train, state = at.train, at.state
    if state.yard.progress == "assumed":
        return None
    if leg := running(at):
        planned, end = at.begun[-1][0] + train.length(state.yard, leg), _end_of_running(estimates, at, leg)
    elif at.handling and train.handling_started is not None and train.handling_finished is None:
        start = at.handling[0]
        planned, end = handling_end(state, train, start), _end_of_handling(estimates, at, Chances.sure(start))
    else:
        return None
    if planned >= _passed(at):
        return None
    known = train.outlook and train.outlook.running_until
    return known if known and known >= _passed(at) else end.quantile(0.5)


def _offsets(
    estimates: Estimates, at: Position, legs: tuple[Leg, ...], crowding: dict[str, int]
) -> tuple[Offsets, Offsets]:
    """Of the gate and of the end. No move starts before its plan, and an overrun carries over to the next in full."""
    train, gate, end = at.train, ON_TIME, ON_TIME
    if leg := running(at):
        end = _end_of_running(estimates, at, leg).shifted(-at.begun[-1][1])
    for k, leg in list(enumerate(legs))[len(at.begun) :]:
        start = end.at_least(0).plus(estimates.slip(train.row.direction, crowding.get(leg.move)))
        end = start.plus(_duration(estimates, train, leg.move, leg.minutes)).shifted(-train.length(at.state.yard, leg))
        gate = gate if k else start
    return (end.offsets(), Offsets()) if train.export else (gate.offsets(), end.offsets())


def _wagons_late(estimates: Estimates, at: Position, export: Position, crowding: dict[str, int]) -> float:
    if at.begun or export.train.left_out:
        return 0
    if at.handling and (at.train.handling_started is not None or not running(export)):
        start = Chances.sure(at.handling[0])
    else:
        start = _soonest_end(estimates, export, _arrival(estimates, export), {})
    handled = _end_of_handling(estimates, at, start)
    if handled.quantile(0.999) <= max(at.state.now, at.train.open):  # then they are not what it waits for
        return 0
    return min(1, _soonest_end(estimates, at, handled, crowding).chance_above(at.train.due))


def _arrival(estimates: Estimates, at: Position) -> Chances:
    train = at.train
    if train.time_reported or at.begun:
        return Chances.sure(math.ceil(train.time))
    lead_time = next(reversed(train.observed.forecasts), series.TIMETABLE) if train.observed else series.TIMETABLE
    arrival = estimates.error(lead_time).shifted(math.ceil(train.time))
    return arrival.given_at_least(at.state.now) if at.state.yard.progress == "reported" else arrival


def _soonest_end(estimates: Estimates, at: Position, ready: Chances, crowding: dict[str, int]) -> Chances:
    """Of the last move, if the train goes on from `ready` as soon as it can."""
    train, route = at.train, at.train.route or 0
    if at.begun:
        ready = _end_of_running(estimates, at, leg) if (leg := running(at)) else Chances.sure(at.begun[-1][1])
    for leg, (first, _) in list(zip(at.legs(route), at.earliest(route), strict=True))[len(at.begun) :]:
        first = at.state.now if train.export and first == math.ceil(at.time) else first  # it may come sooner
        start = ready.at_least(first).plus(estimates.slip(train.row.direction, crowding.get(leg.move)))
        ready = start.plus(_duration(estimates, train, leg.move, leg.minutes))
    return ready
