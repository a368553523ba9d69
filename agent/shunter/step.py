"""The one step, `(state, events) -> (state, plan, receipts)`, that replay, the embedded agent and Kafka all take."""

import logging
import math
import time
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from shunter.solver import SolverPool
from shunter.solver.pool import Deadline
from shunter_models.messages import Message
from shunter_models.revision import Revised, Reviser
from shunter_models.scheduling.engine import to_improve
from shunter_models.search.parameters import TUNED
from shunter_models.updates.apply import apply, slot_of
from shunter_models.updates.clock import advance, clock_has_news
from shunter_models.updates.translate import translate
from shunter_models.yard import limits
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import AnyEvent, Load, Pin, Receipt
from shunter_models.yard.giving_way import Interrupted, interruptible
from shunter_models.yard.layout import Yard
from shunter_models.yard.plan import Plan
from shunter_models.yard.state import State
from shunter_models.yard.timetable import Row

log = logging.getLogger(__name__)

EVENTS_SHOWN = 100
SOLVING_SHARE = 0.96  # of a time limit; the rest is for naming tracks and checking the plan
IMPROVING_ROUNDS = 3  # for one plan; a search that three long runs have not ended is not worth a core all night


@dataclass(frozen=True)
class TimeLimits:
    """In seconds."""

    revision: float = 2
    first: float = 30


@dataclass(frozen=True)
class Outcome:
    """With no `plan` there is no new revision, and `state` is the one that was given."""

    state: State | None
    plan: Plan | None
    receipts: list[Receipt]


class Planner:
    """For one yard, one call at a time. It holds only caches: the same state and events give the same outcome."""

    _parameters = TUNED

    def __init__(self, pool: SolverPool, limits: TimeLimits = TimeLimits()) -> None:
        self.pool, self.limits = pool, limits
        self._reviser = Reviser(self._parameters)
        self._improved = -1, 0.0  # a revision that was cut off, and the rounds spent on it since

    def step(self, state: State | None, events: Sequence[object], wall: datetime | None = None) -> Outcome:
        """Apply the events and plan once. With no `wall` time, the events set the clock."""
        began, turned_down = time.perf_counter(), dict[int, Refused]()
        deadline = None
        while True:
            after, accepted, receipts = _applied(state, events, wall, turned_down)
            if after is None or not accepted:
                return Outcome(state, None, receipts)
            loading = any(isinstance(event, Load) for event in accepted.values())
            limit = self.limits.first if loading else self.limits.revision
            if too_large := _too_large(accepted, after, limit) if loading else {}:
                turned_down |= too_large
                continue
            deadline = deadline or self.pool.until(SOLVING_SHARE * limit, spent=time.perf_counter() - began)
            revised = self._revise(state, after, deadline)
            unheld = _unheld(accepted, receipts, revised)
            if not unheld:
                causes = list(accepted.values())[state is None :]  # the load that founds a yard is not a cause
                return Outcome(revised.state, _plan(revised, causes, began), receipts)
            turned_down |= unheld

    def tick(self, state: State | None, wall: datetime) -> Outcome:
        """Plan again if the clock has made a report overdue, or a robust yard's hourly look ahead due."""
        began = time.perf_counter()
        if state is None or (after := advance(state, wall)).now == state.now or not clock_has_news(after):
            return Outcome(state, None, [])
        revised = self._revise(state, after, self.pool.until(SOLVING_SHARE * self.limits.revision))
        return Outcome(revised.state, _plan(revised, [], began), [])

    def can_improve(self, state: State | None) -> bool:
        return (
            state is not None
            and bool(state.proof.gap or state.proof.provisional)
            and self._rounds(state) < IMPROVING_ROUNDS
        )

    def improve(self, state: State | None, wall: datetime | None, interrupted: Callable[[], bool]) -> Outcome:
        """Go on solving a plan that was cut off. A move that is near changes only to save more than the disruption."""
        if state is None:
            return Outcome(state, None, [])
        began, rounds = time.perf_counter(), self._rounds(state)
        after = advance(state, wall) if wall else state
        seconds = max(self.limits.first / 2, self.limits.revision) * 2 ** int(rounds)
        # With caches of its own, so that the next event finds the yard's as it needs them.
        kept, self._reviser = self._reviser, Reviser(self._parameters)
        try:
            with interruptible(interrupted):
                revised = self._revise(state, to_improve(after), self.pool.until(seconds, interrupted))
        except Interrupted:
            self._improved = state.proof.cut_off, rounds + (time.perf_counter() - began) / seconds / 4
            return Outcome(state, None, [])
        finally:
            used, self._reviser = self._reviser, kept
        # The wall clock has run on meanwhile, and a move that this plan shifts may have begun.
        now = advance(after, wall + timedelta(seconds=time.perf_counter() - began)).now if wall else after.now
        changes = [change for change in revised.explanation.changes if change.kind != "track"]
        touched = (yard.trains[change.train] for change in changes for yard in (after, revised.state))
        overtaken = any(after.now <= start < now for train in touched for start, _ in train.spans.values())
        self._improved = (
            state.proof.cut_off,
            IMPROVING_ROUNDS if revised.status == "optimal" and not overtaken else rounds + 1,
        )
        if not changes or overtaken:
            return Outcome(state, None, [])
        self._reviser = used
        return Outcome(revised.state, _plan(revised, [], began), [])

    def _rounds(self, state: State) -> float:
        return self._improved[1] if self._improved[0] == state.proof.cut_off else 0

    def reconsider(self, state: State) -> int:
        """What the best plan for this state costs, with no event."""
        return self._revise(state, state, self.pool.until(SOLVING_SHARE * self.limits.revision)).cost.total

    def _revise(self, before: State | None, state: State, deadline: Deadline) -> Revised:
        # Caches that a failure has left half updated are not kept.
        reviser, self._reviser = self._reviser, Reviser(self._parameters)
        revised = reviser.revise(before, state, deadline)
        if revised.failure:
            log.warning("the solver failed, so the plan is the best one checked before: %s", revised.failure)
            deadline.distrust()
        self._reviser = reviser
        return revised


