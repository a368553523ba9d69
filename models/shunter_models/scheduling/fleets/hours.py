"""Which hours a revision works on: those in which the gap has grown, the soonest first, and then the widest gaps.

A unit ties every train to the next, so such a yard has no groups that could be proven apart. Its prices do that job.
"""

import math

from shunter_models.milp.program import OutOfTime, SolverFailed
from shunter_models.scheduling.fleets.gap import Gap
from shunter_models.scheduling.fleets.improvement import Improvement
from shunter_models.search.parameters import Parameters
from shunter_models.search.problem import Searcher
from shunter_models.yard.grid import NEVER, Span
from shunter_models.yard.state import FleetProof


class Hours:
    def __init__(self, gap: Gap, parameters: Parameters) -> None:
        self.gap, self.incumbent, self.parameters, self.state = gap, gap.incumbent, parameters, gap.occupancy.state
        self._accepted = {} if self.state.improving else {int(k): left for k, left in gap.stored.accepted.items()}
        self._retried = {int(hour): tries for hour, tries in gap.stored.retried.items()}
        least = gap.occupancy.places.grain / 2
        grown = {hour for hour, part in gap.near().items() if part > self._accepted.get(hour, 0) + least}
        wished = {start // gap.hour for starts in self.incumbent.waiting.values() for start in starts}
        self._pending = sorted(grown | wished)
        self._changed = set[int]()  # the hours that this revision has worked on for news

    def solve(self, solver: Searcher) -> str | None:
        """Returns what went wrong with the solver, if anything did. The best so far stands in any case."""
        gap, improvement = self.gap, Improvement(self.gap, solver, self.parameters)
        has_news = self._pending or self.state.proof.gap < gap.whole()
        is_small = len(gap.keys_in(gap.first, NEVER)) + len(self.incumbent.waiting) <= self.parameters.jobs_to_prove
        if not is_small:
            solver.prepare()
        try:
            while self._pending:
                self._take_next(improvement)
            for _ in range(math.ceil(self.parameters.retries_per_second * solver.limit)):
                self._retry(improvement)
            if has_news and is_small and gap.whole():
                improvement.prove(gap.jobs_in(gap.first, NEVER))
        except OutOfTime:
            pass
        except SolverFailed as error:
            return str(error)
        return improvement.failure

    def proof(self) -> FleetProof:
        """An hour whose turn has not come stays pending for the next revision, unless it is weeks away."""
        gap, near = self.gap, self.gap.near()
        accepted = gap.hourly | {hour: self._accepted.get(hour, 0) for hour in self._pending if hour in near}
        retried = sorted((self._retried.keys() & gap.hourly.keys()) - self._changed)
        return gap.proof().but(
            accepted={str(hour): part for hour, part in accepted.items()},
            retried={str(hour): self._retried[hour] for hour in retried},
        )

    def _take_next(self, improvement: Improvement) -> None:
        gap, margin = self.gap, self._slots(self.parameters.margin_hours)
        first = self._pending[0] * gap.hour - margin
        first = gap.first if first <= gap.first + margin // 2 else first
        improvement.work_on((first, end := first + self._slots(self.parameters.hours_at_once)))
        self._changed.update(range(first // gap.hour, end // gap.hour + 1))
        self._pending = [hour for hour in self._pending[1:] if hour * gap.hour >= end - margin]

    def _retry(self, improvement: Improvement) -> None:
        """Once a plan is in force, leaving it costs disruption, which is most of what its proof lacked.

        The wider the gap, the more often are hours tried again, and the more of them at once.
        """
        gap, near, before = self.gap, self.gap.near(), self.gap.total
        share = gap.whole() and sum(near.values()) / max(1, self._cost())
        allowed = sum(share > each for each in self.parameters.accepted_gaps)
        tries = {hour: count for hour, (then, count) in self._retried.items() if then >= near.get(hour, 0)}
        if untried := [hour for hour in near if tries.get(hour, 0) < allowed]:
            hour = max(untried, key=lambda hour: sum(near.get(hour + k, 0) for k in (-1, 0, 0, 1)))
            count = tries.get(hour, 0) + 1
            first, end = self._around(hour, self.parameters.retry_hours * count)
            improvement.work_on((first, end))
            if before - gap.total < self.parameters.least_narrowing * sum(near.values()):
                inner = range(first // gap.hour + (first > gap.first), end // gap.hour - 1)
                self._retried |= {each: (gap.hourly.get(each, 0), count) for each in (*inner, hour)}

    def _slots(self, hours: int) -> int:
        return hours * min(self.gap.hour, 20)

    def _around(self, hour: int, hours: int) -> Span:
        """More while units stand idle, as a unit's worth changes only over the whole of a wait for its next move."""
        slot, half = hour * self.gap.hour, self._slots(hours) // 2
        diagrams = [diagram for fleet in self.incumbent.fleets.values() for diagram in fleet.of.values()]
        first, end, margin = slot, slot + self.gap.hour, self._slots(self.parameters.margin_hours)
        for _ in range(2):
            first, end = min(each.left_free(first) for each in diagrams), max(each.needed(end) for each in diagrams)
        first = max(self.gap.first, min(slot - half, first - margin), slot - 5 * half)
        return first, min(max(slot + half, end + margin), slot + 5 * half)

    def _cost(self) -> float:
        """Roughly: a job that has not been taken up has the cost at which it was last placed."""
        costs = (each.cost for each in self.incumbent.placements.values() if each.end > self.state.now)
        return sum(costs) + sum(diagrams.cost() for diagrams in self.incumbent.fleets.values())
