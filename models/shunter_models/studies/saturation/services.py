"""A train or a turnaround as the engine's modes, less every start at which it would pay for breaking a rule."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from shunter_models.scheduling import rules
from shunter_models.scheduling.modes import build_mode
from shunter_models.scheduling.places import Places
from shunter_models.scheduling.pricing import FREE, label, through
from shunter_models.scheduling.stages import Mode, Routes, Stage
from shunter_models.studies.saturation.problem import Ask, Problem
from shunter_models.yard.position import Position, locate

FORBIDDEN = 10**12  # the price of a slot's wait beyond an area's limit: above all others


@dataclass(eq=False, slots=True)
class Service:
    trains: tuple[Ask, ...]
    modes: list[Mode]  # each costs the number of candidates that it leaves out; the one that leaves most comes last
    priced: list[Mode]  # the same, with the yard's costs of waits and routes

    @property
    def worth(self) -> int:
        return sum(train.candidate for train in self.trains)

    @property
    def likeness(self) -> object:
        return tuple(train.likeness for train in self.trains)

    @property
    def starts(self) -> int:
        return sum(len(stage.starts) for mode in self.modes for stage in mode.stages)


def services_of(problem: Problem, places: Places) -> list[Service]:
    """Those that differ only in name share their modes."""
    found, alike = [], dict[object, Service]()
    for trains in problem.services:
        service = Service(trains, [], [])
        if (first := alike.setdefault(service.likeness, service)) is service:
            for mode, priced in _modes(problem, places, trains):
                service.modes.append(mode)
                service.priced.append(priced)
        found.append(Service(trains, first.modes, first.priced))
    return found


def _modes(problem: Problem, places: Places, trains: Sequence[Ask]) -> Iterator[tuple[Mode, Mode]]:
    """A turnaround of two candidates is added whole or not at all."""
    free, dear = (tuple(locate(state, state.trains[train.id]) for train in trains) for state in problem.states)
    last = problem.reach(trains)[1]
    ways: list[Routes] = list(product(*([route for route in rules.routes(at) if route is not None] for at in free)))
    if trains[-1].candidate and not trains[0].candidate:
        ways += [(route, None) for route in rules.routes(free[0]) if route is not None]
    for routes in ways + [(None,) * len(trains)] * trains[0].candidate:
        mode, priced = (_built(places, job, trains, routes, last) for job in (free, dear))
        if mode and priced and (labels := label(mode, FREE)).least == 0:
            kept = [cost == 0 for cost in through(labels)]
            yield replace(_only(mode, kept), constant=routes.count(None)), _only(priced, kept)


def _built(places: Places, job: tuple[Position, ...], trains: Sequence[Ask], routes: Routes, last: int) -> Mode | None:
    if mode := build_mode(places, job, routes, last):
        mode.dwells = [dwell._replace(penalty=FORBIDDEN) for dwell in mode.dwells]
        for at, train, route in zip(job, trains, routes, strict=True):
            if route is not None:
                end = 0 if train.export else -1
                _choose_time(mode.stages[end], at, train, at.legs(route)[end].area)
        # No import is late here, so none need hold a link past its time, where that could wrap round the period.
        links = [pool for (_, formed), pool in places.link.items() if formed == trains[-1].id]
        for stage in mode.stages if links else ():
            for k, held in enumerate(stage.demands):
                if held.pools[0] in links:
                    stage.demands[k] = held._replace(
                        end=np.maximum(held.end.clip(max=trains[-1].times[1] + 1), held.first + 1)
                    )
    return mode


def _choose_time(stage: Stage, at: Position, train: Ask, area: str) -> None:
    """A candidate comes as late, or leaves as soon, as its range allows: it then holds its station track least."""
    yard = at.state.yard
    k, stay = next((k, demand) for k, demand in enumerate(stage.demands) if demand.wait == (train.id, area))
    if train.export:
        time, waits = stage.starts.clip(*train.times), stage.starts - stage.starts.clip(*train.times)
        stage.demands[k] = chosen = stay._replace(first=time - train.between_slots)
    else:
        time, waits = stage.ends.clip(*train.times), stage.ends.clip(*train.times) - stage.ends
        stage.demands[k] = chosen = stay._replace(end=np.maximum(time, stage.ends) + 1)
    stage.cost += at.slot_weight * yard.areas[area].wait_cost * (chosen.end - chosen.first - stay.end + stay.first)
    stage.cost += waits > yard.longest_waits.get(area, np.inf)


def _only(mode: Mode, kept: Sequence[np.ndarray]) -> Mode:
    stages = [
        replace(
            stage,
            starts=stage.starts[own],
            ends=stage.ends[own],
            cost=stage.cost[own],
            demands=[demand._replace(first=demand.first[own], end=demand.end[own]) for demand in stage.demands],
        )
        for stage, own in zip(mode.stages, kept, strict=True)
    ]
    return replace(mode, stages=stages)