def sharing(state: State | None, events: Sequence[object], wall: datetime | None) -> int:
    """How many of the first waiting events may share a revision. When events set the clock, those of one slot."""
    if state is None:
        return 1
    slots = set()
    for count, event in enumerate(events if wall is None else ()):
        slots.add(slot_of(state, event))
        if len(slots - {None}) > 1:
            return count
    return max(1, len(events))


def load_event(yard: Yard, rows: Sequence[Row], **more: Any) -> dict[str, Any]:
    id = f"load-{uuid.uuid4().hex[:16]}"
    event = Load(id=id, yard=yard.id, type="load", layout=yard, timetable=tuple(rows), **more)
    return event.model_dump(mode="json", exclude_defaults=True)


def _applied(
    state: State | None, events: Sequence[object], wall: datetime | None, turned_down: dict[int, Refused]
) -> tuple[State | None, dict[int, AnyEvent], list[Receipt]]:
    accepted, receipts = {}, []
    for k, raw in enumerate(events):
        given = translate(state, raw) if state else raw
        after, event, receipt = (state, None, given) if isinstance(given, Receipt) else apply(state, given, wall)
        if event and k in turned_down:
            receipt = Receipt.refusing(receipt.id, receipt.yard, turned_down[k], receipt.train)
        elif event:
            state, accepted[k] = after, event
        receipts.append(receipt)
    return state, accepted, receipts


def _too_large(accepted: dict[int, AnyEvent], after: State, seconds: float) -> dict[int, Refused]:
    """The last load, if the loads leave more trains to plan than could be by the deadline."""
    rate = limits.FLEET_TRAINS_PER_SECOND if after.yard.fleets else limits.TRAINS_PER_SECOND
    count = len(set(after.proof.unproven))
    most = max(limits.TRAINS_AT_ANY_LIMIT, int(rate * seconds))
    if count <= most:
        return {}
    needed = math.ceil(count / rate)
    last = max(k for k, event in accepted.items() if isinstance(event, Load))
    return {
        last: Refused("timetable", Message("too_many_to_plan", count=count, most=most, seconds=seconds, needed=needed))
    }


def _unheld(accepted: dict[int, AnyEvent], receipts: list[Receipt], revised: Revised) -> dict[int, Refused]:
    """The pins among these events that the yard turned out to have no room for."""
    found = {}
    for k, event in accepted.items():
        for (id, kind, name), why in revised.broken_pins.items() if isinstance(event, Pin) else ():
            assert isinstance(event, Pin)
            field, value = {"move": ("start", event.start), "area": ("track", event.track)}.get(
                kind, ("unit", event.unit)
            )
            if value and receipts[k].train == id and name == (event.area if kind == "area" else event.move):
                found[k] = Refused(field, Message("pin_cannot_hold", to=value, why=why))
    return found


def _plan(revised: Revised, causes: list[AnyEvent], began: float) -> Plan:
    state, explanation = revised.state, revised.explanation
    bulky = {"layout", "timetable"}
    return Plan(
        yard=state.yard.id,
        revision=state.revision,
        now=state.yard.grid.stamp(state.now) if state.clock else None,
        caused_by=tuple(event.id for event in causes),
        status=revised.status,
        cost=revised.cost,
        lower_bound=revised.cost.total - state.proof.gap,
        provisional=bool(state.proof.provisional),
        trains=explanation.trains,
        changes=explanation.changes,
        alerts=explanation.alerts,
        outages=explanation.outages,
        **explanation.fleets,
        events=tuple(e.model_dump(mode="json", exclude_defaults=True, exclude=bulky) for e in causes[:EVENTS_SHOWN]),
        solve_ms=round((time.perf_counter() - began) * 1000, 3),
    )
