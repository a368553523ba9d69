"""What the agent writes: the keys and headers of its records, and the stored form of a yard, in every format."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.codec import zstd_decode, zstd_encode
from pydantic import BaseModel, ConfigDict

from shunter.kafka.checkpoint import Checkpoint
from shunter_models.yard.errors import BadInput
from shunter_models.yard.state import State

FORMAT = 2
# All of the migration from format 1. Its states were deflated, and its checkpoints lack fields that have defaults.
# It had no index, which the first owner of each partition builds, as after any loss of that topic.
_UNPACK = {1: zlib.decompress, 2: zstd_decode}

YARD = "shunter-yard"  # on input: the yard that it is for, whatever the value says
REPLY = "shunter-reply"  # on input: any token, which its receipts then carry
SOURCE = "shunter-source"  # on a receipt: topic/partition/offset of the input
REVISION = "shunter-revision"  # on a plan
EARLIER = "shunter-earlier"  # on a plan: the `Places` of the plans before it

YARD_KEY, _CHECKPOINT_KEY = "yard/", "checkpoint/"

Places = tuple[tuple[int, int], ...]
"""Partition and offset of consecutive plans of a yard, newest first. The last of them names those before it."""


@dataclass(frozen=True, slots=True)
class Record:
    topic: str
    key: str | None
    value: bytes | None  # None deletes the key
    headers: Mapping[str, str] = field(default_factory=dict)
    partition: int | None = None  # None: by the key

    @classmethod
    def at(cls, where: TopicPartition, key: str, value: bytes | None) -> Self:
        return cls(where.topic, key, value, partition=where.partition)

    @property
    def size(self) -> int:
        return len(self.value or b"")


def headers_of(record: ConsumerRecord) -> dict[str, str]:
    return {name.lower(): (value or b"").decode(errors="replace") for name, value in record.headers}


def revision_of(record: ConsumerRecord) -> int | None:
    """Of a record of the plans topic. None for what somebody else wrote there by mistake."""
    number = headers_of(record).get(REVISION, "")
    return int(number) if number.isascii() and number.isdigit() and record.key and record.value else None


def earlier_than(record: ConsumerRecord) -> Places:
    return tuple(map(tuple, json.loads(headers_of(record).get(EARLIER, "[]"))))


def to_json(value: object) -> bytes:
    """Half a surrogate pair, which JSON can hold and UTF-8 cannot, stays an escape."""
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False).encode(errors="backslashreplace")


@dataclass(frozen=True, slots=True)
class StoredYard:
    """In the state topic: a line of JSON with what the index needs, then the state's JSON, compressed."""

    yard: str
    revision: int
    takes_taf: bool
    packed: bytes
    format: int = FORMAT

    @classmethod
    def read(cls, value: bytes) -> Self:
        line, _, packed = value.partition(b"\n")
        head = _of_a_known_format(line)
        return cls(head["yard"], head["revision"], head["takes_taf"], packed, head["format"])

    @classmethod
    def of(cls, state: State, state_json: bytes) -> Self:
        return cls(state.yard.id, state.revision, bool(state.yard.locations), zstd_encode(state_json, 1))

    def record(self, where: TopicPartition) -> Record:
        head = {"format": self.format, "yard": self.yard, "revision": self.revision, "takes_taf": self.takes_taf}
        return Record.at(where, YARD_KEY + self.yard, to_json(head) + b"\n" + self.packed)

    def listing(self, offset: int, plans: Places, headline: dict[str, Any] | None) -> "Listing":
        return Listing(revision=self.revision, takes_taf=self.takes_taf, state=offset, plans=plans, headline=headline)

    def state(self) -> State:
        return State.model_validate_json(_UNPACK[self.format](self.packed))


class Listing(BaseModel):
    """In the index topic: what every worker knows of a yard, and where it finds the rest."""

    model_config = ConfigDict(frozen=True)

    revision: int
    takes_taf: bool
    state: int  # its offset
    plans: Places  # empty, with no headline, if the plan in force is lost
    headline: dict[str, Any] | None


def encoded(value: Checkpoint | Listing) -> bytes:
    return to_json({"format": FORMAT} | value.model_dump())


def checkpoint_key(source: TopicPartition) -> str:
    """Without the prefix, so that topics copied to another name keep their meaning."""
    return f"{_CHECKPOINT_KEY}{source.topic.rpartition('.')[2]}/{source.partition}"


def read_stored(key: str, value: bytes) -> StoredYard | Checkpoint | None:
    """A record of the state topic. None for the other kinds of key, which hold nothing to remember."""
    return StoredYard.read(value) if key.startswith(YARD_KEY) else _checkpoint(key, value)


def read_indexed(key: str, value: bytes) -> Listing | Checkpoint | None:
    """The same, for the index topic."""
    return Listing.model_validate(_of_a_known_format(value)) if key.startswith(YARD_KEY) else _checkpoint(key, value)


def _checkpoint(key: str, value: bytes) -> Checkpoint | None:
    return Checkpoint.model_validate(_of_a_known_format(value)) if key.startswith(_CHECKPOINT_KEY) else None


def _of_a_known_format(line: bytes) -> dict[str, Any]:
    head: dict[str, Any] = json.loads(line)
    if head["format"] not in _UNPACK:
        raise BadInput(f"the state topic has format {head['format']}, and this shunter reads {FORMAT}: upgrade it")
    return head
