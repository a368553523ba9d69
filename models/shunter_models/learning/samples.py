"""What a train's facts teach. They are read afresh after each report, so a correction replaces what it had taught."""

import math
from collections.abc import Iterator, Mapping
from datetime import datetime
from functools import partial

import numpy as np

from shunter_models.learning import series
from shunter_models.yard.handling import pauses, working
from shunter_models.yard.layout import HANDLING, Yard
from shunter_models.yard.learned import Learned, Series
from shunter_models.yard.outlook import Observed
from shunter_models.yard.state import State
from shunter_models.yard.train import Train

Sample = tuple[str, str, int]
"""What of the train it is about, its series, and its value."""

CORRECTED = 10**6  # counts as this many new samples, so that the trains ahead get new outlooks at once


def learn(state: State, train: Train) -> tuple[Learned, Train]:
    """What the yard knows with this train's facts as they now stand, and the train with what it has taught."""
    observed, known, news = train.observed or Observed(), state.learned.series.copy(), 0
    told = train.as_reported()
    found = *_durations(state, told), *_slips(state, told, observed), *_errors(state, told, observed)
    samples = {about: (name, value) for about, name, value in found}
    taught: dict[str, tuple[str, int]] = {}
    for about, (name, serial) in observed.taught.items():
        if name in known:
            stands = samples.get(about, ("",))[0] == name
            before, known[name] = known[name], known[name].replaced(serial, samples.pop(about)[1] if stands else None)
            news += CORRECTED * (known[name] is not before)
            taught |= {about: (name, serial)} if stands else {}
    for about, (name, value) in samples.items():
        so_far = known.get(name, Series())
        taught[about], known[name], news = (name, so_far.count), so_far.added(value), news + 1
    if not news:
        return state.learned, train
    learned = state.learned.but(
        series=known, new_samples=state.learned.new_samples + news, unrounded=not state.learned.is_rounded
    )
    return learned, train.but(observed=observed.but(taught=taught))


def with_forecast(state: State, train: Train, said: float) -> Train:
    """Note an export's forecast, to be measured once it arrives."""
    observed = train.observed or Observed()
    lead_time = series.lead_time_of((train.time - said) * state.yard.slot_minutes)
    forecasts = {name: time for name, time in observed.forecasts.items() if name != lead_time} | {lead_time: train.time}
    return train.but(observed=observed.but(forecasts=forecasts))


def unpromised(train: Train) -> Train:
    """When a train's own news shifts its moves, that is no slip."""
    if not train.observed:
        return train
    promised = {move: first for move, first in train.observed.promised.items() if move in train.started}
    return train.but(observed=train.observed.but(promised=promised))


def for_layout(learned: Learned, old: Yard, new: Yard) -> Learned:
    """Forget a move whose minutes the file has changed: its samples are shares of the old ones."""
    known = learned.series.copy()
    for terminal, moves in old.moves_of.items():
        now = new.moves_of.get(terminal)
        for move in (*moves, HANDLING):
            name = series.of_duration(terminal, move)
            if now is None or (move not in now and move != HANDLING):
                known.pop(name, None)
            elif name in known and now.get(move) != moves.get(move):
                known[name] = Series(count=known[name].count)  # so that no serial number is used twice
    return learned.but(series=known)


def duration_sample(terminal: str, move: str, minutes: float, timetabled: float) -> Iterator[Sample]:
    """Of a move that took so many minutes in place of those timetabled, unless that is absurd."""
    if (ratio := round(100 * round(minutes, 3) / timetabled)) in series.RATIOS:
        yield move, series.of_duration(terminal, move), ratio


def error_samples(yard: Yard, time: float, timetabled: datetime, forecasts: Mapping[str, float]) -> Iterator[Sample]:
    """Of an export's arrival, and of its last forecast at each lead time, both in slots."""
    for lead_time, expected in {series.TIMETABLE: yard.grid.position(timetabled), **forecasts}.items():
        if (minutes := round((time - expected) * yard.slot_minutes)) in series.ERROR_MINUTES:
            yield f"forecast at {lead_time}", series.of_error(lead_time), minutes


def _durations(state: State, train: Train) -> Iterator[Sample]:
    sample, slot = partial(duration_sample, train.row.terminal), state.yard.slot_minutes
    for leg in train.routes(state.yard)[train.route or 0]:
        start, end = train.time_of("started", leg.move), train.time_of("finished", leg.move)
        if start is not None and end is not None:
            yield from sample(leg.move, slot * (end - start), train.row.durations.get(leg.move) or leg.minutes)
    start, end = train.time_of("started", HANDLING), train.time_of("finished", HANDLING)
    if start is None and end is not None and train.partner and not train.links and not pauses(state, train):
        export = state.trains[train.partner].as_reported()
        start = export.time_of("finished", export.routes(state.yard)[export.route or 0][-1].move)
    if start is not None and end is not None and train.row.handling_minutes:
        first, last = math.floor(start), math.ceil(end)
        shares = np.diff(np.arange(first, last + 1).clip(start, end))
        worked = float(shares @ working(state, train.row.terminal, first, last))
        yield from sample(HANDLING, slot * worked, train.row.handling_minutes)


def _slips(state: State, train: Train, observed: Observed) -> Iterator[Sample]:
    """By how much a start was later than promised, beyond what the train itself explains."""
    ready: float | None = train.time if train.export else max(train.open, (train.handling or (0, 0))[1])
    legs, slot = train.routes(state.yard)[train.route or 0], state.yard.slot_minutes
    for k, leg in enumerate(legs):
        started = train.time_of("started", leg.move)
        if ready is not None and started is not None and leg.move in observed.promised:
            promised, crowding = observed.promised[leg.move]
            start = max(promised, math.ceil(ready))  # no plan asks for a start between two slots
            if (minutes := round(slot * max(0, started - start))) in series.SLIP_MINUTES:
                yield f"start of {leg.move}", series.of_slip(train.row.direction, crowding), minutes
                spare = train.due - start - sum(train.length(state.yard, each) for each in legs[k:])
                if not train.export and slot * spare <= series.URGENT_MINUTES:
                    yield f"urgent start of {leg.move}", series.of_slip("import", series.URGENT), minutes
        ready = train.finished.get(leg.move)


def _errors(state: State, train: Train, observed: Observed) -> Iterator[Sample]:
    if train.export and train.time_reported:
        yield from error_samples(state.yard, train.time, train.row.time, observed.forecasts)
