"""The rows and columns that add a fleet's flow to a program of jobs: what reaches a node leaves it again."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shunter_models.milp.program import Floats, Ints
from shunter_models.scheduling.columns import NO, YES
from shunter_models.scheduling.fleets.network import Arcs, Marks
from shunter_models.scheduling.fleets.worth import Worth
from shunter_models.scheduling.formulation import Formulation
from shunter_models.scheduling.stages import Haul

OUTSIDE = -1  # in place of a node's row in the program


class Times(NamedTuple):
    """The starts that are tried for a move, and the columns that say by which it has started."""

    haul: Haul
    starts: Ints
    ends: Ints
    columns: Ints


class Ways(NamedTuple):
    """Ways to make one move. Each is taken as far as its `plus` column exceeds its `minus` column."""

    haul: Haul
    starts: Ints
    ends: Ints
    tails: Ints  # rows of the program; OUTSIDE too if the move has no unit
    heads: Ints
    plus: Ints
    minus: Ints
    is_choice: Marks  # whether `plus` is the way's own column
    mode: int  # the column that says whether the move is made at all
    has_unit: bool


class Flow(Formulation, ABC):
    worth: Worth

    @abstractmethod
    def _node(self, rows: Ints, slots: Ints) -> Ints:
        """The program's rows for these nodes."""

    def _price(self, tails: Ints, starts: Ints, heads: Ints, ends: Ints) -> Floats:
        """What it costs, besides, to take a unit from these nodes to those."""
        return np.zeros(len(starts))

    def _balances(self, count: int) -> Ints:
        return self._builder.rows((np.full(count, NO), 0), lower=0)

    def _link(self, tails: Ints, heads: Ints, columns: Ints, sign: int = 1) -> None:
        for nodes, direction in ((tails, sign), (heads, -sign)):
            inside = (nodes != OUTSIDE) & (columns != NO)
            self._builder.add_terms(nodes[inside], columns[inside], direction)

    def _supply(self, node: Ints) -> None:
        self._link(np.array([OUTSIDE]), node, np.array([YES]))

    def _add_arcs(self, arcs: Arcs) -> tuple[Ints, Ints, Ints]:
        """Returns their tails, heads and columns."""
        columns = self._builder.columns(len(arcs.cost), upper=np.inf) + np.arange(len(arcs.cost))
        tails, heads = self._node(arcs.tail, arcs.start), self._node(arcs.head, arcs.end)
        self._builder.add_costs(columns, arcs.cost + self._price(arcs.tail, arcs.start, arcs.head, arcs.end))
        self._link(tails, heads, columns)
        return tails, heads, columns

    def _hauls(self) -> Iterator[Times]:
        for tried in (tried for modes in self._tried for tried in modes):
            for stage, kept, columns in zip(tried.mode.stages, tried.starts, tried.columns, strict=True):
                yield from (Times(haul, stage.starts[kept], stage.ends[kept], columns) for haul in stage.hauls)

    def _add_haul(self, times: Times, allowance: float) -> list[Ways]:
        """A start takes a unit from one of the layers; or none, if that is no more than `allowance` dearer."""
        haul, starts, ends, columns = times
        network, frees = self.worth.networks[haul.fleet], ends + haul.clearance
        ways = [each for each in network.ways(haul, starts, ends) if each[0].any()]
        without = network.without_unit(haul, starts, ends)
        may_lack = without <= self.worth.of(haul, starts, ends) + allowance
        counts = sum((possible.astype(np.int64) for possible, *_ in ways), may_lack.astype(np.int64))
        choices = np.full(len(starts), OUTSIDE)  # a row for each start that has several ways
        if (several := counts > 1).any():
            choices[several] = self._builder.rows((columns[1:][several], -1), (columns[:-1][several], 1), lower=0)
        found = []
        for possible, tail, heads in [*ways, *[(may_lack, OUTSIDE, starts)] * bool(may_lack.any())]:
            a, b, plus, minus = starts[possible], frees[possible], columns[1:][possible], columns[:-1][possible]
            if (own := several[possible]).any():
                plus[own], minus[own] = self._builder.columns(int(own.sum())) + np.arange(own.sum()), NO
                self._builder.add_terms(choices[possible][own], plus[own], 1)
            if tail == OUTSIDE:
                costs, nodes = without[possible], (np.full(len(a), OUTSIDE),) * 2
            else:
                rows = np.full(len(a), tail), heads[possible]
                costs, nodes = self._price(rows[0], a, rows[1], b), (self._node(rows[0], a), self._node(rows[1], b))
            self._builder.add_costs(np.concatenate([plus, minus]), np.concatenate([costs, -costs]))
            self._link(nodes[0], nodes[1], plus)
            self._link(nodes[0], nodes[1], minus, -1)
            found.append(
                Ways(haul, a, ends[possible], nodes[0], nodes[1], plus, minus, own, columns.item(-1), tail != OUTSIDE)
            )
        return found
