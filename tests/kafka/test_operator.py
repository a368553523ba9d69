"""What operators and other programs do to the group, the topics and the brokers. Nothing is lost, and nothing that
waits is hidden."""

import asyncio
import json
import os
import signal
import socket
import socketserver
import threading
import time
from contextlib import contextmanager, suppress

from aiokafka import AIOKafkaConsumer
from aiokafka.protocol.admin import CreateAclsRequest_v1, DeleteAclsRequest_v1

from tests.kafka.broker import USER, free_ports
from tests.kafka.cluster import PARTITIONS, encoded
from tests.kafka.test_clients import printing
from tests.kafka.test_security import login
from tests.live.test_solver_check import break_cbc, is_unready_until_mended
from tests.support.port import delay, outcomes
from tests.support.running import PATIENCE_S, SHUNTER, wait_for


def delays(name, count):
    return [delay(f"{name}{k}", k) for k in range(count)]


def test_offsets_moved_ahead_skip_nothing(cluster):
    first = cluster.start()
    cluster.found("port")
    assert first.stop() == 0
    last = cluster.write(*delays("e", 10), key="port")[-1]
    cluster.move_group(last.offset + 1)
    cluster.start()
    cluster.audit("port", [f"e{k}" for k in range(10)])


def test_what_a_stray_consumer_in_the_group_takes_shows_as_waiting_and_is_applied_when_it_leaves(cluster):
    worker, topic = cluster.start(), cluster.topic("events")
    cluster.found("port")

    async def stray():
        options = {"bootstrap_servers": cluster.address, "group_id": cluster.prefix, "auto_offset_reset": "earliest"}
        async with AIOKafkaConsumer(topic, **options) as consumer:
            taken = min(each.partition for each in consumer.assignment())
            await asyncio.to_thread(cluster.write, *delays("e", 3), key="port", partition=taken)
            while b"e2" not in (await consumer.getone()).value:
                pass
            await consumer.commit()
            await asyncio.to_thread(wait_for, lambda: worker.waited_s(topic, taken) > 1, "the wait to show")
            return taken

    partition = asyncio.run(stray())
    cluster.audit("port", ["e0", "e1", "e2"])
    wait_for(lambda: worker.waited_s(topic, partition) == 0, "the wait to end")


def test_an_input_topic_made_anew_is_read_from_its_start_however_long_it_has_grown(cluster):
    """While no worker runs; and under one that goes on fetching from its old offset, past which the topic has grown."""
    first = cluster.start()
    cluster.found("port")
    cluster.write(*delays("a", 3), key="port")
    cluster.receipts("port", 4)
    assert first.stop() == 0
    cluster.delete("events")
    cluster.make("events")
    cluster.write(*delays("b", 8), key="port")
    second = cluster.start(SHUNTER_KAFKA_SESSION_TIMEOUT="30")
    cluster.receipts("port", 12)
    second.process.send_signal(signal.SIGSTOP)
    cluster.delete("events")
    cluster.make("events")
    cluster.write(*delays("c", 16), key="port")
    second.process.send_signal(signal.SIGCONT)
    sent = [each["id"] for name, count in zip("abc", (3, 8, 16), strict=True) for each in delays(name, count)]
    cluster.audit("port", sent)
    assert [each["id"] for each in cluster.values("receipts", "port")] == ["load", *sent]


def test_partitions_added_to_plans_and_receipts_make_nothing_stale(cluster, tmp_path):
    first, yards = cluster.start(), ("port", "east", "west")
    for yard in yards:
        cluster.found(yard)
    for topic in ("plans", "receipts", "events"):
        cluster.grow(topic, 8)
    wait_for(lambda: len(first.logged("assigned")[-1]["partitions"]) == 9, "it to take the new partitions")
    cluster.write(delay("e1"), key="port", partition=7)
    cluster.receipts("port", 2)
    for yard in yards[1:]:
        assert outcomes(first.post(f"/yards/{yard}/events", delay("e1")).json()) == [("accepted", 1)]

    def answered_in_a_new_partition():  # the producer hears of them in its own time
        for yard in yards:
            first.post(f"/yards/{yard}/events", delay("e1"))
        return {each.partition for each in cluster.read("receipts")} - set(range(PARTITIONS))

    wait_for(answered_in_a_new_partition, "a receipt in a new partition")
    plans = cluster.read("plans")
    assert len({(each.key, each.partition) for each in plans}) == len(yards)
    assert first.stop() == 0

    # Format 1 did move a yard's plans, and had no index.
    oldest = next(each for each in plans if each.key == b"port")
    for partition in set(range(8)) - {oldest.partition}:
        cluster.write(oldest.value, key="port", topic="plans", partition=partition, headers=list(oldest.headers))
    cluster.delete("index")
    second = cluster.start()
    assert [second.get(f"/yards/{yard}/plan").json()["revision"] for yard in yards] == [1, 1, 1]
    watch = [*SHUNTER, "watch", "port", "--json", "--kafka", cluster.address]
    with printing(watch, tmp_path, os.environ | cluster.env) as lines:
        assert json.loads(wait_for(lines, "the plan in force")[0])["revision"] == 1

    cluster.grow("state", 8)
    assert second.process.wait(PATIENCE_S) == 2
    assert "has 8 partitions; must keep its 3" in second.log_file.read_text()


