"""What the search found, as trains on tracks, with what stops the next one."""

from collections import Counter
from collections.abc import Callable

from shunter_models.studies.places import Place
from shunter_models.studies.saturation.check import breaches
from shunter_models.studies.saturation.clashes import why_no_way
from shunter_models.studies.saturation.fitted import fitted_trains
from shunter_models.studies.saturation.layout import Layout
from shunter_models.studies.saturation.pools import UNLIMITED
from shunter_models.studies.saturation.result import LeftOut, Saturation, Use
from shunter_models.studies.saturation.search import Found
from shunter_models.studies.saturation.services import Kind, Service

_PATIENCE = 60
_ALWAYS_TRIED = 10  # kinds of candidate that were left out, even if time is up


def answer(found: Found, hurry: Callable[[], bool]) -> Saturation:
    """`hurry` cuts short the tidying of the plan, and the trials of each place without its limit."""
    layout, pools = found.layout, found.layout.pools
    problem, grid = pools.problem, pools.problem.yard.grid
    left = [one for one in found.candidates if one not in layout.paths]
    layout.tidy(hurry)
    examples = {one.kind: one for one in left}.values()
    blocks = {
        one.kind: {} if k >= _ALWAYS_TRIED and hurry() else _shortages(layout, one) for k, one in enumerate(examples)
    }
    met = Counter(place for shortages in blocks.values() for place in shortages)
    frees = {
        place: _freed_by(place, layout, left, hurry) for place in sorted(pools.places, key=lambda place: -met[place])
    }
    use = [_use(layout, place, frees[place]) for place in pools.places]
    bottleneck, reason = _bottleneck(use, [blocks[one.kind] for one in left])
    fitted = fitted_trains(layout)
    result = Saturation(
        added=layout.worth,
        upper_bound=found.bound,
        status="optimal" if layout.worth == found.bound else "feasible",
        candidates=sum(one.worth for one in found.candidates),
        turnarounds=sum(len(one.trains) == 2 for one in layout.paths if one.worth),
        bottleneck=bottleneck,
        reason=reason,
        trains=tuple(fitted[train.id] for train in problem.trains if train.candidate and train.id in fitted),
        timetabled=tuple(fitted[train.id] for train in problem.trains if not train.candidate and train.id in fitted),
        left_out=tuple(
            LeftOut(train=train.id, reason=_why_left_out(layout, one, blocks[one.kind]))
            for one in left
            for train in one.trains
            if train.candidate
        ),
        use=tuple(use),
        from_=grid.moment(problem.span[0]),
        until=grid.moment(problem.span[1]),
        period_minutes=problem.period and problem.period * grid.minutes,
        max_utilisation=None if problem.max_utilisation is None else float(problem.max_utilisation),
        notes=tuple(problem.notes),
    )
    if broken := breaches(problem, result):
        raise AssertionError("the plan fails its check: " + "; ".join(broken[:10]))
    return result


def _freed_by(place: Place, layout: Layout, left: list[Service], hurry: Callable[[], bool]) -> int:
    capacity = layout.capacity.copy()
    capacity[layout.pools.cells_of(place)] = UNLIMITED
    trial, failed = Layout(layout.pools, layout.paths, capacity), set[Kind]()
    pools = set(layout.pools.of(place))
    patience = _PATIENCE
    for service in left:
        if service.kind not in failed and pools.intersection(service.network.pools) and not hurry():
            worth = trial.worth
            trial.squeeze(service, patience, hurry)
            if trial.worth == worth:
                failed.add(service.kind)
                patience //= 2
    return trial.worth - layout.worth


def _use(layout: Layout, place: Place, frees: int) -> Use:
    pools, minutes = layout.pools, layout.pools.problem.yard.slot_minutes
    k = pools.places.index(place)
    used, available = int(layout.load[pools.timed + k]), pools.available[k]
    return Use(
        name=place.name,
        kind=place.kind,
        used_minutes=used * minutes,
        available_minutes=available * minutes,
        utilisation=round(used / available, 4) if available else None,
        frees=frees,
    )


def _shortages(layout: Layout, service: Service) -> dict[Place, str]:
    """What a candidate runs into where it is least in the way."""
    if not service.network.sources:
        return {}
    before = dict(layout.paths)
    layout.add(service)
    found = layout.shortages()
    layout.restore(before)
    return found


def _why_left_out(layout: Layout, service: Service, shortages: dict[Place, str]) -> str:
    if not service.network.sources:
        return why_no_way(layout.pools, service)
    return " and ".join(list(shortages.values())[:2]) or "time ran out"


def _bottleneck(use: list[Use], blocks: list[dict[Place, str]]) -> tuple[str | None, str]:
    """The place whose lifting lets most trains in; of several, the one that most of them run into."""
    if not blocks:
        return None, "Every candidate fits."
    met = Counter(place for shortages in blocks for place in shortages)
    if not met:
        return None, "No resource or track was found to be short."
    worst = max(use, key=lambda one: (one.frees, met[Place(one.kind, one.name)], one.utilisation or 0))
    place = Place(worst.kind, worst.name)
    shortage = next((shortages[place] for shortages in blocks if place in shortages), f"{place} has no room for it")
    relief = (
        f"With no limit on {place}, at least {worst.frees} more would fit."
        if worst.frees
        else "No single limit was found whose lifting would be enough."
    )
    return place.name, f"The next train does not fit: {shortage}. {relief}"
