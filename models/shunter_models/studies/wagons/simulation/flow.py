"""A train's way through the terminal: inspection, unloading, shunting, loading, inspection, and out on the line."""

import math
from collections import Counter
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from typing import Any

import simpy

from shunter_models.studies.wagons.problem import PoolShort
from shunter_models.studies.wagons.simulation import draws
from shunter_models.studies.wagons.simulation.draws import DAY, Roster, Service
from shunter_models.studies.wagons.simulation.scenario import Scenario
from shunter_models.studies.wagons.swap import Swap, choose_swap
from shunter_models.studies.wagons.terms import Method, Policy, Trip, Wagon

Process = Generator[simpy.Event, Any, None]
Attempt = Generator[simpy.Event, Any, bool]  # false if the train is cancelled


@dataclass(frozen=True, slots=True)
class Job:
    """One use of the shunting locomotive."""

    start: float
    minutes: float
    operations: int
    taken_out: int
    optional: int
    optimal: bool


@dataclass(slots=True)
class Record:
    """What happened in one run."""

    days: int
    jobs: list[Job] = field(default_factory=list)
    delays: list[float] = field(default_factory=list)  # in minutes, of each train that left
    cancelled_late: int = 0
    cancelled_short: int = 0  # the pool lacked wagons
    maintained_km: list[float] = field(default_factory=list)
    wagon_km: float = 0
    used: dict[str, str] = field(default_factory=dict)  # the type of each wagon that made a trip
    most_in_use: int = 0  # on trains or in the workshop
    pool_km: list[float] = field(default_factory=list)  # the mean at the end of each day
    operations: list[float] = field(default_factory=list)  # so far, at the end of each day


