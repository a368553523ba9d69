"""The search: anneal all jobs at once, then again and again those of a few hours, keeping whatever is cheaper."""

import math
from collections.abc import Callable

import numpy as np

from shunter_models.milp.program import Floats, Ints
from shunter_models.search import kernel
from shunter_models.search.moves import LONGEST_QUEUE, Trial
from shunter_models.search.parameters import Cooling
from shunter_models.search.problem import HOLD, NO_ROW, Choices, Found, Problem, Search
from shunter_models.search.units import new_sweep

EPSILON = 0.01
TRIALS_AT_ONCE = 10_000  # between two looks at the clock


def run(
    search: Search, seconds_left: Callable[[], float] = lambda: math.inf, prices: Floats | None = None, starts: int = 1
) -> Found:
    """Spend the search's trials, or as many as there is time for. Most go to so many fresh `starts`."""
    annealing = Annealing(search, seconds_left, prices)
    count, best = len(annealing.jobs), annealing.found()
    # Jobs of one stage are a plain queue, which does well with hard capacities. Chains of stages jam with those.
    soft = search.problem.modes["count"].max(initial=0) > 1 or (starts > 1 and prices is not None)
    for _ in range(starts if search.afresh and count else 0):
        trials = 0.6 * search.trials / starts
        annealing.cool(annealing.jobs, Cooling(count, int(trials / count), soft, 200 if soft else 30), anyway=soft)
        # A plan that is dearer only for a train or two left out is worth mending.
        annealing.improve(annealing.trials + trials / 4)
        best = min(annealing.found(), best, key=lambda each: each.cost)
        annealing.go_on_from(best.choices)
    annealing.improve(search.trials)
    return annealing.found()


