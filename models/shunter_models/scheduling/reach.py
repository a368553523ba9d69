"""A job's ways, as far ahead as they have to be looked at."""

import math
from itertools import product

from shunter_models.grid import NEVER
from shunter_models.handling import handling_end
from shunter_models.position import Position
from shunter_models.scheduling.alone import FREE, sweep
from shunter_models.scheduling.places import Places
from shunter_models.scheduling.ways import build_way

REACH_HOURS = (6, 24, 96, 336)  # how far past its last given time a move is looked for: no farther than can pay


class Reach:
    def __init__(self, places: Places, trains: tuple[Position, ...]) -> None:
        self.places, self.trains = places, trains
        self._routes = [r for r in product(*map(_routes, trains)) if r[0] is not None or r[-1] is None]
        self._settled, self._reach = _settled(trains), -1
        self.extend()

    def extend(self) -> bool:
        """Look farther ahead, unless that is already as far as it goes."""
        if self._reach + 1 == len(REACH_HOURS):
            return False
        self._reach += 1
        last = self._settled + REACH_HOURS[self._reach] * 60 // self.places.yard.slot_minutes
        built = (build_way(self.places, self.trains, routes, last) for routes in self._routes)
        self.ways = {way.routes: way for way in built if way}
        self.alone = [sweep(way, FREE) for way in self.ways.values()]
        served = [swept for swept in self.alone if swept.so_far]
        # Past the given times a later start only costs more, so nothing out of reach costs less than `beyond`.
        edges = (swept.so_far[-1][-1] for swept in served if swept.way.stages[-1].starts[-1] == last)
        self.beyond = float(min(edges, default=math.inf))
        self.first = min((int(use.first[0]) for s in served for use in s.way.stages[0].uses), default=last)
        self.first = min([self.first, *(int(swept.way.stages[0].starts[0]) for swept in served)])
        ends = (int(use.end[-1]) for s in served for stage in s.way.stages for use in stage.uses)
        self.end = max(ends, default=last)
        return True


def _routes(at: Position) -> list[int | None]:
    if at.train.left_out and not at.state.active(at.train):
        return [None]
    return [*at.usable_routes(), *([] if at.must_serve else [None])]


def _settled(trains: tuple[Position, ...]) -> int:
    """A slot by which the job could be over, having started after every time that its costs refer to."""
    state = trains[0].state
    times = [state.now]
    for at in trains:
        train = at.train
        times += [math.ceil(at.time), train.close, *train.start_pins.values(), *(end for _, end in at.begun)]
        times += [start for start, _ in train.spans.values()] + [*(train.handling or ())]
    slot = max(times)
    for at in trains:
        if at.export and (ready := handling_end(state, at.train, slot)) < NEVER:
            slot = ready
        slot += max(sum(at.train.length(state.yard, leg) for leg in legs) for legs in at.train.routes(state.yard))
    return slot
