"""A fleet is a resource whose units are planned one by one: each is somewhere, may need a crew, and takes breaks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product
from typing import TYPE_CHECKING

from shunter_models.messages import Message
from shunter_models.yard import limits
from shunter_models.yard.grid import NEVER, Grid
from shunter_models.yard.resources import BreakRule, Resource
from shunter_models.yard.values import Flaw, one_of

if TYPE_CHECKING:
    from shunter_models.yard.layout import Yard

ANYWHERE = ""  # the one place of a fleet that has no `light_minutes`
Hop = tuple[int, int, int]
"""A light run between neighbours: from a place, to a place, in so many slots."""


@dataclass(frozen=True, eq=False)
class Fleet:
    name: str
    units: tuple[str, ...]
    crews: str  # the resource that rides it; its own name if none does
    breaks: tuple[BreakRule, ...]
    places: tuple[str, ...]  # the base, and those that can be reached from it. Elsewhere a place is its index here.
    slots: tuple[tuple[int, ...], ...]  # from each place to each, by the shortest way

    @property
    def is_ridden(self) -> bool:
        return self.crews != self.name

    def place(self, name: str) -> int:
        """One that the layout no longer has counts as the base."""
        return self._index.get(name, 0)

    @cached_property
    def _index(self) -> dict[str, int]:
        return {name: k for k, name in enumerate(self.places)}

    @cached_property
    def longest(self) -> int:
        return max(map(max, self.slots))

    @cached_property
    def ways(self) -> dict[tuple[int, int], tuple[Hop, ...]]:
        """The shortest from each place to each, through every place that lies on it."""
        slots, places = self.slots, range(len(self.places))
        found: dict[tuple[int, int], tuple[Hop, ...]] = {(a, a): () for a in places}
        for a, b in sorted(product(places, places), key=lambda pair: slots[pair[0]][pair[1]])[len(places) :]:
            via = next((c for c in places if c not in (a, b) and slots[a][c] + slots[c][b] == slots[a][b]), None)
            found[a, b] = ((a, b, slots[a][b]),) if via is None else found[a, via] + found[via, b]
        return found

    @cached_property
    def hops(self) -> tuple[Hop, ...]:
        return tuple(way[0] for way in self.ways.values() if len(way) == 1)


def fleets_of(resources: Mapping[str, Resource], grid: Grid) -> dict[str, Fleet]:
    riders = {resource.rides: name for name, resource in resources.items() if resource.rides}
    found = {}
    for name, resource in resources.items():
        if not resource.rides and (resource.light_minutes or resource.breaks or name in riders):
            crews = riders.get(name, name)
            found[name] = Fleet(name, resource.units, crews, resources[crews].breaks, *_distances(resource, grid))
    return found


def _distances(resource: Resource, grid: Grid) -> tuple[tuple[str, ...], tuple[tuple[int, ...], ...]]:
    given = {(a, b): grid.length(n) for a, ends in resource.light_minutes.items() for b, n in ends.items()}
    given = {(b, a): n for (a, b), n in given.items()} | given
    places = list(dict.fromkeys([resource.base or ANYWHERE, *(a for a, _ in given)]))
    slots = {(a, b): 0 if a == b else given.get((a, b), NEVER) for a, b in product(places, places)}
    for via, a, b in product(places, repeat=3):
        slots[a, b] = min(slots[a, b], slots[a, via] + slots[via, b])
    reached = tuple(place for place in places if slots[places[0], place] < NEVER)
    return reached, tuple(tuple(slots[a, b] for b in reached) for a in reached)


def fleet_flaws(yard: "Yard") -> Iterator[Flaw]:
    """Of a yard whose routes are sound."""
    flaws = list[Flaw]()
    for name, resource in yard.resources.items():
        for field in ("light_minutes", "rides", "breaks"):
            if getattr(resource, field) and not resource.units:
                flaws.append((("resources", name, field), {}, Message("needs_units")))
        flaws += [*_place_flaws(yard, name, resource), *_rider_flaws(yard, name, resource)]
        flaws += _break_flaws(("resources", name, "breaks"), resource.breaks, yard.slot_minutes)
    if any(resource.light_minutes for resource in yard.resources.values()):
        twice = (name for name in yard.terminals if name in yard.areas)
        flaws += [(("terminals", name), name, Message("place_named_twice")) for name in twice]
    yield from flaws or _use_flaws(yard)


def _place_flaws(yard: "Yard", name: str, resource: Resource) -> Iterator[Flaw]:
    where, known = ("resources", name), [*yard.areas, *yard.terminals]
    if resource.light_minutes and not resource.base:
        yield (*where, "base"), {}, Message("base_missing")
    elif resource.base and not resource.light_minutes:
        yield (*where, "base"), resource.base, Message("base_without_places")
    named: dict[tuple[str, ...], str] = {("base",): resource.base} if resource.base else {}
    for origin, ends in resource.light_minutes.items():
        named |= {("light_minutes", origin): origin} | {("light_minutes", origin, end): end for end in ends}
        if origin in ends:
            yield (*where, "light_minutes", origin, origin), {}, Message("light_run_to_itself")
    for key, place in named.items():
        if place not in known:
            yield (*where, *key), place, Message("not_a_place", hint=one_of(place, known))
    if (count := len(set(named.values()))) > limits.LIGHT_PLACES:
        yield (*where, "light_minutes"), {}, Message("too_many_places", count=count, limit=limits.LIGHT_PLACES)


def _rider_flaws(yard: "Yard", name: str, resource: Resource) -> Iterator[Flaw]:
    if not (ridden := resource.rides):
        return
    where, others = ("resources", name), [other for other in yard.with_units if other != name]
    first = next(other for other, each in yard.resources.items() if each.rides == ridden)
    if ridden not in others:
        yield (*where, "rides"), ridden, Message("not_a_resource_with_units", hint=one_of(ridden, others))
    elif yard.resources[ridden].rides:
        yield (*where, "rides"), ridden, Message("rides_a_rider")
    elif first != name:
        yield (*where, "rides"), ridden, Message("ridden_twice", other=first)
    elif yard.resources[ridden].breaks:
        yield ("resources", ridden, "breaks"), {}, Message("breaks_of_the_ridden", crews=name)
    for field in ("light_minutes", "clearance_minutes"):
        if getattr(resource, field):
            yield (*where, field), {}, Message("not_for_a_rider", fleet=ridden)


def _break_flaws(where: tuple[str, ...], breaks: tuple[BreakRule, ...], slot_minutes: int) -> Iterator[Flaw]:
    for k, rule in enumerate(breaks):
        first, end = rule.hours
        if (end // slot_minutes + -first // slot_minutes) * slot_minutes < rule.minutes:
            message = Message("break_too_long", opens=rule.from_, until=rule.until, slot_minutes=slot_minutes)
            yield (*where, k, "minutes"), rule.minutes, message
    for (_, (a, b)), (k, (c, d)) in combinations(enumerate(rule.hours for rule in breaks), 2):
        if any(a < d + day and c + day < b for day in (-1440, 0, 1440)):
            yield (*where, k), {}, Message("breaks_overlap")


def _use_flaws(yard: "Yard") -> Iterator[Flaw]:
    legs = [leg for (_, export), routes in yard.legs.items() if export for route in routes for leg in route]
    for name, fleet in yard.fleets.items():
        ends = {place: leg.move for leg in legs if name in leg.uses for place in (leg.origin, leg.destination)}
        for place, move in ends.items() if fleet.places != (ANYWHERE,) else ():
            if place not in fleet.places:
                message = Message("place_unreachable", base=fleet.places[0], place=place, move=move)
                yield ("resources", name, "light_minutes"), {}, message
        for move in dict.fromkeys(leg.move for leg in legs if fleet.crews in leg.uses and name not in leg.uses):
            message = Message("rider_used_alone", crews=fleet.crews, move=move)
            yield ("resources", fleet.crews, "rides"), name, message
    for name, terminal in yard.terminals.items():
        for k, used in enumerate(terminal.handling_uses):
            if used in yard.in_fleets:
                yield ("terminals", name, "handling_uses", k), used, Message("handling_uses_fleet")
