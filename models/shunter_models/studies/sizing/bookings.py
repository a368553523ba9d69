"""Tracks, links, locomotives and cranes as a dispatcher books them: each job at the first time that is free."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from shunter_models.studies.sizing.network import Direction, Network, Way
from shunter_models.studies.sizing.plan import Handling, Move, Shunting
from shunter_models.studies.sizing.traffic import Traffic

TINY = 1e-9


class NoRoom(Exception):
    """Not even well past the horizon."""


@dataclass(slots=True)
class Group:
    wagons: dict[str, int]
    length_m: float
    place: str = ""
    track: int = 0
    came: int = -1  # the step in which it came in, or its loading ended


class Bookings:
    """They run on past the horizon, so that a plan that fails shows by how much."""

    def __init__(self, network: Network, traffic: Traffic) -> None:
        self.network, self.end = network, 2 * network.steps
        self.free_m = {name: np.outer(place.tracks_m, np.ones(self.end)) for name, place in network.places.items()}
        self.links = {name: [link.tracks] * self.end for name, link in network.links.items()}
        self.locomotives = {name: [area.locomotives] * self.end for name, area in network.areas.items()}
        self.cranes = {name: [network.rate(name)] * self.end for name in network.of_kind("terminal")}
        self.left: set[tuple[str, int, int]] = set()
        self.moves: list[Move] = []
        self.handling: list[tuple[int, str, int, Direction, str, float]] = []
        self.tracks: dict[str, int] = {}
        for lot in traffic.standing:
            self.free_m[lot.place][lot.track - 1] -= network.length_m(lot.wagons)

    def plan(self) -> Shunting:
        return Shunting(tuple(self.moves), tuple(Handling(*work) for work in self.handling), self.tracks)

    def overfull_steps(self) -> int:
        return sum(int((free[:, : self.network.steps] < -TINY).sum()) for free in self.free_m.values())

    def track_for(self, place: str, step: int, until: int, length_m: float, only: int | None = None) -> int | None:
        """The track that has room for longest from `step`, if that is at least through `until`."""
        lasts = np.logical_and.accumulate(self.free_m[place][:, step:] >= length_m, axis=1).sum(axis=1)
        track = only or int(lasts.argmax()) + 1
        return track if step + lasts[track - 1] > min(max(step, until), self.end - 1) else None

    def enter(self, group: Group, place: str, track: int, step: int) -> None:
        group.place, group.track, group.came = place, track, step
        self.free_m[place][track - 1, step:] -= group.length_m

    def release(self, group: Group, step: int) -> None:
        self.free_m[group.place][group.track - 1, step:] += group.length_m

    def move(self, cut: list[Group], way: Way, until: int, room_m: float, track: int | None = None) -> None:
        """To a track with `room_m` free through `until`, or to the given one."""
        needs = [self.links[way.link], *(self.locomotives[area] for area in way.areas)]
        source = cut[0].track
        for step in range(max(group.came for group in cut) + 1, self.end - way.steps):
            held, arrival = range(step, step + way.held), step + way.steps
            if (way.source, source, step) in self.left or not all(free[k] for free in needs for k in held):
                continue
            if target := self.track_for(way.target, arrival, max(until, arrival + 1), room_m, track):
                break
        else:
            raise NoRoom
        for free in needs:
            for k in held:
                free[k] -= 1
        self.left.add((way.source, source, step))
        wagons = Counter[str]()
        for group in cut:
            wagons.update(group.wagons)
            self.release(group, step)
            self.enter(group, way.target, target, arrival)
        self.moves.append(Move(step, way, source, target, dict(wagons)))

    def load(self, group: Group, place: str, ready: int, room_m: float, track: int | None = None) -> None:
        for step in range(ready, self.end):
            if self.cranes[place][step] > TINY and (found := self.track_for(place, step, self.end, room_m, track)):
                self.enter(group, place, found, step)
                self._handle(group, "import")
                return
        raise NoRoom

    def unload(self, group: Group) -> None:
        self._handle(group, "export")
        self.release(group, group.came + 1)

    def handled_by(self, place: str, step: int, wagons: float) -> float:
        """When a terminal could have handled so many more wagons, beginning in `step`."""
        crane = self.cranes[place]
        for k in range(step, self.end):
            if crane[k] >= wagons - TINY:
                return k + wagons / crane[k]
            wagons -= crane[k]
        return self.end

    def _handle(self, group: Group, direction: Direction) -> None:
        crane = self.cranes[group.place]
        for wagon, count in group.wagons.items():
            left = float(count)
            while left > TINY:
                if group.came >= self.end:
                    raise NoRoom
                if (done := min(left, crane[group.came])) > TINY:
                    self.handling.append((group.came, group.place, group.track, direction, wagon, done))
                    crane[group.came] -= done
                    left -= done
                group.came += left > TINY
