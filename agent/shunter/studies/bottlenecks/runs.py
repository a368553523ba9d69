"""One yard taken through a timetable and its events, by the engine that runs the live agent."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from shunter.replay import replay
from shunter.solver import SolverPool
from shunter.step import Planner, TimeLimits
from shunter_models.studies.bottlenecks.hindsight import known_beforehand, with_hindsight
from shunter_models.studies.bottlenecks.ranking import Run
from shunter_models.studies.bottlenecks.record import Record
from shunter_models.studies.bottlenecks.variants import Variant
from shunter_models.studies.places import overriding
from shunter_models.yard.capacity import capacity
from shunter_models.yard.errors import BadInput, Refused
from shunter_models.yard.events import Extraordinary, Load, Redirection, Window, parse
from shunter_models.yard.layout import Yard
from shunter_models.yard.plan import Plan
from shunter_models.yard.state import State
from shunter_models.yard.timetable import Row

# Of what is left of a replay's time. Most revisions take milliseconds, so the few hard ones may have much.
_FIRST_SHARE, _REVISION_SHARE, _BOUND_SHARE = 0.4, 0.25, 0.5


@dataclass(frozen=True, slots=True)
class Week:
    yard: Yard
    rows: Sequence[Row]
    events: Sequence[object] | None = None

    def founding(self, variant: Variant) -> list[object]:
        """The events behind a variant's first plan."""
        yard, rows, more = variant.yard, tuple(map(variant.row, self.rows)), []
        if variant.span and variant.place:
            name = variant.place.name
            more = list(overriding(yard, name, capacity(yard, (), name, *variant.span) + 1, variant.span[0]))
        begins = min((yard.grid.down(time) for row in rows for time in (row.time, row.window_open)), default=0)
        load = Load(id="first-load", type="load", layout=yard, timetable=rows)
        return [load, *known_beforehand(yard.grid, more, begins if rows else (variant.span or (0,))[0])]

    def events_in(self, variant: Variant) -> Iterator[object]:
        """Windows that events bring are widened too. A `load` may bring more trains, but no other layout."""
        grid, terminals = self.yard.grid, {row.train: row.terminal for row in self.rows}
        for raw in self.events or ():
            changed: dict[str, object] = {}
            with suppress(Refused):
                match parse(raw):
                    case Load() as load:
                        if load.layout.model_dump() != self.yard.model_dump():
                            raise BadInput(
                                f"event {load.id} loads another layout; study the events before and after it apart"
                            )
                        terminals |= {row.train: row.terminal for row in load.timetable}
                        changed = {"layout": variant.yard, "timetable": tuple(map(variant.row, load.timetable))}
                    case Extraordinary() | Redirection() as bound:
                        terminals[bound.train] = bound.terminal
                        changed |= variant.widening.of(grid, bound.terminal, bound)
                    case Window() as window:
                        changed |= variant.widening.of(grid, terminals.get(window.train.partition("@")[0]), window, "")
            yield raw | changed if isinstance(raw, dict) else raw


def run(variant: Variant, week: Week, pool: SolverPool, seconds: float) -> Run:
    yard, time, events = variant.yard, pool.until(seconds), list(week.events_in(variant))
    planner = Planner(pool, TimeLimits(first=seconds if week.events is None else seconds * _FIRST_SHARE))
    first, refused = _planned(planner, week.founding(variant)), 0
    if week.events is None:
        return Run(Record(yard, [first]), first[1].cost, first[1].lower_bound)

    def plans() -> Iterator[tuple[State, Plan]]:
        nonlocal refused
        yield first
        outcomes = replay(planner, first[0], events)
        while True:
            share = time.seconds_left() * _REVISION_SHARE
            planner.limits = TimeLimits(revision=share, first=share)
            if (outcome := next(outcomes, None)) is None:
                return
            refused += sum(receipt.outcome == "refused" for receipt in outcome.receipts)
            if outcome.state and outcome.plan:
                yield outcome.state, outcome.plan

    record = Record(yard, plans())
    best = run_with_hindsight(yard, record, pool, time.seconds_left() * _BOUND_SHARE)
    return Run(record, record.cost, min(best.lower_bound, record.cost.total), best, refused)


def run_with_hindsight(yard: Yard, record: Record, pool: SolverPool, seconds: float) -> Run:
    state, plan = _planned(Planner(pool, TimeLimits(first=seconds)), with_hindsight(yard, record))
    return Run(Record(yard, [(state, plan)]), plan.cost, plan.lower_bound)


def _planned(planner: Planner, events: Sequence[object]) -> tuple[State, Plan]:
    outcome = planner.step(None, events)
    if outcome.state is None or outcome.plan is None:
        raise BadInput(outcome.receipts[0].reason)
    return outcome.state, outcome.plan
