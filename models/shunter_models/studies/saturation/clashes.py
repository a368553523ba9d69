"""A plan for the timetable alone, or the trains that stand in the way of one."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import count

from shunter_models.messages import Message
from shunter_models.milp.program import OutOfTime, SolverFailed
from shunter_models.scheduling.job import placed
from shunter_models.search.problem import Searcher
from shunter_models.studies.places import Place
from shunter_models.studies.saturation.annealing import Annealing
from shunter_models.studies.saturation.draft import Draft
from shunter_models.studies.saturation.model import LARGEST, Model
from shunter_models.studies.saturation.problem import Ask
from shunter_models.studies.saturation.room import Room
from shunter_models.studies.saturation.services import Service
from shunter_models.yard.errors import BadInput
from shunter_models.yard.position import locate

_TRIALS = 10_000  # for each service
_NAMED = 20  # trains in one message


class Clash(BadInput):
    """The timetable does not fit. `trains` cannot all run, if `proven`; else time ran out while they still clashed."""

    def __init__(self, problem: str, trains: Sequence[Ask], proven: bool = True) -> None:
        lead = "the timetable does not fit" if proven else "no plan for the timetable was found in the time allowed"
        super().__init__(f"{lead}: {problem}")
        self.trains, self.proven = [train.id for train in trains], proven


def fit_timetable(room: Room, services: Sequence[Service], solver: Searcher) -> Draft:
    """With every candidate left out."""
    timetabled = {_without_candidates(one): one for one in services if not one.trains[0].candidate}
    if stuck := [one for one in timetabled if not one.modes]:
        reasons = [f"{_names(one.trains)} {why_no_way(room, one)}" for one in stuck[:_NAMED]]
        raise Clash("; ".join(reasons), [train for one in stuck for train in one.trains])
    draft = _fitted(room, list(timetabled), solver)
    left_out = {
        one: placed(one.modes[-1], [0] * len(one.modes[-1].stages), lambda need, *_: need.pools[0])
        for one in services
        if one.trains[0].candidate
    }
    return Draft(room, {timetabled[one]: placement for one, placement in draft.placements.items()} | left_out)


def _without_candidates(service: Service) -> Service:
    own = [k for k, mode in enumerate(service.modes) if mode.constant == service.worth]
    return Service(service.trains, [service.modes[k] for k in own], [service.priced[k] for k in own])


def _fitted(room: Room, services: Sequence[Service], solver: Searcher) -> Draft:
    draft = _laid_out(room, services, solver)
    for turn in count():
        if draft.fits:
            return draft
        if not solver.seconds_left():
            break
        draft = Annealing(draft, solver, _TRIALS * (1 + turn), 0, turn).result()
        # The trains still in each other's way are likely to be the clash, and are quicker to prove than all.
        for suspects in () if turn or draft.fits else dict.fromkeys([(*draft.in_the_way(),), (*services,)]):
            exact = _solve(room, suspects, solver, share=0.7 if len(suspects) == len(services) else 0.2)
            if exact is False and (len(suspects) == len(services) or not _may_stretch(room)):
                clash = _laid_out(room, _fewest(room, suspects, solver), solver)
                trains = _timetabled(room, list(clash.placements))
                text = f"{_names(trains)} {'clash' if len(trains) > 1 else 'cannot run'}, as {worst(clash.shortages())}"
                raise Clash("; ".join([text, *room.problem.notes]), trains)
            if isinstance(exact, Draft) and len(suspects) == len(services):
                return exact
    trains = _timetabled(room, draft.in_the_way())
    raise Clash(f"{_names(trains)} still clash, as {worst(draft.shortages())}; give it more time", trains, proven=False)


def why_no_way(room: Room, service: Service) -> str:
    """Why a service cannot run even in an empty yard."""
    state = room.problem.states[0]
    for train in service.trains:
        at = locate(state, state.trains[train.id])
        if not at.usable_routes():
            return f"cannot run: no track in {at.too_long_for(0)[0]} takes {train.row.length_m:g} m"
    if len(service.trains) == 2:
        return "cannot turn round within their times and windows, even in an empty yard"
    return "cannot keep both its time and its window, even in an empty yard"


def _laid_out(room: Room, services: Sequence[Service], solver: Searcher) -> Draft:
    draft = Draft(room, {})
    for service in sorted(services, key=lambda one: one.starts):
        draft.put(service, service.worth)
    draft.repair(lambda: not solver.seconds_left())
    return draft


def _may_stretch(room: Room) -> bool:
    """Another train may then lengthen the time that is available, so a part can fail and the whole fit."""
    return bool(room.problem.max_utilisation and not room.problem.period)


def _solve(room: Room, services: Sequence[Service], solver: Searcher, share: float) -> Draft | bool | None:
    """A plan; False if there is none; None if that is not known."""
    if sum(one.starts for one in services) <= LARGEST and solver.seconds_left():
        with suppress(OutOfTime, SolverFailed):
            model = Model(room, Counter(services))
            solution = solver.solve(model.whole(len(services)), share)
            if solution.x is None:
                return False if solution.proven else None
            if (draft := model.draft(solution.x)).fits:
                return draft
    return None


def _fewest(room: Room, clashing: Sequence[Service], solver: Searcher) -> list[Service]:
    """Leave out every service without which the others still clash: many at a time, then fewer."""
    kept, step = list(clashing), len(clashing)
    while step > 1 and solver.seconds_left():
        step, k = step // 2, 0
        while k < len(kept) and solver.seconds_left():
            rest = kept[:k] + kept[k + step :]
            if rest and _solve(room, rest, solver, share=0.1) is False:
                kept = rest
            else:
                k += step
    return kept


def _timetabled(room: Room, services: Sequence[Service]) -> list[Ask]:
    return [
        train for train in room.problem.trains if not train.candidate and any(train in one.trains for one in services)
    ]


def worst(shortages: dict[Place, str]) -> str:
    return " and ".join(list(shortages.values())[:2]) or "time ran out"


def _names(trains: Sequence[Ask]) -> str:
    return str(Message("named_trains", trains=[train.id for train in trains]))
