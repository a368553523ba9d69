"""After a withdrawal the yard is what the other events say."""

import os
import random

import pytest

from shunter_models.updates.apply import apply
from shunter_models.updates.recording import TOLD, forecasts_of
from shunter_models.updates.withdrawal import withdrawn
from tests.scheduling.random_yards import RandomYard
from tests.support.desk import export, import_, layout

SEEDS = int(os.environ.get("BRUTE_FORCE_SEEDS", 12))
ROWS = export("1", "10:00", "10:00", "20:00"), export("2", "12:00", "12:00", "20:00")


def said(state):
    """All that events have told a yard, and what it has learned from them."""
    runs = {id: state.run(id).as_reported() for id in (*state.trains, *state.cancelled)}
    trains = {
        id: {name: getattr(run, name) for name in TOLD} | {"forecasts": forecasts_of(run), "shares": set(run.sharers)}
        for id, run in runs.items()
    }
    spells = [s for s in (*state.overrides, *state.closures) if s.span[1] > state.now and not getattr(s, "train", None)]
    learned = {name: sorted(filter(None, series.values)) for name, series in state.learned.series.items()}
    learned = {name: values for name, values in learned.items() if values and "slip" not in name}
    return trains, set(state.cancelled), sorted(map(repr, spells)), learned


@pytest.mark.parametrize("seed", range(10 * SEEDS))
def test_a_yard_is_as_if_withdrawn_events_had_never_come(desk, seed):
    """With reported progress no event turns on the plan, so a yard that is told only the others must agree."""
    draw = random.Random(seed)
    features = ("reported", "changes", *draw.sample(["turnarounds", "links", "units"], draw.randint(0, 2)))
    yard = RandomYard(draw, features)
    yard.layout["robust"] = seed % 3 == 0
    day, accepted = desk(yard.layout, *yard.rows), []
    first = day.state

    def without(ids):
        state, refused = first, []
        for event in (event for event in accepted if event["id"] not in ids and event["type"] != "withdrawal"):
            state, _, receipt = apply(state, event)
            refused += [event["id"]] * (receipt.outcome != "accepted")
        return state.but(now=day.state.now), refused

    for k in range(16):
        event = yard.event(f"r{k}", day.state)
        if event["type"] in ("pin", "catch_up"):  # what these do is up to the plan
            continue
        (receipt,) = day.step([event])
        if receipt.outcome == "accepted":
            accepted.append(event)
            expected, refused = without(withdrawn(day.state))
            assert (said(day.state), refused) == (said(expected), [])
        elif "rest on it" in receipt.reason:
            _, refused = without(withdrawn(day.state, [event["event"]]))
            assert refused
            assert f"rest on it: {', '.join(refused)};" in receipt.reason


def test_the_plan_goes_back_too_for_the_trains_that_gave_way(desk):
    day = desk(layout(), *ROWS)
    before = day.moves("1"), day.moves("2")
    late = day.tell("08:00", "delay", "1", minutes=110)
    assert day.moves("2") != before[1]
    assert day.tell("08:10", "withdrawal", event=late.id).train == "1"
    assert (day.moves("1"), day.moves("2")) == before
    assert day.changes == ["1 haul 11:50 to 10:00: e2 is withdrawn", "2 haul 12:50 to 12:00: e2 is withdrawn"]


def test_a_move_that_was_put_off_is_not_taken_to_have_been_made(desk):
    day = desk(layout(), ROWS[0])
    day.tell("10:30", "withdrawal", event=day.tell("08:00", "delay", "1", minutes=180).id)
    assert day.moves("1") == ["haul 10:30-11:30"]


@pytest.mark.parametrize(("type", "fields"), [("delay", {"time": "14:00"}), ("arrival", {})])
def test_a_train_that_had_lapsed_lapses_again(desk, type, fields):
    shut = {"lead": {"capacity": 1, "shifts": [{"from": "06:00", "until": "14:00", "capacity": 0}]}}
    day = desk(layout(resources=shut, costs={"unserved": 100}), export("1", "08:00", "08:00", "20:00"))
    back = day.tell("13:00", type, "1", **fields)
    assert day.moves("1") == ["haul 14:00-15:00"]
    day.tell("13:10", "withdrawal", event=back.id)
    assert (day.listed, day.changes) == ([], ["1 has lapsed again: e2 is withdrawn"])


