"""Whatever happens to a worker or the broker, no event is lost or applied twice."""

import asyncio
import json
import signal
import time

from tests.kafka.cluster import PARTITIONS
from tests.live.test_isolation import hard_load
from tests.support.port import delay, load, outcomes, start_of, with_locomotives
from tests.support.running import wait_for

YARDS = ("port", "east", "west")


def wait_for_work(worker, plans=5):
    before = len(worker.logged("plan"))
    wait_for(lambda: len(worker.logged("plan")) >= before + plans, "more plans")


def audit_all(cluster, ids):
    for yard, sent in ids.items():
        cluster.audit(yard, sent)
        assert len(cluster.values("receipts", yard)) == 1 + len(sent)  # not even a `duplicate`: nothing was read twice


def test_the_owner_is_killed_in_mid_stream_again_and_again(cluster):
    cluster.start()
    for yard in YARDS:
        cluster.found(yard, **(with_locomotives() if yard == "port" else {}))
    with cluster.streaming(*YARDS) as ids:
        for _ in range(3):
            cluster.start()
            owner = cluster.owner("port")
            wait_for_work(owner)
            owner.kill()
        wait_for_work(cluster.owner("port"))
    audit_all(cluster, ids)
    assert all(len(plan["light_runs"]) == len(plan["breaks"]) == 1 for plan in cluster.plans("port"))


def test_a_second_worker_joins_and_leaves(cluster):
    first = cluster.start()
    for yard in YARDS:
        cluster.found(yard)
    with cluster.streaming(*YARDS) as ids:
        second = cluster.start()
        wait_for(lambda: {cluster.owner(yard) for yard in YARDS} == {first, second}, "the yards to be shared")
        wait_for_work(second)
        assert second.stop() == 0
        wait_for(lambda: all(first.owns(yard) for yard in YARDS), "the yards to come back")
    audit_all(cluster, ids)
    assert all(json.loads(line)["level"] for line in second.log_file.read_text().splitlines())
    assert [each.name for each in second.log_file.parent.iterdir()] == ["log"]  # its working directory


def test_an_owner_that_wakes_after_a_takeover_publishes_nothing_from_what_it_knew(cluster):
    cluster.start()
    cluster.found("port")
    other = cluster.start()
    paused = cluster.owner("port")
    other = cluster.workers[0] if paused is other else other
    paused.process.send_signal(signal.SIGSTOP)
    lines_before = paused.log_file.read_text().count("\n")
    cluster.write(delay("e1", 20), key="port")  # answers the fetch that it was waiting on
    cluster.receipts("port", 2)
    cluster.write(delay("e2", 40), key="port")
    cluster.receipts("port", 3)
    assert other.owns("port")

    def since_waking():
        return [json.loads(line)["message"] for line in paused.log_file.read_text().split("\n")[lines_before:-1]]

    paused.process.send_signal(signal.SIGCONT)
    wait_for(lambda: "assigned" in since_waking(), "it to join again")
    assert "plan" not in since_waking()
    assert outcomes(paused.post("/yards/port/events", delay("e3", 60)).json()) == [("accepted", 3)]
    plans = cluster.audit("port", ["e1", "e2", "e3"])
    assert [start_of(plan, "A") for plan in plans] == ["10:00", "10:20", "10:40", "11:00"]


def test_the_owner_is_paused_in_mid_stream(cluster):
    workers = {cluster.launch(), cluster.start()}
    cluster.found("port")
    with cluster.streaming("port") as ids:
        wait_for(lambda: all(each.logged("ready") for each in workers), "both workers")
        paused = cluster.owner("port")
        (other,) = workers - {paused}
        wait_for_work(paused)
        paused.process.send_signal(signal.SIGSTOP)
        wait_for_work(other)
        joined = len(paused.logged("assigned"))
        paused.process.send_signal(signal.SIGCONT)
        wait_for(lambda: len(paused.logged("assigned")) > joined, "it to join again")
    audit_all(cluster, ids)


