"""On a replicated cluster. `benchmarks.faults` has the long forms, and measures the waits."""

import shutil

import pytest

from benchmarks.faults import YARDS, audit, fault_run, launch
from tests.kafka.broker import MISSING, Brokers, available
from tests.kafka.cluster import Cluster
from tests.kafka.traffic import Traffic
from tests.support.running import wait_for


@pytest.fixture(scope="module")
def brokers(tmp_path_factory):
    if not available():
        pytest.skip(f"the Kafka broker {MISSING}")
    folder = tmp_path_factory.mktemp("three")
    with Brokers(folder) as made:
        yield made
    shutil.rmtree(folder)


def test_a_short_fault_run(brokers, tmp_path):
    assert sum(fault_run(brokers, tmp_path, seed=16, count=5)["faults"].values()) == 5


def test_yards_go_on_past_a_hung_broker_and_topics_made_meanwhile_have_all_their_replicas(brokers, tmp_path):
    hung = brokers.nodes[1]  # the first of the bootstrap addresses
    with Cluster(brokers, tmp_path) as cluster, Cluster(brokers.nodes[2], tmp_path / "later") as later:
        later.make("events", replicas=2, min_insync_replicas=1)
        launch(cluster).wait_to_log("ready")
        with Traffic(cluster, YARDS, seed=1) as traffic:
            cluster.await_replicas(leading=1)
            hung.pause()
            try:
                traffic.await_receipts()
                worker = later.start(address=brokers.address)
            finally:
                hung.resume()
        cluster.await_replicas()
        audit(cluster, traffic)
        assert {len(each["replicas"]) for topic in ("plans", "state", "index") for each in later.describe(topic)} == {3}
        said = [(each["topic"], each["reason"]) for each in worker.logged("topic falls short")]
        for topic, words in (("events", "2 of 3 replicas;"), ("events", "min.insync.replicas=1"), ("state", "in sync")):
            assert any(name == later.topic(topic) and words in reason for name, reason in said)
        wait_for(lambda: worker.metric("shunter_topic_shortfalls", topic=later.topic("state")) == 0, "the replicas")
        assert worker.metric("shunter_topic_shortfalls", topic=later.topic("events")) == 2
