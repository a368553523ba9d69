"""A search's question and answer as plain arrays, so that it can be asked here and answered in another process.

Slots count from the first column of `Problem.free`. A `first` and a `count` name a run of records in another table.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from shunter_models.milp.program import Floats, Ints, Solver
from shunter_models.search.parameters import TUNED, Parameters

Records = Any  # an array of one of the types below

JOB = np.dtype(
    [
        ("first", "i8"),  # of its modes
        ("count", "i8"),
        ("soonest", "i8"),  # it can hold nothing before this slot, or from the `latest` on
        ("latest", "i8"),
        ("least", "f8"),  # its cost if it were alone
        ("beyond", "f8"),  # the least that it could cost with a start later than those given
    ]
)
MODE = np.dtype([("first", "i8"), ("count", "i8"), ("first_need", "i8"), ("needs", "i8"), ("constant", "f8")])
STAGE = np.dtype(
    [
        ("first", "i8"),  # of its options, which are in order of time
        ("count", "i8"),
        ("kind", "i8"),  # stages of one kind stand for each other when a job changes its mode
        ("longest", "i8"),  # wait before it that is free of `penalty`
        ("penalty", "f8"),  # for each slot beyond that
    ]
)
OPTION = np.dtype([("start", "i4"), ("end", "i4"), ("cost", "f8")])
NEED = np.dtype(
    [
        ("stage", "i8"),  # within its mode
        ("first_span", "i8"),  # a span for each of the stage's options; or DWELL, for the wait before the stage
        ("through", "i8"),  # whether a dwell holds the slot in which it leaves
        ("first", "i8"),  # of the pools that would do, the preferred one first
        ("count", "i8"),
    ]
)
SPAN = np.dtype([("first", "i4"), ("end", "i4")])
HOLD = np.dtype([("pool", "i4"), ("first", "i4"), ("end", "i4")])
HAUL = np.dtype(
    [
        *((name, "i8") for name in ("job", "mode", "stage")),  # or NO_JOB, for one that keeps these times:
        *((name, "i8") for name in ("start", "end", "clearance")),
        ("origin", "i8"),  # or ANYWHERE, for a break
        ("destination", "i8"),  # or which break it is: no unit has the same one twice
        ("first", "i8"),  # of the units that would do
        ("count", "i8"),
        ("is_last", "?"),  # its unit has other work after it, which the search does not see
    ]
)
SPOT = np.dtype([("place", "i8"), ("free", "i8"), ("rested", "i8")])
DWELL = NO_ROW = NO_JOB = ANYWHERE = -1


class Fleets(NamedTuple):
    """The units that stages need, each at a place. The last row of `Problem.free` is for those that come too late."""

    hauls: Records
    firsts: Ints  # of each job's hauls, and of those that belong to none
    spots: Records  # where and when each unit is first free, and the last break that it has had
    duty: Records  # by unit and slot: the span that it is on duty for, or will be next
    light: Ints  # the slots from place to place
    rate: float  # for each of those


NO_FLEETS = Fleets(
    np.zeros(0, HAUL), np.zeros(0, np.int64), np.zeros(0, SPOT), np.zeros((0, 0), SPAN), np.zeros((0, 0), np.int64), 0.0
)


class Problem(NamedTuple):
    """Give each job a mode, each stage an option and each need a pool, at the least cost with that of overuse."""

    jobs: Records
    modes: Records
    stages: Records
    options: Records
    needs: Records
    spans: Records
    pools: Ints  # the rows that each holds, filled up with NO_ROW
    free: NDArray[np.int32]  # by row and slot, with none of these jobs placed; other slots have room for all
    overuse: Floats  # by row: what one unit too many costs for one slot
    period: int  # if not 0, the number of columns, round which holds wrap
    fleets: Fleets = NO_FLEETS


class Choices(NamedTuple):
    """A plan for every job. Modes, options and pools are indices into the problem's tables."""

    modes: Ints
    options: Ints  # by job and stage
    holds: Records  # by job and need
    costs: Floats  # each job's own

    def copy(self) -> "Choices":
        return Choices(self.modes.copy(), self.options.copy(), self.holds.copy(), self.costs.copy())

    def differs_from(self, other: "Choices") -> NDArray[np.bool_]:
        """By job."""
        differs: NDArray[np.bool_] = self.modes != other.modes
        differs |= (self.options != other.options).any(axis=1) | (self.holds != other.holds).any(axis=1)
        return differs


class Bounding(NamedTuple):
    """A request for prices on capacity. Tables are shaped as `Problem.free`, and have no period."""

    limits: NDArray[np.int16]  # the room that the jobs would have with the yard to themselves
    prices: Floats  # to start from
    ceiling: float  # what a known plan would cost there
    iterations: int


@dataclass(frozen=True, slots=True)
class Search:
    """The same search always has the same answer, unless its time runs out."""

    problem: Problem
    start: Choices
    trials: int
    seed: int = 0
    afresh: bool = True  # whether to anneal all jobs at once before it goes over them a few hours at a time
    floor: float = -np.inf  # a plan that costs no more than this ends it
    focus: Ints | None = None  # the only jobs that may move, if not all
    bounding: Bounding | None = None
    parameters: Parameters = TUNED


class Found(NamedTuple):
    choices: Choices  # never dearer than the start
    cost: float
    trials: int
    prices: Floats | None = None


class Running(Protocol):
    def result(self) -> Found | None:
        """Wait for it. None if it had no time to begin. Raises `SolverFailed`."""

    def cancel(self) -> None: ...


class Searcher(Solver, Protocol):
    """A solver that can also search, on another core and by the same deadline."""

    limit: float  # in seconds, as it was set: unlike the time left, it is the same on every run

    def reserve(self, seconds: float) -> None:
        """Have the time up so much sooner, which is what the caller will need afterwards."""

    def prepare(self) -> None:
        """Say that a search may be coming."""

    def search(self, search: Search) -> Running: ...
