"""The SOAP calls of TAF TSI's Common Interface: a `UICMessage` with a message inside, and the heartbeat.

They are laid down in appendix E of annex D.2 (ERA-TD-104), chapters 5 and 6.
"""

import base64
import zlib
from datetime import UTC, datetime
from xml.etree.ElementTree import Element, SubElement, tostring

from shunter.formats import limits, xml
from shunter.formats.encoding import is_xml
from shunter_models.messages import Message
from shunter_models.yard.errors import BadInput

MEDIA_TYPE = "text/xml"
_SOAP, _UIC = "http://schemas.xmlsoap.org/soap/envelope/", "http://uic.cc.org/UICMessage"
_XSD = "http://www.w3.org/2001/XMLSchema"
_STRING = {"xmlns:xsd": _XSD, "xmlns:xsi": f"{_XSD}-instance", "xsi:type": "xsd:string"}
_ZLIB_OR_GZIP = 32 + zlib.MAX_WBITS


def is_call(document: Element) -> bool:
    return document.find("Envelope/Body/UICMessage") is not None


def is_heartbeat(document: Element) -> bool:
    return document.find("Envelope/Body/UICHBMessage") is not None


def unpack(document: Element) -> None:
    """Put each call's message in its place as elements, if it came as text. All of them share the limits of one XML."""
    room, elements = limits.XML_BYTES, sum(1 for _ in document.iter())
    for envelope in list(document.iter("Envelope")):
        if (message := envelope.find("Body/UICMessage/message")) is None or len(message):
            continue
        if xml.text(envelope, "Header/encrypted").lower() in ("true", "1"):
            raise BadInput(Message("taf_encrypted"))
        text = (message.text or "").strip("\ufeff \t\r\n")
        payload = text if text.startswith("<") else _decoded(text, room)
        room -= len(payload)
        inner = xml.parse(payload, xml.text(envelope, "Body/UICMessage/encoding") or None, elements)
        elements += sum(1 for _ in inner.iter())
        message.extend(inner)


def _decoded(text: str, room: int) -> bytes:
    """A message that is compressed or signed is in base64. Its bytes say which, as senders get the headers wrong."""
    try:
        data = base64.b64decode("".join(text.split()), validate=True)
        if is_xml(data):
            return data
        inflater = zlib.decompressobj(_ZLIB_OR_GZIP)
        data = inflater.decompress(data, max(room, 0) + 1)
    except (ValueError, zlib.error):
        raise BadInput(Message("taf_not_unpacked")) from None
    if len(data) > room:
        raise BadInput(Message("taf_unpacks_too_large", megabytes=limits.XML_BYTES // limits.MB))
    if not inflater.eof:
        raise BadInput(Message("taf_cut_short"))
    return data


def acknowledgement(document: Element, fault: str | None = None) -> bytes:
    """An `LI_TechnicalAck`. It has no place for a reason, so that of a NACK goes in the envelope's header."""
    header = document.find(".//MessageHeader")

    def copied(name: str, otherwise: str) -> str:
        return xml.text(header, f".//{name}")[:250] or otherwise

    identifier = copied("MessageIdentifier", xml.text(document, "Envelope/Header/messageIdentifier")[:250] or "unknown")
    reference = {
        "MessageType": copied("MessageType", "unknown"),
        "MessageTypeVersion": copied("MessageTypeVersion", "unknown")[:25],
        "MessageIdentifier": identifier,
        "MessageDateTime": copied("MessageDateTime", datetime.now(UTC).isoformat(timespec="seconds")),
    }
    fields = {
        "ResponseStatus": "NACK" if fault else "ACK",
        "AckIndentifier": f"ACKID{identifier}",  # so the standard spells it
        "MessageReference": reference,
        "Sender": copied("Sender", "0000"),
        "Recipient": copied("Recipient", "0000"),
        "RemoteLIName": "shunter",
        "RemoteLIInstanceNumber": "1",
        "MessageTransportMechanism": "WEBSERVICE",
    }
    return _response("UICMessageResponse", {"LI_TechnicalAck": fields}, fault)


def heartbeat_answer() -> bytes:
    """`return` may be of any type, so a JAX-WS client reads it as a string only if it says that it is one."""
    return _response("UICHBMessageResponse", "HEART_BEAT_WS_RECEIVED", attributes=_STRING)


def _response(name: str, value: object, fault: str | None = None, attributes: dict[str, str] | None = None) -> bytes:
    envelope = Element("soap:Envelope", {"xmlns:soap": _SOAP, "xmlns:uic": _UIC})
    if fault:
        SubElement(SubElement(envelope, "soap:Header"), "reason", xmlns="urn:shunter").text = fault
    response = SubElement(SubElement(envelope, "soap:Body"), f"uic:{name}")
    _fill(SubElement(response, "return", attributes or {}), value)
    answer: bytes = tostring(envelope, "utf-8", xml_declaration=True)
    return answer


def _fill(element: Element, value: object) -> None:
    if isinstance(value, dict):
        for name, inner in value.items():
            _fill(SubElement(element, name), inner)
    else:
        element.text = str(value)
