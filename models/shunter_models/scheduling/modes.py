"""Building a mode: the rules say which starts there are and what each holds, and the cost terms price them."""

import numpy as np

from shunter_models.scheduling import costs, rules
from shunter_models.scheduling.places import Places
from shunter_models.scheduling.stages import Journey, Mode, Routes, Stage
from shunter_models.yard.grid import NEVER
from shunter_models.yard.position import Position


def build_mode(places: Places, job: tuple[Position, ...], routes: Routes, last: int) -> Mode | None:
    """The mode on these routes, with starts up to the slot `last`; None if the trains' own rules forbid it."""
    mode = Mode(routes, [], [])
    if served := [at for at, route in zip(job, routes, strict=True) if route is not None]:
        last = min(last, _too_late(served[-1]))
    for at, route in zip(job, routes, strict=True):
        if route is None:
            mode.constant += costs.unserved(at)
            rules.left_out(mode, places, at)
            continue
        if at.exports and not rules.turnaround(mode, places, at, last):
            return None
        if (journey := _journey(mode, at, route, last)) is None:
            return None
        for hold in rules.HOLDS:
            hold(journey, places)
        for term in costs.TERMS:
            term(journey)
    return mode


def _journey(mode: Mode, at: Position, route: int, last: int) -> Journey | None:
    """Add a stage for each of the train's moves, with the starts that the rules leave it."""
    journey = Journey(mode, at, route, at.legs(route), [])
    for k, leg in enumerate(journey.legs):
        length = rules.duration(journey, k)
        if (start := rules.begun(journey, k)) is not None:
            first = latest = start
        else:
            first, latest = max(at.state.now, rules.order(journey, k), rules.gate(journey, k, length)), last
            if (pinned := rules.pins(journey, k)) is not None:
                first, latest = max(first, pinned), pinned
        if first > latest:
            return None
        starts, planned = np.arange(first, latest + 1), at.train.spans.get(leg.move)
        journey.stages.append(Stage(starts, starts + length, np.zeros(len(starts)), [], planned and planned[0]))
        mode.stages.append(journey.stages[-1])
    return journey


def _too_late(at: Position) -> int:
    """The last start worth trying: after it, missing the window or the departure costs more than staying unserved."""
    train, yard = at.train, at.state.yard
    rate, due = (yard.costs.window, train.close) if train.export else (yard.costs.late_departure, train.due)
    if at.must_serve or not rate or (train.export and train.links):
        return NEVER
    unserved = yard.costs.unserved + yard.costs.freeze * len(at.frozen())
    return max([due + unserved // (rate * yard.slot_minutes), *(start for start, _ in train.spans.values())])
