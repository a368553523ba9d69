"""Modes as the search's arrays, and its answer as placements again."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from shunter_models.milp.program import Floats
from shunter_models.scheduling.job import indices, placed
from shunter_models.scheduling.placement import Placement
from shunter_models.scheduling.places import Pool
from shunter_models.scheduling.stages import Demand, Dwell, Mode, Stage
from shunter_models.search.problem import (
    DWELL,
    HOLD,
    JOB,
    MODE,
    NEED,
    NO_ROW,
    OPTION,
    SPAN,
    STAGE,
    Choices,
    Problem,
    Records,
)
from shunter_models.yard.giving_way import giving_way
from shunter_models.yard.profile import Counts


class Packing:
    def __init__(
        self,
        jobs: Sequence[Sequence[Mode]],
        least: Sequence[float],
        first: int,
        free: Counts,
        overuse: Floats,
        periodic: bool = False,
        beyond: Sequence[float] | None = None,
    ) -> None:
        """Each job takes one of its modes, and costs its `least` if it is alone.

        `free` is the room that they have, by row and slot from `first`. Holds outside that table are free of charge,
        unless it is `periodic`, when they wrap round it. A bound needs what each job costs at least `beyond` its modes.
        """
        self._first, self._modes = first, [mode for modes in jobs for mode in modes]
        self._pools: list[Pool] = []
        kinds: dict[object, int] = {}
        modes, stages, needs, demands = list[Any](), list[Any](), list[Any](), list[Demand]()
        options = spans = 0
        for mode in giving_way(self._modes):
            first_stage, first_need = len(stages), len(needs)
            for k, stage in enumerate(mode.stages):
                dwell = mode.dwells[k - 1] if k else Dwell(())
                kind = kinds.setdefault(tuple((d.wait, d.pools[0].rows) for d in stage.demands), len(kinds))
                penalty = 0 if dwell.longest is None else dwell.penalty
                stages.append((options, len(stage.starts), kind, dwell.longest or 0, penalty))
                options += len(stage.starts)
                for need in _needs(mode, k):
                    timing = (DWELL, need.through) if isinstance(need, Dwell) else (spans, 0)
                    needs.append((k, *timing, len(self._pools), len(need.pools)))
                    self._pools += need.pools
                    if isinstance(need, Demand):
                        demands.append(need)
                        spans += len(stage.starts)
            modes.append((first_stage, len(mode.stages), first_need, len(needs) - first_need, mode.constant))
        firsts, widest = np.cumsum([0, *map(len, jobs)]), max([1, *(len(pool.rows) for pool in self._pools)])
        rows = [pool.rows + (NO_ROW,) * (widest - len(pool.rows)) for pool in self._pools]
        beyond = beyond or [math.inf] * len(jobs)
        heads = [(firsts[j], len(job), *_reach(job, first), least[j], beyond[j]) for j, job in enumerate(jobs)]
        self.problem = Problem(
            np.array(heads, JOB),
            np.array(modes, MODE),
            np.array(stages, STAGE),
            self._options([stage for mode in self._modes for stage in mode.stages]),
            np.array(needs, NEED),
            self._spans(demands),
            np.array(rows, dtype=np.int64).reshape(len(rows), widest),
            np.ascontiguousarray(free, dtype=np.int32),
            np.ascontiguousarray(overuse, dtype=float),
            free.shape[1] * periodic,
        )

    def _options(self, stages: list[Stage]) -> Records:
        table = np.empty(sum(len(stage.starts) for stage in stages), OPTION)
        if stages:
            table["start"] = np.concatenate([stage.starts for stage in stages]) - self._first
            table["end"] = np.concatenate([stage.ends for stage in stages]) - self._first
            table["cost"] = np.concatenate([stage.cost for stage in stages])
        return table

    def _spans(self, demands: list[Demand]) -> Records:
        table = np.empty(sum(len(demand.first) for demand in demands), SPAN)
        if demands:
            table["first"] = np.concatenate([demand.first for demand in demands]) - self._first
            table["end"] = np.concatenate([demand.end for demand in demands]) - self._first
        return table

    def choices(self, placements: Sequence[Placement]) -> Choices:
        """A placement for each job, in the first of its modes that has these routes and starts."""
        problem, count = self.problem, len(placements)
        modes, stages, needs = problem.modes.tolist(), problem.stages["first"], problem.needs["first"]
        choices = Choices(
            np.zeros(count, dtype=np.int64),
            np.zeros((count, problem.modes["count"].max(initial=1)), dtype=np.int64),
            np.zeros((count, problem.modes["needs"].max(initial=1)), HOLD),
            np.array([placement.cost for placement in placements], dtype=float),
        )
        for job, ((first, count, *_), placement) in enumerate(zip(problem.jobs.tolist(), placements, strict=True)):
            starts = [start for start, _ in placement.spans]
            m, chosen = next(
                (m, chosen)
                for m in range(first, first + count)
                if self._modes[m].routes == placement.routes and (chosen := indices(self._modes[m], starts)) is not None
            )
            mode, (first_stage, _, first_need, _, _), h = self._modes[m], modes[m], 0
            choices.modes[job] = m
            for k, i in enumerate(chosen):
                choices.options[job, k] = stages[first_stage + k] + i
                for need in _needs(mode, k):
                    if isinstance(need, Dwell):
                        begins, ends = placement.spans[k - 1][1], starts[k] + need.through
                    else:
                        begins, ends = need.first.item(i), need.end.item(i)
                    pool = need.pools.index(placement.waits[need.wait][0]) if need.wait and need.pools[1:] else 0
                    choices.holds[job, h] = needs[first_need + h] + pool, begins - self._first, ends - self._first
                    h += 1
        return choices

    def placement(self, choices: Choices, job: int) -> Placement:
        m = int(choices.modes[job])
        mode, first = self._modes[m], self.problem.modes[m]["first"]
        chosen = (
            choices.options[job, : len(mode.stages)] - self.problem.stages["first"][first : first + len(mode.stages)]
        )
        pools = iter(choices.holds["pool"][job].tolist())
        return placed(mode, chosen.tolist(), lambda *_: self._pools[next(pools)])


def _needs(mode: Mode, k: int) -> list[Demand | Dwell]:
    """What a stage holds, and the wait before it: in the order in which `placed` asks for their pools."""
    return [*mode.stages[k].demands, *([mode.dwells[k - 1]] if k else [])]


def _reach(modes: Sequence[Mode], origin: int) -> tuple[int, int]:
    """The slots in which a job could hold anything, counted from the origin."""
    stages = [stage for mode in modes for stage in mode.stages]
    demands = [demand for stage in stages for demand in stage.demands]
    firsts = [stage.starts.item(0) for stage in stages] + [demand.first.item(0) for demand in demands]
    ends = [stage.ends.item(-1) + 1 for stage in stages] + [demand.end.item(-1) for demand in demands]
    return min(firsts, default=origin) - origin, max(ends, default=origin) - origin
