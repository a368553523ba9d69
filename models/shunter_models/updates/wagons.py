"""Which trains share wagons, and which pairs of them hold a terminal's tracks."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from shunter_models.yard.train import Train


def relinked(trains: Mapping[str, Train], ids: Iterable[str]) -> list[Train]:
    """Those whose `partner`, `links` or `lost_export` must change, now that these have changed, come or gone.

    An import is made up on the track of the first of its exports to arrive. That export's partner is the last to
    depart of the imports that are made up there, so the pair holds the track for as long as any of them needs it.
    """
    takers = defaultdict(list)
    for train in trains.values():
        for id in train.sources:
            takers[id].append(train.id)
    found, waiting = dict[str, list[str]](), list(ids)
    while waiting:
        if (id := waiting.pop()) not in found:
            run = trains.get(id)
            found[id] = [] if run is None else takers[id] if run.export else running_exports(trains, run)
            waiting += [*found[id], *takers[id], *(trains[id].sharers if id in trains else ())]
    members = [trains[id] for id in found if id in trains]
    partners: dict[str, str] = {}
    for train in sorted(members, key=lambda train: (not train.has_moved, train.time, train.id)):
        if not train.export and found[train.id]:
            partners[min(found[train.id], key=lambda id: (trains[id].time, id))] = train.id
    partners |= {formed: export for export, formed in partners.items()}
    changed = []
    for train in members:
        partner = partners.get(train.id)
        links = tuple(sorted(id for id in found[train.id] if id != partner))
        lost = next((id for id in train.sources if id not in found[train.id]), None)
        if (partner, links, lost) != (train.partner, train.links, train.lost_export):
            handling = train.handling if found[train.id] else None
            changed.append(
                train.but(exports=train.sources, partner=partner, links=links, lost_export=lost, handling=handling)
            )
    return changed


def running_exports(trains: Mapping[str, Train], train: Train) -> list[str]:
    """Those that bring its wagons. The id of one that is cancelled may since have gone to an import."""
    return [id for id in train.sources if id in trains and trains[id].export]


def bound_with(trains: Mapping[str, Train], train: Train) -> list[Train]:
    """The train, and all that must be at one terminal with it. An import that has left is bound to nothing."""
    found = [train]
    for member in found:
        others = (trains[id] for id in member.sharers if all(id != known.id for known in found))
        found += [other for other in others if not (other if member.export else member).has_moved]
    return found


def without_forgotten(train: Train, trains: Mapping[str, Train]) -> Train:
    """An export that is forgotten has brought its wagons, unlike one that is cancelled."""
    gone = {id for id in train.sharers if id not in trains}
    return train.but(
        exports=tuple(id for id in train.sources if id not in gone),
        partner=None if train.partner in gone else train.partner,
        links=tuple(id for id in train.links if id not in gone),
        handling=None if gone.issuperset(train.sharers) else train.handling,
    )
