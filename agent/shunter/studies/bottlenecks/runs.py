"""One yard taken through a timetable and its events, by the engine that runs the live agent."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from shunter.replay import first_plan, replay
from shunter.solver import SolverPool
from shunter.step import Outcome, Planner, TimeLimits
from shunter_models.studies.bottlenecks.hindsight import with_hindsight
from shunter_models.studies.bottlenecks.ranking import Run
from shunter_models.studies.bottlenecks.record import Record
from shunter_models.yard.errors import BadInput, Refused
from shunter_models.yard.events import Load, parse
from shunter_models.yard.layout import Yard
from shunter_models.yard.timetable import Row

# Of what is left of a replay's time. Most revisions take milliseconds, so the few hard ones may have much.
_FIRST_SHARE, _REVISION_SHARE, _BOUND_SHARE = 0.4, 0.25, 0.5


@dataclass(frozen=True, slots=True)
class Week:
    yard: Yard
    rows: Sequence[Row]
    events: Sequence[object] | None = None

    def events_in(self, yard: Yard) -> list[object]:
        """A `load` may bring more trains, but no other layout: there would be no one yard to vary."""
        return [self._loading(yard, raw) if isinstance(raw, dict) else raw for raw in self.events or ()]

    def _loading(self, yard: Yard, raw: dict[str, object]) -> object:
        with suppress(Refused):
            if raw.get("type") == "load" and isinstance(event := parse(raw), Load):
                if event.layout.model_dump() != self.yard.model_dump():
                    raise BadInput(f"event {event.id} loads another layout; study the events before and after it apart")
                return raw | {"layout": yard}
        return raw


def run(yard: Yard, week: Week, pool: SolverPool, seconds: float) -> Run:
    time, events = pool.until(seconds), week.events_in(yard)
    planner = Planner(pool, TimeLimits(first=seconds if week.events is None else seconds * _FIRST_SHARE))
    first = first_plan(planner, yard, week.rows)
    planned = _planned(yard, first)
    if week.events is None:
        return planned

    def ration() -> None:
        share = time.seconds_left() * _REVISION_SHARE
        planner.limits = TimeLimits(revision=share, first=share)

    record, refused = planned.record, 0
    ration()
    for outcome in replay(planner, first.state, events):
        refused += sum(receipt.outcome == "refused" for receipt in outcome.receipts)
        if outcome.state and outcome.plan:
            record.add(outcome.state, outcome.plan)
        ration()
    best = run_with_hindsight(yard, record, pool, time.seconds_left() * _BOUND_SHARE)
    return Run(record, record.cost, min(best.lower_bound, record.cost.total), best, refused)


def run_with_hindsight(yard: Yard, record: Record, pool: SolverPool, seconds: float) -> Run:
    return _planned(yard, Planner(pool, TimeLimits(first=seconds)).step(None, with_hindsight(yard, record)))


def _planned(yard: Yard, outcome: Outcome) -> Run:
    if outcome.state is None or outcome.plan is None:
        raise BadInput(outcome.receipts[0].reason)
    record = Record(yard)
    record.add(outcome.state, outcome.plan)
    return Run(record, outcome.plan.cost, outcome.plan.lower_bound)
