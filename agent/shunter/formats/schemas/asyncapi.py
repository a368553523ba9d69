"""The Kafka topics, as AsyncAPI 3."""

from shunter.formats.schemas.json_schema import Schema, ref, used_by
from shunter.formats.schemas.shapes import TEXT, info, one_or_many, record, shapes

_KEY = {"kafka": {"key": TEXT | {"description": "The yard's id, in UTF-8."}}}


def _message(summary: str, payload: Schema, **more: object) -> Schema:
    return {"summary": summary, "payload": payload, "bindings": _KEY, **more}


_BINARY = record(ce_specversion=TEXT, ce_id=TEXT, ce_source=TEXT, ce_type=TEXT)
_TOPICS: dict[str, tuple[str, str, dict[str, Schema]]] = {
    "events": (
        "receive",
        "What the yards are told. Yards and timetables come this way too, as `load` events.",
        {
            "events": _message("An event, or an array of them.", one_or_many(ref("Event"))),
            "structuredCloudEvent": _message(
                "A CloudEvent.", ref("CloudEvent"), contentType="application/cloudevents+json"
            ),
            "binaryCloudEvent": _message("A CloudEvent's data.", {"type": "object"}, headers=_BINARY),
        },
    ),
    "taf": (
        "receive",
        "The infrastructure manager's feed.",
        {"taf": _message("TAF TSI messages.", TEXT, contentType="application/xml")},
    ),
    "plans": (
        "send",
        "Compacted, so a new subscriber starts from the plan in force. Read with isolation.level=read_committed.",
        {"plan": _message("A revision of a yard's plan.", ref("Plan"))},
    ),
    "receipts": (
        "send",
        "One for each event. Read with isolation.level=read_committed.",
        {"receipt": _message("The answer to an event.", ref("Receipt"))},
    ),
}


def asyncapi() -> Schema:
    prefix = {"prefix": {"default": "shunter", "description": "SHUNTER_KAFKA_PREFIX."}}
    channels = {
        topic: {"address": f"{{prefix}}.{topic}", "description": text, "parameters": prefix, "messages": messages}
        for topic, (_, text, messages) in _TOPICS.items()
    }
    return {
        "asyncapi": "3.0.0",
        "id": "urn:shunter",
        "info": info(
            "The agent's Kafka topics. It receives events and TAF TSI messages, and sends plans and receipts."
        ),
        "defaultContentType": "application/json",
        "servers": {
            "kafka": {"host": "{broker}", "protocol": "kafka", "variables": {"broker": {"default": "localhost:9092"}}}
        },
        "channels": channels,
        "operations": {
            f"{action}{topic.title()}": {"action": action, "channel": {"$ref": f"#/channels/{topic}"}}
            for topic, (action, _, _) in _TOPICS.items()
        },
        "components": {"schemas": used_by(channels, shapes())},
    }
