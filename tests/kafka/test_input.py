"""Whoever writes an event, and however, it reaches its yard once; whatever else is written gets a refusal."""

import asyncio
import json
import subprocess
from xml.sax.saxutils import escape

import pytest

from shunter.formats.limits import BODY_BYTES
from shunter.live.limits import WAITING_EVENTS
from shunter_models.messages import Message
from tests.formats.feeds.messages import AT, forecast, soap
from tests.kafka.cluster import PARTITIONS, encoded
from tests.kafka.conftest import needs
from tests.support.port import delay, load, outcomes, row, start_of
from tests.support.running import PATIENCE_S, wait_for


def test_an_event_reaches_its_yard_from_any_partition_with_any_key(pair):
    pair.found("keys")
    ids = []
    for partition in range(PARTITIONS):
        for key, field in (("keys", {}), (None, {"yard": "keys"}), ("train A", {"yard": "keys"})):
            ids.append(f"e{len(ids)}")
            pair.write(delay(ids[-1]) | field, key=key, partition=partition)
    pair.audit("keys", ids)
    assert len(pair.values("receipts", "keys")) == 1 + len(ids)


def test_one_array_founds_and_serves_several_yards_in_order(pair):
    yards = ("Göteborg", "Vado Ligure", "7")
    events = [delay(f"e{k}", 10 * k) | {"yard": yard} for k in range(1, 6) for yard in yards]
    pair.write([*(load(yard) for yard in yards), *events])
    for yard in yards:
        assert start_of(pair.audit(yard, [f"e{k}" for k in range(1, 6)])[-1], "A") == "10:50"


def test_the_whole_input_sent_twice_changes_the_yard_once(pair):
    events = [load("twice"), *(delay(f"e{k}", k, at=k * 10) for k in range(20))]
    pair.write(*events, *events, key="twice")
    receipts = pair.receipts("twice", 42)
    assert [each["outcome"] for each in receipts] == ["accepted"] * 21 + ["duplicate"] * 21
    assert len(pair.audit("twice", [f"e{k}" for k in range(20)])) == 21


@pytest.mark.parametrize("partition", range(PARTITIONS))
def test_rubbish_among_good_events_is_refused_and_stalls_nothing(pair, partition):
    yard = f"rubbish-{partition}"
    pair.found(yard)
    rubbish = {
        b"\xff\xfe\x00garbage": "not JSON",
        b"": "the value is empty",
        None: "the value is empty",
        b'"a string"': "must be a JSON object",
        b'{"id": "\\ud800", "type": "delay"}': "id: ",
        b"[" * 100_000: "nested",
        encoded([1] * (WAITING_EVENTS + 1)): f"the limit is {WAITING_EVENTS}",
        encoded(delay("huge") | {"train": "x" * BODY_BYTES}): f"the limit is {BODY_BYTES}",
    }
    values = [each for k, bad in enumerate(rubbish) for each in (bad, delay(f"e{k}"))]
    written = pair.write(*values, key=yard, partition=partition)
    pair.audit(yard, [f"e{k}" for k in range(len(rubbish))])
    pair.receipts(yard, 1 + len(values))
    answers = {dict(each.headers)["shunter-source"].decode(): json.loads(each.value) for each in pair.read("receipts")}
    for place, reason in zip(written[::2], rubbish.values(), strict=True):
        receipt = answers[f"{place.topic}/{partition}/{place.offset}"]
        assert (receipt["outcome"], receipt["yard"]) == ("refused", yard)
        assert reason in receipt["reason"]
        assert str(Message(receipt["code"], **receipt["args"])) == receipt["reason"]


def test_an_event_for_an_unknown_yard_or_for_none_is_refused(pair):
    pair.found("harbour")
    pair.write(delay("lost") | {"yard": "harbor"}, delay("nameless"), b"garbage", partition=0)
    pair.write(delay("bad key"), key=b"\xff\x00", partition=0)
    (unknown,) = pair.receipts("harbor", 1)
    assert (unknown["outcome"], unknown["reason"]) == ("refused", "yard: 'harbor' is unknown; did you mean 'harbour'?")
    assert (unknown["code"], unknown["args"]["hint"]["args"]) == ("unknown", {"name": "harbour"})
    nameless = {each["id"]: each["reason"][:16] for each in pair.receipts(None, 3)}
    assert nameless == {"nameless": "yard: is missing", "bad key": "yard: is missing", None: "not JSON: Expect"}


def test_a_load_that_fails_founds_nothing_and_the_next_one_does(pair):
    broken = load("second-try", rows=[row("A", 600) | {"terminal": "south"}], name="broken")
    pair.write(broken, delay("early"), b"garbage", load("second-try"), delay("e1"), key="second-try")
    assert outcomes(pair.receipts("second-try", 5)) == [*[("refused", None)] * 3, ("accepted", 0), ("accepted", 1)]


def test_any_compression_is_read(pair):
    pair.found("codecs")
    codecs = ["gzip", "snappy", "lz4", "zstd"]
    for codec in codecs:
        pair.write([delay(codec), *[delay(codec)] * 20], key="codecs", compression_type=codec)
    pair.audit("codecs", codecs)


@pytest.mark.parametrize("codec", ["none", "gzip"])
def test_a_header_name_that_is_not_utf8_stops_nothing(pair, codec):
    needs("kcat", "kcat")
    yard, ids = f"latin-{codec}", ["e1", "e2", "e3"]
    pair.found(yard)
    kcat = ["kcat", "-P", "-b", pair.address, "-t", pair.topic("events"), "-k", yard, "-z", codec]
    lines = b"".join(encoded(delay(name)) + b"\n" for name in ids)
    subprocess.run([*kcat, "-H", "priorità=1".encode("latin-1")], input=lines, check=True, timeout=PATIENCE_S)
    pair.audit(yard, ids)


