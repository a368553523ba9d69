"""A yard with its journal, and no server: each step is planned, recorded and stored as an agent does it."""

from datetime import UTC, datetime
from itertools import count

from shunter.live.recording import Incoming, step_of
from shunter.review.queries import period, report_of
from shunter.step import Planner
from shunter_models.journal.recorder import Occasion
from shunter_models.people.senders import AGENT, Sent
from tests.support.desk import PATIENT, dated


class Book:
    def __init__(self, pool, store, layout, rows, limits=PATIENT, wall=None):
        self.planner, self.store, self.ids = Planner(pool, limits), store, count(1)
        self.yard, self.state, self.stored = layout["id"], None, None
        self.plans, self.states = [], []
        self.step([{"id": "load", "type": "load", "layout": layout, "timetable": list(rows)}], wall)
        assert self.state

    def step(self, events, wall=None, sender=AGENT):
        outcome = self.planner.step(self.state, events, wall)
        self.keep(outcome, events, Occasion("events", wall, datetime.now(UTC)), sender)
        return outcome.receipts

    def tick(self, wall):
        self.keep(self.planner.tick(self.state, wall), [], Occasion("clock", wall, datetime.now(UTC)))

    def keep(self, outcome, events, occasion, sender=AGENT):
        incoming = [Incoming(event, None, Sent(sender, occasion.wall or occasion.real)) for event in events]
        step = step_of(self.yard, self.stored, outcome, incoming, occasion)
        self.store.save(step, 0)
        if outcome.plan:
            assert step.after.traces.journaled, "recording failed"
            self.state, self.stored = outcome.state, step.after
            self.plans.append(outcome.plan)
            self.states.append(step.after)

    def tell(self, at, type, train=None, **fields):
        event = {"id": f"e{next(self.ids)}", "at": at, "type": type} | ({"train": train} if train else {}) | fields
        (receipt,) = self.step([dated(event)])
        assert receipt.outcome == "accepted", receipt.reason
        return receipt.id

    def ran(self, train, move, start, end):
        self.tell(start, "started", train, move=move)
        self.tell(end, "finished", train, move=move)

    def wait_until(self, at):
        """Moves the clock on, with an event that changes nothing."""
        layout = self.state.yard.model_dump(mode="json")
        self.tell(at, "load", layout=layout)

    def report(self, first=None, until=None, wall=None):
        return report_of(self.store.journal, self.stored, period(self.state.yard.grid, first, until), wall)

    def run(self, train):
        return next(run for run in self.report().runs if run.train == train)
