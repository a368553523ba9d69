"""Every event is answered, and one that is not accepted changes nothing."""

import json
from datetime import datetime

import pytest

from shunter.step import sharing
from shunter_models.messages import Message
from shunter_models.yard.events import Receipt
from tests.support.desk import export, import_, layout

ROWS = export("1", "08:00", "09:00", "12:00"), import_("2", "16:00", "10:00", "12:00")
WALL = datetime.fromisoformat("2026-03-02T07:03+01:00")


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"type": "dely"}, "type: 'dely' is unknown; did you mean 'delay'?"),
        ({"type": "delay", "train": "9", "minutes": 5}, "train: '9' is not a train of this yard; must be one of 1, 2"),
        ({"type": "delay", "train": "1"}, "either `time` or `minutes`"),
        ({"type": "delay", "train": "1", "minuts": 5}, "minuts: is not a known key; did you mean 'minutes'?"),
        ({"type": "delay", "train": "1", "minutes": True}, "minutes: True must be a number"),
        ({"type": "delay", "train": "1", "minutes": float("nan")}, "minutes: nan must be"),
        ({"type": "delay", "train": "1", "time": "3026-03-02T08:00"}, "time: '3026-03-02T08:00' must lie in the years"),
        (
            {"type": "delay", "train": "1", "time": "2062-03-02T08:00"},
            "time: '2062-03-02T08:00' must be within 400 days",
        ),
        ({"type": "delay", "train": "1", "time": "2026-02-30T08:00"}, "must be a date and time that exist"),
        ({"type": "delay", "train": "1", "time": 1772434800}, "time: 1772434800 must be an ISO 8601"),
        ({"type": "delay", "train": "1", "minutes": 5, "yard": "other"}, "yard: 'other' is another yard"),
        ({"type": "delay", "train": "1", "minutes": 5, "at": None}, "at: is missing"),
        (
            {"type": "delay", "train": "1", "minutes": 5, "at": "2062-03-02T08:00"},
            "at: '2062-03-02T08:00' must be within",
        ),
        ({"type": "duration", "train": "1", "move": "haul", "minutes": -5}, "minutes: -5 must be greater than 0"),
        ({"type": "duration", "train": "1", "move": "hual", "minutes": 5}, "did you mean 'haul'?"),
        ({"type": "arrival", "train": "2"}, "is an import"),
        ({"type": "window", "train": "1"}, "`open`, `close` or both"),
        ({"type": "closure", "track": "s9", "from": "08:00", "until": "09:00"}, "track: 's9' is not a track"),
        ({"type": "closure", "track": "s1", "from": "09:00", "until": "09:00"}, "until: "),
        ({"type": "capacity", "resource": "x", "capacity": 1, "from": "08:00", "until": "09:00"}, "resource: 'x'"),
        ({"type": "capacity", "resource": "lead", "capacity": -1, "from": "08:00", "until": "09:00"}, "capacity: -1"),
        ({"type": "extraordinary"} | ROWS[0], "train: '1' is in use"),
        ({"type": "extraordinary"} | ROWS[0] | {"train": "3", "terminal": "nort"}, "did you mean 'north'?"),
        ({"type": "extraordinary"} | ROWS[0] | {"train": "3", "haul_minutes": 0}, "haul_minutes: 0 must be greater"),
        ({"type": "extraordinary"} | ROWS[0] | {"train": "3\n"}, "control characters"),
    ],
)
def test_a_bad_event_is_refused_by_field_and_the_one_beside_it_is_applied(desk, fields, said):
    day = desk(layout(), *ROWS)
    bad = day.event("07:30", **{key: value for key, value in fields.items() if key != "at"}) | {
        k: fields[k] for k in fields.keys() & {"at"}
    }
    refused, accepted = day.step([bad, day.event("07:00", "delay", "1", minutes=10)])
    assert (refused.outcome, refused.id, refused.revision) == ("refused", bad["id"], None)
    assert said in refused.reason
    stored = json.loads(refused.model_dump_json())
    assert str(Message(stored["code"], **stored["args"])) == refused.reason
    assert (day.plan.caused_by, f"{day.plan.now:%H:%M}") == ((accepted.id,), "07:00")


@pytest.mark.parametrize("raw", [None, 5, "text", [], {}, {"id": ["x"], "type": {}}, {"id": "\ud800", "type": "delay"}])
def test_what_is_no_event_at_all_gets_a_receipt_too(desk, raw):
    (receipt,) = desk(layout(), *ROWS).step([raw])
    assert receipt.outcome == "refused"
    assert receipt.reason in receipt.model_validate_json(receipt.model_dump_json()).reason


