"""The HTTP routes on any worker, the command line, and the subscribers that the docs show."""

import json
import os
import re
import shlex
import subprocess
import sys
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from tests.kafka.conftest import needs
from tests.support.port import TIMETABLE_CSV, YARD_TOML, delay, load, moment, outcomes, row, start_of
from tests.support.running import PATIENCE_S, SHUNTER, next_plan, wait_for

DOCS = (Path(__file__).parents[2] / "docs" / "kafka.md").read_text()


def from_the_docs(pattern, cluster):
    text = re.search(pattern, DOCS, re.DOTALL)[1]
    return text.replace("127.0.0.1:9092", cluster.address).replace("shunter.", f"{cluster.prefix}.")


@contextmanager
def printing(command, folder, env=None):
    """Yields a function that gives the whole lines printed so far."""
    output = folder / "output"
    with output.open("w") as file, subprocess.Popen(command, stdout=file, env=env) as process:
        try:
            yield lambda: output.read_text().split("\n")[:-1]
        finally:
            process.kill()


def on_both(pair, yard):
    pair.found(yard)
    wait_for(lambda: all(each.get(f"/yards/{yard}/plan").status == 200 for each in pair.workers), "both to know it")
    return pair.workers


def test_either_worker_takes_events_and_then_serves_their_plan(pair):
    first, second = on_both(pair, "http")
    with first.open("GET", "/yards/http/plans") as one, second.open("GET", "/yards/http/plans") as other:
        for number, worker in enumerate([first, second, first, second], 1):
            events = [delay(f"e{number}", 10 * number), delay(f"bad{number}", train="Z"), [delay("nested")]]
            receipts = worker.post("/yards/http/events", events).json()
            assert outcomes(receipts) == [("accepted", number), ("refused", None), ("refused", None)]
            assert start_of(worker.get("/yards/http/plan").json(), "A") == f"10:{number}0"
        for stream in (one, other):
            assert [next_plan(stream)[0] for _ in range(5)] == [0, 1, 2, 3, 4]
    pair.audit("http", ["e1", "e2", "e3", "e4"])
    assert first.post("/yards/nowhere/events", delay("e1")).status == 404
    assert first.post("/yards/http/events", []).json() == []


def test_an_event_posted_to_one_yard_cannot_reach_another(pair):
    on_both(pair, "other")
    worker, _ = on_both(pair, "posted")
    (receipt,) = worker.post("/yards/posted/events", delay("e1") | {"yard": "other"}).json()
    assert (receipt["outcome"], receipt["field"]) == ("refused", "yard")
    assert len(pair.values("receipts", "other")) == 1


def test_what_if_and_slots_work_on_either_worker_and_publish_nothing(pair):
    train = {key: value for key, value in row("X", 600).items() if key != "time"}
    for number, worker in enumerate(on_both(pair, "trials"), 1):
        worker.post("/yards/trials/events", delay(f"e{number}", 60 * number, train="B"))
        trial = worker.post("/yards/trials/what-if", delay("trial", 20)).json()
        assert (start_of(trial, "A"), start_of(trial, "B")) == ("10:20", f"{11 + number}:00")
        slots = worker.post("/yards/trials/slots", train | {"earliest": moment(600), "latest": moment(660)}).json()
        assert slots["slots"][0]["time"][11:16] == "10:30"  # when the team is done with A
    assert len(pair.audit("trials", ["e1", "e2"])) == 3


