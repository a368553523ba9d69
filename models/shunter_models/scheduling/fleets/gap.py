"""The gap between a plan and the bound from prices, hour by hour. Where it has grown, there may be a better plan.

It is a sum of parts that are never negative: each job's slack, the capacity that has a price and is unused, and what
each unit loses in worth between its moves. A job's slack is worked out again only if it has news, or if a price changes
in the slots that it could use.
"""

import math
import zlib

import numpy as np

from shunter_models.milp.program import Floats, Ints
from shunter_models.scheduling.domains import ReducedCosts
from shunter_models.scheduling.fleets.diagram import Diagram
from shunter_models.scheduling.fleets.repair import FleetIncumbent
from shunter_models.scheduling.fleets.worth import BLOCK, Worth, layers_of, unpacked
from shunter_models.scheduling.incumbent import EPSILON
from shunter_models.scheduling.job import Job
from shunter_models.yard.grid import NEVER, Span
from shunter_models.yard.position import careful_until
from shunter_models.yard.state import FleetProof


class Gap:
    def __init__(self, incumbent: FleetIncumbent) -> None:
        self.incumbent, self.occupancy, self.networks = incumbent, incumbent.occupancy, incumbent.networks
        state = self.occupancy.state
        self.stored = state.proof.fleets or FleetProof()
        self.first, self.hour = min(network.first for network in self.networks.values()), 60 // state.yard.slot_minutes
        self.worth = unpacked(self.stored, self.occupancy.places, self.networks)
        self.signature = self._signature()
        ridden = {name: network.duty for name, network in self.networks.items() if network.fleet.is_ridden}
        self._seats = {name: duty.seats(48 * self.hour) for name, duty in ridden.items()}
        self.is_new = self.signature != self.stored.signature or not all(map(self._rides_as_foreseen, ridden))
        self.far = careful_until(state)
        self._jobs = {} if self.is_new else {k: v for k, v in self.stored.jobs.items() if k in incumbent.placements}
        self._repriced: Span = (-NEVER, NEVER) if self.is_new else (NEVER, -NEVER)
        if self.is_new:
            self.worth.mend(self.first, self.worth.first + self.worth.units.shape[1] - 1)
        self.reduced: dict[str, ReducedCosts] = {}  # under the prices as they are
        for key, placement in incumbent.placements.items():
            _, first, end = self._jobs.get(key, (0, -NEVER, NEVER))
            if key in incumbent.jobs or (end == NEVER and first <= self.far and self._is_live(key, placement.end)):
                self._assess_or_put_off(key)
        self.hourly: dict[int, float] = {}  # for the hours that have any, counted from the epoch
        self.proven = math.inf  # a gap that branching has shown, where the prices cannot
        self.update()

    @property
    def total(self) -> float:
        return sum(self.hourly.values())

    def whole(self) -> int:
        """Every cost is a multiple of the grain, so the gap rounds down to one."""
        grain = self.occupancy.places.grain
        return math.floor((min(self.proven, self.total) + EPSILON) / grain) * grain

    def near(self) -> dict[int, float]:
        return {hour: part for hour, part in self.hourly.items() if hour * self.hour <= self.far}

    def within(self, hours: Span) -> float:
        return sum(part for hour, part in self.hourly.items() if hours[0] // self.hour <= hour <= hours[1] // self.hour)

    def _rides_as_foreseen(self, name: str) -> bool:
        (now, seats), *_ = self._seats[name]
        return [each for slot, each in self.stored.seats.get(name, ()) if slot <= now][-1:] == [seats]

    def _assess_or_put_off(self, key: str) -> None:
        """A job that is weeks away, and past all prices, has no more slack than its cost."""
        state = self.occupancy.state
        trains, early = state.turnaround(state.trains[key]), state.yard.grid.length(state.yard.early_minutes)
        first = int(min(train.time if train.export else train.open - early for train in trains))
        if first > max(self.far, self.worth.first + self.worth.units.shape[1]):
            self._jobs[key] = self.incumbent.placements[key].cost, first, NEVER
        else:
            self.assess(self.incumbent.job(key))

    def _is_live(self, key: str, end: int) -> bool:
        state = self.occupancy.state
        return end > state.now or any(map(state.active, state.turnaround(state.trains[key])))

    def _signature(self) -> int:
        state, places = self.occupancy.state, self.occupancy.places
        outages = [each for each in state.overrides if each.resource in state.yard.in_fleets]
        parts = state.yard.checksum, places.signature, layers_of(self.networks), outages
        return zlib.crc32(repr((parts, self.first if self.first > state.now else None)).encode())

    def assess(self, job: Job) -> None:
        """Work out its slack, and the slots in which a price could change that."""
        if (reduced := self.reduced.get(job.key)) is None:
            reduced = self.reduced[job.key] = ReducedCosts(job, self.worth)
        placement = self.incumbent.placement(job)
        paid = self.worth.paid(placement.holds)
        for haul in self.incumbent.to_come(placement):
            paid += self.worth.of(haul, np.array([haul.start]), np.array([haul.end])).item()
        first, end = reduced.slots_that_matter()
        spans = [(first, end), (placement.first, placement.end), *((h.start, h.free + 1) for h in placement.hauls)]
        slack = round(placement.cost + paid - reduced.least, 6)
        if slack < 0:  # then the placement is in none of its modes, whose least says nothing of it
            slack = placement.cost + paid + self.worth.rebate(job.horizon.modes.values())
        self._jobs[job.key] = slack, min(a for a, _ in spans), max(b for _, b in spans)

    def admit(self, until: int = NEVER) -> None:
        for key in (keys := self.incumbent.admit(until)):
            self._assess_or_put_off(key)
        if keys:
            self.update()

    def slack(self, key: str) -> float:
        return self._jobs[key][0]

    def keys_in(self, first: int, end: int) -> list[str]:
        """The jobs that the prices of these slots matter to."""
        return sorted(key for key, (_, a, b) in self._jobs.items() if a < end and first < b)

    def jobs_in(self, first: int, end: int) -> list[Job]:
        return list(map(self.incumbent.job, self.keys_in(first, end)))

    def repriced(self, worth: Worth, span: Span, reduced: dict[str, ReducedCosts]) -> None:
        """The prices have changed in these slots, and `reduced` has every job that they matter to."""
        self.worth, self.reduced = worth, reduced
        self._repriced = min(self._repriced[0], span[0] - 1), max(self._repriced[1], span[1])
        for key in reduced:
            self.assess(self.incumbent.job(key))

    def of_units(self, worth: Worth) -> float:
        """Where they are now."""
        spots = (
            (each, np.array([each.spot.free])) for fleet in self.incumbent.fleets.values() for each in fleet.of.values()
        )
        return sum(worth.at(diagram.rows(free) + diagram.spot.place, free).item() for diagram, free in spots)

    def update(self) -> None:
        """After the plan or the prices have changed."""
        parts = [self._of_jobs(), self._of_capacity()]
        for diagrams in self.incumbent.fleets.values():
            parts += (part for diagram in diagrams.of.values() for part in self._of_diagram(diagram))
            for haul in diagrams.without:
                starts, ends = np.array([haul.start]), np.array([haul.end])
                parts.append(
                    (starts, diagrams.network.without_unit(haul, starts, ends) - self.worth.of(haul, starts, ends))
                )
        slots, gaps = map(np.concatenate, zip(*parts, strict=True))
        hours = np.bincount(np.maximum(slots, self.first) // self.hour - self.first // self.hour, gaps)
        some = np.flatnonzero(hours > 1e-5)
        self.hourly = dict(zip((some + self.first // self.hour).tolist(), hours[some].round(4).tolist(), strict=True))

    def _of_jobs(self) -> tuple[Ints, Floats]:
        """Each at its next stage. One whose every stage has begun has no choice left."""
        slots, slacks, state = list[int](), list[float](), self.occupancy.state
        for key, (slack, *_) in self._jobs.items():
            if slack:
                placement = self.incumbent.placements[key]
                coming = [start for start, _ in placement.spans if start >= state.now]
                if coming or (None in placement.routes and self._is_live(key, -NEVER)):
                    slots.append(coming[0] if coming else int(state.trains[key].time))
                    slacks.append(slack)
        return np.array(slots, dtype=np.int64), np.array(slacks)

    def _of_capacity(self) -> tuple[Ints, Floats]:
        profile, costs = self.occupancy.profile, self.occupancy.places.costs
        end = max(profile.end, self.worth.first + self.worth.table.shape[1])
        first, held, limit = profile.between(self.first, end - 1)
        room = limit - held
        gaps = (self.worth.over(len(costs), first, room.shape[1]) * room).sum(axis=0) + costs @ np.maximum(-room, 0)
        return np.arange(first, first + len(gaps)), gaps

    def _of_diagram(self, diagram: Diagram) -> list[tuple[Ints, Floats]]:
        """What it loses from each move's end to the next start; and what a move would save in another layer."""
        worth, network, (starts, ends, clearances, origins, destinations) = self.worth, diagram.network, diagram.columns
        frees, places = np.append(diagram.spot.free, ends + clearances), np.append(diagram.spot.place, destinations)
        after, before = worth.at(diagram.rows(frees) + places, frees), worth.at(diagram.rows(starts) + origins, starts)
        least = network.overuse_rate * (frees[1:] - starts).astype(float)
        for layer in network.layers:
            possible, rows = network.follow(layer, starts, ends, frees[1:])
            price = worth.at(layer.row + origins, starts) - worth.at(rows + destinations, frees[1:])
            np.minimum(least, price, out=least, where=possible)
        for k in (
            (k for k, haul in enumerate(diagram.hauls) if haul.unit or haul.crew) if len(network.layers) > 1 else ()
        ):
            least[k] = worth.of(diagram.hauls[k], starts[k : k + 1], ends[k : k + 1]).item()
        return [
            (frees, after + np.append(network.rate * diagram.light_slots - before, 0)),
            (starts, before - after[1:] - least),
        ]

    def proof(self) -> FleetProof:
        now, stored = self.occupancy.state.now, self.stored
        blocks = {key: text for key, text in stored.blocks.items() if int(key) >= self.first // BLOCK}
        if self._repriced[0] <= self._repriced[1]:
            blocks |= self.worth.packed(*self._repriced)
        return stored.but(
            signature=self.signature,
            seats=self._seats,
            rows=self.occupancy.places.names,
            layers=layers_of(self.networks),
            blocks=blocks,
            jobs={
                key: each for key, each in self._jobs.items() if self._is_live(key, each[2] if each[2] > now else now)
            },
        )