def test_an_event_that_waits_on_an_acl_or_an_open_transaction_shows_and_is_applied_afterwards(cluster, broker):
    worker, events = cluster.start(address=broker.address_of("SASL_SSL"), **login(broker)), cluster.topic("events")
    cluster.found("port")
    home = cluster.read("events")[0].partition

    def lag():
        return worker.metric("shunter_consumer_lag", topic=events, partition=str(home))

    def shows_as_waiting():
        wait_for(lambda: worker.waited_s(events, home) > 1.5, "the wait to show")
        assert lag() > 0

    for number, (topic, operation) in enumerate([("plans", WRITE), ("events", READ)]):
        with denied(cluster, topic, operation):
            cluster.write(delay(f"e{number}"), key="port")
            shows_as_waiting()
            wait_for(lambda topic=topic: f"TopicAuthorizationFailedError: {cluster.topic(topic)}" in said(worker))
        cluster.receipts("port", 2 + number)
        wait_for(lambda: lag() == worker.waited_s(events, home) == 0, "no lag")

    async def leave_open():
        async with cluster.producer(transactional_id=f"{cluster.prefix}-feed") as producer:
            await producer.begin_transaction()
            await producer.send_and_wait(events, encoded(delay("undone")), b"port")
            await asyncio.to_thread(cluster.write, delay("e2"), key="port")
            await asyncio.to_thread(shows_as_waiting)
            await producer.abort_transaction()

    asyncio.run(leave_open())
    cluster.audit("port", ["e0", "e1", "e2"])
    wait_for(lambda: lag() == worker.waited_s(events, home) == 0, "no lag")


def test_a_worker_that_has_joined_and_cannot_recover_stops_cleanly_when_told(cluster, broker):
    cluster.prepare(partitions=1)
    with denied(cluster, "state", WRITE):
        worker = cluster.launch(address=broker.address_of("SASL_SSL"), **login(broker))
        worker.wait_to_log("partition given up until the next assignment")
        assert worker.get("/readyz").status == 503
        assert worker.stop() == 0


def said(worker):
    return worker.log_file.read_text().replace("{'", "")


ALL, READ, WRITE, DENY, ALLOW = 2, 3, 4, 2, 3


@contextmanager
def denied(cluster, topic, operation):
    """aiokafka's admin client has no call for ACLs."""

    def rule(operation, permission):
        return 2, cluster.topic(topic), 3, f"User:{USER}", "*", operation, permission  # a topic, by its whole name

    class Asking:
        def __init__(self, request):
            self.prepare = lambda versions: request

    def ask(request):
        cluster.admin(lambda client: client._send_request(Asking(request)))
        time.sleep(0.3)  # the broker applies it a moment after it answers

    ask(CreateAclsRequest_v1([rule(ALL, ALLOW), rule(operation, DENY)]))
    yield
    ask(DeleteAclsRequest_v1([rule(operation, DENY)]))


@contextmanager
def bootstrap_address(broker):
    """Stays the same, as a name or a load balancer does, and leads to wherever the broker is now."""

    def copy(source, sink):
        with suppress(OSError):
            while data := source.recv(2**16):
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

    class Forwarding(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError), socket.create_connection(("127.0.0.1", broker.ports["PLAINTEXT"])) as onward:
                threading.Thread(target=copy, args=(onward, self.request), daemon=True).start()
                copy(self.request, onward)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Forwarding) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()


def test_a_cluster_that_comes_back_at_new_addresses_is_found_and_every_worker_serves_plans_meanwhile(cluster, broker):
    with bootstrap_address(broker) as address:
        workers = [cluster.launch(address=address), cluster.start(address=address)]
        wait_for(lambda: all(each.get("/readyz").status == 200 for each in workers), "both workers")
        cluster.found("port")
        cluster.write(delay("e0"), key="port")
        cluster.receipts("port", 2)
        wait_for(lambda: all(each.metric("shunter_yards_in_memory") == 1 for each in workers), "a spare plan")
        broker.kill()
        for worker in workers:
            assert (
                worker.get("/yards/port/plan").json()["revision"] == worker.get("/yards/port").json()["revision"] == 1
            )
        (broker.ports["PLAINTEXT"],) = free_ports(1)
        broker.start()
        for number, worker in enumerate(workers, 1):
            wait_for(lambda worker=worker: worker.get("/readyz").status == 200, "it to find the broker")
            assert worker.post("/yards/port/events", delay(f"e{number}")).json()[0]["outcome"] == "accepted"
    cluster.audit("port", ["e0", "e1", "e2"])


def test_a_worker_is_not_ready_without_cbc(cluster, tmp_path):
    env, module = break_cbc(tmp_path)
    assert is_unready_until_mended(cluster.start(**env), module)
