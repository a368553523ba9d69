"""The wagon-flow model as a program, built step by step so that nothing gets a column before it can happen."""

from collections import defaultdict
from collections.abc import Iterable
from math import ceil

from shunter_models.milp.builder import Term
from shunter_models.milp.program import Floats, OutOfTime, Solver
from shunter_models.studies.sizing.moves import TINY, Moves
from shunter_models.studies.sizing.network import Direction, Network
from shunter_models.studies.sizing.plan import Handling, Shunting
from shunter_models.studies.sizing.stock import Detail, Inventory, Siding, total
from shunter_models.studies.sizing.traffic import Traffic, Train


class Flows:
    def __init__(self, network: Network, traffic: Traffic, detail: Detail, solver: Solver) -> None:
        """The solver is only asked for the time: a large program is slow to build."""
        self.network, self.traffic, self.inventory = network, traffic, Inventory(network, traffic, detail)
        self.builder, self.moves = self.inventory.builder, Moves(self.inventory)
        self.one = self.builder.column(lower=1, integer=False)
        self.handled: list[tuple[int, Siding, Direction, str, int]] = []
        self.lingering: dict[tuple[Siding, int], list[Term]] = defaultdict(list)  # metres that no stock counts
        self.loads: dict[str, list[list[Term]]] = defaultdict(list)  # metres in a place, in each step that adds some
        self.stops = {train.id: self._choose_track(train) for train in traffic.trains}
        self._place_standing_wagons()
        for step in range(network.steps):
            if not solver.seconds_left():
                raise OutOfTime
            self.moves.start(step)
            self.moves.end(step)
            self._receive_and_check_trains(step)
            self._load_and_unload(step)
            self._limit_track_lengths(step)
            if detail.priced:
                self._charge_waiting()
        self.moves.limit_links_and_locomotives()

    def plan(self, x: Floats) -> Shunting:
        """Of a program in which every track is named."""
        handling = tuple(
            Handling(step, siding.place, siding.track, direction, wagon, count)
            for step, siding, direction, wagon, column in self.handled
            if (count := round(float(x[column]), 7)) > 0
        )
        tracks = {
            name: max(stops, key=lambda siding: x[stops[siding]]).track for name, stops in self.stops.items() if stops
        }
        return Shunting(self.moves.made(x), handling, tracks)

    def tracks_needed(self, x: Floats) -> dict[str, int]:
        """Of a program in which none is named: a guess for each place, with a track for each train and one to spare."""
        train_m = self.network.train_wagons * max(kind.length_m for kind in self.network.wagons.values())
        needed = {}
        for name, place in self.network.places.items():
            peak_m = max((sum(x[column] * metres for column, metres in load) for load in self.loads[name]), default=0)
            needed[name] = ceil(peak_m / min(train_m, max(place.tracks_m)) - TINY) + 1
        return needed

    def _choose_track(self, train: Train) -> dict[Siding, int]:
        """A train arrives on, or leaves from, one track that is long enough."""
        length_m = self.network.length_m(train.wagons) - TINY
        stops = {
            siding: self.builder.column()
            for siding in self.inventory.sidings[train.station]
            if any(train.track in (None, track) and length_m <= room for track, room in siding.lengths_m.items())
        }
        self.builder.row(total(stops.values()), 0 if train.id in self.inventory.detail.waived else 1, 1)
        return stops

    def _place_standing_wagons(self) -> None:
        for lot in self.traffic.standing:
            siding = next(siding for siding in self.inventory.sidings[lot.place] if lot.track in siding.lengths_m)
            self.inventory.loaded[lot.place] += sum(lot.wagons.values()) * (lot.direction == "import")
            for wagon, count in lot.wagons.items():
                siding.add(self.builder, lot.direction, self.inventory.type_of(wagon), self.one, count)

    def _receive_and_check_trains(self, step: int) -> None:
        """Exports come in on time; an import's wagons are on its track when their checks begin."""
        network = self.network
        for train in self.traffic.trains:
            for wagon, count in train.wagons.items():
                kind = self.inventory.type_of(wagon)
                if train.direction == "export" and step == network.step_from(train.time):
                    for siding, column in self.stops[train.id].items():
                        siding.add(self.builder, "export", kind, column, count)
                elif train.direction == "import" and step == network.check_step(train.time, wagon):
                    for siding, column in self.stops[train.id].items():
                        siding.stocks["import", kind].take(self.builder, [(column, count)])
                        self._linger(siding, range(step, network.step_at(train.time) + 1), kind, column, count)

    def _load_and_unload(self, step: int) -> None:
        """Containers are loaded once they are ready and unloaded before they are due, at a terminal's rate."""
        inventory, builder = self.inventory, self.builder
        taken: dict[tuple[Direction, str], list[Term]] = defaultdict(list)
        for direction, at, wagons in inventory.yard_flows:
            for wagon, count in wagons.items() if at == step else ():
                if direction == "import":
                    inventory.yard[direction, inventory.type_of(wagon)].add(builder, self.one, count)
                else:
                    taken[direction, inventory.type_of(wagon)].append((self.one, count))
        for place in self.network.of_kind("terminal"):
            rate, work = self.network.rate(place), []
            for siding in inventory.sidings[place]:
                for (direction, wagon), stock in siding.stocks.items():
                    most = min(rate, (inventory.yard[direction, wagon] if direction == "import" else stock).most)
                    if not most or not inventory.matters(place, direction, wagon, step):
                        continue
                    work.append(column := builder.column(upper=most, integer=False))
                    self.handled.append((step, siding, direction, wagon, column))
                    if direction == "import":
                        taken[direction, wagon].append((column, 1))
                        siding.add(builder, direction, wagon, column)
                    else:
                        stock.take(builder, [(column, 1)])
                        inventory.yard[direction, wagon].add(builder, column)
                        self._linger(siding, [step], wagon, column, 1)
            inventory.at_most(work, rate)
        for key, terms in taken.items():
            inventory.yard[key].take(builder, terms)

    def _linger(self, siding: Siding, steps: Iterable[int], wagon: str, column: int, count: int) -> None:
        """Wagons that are being checked or unloaded still take room, though not in the paper."""
        for step in steps if self.network.occupancy == "full" else ():
            self.lingering[siding, step].append((column, count * self.inventory.length_m[wagon]))

    def _limit_track_lengths(self, step: int) -> None:
        """What stands on a track is no longer than the track."""
        inventory = self.inventory
        for siding in (siding for sidings in inventory.sidings.values() for siding in sidings if siding.filled):
            metres = self.lingering[siding, step]
            most_m = sum(self.builder.upper[column] * length_m for column, length_m in metres)
            for (direction, wagon), stock in siding.stocks.items():
                if inventory.matters(siding.place, direction, wagon, step):
                    metres += [(column, count * inventory.length_m[wagon]) for column, count in stock.terms]
                    most_m += stock.most * inventory.length_m[wagon]
            self.loads[siding.place].append(metres)
            if most_m > (room_m := sum(siding.lengths_m.values())):
                self.builder.row(metres, upper=room_m)
            siding.filled = False

    def _charge_waiting(self) -> None:
        network, inventory = self.network, self.inventory
        stores = [
            (network.places[name].wait_cost, one.stocks) for name, own in inventory.sidings.items() for one in own
        ]
        for cost, stocks in [(network.yard_wait_cost, inventory.yard), *stores]:
            for (direction, wagon), stock in stocks.items():
                for column, count in stock.terms:
                    self.builder.costs[column] += count * cost.of(direction) * network.wagons[wagon].wait_weight
