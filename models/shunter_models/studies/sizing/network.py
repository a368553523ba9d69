"""A port's rail network: its places, links, locomotives and wagons, and the steps that time is counted in."""

import re
from dataclasses import dataclass
from datetime import time
from functools import cached_property
from math import ceil
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from shunter_models.yard import limits
from shunter_models.yard.values import Count, Duration, Metres, Minutes, Model, Name, Weight

Direction = Literal["import", "export"]
DIRECTIONS: tuple[Direction, ...] = ("import", "export")
DAY = 24 * 60
MOST_PLACES, MOST_LINKS, MOST_TYPES, MOST_STEPS = 40, 100, 12, 288


def _clock(value: Any) -> str:
    if isinstance(value, time) and not value.second:
        return f"{value:%H:%M}"
    if isinstance(value, str) and re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9]|24:00", value):
        return value.zfill(5)
    raise ValueError('must be a time of day such as "06:00"')


def _both_directions(value: Any) -> Any:
    return value if isinstance(value, dict | WaitCost) else dict.fromkeys(DIRECTIONS, value)


Clock = Annotated[str, BeforeValidator(_clock)]
Lengths = Annotated[tuple[Metres, ...], Field(min_length=1, max_length=limits.TRACKS)]
Size = Annotated[int, Field(strict=True, ge=1, le=200)]


class WaitCost(Model):
    """For a wagon and a step."""

    import_: Weight = Field(default=1, alias="import")
    export: Weight = 1

    def of(self, direction: Direction) -> int:
        return self.export if direction == "export" else self.import_


ByDirection = Annotated[WaitCost, BeforeValidator(_both_directions)]


class WagonType(Model):
    company: Name
    length_m: Metres
    check_minutes: Minutes = Field(default=0, description="Technical checks and papers before a departure.")
    wait_weight: Weight = 1


class Place(Model):
    kind: Literal["terminal", "storage", "internal_station", "external_station"]
    tracks_m: Lengths = Field(description="The length of each track. Tracks are numbered from 1.")
    wagons_per_hour: Annotated[float, Field(strict=True, ge=0, le=10_000)] | None = None
    wait_cost: ByDirection = WaitCost()


class Link(Model):
    """Imports go from `from` to `to`, and exports the other way."""

    from_: Name = Field(alias="from")
    to: Name
    minutes: Duration
    tracks: Count = 1
    both_ways: bool = False
    train_cost: Weight = 30
    group_cost: Weight = 20
    wagon_cost: Weight = Field(default=1, description="For a step under way, lest moving be a cheap way to wait.")


class Area(Model):
    """Its locomotives make the moves that have both ends among its places."""

    places: tuple[Name, ...] = Field(min_length=2)
    locomotives: Count


@dataclass(frozen=True, slots=True)
class Way:
    """A link as wagons of one direction cross it."""

    link: str
    direction: Direction
    source: str
    target: str
    steps: int  # from a move's start to the step in which it comes in
    held: int  # steps for which it holds a track of the link and a locomotive
    areas: tuple[str, ...]


class Network(Model):
    name: Name
    start: Clock = "00:00"
    hours: Annotated[float, Field(strict=True, gt=0, le=24)] = 8
    step_minutes: Annotated[int, Field(strict=True, ge=1, le=240)] = 15
    train_wagons: Size
    group_wagons: Size
    shunting_minutes: Minutes = Field(default=0, description="Added to a move from a storage park to a station.")
    occupancy: Literal["full", "paper"] = "full"
    yard_wait_cost: ByDirection = WaitCost()
    wagons: dict[Name, WagonType] = Field(min_length=1, max_length=MOST_TYPES)
    places: dict[Name, Place] = Field(min_length=2, max_length=MOST_PLACES)
    links: dict[Name, Link] = Field(min_length=1, max_length=MOST_LINKS)
    areas: dict[Name, Area] = Field(min_length=1, max_length=MOST_PLACES)

    @property
    def steps(self) -> int:
        return round(self.hours * 60 / self.step_minutes)

    @cached_property
    def companies(self) -> dict[str, tuple[str, ...]]:
        """Each company's wagon types."""
        owners = {name: kind.company for name, kind in self.wagons.items()}
        return {company: tuple(name for name in owners if owners[name] == company) for company in owners.values()}

    @cached_property
    def ways(self) -> tuple[Way, ...]:
        found = []
        for name, link in self.links.items():
            ends = (link.from_, link.to)
            for first, second in (ends, ends[::-1]) if link.both_ways else (ends,):
                found += [self._way(name, "import", first, second), self._way(name, "export", second, first)]
        return tuple(found)

    def _way(self, link: str, direction: Direction, source: str, target: str) -> Way:
        steps = self.duration(self.links[link].minutes)
        shunted = self.places[source].kind == "storage" and self.places[target].kind.endswith("station")
        return Way(
            link,
            direction,
            source,
            target,
            steps=steps + (self.duration(self.shunting_minutes) if shunted else 0),
            held=steps if self.occupancy == "full" else 1,
            areas=tuple(name for name, area in self.areas.items() if {source, target} <= set(area.places)),
        )

    def of_kind(self, kind: str) -> list[str]:
        return [name for name, place in self.places.items() if place.kind == kind]

    def rate(self, place: str) -> float:
        """Wagons loaded or unloaded in a step."""
        return (self.places[place].wagons_per_hour or 0) * self.step_minutes / 60

    def move_cost(self, way: Way, wagons: int) -> int:
        link = self.links[way.link]
        fixed = link.train_cost if wagons == self.train_wagons else link.group_cost
        return fixed + link.wagon_cost * wagons * way.steps

    def length_m(self, wagons: dict[str, int]) -> float:
        return sum(self.wagons[name].length_m * count for name, count in wagons.items())

    def duration(self, minutes: float) -> int:
        return ceil(minutes / self.step_minutes)

    def minute(self, clock: str) -> int:
        """Since the start; a time of day before the start's is on the next day."""
        return (_minute_of_day(clock) - _minute_of_day(self.start)) % DAY

    def step_from(self, clock: str) -> int:
        """The first step that starts at this time or later."""
        return self.duration(self.minute(clock))

    def step_by(self, clock: str) -> int:
        """The last step that ends at this time or sooner."""
        return (self.minute(clock) or DAY) // self.step_minutes - 1

    def step_at(self, clock: str) -> int:
        return min(self.minute(clock) // self.step_minutes, self.steps)

    def check_step(self, departure: str, wagon: str) -> int:
        """When the checks of a departing wagon begin. Those that began before the start count from the start."""
        step = self.step_at(departure) - self.duration(self.wagons[wagon].check_minutes)
        return min(max(step, 0), self.steps - 1)

    def clock(self, step: int) -> str:
        hour, minute = divmod((_minute_of_day(self.start) + step * self.step_minutes) % DAY, 60)
        return f"{hour:02}:{minute:02}"


def _minute_of_day(clock: str) -> int:
    return int(clock[:2]) * 60 + int(clock[3:])
