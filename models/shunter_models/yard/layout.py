"""A yard's layout and costs, as `yard.toml` gives them."""

import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Literal, Self, TypeVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    StrictBool,
    Tag,
    ValidationError,
    model_validator,
)
from pydantic_core import InitErrorDetails

from shunter_models.messages import Message
from shunter_models.milp.program import Ints
from shunter_models.yard import limits
from shunter_models.yard.fleet import Fleet, fleet_flaws, fleets_of
from shunter_models.yard.grid import Grid
from shunter_models.yard.learned import SAMPLES
from shunter_models.yard.resources import Resource, unit_flaws
from shunter_models.yard.values import NUMBER, Count, Duration, Flaw, Metres, Minutes, Model, Name, Weight, one_of

HANDLING = "handling"  # in place of a move's name, the work in a terminal
Slots = TypeVar("Slots", int, Ints)


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(Message("not_a_zone")) from None
    return name


def _divides_an_hour(minutes: int) -> int:
    if minutes < 1 or 60 % minutes:
        raise ValueError(Message("slot_does_not_divide_hour"))
    return minutes


def _fits_a_url(name: str) -> str:
    if "/" in name or not name.strip("."):
        raise ValueError(Message("id_unfit_for_urls"))
    return name


class Costs(Model):
    """What a minute costs, unless a field says otherwise."""

    disruption: Weight = 1
    window: Weight = 10
    late_departure: Weight = 20
    unserved: Weight = Field(default=100_000, description="A train that is left out.")
    other_route: Weight = Field(default=100, description="A train, for each place down its terminal's routes.")
    route_change: Weight = Field(default=100, description="A train whose route differs from the plan before.")
    light_running: Weight = Field(default=1, description="A locomotive that runs with no train.")
    relief: Weight = Field(default=50, description="A move during which the crews that ride change shift.")
    freeze: Weight = Field(
        default=50_000, description="What a change to a frozen move must save. Not part of a plan's cost."
    )


Share = Annotated[float, Field(ge=0, le=2, allow_inf_nan=False), NUMBER]
FewMinutes = Annotated[float, Field(ge=0, le=180, allow_inf_nan=False), NUMBER]
Samples = Annotated[tuple[Duration, ...], Field(max_length=SAMPLES)]


class Spread(Model):
    """What a robust yard assumes until it has learned better."""

    moves: Share = Field(default=0.25, description="The standard deviation of a move's minutes, as a share of them.")
    by_move: dict[Name, Share] = Field(default={}, description="For the moves that differ from that.")
    handling: Share = Field(default=0.1, description="Likewise, of handling.")
    slip_minutes: FewMinutes = Field(
        default=3, description="How late a move starts on average, for want of a resource."
    )
    arrival_minutes: FewMinutes = Field(default=15, description="The standard deviation of a forecast an hour ahead.")


class Track(Model):
    name: Name
    length_m: Metres | None = None

    def takes(self, length_m: float | None) -> bool:
        return length_m is None or self.length_m is None or length_m <= self.length_m


NamedTrack = Annotated[Track, BeforeValidator(lambda value: {"name": value} if isinstance(value, str | int) else value)]


class Area(Model):
    tracks: Annotated[tuple[NamedTrack, ...], Field(min_length=1, max_length=limits.TRACKS)] | None = None
    wait_cost: Weight = 1
    overuse_cost: Weight = 1_000
    max_wait_minutes: Minutes | None = None


class RouteArea(Model):
    area: Name


class RouteMove(Model):
    move: Name
    minutes: Duration
    uses: tuple[Name, ...] = ()


def _step_kind(step: Any) -> str:
    return "<area>" if isinstance(step, RouteArea) or (isinstance(step, dict) and "area" in step) else "<move>"


RouteStep = Annotated[
    Annotated[RouteArea, Tag("<area>")] | Annotated[RouteMove, Tag("<move>")], Discriminator(_step_kind)
]
Route = Annotated[tuple[RouteStep, ...], Field(min_length=2, max_length=2 * limits.MOVES)]


class Terminal(Model):
    route: Route | None = None
    routes: Annotated[tuple[Route, ...], Field(min_length=1, max_length=limits.ROUTES)] | None = None
    tracks: Count | None = Field(default=None, description="How many sets of wagons can turn round here at once.")
    overuse_cost: Weight = 1_000
    handling_uses: tuple[Name, ...] = Field(default=(), description="Handling pauses while one has no capacity.")

    @model_validator(mode="after")
    def _has_one_kind_of_route(self) -> Self:
        if (self.route is None) == (self.routes is None):
            raise ValueError(Message("route_or_routes"))
        return self


