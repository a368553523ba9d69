import base64
import gzip
import zlib
from xml.etree.ElementTree import fromstring
from xml.sax.saxutils import escape

import pytest

from shunter.formats.taf import decode_taf
from shunter_models.yard.errors import BadInput
from tests.formats.feeds.messages import forecast, soap
from tests.formats.port import write_port

LATE = forecast("7", "2026-03-02T11:00:00+01:00")


def packed(data, compress=zlib.compress):
    return base64.encodebytes(compress(data)).decode()


@pytest.mark.parametrize(
    "call",
    [
        soap(LATE.decode().partition("?>")[2]),
        soap(escape(LATE.decode())),
        soap(f"\n <![CDATA[{LATE.decode()}]]>"),
        soap(packed(LATE), compressed=True),
        soap(packed(LATE, gzip.compress), compressed=True),
        soap(packed(LATE, bytes), signed=True),
    ],
    ids=["elements", "escaped", "CDATA", "zlib", "gzip", "base64"],
)
def test_the_message_in_a_call_reads_as_it_does_bare(call):
    assert decode_taf(call) == decode_taf(LATE)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (soap(packed(LATE), encrypted=True), "is encrypted"),
        (soap("?"), "compressed with zlib"),
        (soap(packed(LATE, lambda data: zlib.compress(data)[:-9])), "cut short"),
        (soap(packed(b" " * 9 * 2**20)), "too large once unpacked"),
        (soap(packed(b" " * 5 * 2**20 + LATE)) * 2, "too large once unpacked"),
        (soap(packed(b"<a/>" * 150_000)) * 2, "200,000 elements"),
        (soap(packed(b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>')), "DOCTYPE"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_packed_keeps_within_the_same_limits(call, cause):
    with pytest.raises(BadInput, match=cause):
        decode_taf(call)


def test_a_call_is_acknowledged_and_a_heartbeat_answered(serve, tmp_path):
    agent = serve(*write_port(tmp_path), "--clock", "events")

    def returned(call, response="UICMessageResponse"):
        answer = agent.post("/yards/port/taf", call, {"Content-Type": "text/xml; charset=UTF-8", "SOAPAction": '""'})
        assert (answer.status, answer.headers.get_content_type()) == (200, "text/xml")
        return fromstring(answer.body).find(f"{{*}}Body/{{http://uic.cc.org/UICMessage}}{response}/return")

    ack = returned(soap(packed(LATE), compressed=True)).find("LI_TechnicalAck")
    assert [(field.tag, field.text) for field in ack.iter() if field.text] == [
        ("ResponseStatus", "ACK"),
        ("AckIndentifier", "ACKIDm1"),
        ("MessageType", "4004"),
        ("MessageTypeVersion", "3.5.2"),
        ("MessageIdentifier", "m1"),
        ("MessageDateTime", "2026-03-02T07:00:00+01:00"),
        ("Sender", "0083"),
        ("Recipient", "9999"),
        ("RemoteLIName", "shunter"),
        ("RemoteLIInstanceNumber", "1"),
        ("MessageTransportMechanism", "WEBSERVICE"),
    ]
    assert agent.get("/yards/port/plan").json()["trains"][0]["time"] == "2026-03-02T11:00:00+01:00"
    assert returned(soap("?")).findtext("LI_TechnicalAck/ResponseStatus") == "NACK"
    alive = returned(soap("Are you alive?", "UICHBMessage"), "UICHBMessageResponse")
    assert (alive.text, list(alive.attrib.values())) == ("HEART_BEAT_WS_RECEIVED", ["xsd:string"])
