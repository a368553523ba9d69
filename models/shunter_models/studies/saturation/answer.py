"""What the search found, as trains on tracks, with what stops the next one."""

from collections import Counter

import numpy as np

from shunter_models.scheduling.job import Job
from shunter_models.scheduling.tracks import Tracks, Wait
from shunter_models.search.problem import Searcher
from shunter_models.studies.places import Place
from shunter_models.studies.saturation.annealing import Annealing
from shunter_models.studies.saturation.check import checked
from shunter_models.studies.saturation.clashes import why_no_way, worst
from shunter_models.studies.saturation.draft import Draft
from shunter_models.studies.saturation.result import LeftOut, Saturation, Use
from shunter_models.studies.saturation.room import Room
from shunter_models.studies.saturation.services import Service
from shunter_models.yard.itinerary import Itineraries
from shunter_models.yard.position import locate

_TRIALS = 1_000  # for each service, with a limit lifted
_ALWAYS_TRIED = 10  # kinds of candidate that were left out, even if time is up


def answer(draft: Draft, bound: int, solver: Searcher) -> Saturation:
    """The solver's deadline cuts short the tidying of the plan, and the trials of each place without its limit."""
    room, left = draft.room, draft.left_out()
    problem, grid = room.problem, room.problem.yard.grid
    draft.tidy(lambda: not solver.seconds_left())
    blocks = {
        one.likeness: _shortages(draft, one) if k < _ALWAYS_TRIED or solver.seconds_left() else {}
        for k, one in enumerate({one.likeness: one for one in left}.values())
    }
    met = Counter(place for one in left for place in blocks[one.likeness])
    frees = {place: _freed_by(place, draft, solver) for place in sorted(room.rows, key=lambda place: -met[place])}
    use = [_use(draft, place, frees[place]) for place in room.rows]
    bottleneck, reason = _bottleneck(use, met, list(blocks.values()))
    fitted, span = checked(problem, *itineraries(draft)), room.span(draft.placements.values())
    added = tuple(fitted[train.id] for train in problem.trains if train.candidate and train.id in fitted)
    return Saturation(
        added=len(added),
        upper_bound=bound,
        status="optimal" if len(added) == bound else "feasible",
        candidates=sum(train.candidate for train in problem.trains),
        turnarounds=sum(bool(train.after) for train in added),
        bottleneck=bottleneck,
        reason=reason,
        trains=added,
        timetabled=tuple(fitted[train.id] for train in problem.trains if not train.candidate),
        left_out=tuple(
            LeftOut(
                train=train.id, reason=why_no_way(room, one) if one.modes[0].constant else worst(blocks[one.likeness])
            )
            for one in sorted(left, key=lambda one: problem.services.index(one.trains))
            for train in one.trains
            if train.candidate
        ),
        use=tuple(use),
        from_=grid.moment(span[0]),
        until=grid.moment(span[1]),
        period_minutes=problem.period and problem.period * grid.minutes,
        max_utilisation=None if problem.max_utilisation is None else float(problem.max_utilisation),
        notes=tuple(problem.notes),
    )


def itineraries(draft: Draft) -> tuple[dict[str, float], Itineraries]:
    """Each train that runs: its time, and its moves on named tracks."""
    state, waits, times, found = draft.room.problem.states[0], [], dict[str, float](), Itineraries()
    for service, placement in draft.placements.items():
        # Services that are alike share their modes, which name the trains of the first of them.
        own = dict(zip(dict.fromkeys(id for id, _ in placement.waits), service.trains, strict=False))
        for (id, area), (pool, span) in placement.waits.items():
            waits += [Wait(own[id].id, area, *span, None, pool.tracks, list(pool.tracks))] if pool.tracks else []
    named = {(wait.train, wait.area): wait.track for wait in Tracks().name(state, waits)}
    for service, placement in draft.placements.items():
        job = Job(draft.room.places, tuple(locate(state, state.trains[train.id]) for train in service.trains))
        own_itineraries = job.itineraries(placement, lambda *key: named.get(key)).values()
        for train, itinerary in zip(service.trains, own_itineraries, strict=True):
            if itinerary:
                wanted = itinerary.spans[0][0] if train.export else itinerary.spans[-1][1]
                time = min(max(wanted, train.times[0]), train.times[1])
                times[train.id] = state.trains[train.id].time if train.between_slots else time
                found[train.id] = itinerary
    return times, found


def _freed_by(place: Place, draft: Draft, solver: Searcher) -> int:
    rows, offered = set(draft.room.rows[place]), draft.added
    for service in draft.left_out():
        pools = [need.pools for mode in service.modes for stage in mode.stages for need in stage.demands]
        pools += [dwell.pools for mode in service.modes for dwell in mode.dwells]
        offered += service.worth * any(rows.intersection(pool.rows) for choice in pools for pool in choice)
    if offered == draft.added or not solver.seconds_left():
        return 0
    trial = Draft(Room(draft.room.problem, lifted=place), draft.placements)
    trial.fill(lambda: not solver.seconds_left())
    if trial.added < offered:
        trial = Annealing(trial, solver, _TRIALS, offered).result()
    return trial.added - draft.added


def _use(draft: Draft, place: Place, frees: int) -> Use:
    room, minutes = draft.room, draft.room.problem.yard.slot_minutes
    rows, columns = room.rows[place], room.columns(*room.span(draft.placements.values()))
    hours, counted = np.arange(len(columns)) * minutes // 60, room.counted[rows]
    held, limit = (
        np.bincount(hours, (table[rows] * counted).sum(axis=0)[columns]) for table in (draft.load, room.limit)
    )
    used, available = int(held.sum()), int(limit.sum())
    return Use(
        name=place.name,
        kind=place.kind,
        used_minutes=used * minutes,
        available_minutes=available * minutes,
        utilisation=round(used / available, 4) if available else None,
        by_hour=tuple(round(a / b, 3) if b else None for a, b in zip(held.tolist(), limit.tolist(), strict=True)),
        frees=frees,
    )


def _shortages(draft: Draft, service: Service) -> dict[Place, str]:
    """What a candidate runs into where it is least in the way."""
    if service.modes[0].constant:
        return {}
    before = draft.placements[service]
    draft.put(service)
    found = draft.shortages()
    draft.place(service, before)
    return found


def _bottleneck(use: list[Use], met: Counter[Place], blocks: list[dict[Place, str]]) -> tuple[str | None, str]:
    """The place whose lifting lets most trains in; of several, the one that most of them run into."""
    if not blocks:
        return None, "Every candidate fits."
    if not any(met[Place(one.kind, one.name)] for one in use):
        return None, "No resource or track was found to be short."
    most = max(use, key=lambda one: (one.frees, met[Place(one.kind, one.name)], one.utilisation or 0))
    place = Place(most.kind, most.name)
    shortage = next(
        (shortages[place] for shortages in blocks if place in shortages), f"there is no room for it in {place}"
    )
    relief = (
        f"With no limit on {place}, at least {most.frees} more would fit."
        if most.frees
        else "No single limit was found whose lifting would be enough."
    )
    return place.name, f"The next train does not fit this plan: {shortage}. {relief}"
