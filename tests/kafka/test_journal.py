"""The journal on Kafka: written with the step, vouched for by a signature, and answered by every worker."""

import json
import shutil
from datetime import UTC, datetime, timedelta

from shunter.kafka.records import SENDER, SIGNATURE, YARD
from tests.kafka.cluster import encoded
from tests.support.port import delay, load, outcomes
from tests.support.running import shunter, wait_for


def history(worker, yard, headers=None):
    answer = wait_for(
        lambda: (said := worker.get(f"/yards/{yard}/history?limit=1000", headers=headers)).status != 503 and said
    )
    assert answer.status == 200, answer.body
    return answer.json()["entries"]


def ids(entries):
    return [each["receipt"]["id"] for each in entries]


def test_every_worker_has_each_event_once_after_a_kill_and_reads_a_lost_index_again(cluster, tmp_path):
    shared = {"SHUNTER_DATA": str(tmp_path / "data")}
    workers = {cluster.launch(**shared), cluster.start(**shared)}
    cluster.found("port")
    cluster.found("east")
    wait_for(lambda: all(each.logged("ready") for each in workers), "both workers")
    with cluster.streaming("port") as sent:
        wait_for(lambda: all(len(history(each, "port")) > 5 for each in workers), "entries")
        (owner := cluster.owner("port")).kill()
        (other,) = workers - {owner}
        third = cluster.start(SHUNTER_DATA="/dev/null/unwritable")
    cluster.audit("port", sent["port"])
    entries = history(other, "port")
    assert [each["receipt"] for each in entries] == cluster.values("receipts", "port")
    assert {(each["by"], each["via"]) for each in entries} == {("kafka", "kafka")}
    assert history(third, "port") == entries
    assert third.logged("the journal's index is temporary")
    for route in ("report", "incident"):
        first, second = (each.get(f"/yards/east/{route}") for each in (other, third))
        assert (first.status, first.body) == (200, second.body)
    assert ids(history(third, "east")) == ["load"]
    assert len(list((tmp_path / "data").glob("*.sqlite"))) == 2
    assert other.stop() == 0
    shutil.rmtree(tmp_path / "data")
    assert history(cluster.start(**shared), "port") == entries


def test_the_sender_comes_from_the_credentials_also_when_forwarded_and_no_header_can_claim_one(cluster, tmp_path):
    users = {"SHUNTER_USERS": str(tmp_path / "users")}
    token = shunter("user", "add", "signaller", "--role", "admin", env=users).stdout.split()[-1]
    signed_in = {"Authorization": f"Bearer {token}"}
    cluster.prepare(partitions=1)
    cluster.grow("events", 7)  # so that the yard's key no longer leads to its partition
    worker = cluster.start(**users)
    for event in (load(), delay("posted")):
        assert worker.post("/yards/port/events", event, headers=signed_in).json()[0]["outcome"] == "accepted"
    records = cluster.read("events")
    assert len({each.partition for each in records}) == 2
    true = dict(records[-1].headers)
    copied = [(name, true[name]) for name in (YARD, SENDER, SIGNATURE)]
    cluster.write([delay("copied")], key="port", partition=0, headers=copied)
    cluster.write(delay("unsigned"), key="port", partition=0, headers=copied[:2])
    cluster.write(
        delay("rubbish"), key="port", partition=0, headers=[copied[0], (SENDER, b"\xff"), (SIGNATURE, b"\xff")]
    )
    assert outcomes(cluster.receipts("port", 5))[-1][0] == "accepted"
    entries = history(worker, "port", signed_in)
    assert [(each["by"], each["via"]) for each in entries] == [("signaller", "user")] * 2 + [("kafka", "kafka")] * 3
    for topic in ("events", "receipts", "journal", "plans"):
        assert all(token.encode() not in each.value + repr(each.headers).encode() for each in cluster.read(topic))
    assert all(SENDER not in dict(each.headers) for each in cluster.read("receipts"))


def test_old_entries_go_and_a_topic_that_keeps_too_little_or_is_made_anew_is_noticed(cluster):
    worker, topic = cluster.start(SHUNTER_JOURNAL_DAYS="2"), cluster.topic("journal")
    cluster.found("port")
    (founding,) = [each for each in cluster.read("journal") if json.loads(each.value)["kind"] == "event"]
    long_ago = datetime.now(UTC) - timedelta(days=3)
    old = encoded(json.loads(founding.value) | {"received": long_ago.isoformat()})
    where = {"key": "port", "topic": "journal", "partition": founding.partition}
    cluster.write(old, time_ms=int(long_ago.timestamp() * 1000), **where)
    cluster.write(b"written here by mistake", None, **where)
    assert ids(history(worker, "port")) == ["load"]
    assert worker.metric("shunter_topic_shortfalls", topic=topic) == 0
    cluster.delete("journal")
    cluster.make("journal", retention_ms=86_400_000)
    wait_for(lambda: worker.metric("shunter_topic_shortfalls", topic=topic) == 1, "it to notice")
    assert "less than the 2 days" in worker.logged("topic falls short")[0]["reason"]
    cluster.write(delay("after"), key="port")
    cluster.receipts("port", 2)
    assert ids(history(worker, "port")) == ["after"]
