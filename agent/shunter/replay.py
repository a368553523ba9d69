"""A yard's events run through the step one `at` after another, with no agent."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from itertools import groupby
from typing import NamedTuple

from shunter.step import Outcome, Planner
from shunter_models.yard.errors import BadInput
from shunter_models.yard.events import Load, field_of
from shunter_models.yard.layout import Yard
from shunter_models.yard.state import State
from shunter_models.yard.timetable import Row


class Played(NamedTuple):
    events: Sequence[object]
    wall: datetime | None
    outcome: Outcome


def first_plan(planner: Planner, yard: Yard, rows: Sequence[Row]) -> Outcome:
    outcome = planner.step(None, [Load(id="first-load", type="load", layout=yard, timetable=tuple(rows))])
    if outcome.plan is None:
        raise BadInput(outcome.receipts[0].reason)
    return outcome


def replay(planner: Planner, state: State | None, events: Iterable[object]) -> Iterator[Outcome]:
    """One outcome for each run of consecutive events with the same `at`."""
    return (each.outcome for each in played(planner, state, events))


def played(
    planner: Planner,
    state: State | None,
    events: Iterable[object],
    prepared: Callable[[State, Sequence[object]], State] = lambda state, events: state,
) -> Iterator[Played]:
    for _, run in groupby(events, key=lambda event: field_of(event, "at")):
        together = list(run)
        outcome = planner.step(state and prepared(state, together), together)
        state = outcome.state
        yield Played(together, None, outcome)
