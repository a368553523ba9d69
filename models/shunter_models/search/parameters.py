"""How hard the engine tries, and by which means. No value changes which plans are allowed, or makes a bound untrue.

Each heading says what its values were tuned on: those cases of `make bench` are the ones to run after a change.
A program's size is counted in entries, which stand for the time that CBC takes and are the same on every run.
"""

from dataclasses import dataclass
from typing import NamedTuple


class Cooling(NamedTuple):
    jobs: int  # in a neighbourhood
    trials: int  # for each of them
    soft: bool  # whether overuse starts cheap
    steps: int


@dataclass(frozen=True, slots=True)
class Parameters:
    # CBC's programs. Tuned on the plain weeks, `port-100` and `case-study-86`.
    first_starts: int = 16  # tried for each move in a group's first relaxation
    more_starts: int = 10  # added where prices show that the best start was not among them
    quick_nodes: int = 150  # of a first branching; or five for each job, as it must get as deep as a whole plan
    good_bound: float = 0.97  # of a cost: prices with a bound this near it are good enough to steer by
    neighbourhood_jobs: int = 10  # planned at once, when a group is too large to be
    neighbourhood_nodes: int = 50
    # Tuned on a week on a grid of minutes.
    widening_minutes: int = 40  # of starts, more for each move each time that a relaxation stalls

    # CBC or the search. Tuned on the hard days, `full` and `crisis`.
    within_reach: float = 0.9  # of a large group's cost: with a bound below this, CBC is not likely to prove it
    entries_at_once: int = 12_000  # a group that needs a larger program is searched first, unless it is within reach
    entries_per_second: int = 15_000  # the largest program that is tried, for each second of the time limit
    entries_per_job: int = 150  # at the least

    # Groups that stay open. Tuned on the hard days.
    many_jobs: int = 10  # a group is taken up whole if more of its jobs than this cost more than they would alone,
    dear_share: float = 0.2  # and more than this share of them
    gap_growth: float = 1.02  # an event that widens a gap by no more than this leaves its group suspended
    retries: int = 2  # in a row on one group, at most: each holds up an event that has nothing to do with the group

    # The search. Tuned on the hard days and the queues.
    first_trials: int = 8_000  # for each job and core in a group's first round; they double with each round
    trials_per_second: int = 400_000  # of the time limit, in the longest round
    short_start_trials: int = 8_000  # for each job. Where a few large costs decide, many short starts beat one long.
    least_gain: float = 0.005  # of a group's cost or gap: a round that gains less has not paid
    nearest_jobs: int = 20  # round an event: those that a first round moves, in a group that was searched before
    neighbour_minutes: int = 60  # the jobs this near a group's hours are searched with it
    pricing_share: float = 0.4  # of the time left, at most
    ascent_iterations: int = 100  # in a round
    ascent_smoothing: float = 0.3  # the most that the newest paths count for in the running mean of what is held
    ascent_patience: int = 3  # iterations with no gain before the step shrinks
    markups: tuple[int, int] = 1, 20  # on the prices, as a cooling begins and ends
    coolings: tuple[Cooling, ...] = (  # each is drawn as often as it has lately paid
        Cooling(8, 1000, True, 40),
        Cooling(16, 2500, True, 100),
        Cooling(32, 4000, True, 150),
        Cooling(12, 500, False, 15),
        Cooling(40, 4000, False, 30),
    )

    # Yards with fleets. Tuned on a fortnight with three locomotives, and on the harbour.
    hours_at_once: int = 6  # on a grid finer than 3 minutes, an hour here is 20 slots
    margin_hours: int = 2  # of those, before and after the hours in which the gap has grown
    accepted_gaps: tuple[float, ...] = 0.01, 0.015, 0.02  # of a cost. Past each, hours get another try unasked:
    retry_hours: int = 10  # so many at once in the first, and as many more in each further one;
    retries_per_second: float = 1  # and so often, for each second of the time limit
    least_narrowing: float = 0.05  # of the gap: a try that gains less counts against its hours
    pricing_rounds: int = 4  # relaxations of the same hours, each with more starts
    dive_nodes: int = 6  # hours that CBC has not settled with so many go to the search,
    fleet_trials: int = 4_000  # with so many trials for each job
    far_minutes: int = 10  # a job with more slack than so many outside its window may move in other hours too
    queues_mended: int = 4  # by a repair, each for such a job:
    queue_minutes: int = 240  # the moves this soon after its turn are fitted again
    jobs_to_prove: int = 20  # a yard with no more is solved as a whole

    # Seconds that are kept back from a time limit. Set for two cores.
    concluding_per_job: float = 0.001  # to name its tracks, check it and explain it
    fitting_per_job: float = 0.004  # to fit it among the units' diagrams, if its hours' turn does not come
    unpacking_per_job: float = 0.001  # to take the search's answer in
    shortest_round_per_job: float = 0.003  # with less time left, a round of the search would be over before it began


TUNED = Parameters()