@dataclass(frozen=True, slots=True)
class Leg:
    """A move, with the area in which an export waits before it and an import after it."""

    move: str
    minutes: float
    uses: tuple[str, ...]
    area: str
    origin: str  # an area or a terminal, as is the destination
    destination: str


def refuse(title: str, flaws: Iterable[Flaw]) -> None:
    """All at once and each with its place, as pydantic gives its own complaints."""
    if details := [
        InitErrorDetails(type="value_error", loc=where, input=value, ctx={"error": ValueError(text)})
        for where, value, text in flaws
    ]:
        raise ValidationError.from_exception_data(title, details)


class Yard(Model):
    id: Annotated[Name, AfterValidator(_fits_a_url)]
    timezone: Annotated[str, AfterValidator(_known_zone)]
    slot_minutes: Annotated[int, Field(strict=True), AfterValidator(_divides_an_hour)] = 10
    early_minutes: Minutes = 0
    freeze_minutes: Minutes = 0
    progress: Literal["assumed", "reported"] = "assumed"
    robust: StrictBool | None = Field(default=None, description="Plan for what is likely, and learn what that is.")
    at_risk_probability: Annotated[float, Field(gt=0, le=1), NUMBER] = Field(
        default=0.25, description="An import that is this likely to be late raises an alert."
    )
    spread: Spread = Spread()
    past_moves: dict[Name, dict[Name, Samples]] = Field(
        default={}, description="The minutes that moves have taken, by terminal and move, oldest first."
    )
    locations: tuple[Name, ...] = Field(default=(), description="TAF TSI location codes, such as IT12345.")
    costs: Costs = Costs()
    areas: dict[Name, Area] = Field(min_length=1, max_length=limits.PLACES)
    resources: dict[Name, Resource] = Field(default={}, max_length=limits.PLACES)
    terminals: dict[Name, Terminal] = Field(min_length=1, max_length=limits.PLACES)

    @cached_property
    def grid(self) -> Grid:
        return Grid(ZoneInfo(self.timezone), self.slot_minutes)

    @cached_property
    def legs(self) -> dict[tuple[str, bool], tuple[tuple[Leg, ...], ...]]:
        """The routes of each terminal, for exports (True) and imports, in the order in which they are travelled."""
        found = {}
        for name, terminal in self.terminals.items():
            down = tuple(_legs(route, name) for route in terminal.routes or [terminal.route or ()])
            found[name, True], found[name, False] = down, tuple(_back(route) for route in down)
        return found

    @cached_property
    def clearance(self) -> dict[str, int]:
        """Of each resource, in slots."""
        return {name: self.grid.length(resource.clearance_minutes) for name, resource in self.resources.items()}

    def released(self, resource: str, end: Slots) -> Slots:
        """A move holds each resource from its start until its end plus the clearance."""
        return end + self.clearance[resource]

    @cached_property
    def area_of(self) -> dict[str, str]:
        """Each track's area."""
        return {track.name: name for name, area in self.areas.items() for track in area.tracks or ()}

    @cached_property
    def moves(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(leg.move for routes in self.legs.values() for route in routes for leg in route))

    @property
    def suggestion(self) -> str | None:
        if self.progress == "reported" and self.robust is None:
            return (
                "its moves are reported, so with robust = true it would learn how long they take and keep margins; "
                "`shunter simulate` shows what that saves, and robust = false ends this advice"
            )
        return None

    @cached_property
    def moves_of(self) -> dict[str, dict[str, float]]:
        """Each terminal's moves, with their minutes on the first route that has them."""
        found: dict[str, dict[str, float]] = {name: {} for name in self.terminals}
        for name, terminal in self.terminals.items():
            for step in (step for route in terminal.routes or [terminal.route or ()] for step in route):
                if isinstance(step, RouteMove):
                    found[name].setdefault(step.move, step.minutes)
        return found

    @cached_property
    def with_units(self) -> tuple[str, ...]:
        """The resources that name their units."""
        return tuple(name for name, resource in self.resources.items() if resource.units)

    @cached_property
    def checksum(self) -> int:
        return zlib.crc32(self.model_dump_json().encode())

    @cached_property
    def fleets(self) -> dict[str, Fleet]:
        """The resources whose units are planned with the times, as they have places, crews or breaks."""
        return fleets_of(self.resources, self.grid)

    @cached_property
    def with_reliefs(self) -> tuple[Fleet, ...]:
        """The fleets whose crews change shift."""
        return tuple(fleet for fleet in self.fleets.values() if fleet.is_ridden and self.resources[fleet.crews].shifts)

    @cached_property
    def in_fleets(self) -> frozenset[str]:
        """The fleets, and their crews. No capacity is counted for them: a move has a unit, or it has none."""
        return frozenset(name for fleet in self.fleets.values() for name in (fleet.name, fleet.crews))

    @cached_property
    def rostered(self) -> tuple[str, ...]:
        """The other resources with units, which are named once the times are settled."""
        return tuple(name for name in self.with_units if name not in self.in_fleets)

    def tracks_for(self, area: str, length_m: float | None) -> list[str]:
        return [track.name for track in self.areas[area].tracks or () if track.takes(length_m)]

    @cached_property
    def longest_waits(self) -> dict[str, int]:
        """In slots, for the areas that limit them."""
        minutes = {name: area.max_wait_minutes for name, area in self.areas.items()}
        return {name: int(most // self.slot_minutes) for name, most in minutes.items() if most is not None}

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        refuse("Yard", self._flaws())
        refuse("Yard", fleet_flaws(self))
        return self

    def _flaws(self) -> Iterator[Flaw]:
        for name in self.areas.keys() & self.resources.keys():
            yield ("resources", name), name, Message("resource_named_as_area")
        for name, resource in self.resources.items():
            yield from unit_flaws(("resources", name), resource, resource.units)
            for k, shift in enumerate(resource.shifts):
                yield from unit_flaws(("resources", name, "shifts", k), shift, resource.units)
        tracks = Counter[str]()
        for name, area in self.areas.items():
            for k, track in enumerate(area.tracks or ()):
                tracks[track.name] += 1
                if tracks[track.name] > 1:
                    yield ("areas", name, "tracks", k), track.name, Message("track_twice")
        for name, terminal in self.terminals.items():
            yield from self._use_flaws(("terminals", name, "handling_uses"), terminal.handling_uses)
            if terminal.route:
                yield from self._route_flaws(("terminals", name, "route"), terminal.route)
            for k, route in enumerate(terminal.routes or ()):
                yield from self._route_flaws(("terminals", name, "routes", k), route)
        moves = dict.fromkeys(move for of_terminal in self.moves_of.values() for move in of_terminal)
        for move in (move for move in self.spread.by_move if move not in moves):
            yield ("spread", "by_move", move), move, Message("not_a_move", hint=one_of(move, moves))
        for name, past in self.past_moves.items():
            if (known := self.moves_of.get(name)) is None:
                yield ("past_moves", name), name, Message("not_a_terminal", hint=one_of(name, self.terminals))
            else:
                for move in (move for move in past if move not in known):
                    yield ("past_moves", name, move), move, Message("not_its_move", hint=one_of(move, known))

    def _route_flaws(self, where: tuple[str | int, ...], route: Route) -> Iterator[Flaw]:
        if [isinstance(step, RouteArea) for step in route] != [True, False] * (len(route) // 2):
            yield where, {}, Message("route_out_of_order")
        seen = set()
        for k, step in enumerate(route):
            key, name = ("area", step.area) if isinstance(step, RouteArea) else ("move", step.move)
            if (key, name) in seen:
                yield (*where, k, key), name, Message("twice_in_route", step=key)
            seen.add((key, name))
            if isinstance(step, RouteMove):
                yield from self._use_flaws((*where, k, "uses"), step.uses)
                if name == HANDLING:
                    yield (*where, k, key), name, Message("move_named_handling")
            elif name not in self.areas:
                yield (*where, k, key), name, Message("not_an_area", hint=one_of(name, self.areas))

    def _use_flaws(self, where: tuple[str | int, ...], uses: tuple[str, ...]) -> Iterator[Flaw]:
        for k, name in enumerate(uses):
            if name not in self.resources:
                yield (*where, k), name, Message("not_a_resource", hint=one_of(name, self.resources))


def _legs(route: Route, terminal: str) -> tuple[Leg, ...]:
    places = [*(step.area for step in route if isinstance(step, RouteArea)), terminal]
    moves = [step for step in route if isinstance(step, RouteMove)]
    return tuple(Leg(m.move, m.minutes, m.uses, places[k], places[k], places[k + 1]) for k, m in enumerate(moves))


def _back(legs: tuple[Leg, ...]) -> tuple[Leg, ...]:
    return tuple(replace(leg, origin=leg.destination, destination=leg.origin) for leg in reversed(legs))
