"""CloudEvents 1.0, structured, batched and binary, over HTTP and Kafka."""

import base64
import hashlib
import re
from collections.abc import Iterable
from typing import Any
from urllib.parse import unquote

from shunter.formats.json import decode
from shunter_models.messages import Message
from shunter_models.yard.errors import BadInput, Refused
from shunter_models.yard.events import Unreadable
from shunter_models.yard.limits import NAME_LENGTH
from shunter_models.yard.values import shown

_ATTRIBUTES = ("specversion", "id", "source", "type", "time")
_VERSION = re.compile(r"(?:^v?|[-_]v)\d+(?:[-_]\d+)*(?:-?(?:alpha|beta|rc)\d*)?$", re.IGNORECASE)


def decode_events(body: bytes, headers: Iterable[tuple[str, str | bytes | None]] = ()) -> object:
    """An event or an array of them, from a body that is plain JSON or CloudEvents. Raises `BadInput` if not JSON."""
    attributes = {}
    for header, value in headers:
        prefix, name = header[:3].lower(), header[3:].lower()
        if prefix in ("ce-", "ce_") and name in _ATTRIBUTES and value is not None:
            text = value if isinstance(value, str) else value.decode(errors="replace")
            attributes[name] = _from_http(text) if prefix == "ce-" else text
    data = decode(body)
    # A structured event may repeat its attributes in headers.
    if "specversion" in attributes and not (isinstance(data, dict) and "specversion" in data):
        data = attributes | {"data": data}
    return [unwrapped(each) for each in data] if isinstance(data, list) else unwrapped(data)


def _from_http(text: str) -> str:
    """Only HTTP percent-encodes a header, and may make it a quoted string as well."""
    if quoted := re.fullmatch(r'"((?:[^"\\]|\\.)*+)"', text.strip()):
        text = re.sub(r"\\(.)", r"\1", quoted[1])
    return unquote(text)


def unwrapped(value: object) -> object:
    """The event in a CloudEvent. A faulty one stays wrapped, to be refused in its turn."""
    if not (isinstance(value, dict) and "specversion" in value):
        return value
    try:
        return event_in(value)
    except Refused as refusal:
        faulty = Unreadable(value)
        faulty.refusal = refusal
        return faulty


def event_in(envelope: dict[str, Any]) -> dict[str, Any]:
    """The attributes `type` and `time` stand in where the data has no `type` or `at`. Raises `Refused`."""
    if envelope["specversion"] != "1.0":
        raise Refused("specversion", Message("cloud_event_version", value=shown(envelope["specversion"])))
    for name in ("id", "source", "type"):
        if not isinstance(envelope.get(name), str) or not envelope[name]:
            value = shown(envelope[name]) if name in envelope else None
            raise Refused(name, Message("cloud_event_attribute", value=value))
    data = envelope.get("data")
    if "data_base64" in envelope:
        try:
            data = decode(base64.b64decode(envelope["data_base64"], validate=True))
        except (BadInput, ValueError, TypeError):
            problem = Message("cloud_event_base64", value=shown(envelope["data_base64"]))
            raise Refused("data_base64", problem) from None
    if not isinstance(data, dict) or "specversion" in data:
        raise Refused("data", Message("cloud_event_data", value=shown(data)))
    implied = {"type": _type_in(envelope["type"])} | ({"at": envelope["time"]} if envelope.get("time") else {})
    return implied | data | {"id": _name(envelope["source"], envelope["id"])}


def _type_in(name: str) -> str:
    """The last part that is no version: `org.example.delay.v2` is a delay."""
    parts = re.split("[./:]", name[-NAME_LENGTH:])
    return _VERSION.sub("", next((part for part in reversed(parts) if not _VERSION.fullmatch(part)), parts[-1]))


def _name(source: str, given: str) -> str:
    """Two sources may use the same id, so only both name an event."""
    name = f"{source.replace('%', '%25').replace('#', '%23')}#{given}"
    if len(name) <= NAME_LENGTH:
        return name
    return f"{name[: NAME_LENGTH - 33]}~{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:32]}"
