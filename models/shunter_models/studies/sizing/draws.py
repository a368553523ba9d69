"""Random instances. One seed and number give one day, and its instance of n trains is that day's first n."""

from collections import Counter
from collections.abc import Iterator, Sequence
from random import Random
from typing import Annotated, TypeVar

from pydantic import Field

from shunter_models.studies.sizing.network import DAY, Clock, Direction, Network
from shunter_models.studies.sizing.traffic import Containers, Standing, Traffic, Train
from shunter_models.yard.values import Duration, Model, Name

T = TypeVar("T")
Groups = Annotated[int, Field(strict=True, ge=0, le=40)]


class StandingRange(Model):
    place: Name
    direction: Direction
    groups: tuple[Groups, Groups] = Field(description="The fewest and the most.")


class Draws(Model):
    """What random instances are drawn from; every choice is uniform."""

    export_share: Annotated[float, Field(strict=True, ge=0, le=1)] = 0.5
    arrivals: tuple[Clock, Clock] | None = Field(default=None, description="By default, the horizon's first half.")
    departures: tuple[Clock, Clock] | None = Field(default=None, description="By default, its last quarter.")
    due_minutes: Duration | None = Field(default=None, description="After an arrival; by default, half the horizon.")
    ready_minutes: Duration | None = Field(default=None, description="Before a departure; by default, from the start.")
    standing: tuple[StandingRange, ...] = Field(default=(), max_length=40)

    def arrival_steps(self, network: Network) -> range:
        return _steps(network, self.arrivals) if self.arrivals else range(max(network.steps // 2, 1))

    def departure_steps(self, network: Network) -> range:
        return _steps(network, self.departures) if self.departures else range(network.steps * 3 // 4, network.steps)


def _steps(network: Network, between: tuple[str, str]) -> range:
    last = (network.minute(between[1]) or (DAY if between[0] != between[1] else 0)) // network.step_minutes
    return range(network.step_from(between[0]), min(last + 1, network.steps))


def draw(network: Network, draws: Draws, seed: int, number: int, trains: int) -> Traffic:
    day = _Day(network, draws, Random(f"{seed}/{number}"))
    standing = tuple(day.standing())
    # Without a date of their own, the exports that stand here would be unloaded in place of those to come.
    due = [
        Containers(direction="export", time=day.due(0), wagons=s.wagons) for s in standing if s.direction == "export"
    ]
    return Traffic(standing=standing, containers=tuple(due), trains=tuple(day.train(k + 1) for k in range(trains)))


class _Day:
    def __init__(self, network: Network, draws: Draws, random: Random) -> None:
        self.network, self.draws, self.random = network, draws, random

    def pick(self, options: Sequence[T]) -> T:
        """Of `Random`'s methods, only `random` promises the same values in every version of Python."""
        return options[int(self.random.random() * len(options))]

    def wagons(self, count: int) -> dict[str, int]:
        types = self.pick(list(self.network.companies.values()))
        return dict(sorted(Counter(self.pick(types) for _ in range(count)).items()))

    def due(self, arrival: int) -> str:
        network, minutes = self.network, self.draws.due_minutes
        steps = int(minutes // network.step_minutes) if minutes else network.steps // 2
        return network.clock(min(arrival + max(steps, 1), network.steps))

    def standing(self) -> Iterator[Standing]:
        """Each group goes on the track with the most room, and is left out if that is too little."""
        room = {name: list(place.tracks_m) for name, place in self.network.places.items()}
        for lot in self.draws.standing:
            for _ in range(self.pick(range(lot.groups[0], lot.groups[1] + 1))):
                wagons, free = self.wagons(self.network.group_wagons), room[lot.place]
                track, length_m = free.index(max(free)), self.network.length_m(wagons)
                if length_m <= free[track]:
                    free[track] -= length_m
                    yield Standing(place=lot.place, track=track + 1, direction=lot.direction, wagons=wagons)

    def train(self, number: int) -> Train:
        network, draws = self.network, self.draws
        export = self.random.random() < draws.export_share
        step = self.pick(draws.arrival_steps(network) if export else draws.departure_steps(network))
        ready = max(0, step - int((draws.ready_minutes or DAY) // network.step_minutes))
        return Train(
            id=f"{'E' if export else 'I'}{number}",
            direction="export" if export else "import",
            station=self.pick(network.of_kind("external_station")),
            time=network.clock(step),
            wagons=self.wagons(network.train_wagons),
            ready=None if export else network.clock(ready),
            due=self.due(step) if export else None,
        )
