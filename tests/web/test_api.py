import gzip
import json

import pytest

from shunter.formats.limits import BODY_BYTES
from shunter.live import limits
from tests.support import port
from tests.support.port import delay, outcomes, start_of
from tests.support.running import next_plan


def test_an_event_is_answered_with_the_revision_that_reflects_it(agent, yard):
    (receipt,) = agent.post(f"/yards/{yard}/events", delay("e1")).json()
    assert (receipt["id"], receipt["yard"], receipt["outcome"], receipt["revision"]) == ("e1", yard, "accepted", 1)
    plan = agent.get(f"/yards/{yard}/plan").json()
    assert (plan["revision"], plan["caused_by"], start_of(plan, "A")) == (1, ["e1"], "10:20")
    assert start_of(agent.get(f"/yards/{yard}/plan?revision=0").json(), "A") == "10:00"


def test_bad_events_are_refused_and_their_neighbours_applied(agent, yard):
    hostile = [7, None, [], {"type": []}, delay("\ud800"), delay("nan", float("nan")), delay("x", train="Z")]
    receipts = agent.post(f"/yards/{yard}/events", [*hostile, delay("good"), delay("good")]).json()
    assert [each["outcome"] for each in receipts] == ["refused"] * 7 + ["accepted", "duplicate"]
    assert "'Z'" in receipts[6]["reason"]
    assert agent.get(f"/yards/{yard}/plan").json()["revision"] == 1


def test_an_array_gives_a_revision_for_each_slot_of_its_times(agent, yard):
    events = [delay("a", 10, at=481), delay("b", 20, at=489), delay("c", 30, at=491)]
    assert outcomes(agent.post(f"/yards/{yard}/events", events).json()) == [("accepted", n) for n in (1, 1, 2)]
    assert [each["caused_by"] for each in agent.get(f"/yards/{yard}/revisions?limit=2").json()] == [["c"], ["a", "b"]]


def test_an_empty_array_changes_nothing(agent, yard):
    assert agent.post(f"/yards/{yard}/events", []).json() == []


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        pytest.param(b"", 400, "not JSON", id="empty"),
        pytest.param(b'{"id": ', 400, "line 1, column 8", id="cut short"),
        pytest.param(b'{"id": "\xe9"}', 400, "UTF-8", id="latin-1"),
        pytest.param(b"1" * 5000, 400, "digits", id="long number"),
        pytest.param(b"[" * 33 + b"]" * 33, 400, "nested", id="one too deep"),
        pytest.param(b"[" * 200_000, 400, "nested", id="far too deep"),
        pytest.param(json.dumps([0] * (limits.WAITING_EVENTS + 1)).encode(), 413, "10000", id="too many"),
    ],
)
def test_a_bad_body_is_answered_with_its_fault(agent, yard, body, status, words):
    answer = agent.post(f"/yards/{yard}/events", body)
    assert answer.status == status
    assert words in answer.json()["error"]


def test_a_body_at_the_limits_is_read(agent, yard):
    assert agent.post(f"/yards/{yard}/events", b"[" * 32 + b"]" * 32).status == 200
    assert agent.post(f"/yards/{yard}/events", b"[]".ljust(BODY_BYTES)).status == 200


def test_a_large_body_is_refused_unread_or_once_unpacked(agent, yard):
    path = f"/yards/{yard}/events"
    assert agent.post(path, b"", {"Content-Length": str(BODY_BYTES + 1)}).status == 413
    packed = gzip.compress(b"[]".ljust(BODY_BYTES + 1))
    assert agent.post(path, packed, {"Content-Encoding": "gzip"}).status == 413


def test_what_does_not_exist_is_named(agent, yard):
    for path in ("", "/plan", "/plans", "/revisions"):
        assert agent.get(f"/yards/nowhere{path}").status == 404
    for path in ("events", "what-if", "slots"):
        answer = agent.post(f"/yards/nowhere/{path}", delay("e"))
        assert (answer.status, "'nowhere'" in answer.json()["error"]) == (404, True)
    assert "from 0 to 0" in agent.get(f"/yards/{yard}/plan?revision=5").json()["error"]
    assert agent.get(f"/yards/{yard}/plan?revision=-1").status == 400
    assert agent.get(f"/yards/{yard}/events").headers["Allow"] == "POST"


