"""Plays a plan through, step by step and without the solver, to find the rules that it breaks and what it costs."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from shunter_models.studies.sizing.network import Direction, Network
from shunter_models.studies.sizing.plan import Move, Shunting
from shunter_models.studies.sizing.traffic import Traffic

TOLERANCE = 1e-3  # of a wagon or a metre: handling comes from the solver in floating point

Track = tuple[str, int]
YARD: Track = ("", 0)


@dataclass(slots=True)
class Verdict:
    breaches: list[str] = field(default_factory=list)
    waiting_cost: float = 0
    moving_cost: float = 0
    use: dict[tuple[str, str], list[float]] = field(default_factory=dict)  # by rule and name, in each step

    @property
    def cost(self) -> float:
        return round(self.waiting_cost + self.moving_cost, 2)


def capacities(network: Network) -> dict[tuple[str, str], float]:
    """What `Verdict.use` is to be compared with."""
    return (
        {("handling", name): network.rate(name) for name in network.of_kind("terminal")}
        | {("locomotives", name): area.locomotives for name, area in network.areas.items()}
        | {("link", name): link.tracks for name, link in network.links.items()}
        | {("tracks", name): sum(place.tracks_m) for name, place in network.places.items()}
    )


def check(network: Network, traffic: Traffic, plan: Shunting) -> Verdict:
    play = _Play(network, traffic, plan)
    play.check_what_is_named()
    if not play.verdict.breaches:
        play.run()
    return play.verdict


class _Play:
    def __init__(self, network: Network, traffic: Traffic, plan: Shunting) -> None:
        self.network, self.traffic, self.plan = network, traffic, plan
        self.verdict = Verdict(use={key: [0] * network.steps for key in capacities(network)})
        self.lengths_m = {
            (name, number): length_m
            for name, place in network.places.items()
            for number, length_m in enumerate(place.tracks_m, 1)
        }
        self.stock: dict[tuple[Track, Direction, str], float] = defaultdict(float)
        self.changes: dict[int, list[tuple[Track, Direction, str, float]]] = defaultdict(list)
        self.lingering_m: dict[int, dict[Track, float]] = defaultdict(lambda: defaultdict(float))

    def breach(self, rule: str, step: int, text: str) -> None:
        self.verdict.breaches.append(f"{rule}: at {self.network.clock(step)}, {text}")

    def check_what_is_named(self) -> None:
        network = self.network
        for move in self.plan.moves:
            if move.way not in network.ways:
                self.breach("link", move.step, f"no link leads from {move.way.source} to {move.way.target} like this")
            if move.step < 0 or move.step + move.way.steps >= network.steps:
                self.breach("horizon", move.step, f"a move from {move.way.source} does not end in time")
            if sum(move.wagons.values()) not in (network.train_wagons, network.group_wagons):
                self.breach("cut", move.step, f"{sum(move.wagons.values())} wagons are neither a train nor a group")
            if len({network.wagons[wagon].company for wagon in move.wagons}) > 1 or min(move.wagons.values()) < 0:
                self.breach("cut", move.step, "the wagons are not one company's")
            self.fits(move.step, (move.way.source, move.source_track), move.wagons)
            self.fits(move.step, (move.way.target, move.target_track), move.wagons)
        for train in self.traffic.trains:
            step, track = network.step_at(train.time), self.plan.tracks.get(train.id, 0)
            self.fits(step, (train.station, track), train.wagons)
            if train.track not in (None, track):
                self.breach("track", step, f"train {train.id} is not on its track {train.track}")
        for work in self.plan.handling:
            self.fits(work.step, (work.place, work.track), {})
            if work.count < 0 or work.step not in range(network.steps) or not network.rate(work.place):
                self.breach("handling", work.step, f"{work.place} cannot handle {work.count} wagons")

    def fits(self, step: int, track: Track, wagons: dict[str, int]) -> None:
        if self.network.length_m(wagons) > self.lengths_m.get(track, -1) + TOLERANCE:
            self.breach("length", step, f"{_named(track)} is too short for a cut, or does not exist")

    def run(self) -> None:
        self.book_traffic()
        self.book_handling()
        moves: dict[int, list[Move]] = defaultdict(list)
        for move in self.plan.moves:
            moves[move.step].append(move)
        for step in range(self.network.steps):
            self.leave(step, moves[step])
            for track, direction, wagon, count in self.changes[step]:
                self.stock[track, direction, wagon] += count
            self.check_stock(step, "supply")
            self.stand(step)
        for (rule, name), capacity in capacities(self.network).items():
            for step, used in enumerate(self.verdict.use[rule, name]):
                if used > capacity + TOLERANCE and rule != "tracks":
                    self.breach(rule, step, f"{name} has {capacity:g} and needs {used:g}")

    def book_traffic(self) -> None:
        network = self.network
        for lot in self.traffic.standing:
            for wagon, count in lot.wagons.items():
                self.stock[(lot.place, lot.track), lot.direction, wagon] += count
        for direction, step, wagons in self.traffic.yard_flows(network):
            sign = 1 if direction == "import" else -1
            self.changes[step] += [(YARD, direction, wagon, sign * count) for wagon, count in wagons.items()]
        for train in self.traffic.trains:
            track = (train.station, self.plan.tracks[train.id])
            for wagon, count in train.wagons.items():
                if train.direction == "export":
                    self.changes[network.step_from(train.time)].append((track, "export", wagon, count))
                    continue
                checks = network.check_step(train.time, wagon)
                self.changes[checks].append((track, "import", wagon, -count))
                for step in range(checks, network.step_at(train.time) + 1):
                    self.lingering_m[step][track] += count * network.wagons[wagon].length_m

    def book_handling(self) -> None:
        for work in self.plan.handling:
            track, count = (work.place, work.track), work.count if work.direction == "import" else -work.count
            self.changes[work.step].append((track, work.direction, work.wagon, count))
            self.changes[work.step].append((YARD, work.direction, work.wagon, -count))
            self.verdict.use["handling", work.place][work.step] += work.count
            if work.direction == "export":
                self.lingering_m[work.step][track] += work.count * self.network.wagons[work.wagon].length_m

    def leave(self, step: int, moves: list[Move]) -> None:
        for track, count in Counter((move.way.source, move.source_track) for move in moves).items():
            if count > 1:
                self.breach("leaving", step, f"{count} cuts leave {_named(track)}")
        for move in moves:
            way = move.way
            for wagon, count in move.wagons.items():
                self.stock[(way.source, move.source_track), way.direction, wagon] -= count
                self.changes[step + way.steps].append(((way.target, move.target_track), way.direction, wagon, count))
            for key in [("link", way.link), *(("locomotives", area) for area in way.areas)]:
                for held in range(step, step + way.held):
                    self.verdict.use[key][held] += 1
            self.verdict.moving_cost += self.network.move_cost(way, sum(move.wagons.values()))
        self.check_stock(step, "leaving")

    def check_stock(self, step: int, rule: str) -> None:
        for (track, direction, wagon), count in self.stock.items():
            if count < -TOLERANCE:
                self.breach(rule, step, f"{_named(track)} lacks {-count:g} {direction} wagons of type {wagon}")
                self.stock[track, direction, wagon] = 0

    def stand(self, step: int) -> None:
        network = self.network
        taken_m = self.lingering_m[step] if network.occupancy == "full" else defaultdict(float)
        for (track, direction, wagon), count in self.stock.items():
            if count:
                cost = network.yard_wait_cost if track == YARD else network.places[track[0]].wait_cost
                self.verdict.waiting_cost += count * cost.of(direction) * network.wagons[wagon].wait_weight
                taken_m[track] += count * network.wagons[wagon].length_m
        for track, metres in taken_m.items():
            if track != YARD:
                self.verdict.use["tracks", track[0]][step] += metres
                if metres > self.lengths_m[track] + TOLERANCE:
                    self.breach("length", step, f"{_named(track)} has {self.lengths_m[track]:g} m and needs {metres:g}")


def _named(track: Track) -> str:
    return "the yard" if track == YARD else f"track {track[1]} of {track[0]}"
