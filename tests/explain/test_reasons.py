"""Each change and alert says why, and what it says is true of the plan."""

import random
import re
from datetime import timedelta

import pytest

from shunter_models.yard.plan import MoveStep, WaitStep
from tests.scheduling.random_yards import FEATURES, RandomYard
from tests.support.desk import export, import_, layout, move


def test_a_knock_on_change_names_the_train_in_the_way_and_what_happened_to_it(desk):
    day = desk(layout(), export("2", "09:00", "10:00", "14:00"), export("7", "13:00", "14:00", "18:00"))
    day.tell("08:00", "delay", "2", minutes=240)
    assert day.changes[:2] == [
        "2 haul 09:00 to 13:00: it arrives 4 h late, at 13:00",
        "7 haul 13:00 to 14:00: lead is taken by 2, which arrives 4 h late",
    ]


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        ({"type": "window", "open": "11:00"}, "1 haul 09:00 to 10:00: its window opens at 11:00"),
        (
            {"type": "duration", "move": "haul", "minutes": 70},
            "1 haul 09:00 to 08:50: it needs 70 min for haul, and that lowers the cost of its waiting",
        ),
        ({"type": "started", "move": "haul"}, "1 haul 09:00 to 08:00: it is reported to have started then"),
        (
            {"type": "window", "open": "09:00", "close": "09:00"},
            "1 haul 09:00 to 08:00: it has a new window, 09:00 to 09:00, and that is nearer its window",
        ),
        (
            {"type": "delay", "time": "2026-03-03T01:00"},
            "1 haul 09:00 to Tue 03 Mar 01:00: it arrives 17 h late, at Tue 03 Mar 01:00",
        ),
    ],
)
def test_a_trains_own_news_is_the_reason_for_its_change(desk, event, reason):
    day = desk(layout(), export("1", "08:00", "10:00", "12:00"))
    day.tell("08:00", train="1", **event)
    assert day.changes == [reason]


def test_alerts_say_by_how_much_and_what_is_in_the_way_and_follow_the_plan(desk):
    day = desk(layout(), export("1", "10:00", "11:00", "11:00", priority=9), import_("2", "11:00", "10:00", "10:00"))
    assert day.alerts() == [
        "2 leaves terminal north at 11:00, 1 h after its window closes: lead is taken by 1",
        "2 is ready at 12:00, 1 h after its departure: lead is taken by 1",
    ]


def test_an_unserved_train_names_what_blocks_it(desk):
    day = desk(layout(costs={"unserved": 1000}), export("1", "08:00", "09:00", "09:00"))
    day.tell("07:00", "capacity", resource="lead", capacity=0, from_="07:00", until="18:00")
    why = "lead has no capacity at 08:00; no way to serve it was found for less than the 1000 of leaving it"
    assert (day.alerts(), day.changes) == ([f"1 is unserved: {why}"], [f"1 is left unserved: {why}"])


def busy(train, place, yard):
    """When a train of a plan holds a resource or a track."""
    slot = timedelta(minutes=yard.slot_minutes)
    spans = [(s.start, s.end + slot) for s in train.steps if isinstance(s, WaitStep) and s.track == place]
    spans += [(s.start, s.end + yard.clearance[place] * slot) for s in train.steps if place in getattr(s, "uses", ())]
    handled = train.handling and place in yard.terminals[train.terminal].handling_uses
    return spans + ([(train.handling.start, train.handling.end)] if handled else [])


def wanted(change, place, old, new, yard):
    """When the train would have held the place, had it kept its track, or its starts with today's durations."""
    if change.kind == "track":
        return [
            (s.start, s.end + timedelta(minutes=yard.slot_minutes))
            for s in new.steps
            if getattr(s, "area", 0) == change.area
        ]
    lengths = {s.move: s.end - s.start for s in new.steps if isinstance(s, MoveStep)}
    kept = [s.but(end=s.start + lengths.get(s.move, s.end - s.start)) for s in old.steps if isinstance(s, MoveStep)]
    return busy(new.but(steps=kept), place, yard)


def test_whoever_is_named_as_in_the_way_is_there_at_that_time(desk):
    named = 0
    for seed in range(50):
        yard = RandomYard(random.Random(seed), FEATURES[2 : 2 + seed % 6])
        day = desk(yard.layout, *yard.rows)
        known = {train.id: train for train in day.plan.trains}
        for k in range(10):
            if day.step([yard.event(f"r{k}", day.state)])[0].outcome != "accepted":
                continue
            assert all(each.code for each in (*day.plan.changes, *day.plan.alerts))
            before, known = known, known | {train.id: train for train in day.plan.trains}
            for change in (change for change in day.plan.changes if change.kind in ("moved", "track")):
                said = re.search(r"(?:: |as )(\w+) (?:is|are) taken by (.*?)(, which|$)", change.reason)
                for other in re.split(", | and ", said[2]) if said else ():
                    named += 1
                    mine = wanted(change, said[1], before[change.train], known[change.train], day.state.yard)
                    theirs = busy(known[other], said[1], day.state.yard)
                    assert any(a < d and c < b for a, b in mine for c, d in theirs), change.reason
    assert named >= 20


def test_a_resource_with_a_plural_name_takes_a_plural_verb(desk):
    teams = {"resources": {"teams": {"capacity": 1}}}
    teams |= {"terminals": {"north": {"route": [{"area": "station"}, move("haul", 60, "teams")]}}}
    day = desk(layout(**teams), export("1", "08:00", "08:00", "09:00"), export("2", "08:00", "08:00", "09:00"))
    assert day.alerts("window")[0].endswith(("teams are taken by 1", "teams are taken by 2"))
    day.tell("08:00", "started", "1", move="haul")
    day.tell("08:00", "started", "2", move="haul")
    assert day.alerts("overuse") == ["teams are 1 short from 08:00 to 09:00, when they are needed by 1 and 2"]
