"""A mode is a job on one choice of routes: a chain of stages, each with a cost for every slot that it may start in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from shunter_models.milp.program import Floats, Ints
from shunter_models.scheduling.places import Pool
from shunter_models.yard.grid import Span
from shunter_models.yard.layout import Leg
from shunter_models.yard.position import Position

Routes = tuple[int | None, ...]
"""The route of each train of a job; None if it is unserved."""


class Demand(NamedTuple):
    """One of `pools` is held from `first` up to `end`, which both follow from one stage's start."""

    pools: tuple[Pool, ...]
    first: Ints
    end: Ints
    wait: tuple[str, str] | None = None  # the train and the area, if a track is to be named


class Haul(NamedTuple):
    """A move's need of a fleet's unit, which it takes from one place to another. In a stage it has no times yet."""

    start: int
    end: int
    clearance: int
    origin: int
    destination: int
    fleet: str
    train: str
    move: str
    unit: str | None  # that it is pinned to, as with the crew
    crew: str | None

    @property
    def free(self) -> int:
        return self.end + self.clearance

    @property
    def key(self) -> tuple[str, str]:
        return self.train, self.move

    def at(self, start: int, end: int) -> "Haul":
        return Haul(start, end, *self[2:])


def hauls_of(at: Position, leg: Leg, span: Span = (0, 0)) -> list[Haul]:
    yard, pins, found = at.state.yard, at.train.unit_pins.get(leg.move, {}), []
    for fleet in (yard.fleets[name] for name in leg.uses if name in yard.fleets):
        way = yard.released(fleet.name, 0), fleet.place(leg.origin), fleet.place(leg.destination)
        pinned = pins.get(fleet.name), pins.get(fleet.crews) if fleet.is_ridden else None
        found.append(Haul(*span, *way, fleet.name, at.train.id, leg.move, *pinned))
    return found


@dataclass(slots=True)
class Stage:
    starts: Ints
    ends: Ints
    cost: Floats
    demands: list[Demand]
    planned: int | None
    hauls: Sequence[Haul] = ()


class Dwell(NamedTuple):
    """The wait from one stage's end to the next one's start, in one of `pools`."""

    pools: tuple[Pool, ...]
    through: int = 1  # whether the slot in which it leaves is held too
    wait: tuple[str, str] | None = None
    longest: int | None = None
    penalty: int = 0  # for each slot beyond `longest`
    clearance: int = 0  # for this long the first stage still holds a resource that the second needs


@dataclass(slots=True)
class Mode:
    routes: Routes
    stages: list[Stage]
    dwells: list[Dwell]
    constant: float = 0


class Journey(NamedTuple):
    """One train's part of a mode: a stage for each leg of its route."""

    mode: Mode
    at: Position
    route: int
    legs: tuple[Leg, ...]
    stages: list[Stage]

    @property
    def at_gate(self) -> tuple[Stage, Ints]:
        """The stage in which it passes its terminal's gate, and when it does for each start."""
        last, first = self.stages[-1], self.stages[0]
        return (last, last.ends) if self.at.train.export else (first, first.starts)

    @property
    def at_station(self) -> tuple[Stage, str]:
        """The stage next to the wait whose other end is the train's time, and the area of that wait."""
        k = 0 if self.at.train.export else -1
        return self.stages[k], self.legs[k].area

    def area_before(self, k: int) -> str:
        """Where it waits between move `k - 1` and move `k`."""
        return self.legs[k if self.at.train.export else k - 1].area
