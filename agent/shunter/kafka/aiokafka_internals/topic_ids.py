"""A Metadata request whose answer has each topic's id."""

from base64 import urlsafe_b64encode
from io import BytesIO
from typing import Any

from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.metadata import MetadataRequest_v4
from aiokafka.protocol.types import Boolean, CompactArray, CompactString, Int16, Int32, Schema, TaggedFields


class _TopicId:
    """Read as Kafka's own tools show it. A request names its topics, and leaves this blank."""

    @classmethod
    def encode(cls, _: None) -> bytes:
        return bytes(16)

    @classmethod
    def decode(cls, data: BytesIO) -> str | None:
        return urlsafe_b64encode(raw).decode().rstrip("=") if any(raw := data.read(16)) else None


_TEXT, _TAGS = CompactString("utf-8"), ("tags", TaggedFields)


class _MetadataResponse10(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 10
    _PARTITION = (
        ("error_code", Int16),
        *((name, Int32) for name in ("partition", "leader", "leader_epoch")),
        *((name, CompactArray(Int32)) for name in ("replicas", "isr", "offline_replicas")),
    )
    _TOPIC = (
        ("error_code", Int16),
        ("topic", _TEXT),
        ("id", _TopicId),
        ("is_internal", Boolean),
        ("partitions", CompactArray(*_PARTITION, _TAGS)),
        ("authorized_operations", Int32),
    )
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", CompactArray(("node_id", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS)),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        ("topics", CompactArray(*_TOPIC, _TAGS)),
        ("authorized_operations", Int32),
        _TAGS,
    )


class _MetadataRequest10(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION, RESPONSE_TYPE = 3, 10, True, _MetadataResponse10
    SCHEMA = Schema(
        ("topics", CompactArray(("id", _TopicId), ("topic", _TEXT), _TAGS)),
        *((name, Boolean) for name in ("create", "with_cluster_operations", "with_topic_operations")),
        _TAGS,
    )


class TopicsRequest(Request[MetadataRequest_v4 | _MetadataRequest10]):  # type: ignore[misc]
    """Topics' ids came with version 10 of Kafka's Metadata request, and aiokafka stops at 5."""

    API_KEY = 3

    def __init__(self, topics: list[str]) -> None:
        self.topics = topics

    def build(self, version: Any) -> Any:
        if version is MetadataRequest_v4:
            return version(self.topics, False)
        return version([(None, topic, {}) for topic in self.topics], False, False, False, {})
