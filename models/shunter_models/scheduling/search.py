"""Proving a plan the best, one group of conflicting jobs at a time.

A group is solved as if it had the yard to itself, which can only cost less, so the groups' bounds add up to one for
the yard. If a group's answer collides with other jobs, they join it. When every group costs what its bound says, the
plan is optimal.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from shunter_models.program import OutOfTime, Program, Solution, Solver, SolverFailed
from shunter_models.scheduling.alone import FREE, Prices
from shunter_models.scheduling.domains import Outlook, join, only
from shunter_models.scheduling.draft import EPSILON, Draft
from shunter_models.scheduling.formulation import Domain, Formulation, verify

FIRST_STARTS = 8
MORE_STARTS = 6
SMALL = 400
TRACE = None


@dataclass(eq=False)
class Group:
    keys: list[str]
    bound: float
    rounds: int = 0
    prices: Prices = field(default=FREE)


class Search:
    def __init__(self, draft: Draft) -> None:
        self.draft, self.grain = draft, draft.board.places.grain
        self.group_of: dict[str, Group] = {}
        self.domains: dict[str, Domain] = {}
        self.open: list[Group] = []

    def take_up(self, ids: Iterable[str]) -> None:
        """Open these trains' jobs, and those of the groups that they were proven in."""
        board = self.draft.board
        ids, labels = list(ids), board.state.groups
        if touched := {labels[id] for id in ids if id in labels and board.key(id) not in self.group_of}:
            ids += [id for id, label in labels.items() if label in touched]
        for key in sorted({board.key(id) for id in ids} - self.group_of.keys()):
            group = self.group_of[key] = Group([key], self.draft.take_up(key).least)
            self.open.append(group)

    def repair(self) -> None:
        """Make the draft a whole plan, moving only what has to move."""
        draft = self.draft
        missing = [key for key in draft.jobs if key not in draft.paths]
        for key in sorted(
            missing, key=lambda key: (not draft.jobs[key].trains[0].must_serve, draft.jobs[key].urgency, key)
        ):
            draft.fit(key)
        for _ in range(3):
            crowded = self._crowded()
            if not any(
                [draft.refit(key) for key in sorted(crowded, key=lambda key: (key in missing, -draft.paths[key].first))]
            ):
                break
        for key in list(draft.jobs):
            if key not in missing and draft.paths[key].cost > draft.jobs[key].least + EPSILON:
                draft.refit(key)
        self._join_crowded()

    def _crowded(self) -> list[str]:
        """The jobs that share an overused slot with one that this revision has taken up."""
        board = self.draft.board
        if not (excess := board.loads.excess()):
            return []
        first, over = excess
        mine = self.draft.load_of((self.draft.paths[key] for key in self.draft.jobs), first, over.shape[1])
        keys = board.holders(first, (over > 0) & (mine > 0))
        self.take_up(keys)
        return keys

    def _join_crowded(self) -> None:
        """Overuse is counted in one group only."""
        draft, done = self.draft, set[str]()
        while keys := [key for key in self._crowded() if key not in done]:
            for key in keys:
                self.merge([key, *draft.blockers([key], *draft.footprint([draft.paths[key]]))])
            done.update(keys)

    def merge(self, keys: Iterable[str]) -> Group:
        keys = list(keys)
        self.take_up(keys)
        parts = list(dict.fromkeys(self.group_of[key] for key in keys))
        if len(parts) == 1:
            return parts[0]
        group = Group(sorted(key for part in parts for key in part.keys), sum(part.bound for part in parts))
        group.rounds = max(part.rounds for part in parts)
        self.group_of |= dict.fromkeys(group.keys, group)
        self.open.append(group)
        return group

    def gap(self, group: Group) -> float:
        return self.draft.cost([self.draft.paths[key] for key in group.keys]) - group.bound

    def groups(self) -> list[Group]:
        return list(dict.fromkeys(self.group_of.values()))

    def prove(self, solver: Solver) -> None:
        while self.open:
            self.open.sort(key=lambda group: (-group.rounds, -len(group.keys)))
            group = self.open.pop()
            if self.group_of[group.keys[0]] is not group or self.gap(group) < EPSILON:
                continue
            if not solver.seconds_left():
                raise OutOfTime
            group.rounds += 1
            if len(group.keys) == 1 and group.rounds == 1:
                self._meet(group)
            else:
                self._relax(group, solver)
            self.open.append(group)

    def _meet(self, group: Group) -> None:
        """Join a job to those in the way of its best path, and see whether they had better give way."""
        draft, key = self.draft, group.keys[0]
        path, _ = draft.jobs[key].cheapest(FREE) or (draft.paths[key], 0)
        others = draft.blockers([key], *draft.footprint([path]))
        self.merge([key, *others])
        self._try({key: path}, others)

    def _try(self, wanted, ousted=(), guide=None) -> bool:
        if better := self.draft.attempt(wanted, ousted, guide):
            self._join_crowded()
        return better

    def _raise(self, group: Group, bound: float) -> None:
        group.bound = max(group.bound, math.ceil((bound - EPSILON - 1e-9 * abs(bound)) / self.grain) * self.grain)

    def _solve(self, solver: Solver, program: Program, share: float = 1) -> Solution:
        solution = solver.solve(program, share)
        if TRACE:
            TRACE(program, solution)
        verify(program, solution)
        return solution

    def _relax(self, group: Group, solver: Solver) -> None:
        draft, gap = self.draft, self.gap(group)
        jobs = [draft.jobs[key] for key in group.keys]
        for job in jobs:
            if job.key not in self.domains:
                outlook = Outlook(job.alone)
                self.domains[job.key] = outlook.within(min(gap, outlook.margin_for(FIRST_STARTS)))
            join(self.domains[job.key], only(job, draft.paths[job.key]))
        model = Formulation(
            jobs, [self.domains[key] for key in group.keys], draft.board.loads, draft.board.places.costs
        )
        program = model.program()
        solution = self._solve(solver, program)
        if solution.x is None:
            raise OutOfTime
        x, prices = solution.x, model.prices(solution)
        if solution.bound > gap + group.bound + 0.5:
            raise SolverFailed("the solver's best is worse than a plan that it was given")
        outlooks = [Outlook(job.priced(prices)) for job in jobs]
        bound = sum(outlook.least for outlook in outlooks) - float((prices.table * model.limit).sum())
        self._raise(group, bound)
        if TRACE:
            TRACE("lp", len(jobs), round(bound), round(solution.bound), group.bound + self.gap(group))
        if self.gap(group) < EPSILON:
            return
        grown = False
        if bound < solution.bound - EPSILON:
            for job, outlook in zip(jobs, outlooks, strict=True):
                if join(self.domains[job.key], outlook.within(0)):
                    join(self.domains[job.key], outlook.within(outlook.margin_for(MORE_STARTS)))
                    grown = True
        whole = bool(np.abs(x - x.round()).max() < 1e-4)
        others = draft.blockers(group.keys, model.first, model.load(x))
        if solution.bound < group.bound + self.gap(group) - self.grain + EPSILON and (not grown or not others):
            paths = dict(zip(group.keys, model.paths(x), strict=True))
            changed = {key: path for key, path in paths.items() if path != draft.paths[key]}
            self._try(changed, guide=None if whole and not others else prices)
            if self.group_of[group.keys[0]] is not group or self.gap(group) < EPSILON:
                return
        if others:
            self.merge([*group.keys, *others])
        elif not grown:
            self._branch(group, solver, prices, bound)

    def _branch(self, group: Group, solver: Solver, prices: Prices, bound: float) -> None:
        draft = self.draft
        jobs = [draft.jobs[key] for key in group.keys]
        margin = float(self.grain)
        while (gap := self.gap(group)) > EPSILON:
            ceiling = group.bound + gap
            margin = min(margin * 3, ceiling - self.grain - bound)
            domains = [Outlook(job.priced(prices, margin)).within(margin) for job in jobs]
            for job, domain in zip(jobs, domains, strict=True):
                join(domain, only(job, draft.paths[job.key]))
            model = Formulation(jobs, domains, draft.board.loads, draft.board.places.costs)
            solution = self._solve(solver, model.program([draft.paths[key] for key in group.keys], self.grain - 0.1))
            if TRACE:
                TRACE("mip", len(jobs), margin, round(solution.bound), ceiling)
            self._raise(group, min(solution.bound, bound + margin + 2 * EPSILON + 1e-9 * abs(bound)))
            if solution.x is not None:
                paths = model.paths(solution.x)
                if draft.cost(paths) < ceiling - EPSILON:
                    others = draft.blockers(group.keys, model.first, model.load(solution.x))
                    changed = {k: path for k, path in zip(group.keys, paths, strict=True) if path != draft.paths[k]}
                    self._try(changed, guide=prices if others else None)
                    if others and draft.cost([draft.paths[key] for key in group.keys]) > draft.cost(paths) + EPSILON:
                        self.merge([*group.keys, *others])
                    if self.group_of[group.keys[0]] is not group:
                        return
            if not solution.proven:
                raise OutOfTime
