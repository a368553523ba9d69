"""Groups that are not proven. They are suspended in the state, with their prices, until an event hits them.

A group's gap is each job's slack under its prices, plus the price of the capacity that the jobs leave unused. Neither
the clock nor the disruption of a plan in force adds to a slack, so only those of touched jobs are worked out again.
"""

import math
from collections import defaultdict

import numpy as np

from shunter_models.scheduling.incumbent import EPSILON, Incumbent
from shunter_models.scheduling.lagrangian import Lagrangian
from shunter_models.scheduling.pricing import Prices
from shunter_models.yard.position import careful_until
from shunter_models.yard.state import OpenGroup


class OpenGroups:
    def __init__(self, incumbent: Incumbent, gap_growth: float) -> None:
        self._incumbent, self._occupancy, self._growth = incumbent, incumbent.occupancy, gap_growth
        self.suspended: dict[str, OpenGroup] = {}  # by label: those that this revision has not taken up

    def sort_out(self, touched: list[str]) -> list[str]:
        """The trains to plan again. A group's are not among them if its plan holds and its gap has not grown."""
        state, members = self._occupancy.state, defaultdict(list)
        if not state.proof.open_groups:
            return touched
        for id, label in state.proof.groups.items():
            members[label].append(id)
        news, far = set(touched), careful_until(state)
        for label, group in state.proof.open_groups.items():
            if ids := members[label]:
                is_far = news.isdisjoint(ids) and all(state.trains[id].time > far for id in ids)
                if kept := group if is_far else self._still_suspended(group, ids, news):
                    self.suspended[label] = kept
                else:
                    touched = [*touched, *ids]
        return [id for id in touched if state.proof.groups.get(id) not in self.suspended]

    def lagrangian(self, group: OpenGroup) -> Lagrangian | None:
        """From its prices, unless the yard's capacities are no longer counted in the same rows."""
        places, profile = self._occupancy.places, self._occupancy.profile
        if group.rows != places.signature:
            return None
        if not group.prices:
            return self.unpriced()
        rows, slots, prices = zip(*group.prices, strict=True)
        table = np.zeros((len(places.costs), max(slots) - min(slots) + 1))
        table[rows, np.subtract(slots, min(slots))] = prices
        return Lagrangian(Prices(min(slots), table), profile)

    def unpriced(self) -> Lagrangian:
        """For a group that has no prices yet. Its bound is what its jobs would cost alone."""
        profile, rows = self._occupancy.profile, len(self._occupancy.places.costs)
        return Lagrangian(Prices(max(profile.now, profile.first), np.zeros((rows, 1))), profile)

    def stored(self, keys: list[str], lagrangian: Lagrangian, gap: float) -> OpenGroup:
        incumbent, prices = self._incumbent, lagrangian.prices
        slacks = {key: lagrangian.slack(incumbent.jobs[key], incumbent.placements[key]) for key in keys}
        rows, slots = prices.table.nonzero()
        return OpenGroup(
            gap=round(gap),
            slacks={key: slack for key, slack in slacks.items() if slack},
            prices=tuple(
                zip(rows.tolist(), (slots + prices.first).tolist(), prices.table[rows, slots].tolist(), strict=True)
            ),
            rows=self._occupancy.places.signature,
        )

    def _still_suspended(self, group: OpenGroup, ids: list[str], touched: set[str]) -> OpenGroup | None:
        incumbent, occupancy = self._incumbent, self._occupancy
        if not group.gap and touched.isdisjoint(ids):
            return group
        if group.retry or occupancy.state.improving or not (lagrangian := self.lagrangian(group)):
            return None
        keys, news = sorted(set(map(occupancy.key, ids))), sorted({occupancy.key(id) for id in ids if id in touched})
        jobs = [incumbent.take_up(key) for key in news]
        if not all(key in incumbent.placements for key in keys):
            return None
        slacks = group.slacks | {job.key: lagrangian.slack(job, incumbent.placements[job.key]) for job in jobs}
        placements, now = [incumbent.placements[key] for key in keys], occupancy.state.now
        slacks = {  # a job whose every stage has begun has no choice left
            key: slacks[key]
            for key, placement in zip(keys, placements, strict=True)
            if slacks.get(key) and (None in placement.routes or placement.spans[-1][0] >= now or key in news)
        }
        held = occupancy.held_by(placements, lagrangian.prices.first, lagrangian.limit.shape[1])
        overuse = incumbent.cost(placements) - sum(placement.cost for placement in placements)
        grain = occupancy.places.grain
        gap = math.floor((sum(slacks.values()) + lagrangian.unused(held) + overuse + EPSILON) / grain) * grain
        if not news:
            return group.but(gap=min(gap, group.gap), slacks=slacks)
        return group.but(gap=gap, slacks=slacks) if gap <= self._growth * group.gap else None
