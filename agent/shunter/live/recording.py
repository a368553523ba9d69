"""A yard's steps, made ready to be stored: the state, the plan and the journal's entries."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

from shunter.live.encoding import state_json
from shunter.live.plans import Revision
from shunter.step import Outcome
from shunter_models.journal.entries import Entry
from shunter_models.journal.recorder import Occasion, Recorded, Taken, record, told
from shunter_models.people.senders import Sent
from shunter_models.yard.events import Receipt
from shunter_models.yard.state import State
from shunter_models.yard.traces import Traces

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Step:
    """What must become durable together."""

    yard: str
    state: bytes | None  # JSON; None, like the revision, if nothing changed
    revision: Revision | None
    receipts: list[Receipt]  # none for a step that the clock or a better plan caused
    after: State | None  # what `state` is the JSON of
    entries: list[Entry]  # none if there is no such yard


@dataclass(frozen=True, slots=True)
class Incoming:
    event: object
    origin: object
    sent: Sent


def step_of(yard: str, before: State | None, outcome: Outcome, events: Sequence[Incoming], occasion: Occasion) -> Step:
    """`before` is as it was stored, with its traces. The outcome has a receipt for each of the first `events`."""
    taken = [Taken(each.event, each.sent, receipt) for each, receipt in zip(events, outcome.receipts, strict=False)]
    receipts = list(outcome.receipts)

    def events_alone(state: State) -> list[Entry]:
        return [told(state, each.sent, each.event, each.receipt, occasion.wall) for each in taken]

    if outcome.plan is None or outcome.state is None:
        return Step(yard, None, None, receipts, None, events_alone(before) if before else [])
    try:
        recorded = record(before, outcome.state, outcome.plan, taken, occasion)
    except Exception:  # the trains need their plan more than the journal needs this revision
        log.exception("revision not journaled", extra={"yard": yard, "revision": outcome.plan.revision})
        state = outcome.state.but(traces=(before.traces if before else Traces()).but(journaled=False))
        recorded = Recorded(state, events_alone(state))
    revision = Revision.of_plan(outcome.plan)
    return Step(yard, state_json(recorded.state), revision, receipts, recorded.state, recorded.entries)