def test_a_refusal_has_its_values_as_arguments_and_names_each_train_as_one(desk):
    day = desk(layout(), *ROWS)
    (receipt,) = day.step([day.event("07:00", "delay", "9", minutes=5)])
    hint = {"code": "one_of_trains", "args": {"trains": ["1", "2"], "more": 0}}
    assert (receipt.code, receipt.args) == ("unknown_train", {"field": "train", "train": "9", "hint": hint})


def test_each_of_several_faults_has_its_own_code(desk):
    day = desk(layout(), *ROWS)
    (receipt,) = day.step([day.event("07:00", "duration", "1", minutes=-5, mvoe="haul")])
    faults = [(each["code"], each["args"].get("field")) for each in receipt.args["messages"]]
    assert (receipt.code, receipt.field) == ("several", "move")
    assert faults == [("missing", None), ("out_of_range", "minutes"), ("unknown_key", "mvoe")]


def test_a_note_has_a_code_and_a_receipt_with_no_reason_has_none(desk):
    day = desk(layout(), *ROWS)
    newer, older = (day.tell(at, "delay", "1", minutes=10) for at in ("07:10", "07:00"))
    assert [(newer.code, newer.args), (older.code, older.args)] == [(None, {}), ("superseded", {"train": "1"})]


def test_a_receipt_that_was_stored_with_no_code_keeps_its_reason():
    receipt = Receipt.model_validate({"id": "e1", "yard": "port", "outcome": "refused", "reason": "at: is missing"})
    assert (receipt.reason, receipt.code, receipt.args) == ("at: is missing", None, {})


def test_an_id_is_applied_once_and_a_refused_one_may_be_used_again(desk):
    day = desk(layout(), *ROWS)
    event = day.event("07:00", "delay", "1", minutes=10)
    receipts = day.step([event | {"train": "9"}, event, event]) + day.step([event])
    assert [(r.outcome, r.revision) for r in receipts] == [
        ("refused", None),
        ("accepted", 1),
        ("duplicate", 1),
        ("duplicate", 1),
    ]


def test_ids_are_remembered_for_14_days_and_older_events_refused(desk):
    day = desk(layout(), *ROWS)
    first = day.event("07:00", "closure", track="s1", from_="07:00", until="08:00")
    day.step([first])
    day.tell("2026-03-16T07:00", "closure", track="s1", from_="07:00", until="08:00")
    assert day.step([first])[0].outcome == "duplicate"
    day.tell("2026-03-16T07:10", "closure", track="s1", from_="07:00", until="08:00")
    assert "too old" in day.step([first])[0].reason
    assert first["id"] not in day.state.seen


def test_a_train_in_the_yard_cannot_be_cancelled_delayed_or_arrive_again(desk):
    day = desk(layout(), *ROWS)
    day.tell("08:00", "arrival", "1")
    assert "has arrived" in day.refusal("08:10", "suppression", "1")
    assert "has arrived" in day.refusal("08:10", "delay", "1", minutes=5)
    assert "already reported" in day.refusal("08:10", "arrival", "1")
    assert "has left its terminal" in day.refusal("12:10", "suppression", "2")
    day.tell("12:00", "suppression", "2")
    assert (day.listed, day.changes) == ([], ["2 is cancelled"])


def test_under_a_wall_clock_at_may_be_left_out_but_not_be_far_ahead(desk):
    day = desk(layout(), *ROWS)
    events = [day.event(at, "delay", "1", minutes=10) for at in (None, "08:03", "08:04")]
    assert [receipt.outcome for receipt in day.step(events, WALL)] == ["accepted", "accepted", "refused"]
    assert f"{day.plan.now:%H:%M}" == "07:10"


@pytest.mark.parametrize(
    ("time", "said"), [("2026-03-29T02:30", "does not exist"), ("2026-10-25T02:30", "happens twice")]
)
def test_a_time_that_the_clock_change_makes_doubtful_is_accepted_with_a_note(desk, time, said):
    assert said in desk(layout(), *ROWS).tell("07:00", "delay", "1", time=time).reason


def test_waiting_events_share_a_revision_only_within_one_slot_unless_the_clock_is_the_walls(desk):
    day = desk(layout(), *ROWS)
    events = [day.event(at, "delay", "1", minutes=10) for at in ("07:01", "nonsense", "07:10", "07:11")]
    assert (sharing(day.state, events, None), sharing(day.state, events, WALL)) == (3, 4)