def test_an_event_in_an_aborted_transaction_never_happened(pair):
    pair.found("aborted")

    async def write():
        async with pair.producer(transactional_id=f"{pair.prefix}-feed") as producer:
            for name, end in (("undone", producer.abort_transaction), ("kept", producer.commit_transaction)):
                await producer.begin_transaction()
                await producer.send_and_wait(pair.topic("events"), encoded(delay(name)), b"aborted")
                await end()

    asyncio.run(write())
    pair.audit("aborted", ["kept"])


def test_a_burst_shares_a_few_revisions(pair):
    pair.found("burst")
    ids = [f"e{k}" for k in range(1000)]
    pair.write(*(delay(name, k % 9 * 10) for k, name in enumerate(ids)), key="burst")
    assert len(pair.audit("burst", ids)) < 50


def test_more_events_than_may_wait_in_a_yard_stay_in_kafka_and_are_not_refused(pair):
    pair.found("flood")
    ids = [f"e{k}" for k in range(WAITING_EVENTS + 500)]
    pair.write([delay(name) for name in ids[:6000]], [delay(name) for name in ids[6000:]], key="flood")
    pair.audit("flood", ids)


def test_a_plan_of_2000_trains_passes_kafkas_usual_megabyte(pair):
    pair.found("large", [row(f"train-{k:04}-{'x' * 60}", 600 + 60 * k) for k in range(2000)])
    pair.write(delay("e1", train=f"train-0007-{'x' * 60}"), key="large")
    plan = pair.audit("large", ["e1"])[-1]
    assert len(plan["trains"]) == 2000
    assert len(json.dumps(plan, separators=(",", ":"))) > 2**20
    for worker in pair.workers:
        wait_for(lambda worker=worker: worker.get("/yards/large/plan").json() == plan, "the plan on each worker")


def test_cloud_events_come_structured_or_binary_and_are_known_by_source_and_id(pair):
    pair.found("cloud")
    attributes = {"specversion": "1.0", "source": "/tos", "type": "com.example.delay", "time": "2026-03-02T08:00:00Z"}
    data = {"yard": "cloud", "train": "A", "minutes": 20}
    for partition in range(PARTITIONS):
        structured = attributes | {"id": f"s{partition}", "data": data}
        pair.write(structured, partition=partition, headers=[("content-type", b"application/cloudevents+json")])
        headers = [(f"ce_{name}", value.encode()) for name, value in (attributes | {"id": f"b{partition}"}).items()]
        pair.write(data, data, partition=partition, headers=headers)
    plans = pair.audit("cloud", [f"/tos#{mode}{partition}" for mode in "sb" for partition in range(PARTITIONS)])
    assert start_of(plans[-1], "A") == "10:20"
    assert [each["outcome"] for each in pair.receipts("cloud", 10)].count("duplicate") == 3


def test_a_taf_feed_with_no_keys_finds_the_yard_that_lists_its_location(pair):
    pair.found("taf-here", [row("41001", 600)], locations=["IT12345"])
    pair.found("taf-elsewhere", [row("41001", 600)], locations=["SE00001"])
    for worker in pair.workers:
        wait_for(lambda worker=worker: worker.get("/yards/taf-elsewhere").status == 200, "each worker to know of it")
    message = forecast("41001", "2026-03-02T10:40:00Z")
    pair.write(message, message, topic="taf")
    pair.write(b"<not-taf/>", key="taf-here", topic="taf")
    answers = sorted(each["outcome"] for each in pair.receipts("taf-here", 4)[1:])
    assert answers == ["accepted", "duplicate", "refused"]
    assert start_of(pair.plans("taf-here")[-1], "41001") == "10:40"
    assert [each["outcome"] for each in pair.receipts("taf-elsewhere", 3)[1:]] == ["ignored", "ignored"]


def test_a_deletion_in_a_soap_call_takes_its_forecast_back_and_can_be_withdrawn_in_turn(pair):
    pair.found("taf-undone", [row("41001", 600)], locations=["IT54321"])
    messages = [forecast("41001", "2026-03-02T10:40:00Z", location="IT54321", status=status) for status in (1, 3)]
    pair.write(*(soap(escape(message.decode())) for message in messages), key="taf-undone", topic="taf")
    _, _, deletion = pair.receipts("taf-undone", 3)
    assert (deletion["train"], start_of(pair.plans("taf-undone")[-1], "41001")) == ("41001", "10:00")
    pair.write({"id": "w", "at": AT, "type": "withdrawal", "event": deletion["id"]}, key="taf-undone")
    assert pair.receipts("taf-undone", 4)[3]["outcome"] == "accepted"
    assert start_of(pair.plans("taf-undone")[-1], "41001") == "10:40"


def test_the_lag_comes_back_to_nothing_though_transaction_markers_end_the_partitions(pair):
    pair.found("lag")
    for partition in range(PARTITIONS):
        pair.write(delay(f"e{partition}"), key="lag", partition=partition)
    pair.receipts("lag", 1 + PARTITIONS)

    def lags():
        labels = [{"topic": pair.topic("events"), "partition": str(k)} for k in range(PARTITIONS)]
        found = [worker.metric("shunter_consumer_lag", **each) for worker in pair.workers for each in labels]
        return [lag for lag in found if lag is not None]

    wait_for(lambda: lags() == [0] * PARTITIONS, "no lag")
