"""Writes samples/format-N.json for today's format, from a real worker: python -m tests.kafka.make_sample"""

import json
import tempfile
from base64 import b64encode
from pathlib import Path

from shunter.formats import read_events, read_timetable, read_yard
from shunter.kafka.records import FORMAT, headers_of
from shunter.step import load_event
from tests.kafka.broker import Broker
from tests.kafka.cluster import Cluster
from tests.sqlite.make_sample import HARBOUR

YARD, SENT = "harbour", 85


def sample(cluster):
    layout = read_yard(HARBOUR / "yard.toml")
    rows = read_timetable(HARBOUR / "timetable.csv", layout)
    events = read_events(HARBOUR / "events.jsonl")
    worker = cluster.start(SHUNTER_KAFKA_PARTITIONS="1")
    for sent in (load_event(layout, rows), events[:SENT]):
        receipts = worker.post(f"/yards/{YARD}/events", sent).json()
    assert worker.stop() == 0
    compacted = {(topic, each.key): each for topic in ("state", "plans", "index") for each in cluster.read(topic)}
    return {
        "yard": YARD,
        "revision": receipts[-1]["revision"],
        "records_read": len(cluster.read("events")),
        "last_event": events[SENT - 1],
        "next_event": events[SENT],
        "records": [
            {"topic": topic, "key": key.decode(), "headers": headers_of(each), "value": b64encode(each.value).decode()}
            for (topic, key), each in compacted.items()
        ],
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Broker(folder) as broker, Cluster(broker, Path(folder)) as cluster:
        text = json.dumps(sample(cluster), indent=1)
    (Path(__file__).with_name("samples") / f"format-{FORMAT}.json").write_text(text + "\n")
