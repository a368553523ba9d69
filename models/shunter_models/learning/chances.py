"""A distribution over whole numbers of slots."""

from typing import NamedTuple

import numpy as np

from shunter_models.milp.program import Floats
from shunter_models.yard.outlook import SURE, Offsets

_NEGLIGIBLE = 0.002  # of a tail


class Chances(NamedTuple):
    first: int
    weights: Floats  # of `first`, `first + 1`, ...; they add up to 1

    @classmethod
    def sure(cls, slot: int) -> "Chances":
        return cls(slot, np.ones(1))

    @classmethod
    def of(cls, slots: Floats, weights: Floats) -> "Chances":
        """A value between two slots is shared between them, which keeps the mean."""
        below = np.floor(slots)
        first, share = int(below.min()), slots - below
        places, size = below.astype(np.int64) - first, int(below.max()) - first + 2
        total = np.bincount(places, weights * (1 - share), size) + np.bincount(places + 1, weights * share, size)
        return cls(first, total / total.sum())

    @property
    def mean(self) -> float:
        return self.first + float(self.weights @ np.arange(len(self.weights)))

    def quantile(self, share: float) -> int:
        return self.first + min(int(self.weights.cumsum().searchsorted(share - 1e-9)), len(self.weights) - 1)

    def chance_above(self, slot: int) -> float:
        return float(self.weights[max(0, slot + 1 - self.first) :].sum())

    def shifted(self, slots: int) -> "Chances":
        return Chances(self.first + slots, self.weights)

    def plus(self, other: "Chances") -> "Chances":
        return Chances(self.first + other.first, np.convolve(self.weights, other.weights))

    def mixed(self, other: "Chances", share: float) -> "Chances":
        """The other with that chance, and this one otherwise."""
        first = min(self.first, other.first)
        weights = np.zeros(max(each.first + len(each.weights) for each in (self, other)) - first)
        for each, part in ((self, 1 - share), (other, share)):
            weights[each.first - first :][: len(each.weights)] += part * each.weights
        return Chances(first, weights)

    def at_least(self, slot: int) -> "Chances":
        """What would come sooner waits until then."""
        if (k := slot - self.first) <= 0:
            return self
        return Chances(slot, np.concatenate(([self.weights[: k + 1].sum()], self.weights[k + 1 :])))

    def given_at_least(self, slot: int) -> "Chances":
        """It is known not to have come sooner. If that was all but ruled out, it is expected at any moment."""
        rest = self.weights[max(0, slot - self.first) :]
        if (total := rest.sum()) < _NEGLIGIBLE:
            return Chances(slot, np.array([0.5, 0.25, 0.25]))
        return Chances(max(slot, self.first), rest / total)

    def offsets(self) -> Offsets:
        """Of a distribution about the planned slot, which is 0."""
        weights = self.weights.tolist()
        later = [0] * (self.first - 1) + weights[max(0, 1 - self.first) :]
        sooner = [0] * (-self.first - len(weights)) + weights[: max(0, -self.first)][::-1]
        return Offsets(_tail(later), _tail(sooner))


def _tail(weights: list[float]) -> tuple[int, ...]:
    left, tail = sum(weights), []
    for weight in weights:
        if left < _NEGLIGIBLE:
            break
        tail.append(round(SURE * left))
        left -= weight
    return tuple(tail)
