"""Chances from samples. Few samples lean on their kin, and those on what the yard's file says."""

import math
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from shunter_models.learning import series
from shunter_models.learning.chances import Chances
from shunter_models.milp.program import Floats
from shunter_models.yard.layout import HANDLING, Yard
from shunter_models.yard.learned import SAMPLES, Learned
from shunter_models.yard.timetable import Direction

HALF_LIFE = 100  # in samples of one series
FILE_WEIGHT = 10  # the file's figures count as this many samples
KIN_WEIGHT = 20  # and what the yard's other moves have shown, as at most this many
UNLIKE_ERRORS = 3.5  # a move whose own mean is more standard errors than this from its kin's is not like them
_NORMAL = np.array([NormalDist().inv_cdf((k + 0.5) / 200) for k in range(200)])
_EVEN = np.full(len(_NORMAL), 1 / len(_NORMAL))
# How a forecast's error grows with its lead time, until the yard has learned that: against one an hour ahead.
_ERROR_GROWTH = {"30 min": 0.5, "1 h": 1, "2 h": 1.4, "4 h": 2, "longer": 3, series.TIMETABLE: 3}
_SLIP_GROWTH = (0.5, 1, 2, 0.5)  # for each of `series.SLIPS`


class Weighed(NamedTuple):
    values: Floats
    weights: Floats


class Estimates:
    """For one state of the yard's knowledge. Its slots are the yard's, unless it is given `slot_minutes`."""

    def __init__(self, yard: Yard, learned: Learned, slot_minutes: int | None = None) -> None:
        self.yard, self.learned, self._slot = yard, learned, slot_minutes or yard.slot_minutes
        self._durations: dict[tuple[str, str, float], Chances] = {}
        self._ratios: dict[tuple[str, str], Weighed] | None = None

    def duration(self, terminal: str, move: str, minutes: float) -> Chances:
        """In slots, of a move or a handling that is timetabled at these minutes."""
        if (key := (terminal, move, minutes)) not in self._durations:
            slots, ratios = minutes / self._slot, self._all_ratios()
            kin = [w for (t, m), w in ratios.items() if (t, m) != key[:2] and (m == HANDLING) == (move == HANDLING)]
            chances, weight = self.stated_duration(move, minutes), float(FILE_WEIGHT)
            if kin:
                pooled = Weighed(*map(np.concatenate, zip(*kin, strict=True)))
                chances = _leaning(pooled, slots / 100, chances, weight)
                weight = min(KIN_WEIGHT, weight + pooled.weights.sum())
                if own := ratios.get(key[:2]):
                    weight *= _likeness(own, 100 * chances.mean / slots, 100 * self._spread(move))
            self._durations[key] = _leaning(ratios.get(key[:2]), slots / 100, chances, weight).at_least(1)
        return self._durations[key]

    def stated_duration(self, move: str, minutes: float) -> Chances:
        return _lognormal(minutes / self._slot, self._spread(move))

    def slip(self, direction: Direction, crowding: int | None) -> Chances:
        """In slots, of a start. With no `crowding` known, that of a busy resource."""
        level = 1 if crowding is None else crowding
        usual = self.yard.spread.slip_minutes * _SLIP_GROWTH[level]
        samples = _weighed(self.samples(series.of_slip(direction, level)), 0, 4 * usual)
        return _leaning(samples, 1 / self._slot, self.stated_slip(level), FILE_WEIGHT)

    def stated_slip(self, crowding: int) -> Chances:
        return _geometric(self.yard.spread.slip_minutes * _SLIP_GROWTH[crowding] / self._slot)

    def error(self, lead_time: str) -> Chances:
        """In slots, by how much an export comes later than was forecast at that lead time."""
        usual = 2.5 * self.yard.spread.arrival_minutes * _ERROR_GROWTH[lead_time]
        samples = _weighed(self.samples(series.of_error(lead_time)), -usual, usual)
        return _leaning(samples, 1 / self._slot, self.stated_error(lead_time), FILE_WEIGHT)

    def stated_error(self, lead_time: str) -> Chances:
        return _normal(self.yard.spread.arrival_minutes * _ERROR_GROWTH[lead_time] / self._slot)

    def samples(self, name: str) -> tuple[int | None, ...]:
        return each.values if (each := self.learned.series.get(name)) else ()

    def duration_samples(self, terminal: str, move: str) -> tuple[int | None, ...]:
        """The file's past moves come before those that were reported, and so are forgotten first."""
        reported, past = self.samples(series.of_duration(terminal, move)), self.yard.past_moves.get(terminal, {})
        if move not in past:
            return reported
        return (*_as_ratios(past[move], self.yard.moves_of[terminal][move]), *reported)[-SAMPLES:]

    def _spread(self, move: str) -> float:
        spread = self.yard.spread
        return spread.handling if move == HANDLING else spread.by_move.get(move, spread.moves)

    def _all_ratios(self) -> dict[tuple[str, str], Weighed]:
        if self._ratios is None:
            self._ratios = {}
            for terminal, moves in self.yard.moves_of.items():
                for move in (*moves, HANDLING):
                    usual = 100 * math.exp(2 * self._spread(move))
                    if samples := _weighed(self.duration_samples(terminal, move), 100**2 / usual, usual):
                        self._ratios[terminal, move] = samples
        return self._ratios


