"""Naming tracks, once times and pools are settled, with as few changes as it takes."""

import heapq
from dataclasses import dataclass, field

from shunter_models.yard.bookings import Bookings
from shunter_models.yard.giving_way import give_way, giving_way
from shunter_models.yard.grid import NEVER
from shunter_models.yard.state import State


@dataclass(eq=False, slots=True)
class Wait:
    train: str
    area: str
    first: int
    end: int
    given: str | None  # in the plan in force
    pool: tuple[str, ...]
    fits: list[str]  # any track that it could be put on
    reported: bool = False  # it is known to be on `given`
    free: bool = False  # a late report has freed it from `given`, though it has entered
    track: str | None = field(default=None, init=False)

    def stands(self, now: int) -> bool:
        return self.given is not None and (self.reported or (self.first < now and not self.free))


class Tracks:
    """Who is on each track, kept from one revision to the next."""

    def __init__(self) -> None:
        self.waits: dict[str, dict[str, Wait]] = {}  # by train and area
        self._on, self._trackless = Bookings[Wait](), dict[Wait, None]()

    def enter(self, wait: Wait, track: str | None) -> None:
        self._take_off(wait)
        if track:
            self._on.add(track, wait, (wait.first, wait.end))
        else:
            self._trackless[wait] = None
        self.waits.setdefault(wait.train, {})[wait.area] = wait
        wait.track = track

    def remove(self, train: str) -> None:
        for wait in self.waits.pop(train, {}).values():
            self._take_off(wait)

    def _take_off(self, wait: Wait) -> None:
        self._trackless.pop(wait, None)
        if wait.track:
            self._on.remove(wait.track, wait, (wait.first, wait.end))

    def name(self, state: State, waits: list[Wait]) -> list[Wait]:
        """Give these waits tracks. Returns them, and any other whose track this has had to look at again."""
        now = state.now
        waits = [*waits, *(wait for wait in self._trackless if wait.end > now)]
        touched, homeless = dict.fromkeys(waits), []
        for wait in giving_way(sorted(waits, key=lambda wait: self._rank(wait, now))):
            keeps = wait.end <= now or (wait.given in wait.pool and self._is_free(state, wait, str(wait.given)))
            if wait.end > now and wait.stands(now):
                rivals = self._rivals(wait, str(wait.given), now)
                keeps = wait.reported or all(self._rank(wait, now) < self._rank(rival, now) for rival in rivals)
                for rival in (rival for rival in rivals if keeps and not rival.reported):
                    self.enter(rival, None)
                    homeless.append(rival)
            self.enter(wait, wait.given if keeps else None)
            homeless += [] if keeps else [wait]
        touched |= self._house(state, homeless)
        ranked = sorted(touched, key=lambda wait: self._rank(wait, now))
        while sum(self._improve(state, wait) for wait in ranked):
            pass
        return list(touched)

    @staticmethod
    def _rank(wait: Wait, now: int) -> tuple[bool, bool, int, str]:
        return not wait.reported, not wait.stands(now), wait.first, wait.train

    def _rivals(self, wait: Wait, track: str, now: int) -> list[Wait]:
        return [other for other in self._on.during(track, max(wait.first, now), wait.end) if other is not wait]

    def _is_free(self, state: State, wait: Wait, track: str) -> bool:
        return not self._rivals(wait, track, state.now) and not state.closed(
            track, max(wait.first, state.now), wait.end
        )

    def _house(self, state: State, homeless: list[Wait]) -> dict[Wait, None]:
        """In order of entry, each takes a track from which it ousts only later ones. A pool with room has one."""
        now, touched = state.now, dict[Wait, None]()
        queue = [(wait.first, wait.train, wait.area) for wait in homeless]
        heapq.heapify(queue)
        while queue:
            give_way()
            _, train, area = heapq.heappop(queue)
            wait = self.waits[train][area]
            touched[wait], entry, options = None, max(wait.first, now), []
            for track in wait.pool:
                rivals = self._rivals(wait, track, now)
                if track in wait.fits and not state.closed(track, entry, wait.end):
                    if all(rival.first > entry and not rival.stands(now) for rival in rivals):
                        options.append((len(rivals), -min((r.first for r in rivals), default=NEVER), track, rivals))
                    if not rivals:
                        break
            if options and wait.track is None:
                *_, track, rivals = min(options, key=lambda option: option[:2])
                for rival in rivals:
                    self.enter(rival, None)
                    heapq.heappush(queue, (rival.first, rival.train, rival.area))
                self.enter(wait, track)
        return touched

    def _improve(self, state: State, wait: Wait) -> bool:
        """Back to the track that it was given if that is free after all; onto any free one if it has none."""
        if wait.end <= state.now or (wait.track == wait.given and wait.track):
            return False
        for track in [wait.given, *(() if wait.track else wait.fits)]:
            stands = track == wait.given and wait.stands(state.now)
            if track and (
                not self._rivals(wait, track, state.now)
                if stands
                else track in wait.fits and self._is_free(state, wait, track)
            ):
                self.enter(wait, track)
                return True
        return False
