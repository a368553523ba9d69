"""A shunting plan, and the answer that a search for one gives. Tracks are numbered from 1."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

from shunter_models.studies.sizing.network import Direction, Network, Way


@dataclass(frozen=True, slots=True)
class Move:
    step: int
    way: Way
    source_track: int
    target_track: int
    wagons: dict[str, int]


@dataclass(frozen=True, slots=True)
class Handling:
    """Imports loaded or exports unloaded in one step. A wagon may take more than a step, so fractions occur."""

    step: int
    place: str
    track: int
    direction: Direction
    wagon: str
    count: float


@dataclass(frozen=True, slots=True)
class Shunting:
    moves: tuple[Move, ...]
    handling: tuple[Handling, ...]
    tracks: dict[str, int]  # on which each train arrives or leaves

    def starts(self, network: Network) -> dict[tuple[Way, str, int], int]:
        """How many moves each company starts on each way in each step."""
        return Counter((move.way, network.wagons[min(move.wagons)].company, move.step) for move in self.moves)


@dataclass(frozen=True, slots=True)
class Answer:
    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    plan: Shunting | None = None
    cost: float | None = None
    lower_bound: float = 0
    certified: bool = False  # infeasible, by a proof that was checked without the solver
