"""A job's modes, as far ahead as they have to be looked at."""

import math
from itertools import product

from shunter_models.scheduling import links, rules
from shunter_models.scheduling.costs import most_for_reliefs
from shunter_models.scheduling.modes import build_mode
from shunter_models.scheduling.places import Places
from shunter_models.scheduling.pricing import FREE, label
from shunter_models.yard.grid import NEVER
from shunter_models.yard.handling import handling_end
from shunter_models.yard.position import Position

HORIZON_HOURS = (6, 24, 96, 336)  # how far past its last given time a move is looked for: no farther than can pay


class Horizon:
    def __init__(self, places: Places, trains: tuple[Position, ...]) -> None:
        self.places, self.trains = places, trains
        self._routes = [r for r in product(*map(rules.routes, trains)) if r[0] is not None or r[-1] is None]
        settled = _settled(trains)
        self._steps = [settled + hours * 60 // places.yard.slot_minutes for hours in HORIZON_HOURS]
        self.last = settled
        self.extend()

    def extend(self, until: int | None = None) -> bool:
        """Look a step farther ahead, or `until` a slot. False if it already looks that far, or as far as it may."""
        last = next((step for step in self._steps if step > self.last), self.last)
        last = last if until is None else min(until, self._steps[-1])
        if last <= self.last:
            return False
        self.last = last
        built = (build_mode(self.places, self.trains, routes, last) for routes in self._routes)
        self.modes = {mode.routes: mode for mode in built if mode}
        self.rank = {routes: k for k, routes in enumerate(self.modes)}  # settles a tie between two modes
        self.alone = sorted((label(mode, FREE) for mode in self.modes.values()), key=lambda labels: labels.least)
        served = [labels for labels in self.alone if labels.so_far]
        # Past the given times a later start only costs more, so nothing past the horizon costs less than `beyond`.
        edges = (labels.so_far[-1][-1] for labels in served if labels.mode.stages[-1].starts[-1] == last)
        self.beyond = float(min(edges, default=math.inf)) - most_for_reliefs(self.trains)
        self.soonest = min((int(s.mode.stages[-1].starts[s.so_far[-1].argmin()]) for s in served), default=last)
        self.first = min(
            (int(demand.first[0]) for s in served for stage in s.mode.stages for demand in stage.demands), default=last
        )
        self.first = min([self.first, *(int(labels.mode.stages[0].starts[0]) for labels in served)])
        ends = (int(demand.end[-1]) for s in served for stage in s.mode.stages for demand in stage.demands)
        self.end = max(ends, default=last)
        return True


def _settled(trains: tuple[Position, ...]) -> int:
    """A slot by which the job could be over, having started after every time that its costs refer to."""
    state = trains[0].state
    times = [state.now]
    for at in trains:
        train = at.train
        times += [math.ceil(at.time), train.close, *train.start_pins.values(), *(end for _, end in at.begun)]
        times += [start for start, _ in train.spans.values()] + [*(train.handling or ()), links.wagons_in(at)]
    slot = max(times)
    for at in trains:
        if at.exports and (ready := handling_end(state, at.train, slot)) < NEVER:
            slot = ready
        slot += max(sum(at.train.length(state.yard, leg) for leg in legs) for legs in at.train.routes(state.yard))
    return slot
