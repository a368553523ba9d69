"""The capacities that the engine counts: resources, terminals, and pools of tracks that are interchangeable.

Within a pool, any waits that fit by count can be given tracks afterwards. So a track has a pool of its own only while
a closure or a pin sets it apart, and lengths divide an area only as far as they tell its trains apart.
"""

import math
import zlib
from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shunter_models.yard import limits
from shunter_models.yard.capacity import capacity, within
from shunter_models.yard.outlook import RISK_GRAIN
from shunter_models.yard.position import Position
from shunter_models.yard.profile import PLENTY, Counts
from shunter_models.yard.runs import timetabled
from shunter_models.yard.state import State

Rows = tuple[int, ...]

LINK_DAYS = 21  # links that are this far apart share a row, which keeps the tables of a long timetable small


@dataclass(frozen=True, slots=True)
class Pool:
    """Somewhere to wait: what that holds, and the tracks that it may turn out to be."""

    rows: Rows
    tracks: tuple[str, ...] = ()


def partition(state: State) -> dict[str, list[tuple[str, ...]]]:
    """The tracks of each area, sorted into pools."""
    apart = {closure.track for closure in state.closures}
    pinned = [state.trains[id] for id in state.pinned if id in state.trains]
    apart.update(track for train in pinned if state.active(train) for track in train.track_pins.values())
    result, lengths = {}, None
    for name, area in state.yard.areas.items():
        pools: dict[Hashable, list[str]] = defaultdict(list)
        for track in area.tracks or ():
            if track.length_m and lengths is None:
                lengths = sorted({train.row.length_m or 0 for train in state.trains.values()})
            longer = len(lengths) - bisect_right(lengths, track.length_m) if lengths and track.length_m else 0
            pools[track.name if track.name in apart else longer].append(track.name)
        result[name] = [tuple(tracks) for tracks in pools.values()]
    return result


def links_of(state: State) -> list[tuple[str, str]]:
    """Each export and import that share wagons, but are not one turnaround."""
    return [(train.id, id) for train in state.trains.values() if train.links and train.export for id in train.links]


