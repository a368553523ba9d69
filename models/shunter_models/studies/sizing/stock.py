"""The model's book-keeping: where wagons can stand, and how many stand there, as sums of columns."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from shunter_models.milp.builder import Builder, Term
from shunter_models.studies.sizing.network import DIRECTIONS, Direction, Network, Way
from shunter_models.studies.sizing.reach import last_useful_steps
from shunter_models.studies.sizing.traffic import Traffic

Start = tuple[Way, str, int]  # of a company's move, in a step
ANY = ""  # the one wagon type and the one company of a program in which all wagons are alike


@dataclass(frozen=True, slots=True)
class Detail:
    """How much of the problem a program holds. The first four fields relax it, and the next two restrict it."""

    named: Collection[str] = ()  # the places whose tracks are told apart; elsewhere they count as one long track
    alike: bool = False  # all wagons are of one type, the shortest
    forgetful: bool = False  # wagons vanish once they are too late for any train or due date
    waived: Collection[str] = ()  # trains that need not run
    only: Mapping[Start, int] | None = None  # no other moves, and no more of these
    few: Mapping[str, int] | None = None  # all those moves, on so many of each place's longest tracks or those in use
    priced: bool = False  # with the plan's costs; otherwise any plan will do


@dataclass(slots=True)
class Stock:
    """Wagons of one type and direction on one siding. It gets a column only when some may leave it."""

    limit: float  # there are no more in the whole port
    most: float = 0  # that can have come so far
    terms: list[Term] = field(default_factory=list)

    def add(self, builder: Builder, column: int, wagons: float = 1) -> None:
        self.terms.append((column, wagons))
        self.most = min(self.most + builder.upper[column] * wagons, self.limit)

    def take(self, builder: Builder, taken: list[Term]) -> None:
        """No more wagons leave than are there."""
        left = builder.column(upper=self.most, integer=False)
        builder.row([*self.terms, *((column, -wagons) for column, wagons in taken), (left, -1)], 0, 0)
        self.terms = [(left, 1)]


@dataclass(eq=False, slots=True)
class Siding:
    """One track, or all the tracks of a place taken together."""

    place: str
    lengths_m: dict[int, float]  # by track number
    stocks: dict[tuple[Direction, str], Stock]
    filled: bool = False  # something may have come in since its length was last limited

    @property
    def track(self) -> int:
        return min(self.lengths_m)

    @property
    def longest_m(self) -> float:
        return max(self.lengths_m.values())

    def add(self, builder: Builder, direction: Direction, wagon: str, column: int, wagons: float = 1) -> None:
        self.stocks[direction, wagon].add(builder, column, wagons)
        self.filled = True


class Inventory:
    """The sidings and wagon types that a program of some detail knows, and the program so far."""

    def __init__(self, network: Network, traffic: Traffic, detail: Detail) -> None:
        self.network, self.detail, self.builder = network, detail, Builder()
        self.exact = set(detail.named) >= set(network.places)
        self.length_m = {name: kind.length_m for name, kind in network.wagons.items()}
        self.companies = network.companies
        if detail.alike:
            self.length_m, self.companies = {ANY: min(self.length_m.values())}, {ANY: (ANY,)}
        self.yard_flows = traffic.yard_flows(network, detail.waived)
        self.supply = self._supply(traffic)
        self.yard, self.loaded = self._stocks(), Counter[str]()  # imports that stand in each place at the start
        self.sidings = {name: self._sidings(name, traffic) for name in network.places}
        self._useful = last_useful_steps(network, traffic, self.yard_flows) if detail.forgetful else None

    def type_of(self, wagon: str) -> str:
        return ANY if self.detail.alike else wagon

    def matters(self, place: str, direction: Direction, wagon: str, step: int) -> bool:
        if self._useful is None:
            return True
        companies = self.network.companies if wagon == ANY else [self.network.wagons[wagon].company]
        return any(step <= self._useful.get((place, direction, company), -1) for company in companies)

    def at_most(self, columns: list[int], limit: float) -> None:
        if sum(self.builder.upper[column] for column in columns) > limit:
            self.builder.row(total(columns), upper=limit)

    def _supply(self, traffic: Traffic) -> Counter[tuple[Direction, str]]:
        lots = [(lot.direction, lot.wagons) for lot in traffic.standing]
        lots += [(train.direction, train.wagons) for train in traffic.trains if train.direction == "export"]
        lots += [(direction, wagons) for direction, _, wagons in self.yard_flows if direction == "import"]
        supply = Counter[tuple[Direction, str]]()
        for direction, wagons in lots:
            for wagon, count in wagons.items():
                supply[direction, self.type_of(wagon)] += count
        return supply

    def _stocks(self) -> dict[tuple[Direction, str], Stock]:
        return {(way, wagon): Stock(self.supply[way, wagon]) for way in DIRECTIONS for wagon in self.length_m}

    def _sidings(self, place: str, traffic: Traffic) -> list[Siding]:
        lengths = dict(enumerate(self.network.places[place].tracks_m, 1))
        if self.detail.few:
            kept: set[int | None] = {*sorted(lengths, key=lambda track: -lengths[track])[: self.detail.few[place]]}
            kept |= {lot.track for lot in traffic.standing if lot.place == place}
            kept |= {train.track for train in traffic.trains if train.station == place}
            lengths = {track: length_m for track, length_m in lengths.items() if track in kept}
        parts = [{track: lengths[track]} for track in lengths] if place in self.detail.named else [lengths]
        return [Siding(place, part, self._stocks()) for part in parts]


def total(columns: Iterable[int], times: float = 1) -> list[Term]:
    return [(column, times) for column in columns]
