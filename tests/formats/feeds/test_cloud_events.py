"""The messages are made by the CloudEvents project's own SDK."""

import base64
import json
from datetime import UTC, datetime

import pytest
from cloudevents.core.bindings import http, kafka
from cloudevents.core.formats.json import JSONFormat
from cloudevents.core.v1.event import CloudEvent

from shunter.formats.cloud_events import decode_events

DATA = {"train": "0052", "minutes": 30}
ENVELOPE = {
    "specversion": "1.0",
    "id": "1",
    "source": "/tos",
    "type": "delay",
    "time": "2026-03-02T07:00:00Z",
    "data": DATA,
}


def decoded(value):
    return decode_events(json.dumps(value).encode())


@pytest.mark.parametrize("mode", ["to_structured", "to_binary"])
@pytest.mark.parametrize("binding", [http, kafka], ids=["http", "kafka"])
def test_every_mode_gives_the_same_event(binding, mode):
    attributes = {"specversion": "1.0", "id": "è 100%", "source": "/tos", "type": "org.example.rail.delay"}
    attributes |= {"time": datetime(2026, 3, 2, 7, tzinfo=UTC), "datacontenttype": "application/json"}
    sent = getattr(binding, mode)(CloudEvent(attributes, DATA), JSONFormat())
    event = decode_events(sent.body if binding is http else sent.value, sent.headers.items())
    assert event == DATA | {"id": "/tos#è 100%", "type": "delay", "at": "2026-03-02T07:00:00Z"}


def test_the_data_may_be_a_whole_event_and_may_be_in_base64():
    whole = DATA | {"id": "own", "type": "delay", "at": "2026-03-02T09:00"}
    packed = {"type": "anything", "data": None, "data_base64": base64.b64encode(json.dumps(whole).encode()).decode()}
    assert decoded(ENVELOPE | packed) == whole | {"id": "/tos#1"}


def test_source_and_id_together_name_an_event(planner, state):
    long = "x" * 300
    names = [("/a", "1"), ("/b", "1"), ("/a#1", "2"), ("/a", "1#2"), (long, "1"), (long, "2"), ("/a", "1")]
    events = decoded([ENVELOPE | {"source": source, "id": id} for source, id in names])
    assert [receipt.outcome for receipt in planner.step(state, events).receipts] == ["accepted"] * 6 + ["duplicate"]


@pytest.mark.parametrize(
    "fault", [{"specversion": "0.3"}, {"source": ""}, {"id": 1}, {"data": "text"}, {"data_base64": "?"}], ids=str
)
def test_a_faulty_envelope_is_refused_and_its_neighbour_counts(planner, state, fault):
    first, second = planner.step(state, decoded([ENVELOPE | fault, ENVELOPE])).receipts
    assert (first.outcome, first.field, second.outcome) == ("refused", *fault, "accepted")


@pytest.mark.parametrize(
    "name",
    [
        "org.x.delay.v2",
        "delay.V1",
        "x.delay.v1.2",
        "x.delay.1",
        "x.delay-v2",
        "x.delay.v1beta1",
        "x.delay.v2-rc1",
        "urn:x:delay:v2",
        "x/delay/v2",
    ],
)
def test_a_version_at_the_end_of_the_type_is_passed_over(name):
    assert decoded(ENVELOPE | {"type": name}) == decoded(ENVELOPE)


def test_http_headers_may_be_quoted_strings():
    headers = [(f"ce-{name}", f'"{value}"') for name, value in ENVELOPE.items() if name not in ("data", "id")]
    event = decode_events(json.dumps(DATA).encode(), [*headers, ("ce-id", r'"a \"b\" %25"')])
    assert event == decoded(ENVELOPE | {"id": 'a "b" %'})