def _leaning(samples: Weighed | None, scale: float, prior: Chances, prior_weight: float) -> Chances:
    if samples is None:
        return prior
    total, slots = float(samples.weights.sum()), samples.values * scale
    # Samples are whole numbers, so 70 minutes of 60 are 117%. That must not count as a chance of 80.
    slots = np.where(abs(slots - slots.round()) < min(scale / 2, 0.1), slots.round(), slots)
    return prior.mixed(Chances.of(slots, samples.weights), total / (total + prior_weight))


def _likeness(own: Weighed, kin_mean: float, spread: float) -> float:
    """From 1, for a move that may well be like its kin, down to 0. All are in per cent."""
    mean = float(np.average(own.values, weights=own.weights))
    variance = max(spread**2, float(np.average((own.values - mean) ** 2, weights=own.weights)), 1)
    squared_errors = (mean - kin_mean) ** 2 * float(own.weights.sum()) / variance
    return 1 / max(1, squared_errors / UNLIKE_ERRORS**2) ** 2


@lru_cache(maxsize=1024)
def _weighed(samples: tuple[int | None, ...], low: float, high: float) -> Weighed | None:
    """Older ones count less. One beyond the usual range is believed only as far as a second one bears it out."""
    values = np.array([value for value in samples if value is not None], dtype=np.float64)
    if not len(values):
        return None
    others = np.sort(values)
    values = values.clip(others[1:].min(initial=low), others[:-1].max(initial=high))
    distinct, places = np.unique(values, return_inverse=True)
    return Weighed(distinct, np.bincount(places, 0.5 ** (np.arange(len(values))[::-1] / HALF_LIFE)).astype(np.float64))


@lru_cache(maxsize=1024)
def _as_ratios(minutes: tuple[float, ...], against: float) -> tuple[int, ...]:
    return tuple(ratio for each in minutes if (ratio := round(100 * each / against)) in series.RATIOS)


@lru_cache(maxsize=1024)
def _lognormal(mean: float, spread: float) -> Chances:
    sigma = math.sqrt(math.log1p(spread**2))
    return Chances.of(mean * np.exp(sigma * _NORMAL - sigma**2 / 2), _EVEN).at_least(1)


@lru_cache(maxsize=1024)
def _normal(deviation: float) -> Chances:
    return Chances.of(deviation * _NORMAL, _EVEN)


@lru_cache(maxsize=1024)
def _geometric(mean: float) -> Chances:
    weights = (mean / (1 + mean)) ** np.arange(math.ceil(7 * mean) + 3)
    return Chances(0, weights / weights.sum())
