"""What an event costs the brokers, and the workers that have nothing to do with it."""

from benchmarks.kafka import CASES, Case
from tests.support.port import delay
from tests.support.running import next_plan, wait_for

EVENTS = 30
BYTES_UNCOMPRESSED = 69_000  # for each event of port-100, in format 1


def test_an_event_writes_a_fifth_of_what_it_did_and_other_workers_hold_one_plan_until_asked_for_more(cluster, broker):
    case, workers = Case(CASES / "port-100"), {cluster.launch(), cluster.start()}
    wait_for(
        lambda: all(each.logged("ready") and len(each.logged("assigned")[-1]["partitions"]) == 2 for each in workers)
    )
    cluster.write(case.load("port"), key="port")
    owner = cluster.owner("port")
    (other,) = workers - {owner}
    before, index_before = cluster.stored_bytes(), cluster.stored_bytes("index")
    for event in case.events("port")[:EVENTS]:
        assert owner.post("/yards/port/events", event).json()[0]["outcome"] == "accepted"
    plans = cluster.plans("port")
    assert (cluster.stored_bytes() - before) / EVENTS < BYTES_UNCOMPRESSED / 5
    assert (cluster.stored_bytes("index") - index_before) / EVENTS < 1000  # which is what all workers read
    (log,) = [each for each in broker.folder.glob(f"data/{cluster.topic('plans')}-*/*.log") if each.stat().st_size]
    assert log.read_bytes()[22] & 7 == 1  # the first batch's codec is gzip

    wait_for(lambda: other.metric("shunter_yards_in_memory") == 1, "a spare plan")
    assert other.metric("shunter_plans_in_memory") <= 2 < owner.metric("shunter_plans_in_memory") == len(plans)
    assert other.get("/yards").json() == owner.get("/yards").json() != []
    assert other.get("/yards/port/plan?revision=20").json() == plans[20]
    with other.open("GET", "/yards/port/plans", headers={"Last-Event-ID": "9"}) as stream:
        assert [next_plan(stream)[1] for _ in plans[10:]] == plans[10:]
    assert other.get("/yards/port/revisions").json() == owner.get("/yards/port/revisions").json()
    assert other.get("/yards/port/plan.csv").body == owner.get("/yards/port/plan.csv").body
    assert f"from 0 to {len(plans) - 1}" in other.get("/yards/port/plan?revision=999").json()["error"]


def test_a_state_topic_that_is_not_compacted_shows_and_a_takeover_does_not_read_it(cluster):
    first = cluster.start(SHUNTER_KAFKA_PARTITIONS="1")
    cluster.found("port")
    first.post("/yards/port/events", [delay(f"e{k}", at=10 * k) for k in range(19)])
    listed = sum(each.key == b"yard/port" for each in cluster.read("index"))
    for topic in ("state", "plans"):  # so that the next offsets are not those that the owner foresees
        cluster.write(b"somebody else's", key="other", topic=topic)
    first.post("/yards/port/events", delay("e19", at=190))
    wait_for(lambda: sum(each.key == b"yard/port" for each in cluster.read("index")) == listed + 2, "a correction")
    assert first.stop() == 0
    cluster.write(b"reading this would stop a worker", key="yard/unread", topic="state")

    def uncompacted(worker):
        labels = {"topic": cluster.topic("state"), "partition": "0"}
        return wait_for(
            lambda: [count := worker.metric("shunter_uncompacted_records", **labels)] * (count is not None)
        )[0]

    second = cluster.start()
    assert len(second.get("/yards/port/revisions").json()) == 21
    assert uncompacted(second) > 3 * 20  # a state, a checkpoint and a marker for each step
    cluster.configure("state", cleanup_policy="compact", segment_ms=1, min_cleanable_dirty_ratio=0)

    def compacted():
        second.post("/yards/port/events", delay("e0"))
        return sum(each.key == b"yard/port" for each in cluster.read("state")) == 1

    wait_for(compacted, "compaction")
    assert second.stop() == 0
    third = cluster.start()
    assert uncompacted(third) < 20
    assert third.get("/yards/port/plan").json()["revision"] == 20