def test_load_send_and_watch_go_through_kafka(pair, tmp_path):
    (yard := tmp_path / "yard.toml").write_text(YARD_TOML)
    (timetable := tmp_path / "timetable.csv").write_text(TIMETABLE_CSV)
    events = [delay("e1", 20, at=400), delay("e2", train="Z"), delay("e3", 30)]
    (file := tmp_path / "events.jsonl").write_text(
        "".join(json.dumps(each | {"yard": "port"}) + "\n" for each in events)
    )
    assert pair.command("load", yard, timetable).stdout == "port: loaded 2 trains, as revision 0\n"
    sent = pair.command("send", file, "--json")
    assert outcomes(map(json.loads, sent.stdout.splitlines())) == [("accepted", 1), ("refused", None), ("accepted", 2)]
    pair.plans("port")
    watch = [*SHUNTER, "watch", "port", "--json", "--kafka", pair.address]
    with printing(watch, tmp_path, os.environ | pair.env) as lines:
        wait_for(lines, "the plan in force")
        pair.write(delay("e4", 0), key="port")
        wait_for(lambda: len(lines()) == 2, "the next plan")
        assert [json.loads(line)["revision"] for line in lines()] == [2, 3]


def test_a_load_through_kafka_says_what_it_does(pair, tmp_path):
    (yard := tmp_path / "yard.toml").write_text(YARD_TOML.replace('"port"', '"nightly"'))
    (timetable := tmp_path / "timetable.csv").write_text(TIMETABLE_CSV)
    pair.command("load", yard, timetable)
    timetable.write_text(TIMETABLE_CSV.replace("B,", "C,"))
    said = pair.command("load", yard, timetable, "--cancel-unlisted").stdout.splitlines()
    assert said[1:] == ["  adds C", "  cancels B, which the timetable no longer lists"]


def test_the_aiokafka_subscriber_in_the_docs_works(pair, tmp_path):
    pair.found("subscribed")
    with printing([sys.executable, "-c", from_the_docs(r"```python\n(.*?)```", pair)], tmp_path) as lines:
        wait_for(lambda: "subscribed 0 0" in lines(), "the plan in force")
        pair.write(delay("e1", 20), key="subscribed")
        wait_for(lambda: "subscribed 1 40" in lines(), "the next plan")  # its start and its end moved by 20


def test_the_kcat_lines_in_the_docs_work(pair, tmp_path):
    needs("kcat", "kcat")
    events = [load("kcat"), *(delay(f"e{k}", 10 * k, at=10 * k) | {"yard": "kcat"} for k in range(1, 4))]
    (file := tmp_path / "events.jsonl").write_text("".join(json.dumps(each) + "\n" for each in events))
    subprocess.run([*shlex.split(from_the_docs(r"(kcat -P[^\n]*)", pair))[:-1], file], check=True, timeout=PATIENCE_S)
    plans = pair.audit("kcat", ["e1", "e2", "e3"])
    assert [start_of(plan, "A") for plan in plans] == ["10:00", "10:10", "10:20", "10:30"]
    with printing(shlex.split(from_the_docs(r"(kcat -C[^\n]*)", pair)), tmp_path) as lines:
        wait_for(lambda: [plan for plan in map(json.loads, lines()) if plan["yard"] == "kcat"] == plans, "the plans")


def test_files_given_to_serve_found_a_yard_once(cluster, tmp_path):
    (yard := tmp_path / "yard.toml").write_text(YARD_TOML)
    (timetable := tmp_path / "timetable.csv").write_text(TIMETABLE_CSV)
    first = cluster.start(yard, timetable)
    first.post("/yards/port/events", delay("e1"))
    assert cluster.start(yard, timetable).get("/yards/port/plan").json()["revision"] == 1
    assert len(cluster.audit("port", ["e1"])) == 2


def test_under_a_wall_clock_the_owner_plans_again_by_itself_when_a_report_is_overdue(cluster):
    before = cluster.start()
    an_hour_ago = datetime.now(UTC) - timedelta(hours=1)
    cluster.found("port", [row("A", 0, day=an_hour_ago)], progress="reported")
    assert before.stop() == 0
    cluster.start(clock="wall")
    wait_for(lambda: len(cluster.values("plans", "port")) > 1, "a revision")
    revised = cluster.audit("port", [])[1]
    assert revised["caused_by"] == []
    assert "overdue" in [alert["kind"] for alert in revised["alerts"]]