def test_a_load_founds_only_the_yard_that_it_is_sent_to(agent):
    (receipt,) = agent.post("/yards/here/events", port.load("there")).json()
    assert (receipt["outcome"], "'there'" in receipt["reason"]) == ("refused", True)
    assert not {"here", "there"} & {each["id"] for each in agent.get("/yards").json()}
    assert b"here" not in agent.get("/metrics").body
    assert outcomes(agent.post("/yards/here/events", port.load("here")).json()) == [("accepted", 0)]


def test_a_yard_gives_its_layout_and_clock(agent, yard):
    agent.post(f"/yards/{yard}/events", delay("e", at=483))
    found = agent.get(f"/yards/{yard}").json()
    assert (found["clock"], found["now"]) == ("events", "2026-03-02T08:03:00+00:00")
    assert found["layout"]["resources"]["team"]["capacity"] == 1


def test_a_subscriber_gets_the_plan_in_force_and_then_each_revision(agent, yard):
    agent.post(f"/yards/{yard}/events", delay("a"))
    with agent.open("GET", f"/yards/{yard}/plans") as stream:
        assert stream.headers["Content-Type"] == "text/event-stream"
        assert next_plan(stream)[0] == 1
        agent.post(f"/yards/{yard}/events", delay("b", 40))
        assert next_plan(stream) == (2, agent.get(f"/yards/{yard}/plan").json())


@pytest.mark.parametrize(("last", "expected"), [("0", [1, 2, 3]), ("2", [3]), ("99", [3])])
def test_a_subscriber_resumes_after_its_last_id(agent, yard, last, expected):
    agent.post(f"/yards/{yard}/events", [delay(f"e{n}", at=400 + 10 * n) for n in range(3)])
    with agent.open("GET", f"/yards/{yard}/plans", headers={"Last-Event-ID": last}) as stream:
        assert [next_plan(stream)[0] for _ in expected] == expected


def test_metrics_count_what_happened(agent, yard):
    agent.post(f"/yards/{yard}/events", [delay("a"), delay("a"), delay("b", train="Z"), {"type": "made-up"}])

    def value(name, **labels):
        return agent.metric(f"shunter_{name}", yard=yard, **labels)

    assert [value("events_total", type="delay", outcome=o) for o in ("accepted", "duplicate", "refused")] == [1, 1, 1]
    assert value("events_total", type="unknown", outcome="refused") == 1
    assert (value("plans_total", status="optimal"), value("plans_total", status="fallback")) == (2, 0)
    assert (value("solve_seconds_count"), value("event_to_plan_seconds_count")) == (2, 2)
    assert value("plan_cost", term="disruption") == 40  # the start and the end, 20 minutes each
    assert (value("plan_gap_ratio"), value("events_waiting"), value("trains", state="coming")) == (0, 0, 2)


def test_what_if_gives_the_plan_that_the_events_would_and_stores_nothing(agent, yard):
    before = agent.get(f"/yards/{yard}/plan").body
    trial = agent.post(f"/yards/{yard}/what-if", delay("e", 50)).json()
    assert agent.get(f"/yards/{yard}/plan").body == before
    assert agent.metric("shunter_events_total", yard=yard, type="delay", outcome="accepted") is None
    assert trial.pop("receipts") == agent.post(f"/yards/{yard}/events", delay("e", 50)).json()
    assert trial | {"solve_ms": 0} == agent.get(f"/yards/{yard}/plan").json() | {"solve_ms": 0}


def test_what_if_with_nothing_accepted_gives_the_plan_in_force(agent, yard):
    trial = agent.post(f"/yards/{yard}/what-if", delay("e", train="Z")).json()
    assert [each["outcome"] for each in trial.pop("receipts")] == ["refused"]
    assert trial == agent.get(f"/yards/{yard}/plan").json()


