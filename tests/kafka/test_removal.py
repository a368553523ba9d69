"""Removing a yard, and a worker's damaged index of the journal."""

import json

from shunter.kafka.records import REMOVAL, YARD
from tests.kafka.test_journal import history, ids
from tests.support.port import delay, load, outcomes, row
from tests.support.running import next_plan, wait_for


def test_a_removed_yard_is_gone_from_every_worker_and_its_id_can_be_used_again(cluster):
    workers = {cluster.launch(), cluster.start()}
    wait_for(lambda: all(each.logged("ready") for each in workers), "both workers")
    for yard in ("port", "east"):
        cluster.found(yard)
    cluster.write([{"type": "removal"}], headers=[(YARD, b"port"), (REMOVAL, b"1")])  # no admin has signed it
    cluster.write(delay("e1"), key="port")
    assert {each["outcome"] for each in cluster.receipts("port", 3)[1:]} == {"refused", "accepted"}
    owner = cluster.owner("port")
    (other,) = workers - {owner}
    assert len(history(other, "port")) == 3
    with other.open("GET", "/yards/port/plans") as plans:
        next_plan(plans)
        assert other.request("DELETE", "/yards/port?confirm=port").json() == {"removed": "port"}
        plans.read()
    assert (other.get("/yards/port/plan").status, owner.get("/yards/port/plan").status) == (404, 404)
    last = [each for each in cluster.read("plans") if each.key == b"port"][-1]
    assert (json.loads(last.value)["trains"], REMOVAL in dict(last.headers)) == ([], True)

    again = load(rows=[row("N", 700)], name="again")
    assert outcomes(other.post("/yards/port/events", again).json()) == [("accepted", 0)]
    for worker in workers:
        assert [train["id"] for train in worker.get("/yards/port/plan").json()["trains"]] == ["N"]
        assert ids(history(worker, "port")) == ["again"]
    assert '"N"' in cluster.command("watch", "port", "--json", "--count", 1).stdout

    assert owner.request("DELETE", "/yards/east?confirm=east").status == 200
    assert [each.stop() for each in workers] == [0, 0]
    cluster.delete("index")  # so that the next worker goes by the states and the plans themselves
    worker = cluster.start()
    assert [(yard["id"], yard["revision"], yard["train_count"]) for yard in worker.get("/yards").json()] == [
        ("port", 0, 1)
    ]


def test_a_removal_that_lands_in_another_partition_is_sent_on(cluster):
    cluster.prepare(partitions=1)
    cluster.grow("events", 7)
    worker = cluster.start()
    cluster.found("port")
    assert (worker.request("DELETE", "/yards/port?confirm=port").status, worker.get("/yards").json()) == (200, [])


def test_a_damaged_index_of_the_journal_is_read_in_again(cluster, tmp_path):
    worker = cluster.start(SHUNTER_DATA=str(tmp_path / "data"))
    cluster.found("port")
    entries = history(worker, "port")
    assert worker.stop() == 0
    (index,) = (tmp_path / "data").glob("*.sqlite")
    data = index.read_bytes()
    index.write_bytes(data[:4096] + bytes(4096) + data[8192:])  # the first table's first page
    worker = cluster.start(SHUNTER_DATA=str(tmp_path / "data"))
    assert worker.get("/yards/port/history").status == 503
    assert history(worker, "port") == entries
    assert worker.metric("shunter_last_repair_timestamp_seconds") > 0
    assert not worker.logged("request failed")
