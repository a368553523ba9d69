"""Under a wall clock, events that waited in Kafka count from when they were written."""

from datetime import UTC, datetime, timedelta

from shunter.kafka.inputs import events_in
from shunter.live.limits import WAITING_EVENTS
from shunter_models.people.senders import KAFKA
from tests.kafka.cluster import PARTITIONS
from tests.support.port import load, moment, row, start_of


def test_a_worker_reads_its_backlog_before_it_calls_anything_overdue(cluster):
    """All was reported on time, with no `at`, while no worker ran: in the yard's partition, and in the others."""
    now = datetime.now(UTC).replace(second=0, microsecond=0)
    day = now - timedelta(minutes=now.minute % 10 + 180)
    before, yards = cluster.start(), ("port", "flooded", "new")
    rows = [row(train, minutes, day=day) for train, minutes in (("A", 0), ("B", 60), ("C", 900))]
    for yard in yards[:-1]:
        cluster.found(yard, rows, progress="reported")
    assert before.stop() == 0
    home = cluster.read("events")[0].partition

    def write(yard, minutes, value, partition=None):
        time_ms = int((day + timedelta(minutes=minutes)).timestamp() * 1000)
        cluster.write(value, key=yard, partition=partition, time_ms=time_ms)

    write("new", -60, load("new", rows, progress="reported"))  # which takes a step of its own
    ids = {yard: [] for yard in yards}
    for train, minutes, elsewhere in (("A", 0, None), ("B", 60, (home + 1) % PARTITIONS)):
        for yard in yards:
            for kind, after in (("arrival", 0), ("started", 0), ("finished", 30)):
                event = {"id": f"{train}-{kind}", "type": kind, "train": train}
                event |= {} if kind == "arrival" else {"move": "push"}
                write(yard, minutes + after, event, elsewhere if yard == "port" else None)
                ids[yard].append(event["id"])
            write(yard, minutes + 40, b"garbage")
        if train == "A":  # more than one step takes, with B's reports behind them
            write("flooded", -600, [{"id": "x", "type": "nonsense"}] * WAITING_EVENTS)  # by a clock that is behind
    cluster.start(clock="wall", SHUNTER_LOG_LEVEL="info")
    for yard in yards:
        plans = cluster.audit(yard, ids[yard])
        assert [alert for plan in plans for alert in plan["alerts"]] == []
        assert {plan["cost"]["disruption"] for plan in plans} == {0}
        assert start_of(plans[-1], "C") == moment(900, day)[11:16]
        dated = {each["id"]: datetime.fromisoformat(each["at"]) for plan in plans for each in plan["events"]}
        assert (dated["A-arrival"], dated["B-finished"]) == (day, day + timedelta(minutes=90))
    events = [each for each in cluster.values("journal", "port") if each["kind"] == "event"]
    received = {each["receipt"]["id"]: datetime.fromisoformat(each["received"]) for each in events}
    assert received["B-finished"] == day + timedelta(minutes=90)  # though it was forwarded


def test_a_record_time_that_cannot_be_right_is_not_used_and_a_given_one_stays():
    class Written:
        topic, partition, offset, key, headers = "events", 0, 0, b"port", ()
        value = b'[{"id": "e1"}, {"id": "e2", "at": "2026-03-02T08:00"}]'

    def opened(dating):
        return events_in(Written, False, dating, lambda *record: KAFKA)

    for Written.timestamp in (-1, 0, 1_772_000_000, 2**62):  # none, unset, in seconds, and ahead
        began = datetime.now(UTC) - timedelta(milliseconds=1)
        undated, dated = (each.event for each in opened(dating=True))
        assert began <= datetime.fromisoformat(undated["at"]) <= datetime.now(UTC)
        assert dated["at"] == "2026-03-02T08:00"
    assert "at" not in opened(dating=False)[0].event