def test_slots_offers_a_time_at_which_the_team_is_free(agent, yard):
    train = port.row("X", 600)
    question = {key: value for key, value in train.items() if key != "time"}
    question |= {"earliest": port.moment(600), "latest": port.moment(660)}
    best = agent.post(f"/yards/{yard}/slots", question).json()["slots"][0]
    assert (best["time"][11:16], best["added_cost"], best["moved"]) == ("10:30", 0, [])
    refusal = agent.post(f"/yards/{yard}/slots", question | {"terminal": "south"})
    assert (refusal.status, refusal.json()["field"]) == (400, "terminal")


def upload(agent, query="", **files):
    part = '--cut\r\nContent-Disposition: form-data; name="{0}"; filename="my {0}"\r\n\r\n{1}\r\n'
    body = "".join(part.format(*each) for each in files.items()) + "--cut--\r\n"
    return agent.post(f"/yards{query}", body.encode(), {"Content-Type": "multipart/form-data; boundary=cut"})


def test_uploaded_files_found_a_yard(agent):
    receipt = upload(agent, yard=port.YARD_TOML.replace("port", "uploaded"), timetable=port.TIMETABLE_CSV).json()
    assert (receipt["yard"], receipt["outcome"]) == ("uploaded", "accepted")
    assert start_of(agent.get("/yards/uploaded/plan").json(), "B") == "11:00"


def test_the_warnings_of_an_upload_come_as_text_and_with_codes(agent):
    timetable = port.TIMETABLE_CSV + "Subject to change\n"
    receipt = upload(agent, yard=port.YARD_TOML.replace("port", "warned"), timetable=timetable).json()
    (warning,), (note,) = receipt["warnings"], receipt["notes"]
    assert (note["code"], note["line"], note["args"]) == ("remark_skipped", 4, {"value": "'Subject to change'"})
    assert warning == f"my timetable, line 4: warning: {note['reason']}"


def test_a_refusal_has_its_code_in_the_answer_and_in_the_journal(agent, yard):
    (receipt,) = agent.post(f"/yards/{yard}/events", delay("e1", train="Z")).json()
    assert (receipt["code"], receipt["args"]["train"]) == ("unknown_train", "Z")
    assert agent.get(f"/yards/{yard}/history").json()["entries"][-1]["receipt"] == receipt
    error = agent.post(f"/yards/{yard}/events", b'{"id": ').json()
    assert (error["code"], error["args"]["column"]) == ("not_json", 8)


def test_an_upload_takes_the_flags_for_reading_as_query_parameters(agent):
    timetable = port.TIMETABLE_CSV.replace("2026-03-02T", "02/03/2026 ").replace("train,", "Nr. T,")
    files = {"yard": port.YARD_TOML.replace("port", "flagged"), "timetable": timetable}
    assert upload(agent, "?date-order=day", **files).json()["field"] == "date-order"
    assert upload(agent, "?date-order=mdy&column=train=Nr.%20T", **files).json()["outcome"] == "accepted"
    assert agent.get("/yards/flagged/plan").json()["trains"][0]["time"].startswith("2026-02-03")


def test_a_fault_in_an_upload_is_told_by_the_name_of_the_users_file(agent):
    answer = upload(agent, yard=port.YARD_TOML, timetable=port.TIMETABLE_CSV.replace("north", "nort"))
    assert answer.status == 400
    assert answer.json()["error"].startswith("my timetable")
    assert upload(agent, yard=port.YARD_TOML).status == 400
    assert agent.post("/yards", b"junk", {"Content-Type": "multipart/form-data; boundary=cut"}).status == 400


def test_each_offered_example_loads_with_trains_to_come(serve):
    live = serve()
    offered = live.get("/examples").json()
    assert {"harbour", "thesis"} <= {each["name"] for each in offered}
    for example in offered:
        receipt = live.post(f"/examples/{example['name']}").json()
        assert receipt["outcome"] == "accepted", receipt
        assert live.get(f"/yards/{receipt['yard']}/plan").json()["trains"]
    assert live.post("/examples/nothing").status == 404
