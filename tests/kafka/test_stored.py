"""What earlier releases left in Kafka. Never make a sample anew: add one for each new format, with make_sample.py."""

import json
import subprocess
from base64 import b64decode
from pathlib import Path

import pytest

from shunter.kafka.records import FORMAT, read_checkpoint
from shunter_models.yard.errors import BadInput
from tests.support.port import delay, outcomes
from tests.support.running import PATIENCE_S, wait_for

SAMPLES = Path(__file__).with_name("samples")
RELEASES = {1: "669e65e", 2: "aa5f176"}  # the last of each format


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_a_worker_goes_on_from_the_topics_of_each_format(cluster, number):
    sample = json.loads((SAMPLES / f"format-{number}.json").read_text())
    cluster.prepare(partitions=1)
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
    cluster.prepare(partitions=1)
    cluster.write({"format": FORMAT + 1}, key="yard/port", topic="state")
    worker = cluster.launch()
    assert worker.process.wait(PATIENCE_S) == 2
    assert f"has format {FORMAT + 1}, and this shunter reads {FORMAT}" in worker.log_file.read_text()


def test_a_checkpoint_has_a_format_too():
    with pytest.raises(BadInput, match="upgrade"):
        read_checkpoint(json.dumps({"format": FORMAT + 1}).encode())


@pytest.mark.parametrize("number", RELEASES)
def test_a_worker_takes_over_from_running_workers_of_a_release_which_then_stop(cluster, tmp_path, number):
    archive = ["git", "-C", Path(__file__).parents[2], "archive", RELEASES[number], "agent", "models"]
    if (code := subprocess.run(archive, capture_output=True)).returncode:
        pytest.skip(f"needs the repository's history, for {RELEASES[number]}")
    subprocess.run(["tar", "-x", "-C", tmp_path], input=code.stdout, check=True)
    release = {"PYTHONPATH": f"{tmp_path / 'agent'}:{tmp_path / 'models'}"}
    old, yards = cluster.start(**release), ("port", "east", "west", "quiet")
    for yard in yards:
        cluster.found(yard)
    assert outcomes(old.post("/yards/quiet/events", delay("e0")).json()) == [("accepted", 1)]
    with cluster.streaming(*yards[:-1]) as ids:
        wait_for(lambda: len(old.logged("plan")) > 20, "plans")
        new = cluster.start()
        assert old.process.wait(PATIENCE_S) == 2
        wait_for(lambda: all(map(new.owns, yards)) and len(new.logged("plan")) > 20, "the takeover")
    assert f"has format {FORMAT}, and this shunter reads {number}: upgrade it" in old.log_file.read_text()
    for yard, sent in ids.items():
        cluster.audit(yard, sent)
        assert len(cluster.values("receipts", yard)) == 1 + len(sent)
    assert [each["revision"] for each in new.get("/yards/quiet/revisions").json()] == [1, 0]
    assert outcomes(new.post("/yards/quiet/events", delay("e0")).json()) == [("duplicate", 1)]
