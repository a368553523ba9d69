"""The model's moves. Each picks the track that it leaves and the one that it enters, not one of all their pairs."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from math import gcd

import numpy as np

from shunter_models.milp.builder import Term
from shunter_models.milp.program import Floats, Program
from shunter_models.studies.sizing.network import Direction
from shunter_models.studies.sizing.plan import Move
from shunter_models.studies.sizing.stock import ANY, Inventory, Siding, Start, total

TINY = 1e-6


@dataclass(frozen=True, slots=True)
class _End:
    """A siding that a move may leave or enter."""

    siding: Siding
    chosen: list[int]  # these add up to the number of moves that do
    wagons: dict[str, int]


@dataclass(frozen=True, slots=True)
class _Run:
    start: Start
    made: dict[int, int]  # the column of each size of cut
    wagons: dict[str, int]
    sources: list[_End]
    targets: list[_End]


class Moves:
    def __init__(self, inventory: Inventory) -> None:
        self.inventory, self.network, self.builder = inventory, inventory.network, inventory.builder
        self.runs: list[_Run] = []
        self.coming: dict[int, list[_Run]] = defaultdict(list)

    def starts(self, x: Floats) -> dict[Start, int]:
        made = Counter[Start]()
        for run in self.runs:
            made[run.start] += round(sum(x[column] for column in run.made.values()))
        return +made

    def made(self, x: Floats) -> tuple[Move, ...]:
        def track(ends: list[_End]) -> int:
            return max(ends, key=lambda end: x[end.chosen].sum()).siding.track

        return tuple(
            Move(run.start[2], run.start[0], track(run.sources), track(run.targets), wagons)
            for run in self.runs
            if (wagons := {wagon: count for wagon, column in run.wagons.items() if (count := round(x[column]))})
        )

    def start(self, step: int) -> None:
        """A track lets one cut leave in a step, of wagons that stood there when the step began."""
        leaving: dict[Siding, list[tuple[Direction, _End]]] = defaultdict(list)
        for way in self.network.ways:
            for company in self.inventory.companies:
                for run in self._runs((way, company, step)):
                    self.runs.append(run)
                    self.coming[step + way.steps].append(run)
                    for end in run.sources:
                        leaving[end.siding].append((way.direction, end))
        for siding, ends in leaving.items():
            self.inventory.at_most([column for _, end in ends for column in end.chosen], len(siding.lengths_m))
            for (direction, wagon), stock in siding.stocks.items():
                if taken := [end.wagons[wagon] for its, end in ends if its == direction and wagon in end.wagons]:
                    stock.take(self.builder, total(taken))

    def end(self, step: int) -> None:
        for run in self.coming[step]:
            for end in run.targets:
                for wagon, column in end.wagons.items():
                    end.siding.add(self.builder, run.start[0].direction, wagon, column)

    def limit_links_and_locomotives(self) -> None:
        """No more moves at once than a link has tracks, or an area locomotives."""
        on_link: dict[tuple[str, int], list[int]] = defaultdict(list)
        in_area: dict[tuple[str, int], list[int]] = defaultdict(list)
        for run in self.runs:
            way, _, start = run.start
            for step in range(start, start + way.held):
                on_link[way.link, step] += run.made.values()
                for area in way.areas:
                    in_area[area, step] += run.made.values()
        for (link, _), columns in on_link.items():
            self.inventory.at_most(columns, self.network.links[link].tracks)
        for (area, _), columns in in_area.items():
            self.inventory.at_most(columns, self.network.areas[area].locomotives)

    def count_cuts(self, terminal: str, standing: int) -> None:
        """Running totals of the cuts that a terminal sends and takes, as whole numbers.

        They add no rule. But the relaxation lets wagons trickle out as they are loaded, and rounding or branching on
        a total stops that for good, where branching on one move only shifts the trickle by a step.
        """
        network = self.network
        unit = gcd(network.train_wagons, network.group_wagons)
        fed = any((way.direction, way.target) == ("import", terminal) for way in network.ways)
        sent: dict[int, list[Term]] = defaultdict(list)
        taken: dict[int, list[Term]] = defaultdict(list)
        for run in self.runs:
            way, _, step = run.start
            units: list[Term] = [(column, size // unit) for size, column in run.made.items()]
            if (way.direction, way.source) == ("import", terminal):
                sent[step] += units
            elif (way.direction, way.target) == ("export", terminal):
                taken[step + way.steps] += units
        for cuts in (sent, taken):
            so_far: list[Term] = []
            for step, units in sorted(cuts.items()):
                most = sum(self.builder.upper[column] * count for column, count in [*so_far, *units])
                if cuts is sent and not fed:
                    most = min(most, (standing + network.rate(terminal) * step + TINY) // unit)
                column = self.builder.column(upper=most)
                self.builder.row([*so_far, *units, (column, -1)], 0, 0)
                so_far = [(column, 1)]

    def whole_in_total(self) -> Program:
        """A relaxation in which only the number of moves from each early step on is whole, by way and by area.

        The linear one lets a lone group go as half a train, which is often all that keeps a busy locomotive feasible.
        """
        counted, totals = defaultdict[object, dict[int, list[int]]](lambda: defaultdict(list)), []
        for run in self.runs:
            way, _, step = run.start
            for key in (way, *((area, way.direction) for area in way.areas)):
                counted[key][min(step, self.network.steps // 4)] += run.made.values()
        for by_step in counted.values():
            later: list[int] = []
            for _, columns in sorted(by_step.items(), reverse=True):
                totals.append(self.builder.column(upper=sum(self.builder.upper[one] for one in later + columns)))
                self.builder.row([*total(later + columns), (totals[-1], -1)], 0, 0)
                later = totals[-1:]
        program = self.builder.program(gap=1e9)
        return replace(program, integer=np.isin(np.arange(len(program.costs)), totals))

    def _runs(self, start: Start) -> list[_Run]:
        (way, company, step), network, inventory = start, self.network, self.inventory
        only, arrival = inventory.detail.only, step + way.steps
        count = network.links[way.link].tracks if only is None else only.get(start) or only.get((way, ANY, step), 0)
        if not count or arrival >= network.steps:
            return []
        if not inventory.matters(way.target, way.direction, inventory.companies[company][0], arrival):
            return []
        count = min(count, len(network.places[way.source].tracks_m), *(network.areas[a].locomotives for a in way.areas))
        apart = way.source in inventory.detail.named or way.target in inventory.detail.named
        runs = [self._run(start, 1) for _ in range(count)] if apart or not count else [self._run(start, count)]
        return [run for run in runs if run]

    def _run(self, start: Start, count: int) -> _Run | None:
        """Up to `count` moves, each of a whole train or a group of one company's wagons."""
        (way, company, step), network, inventory, builder = start, self.network, self.inventory, self.builder
        types = inventory.companies[company]
        shortest_m = min(inventory.length_m[wagon] for wagon in types)

        def holds(siding: Siding, size: int) -> bool:
            return size * shortest_m <= siding.longest_m + TINY

        def gives(siding: Siding, size: int) -> bool:
            return holds(siding, size) and sum(siding.stocks[way.direction, one].most for one in types) >= size - TINY

        sources = [siding for siding in inventory.sidings[way.source] if gives(siding, network.group_wagons)]
        targets = [siding for siding in inventory.sidings[way.target] if holds(siding, network.group_wagons)]
        costs: dict[int, float] = {
            size: network.move_cost(way, size) for size in (network.group_wagons, network.train_wagons)
        }
        if not inventory.detail.priced:  # any plan will do, but CBC finds one sooner if few, early moves are better
            costs = {network.group_wagons: 1 + step / 10, network.train_wagons: 1.5 * (1 + step / 10)}
        made = {
            size: builder.column(cost, upper=count)
            for size, cost in costs.items()
            if any(gives(siding, size) for siding in sources) and any(holds(siding, size) for siding in targets)
        }
        if not made:
            return None
        builder.row(total(made.values()), count if inventory.detail.few else 0, count)
        wagons = {
            one: builder.column(
                upper=min(max(made) * count, inventory.supply[way.direction, one]), integer=inventory.exact
            )
            for one in types
            if any(siding.stocks[way.direction, one].most for siding in sources)
        }
        builder.row([*total(wagons.values()), *((column, -size) for size, column in made.items())], 0, 0)
        return _Run(start, made, wagons, self._ends(sources, made, wagons), self._ends(targets, made, wagons))

    def _ends(self, sidings: list[Siding], made: dict[int, int], wagons: dict[str, int]) -> list[_End]:
        """A cut stays together, on a track that is long enough for it."""
        builder, lengths_m = self.builder, {wagon: self.inventory.length_m[wagon] for wagon in wagons}
        ends = [_End(sidings[0], list(made.values()), wagons)]
        if len(sidings) > 1:
            ends = []
            for siding in sidings:
                parts = {wagon: builder.column(upper=builder.upper[wagons[wagon]], integer=False) for wagon in wagons}
                ends.append(_End(siding, [builder.column()], parts))
                builder.row([*total(parts.values()), (ends[-1].chosen[0], -max(made))], upper=0)
            builder.row([*total(end.chosen[0] for end in ends), *total(made.values(), -1)], 0, 0)
            for wagon, column in wagons.items():
                builder.row([*total(end.wagons[wagon] for end in ends), (column, -1)], 0, 0)
        for end in ends:
            if max(made) * max(lengths_m.values()) > end.siding.longest_m:
                metres = [(column, lengths_m[wagon]) for wagon, column in end.wagons.items()]
                builder.row([*metres, *total(end.chosen, -end.siding.longest_m)], upper=0)
        return ends
