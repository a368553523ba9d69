"""The runs taken together: each figure with its interval, and the trains and hours that are most at risk."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from itertools import pairwise
from statistics import fmean
from typing import Literal

from pydantic import Field

from shunter_models.studies.estimate import Estimate, estimate
from shunter_models.studies.simulation.score import Score
from shunter_models.yard.state import State
from shunter_models.yard.values import Model

Policy = Literal["robust", "plain", "rule"]
Scores = Mapping[Policy, Sequence[Score]]

FIGURES: dict[str, Callable[[Score], float]] = {
    "cost": lambda score: score.cost,
    "on_time_percent": lambda score: 100 - 100 * len(score.late) / max(1, score.imports),
    "late_trains": lambda score: len(score.late),
    "late_minutes": lambda score: sum(score.late.values()),
    "waiting_minutes": lambda score: score.waiting_minutes,
    "window_minutes": lambda score: score.window_minutes,
    "light_minutes": lambda score: score.light_minutes,
    "minutes_without_track": lambda score: score.minutes_without_track,
    "unserved": lambda score: score.unserved,
    "nudges": lambda score: score.nudges,
    "changes": lambda score: score.changes,
}
_BANDS = 0, 0.02, 0.05, 0.1, 0.25, 0.5, 0.9, 1


class TrainAtRisk(Model):
    train: str
    departs: datetime
    late_share: dict[Policy, float] = Field(description="Of the runs.")


class HourAtRisk(Model):
    hour: datetime
    departures: int
    late_trains: dict[Policy, float] = Field(description="In a run, on average.")


class Band(Model):
    """The imports whose `late_probability`, an hour before their departure, lay in a range."""

    low: float
    high: float
    trains: int
    foretold: float
    late_share: float


class Simulation(Model):
    yard: str
    trains: int
    imports: int
    runs: int
    seed: int
    samples: int = Field(description="Of learned or past moves that the draws rest on, beside the file's spread.")
    longer_percent: float
    rule_margin_minutes: int = Field(description="The best of those tried, on these draws.")
    proven_share: dict[Policy, float]
    figures: dict[Policy, dict[str, Estimate]] = Field(description="For a run, with the 95% interval of the mean.")
    saved_by_robust: dict[Policy, dict[str, Estimate]] = Field(description="Their figure less its, run by run.")
    trains_at_risk: list[TrainAtRisk]
    hours_at_risk: list[HourAtRisk]
    calibration: list[Band]


def summarise(state: State, scores: Scores, seed: int, longer: float, margin_minutes: int) -> Simulation:
    robust, past = scores["robust"], state.yard.past_moves.values()
    return Simulation(
        yard=state.yard.id,
        trains=len(state.trains),
        imports=robust[0].imports,
        runs=len(robust),
        seed=seed,
        samples=sum(len(each.values) for each in state.learned.series.values())
        + sum(len(minutes) for moves in past for minutes in moves.values()),
        longer_percent=100 * longer,
        rule_margin_minutes=margin_minutes,
        proven_share={
            policy: sum(score.proven for score in runs) / revisions
            for policy, runs in scores.items()
            if (revisions := sum(score.revisions for score in runs))
        },
        figures={
            policy: {name: estimate([*map(of, runs)]) for name, of in FIGURES.items()}
            for policy, runs in scores.items()
        },
        saved_by_robust={
            policy: {
                name: estimate([of(theirs) - of(its) for theirs, its in zip(runs, robust, strict=True)])
                for name, of in FIGURES.items()
            }
            for policy, runs in scores.items()
            if policy != "robust"
        },
        trains_at_risk=(trains := _trains_at_risk(state, scores)),
        hours_at_risk=_hours_at_risk(state, trains),
        calibration=_calibration(robust),
    )


def _trains_at_risk(state: State, scores: Scores) -> list[TrainAtRisk]:
    """The worst first, under `robust`."""
    late = {policy: Counter(id for score in runs for id in score.late) for policy, runs in scores.items()}
    trains = [
        TrainAtRisk(
            train=id,
            departs=state.yard.grid.stamp(train.time),
            late_share={policy: counts[id] / len(scores[policy]) for policy, counts in late.items()},
        )
        for id, train in state.trains.items()
        if any(counts[id] for counts in late.values())
    ]
    return sorted(trains, key=lambda train: [-share for share in train.late_share.values()])


def _hours_at_risk(state: State, trains: list[TrainAtRisk]) -> list[HourAtRisk]:
    imports = (train for train in state.trains.values() if not train.export)
    departures = Counter(_hour(state.yard.grid.stamp(train.time)) for train in imports)
    late: dict[datetime, dict[Policy, float]] = {}
    for train in trains:
        so_far = late.get(_hour(train.departs), {})
        late[_hour(train.departs)] = {policy: so_far.get(policy, 0) + n for policy, n in train.late_share.items()}
    hours = [HourAtRisk(hour=hour, departures=departures[hour], late_trains=each) for hour, each in late.items()]
    return sorted(hours, key=lambda hour: [-count for count in hour.late_trains.values()])


def _hour(moment: datetime) -> datetime:
    return moment.replace(minute=0, second=0)


def _calibration(runs: Sequence[Score]) -> list[Band]:
    said = [(chance, id in score.late) for score in runs for id, chance in score.warnings.items()]
    bands = []
    for low, high in pairwise(_BANDS):
        if within := [each for each in said if low <= each[0] < high or each[0] == high == 1]:
            foretold, late = map(fmean, zip(*within, strict=True))
            bands.append(Band(low=low, high=high, trains=len(within), foretold=foretold, late_share=late))
    return bands