class Places:
    def __init__(self, state: State, pools: dict[str, list[tuple[str, ...]]]) -> None:
        yard = self.yard = state.yard
        self.pools, self.closures = pools, state.closures
        lengths = any(track.length_m for area in yard.areas.values() for track in area.tracks or ())
        self._plain = not (state.pinned or lengths)
        self._rows: list[tuple[str, str | int]] = []  # what sort of limit each row has, and of what
        self._costs: list[int] = []
        self.names: tuple[str, ...] = ()  # by which a row's prices are found again when the rows have changed
        paused = {name for terminal in yard.terminals.values() for name in terminal.handling_uses}
        self.resource: dict[str, Rows] = {}
        for name, resource in yard.resources.items():
            # Handling holds only the first of two rows, which has room for any number while the work pauses.
            sorts = () if name in yard.in_fleets else ("working", "paused") if name in paused else ("resource",)
            self.resource[name] = tuple(self._row(sort, name, resource.overuse_cost, name) for sort in sorts)
        self.terminal = {
            name: Pool(
                ()
                if terminal.tracks is None
                else (self._row("fixed", terminal.tracks, terminal.overuse_cost, f"terminal {name}"),)
            )
            for name, terminal in yard.terminals.items()
        }
        self._in_area = {area: [self._pool(area, tracks) for tracks in pools[area]] for area in yard.areas}
        self.pool_of = {track: pool for area in self._in_area.values() for pool in area for track in pool.tracks}
        self._nowhere = {
            name: Pool((self._row("fixed", 0, area.overuse_cost, f"area {name}"),))
            for name, area in yard.areas.items()
            if area.tracks and all(track.length_m for track in area.tracks)
        }
        self.link = self._link_rows(state)
        self.costs = np.array(self._costs, dtype=float) * yard.slot_minutes  # of one unit too many, for one slot
        weights = [yard.costs.disruption, yard.costs.window, yard.costs.late_departure, *self._costs]
        weights += [cost for area in yard.areas.values() for cost in (area.wait_cost, area.overuse_cost)]
        lumps = [yard.costs.unserved, yard.costs.other_route, yard.costs.route_change, yard.costs.freeze]
        lumps += [RISK_GRAIN] * bool(yard.robust) + [yard.costs.relief] * bool(yard.with_reliefs)
        weights += [
            cost for name in yard.fleets for cost in (yard.costs.light_running, yard.resources[name].overuse_cost)
        ]
        self.grain = math.gcd(*lumps, *(weight * yard.slot_minutes for weight in weights)) or 1  # divides every cost

    @cached_property
    def signature(self) -> int:
        """Another whenever the rows are, so that prices are not put on the wrong ones."""
        return zlib.crc32(repr((self._rows, self._costs, self.pools)).encode())

    def serve(self, state: State, follows: bool = False) -> bool:
        """Whether the state has these very places. If it `follows` one that has, only its news can bring a link."""
        if state.yard is not self.yard or state.closures != self.closures:
            return False
        may_link = self.link or not follows or any(state.trains[id].links for id in state.news if id in state.trains)
        if may_link and set(links_of(state)) != self.link.keys():
            return False
        return (self._plain and not state.pinned) or partition(state) == self.pools

    def _row(self, sort: str, of: str | int, overuse_cost: int, name: str) -> int:
        self.names += (f"{sort} {name}",)
        self._rows.append((sort, of))
        self._costs.append(overuse_cost)
        return len(self._rows) - 1

    def _link_rows(self, state: State) -> dict[tuple[str, str], Pool]:
        """Breaking a link must cost more than leaving its import unserved, so that no plan ever gains by it."""
        if not (links := links_of(state)):
            return {}
        yard, trains = self.yard, state.trains
        most = yard.costs.unserved + yard.costs.freeze * limits.MOVES * bool(yard.freeze_minutes)
        most *= max(trains[id].row.priority for _, id in links) * (1 + (yard.slot_minutes == 1))
        cost, apart = max([most, 1, *self._costs]), yard.grid.length(LINK_DAYS * 1440)
        found, in_use = {}, deque[tuple[float, Pool]]()
        for (first, last), link in sorted(
            (sorted(timetabled(state, trains[id]) for id in link), link) for link in links
        ):
            is_free = in_use and in_use[0][0] + apart < first
            found[link] = (
                in_use.popleft()[1] if is_free else Pool((self._row("fixed", 1, cost, f"link {len(self._rows)}"),))
            )
            in_use.append((last, found[link]))
        return found

    def _pool(self, area: str, tracks: tuple[str, ...]) -> Pool:
        cost = self.yard.areas[area].overuse_cost
        if any(closure.track == tracks[0] for closure in self.closures):
            # A train that already stands there holds only the first row, which has room while the track is closed.
            return Pool(tuple(self._row(sort, tracks[0], cost, tracks[0]) for sort in ("open", "closed")), tracks)
        return Pool((self._row("fixed", len(tracks), cost, f"tracks {tracks[0]}"),), tracks)

    def limits(self, state: State, first: int, end: int) -> Counts:
        result = np.full((len(self._rows), end - first), PLENTY, dtype=np.int16)
        for row, (sort, of) in zip(result, self._rows, strict=True):
            if isinstance(of, int):
                row[:] = of
            elif sort in ("open", "closed"):
                row[:] = 1 if sort == "open" else PLENTY
                for closure in (closure for closure in state.closures if closure.track == of):
                    row[within(closure.span, first)] = PLENTY if sort == "open" else 0
            else:
                units = capacity(state.yard, state.overrides, of, first, end)
                binding = slice(None) if sort == "resource" else (units > 0) == (sort == "working")
                row[binding] = units[binding]
        return result

    def overuse(self, excess: Counts) -> float:
        """What it costs to hold this much more than the limits, by row and slot. Room to spare costs nothing."""
        return float(self.costs @ np.maximum(excess, 0).sum(axis=1))

    def gear(self, terminal: str) -> Rows:
        """What handling holds."""
        return tuple(self.resource[name][0] for name in self.yard.terminals[terminal].handling_uses)

    def choices(self, at: Position, area: str) -> tuple[Pool, ...]:
        """Where a train may wait in an area, the pool of the track that it was given first."""
        pools, train = self._in_area[area], at.train
        if not pools:
            return (Pool(()),)
        if stands := at.standing.get(area):
            return (Pool(self.pool_of[stands].rows[:1], self.pool_of[stands].tracks),)
        if (pinned := train.track_pins.get(area)) in self.pool_of:
            return (self.pool_of[str(pinned)],)
        if train.row.length_m:
            fitting = self.yard.tracks_for(area, train.row.length_m)
            pools = [pool for pool in pools if pool.tracks[0] in fitting] or [self._nowhere[area]]
        if len(pools) == 1:
            return (pools[0],)
        return tuple(sorted(pools, key=lambda pool: train.tracks.get(area) not in pool.tracks))
