"""What the journal's runs teach a yard that turns `robust` on.

Slips are left out: they are measured against the promises of a robust plan, and the yard has made none.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from shunter_models.journal.entries import Run, standing
from shunter_models.learning import series
from shunter_models.learning.samples import Sample, duration_sample, error_samples
from shunter_models.yard.layout import Yard
from shunter_models.yard.learned import SAMPLES, Learned, Series
from shunter_models.yard.state import State

RUNS = 4_000  # the latest are enough: a series keeps only so many samples


def turns_robust(state: State, events: Iterable[object]) -> bool:
    layouts = (event.get("layout") for event in events if isinstance(event, dict) and event.get("type") == "load")
    return not state.yard.robust and any(isinstance(each, dict) and each.get("robust") is True for each in layouts)


def lessons(state: State, runs: Iterable[Run]) -> Learned:
    """They take the place of what the yard had learned of the same things before, which came from the same runs."""
    samples = defaultdict(list)
    for run in standing(runs):
        for _, name, value in (*_durations(state.yard, run), *_errors(state.yard, run)):
            samples[name].append(value)
    known = state.learned.series.copy()
    for name, values in samples.items():
        known[name] = Series(values=tuple(values[-SAMPLES:]), count=known.get(name, Series()).count + len(values))
    return state.learned.but(series=known)


def _durations(yard: Yard, run: Run) -> Iterator[Sample]:
    """As shares of today's minutes, unless the train had its own."""
    today, grid = yard.moves_of.get(run.terminal), yard.grid
    for move in filter(None, (run.handling, *run.moves)) if today else ():
        minutes = move.timetabled_minutes if move.own_minutes else (today or {}).get(move.move)
        if minutes and move.start_reported and move.end_reported:
            slots = grid.up(move.end) - grid.up(move.start) - move.paused_minutes / grid.minutes
            yield from duration_sample(yard, run.terminal, move.move, slots, minutes)


def _errors(yard: Yard, run: Run) -> Iterator[Sample]:
    if run.direction == "export" and run.time and run.reported:
        slot = yard.grid.position
        said = {
            series.lead_time_of((one.time - one.said).total_seconds() / 60): slot(one.time) for one in run.forecasts
        }
        yield from error_samples(yard, slot(run.time), run.timetabled, said)
