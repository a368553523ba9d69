"""A train's own rules, as the starts that they leave it and what each start holds: a function for each.

Those on times have twins of their names in `checking/rules.py`, and those on holds in `checking/usage.py`.
"""

import math
from collections import defaultdict

import numpy as np

from shunter_models.scheduling import links
from shunter_models.scheduling.places import Places, Pool
from shunter_models.scheduling.stages import Demand, Dwell, Journey, Mode, Stage, hauls_of
from shunter_models.yard.grid import NEVER
from shunter_models.yard.handling import handling_ends, pauses, working
from shunter_models.yard.position import Position


def begun(journey: Journey, k: int) -> int | None:
    """A move that has begun keeps its start."""
    return journey.at.begun[k][0] if k < len(journey.at.begun) else None


def duration(journey: Journey, k: int) -> int:
    """A move is planned for as long as it is expected to take."""
    at = journey.at
    return at.begun[k][1] - at.begun[k][0] if k < len(at.begun) else at.train.length(at.state.yard, journey.legs[k])


def order(journey: Journey, k: int) -> int:
    """A train makes its moves in order, and an export's first starts no sooner than it arrives."""
    if before := journey.mode.stages:
        return int(before[-1].ends[0])
    return math.ceil(journey.at.time) if journey.at.train.export else -NEVER


def gate(journey: Journey, k: int, length: int) -> int:
    """A train passes its terminal's gate no more than `early_minutes` before its window."""
    train, yard = journey.at.train, journey.at.state.yard
    soonest = train.open - int(yard.early_minutes // yard.slot_minutes)
    if train.export:
        return soonest - length if k == len(journey.legs) - 1 else -NEVER
    return soonest if k == 0 else -NEVER


def pins(journey: Journey, k: int) -> int | None:
    """A pinned move starts when the dispatcher says."""
    return journey.at.train.start_pins.get(journey.legs[k].move)


def routes(at: Position) -> list[int | None]:
    """A route agrees with where the train has been, and has tracks long enough. None leaves the train unserved."""
    if at.train.left_out and not at.state.active(at.train):
        return [None]
    if at.linked and not at.must_serve and any(routes(export) == [None] for export in at.linked):
        return [None]
    return [*at.usable_routes(), *([] if at.must_serve else [None])]


def turnaround(mode: Mode, places: Places, at: Position, last: int) -> bool:
    """The wagons hold a terminal track from the export's last move through the import's first, and are handled there.

    An import that is only linked to its exports holds no track of its own. False if the handling cannot be done.
    """
    state, train, first = (
        at.state,
        at.train,
        max(int(mode.stages[-1].ends[0]) if at.export else -NEVER, links.wagons_in(at)),
    )
    if at.handling:
        starts, ends = np.array(at.handling).reshape(2, 1)
    else:
        starts = np.arange(max(first, state.now) if pauses(state, train) else first, last + 1)
        if pauses(state, train) and len(starts):
            starts = starts[working(state, train.row.terminal, int(starts[0]), last + 1)]
        ends = handling_ends(state, train, starts) if len(starts) else starts
    starts, ends = starts[ends < NEVER], ends[ends < NEVER]
    berth = places.terminal[train.row.terminal] if at.export else Pool(())
    demands = [Demand((Pool(berth.rows + places.gear(train.row.terminal)),), starts, ends)]
    demands += links.of_import(places, at, starts, 0) if at.linked and pauses(state, train) else []
    mode.stages.append(Stage(starts, ends, np.zeros(len(starts)), demands, train.handling and train.handling[0]))
    mode.dwells += [Dwell((berth,), through=0)] * bool(at.export) + [Dwell((berth,))]
    return len(starts) > 0


def resources(journey: Journey, places: Places) -> None:
    """A move holds each resource until it is released. Those with one clearance are priced together."""
    yard = journey.at.state.yard
    for leg, stage in zip(journey.legs, journey.stages, strict=True):
        rows: dict[int, tuple[int, ...]] = defaultdict(tuple)
        for name in leg.uses:
            rows[yard.released(name, 0)] += places.resource[name]
        stage.demands += [
            Demand((Pool(held),), stage.starts, stage.ends + after) for after, held in rows.items() if held
        ]


def hauls(journey: Journey, places: Places) -> None:
    """A move takes a unit of each fleet from where the train is to where it goes."""
    for k in range(len(journey.at.begun), len(journey.legs)) if places.yard.fleets else ():
        journey.stages[k].hauls = hauls_of(journey.at, journey.legs[k])


def tracks(journey: Journey, places: Places) -> None:
    """A wait holds one track from the slot in which the train enters through the slot in which it leaves."""
    at, legs = journey.at, journey.legs
    yard, time = at.state.yard, math.floor(at.time)
    for k in range(1, len(legs)):
        area = journey.area_before(k)
        shared = max((yard.clearance[name] for name in legs[k].uses if name in legs[k - 1].uses), default=0)
        journey.mode.dwells.append(Dwell(places.choices(at, area), 1, (at.train.id, area), clearance=shared))
    stage, area = journey.at_station
    if at.train.export:
        first, end = np.full(len(stage.starts), time), stage.starts + 1
    else:
        first, end = stage.ends, np.maximum(stage.ends, time) + 1
    stage.demands.append(Demand(places.choices(at, area), first, end, (at.train.id, area)))


def linked(journey: Journey, places: Places) -> None:
    """An import's handling starts once all of its exports have ended their last moves."""
    at, (stage, gate) = journey.at, journey.at_gate
    if at.train.links and at.train.export:
        stage.demands += links.of_export(places, at, gate)
    elif at.linked and not pauses(at.state, at.train):  # handling that pauses has a start of its own to choose
        stage.demands += links.of_import(places, at, gate, at.train.handling_length(at.state.yard))


def left_out(mode: Mode, places: Places, at: Position) -> None:
    """An export that is unserved leaves the imports that are linked to it so too."""
    if at.train.links and at.train.export and (demands := links.of_export(places, at, None)):
        mode.stages.append(Stage(demands[0].first, demands[0].first, np.zeros(1), demands, None))


HOLDS = (resources, hauls, tracks, linked)
