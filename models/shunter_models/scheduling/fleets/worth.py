"""What a unit is worth in each place and slot. With the prices on capacity, that gives each start one cost again.

A move pays the worth of a unit at its origin, and gets that at its destination back. So long as no unit can gain by
standing, running light or taking a break, the jobs' least priced costs give a bound: less the price of all capacity,
and less the worth of the units where they are.
"""

import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Self

import numpy as np

from shunter_models.milp.program import Floats, Ints
from shunter_models.scheduling.fleets.network import Arcs, Network
from shunter_models.scheduling.places import Places
from shunter_models.scheduling.pricing import Prices
from shunter_models.scheduling.stages import Haul, Mode, Stage
from shunter_models.yard.state import FleetProof

BLOCK = 64  # slots that are stored together
PARTS = 64  # prices are whole numbers of these parts of 1, so that sums are exact, and the same after a restart


class Worth(Prices):
    def __init__(self, first: int, table: Floats, units: Floats, networks: Mapping[str, Network]) -> None:
        """`units` is by node row and slot, as wide as the capacities' table. Its last column is 0, as is all after."""
        super().__init__(first, table)
        self.units, self.networks = units, networks

    def at(self, rows: Ints | int, slots: Ints) -> Floats:
        worth: Floats = self.units[rows, np.minimum(slots - self.first, self.units.shape[1] - 1)]
        return worth

    def within(self, first: int, end: int) -> bool:
        return True

    def of(self, haul: Haul, starts: Ints, ends: Ints) -> Floats:
        """The least price of the move at each start, with any unit or with none."""
        network = self.networks[haul.fleet]
        least = network.without_unit(haul, starts, ends)
        for possible, tail, heads in network.ways(haul, starts, ends):
            np.minimum(least, self.at(tail, starts) - self.at(heads, ends + haul.clearance), out=least, where=possible)
        return least

    def hauling(self, stage: Stage) -> Floats | float:
        return sum(self.of(haul, stage.starts, stage.ends) for haul in stage.hauls)

    def rebate(self, modes: Iterable[Mode]) -> float:
        return max(
            sum(self._most_earned(haul, stage) for stage in mode.stages for haul in stage.hauls) for mode in modes
        )

    def _most_earned(self, haul: Haul, stage: Stage) -> float:
        """No more than the light run that it saves, unless it is quicker than that."""
        network = self.networks[haul.fleet]
        light = network.fleet.slots[haul.origin][haul.destination]
        return network.rate * light if light <= stage.ends.item(0) - stage.starts.item(0) else network.most_gain

    def reduced(self, arcs: Arcs) -> Floats:
        return arcs.cost + self.at(arcs.tail, arcs.start) - self.at(arcs.head, arcs.end)

    def changed(self, first: int, table: Floats, gains: Floats, earlier: Floats) -> Self:
        """With these prices on capacity from a slot on. Units gain `gains` in worth there, and `earlier` before."""
        a, b = first - self.first, first - self.first + table.shape[1]
        more = max(0, (b // BLOCK + 1) * BLOCK - self.table.shape[1])
        tables = [np.concatenate([each, np.zeros((len(each), more))], axis=1) for each in (self.table, self.units)]
        new = type(self)(
            self.first, _with(tables[0], a, np.floor(table * PARTS + 1e-3) / PARTS), tables[1], self.networks
        )
        new.units[:, a:b] += np.round(gains * PARTS) / PARTS
        new.units[:, :a] += np.round(earlier * PARTS)[:, None] / PARTS
        new.mend(first, first + table.shape[1])
        return new

    def mend(self, first: int, end: int) -> None:
        """Raise the worth in these slots until no arc gains. Before them it rises alike in all places and slots."""
        for network in self.networks.values():
            for high in range(end, max(first, network.first), -BLOCK):
                arcs = network.arcs(max(first, high - BLOCK), high, limiting=True)
                while (gains := -self.reduced(arcs)).max(initial=0) > 0:
                    short = arcs.where(gains > 0)
                    needed = self.at(short.head, short.end) - short.cost
                    np.maximum.at(self.units, (short.tail, short.start - self.first), needed)
            if first > network.first:
                arcs = network.arcs(first - network.reach, first, limiting=True)
                for rows in _classes(network).values():
                    own = np.isin(arcs.tail, rows)
                    self.units[rows, : first - self.first] += (-self.reduced(arcs.where(own))).max(initial=0)

    def packed(self, first: int, end: int) -> dict[str, str]:
        """The blocks with these slots. Worth is kept as differences, which later slots leave as they are."""
        anchors = _anchors(self.networks)
        level = self.units[anchors]
        relative = np.where(
            (anchors == np.arange(len(anchors)))[:, None], -np.diff(level, append=0), self.units - level
        )
        whole, blocks = np.concatenate([self.table, relative]), {}
        for block in range(max(first, self.first) // BLOCK, min(end, self.first + whole.shape[1] - 1) // BLOCK + 1):
            part = whole[:, block * BLOCK - self.first :][:, :BLOCK] * PARTS
            blocks[str(block)] = b64encode(zlib.compress(part.astype("<i8").tobytes(), 6)).decode()
        return blocks


def _with(table: Floats, column: int, part: Floats) -> Floats:
    table[:, column : column + part.shape[1]] = part
    return table


def _classes(network: Network) -> dict[tuple[str, ...], list[int]]:
    found: dict[tuple[str, ...], list[int]] = {}
    for layer in network.layers:
        found.setdefault(layer.units, []).extend(range(layer.row, layer.row + network.size))
    return found


def _anchors(networks: Mapping[str, Network]) -> Ints:
    """For each node row: the first of its units' rows."""
    return np.array([layer.rested_row for n in networks.values() for layer in n.layers for _ in range(n.size)])


def layers_of(networks: Mapping[str, Network]) -> tuple[tuple[str, tuple[str, ...], bool, tuple[str, ...]], ...]:
    return tuple((name, each.units, each.owes, n.fleet.places) for name, n in networks.items() for each in n.layers)


def unpacked(stored: FleetProof, places: Places, networks: Mapping[str, Network]) -> Worth:
    """On today's rows. Those that are new take the prices of their like, or none."""
    first, past = divmod(min(network.first for network in networks.values()), BLOCK)
    height = len(stored.rows) + sum(len(layer[3]) for layer in stored.layers)
    blocks = (stored.blocks.get(str(k)) for k in range(first, max([first, *(int(k) + 1 for k in stored.blocks)]) + 1))
    whole = np.concatenate([_block(text) if text else np.zeros((height, BLOCK)) for text in blocks], axis=1)
    whole = np.concatenate([whole, np.zeros((1, whole.shape[1]))])
    row_of, row = dict[tuple[str, str, bool, str], int](), len(stored.rows)
    for name, units, owes, its_places in stored.layers:
        if not owes:
            whole[anchor := row] = whole[row, ::-1].cumsum()[::-1]
        whole[row + (not owes) : row + len(its_places)] += whole[anchor]
        row_of |= {(name, unit, owes, place): row + k for unit in units for k, place in enumerate(its_places)}
        row += len(its_places)
    nodes = [
        row_of.get((name, units[0], owes, place), row_of.get((name, units[0], False, place), -1))
        for name, units, owes, its_places in layers_of(networks)
        for place in its_places
    ]
    known = {name: k for k, name in enumerate(stored.rows)}
    table = np.minimum(whole[[known.get(name, -1) for name in places.names]], places.costs[:, None])
    table[:, :past] = 0
    return Worth(first * BLOCK, table, whole[nodes], networks)


@lru_cache(maxsize=4096)
def _block(text: str) -> Floats:
    block: Floats = np.frombuffer(zlib.decompress(b64decode(text)), "<i8").reshape(-1, BLOCK) / PARTS
    return block
