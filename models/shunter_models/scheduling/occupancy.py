"""What each job holds of the yard's capacities and tracks. It is kept between revisions, and is only ever a cache."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from shunter_models.scheduling.job import Job
from shunter_models.scheduling.placement import Placement
from shunter_models.scheduling.places import Places, partition
from shunter_models.scheduling.tracks import Tracks, Wait
from shunter_models.yard.giving_way import give_way
from shunter_models.yard.position import locate
from shunter_models.yard.profile import Counts, Profile
from shunter_models.yard.state import State
from shunter_models.yard.train import Train


class Occupancy:
    def __init__(self, state: State) -> None:
        self.state, self.places = state, Places(state, partition(state))
        self.profile = Profile(partial(self.places.limits, state))
        self.profile.move_to(state.now)
        self.tracks = Tracks()
        self.placements: dict[str, Placement] = {}  # by job
        self.placed: dict[str, Train] = {}  # the trains as they were when they were placed
        self.doubtful: dict[str, None] = {}  # those that are not placed as their plan in force says
        self._job_of: dict[str, str] = {}

    def turned_to(self, state: State, follows: bool = False) -> "Occupancy":
        """This occupancy if it can serve the state, or else a new one."""
        places, before = self.places, self.state
        if not (places.serve(state, follows) and self.profile.move_to(state.now)):
            return Occupancy(state)
        if state.overrides != before.overrides:
            self.profile.refresh(partial(places.limits, state))
        self.state = state
        return self

    def stale(self, news: Iterable[str] | None) -> list[str]:
        """Take off the trains that have changed or gone, and name those to be placed. They are among any `news`."""
        trains, placed = self.state.trains, self.placed
        ids = dict.fromkeys((*trains, *placed) if news is None or not placed else (*news, *self.doubtful))
        changed = [id for id in ids if placed.get(id) is not trains.get(id) or id in self.doubtful]
        self.doubtful = {}
        for id in changed:
            if (key := self._job_of.pop(id, None)) in self.placements:
                self.remove(str(key))
            self.tracks.remove(id)
            placed.pop(id, None)
        return [id for id in changed if id in trains]

    def key(self, id: str) -> str:
        return self.state.turnaround(self.state.trains[id])[0].id

    def job(self, key: str) -> Job:
        give_way()
        trains = self.state.turnaround(self.state.trains[key])
        for train in trains:
            self._job_of[train.id], self.placed[train.id] = key, train
        return Job(self.places, tuple(locate(self.state, train) for train in trains))

    def place(self, key: str, placement: Placement) -> None:
        self.placements[key] = placement
        self.profile.add(placement.holds)

    def remove(self, key: str) -> Placement:
        placement = self.placements.pop(key)
        self.profile.add(placement.holds, -1)
        return placement

    def held_by(self, placements: Iterable[Placement], first: int, width: int) -> Counts:
        """What these placements hold, by row and slot from `first`."""
        load = np.zeros((len(self.places.costs), width), dtype=np.int16)
        for placement in placements:
            for row, a, b in placement.holds:
                if b > first:
                    load[row, a - first if a > first else 0 : b - first] += 1
        return load

    def holders(self, first: int, cells: NDArray[np.bool_]) -> list[str]:
        """The jobs that hold any of these cells, which are by row and slot from `first`."""
        rows, slots = cells.nonzero()
        if not len(rows):
            return []
        low, high, marked = first + slots.min(), first + slots.max(), set(rows.tolist())
        near = [
            (key, placement)
            for key, placement in self.placements.items()
            if low < placement.end and placement.first <= high
        ]
        return sorted(
            key
            for key, placement in near
            if any(
                row in marked and cells[row, max(0, a - first) : max(0, b - first)].any()
                for row, a, b in placement.holds
            )
        )

    def overuse(self) -> float:
        """The cost of all that is held beyond capacity."""
        excess = self.profile.excess()
        return self.places.overuse(excess[1]) if excess else 0.0

    def waits(self, job: Job, placement: Placement) -> Iterator[Wait]:
        yard = self.state.yard
        for at in job.trains:
            train = at.train
            for (id, area), (pool, (first, end)) in placement.waits.items():
                if id == train.id and yard.areas[area].tracks:
                    pinned = None if area in at.standing else train.track_pins.get(area)
                    fits = [pinned] if pinned else yard.tracks_for(area, train.row.length_m)
                    flags = train.is_reported_in(yard, area), area not in at.standing and first < self.state.now
                    yield Wait(id, area, first, end, train.tracks.get(area), pool.tracks, fits, *flags)

    def adopted(self, state: State, ids: Iterable[str]) -> None:
        """The plan held here is now the one in force for these trains."""
        self.state = state
        for id in ids:
            waits = self.tracks.waits.get(id, {}).values()
            for wait in waits:
                wait.given, wait.free = wait.track, False
            self.placed[id] = state.trains[id]
            if all(wait.track in wait.pool or wait.end <= state.now for wait in waits):
                del self.doubtful[id]
