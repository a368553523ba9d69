"""What an earlier release left in Kafka. Never make a sample anew: add one for each new format."""

import json
from base64 import b64decode
from pathlib import Path

import pytest

from shunter.kafka.records import FORMAT, read_stored
from shunter_models.yard.errors import BadInput
from tests.kafka.test_topics import prepare
from tests.support.port import outcomes
from tests.support.running import PATIENCE_S

SAMPLES = Path(__file__).with_name("samples")


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_a_worker_goes_on_from_the_topics_of_each_format(cluster, number):
    sample = json.loads((SAMPLES / f"format-{number}.json").read_text())
    prepare(cluster, partitions=1)
    cluster.write(*[b"read long ago"] * sample["records_read"], partition=0)
    for record in sample["records"]:
        headers = [(name, value.encode()) for name, value in record["headers"].items()]
        cluster.write(b64decode(record["value"]), key=record["key"], topic=record["topic"], headers=headers)
    worker, yard, revision = cluster.start(), sample["yard"], sample["revision"]
    assert worker.get(f"/yards/{yard}/plan").json()["revision"] == revision
    again, new = worker.post(f"/yards/{yard}/events", [sample["last_event"], sample["next_event"]]).json()
    assert again["outcome"] == "duplicate"
    assert outcomes([new]) == [("accepted", revision + 1)]
    assert len(cluster.read("receipts")) == 2


def test_a_newer_format_stops_the_worker_with_the_reason(cluster):
    prepare(cluster, partitions=1)
    cluster.write({"format": FORMAT + 1}, key="yard/port", topic="state")
    worker = cluster.launch()
    assert worker.process.wait(PATIENCE_S) == 2
    assert f"has format {FORMAT + 1}, and this shunter reads {FORMAT}" in worker.log_file.read_text()


def test_a_checkpoint_has_a_format_too():
    with pytest.raises(BadInput, match="upgrade"):
        read_stored("checkpoint/events/0", json.dumps({"format": FORMAT + 1}).encode())
