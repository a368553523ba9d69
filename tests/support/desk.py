"""A dispatcher's desk for tests: a yard in a few lines, times as "08:20", and every plan checked from scratch."""

import re
from dataclasses import replace
from itertools import count

from shunter.step import Planner, TimeLimits
from shunter_models.checking.checker import check
from shunter_models.yard.plan import MoveStep, WaitStep
from shunter_models.yard.state import State

DAY = "2026-03-02"
PATIENT = TimeLimits(revision=120, first=120)


def dated(value):
    if isinstance(value, dict):
        return {key.rstrip("_"): dated(item) for key, item in value.items()}
    return f"{DAY}T{value}" if isinstance(value, str) and re.fullmatch(r"\d\d:\d\d", value) else value


def move(name, minutes, *uses):
    return {"move": name, "minutes": minutes, "uses": list(uses)}


def layout(tracks=("s1", "s2"), **changes):
    """One station, and one 60-minute move to terminal `north` on the only lead."""
    return {
        "id": "port",
        "timezone": "Europe/Rome",
        "areas": {"station": {"tracks": list(tracks)}},
        "resources": {"lead": {"capacity": 1}},
        "terminals": {"north": {"route": [{"area": "station"}, move("haul", 60, "lead")]}},
    } | changes


def with_park(**changes):
    """Station, 20 minutes of `primary`, park, 40 minutes of `secondary`."""
    route = [{"area": "station"}, move("primary", 20, "zone"), {"area": "park"}, move("secondary", 40, "lead")]
    areas = {"station": {"tracks": ["s1", "s2"], "wait_cost": 2}, "park": {"tracks": ["p1", "p2"]}}
    resources = {"zone": {"capacity": 1}, "lead": {"capacity": 1}}
    return layout(areas=areas, resources=resources, terminals={"north": {"route": route}}) | changes


def export(train, time, opens, closes, terminal="north", **more):
    row = {"train": train, "direction": "export", "terminal": terminal, "time": time}
    return dated(row | {"window_open": opens, "window_close": closes} | more)


def import_(train, time, opens, closes, terminal="north", **more):
    return export(train, time, opens, closes, terminal, **more) | {"direction": "import"}


class Desk:
    def __init__(self, pool, layout, rows, limits=PATIENT):
        self.planner, self.state, self.plan, self.ids = Planner(pool, limits), None, None, count(1)
        self.layout = layout
        receipt = self.load(layout, *rows)
        assert receipt.outcome == "accepted", receipt.reason

    def load(self, layout, *rows, **more):
        return self.step(
            [{"id": f"e{next(self.ids)}", "type": "load", "layout": layout, "timetable": rows} | dated(more)]
        )[0]

    def event(self, at, type, train=None, **fields):
        return dated(
            {"id": f"e{next(self.ids)}", "at": at, "type": type} | ({"train": train} if train else {}) | fields
        )

    def step(self, events, wall=None):
        before, outcome = self.state, self.planner.step(self.state, events, wall)
        if outcome.plan:
            self.state, self.plan = outcome.state, outcome.plan
            stored = State.model_validate_json(self.state.model_dump_json())
            assert stored.model_dump() == self.state.model_dump()
            check(stored)
        else:
            assert outcome.state is before
        return outcome.receipts

    def tell(self, at, type, train=None, **fields):
        (receipt,) = self.step([self.event(at, type, train, **fields)])
        assert receipt.outcome == "accepted", receipt.reason
        return receipt

    def refusal(self, at, type, train=None, **fields):
        (receipt,) = self.step([self.event(at, type, train, **fields)])
        assert receipt.outcome == "refused"
        return receipt.reason

    def train(self, id):
        return next(train for train in self.plan.trains if train.id == id)

    def moves(self, id):
        return [f"{s.move} {s.start:%H:%M}-{s.end:%H:%M}" for s in self.train(id).steps if isinstance(s, MoveStep)]

    def tracks(self, id):
        return [step.track for step in self.train(id).steps if isinstance(step, WaitStep)]

    @property
    def listed(self):
        return [train.id for train in self.plan.trains]

    @property
    def changes(self):
        return [change.reason for change in self.plan.changes]

    def alerts(self, kind=None):
        return [alert.reason for alert in self.plan.alerts if kind in (None, alert.kind)]


def tune(monkeypatch, **changes):
    """Other parameters for every planner of this test."""
    monkeypatch.setattr(Planner, "_parameters", replace(Planner._parameters, **changes))