def test_a_long_solve_holds_up_neither_heartbeats_nor_its_partition_and_is_done_again_after_a_kill(cluster):
    cluster.env |= {"SHUNTER_KAFKA_PARTITIONS": "1", "SHUNTER_KAFKA_SESSION_TIMEOUT": "6"}
    first = cluster.start("--first-time-limit", 600)
    cluster.found("hard")
    cluster.found("port")
    assignments = len(first.logged("assigned"))
    cluster.write(hard_load("hard"), key="hard")
    cluster.write(delay("e1"), b"garbage", key="port")
    cluster.receipts("port", 3)
    wait_for(lambda: first.metric("shunter_consumer_lag", topic=cluster.topic("events"), partition="0") == 3, "the lag")
    time.sleep(8)  # longer than the session
    assert first.metric("shunter_events_waiting", yard="hard") == 1
    assert len(first.logged("assigned")) == assignments
    first.kill()
    cluster.start("--first-time-limit", 1)
    cluster.audit("hard", ["hard"])
    cluster.write(delay("e2"), key="port")
    assert outcomes(cluster.receipts("port", 4)) == [
        ("accepted", 0),
        ("accepted", 1),
        ("refused", None),
        ("accepted", 2),
    ]


def test_a_worker_told_to_stop_during_a_long_solve_leaves_the_event_in_kafka(cluster):
    worker = cluster.start("--first-time-limit", 600)
    cluster.found("hard")
    cluster.write(hard_load("hard"), key="hard")
    wait_for(lambda: worker.metric("shunter_events_waiting", yard="hard") == 1, "the solve")
    assert worker.stop() == 0
    cluster.start("--first-time-limit", 1)
    cluster.audit("hard", ["hard"])


def test_a_transaction_left_open_is_undone_and_a_fenced_owner_recovers(cluster):
    worker = cluster.start(SHUNTER_KAFKA_SESSION_TIMEOUT="30")
    cluster.found("port")
    home = cluster.write(delay("e1"), key="port")[0].partition
    cluster.receipts("port", 2)

    async def take_over_and_die():
        producer = cluster.producer(transactional_id=f"{cluster.topic('events')}-{home}")
        await producer.start()
        await producer.begin_transaction()
        for topic, key in (("state", b"yard/port"), ("plans", b"port"), ("receipts", b"port")):
            await producer.send_and_wait(cluster.topic(topic), b"never committed", key, home)
        await producer.stop()

    asyncio.run(take_over_and_die())
    cluster.write(delay("e2", 40), key="port")
    cluster.audit("port", ["e1", "e2"])
    assert worker.logged("partition given up until the next assignment")


def test_the_broker_is_killed_in_mid_stream_and_comes_back(cluster, broker):
    worker = cluster.start()
    cluster.found("port")
    events = [delay(f"e{k}", k % 7 * 10, at=k * 10 - 3000) for k in range(100)]  # each has a revision of its own
    cluster.write(*events, key="port")
    wait_for_work(worker)
    broker.kill()
    wait_for(lambda: worker.get("/readyz").status == 503, "it to notice")
    assert worker.post("/yards/port/events", delay("unsent")).status == 503
    assert {worker.get(route).status for route in ("/yards", "/yards/port", "/yards/port/plan", "/healthz")} == {200}
    broker.start()
    wait_for(lambda: worker.get("/readyz").status == 200, "it to recover")
    assert worker.post("/yards/port/events", delay("after")).json()[0]["outcome"] == "accepted"
    audit_all(cluster, {"port": [*(each["id"] for each in events), "after"]})


def test_with_no_broker_a_worker_says_so_and_waits_or_stops_when_told(cluster, broker):
    running = cluster.start()
    broker.kill()
    waiting, impatient = cluster.launch(), cluster.launch()
    assert waiting.wait_to_log("Kafka is not available; trying again")["kafka"] == broker.address
    assert (waiting.get("/healthz").status, waiting.get("/readyz").status) == (200, 503)
    assert (impatient.stop(), running.stop()) == (0, 0)
    answer = cluster.command("watch", "port")
    assert (answer.returncode, answer.stderr.count("\n")) == (1, 1)
    assert broker.address in answer.stderr
    broker.start()
    waiting.wait_to_log("ready")
    assert outcomes(waiting.post("/yards/port/events", [load()]).json()) == [("accepted", 0)]


def test_a_group_that_lost_its_offsets_applies_nothing_again(cluster):
    first = cluster.start()
    cluster.found("port")
    for partition in range(PARTITIONS):
        cluster.write(delay(f"e{partition}"), b"garbage", key="port", partition=partition)
    cluster.receipts("port", 1 + 2 * PARTITIONS)
    assert first.stop() == 0
    cluster.move_group(0)
    second = cluster.start()
    for partition in range(PARTITIONS):
        cluster.write(delay(f"later{partition}"), key="port", partition=partition)
    cluster.audit("port", [f"{name}{partition}" for name in ("e", "later") for partition in range(PARTITIONS)])
    assert len(cluster.values("receipts", "port")) == 1 + 3 * PARTITIONS
    assert second.get("/yards/port/plan?revision=1").json()["revision"] == 1
