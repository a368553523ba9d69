"""Everything left to chance. It depends on the seed alone, so that all policies meet the same year."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shunter_models.milp.program import Floats
from shunter_models.studies.wagons.simulation.scenario import Route, Scenario
from shunter_models.studies.wagons.terms import Wagon
from shunter_models.yard.errors import BadInput
from shunter_models.yard.values import shown

DAY = 24 * 60
_QUICKEST_FETCH = 5  # minutes, unless the mean is less


@dataclass(frozen=True, slots=True)
class Service:
    """One turn at the terminal and the trip after it. Times are booked, in minutes from the start."""

    arrives: float
    departs: float
    need: dict[str, int]
    delay: float  # met on the way to the terminal
    lot: int  # seeds whatever is drawn while its wagons are swapped


@dataclass(frozen=True, slots=True)
class Roster:
    """One train's wagons at the start, and all of its services."""

    name: str
    route: Route
    wagons: tuple[Wagon, ...]
    services: tuple[Service, ...]


def rosters(scenario: Scenario, fleet: Sequence[Wagon], days: int, seed: int) -> list[Roster]:
    have = Counter(wagon.type for wagon in fleet)
    for kind, needed in scenario.on_trains().items():
        if have[kind] < needed:
            raise BadInput(f"the routes' trains take {needed} of type {shown(kind)}, and the fleet has {have[kind]}")
    unused = list(fleet)
    found: list[Roster] = []
    for name, route in scenario.routes.items():
        cycle = 60 * (route.away_hours + route.turn_hours)
        first = np.random.default_rng([seed, 1, len(found)]).uniform(0, cycle / route.trains)
        for number in range(route.trains):
            random = np.random.default_rng([seed, 2, len(found)])
            wagons = _made_up(route, unused, np.random.default_rng([seed, 0, len(found)]))
            arrivals = np.arange(first + number * cycle / route.trains, days * DAY - 60 * route.turn_hours, cycle)
            found.append(Roster(f"{name} {number + 1}", route, wagons, _services(route, arrivals, random)))
    return found


def _made_up(route: Route, unused: list[Wagon], random: np.random.Generator) -> tuple[Wagon, ...]:
    """Wagons that travel together wear together: each is drawn from those near one mileage, or else is the nearest."""
    train, km = [], unused[random.integers(len(unused))].km
    for kind in random.permutation(list(Counter(route.consist).elements())).tolist():
        apart = {
            k: max(abs(wagon.km - km), route.spread_km / 2) for k, wagon in enumerate(unused) if wagon.type == kind
        }
        least = min(apart.values())
        train.append(unused.pop(random.choice([k for k in apart if apart[k] == least])))
    return tuple(train)


def fetch_minutes(scenario: Scenario, wagons: int, seed: int | Sequence[int]) -> Floats:
    """For each wagon of the fleet, how long it would take to fetch if it were parked now."""
    terminal = scenario.terminal
    minutes = np.random.default_rng(seed).normal(terminal.fetch_minutes, terminal.fetch_deviation, wagons)
    return np.maximum(minutes.round(), min(_QUICKEST_FETCH, terminal.fetch_minutes))


def long_km(every_roster: Sequence[Roster]) -> float:
    """A trip is long if it is above the first quartile of all trips."""
    trips = [roster.route.km for roster in every_roster for _ in roster.services]
    return float(np.percentile(trips, 25)) if trips else 0.0


def _services(route: Route, arrivals: Floats, random: np.random.Generator) -> tuple[Service, ...]:
    services, need = [], route.consist
    for arrives in arrivals.tolist():
        changes = random.integers(-route.change_wagons, route.change_wagons, len(need), endpoint=True).tolist()
        changed = {kind: max(n + by, 0) for (kind, n), by in zip(route.consist.items(), changes, strict=True)}
        if random.random() < route.change_chance and any(changed.values()):
            need = changed
        delay, lot = random.exponential(route.delay_minutes), int(random.integers(2**62))
        services.append(Service(arrives, arrives + 60 * route.turn_hours, need, delay, lot))
    return tuple(services)
