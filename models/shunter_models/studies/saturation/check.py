"""A study's plan goes through the agent's own check, and what that counts is then wrapped round the period."""

from collections.abc import Iterator, Mapping

import numpy as np

from shunter_models.checking.checker import BrokenPlan, Checker
from shunter_models.explain.trains import planned_train
from shunter_models.scheduling.links import with_handling
from shunter_models.studies.saturation.problem import Problem
from shunter_models.studies.saturation.result import Fitted
from shunter_models.yard.itinerary import Itineraries


def checked(problem: Problem, times: Mapping[str, float], itineraries: Itineraries) -> dict[str, Fitted]:
    """The trains as a plan lists them. Raises `BrokenPlan`."""
    grid, checker = problem.yard.grid, Checker(problem.state(problem.strict_yard(waits=0, long_waits=1), times))
    found = checker.check(with_handling(checker.usage.state, itineraries))
    terms = found.cost.model_dump(exclude={"total"}, exclude_defaults=True)
    if broken := [*_asked(problem, times), *_wrapped(problem, checker), *(f"it pays for {term}" for term in terms)]:
        raise BrokenPlan("; ".join(broken[:5]))
    fitted = {}
    for ask in (ask for ask in problem.trains if ask.id in times):
        train = planned_train(found.positions[ask.id], checker.entries[ask.id])
        opens, closes = (train.gate if end is None else grid.stamp(grid.position(end)) for end in ask.window)
        own = {"window_open": opens, "window_close": closes, "timetabled": train.time, "priority": ask.row.priority}
        fitted[ask.id] = Fitted(**dict(train) | own, train=train.number)
    return fitted


def _asked(problem: Problem, times: Mapping[str, float]) -> Iterator[str]:
    for service in problem.services:
        for ask in service:
            if ask.id not in times:
                if not ask.candidate or any(one.candidate and one.id in times for one in service):
                    yield f"train {ask.id} is missing"
            elif not ask.times[0] <= (np.ceil if ask.export else np.floor)(times[ask.id]) <= ask.times[1]:
                yield f"train {ask.id} does not keep its time"


def _wrapped(problem: Problem, checker: Checker) -> Iterator[str]:
    """From one period to the next, a train may change to another track that takes it."""
    entries = [entry for entry in checker.entries.values() if entry.holds]
    first, end = min([problem.span[0], *(e.first for e in entries)]), max([problem.span[1], *(e.end for e in entries)])
    if problem.period:
        first, end = problem.horizon[0], end + (problem.horizon[0] - end) % problem.period
    _, held, limit = checker.usage.profile.between(first, end)
    width = problem.period or end - first
    for row, place in enumerate(checker.usage.places if width else ()):
        load, room = held[row].reshape(-1, width).sum(axis=0), limit[row, :width].astype(np.int64)
        if (load > room).any():
            yield f"it overuses {place.name}"
        # An area's first row counts all its tracks.
        if row == checker.usage.rows(place)[0] and load.sum() > (problem.max_utilisation or 1) * int(room.sum()):
            yield f"it uses {place.name} for too much of the time"
