"""What will really happen to each train, and what will be forecast of it. No dispatcher sees the first."""

import math
from dataclasses import dataclass

import numpy as np

from shunter_models.learning import series
from shunter_models.learning.chances import Chances
from shunter_models.learning.estimates import Estimates
from shunter_models.yard.layout import HANDLING
from shunter_models.yard.state import State
from shunter_models.yard.train import Train


@dataclass(frozen=True, slots=True)
class Truth:
    """In slots."""

    time: float  # an export's arrival, or an import's departure
    forecasts: dict[int, int]  # of an arrival, by when each is made
    lengths: dict[str, int]  # of its moves on any route, and of its handling


def draw(state: State, seed: int, run: int, longer: float = 0) -> dict[str, Truth]:
    """From what the yard has learned, or else states. Each move takes `longer` by that share, unknown to the yard."""
    estimates, random = Estimates(state.yard, state.learned), np.random.default_rng([seed, run])

    def one_of(chances: Chances) -> int:
        return chances.quantile(random.random())

    def length(train: Train, move: str, minutes: float) -> int:
        slots = one_of(estimates.duration(train.row.terminal, move, minutes)) * (1 + longer * (move != HANDLING))
        return max(1, math.floor(slots + random.random()))

    def truth(train: Train) -> Truth:
        row = train.row
        minutes = {move: row.durations.get(move) or usual for move, usual in state.yard.moves_of[row.terminal].items()}
        minutes |= {HANDLING: row.handling_minutes} if row.handling_minutes else {}
        lengths = {move: length(train, move, each) for move, each in minutes.items()}
        if not train.export:
            return Truth(train.time, {}, lengths)
        arrival, forecasts = math.ceil(train.time) + one_of(estimates.error(series.TIMETABLE)), {}
        for name, lead_time in series.LEAD_TIMES.items():
            if lead_time < math.inf:
                expected = arrival - one_of(estimates.error(name))
                forecasts[expected - max(1, int(lead_time) // state.yard.slot_minutes)] = expected
        return Truth(arrival, {said: time for said, time in forecasts.items() if said < arrival}, lengths)

    return {id: truth(train) for id, train in state.trains.items()}