@pytest.mark.parametrize("uses", [[], ["crane"]])
@pytest.mark.parametrize(("type", "fields"), [("delay", {"time": "21:00"}), ("arrival", {})])
def test_false_news_of_a_train_that_was_done_leaves_no_work_behind(desk, uses, type, fields):
    yard = layout(resources={"lead": {"capacity": 1}, "crane": {"capacity": 1}})
    yard["terminals"]["north"]["handling_uses"] = uses
    day = desk(yard, ROWS[0], import_("3", "16:00", "10:00", "20:00", after="1", handling_minutes=60))
    false = day.tell("18:00", type, "1", **fields)
    assert day.listed == ["1", "3"]
    day.tell("18:10", "withdrawal", event=false.id)
    assert (day.listed, day.changes[0]) == ([], "1 is taken to have run as it was planned before: e2 is withdrawn")


def test_a_false_start_is_undone(desk):
    day = desk(layout(), import_("3", "18:00", "10:00", "18:00"))
    day.tell("12:20", "withdrawal", event=day.tell("12:00", "started", "3", move="haul").id)
    assert day.moves("3") == ["haul 17:00-18:00"]


def test_the_forecast_that_it_superseded_counts_again_and_a_withdrawal_can_be_withdrawn(desk):
    day = desk(layout(), *ROWS)
    newer = day.tell("08:00", "delay", "2", minutes=120)
    day.tell("07:00", "delay", "2", minutes=60)
    undo = day.tell("08:10", "withdrawal", event=newer.id)
    assert f"{day.train('2').time:%H:%M}" == "13:00"
    assert "already withdrawn, by e4" in day.refusal("08:10", "withdrawal", event=newer.id)
    day.tell("08:20", "withdrawal", event=undo.id)
    assert f"{day.train('2').time:%H:%M}" == "14:00"


def test_it_is_refused_while_later_events_rest_on_it(desk):
    day = desk(layout(), *ROWS)
    new = day.tell("08:00", "extraordinary", **export("9", "15:00", "15:00", "20:00"))
    late = day.tell("08:10", "delay", "9", minutes=10)
    assert f"while these rest on it: {late.id};" in day.refusal("08:20", "withdrawal", event=new.id)
    day.tell("08:20", "withdrawal", event=late.id)
    day.tell("08:20", "withdrawal", event=new.id)
    assert (day.listed, day.changes) == (["1", "2"], ["9 is taken out: e2 is withdrawn"])


def test_a_timetable_that_was_loaded_since_stands(desk):
    day = desk(layout(), *ROWS)
    late = day.tell("08:00", "delay", "2", minutes=120)
    day.load(layout(), export("2", "12:30", "12:00", "20:00"))
    day.tell("08:10", "withdrawal", event=late.id)
    assert f"{day.train('2').time:%H:%M}" == "12:30"


def test_a_pin_that_the_event_broke_holds_again(desk):
    day = desk(layout(), *ROWS)
    day.tell("07:00", "pin", "2", area="station", track="s2")
    closure = day.tell("08:00", "closure", track="s2", from_="09:00", until="20:00")
    assert day.alerts("pin_dropped")
    day.tell("08:10", "withdrawal", event=closure.id)
    assert (day.tracks("2"), day.train("2").steps[0].pinned) == (["s2"], True)


def test_only_an_event_of_the_last_48_hours_that_is_no_load_can_be_withdrawn(desk):
    day = desk(layout(), export("1", "2026-03-05T10:00", "2026-03-05T10:00", "2026-03-05T20:00"))
    one, other = (day.tell("08:00", "delay", "1", minutes=minutes).id for minutes in (10, 20))
    assert "event: 'e1' is a load" in day.refusal("08:00", "withdrawal", event="e1")
    assert "event: 'x' is not an event" in day.refusal("08:00", "withdrawal", event="x")
    undo = day.tell("2026-03-04T08:00", "withdrawal", event=other)
    assert "is too old" in day.refusal("2026-03-04T08:01", "withdrawal", event=one)
    day.tell("2026-03-04T09:00", "withdrawal", event=undo.id)
    assert f"{day.train('1').time:%H:%M}" == "10:20"
    day.tell("2026-03-09T09:00", "closure", track="s1", from_="2026-03-09T09:00", until="2026-03-09T10:00")
    assert [entry.type for entry in day.state.recent] == ["closure"]


def test_an_event_from_before_the_upgrade_is_refused_with_that_reason(desk):
    day = desk(layout(), *ROWS)
    old = day.tell("08:00", "delay", "2", minutes=60)
    day.state = day.state.but(recent=())
    assert "before shunter was upgraded" in day.refusal("08:10", "withdrawal", event=old.id)
    day.tell("08:20", "withdrawal", event=day.tell("08:10", "delay", "2", minutes=90).id)
    assert f"{day.train('2').time:%H:%M}" == "13:00"
