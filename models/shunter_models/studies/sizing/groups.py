"""An instance as groups of wagons, each with the terminals and routes that it could take in time."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from math import ceil

from shunter_models.studies.sizing.network import Direction, Network
from shunter_models.studies.sizing.reach import Route, routes, steps_along
from shunter_models.studies.sizing.traffic import Traffic, Train


@dataclass(frozen=True, slots=True)
class Option:
    place: str  # where the group is handled, or where it stands loaded
    route: Route
    soonest: int  # its first move's start
    lot: int | None = None  # which of the groups that stand loaded it is


@dataclass(frozen=True, eq=False, slots=True)
class Job:
    """A train, or a lot of standing exports."""

    direction: Direction
    place: str
    track: int | None
    wagons: dict[str, int]
    ready: int
    latest: int  # the step in which its last move must come in
    train: Train | None = None


class Groups:
    def __init__(self, network: Network, traffic: Traffic) -> None:
        self.network, self.traffic, self._routes = network, traffic, cache(partial(routes, network))
        loaded = [lot for lot in traffic.standing if lot.direction == "import"]
        self.lots = [(lot, one) for lot in loaded for one in self.split(lot.wagons)]
        jobs = [*map(self._job, traffic.trains)]
        self.staying = [job for job in jobs if job.direction == "export" and job.train and not job.train.due]
        self.jobs = [job for job in jobs if job not in self.staying]
        if any(lot.direction == "export" for lot in traffic.containers):
            full = (lot for lot in traffic.standing if lot.direction == "export")
            self.jobs += [Job("export", lot.place, lot.track, lot.wagons, -1, network.steps - 1) for lot in full]

    def _job(self, train: Train) -> Job:
        network, ready, latest = self.network, self.network.step_from(train.time), self.network.steps - 1
        if train.direction == "import":
            ready = network.step_from(train.ready or network.start)
            latest = min(network.check_step(train.time, wagon) for wagon in train.wagons)
        return Job(train.direction, train.station, train.track, train.wagons, ready, latest, train)

    def split(self, wagons: Mapping[str, int]) -> list[dict[str, int]]:
        """Into groups of about the same mix; wagons that make no whole number of groups stay together."""
        line, size = mixed(wagons), self.network.group_wagons
        count, rest = divmod(sum(wagons.values()), size)
        return [dict(wagons)] if rest else [Counter(islice(line, size)) for _ in range(count)]

    def options(self, job: Job, size: int) -> Iterator[Option]:
        """Those that take a standing lot come last."""
        network, export = self.network, job.direction == "export"
        ends: list[tuple[str, int, int | None]] = [
            (name, job.ready + (1 if export else ceil(size / rate)), None)
            for name in network.of_kind("terminal")
            if (rate := network.rate(name))
        ]
        for k, (lot, wagons) in enumerate(() if export else self.lots):
            ends += [(lot.place, 0, k)] * (sum(wagons.values()) == size and Counter(wagons) <= Counter(job.wagons))
        for place, soonest, lot_number in ends:
            key = (job.direction, job.place, place) if export else (job.direction, place, job.place)
            for route in self._routes(*key):
                if soonest + steps_along(route) - 1 <= job.latest:
                    yield Option(place, route, soonest, lot_number)


def mixed(wagons: Mapping[str, int]) -> Iterator[str]:
    """Each wagon's type, in an order in which any stretch has about the mix of the whole."""
    return (
        name for _, name in sorted(((k + 0.5) / count, name) for name, count in wagons.items() for k in range(count))
    )
