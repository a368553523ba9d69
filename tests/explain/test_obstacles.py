"""The plan, the advice and the journal give one answer to what is in a train's way.

Import I is to leave at 10:00 after a haul of 60 minutes that may start at 09:00. Something holds it until 09:30.
"""

import pytest

from shunter.advice.questions import offer_times
from tests.support.desk import dated, export, import_, layout, move

NIGHT = [{"from": "00:00", "until": "09:30", "capacity": 0}]
CUT = {"type": "capacity", "resource": "lead", "capacity": 0, "from_": "08:00", "until": "09:30"}
OUT = {"type": "out_of_service", "unit": "red", "until": "09:30"}
OFF_SHIFT = "lead is off shift at 09:00", "lead is off shift until 09:30", "No shift of lead"
OUTAGE = "lead is reported to have no capacity until 09:30", "Capacity of lead cut"
TIMES = "09:00", "20:00"


def answers(yard):
    asked = {"train": "Q", "direction": "export", "terminal": "north", "earliest": "09:00", "latest": "09:00"}
    (offer,) = offer_times(yard.planner, yard.state, dated(asked), None).slots
    assert offer.reasons == tuple(each.reason for each in offer.messages)
    (alert,) = (alert for alert in yard.plans[-1].alerts if alert.kind == "late_departure")
    yard.wait_until("23:00")
    (cause,) = yard.run("I").late_causes
    assert cause.minutes == alert.minutes == 30
    return alert, offer.messages[0], cause


@pytest.mark.parametrize(
    ("shifts", "event", "said"),
    [
        (NIGHT, None, OFF_SHIFT),
        (NIGHT, CUT, OFF_SHIFT),  # nobody would have been there anyway
        (NIGHT, OUT, OFF_SHIFT),
        ([], CUT, ("lead has no capacity at 09:00", *OUTAGE)),
        ([], OUT, ("lead has no capacity at 09:00, with red out of service", *OUTAGE)),
    ],
)
def test_all_three_tell_a_shift_from_an_outage(book, shifts, event, said):
    lead = {"capacity": 1, "units": ["red"], "shifts": shifts}
    yard = book(layout(resources={"lead": lead}), import_("I", "10:00", *TIMES))
    if event:
        yard.tell("07:00", **event)
    alert, advice, cause = answers(yard)
    assert alert.reason == f"I is ready at 10:30, 30 min after its departure: {said[0]}"
    assert (advice.reason, cause.reason) == said[1:]


def test_all_three_name_the_resource_that_another_train_has_and_give_it_as_data(book):
    yard = book(layout(), import_("I", "10:00", *TIMES), export("X", "08:30", "09:30", "09:30", priority=9))
    alert, advice, cause = answers(yard)
    taken = {"code": "resource_taken", "args": {"resource": "lead", "trains": ["X"], "more": 0, "news": None}}
    args = {"train": "I", "time": "2026-03-02T10:30:00+01:00", "minutes": 30, "why": taken}
    assert (alert.code, alert.args) == ("alert_late", args)
    assert (advice.code, advice.args) == ("slot_taken", {"sort": "resource", "place": "lead", "trains": ["X"]})
    assert cause.model_dump(include={"code", "args"}) == {"code": "cause_resource_taken", "args": {"resource": "lead"}}


def test_a_short_track_that_is_free_does_not_hide_from_the_journal_that_the_long_one_is_closed(book):
    yard = book(layout(tracks=["s1", {"name": "s2", "length_m": 100}]), import_("I", "10:00", *TIMES, length_m=500))
    yard.tell("07:00", "closure", track="s1", from_="08:00", until="10:30")
    yard.wait_until("23:00")
    assert [(each.reason, each.minutes) for each in yard.run("I").late_causes] == [("Track closed in station", 30)]


def test_the_journal_knows_that_handling_holds_its_resources(book):
    north = {"route": [{"area": "station"}, move("haul", 60, "lead")], "handling_uses": ["lead"]}
    yard = book(
        layout(terminals={"north": north}),
        export("X", "06:00", "07:00", "07:00"),
        import_("J", "18:00", "17:00", "17:00", after="X", handling_minutes=150),
        import_("I", "10:00", *TIMES),
    )
    yard.tell("07:00", "started", "J", move="handling")
    alert, advice, cause = answers(yard)
    assert (alert.args["why"]["args"]["trains"], advice.args["trains"], cause.cause) == (["J"], ["J"], "resource_taken")
