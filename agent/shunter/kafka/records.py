"""What the agent writes: the keys and headers of its records, and the stored form of a yard."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from aiokafka import ConsumerRecord, TopicPartition
from pydantic import BaseModel

from shunter.kafka.checkpoint import Checkpoint
from shunter_models.yard.errors import BadInput
from shunter_models.yard.state import State

FORMAT = 1

YARD = "shunter-yard"  # on input: the yard that it is for, whatever the value says
REPLY = "shunter-reply"  # on input: any token, which its receipts then carry
SOURCE = "shunter-source"  # on a receipt: topic/partition/offset of the input
REVISION = "shunter-revision"  # on a plan

_YARD_KEY, _CHECKPOINT_KEY = "yard/", "checkpoint/"


@dataclass(frozen=True, slots=True)
class Record:
    topic: str
    key: str | None
    value: bytes
    headers: Mapping[str, str] = field(default_factory=dict)
    partition: int | None = None  # None: by the key


def headers_of(record: ConsumerRecord) -> dict[str, str]:
    return {name.lower(): (value or b"").decode(errors="replace") for name, value in record.headers}


def to_json(value: object) -> bytes:
    """Half a surrogate pair, which JSON can hold and UTF-8 cannot, stays an escape."""
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False).encode(errors="backslashreplace")


class _Layout(BaseModel):
    """Of a state; the rest is skipped, which is much quicker than reading it."""

    yard: dict[str, Any]


@dataclass(frozen=True, slots=True)
class StoredYard:
    """A line of JSON with what every worker needs to know, then the state's JSON, deflated.

    Only the owner, and a what-if, pay for unpacking the state.
    """

    yard: str
    revision: int
    takes_taf: bool
    packed: bytes

    @classmethod
    def read(cls, value: bytes) -> Self:
        line, _, packed = value.partition(b"\n")
        head = _of_our_format(line)
        return cls(head["yard"], head["revision"], head["takes_taf"], packed)

    @classmethod
    def of(cls, state_json: bytes, revision: int) -> Self:
        layout = _Layout.model_validate_json(state_json).yard
        return cls(layout["id"], revision, bool(layout.get("locations")), zlib.compress(state_json, 1))

    def record(self, where: TopicPartition) -> Record:
        head = to_json({"format": FORMAT, "yard": self.yard, "revision": self.revision, "takes_taf": self.takes_taf})
        return Record(where.topic, _YARD_KEY + self.yard, head + b"\n" + self.packed, partition=where.partition)

    def state(self) -> State:
        return State.model_validate_json(zlib.decompress(self.packed))


def checkpoint_key(source: TopicPartition) -> str:
    """Without the prefix, so that topics copied to another name keep their meaning."""
    return f"{_CHECKPOINT_KEY}{source.topic.rpartition('.')[2]}/{source.partition}"


def read_stored(key: str, value: bytes) -> StoredYard | Checkpoint | None:
    """A record of the state topic. None for the other kinds of key, which hold nothing to remember."""
    if key.startswith(_YARD_KEY):
        return StoredYard.read(value)
    if key.startswith(_CHECKPOINT_KEY):
        return Checkpoint.model_validate(_of_our_format(value))
    return None


def _of_our_format(line: bytes) -> dict[str, Any]:
    head: dict[str, Any] = json.loads(line)
    if head["format"] != FORMAT:
        raise BadInput(f"the state topic has format {head['format']}, and this shunter reads {FORMAT}: upgrade it")
    return head
