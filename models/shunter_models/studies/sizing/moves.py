"""The model's moves. Each picks the track that it leaves and the one that it enters, not one of all their pairs."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import product
from math import gcd, inf

from shunter_models.milp.builder import Term
from shunter_models.milp.program import Floats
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
        self._so_far: dict[object, list[Term]] = defaultdict(list)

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
        starts = product(self.network.ways, self.inventory.companies, [step])
        runs = [run for start in starts for run in self._runs(start)]
        for run in runs:
            self.coming[step + run.start[0].steps].append(run)
            for end in run.sources:
                leaving[end.siding].append((run.start[0].direction, end))
        self.runs += runs
        for terminal in self.network.of_kind("terminal") if self.inventory.detail.only is None else ():
            self._count_sent(terminal, runs, step)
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

    def _count_sent(self, terminal: str, runs: list[_Run], step: int) -> None:
        """No rule of its own. But the relaxation lets wagons trickle out as they are loaded, which rounding stops."""
        network, unit = self.network, gcd(self.network.train_wagons, self.network.group_wagons)
        own = [run for run in runs if (run.start[0].direction, run.start[0].source) == ("import", terminal)]
        if own and not any((way.direction, way.target) == ("import", terminal) for way in network.ways):
            most = (self.inventory.loaded[terminal] + network.rate(terminal) * step + TINY) // unit
            self._count(terminal, [(column, size // unit) for run in own for size, column in run.made.items()], most)

    def _count(self, what: object, more: list[Term], most: float = inf) -> None:
        """A whole running total. A branch on one move only shifts it by a step; a branch on this settles something."""
        terms = [*self._so_far[what], *more]
        column = self.builder.column(upper=min(most, sum(self.builder.upper[one] * times for one, times in terms)))
        self.builder.row([*terms, (column, -1)], 0, 0)
        self._so_far[what] = [(column, 1)]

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
        if apart or not count:
            return [run for _ in range(count) if (run := self._run(start, 1))]
        run = self._run(start, count, counted=only is None)
        return [run] if run else []

    def _run(self, start: Start, count: int, counted: bool = False) -> _Run | None:
        """Up to `count` moves, each of a train or a group of one company. If `counted`, whole by their totals."""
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
            size: builder.column(cost, upper=count, integer=not counted)
            for size, cost in costs.items()
            if any(gives(siding, size) for siding in sources) and any(holds(siding, size) for siding in targets)
        }
        if not made:
            return None
        for size, column in made.items() if counted else ():
            self._count((way, company, size), [(column, 1)])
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
