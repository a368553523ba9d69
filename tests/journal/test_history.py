import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from shunter.journal import tables
from shunter.sqlite.store import FILE
from shunter_models.journal.entries import encoded
from tests.support.port import delay, load, moment, row
from tests.support.running import shunter, wait_for


def history(agent, yard, query=""):
    answer = agent.get(f"/yards/{yard}/history?{query}")
    assert answer.status == 200, answer.body
    return answer.json()


def ids(page):
    return [entry["receipt"]["id"] for entry in page["entries"]]


def test_every_event_is_there_with_its_receipt_sender_and_time_of_receipt(agent, yard):
    began, events = datetime.now(UTC), [delay("a"), delay("a"), delay("z", train="Z"), 7]
    receipts = agent.post(f"/yards/{yard}/events", events).json()
    founding, *entries = history(agent, yard)["entries"]
    assert founding["event"] == {"id": "load", "type": "load", "trains": 2}
    assert [(each["event"], each["receipt"]) for each in entries] == list(zip(events, receipts, strict=True))
    assert {(each["by"], each["via"]) for each in entries} == {("anonymous", "open")}
    assert all(began <= datetime.fromisoformat(each["received"]) <= datetime.now(UTC) for each in entries)


def test_a_trains_story_has_what_other_trains_did_to_it_and_its_end(agent, yard):
    pin = {"id": "pin", "at": moment(480), "type": "pin", "train": "A", "move": "push", "start": moment(650)}
    for event in (pin, delay("own", 10, 490, "B"), delay("last", 0, 900, "A")):
        agent.post(f"/yards/{yard}/events", event)
    story = history(agent, yard, "train=B")
    assert ids(story) == ["own"]
    (moved,) = story["revisions"]
    assert moved["caused_by"] == [{"id": "pin", "type": "pin", "train": "A", "by": "anonymous"}]
    assert [change["reason"] for change in moved["changes"]] == [
        "B push 11:00 to 11:20: team is taken by A, which is pinned"
    ]
    assert [(each["run"]["train"], each["run"]["late_minutes"]) for each in story["runs"]] == [("B", 10)]

    told = shunter("history", "--url", agent.url, "--yard", yard, "--train", "B").stdout
    places = [
        told.index(text) for text in ("after pin of A from anonymous", "team is taken", "minutes 10", "B is done")
    ]
    assert places == sorted(places)


def test_a_number_finds_all_of_its_runs_and_an_id_finds_one(agent):
    agent.post("/yards/daily/events", load("daily", [row("7", 600), row("7", 600 + 1440)]))
    for event in (delay("monday", train="7"), delay("tuesday", at=480 + 1440, train="7")):
        agent.post("/yards/daily/events", event)
    assert ids(history(agent, "daily", "train=7")) == ["monday", "tuesday"]
    assert ids(history(agent, "daily", "train=7@2026-03-03")) == ["tuesday"]
    assert len(history(agent, "daily", "train=7")["revisions"]) == 2


def test_a_renumbered_train_has_one_story_under_either_number(agent, yard):
    renumber = {"id": "new", "at": moment(490), "type": "renumbering", "train": "A", "number": "041"}
    back = {"id": "back", "at": moment(510), "type": "withdrawal", "event": "after"}
    for event in (delay("before"), renumber, delay("after", 30, 500, "41"), back):
        agent.post(f"/yards/{yard}/events", event)
    old, new = (history(agent, yard, f"train={name}") for name in ("A", "41"))
    assert (ids(old), old) == (["before", "new", "after", "back"], new)
    assert all(each["changes"] for each in new["revisions"])


def test_pages_leave_nothing_out_and_keep_their_filters(agent, yard):
    agent.post(f"/yards/{yard}/events", [delay(f"e{n}", n, 400 + 10 * n, "AB"[n % 2]) for n in range(10)])
    for order, expected in (("oldest", ["e2", "e4", "e6"]), ("newest", ["e6", "e4", "e2"])):
        query = f"train=A&from={moment(420)}&until={moment(480)}&limit=2&order={order}"
        first = history(agent, yard, query)
        second = agent.get(first["next"]).json()
        assert (ids(first), ids(second), second["next"]) == (expected[:2], expected[2:], None)
    assert ids(history(agent, yard, "from=2026-03-02T09:00+01:00")) == ["e8", "e9"]
    assert ids(history(agent, yard, "by=nobody")) == ids(history(agent, yard, "from=2026-03-03")) == []
    lines = shunter("history", "--url", agent.url, "--yard", yard, "--by", "anonymous", "--json").stdout.splitlines()
    assert [json.loads(line)["receipt"]["id"] for line in lines] == ["load", *(f"e{n}" for n in range(10))]


@pytest.mark.parametrize(
    ("query", "named"),
    [
        ("from=yesterday", "from: 'yesterday' must be a date"),
        ("until=2026-02-30", "until: '2026-02-30' must be a date"),
        ("until=9999-12-31", "until: '9999-12-31' must be a date"),
        ("from=2026-03-05&until=2026-03-02", "must not be before `from`"),
        ("limit=0", "limit: 0 must be from 1 to 1000"),
        ("limit=1001", "limit: 1001 must be from 1 to 1000"),
        ("after=-1", "after: '-1' must be a whole number"),
        ("order=up", "order: 'up' must be oldest or newest"),
        ("trian=A", "did you mean 'train'?"),
    ],
)
def test_a_bad_filter_is_named(agent, yard, query, named):
    answer = agent.get(f"/yards/{yard}/history?{query}")
    assert (answer.status, named in answer.json()["error"]) == (400, True)


def test_rubbish_is_recorded_in_brief_and_as_strict_json(agent, yard):
    odd = b'[{"id": "\\ud800", "minutes": NaN}, {"id": "big", "type": "delay", "note": "%b"}]' % (b"x" * 10**6)
    assert agent.post(f"/yards/{yard}/events", odd).status == 200
    body = agent.get(f"/yards/{yard}/history").body
    _, strange, big = json.loads(body, parse_constant=pytest.fail)["entries"]
    assert (strange["event"], big["event"]["id"], len(body) < 5000) == ({"id": "?", "minutes": "NaN"}, "big", True)


def test_old_entries_go_by_themselves_and_the_yard_stays(serve, files):
    agent = serve(*files, "--clock", "events")
    agent.post("/yards/port/events", [delay(f"old-{n}", train="Z") for n in range(700)])
    agent.stop()
    with closing(sqlite3.connect(agent.data / FILE)) as database, database:
        # Each entry is aged whole. One that differed from its index would be damage, which the agent repairs.
        stored = database.execute("SELECT sequence, packed FROM journal").fetchall()
        tables.remove(database, "port")
        for sequence, packed in stored:
            entry = tables.unpacked(packed)
            entry = entry.but(received=entry.received - timedelta(days=401))
            tables.insert(database, sequence, entry, encoded(entry))
    agent.start().post("/yards/port/events", delay("young"))
    wait_for(lambda: ids(history(agent, "port")) == ["young"], "the old entries to go")
    with closing(sqlite3.connect(agent.data / FILE)) as database:
        orphans = "SELECT count(*) FROM marks WHERE sequence NOT IN (SELECT sequence FROM journal)"
        assert database.execute(orphans).fetchone() == (0,)

    agent.stop()
    agent.env["SHUNTER_JOURNAL_DAYS"] = "0.00001"
    wait_for(lambda: (agent.process.poll() is None or agent.start()) and not ids(history(agent, "port")), "all to go")
    assert agent.get("/yards/port/plan").json()["revision"] == 1