class Annealing:
    def __init__(self, search: Search, seconds_left: Callable[[], float], prices: Floats | None) -> None:
        problem, start = search.problem, search.start
        self.problem, self.trials, self._floor, self._markups = problem, 0, search.floor, search.parameters.markups
        self.random, self._seconds_left = np.random.default_rng(search.seed), seconds_left
        self.jobs = np.arange(len(start.modes)) if search.focus is None else search.focus
        self._prices = np.zeros(problem.free.shape) if prices is None else prices
        self._coolings = search.parameters.coolings
        self._credit = np.ones(len(self._coolings))
        steps = 4 * LONGEST_QUEUE * start.holds.shape[1]
        self._trial = Trial(
            start.copy(),
            np.zeros(LONGEST_QUEUE, dtype=np.int64),
            np.zeros(LONGEST_QUEUE, dtype=np.int64),
            np.zeros(len(start.modes), dtype=np.bool_),
            np.zeros(steps, HOLD),
            np.zeros(steps, dtype=np.int64),
            np.zeros(start.holds.size, dtype=np.int64),
        )
        self._slope, self._gentlest, self._length = _scales(problem)
        self.go_on_from(start)

    def go_on_from(self, plan: Choices) -> None:
        self.best, self._load = plan, self._loaded(plan)
        self.cost = self._cost(plan, self._load)

    def is_over(self) -> bool:
        return not len(self.jobs) or self.cost <= self._floor + EPSILON or not self._seconds_left()

    def improve(self, trials: float) -> None:
        """Anneal a few hours at a time, until so many trials have been made in all."""
        while self.trials < trials and not self.is_over():
            # Each cooling is drawn by what it has gained of late, for each trial.
            sizes = np.array([min(len(self.jobs), cooling.jobs) * cooling.trials for cooling in self._coolings])
            shares = self._credit / sizes * (sizes <= max(sizes.min(), trials - self.trials))
            k = self.random.choice(len(self._coolings), p=shares / shares.sum())
            gained = self.cool(self.neighbourhood(self._coolings[k].jobs), self._coolings[k])
            self._credit[k] = max(1, 0.8 * self._credit[k]) + 2 * gained

    def found(self) -> Found:
        return Found(self.best, self.cost, self.trials)

    def cool(self, jobs: Ints, cooling: Cooling, anyway: bool = False) -> bool:
        """Anneal these jobs among the others, and go on from the result if it is no dearer, or `anyway`.

        True if it is cheaper.
        """
        if self.is_over():
            return False
        problem, before, plan, found = self.problem, self.cost, self.best.copy(), self.best.copy()
        load = self._load._replace(**{name: getattr(self._load, name).copy() for name in ("free", "weights", "takers")})
        first, end = self._reach(jobs)
        load.weights[:, first:end] = 0
        self._trial.movable[:] = False
        self._trial.movable[jobs] = True
        temperatures, floors, markups = self._schedule(jobs, cooling)
        each = max(1, len(jobs) * cooling.trials // cooling.steps)
        stride, least, began, done = max(1, TRIALS_AT_ONCE // each), math.inf, self._seconds_left(), 0
        for step in range(0, cooling.steps, stride):
            if not (left := self._seconds_left()):
                break
            trials = each
            if left < 0.9 * began:  # a cooling that is cut off is worth nothing, so one that would be is hurried
                trials = max(1, min(each, int(0.85 * left * done / (began - left) / (cooling.steps - step))))
            part, seed = slice(step, step + stride), int(self.random.integers(2**31))
            steps = kernel.Steps(temperatures[part], floors[part], markups[part], trials, first, end, seed)
            least = kernel.anneal(problem, plan, load, self._trial, jobs, steps, found, least)
            done += trials * len(steps.floors)
        self.trials += done
        load = self._loaded(found)
        if (cost := self._cost(found, load)) < before + EPSILON or anyway:  # an equal plan may lead on to a better one
            self.best, self.cost, self._load = found, cost, load
        return self.cost < before - EPSILON

    def _schedule(self, jobs: Ints, cooling: Cooling) -> tuple[Floats, Floats, Floats]:
        """Each step's temperature, floor and markup, in the problem's own units, so that they suit any yard and grid.

        The more that these jobs cost above their best alone, the hotter it starts.
        """
        shift, progress = self._slope * self._length, np.linspace(0, 1, cooling.steps)
        heat = max(1, 2.5 * self._excess()[jobs].mean() / shift)
        hottest = (0.1 if cooling.soft else 0.2) * heat * shift
        temperatures = hottest * min(0.1, 0.3 * self._gentlest / hottest) ** progress
        temperatures[-1 - cooling.steps // 50 :] = EPSILON / 10
        dearest, crowding = self.problem.overuse.max(initial=1), 1 if self._prices.any() else heat
        corners = [0.15 * crowding * self._slope, 3 * crowding**1.5 * self._slope, dearest]
        logs = np.log(np.minimum(corners, dearest) if cooling.soft else [dearest] * 3)
        floors = np.exp(np.interp(progress, [0, 0.85, 0.97], logs))
        return temperatures, floors, self._markups[0] * (self._markups[1] / self._markups[0]) ** progress

    def neighbourhood(self, count: int) -> Ints:
        """The jobs nearest in time to one that is drawn by what it costs. One left out is near all of its starts."""
        jobs, options = self.problem.jobs, self.best.options
        stages, starts = self.problem.modes["count"][self.best.modes], self.problem.options["start"]
        if count >= len(self.jobs) or not len(starts):
            return self.jobs
        shares = np.sqrt(self._excess()[self.jobs] + 0.1 * self._slope)
        job = self.random.choice(self.jobs, p=shares / shares.sum())
        if stages[job]:
            slot = starts[options[job, self.random.integers(stages[job])]]
        else:
            slot = self.random.integers(jobs["soonest"][job], jobs["latest"][job] + 1)
        away = np.where(np.arange(options.shape[1]) < stages[:, None], abs(starts[options] - slot), np.inf).min(axis=1)
        outside = np.maximum(np.maximum(jobs["soonest"] - slot, slot - jobs["latest"]), 0)
        away = np.where(stages > 0, away, outside + self.random.random(len(jobs)) * 4 * self._length)
        away[job] = -1
        return np.sort(self.jobs[np.argsort(away[self.jobs], kind="stable")[:count]])

    def _excess(self) -> Floats:
        excess: Floats = np.maximum(self.best.costs - self.problem.jobs["least"], 0)
        return excess

    def _reach(self, jobs: Ints) -> tuple[int, int]:
        """The slots in which these jobs could hold anything."""
        width, theirs = self.problem.free.shape[1], self.problem.jobs[jobs]
        if self.problem.period or len(self.problem.fleets.hauls):  # a unit may be too late far from the cause
            return 0, width
        return max(0, int(theirs["soonest"].min())), max(0, min(width, int(theirs["latest"].max())))

    def _loaded(self, plan: Choices) -> kernel.Load:
        load, none = _load(self.problem, plan, self._prices), np.zeros(0)
        if len(self.problem.fleets.hauls):  # with no steps, the kernel only sweeps
            kernel.anneal(
                self.problem, plan, load, self._trial, self.jobs, kernel.Steps(none, none, none, 0, 0, 0, 0), plan, 0.0
            )
        return load

    def _cost(self, plan: Choices, load: kernel.Load) -> float:
        over = np.maximum(-load.free, 0) - np.maximum(-self.problem.free, 0)
        return float(plan.costs.sum() + self.problem.overuse @ over.sum(axis=1) + load.sweep.light[0])


def _load(problem: Problem, plan: Choices, prices: Floats) -> kernel.Load:
    """What a plan leaves free, with overuse at its true cost."""
    height, width = problem.free.shape
    job, need = np.nonzero(np.arange(plan.holds.shape[1]) < problem.modes["needs"][plan.modes, None])
    holds = plan.holds[job, need]
    rows = problem.pools[holds["pool"]]
    which, _ = np.nonzero(rows != NO_ROW)
    rows, first, end = rows[rows != NO_ROW], holds["first"][which], holds["end"][which]
    changes = np.zeros((height, width + 1), dtype=np.int32)
    if problem.period:
        np.add.at(changes, (rows, 0), end // width - first // width)
        first, end = first % width, end % width
    first, end = first.clip(0, width), end.clip(0, width)
    np.add.at(changes, (rows, first), 1)
    np.add.at(changes, (rows, end), -1)
    takers = np.full((height, width + 1), -1, dtype=np.int32)
    takers[rows, first] = job[which]
    free = problem.free - changes.cumsum(axis=1, dtype=np.int32)[:, :-1]
    return kernel.Load(
        free,
        np.repeat(problem.overuse[:, None], width, axis=1),
        prices,
        takers[:, :-1].copy(),
        new_sweep(problem.fleets),
    )


def _scales(problem: Problem) -> tuple[float, float, float]:
    """What a slot's shift costs a job at most and at least, and its most sensitive stage's length: on average."""
    found = []
    for mode in problem.modes[problem.jobs["first"]].tolist():
        slopes, gentlest = [], math.inf
        for first, count, *_ in problem.stages[mode[0] : mode[0] + mode[1]].tolist():
            options = problem.options[first : first + count]
            steps = np.sort(abs(np.diff(options["cost"])))
            if len(steps := steps[steps > 0]):
                slopes.append((steps[3 * len(steps) // 4], max(1, options["end"][0] - options["start"][0])))
                gentlest = min(gentlest, steps[0])
        found += [(*max(slopes), gentlest)] if slopes else []
    slope, length, gentlest = np.mean(found, axis=0) if found else (1, 1, 1)
    return float(slope), float(gentlest), float(length)
