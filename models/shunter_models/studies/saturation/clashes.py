"""A plan for the timetable alone, or the trains that stand in the way of one."""

from collections.abc import Sequence
from contextlib import suppress

from shunter_models.milp.program import OutOfTime, Solver, SolverFailed
from shunter_models.studies.saturation.layout import Layout
from shunter_models.studies.saturation.model import LARGEST, Model, size
from shunter_models.studies.saturation.pools import Pools
from shunter_models.studies.saturation.problem import Ask
from shunter_models.studies.saturation.services import Service
from shunter_models.yard.errors import BadInput

_PATIENCE = 40  # moves, for each service
_NAMED = 20  # trains in one message


class Clash(BadInput):
    """The timetable does not fit. `trains` cannot all run, if `proven`; else time ran out while they still clashed."""

    def __init__(self, problem: str, trains: Sequence[Ask], proven: bool = True) -> None:
        lead = "the timetable does not fit" if proven else "no plan for the timetable was found in the time allowed"
        super().__init__(f"{lead}: {problem}")
        self.trains, self.proven = [train.id for train in trains], proven


def fit_timetable(pools: Pools, services: Sequence[Service], solver: Solver) -> Layout:
    if stuck := [one for one in services if not one.network.sources]:
        reasons = [f"{_names(one.trains)} {why_no_way(pools, one)}" for one in stuck[:_NAMED]]
        raise Clash("; ".join(reasons), [train for one in stuck for train in one.trains])
    layout = _lay_out(pools, services, solver)
    if layout.fits:
        return layout
    # The trains that kept moving are likely to be the clash, and are quicker to prove than all.
    for suspects in dict.fromkeys([tuple(layout.in_the_way()), tuple(layout.troubled), tuple(services)]):
        exact = _solve(pools, suspects, solver, share=0.7 if len(suspects) == len(services) else 0.2)
        if exact is False:
            raise _clash(pools, _fewest(pools, suspects, solver), solver)
        if isinstance(exact, Layout) and len(suspects) == len(services):
            return exact
    if layout.settle(10**9, lambda: not solver.seconds_left()):
        return layout
    trains = [train for one in layout.in_the_way() for train in one.trains]
    raise Clash(f"{_names(trains)} still clash, as {_worst(layout)}; give it more time", trains, proven=False)


def why_no_way(pools: Pools, service: Service) -> str:
    """Why a service cannot run even in an empty yard."""
    yard = pools.problem.yard
    for train in service.trains:
        short = [
            [
                leg.area
                for leg in legs
                if yard.areas[leg.area].tracks and not yard.tracks_for(leg.area, train.row.length_m)
            ]
            for legs in train.routes
        ]
        if all(short):
            return f"cannot run: no track in {short[0][0]} takes {train.row.length_m:g} m"
    if len(service.trains) == 2:
        return "cannot turn round within their times and windows, even in an empty yard"
    return "cannot keep both its time and its window, even in an empty yard"


def _lay_out(pools: Pools, services: Sequence[Service], solver: Solver) -> Layout:
    layout, stop = Layout(pools), 0.7 * solver.seconds_left()
    for service in sorted(services, key=lambda one: size([one])):
        layout.add(service)
    layout.settle(_PATIENCE * len(services), lambda: solver.seconds_left() <= stop)
    return layout


def _solve(pools: Pools, services: Sequence[Service], solver: Solver, share: float) -> Layout | bool | None:
    """A plan; False if there is none; None if that is not known."""
    if size(services) > LARGEST or not solver.seconds_left():
        return None
    with suppress(OutOfTime, SolverFailed):
        model = Model(pools, services, [])
        solution = solver.solve(model.program(), share)
        if solution.x is None:
            return False if solution.proven else None
        if (layout := Layout(pools, model.paths(solution.x))).fits:
            return layout
    return None


def _fewest(pools: Pools, clashing: Sequence[Service], solver: Solver) -> list[Service]:
    """Leave out every service without which the others still clash: many at a time, then fewer."""
    kept, step = list(clashing), len(clashing)
    while step > 1 and solver.seconds_left():
        step, k = step // 2, 0
        while k < len(kept) and solver.seconds_left():
            rest = kept[:k] + kept[k + step :]
            if rest and _solve(pools, rest, solver, share=0.1) is False:
                kept = rest
            else:
                k += step
    return kept


def _clash(pools: Pools, services: Sequence[Service], solver: Solver) -> Clash:
    layout, problem = _lay_out(pools, services, solver), pools.problem
    trains = [train for train in problem.trains if any(train in one.trains for one in services)]
    verb = "clash" if len(trains) > 1 else "cannot run"
    text = f"{_names(trains)} {verb}, as {_worst(layout)}"
    return Clash("; ".join([text, *problem.notes]), trains)


def _worst(layout: Layout) -> str:
    return " and ".join(list(layout.shortages().values())[:2])


def _names(trains: Sequence[Ask]) -> str:
    ids = [train.id for train in trains]
    if len(ids) == 1:
        return f"train {ids[0]}"
    ids = [*ids[:_NAMED], f"{len(ids) - _NAMED} more"] if len(ids) > _NAMED else ids
    return f"trains {', '.join(ids[:-1])} and {ids[-1]}"