class Simulation:
    """Each wagon is in exactly one of `trains`, `pool` and `workshop`."""

    def __init__(
        self,
        scenario: Scenario,
        fleet: Sequence[Wagon],
        policy: Policy,
        days: int,
        seed: int,
        method: Method = Method.EXACT,
    ) -> None:
        self.scenario, self.policy, self.method = scenario, policy, method
        self.rosters = draws.rosters(scenario, fleet, days, seed)
        self.long_km = draws.long_km(self.rosters)
        self.numbers = {wagon.id: number for number, wagon in enumerate(fleet)}

        self.trains = {roster.name: roster.wagons for roster in self.rosters}
        self.pool: dict[str, Wagon] = {}
        self.workshop: dict[str, Wagon] = {}
        running = {wagon.id for train in self.trains.values() for wagon in train}
        self._park([wagon for wagon in fleet if wagon.id not in running], [seed, 3])

        self.record = Record(days, most_in_use=len(running))
        self.clock = simpy.Environment()
        self.loading_tracks = simpy.Resource(self.clock, scenario.terminal.loading_tracks)
        self.locomotive = simpy.Resource(self.clock, 1)

    def run(self) -> Record:
        """Goes on until every service booked within the days has left or been cancelled."""
        for roster in self.rosters:
            self.clock.process(self._life(roster))
        for day in range(1, self.record.days + 1):
            self.clock.run(day * DAY)
            self.record.pool_km.append(sum(wagon.km for wagon in self.pool.values()) / max(len(self.pool), 1))
            self.record.operations.append(sum(job.operations for job in self.record.jobs))
        self.clock.run()
        return self.record

    def _life(self, roster: Roster) -> Process:
        terminal = self.scenario.terminal
        away, lateness = True, 0.0
        for service in roster.services:
            if away:
                yield self._until(service.arrives + lateness + service.delay)
                yield self.clock.timeout(terminal.inspection_minutes)
                with self.loading_tracks.request() as track:
                    yield track
                    yield self.clock.timeout(self._handling(len(self.trains[roster.name])))
            away = (yield from self._shunt(roster, service)) and (yield from self._load(service))
            if away:
                lateness = max(self.clock.now - service.departs, 0)
            yield self._until(service.departs)
            # A cancelled train stands empty in the yard, and is shunted for its next service from now on.
            if away:
                self._depart(roster, lateness)

    def _shunt(self, roster: Roster, service: Service) -> Attempt:
        train, km = self.trains[roster.name], roster.route.km
        if all(wagon.can_run(km) for wagon in train) and Counter(w.type for w in train) == Counter(service.need):
            return True
        with self.locomotive.request() as turn:
            yield turn
            spare = service.departs - self._readying(service) - self.clock.now
            trip = Trip(km=km, spare_minutes=spare, need=service.need, long=km > self.long_km)
            pool = list(self.pool.values())
            try:
                swap = choose_swap(train, pool, trip, self.policy, self.scenario.swap, self.method, service.lot)
            except PoolShort:
                self.record.cancelled_short += 1
                return False
            if swap.cancelled:
                self.record.cancelled_late += 1
                return False
            out = len(swap.taken_out), sum(old.reason == "optional" for old in swap.taken_out)
            self.record.jobs.append(Job(self.clock.now, swap.shunting_minutes, swap.clusters, *out, swap.optimal))
            yield self.clock.timeout(swap.shunting_minutes)
            self._exchange(roster, swap, service)
        return True

    def _exchange(self, roster: Roster, swap: Swap, service: Service) -> None:
        self.trains[roster.name] = swap.consist
        for new in swap.brought_in:
            del self.pool[new.wagon.id]
        self._park([old.wagon for old in swap.taken_out if old.to == "pool"], [service.lot, 1])
        if worn := [old.wagon for old in swap.taken_out if old.to == "workshop"]:
            self.workshop.update((wagon.id, wagon) for wagon in worn)
            self.record.maintained_km += [wagon.km for wagon in worn]
            self.clock.process(self._maintain(worn, service))
        self.record.most_in_use = max(self.record.most_in_use, len(self.numbers) - len(self.pool))

    def _maintain(self, wagons: list[Wagon], service: Service) -> Process:
        yield self.clock.timeout(self.scenario.terminal.workshop_days * DAY)
        self._park([self.workshop.pop(wagon.id).model_copy(update={"km": 0.0}) for wagon in wagons], [service.lot, 2])

    def _park(self, wagons: list[Wagon], seed: list[int]) -> None:
        minutes = draws.fetch_minutes(self.scenario, len(self.numbers), seed)
        for wagon in wagons:
            self.pool[wagon.id] = wagon.model_copy(update={"minutes": float(minutes[self.numbers[wagon.id]])})

    def _load(self, service: Service) -> Attempt:
        yield self._until(service.arrives)  # its freight is not there any sooner
        with self.loading_tracks.request() as track:
            yield track
            if self.clock.now + self._readying(service) > service.departs + self.scenario.swap.cancel_minutes + 1e-6:
                self.record.cancelled_late += 1
                return False
            yield self.clock.timeout(self._handling(sum(service.need.values())))
        yield self.clock.timeout(self.scenario.terminal.inspection_minutes)
        return True

    def _depart(self, roster: Roster, lateness: float) -> None:
        train, km = self.trains[roster.name], roster.route.km
        tally = "long_trips" if km > self.long_km else "short_trips"
        self.trains[roster.name] = tuple(
            wagon.model_copy(update={"km": wagon.km + km, tally: getattr(wagon, tally) + 1}) for wagon in train
        )
        self.record.delays.append(lateness)
        self.record.wagon_km += km * len(train)
        self.record.used.update((wagon.id, wagon.type) for wagon in train)

    def _handling(self, wagons: int) -> float:
        return math.ceil(wagons / self.scenario.terminal.cranes) * self.scenario.terminal.handling_minutes

    def _readying(self, service: Service) -> float:
        """From the end of shunting until the train can leave, if it finds a loading track free."""
        return self._handling(sum(service.need.values())) + self.scenario.terminal.inspection_minutes

    def _until(self, minute: float) -> simpy.Event:
        return self.clock.timeout(max(minute - self.clock.now, 0))
