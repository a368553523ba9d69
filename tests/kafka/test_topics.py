"""The topics that the agent makes, and those that somebody made for it."""

import base64
import random

import pytest

from shunter_models.yard.errors import BadInput
from tests.support.port import delay, load, outcomes, row
from tests.support.running import PATIENCE_S, wait_for


def noise(length, seed=0):
    """Text that gzip cannot shrink much."""
    return base64.b64encode(random.Random(seed).randbytes(length)).decode()[:length]


def test_missing_topics_are_made_as_the_settings_say(cluster):
    topics = cluster.prepare(partitions=2, max_message_bytes=2**21)
    sizes = {name.rpartition(".")[2]: size for name, size in topics.sizes.items()}
    assert sizes == {"events": 2, "plans": 2, "receipts": 2, "state": 2, "index": 2, "journal": 2, "taf": 1}
    assert all(2**20 < capacity < 2**21 for capacity in topics.capacities.values())
    assert cluster.prepare(partitions=5).sizes == topics.sizes


def test_a_yard_lives_where_aiokafka_puts_its_key(cluster):
    cluster.make("events", 7)
    topics = cluster.prepare(partitions=2)
    for yard in ("port", "Göteborg", "7", "la-spezia"):
        assert topics.home(yard).partition == cluster.write(b"", key=yard)[0].partition


def test_more_replicas_than_brokers_are_refused(cluster):
    with pytest.raises(BadInput, match=r"cannot create topic .*only 1 broker"):
        cluster.prepare(replication=3)


def test_topics_that_would_lose_data_stop_the_worker_with_the_reasons(cluster):
    cluster.make("events", 1, cleanup_policy="compact")
    cluster.make("state", 2)
    worker = cluster.launch()
    assert worker.process.wait(PATIENCE_S) == 2
    said = worker.log_file.read_text()
    assert "events has 1 partitions; must have at least the 2" in said
    assert "events has cleanup.policy=compact" in said
    assert "state has cleanup.policy=delete" in said
    assert "Traceback" not in said


def test_a_plan_that_its_topic_cannot_take_refuses_its_event_and_no_other(cluster):
    cluster.make("plans", cleanup_policy="compact", max_message_bytes=8_000)
    cluster.start()
    more = load(rows=[row(noise(40, k), 900 + 60 * k) for k in range(100)], name="more") | {"at": delay("")["at"]}
    cluster.write([load(), delay("e1", at=400), more, delay("e2", at=500)], key="port")
    receipts = cluster.receipts("port", 4)
    assert outcomes(receipts) == [("accepted", 0), ("accepted", 1), ("refused", None), ("accepted", 2)]
    assert "max.message.bytes" in receipts[2]["reason"]
    assert len(cluster.audit("port", ["e1", "e2"])[-1]["trains"]) == 2


def test_an_input_topic_made_anew_with_more_partitions_is_read_from_its_start(cluster):
    worker = cluster.start()
    cluster.found("port")
    cluster.write(*(delay(f"e{k}") for k in range(5)), key="port")
    cluster.receipts("port", 6)
    assert worker.stop() == 0
    cluster.delete("events")
    cluster.make("events", 5)
    cluster.start()
    for partition in range(5):
        cluster.write(delay(f"new{partition}"), key="port", partition=partition)
    cluster.audit("port", [f"{name}{k}" for name in ("e", "new") for k in range(5)])


def test_a_record_that_its_segment_cannot_take_is_refused_until_the_operator_makes_room(cluster):
    cluster.make(
        "plans", cleanup_policy="compact", max_message_bytes=2**26, segment_bytes=2**20, compression_type="uncompressed"
    )
    worker = cluster.start()
    assert [each["topic"] for each in worker.logged("topic falls short")] == [cluster.topic("plans")]
    large = load(rows=[row(f"{k:04}{'x' * 150}", 600 + 60 * k) for k in range(2000)])
    (receipt,) = worker.post("/yards/port/events", large).json()
    assert receipt["outcome"] == "refused"
    assert "raise that topic's segment.bytes" in receipt["reason"]
    cluster.configure("plans", cleanup_policy="compact", max_message_bytes=2**26)
    wait_for(lambda: worker.metric("shunter_topic_shortfalls", topic=cluster.topic("plans")) == 0, "it to notice")
    assert outcomes(worker.post("/yards/port/events", large).json()) == [("accepted", 0)]
    cluster.configure("events", max_message_bytes=2**26, segment_bytes=2**20)

    def refusal():
        return worker.post("/yards/port/events", delay("huge", train=noise(2**21))).json()

    assert "over segment.bytes" in wait_for(lambda: isinstance(said := refusal(), dict) and said)["error"]
    assert not worker.logged("partition given up until the next assignment")
