"""Gives tracks to groups of wagons whose moves and handling are settled."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from shunter_models.milp.program import Floats
from shunter_models.studies.sizing.groups import Job
from shunter_models.studies.sizing.kernel import TINY
from shunter_models.studies.sizing.network import Network, Way
from shunter_models.studies.sizing.plan import Handling, Move, Shunting
from shunter_models.studies.sizing.traffic import Traffic

Stay = tuple[int, int]  # a group, and how many of its legs are behind it


class Leg(NamedTuple):
    way: Way
    start: int
    cut: int  # the first of the groups that make it together


class Journey(NamedTuple):
    job: Job
    wagons: dict[str, int]
    places: list[str]
    legs: list[Leg]
    handled: Floats  # wagons, by step and type
    track: int | None  # on which it stands at the start

    @property
    def at_terminal(self) -> int:
        """The step in which an export comes in, or an import leaves."""
        if not self.legs:
            return 0
        return self.legs[-1].start + self.legs[-1].way.steps if self.job.direction == "export" else self.legs[0].start


def with_tracks(
    network: Network, traffic: Traffic, journeys: Sequence[Journey], random: np.random.Generator
) -> Shunting | None:
    """One try: stays that must share a track take any that has room, those that hold most first."""
    free = {name: np.outer(place.tracks_m, np.ones(network.steps)) for name, place in network.places.items()}
    for lot in traffic.standing:
        free[lot.place][lot.track - 1] -= network.length_m(lot.wagons)
    blocks = []
    for stays in _sharing(journeys):
        own = [(journeys[g], k) for g, k in stays]
        metres = np.sum([_metres(network, one, k) for one, k in own], axis=0)
        given = {one.track for one, k in own if not k} | {one.job.track for one, k in own if k == _station(one)}
        leaving = {(one.legs[k].start, one.legs[k].cut) for one, k in own if k < len(one.legs)}
        blocks.append((stays, own[0][0].places[own[0][1]], metres, given - {None}, [start for start, _ in leaving]))
    blocks.sort(key=lambda block: (not block[3], -block[2].max() * random.uniform(0.7, 1)))
    tracks, left = dict[Stay, int](), set[tuple[str, int, int]]()
    for stays, place, metres, given, starts in blocks:
        length_m = sum(network.length_m(journeys[g].wagons) for g, _ in stays)
        fit = [
            track
            for track, room in enumerate(free[place], 1)
            if given <= {track}
            and length_m <= network.places[place].tracks_m[track - 1] + TINY
            and (given or (metres <= room + TINY).all())
            and left.isdisjoint((place, track, start) for start in starts)
        ]
        if not fit:
            return None
        tracks |= dict.fromkeys(stays, track := int(random.choice(fit)))
        free[place][track - 1] -= metres
        left.update((place, track, start) for start in starts)
    return _plan(network, journeys, tracks)


def _station(journey: Journey) -> int:
    return 0 if journey.job.direction == "export" else len(journey.legs)


def _sharing(journeys: Sequence[Journey]) -> Iterator[list[Stay]]:
    """A train's groups are on one track in its station, and at both ends of a move that they make together."""
    meetings: dict[object, list[Stay]] = defaultdict(list)
    for g, one in enumerate(journeys):
        meetings[one.job].append((g, _station(one)))
        for k, leg in enumerate(one.legs):
            meetings[leg, "from"].append((g, k))
            meetings[leg, "to"].append((g, k + 1))
    together: dict[Stay, frozenset[Stay]] = {}
    for stays in meetings.values():
        joined = frozenset(stays).union(*(together.get(stay, ()) for stay in stays))
        together |= dict.fromkeys(joined, joined)
    return map(sorted, dict.fromkeys(together.values()))


def _metres(network: Network, one: Journey, k: int) -> Floats:
    """What a stay takes of its track in each step; for wagons that stand there at the start, what it gives back."""
    steps, train, export = np.arange(network.steps), one.job.train, one.job.direction == "export"
    came = one.legs[k - 1].start + one.legs[k - 1].way.steps if k else one.job.ready
    end = one.legs[k].start if k < len(one.legs) else network.steps
    if train and not export and k == len(one.legs):
        checks = max(network.check_step(train.time, wagon) for wagon in one.wagons)
        end = network.step_at(train.time) + 1 if network.occupancy == "full" else checks
    stood, whole = not k and one.track is not None, network.length_m(one.wagons)
    handled = one.handled @ [kind.length_m for kind in network.wagons.values()]
    metres: Floats = np.full(network.steps, float(whole))
    if export and k == len(one.legs):
        metres += handled * (network.occupancy == "full") - handled.cumsum()
    elif not (export or k):
        metres += handled.cumsum() - handled.sum()
    metres *= (stood | (came <= steps)) & (steps < end)
    return metres - stood * float(whole - (0 if export else handled.sum()))


def _plan(network: Network, journeys: Sequence[Journey], tracks: dict[Stay, int]) -> Shunting:
    cuts: dict[tuple[Leg, int, int], Counter[str]] = defaultdict(Counter)
    handling = []
    for g, one in enumerate(journeys):
        for k, leg in enumerate(one.legs):
            cuts[leg, tracks[g, k], tracks[g, k + 1]].update(one.wagons)
        k = len(one.legs) - _station(one)
        handling += [
            Handling(
                step,
                one.places[k],
                tracks[g, k],
                one.job.direction,
                list(network.wagons)[kind],
                float(one.handled[step, kind]),
            )
            for step, kind in np.argwhere(one.handled > TINY).tolist()
        ]
    moves = (Move(leg.start, leg.way, source, target, dict(wagons)) for (leg, source, target), wagons in cuts.items())
    stops = {one.job.train.id: tracks[g, _station(one)] for g, one in enumerate(journeys) if one.job.train}
    return Shunting(tuple(moves), tuple(handling), stops)
