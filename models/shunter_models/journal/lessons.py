"""What the journal's runs teach a yard that turns `robust` on, or whose stored samples were rounded to the grid.

They teach no slips: those are measured against the promises of a robust plan, which a run's entry does not have.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from statistics import fmean

from shunter_models.journal.entries import Run, RunMove, standing
from shunter_models.learning import series
from shunter_models.learning.samples import CORRECTED, Sample, duration_sample, error_samples
from shunter_models.yard.grid import Grid
from shunter_models.yard.layout import Yard
from shunter_models.yard.learned import SAMPLES, Learned, Series
from shunter_models.yard.state import State

RUNS = 4_000  # the latest are enough: a series keeps only so many samples


def turns_robust(state: State, events: Iterable[object]) -> bool:
    layouts = (event.get("layout") for event in events if isinstance(event, dict) and event.get("type") == "load")
    return not state.yard.robust and any(isinstance(each, dict) and each.get("robust") is True for each in layouts)


def lessons(state: State, runs: Iterable[Run]) -> Learned:
    """They take the place of what the yard had learned of the same things before, which came from the same runs."""
    yard, learned, runs = state.yard, state.learned, standing(runs)
    samples = defaultdict(list)
    for run in runs:
        for _, name, value in (*_durations(yard, run), *_errors(yard, run)):
            samples[name].append(value)
    known = _with_unrounded_slips(yard.grid, learned, runs) if learned.is_rounded else learned.series.copy()
    # A robust yard has learned all along, perhaps for longer than its journal reaches. It keeps what is not wrong.
    for name in samples.keys() & _spoilt(yard, runs) if yard.robust else samples:
        values = samples[name]
        known[name] = Series(values=tuple(values[-SAMPLES:]), count=known.get(name, Series()).count + len(values))
    news = CORRECTED if yard.robust and known != learned.series else learned.new_samples
    return learned.but(series=dict(sorted(known.items())), new_samples=news, unrounded=True)


def _reported(run: Run) -> list[RunMove]:
    return [move for move in (run.handling, *run.moves) if move and move.start_reported and move.end_reported]


def _spoilt(yard: Yard, runs: list[Run]) -> set[str]:
    """The series that rounding has changed. It measured a move that is shorter than a slot against the slot."""
    slot = yard.grid.position
    return {
        series.of_duration(run.terminal, move.move)
        for run in runs
        for move in _reported(run)
        if slot(move.start) % 1 or slot(move.end) % 1 or move.timetabled_minutes < yard.slot_minutes
    }


def _with_unrounded_slips(grid: Grid, learned: Learned, runs: list[Run]) -> dict[str, Series]:
    """Each slip loses the minutes by which the journal's starts were rounded up, on average."""
    starts = [move.start for run in runs for move in run.moves if move.start_reported]
    minutes = round(grid.minutes * fmean([grid.up(start) - grid.position(start) for start in starts] or [0]))
    return {
        name: each.but(values=tuple(v and v - minutes for v in each.values)) if series.is_of_slip(name) else each
        for name, each in learned.series.items()
    }


def _durations(yard: Yard, run: Run) -> Iterator[Sample]:
    """As shares of today's minutes, unless the train had its own."""
    today = yard.moves_of.get(run.terminal, {})
    for move in _reported(run) if today else ():
        if timetabled := move.timetabled_minutes if move.own_minutes else today.get(move.move):
            minutes = (move.end - move.start).total_seconds() / 60 - move.paused_minutes
            yield from duration_sample(run.terminal, move.move, minutes, timetabled)


def _errors(yard: Yard, run: Run) -> Iterator[Sample]:
    if run.direction == "export" and run.time and run.reported:
        slot = yard.grid.position
        said = {
            series.lead_time_of((one.time - one.said).total_seconds() / 60): slot(one.time) for one in run.forecasts
        }
        yield from error_samples(yard, slot(run.time), run.timetabled, said)
