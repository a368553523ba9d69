"""Which jobs conflict, and so must be planned together.

A group is solved as if it had the yard to itself, which can only cost less, so the groups' bounds add up to one for
the yard. If a group's answer collides with other jobs, they join it. When every group costs what its bound says, the
plan is optimal.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from shunter_models.scheduling.incumbent import EPSILON, Incumbent
from shunter_models.scheduling.lagrangian import Lagrangian
from shunter_models.scheduling.open_groups import OpenGroups
from shunter_models.scheduling.placement import Placement
from shunter_models.scheduling.pricing import FREE, Prices
from shunter_models.search.parameters import Parameters
from shunter_models.yard.state import OpenGroup


@dataclass(frozen=True)
class Effort:
    """What the search has done on a group."""

    rounds: int = 0
    fruitless: int = 0  # the last rounds that have not paid
    suspended_gap: float | None = None  # what an earlier revision's search left, if the group has been hit since

    @property
    def is_local(self) -> bool:
        """Whether the next round keeps to the hours round the event."""
        return self.suspended_gap is not None and not self.rounds

    def may_pay(self, is_idle: bool) -> bool:
        return self.fruitless < (4 if is_idle else 2 if self.suspended_gap is None else 1)

    def after(self, paid: bool, gap: float) -> "Effort":
        if self.suspended_gap is not None:  # it is as well solved as it was once its gap is about as small
            paid = gap > 1.1 * self.suspended_gap and (paid or self.is_local)
        return Effort(self.rounds + 1, 0 if paid else self.fruitless + 1, self.suspended_gap)


@dataclass(eq=False)
class Group:
    keys: list[str]
    bound: float
    merges: int = 0
    effort: Effort = Effort()
    lagrangian: Lagrangian | None = None  # from the search, now or in an earlier revision
    relaxed: Prices | None = None  # from CBC, if they give the better bound
    is_relaxed: bool = False  # CBC has worked on it as it is now
    is_finished: bool = False  # all that was likely to pay has been tried on it


class Decomposition:
    def __init__(self, incumbent: Incumbent, parameters: Parameters) -> None:
        self.incumbent, self.parameters, self.grain = incumbent, parameters, incumbent.occupancy.places.grain
        self.group_of: dict[str, Group] = {}
        self.new: list[Group] = []  # those that nobody has worked on yet
        self.solved: set[str] = set()  # the jobs that have been given a placement other than by being fitted in
        self._overused = True  # False only if the incumbent is known to keep within every capacity
        self.disturbed: dict[str, None] = {}  # the jobs that events have touched, or that had to make room for those
        self.without_search = False  # it has failed, or is not ready in time, so CBC must do alone
        self.failure: str | None = None
        self.open_groups = OpenGroups(incumbent, parameters.gap_growth)
        self.reopened: list[tuple[list[str], Lagrangian]] = []  # the jobs and prices of those that were taken apart

    def start(self, ids: list[str], has_time: Callable[[], bool]) -> None:
        """Take up these trains, and make the incumbent a whole plan again by moving only what has to move."""
        incumbent = self.incumbent
        self.disturbed = dict.fromkeys(map(incumbent.occupancy.key, ids))
        fitted = self.take_up(self.open_groups.sort_out(ids))
        for _ in range(3):
            crowded = sorted(self._crowded(), key=lambda key: (key in fitted, -incumbent.placements[key].first))
            if not sum(incumbent.refit(key) for key in crowded):
                break
        dear = [
            k
            for k, job in incumbent.jobs.items()
            if k not in fitted and k in self.group_of and incumbent.placements[k].cost > job.least + EPSILON
        ]
        if sum(incumbent.refit(key) for key in dear if has_time()) or self._overused:
            self.join_crowded()

    def take_up(self, ids: Iterable[str]) -> list[str]:
        """Open these trains' jobs, and the groups that they were proven in. Returns those placed anew."""
        incumbent, occupancy = self.incumbent, self.incumbent.occupancy
        ids, labels = list(ids), occupancy.state.proof.groups
        if touched := {labels[id] for id in ids if id in labels and occupancy.key(id) not in self.group_of}:
            ids += [id for id, label in labels.items() if label in touched]
        keys = sorted({occupancy.key(id) for id in ids} - self.group_of.keys())
        for key in keys:
            self.group_of[key] = Group([key], incumbent.take_up(key).least)
            self.new.append(self.group_of[key])
        missing = sorted(
            (key for key in keys if key not in incumbent.placements), key=lambda key: incumbent.jobs[key].urgency
        )
        for key in missing:
            incumbent.fit(key)
        for label in sorted(touched & occupancy.state.proof.open_groups.keys()):
            self._reopen(label)
        return missing

    def _reopen(self, label: str) -> None:
        """An open group goes on from its prices, unless its parts have a chance of being proven by themselves."""
        incumbent, state = self.incumbent, self.incumbent.occupancy.state
        self.open_groups.suspended.pop(label, None)
        stored = state.proof.open_groups[label]
        if stored.prices and (lagrangian := self.open_groups.lagrangian(stored)):
            keys = sorted({incumbent.occupancy.key(id) for id, other in state.proof.groups.items() if other == label})
            dear = sum(incumbent.placements[key].cost > incumbent.jobs[key].least + EPSILON for key in keys)
            self.reopened.append((keys, lagrangian))
            if dear > max(self.parameters.many_jobs, self.parameters.dear_share * len(keys)) or stored.retry == "whole":
                self.merge(keys)
                self.group_of[keys[0]].effort = Effort(suspended_gap=None if state.improving else stored.gap)
                self.price(self.group_of[keys[0]], lagrangian)

    def stored(self, group: Group) -> list[OpenGroup]:
        """What the state holds of the open groups that its jobs were in, unless it is to be solved afresh."""
        state = self.incumbent.occupancy.state
        labels = dict.fromkeys(state.proof.groups.get(key, "") for key in group.keys if not state.improving)
        return [each for label in labels if (each := state.proof.open_groups.get(label)) and each.gap]

    def awaits_its_turn(self, group: Group) -> bool:
        """Whether it is small, and neither CBC nor the search has priced it."""
        return len(group.keys) <= self.parameters.many_jobs and not (group.relaxed or group.lagrangian)

    def has_failed(self, group: Group) -> bool:
        """Whether CBC has failed on it before, with a gap that has not halved since."""
        gap = self.cost(group) - group.bound
        return any(not each.retry and 0 < each.failed_gap < 2 * gap for each in self.stored(group))

    def prices_for(self, group: Group) -> Prices:
        """The best that are known, for an ascent to start from."""
        if group.relaxed:
            return group.relaxed
        earlier = (lagrangian for keys, lagrangian in self.reopened if not set(keys).isdisjoint(group.keys))
        return lagrangian.prices if (lagrangian := group.lagrangian or next(earlier, None)) else FREE

    def price(self, group: Group, lagrangian: Lagrangian) -> None:
        group.lagrangian, group.relaxed = lagrangian, None
        self.raise_bound(group, lagrangian.bound(self.incumbent.jobs[key] for key in group.keys))

    def fall_back_on_prices(self) -> None:
        """An open group that was taken apart is put together again if its parts' bounds add up to less than its own.

        Not so if it is mostly proven and time has run out on the rest, as the next revision would have to start over.
        """
        for keys, lagrangian in self.reopened:
            parts = list(dict.fromkeys(self.group_of[key] for key in keys))
            left = list(filter(self.is_open, parts))
            is_mostly_proven = sum(len(part.keys) for part in left) < self.parameters.dear_share * len(keys)
            if left and not (is_mostly_proven and any(map(self.awaits_its_turn, left))):
                bound = lagrangian.bound(self.incumbent.jobs[key] for part in parts for key in part.keys)
                if bound > sum(part.bound for part in parts) + EPSILON:
                    self.merge(keys)
                    self.price(self.group_of[keys[0]], lagrangian)

    def _crowded(self) -> list[str]:
        """The jobs that share an overused slot with one that this revision has taken up."""
        incumbent, excess = self.incumbent, self.incumbent.occupancy.profile.excess()
        self._overused = excess is not None
        if excess is None:
            return []
        first, over = excess
        mine = incumbent.occupancy.held_by((incumbent.placements[key] for key in incumbent.jobs), first, over.shape[1])
        keys = incumbent.occupancy.holders(first, (over > 0) & (mine > 0))
        self.take_up(keys)
        return keys

    def join_crowded(self) -> None:
        """Overuse must be counted in one group only."""
        incumbent, done = self.incumbent, set[str]()
        while keys := [key for key in self._crowded() if key not in done]:
            for key in keys:
                self.merge([key, *incumbent.blockers([key], *incumbent.footprint([incumbent.placements[key]]))])
            done.update(keys)

    def merge(self, keys: list[str]) -> None:
        self.take_up(keys)
        parts = list(dict.fromkeys(self.group_of[key] for key in keys))
        if len(parts) > 1:
            members = sorted(key for part in parts for key in part.keys)
            group = Group(members, sum(part.bound for part in parts), 1 + max(part.merges for part in parts))
            largest = max(parts, key=lambda part: len(part.keys))
            if 2 * len(largest.keys) > len(members):  # else it is too unlike any part to go on from there
                group.effort, group.lagrangian, group.relaxed = largest.effort, largest.lagrangian, largest.relaxed
            self.group_of |= dict.fromkeys(members, group)
            self.new.append(group)

    def attempt(self, wanted: Mapping[str, Placement], ousted: Iterable[str] = (), guide: Prices | None = None) -> bool:
        if better := self.incumbent.attempt(wanted, ousted, guide):
            self.solved.update(wanted)
            self.join_crowded()
        return better

    def groups(self) -> list[Group]:
        return list(dict.fromkeys(self.group_of.values()))

    def cost(self, group: Group) -> float:
        placements = [self.incumbent.placements[key] for key in group.keys]
        return self.incumbent.cost(placements) if self._overused else sum(placement.cost for placement in placements)

    def is_open(self, group: Group) -> bool:
        """Whether it is still a group, and not yet proven."""
        return self.group_of[group.keys[0]] is group and self.cost(group) > group.bound + EPSILON

    def raise_bound(self, group: Group, bound: float) -> None:
        """Every cost is a multiple of the grain, so a bound rounds up to one."""
        if bound > group.bound:
            group.bound = max(group.bound, math.ceil((bound - slack(bound)) / self.grain) * self.grain)


def slack(value: float) -> float:
    """What floating point may have added to a value."""
    return EPSILON + 1e-9 * abs(value)
