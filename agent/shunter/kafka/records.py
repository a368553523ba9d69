"""What the agent writes: the keys and headers of its records, the index's entries, and the format's version."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from aiokafka import ConsumerRecord, TopicPartition
from pydantic import BaseModel, ConfigDict

from shunter.kafka.checkpoint import Checkpoint
from shunter_models.yard.errors import BadInput

# Nothing is converted ahead: `yard/formats.py` upgrades states as they are read, and old checkpoints lack only fields
# that have defaults. Format 1 had no index, which the first owner of each partition builds, as after its loss.
FORMAT = 3

YARD = "shunter-yard"  # on input: the yard that it is for, whatever the value says
REPLY = "shunter-reply"  # on input: any token, which its receipts then carry
SENDER, SIGNATURE = "shunter-sender", "shunter-signature"  # on input that came through a worker
REMOVAL = "shunter-removal"  # on input that removes a yard, and on that yard's last plan and journal record
WRITTEN = "shunter-written"  # on forwarded input: the timestamp of the record that its sender wrote
SOURCE = "shunter-source"  # on a receipt: topic/partition/offset of the input
REVISION = "shunter-revision"  # on a plan
EARLIER = "shunter-earlier"  # on a plan: the `Places` of the plans before it

YARD_KEY, BASE_KEY, _CHECKPOINT_KEY = "yard/", "base/", "checkpoint/"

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
    def where(self) -> TopicPartition:
        return TopicPartition(self.topic, self.partition)

    @property
    def size(self) -> int:
        return len(self.value or b"") + sum(len(each.encode()) for each in self.headers.values())


def headers_of(record: ConsumerRecord) -> dict[str, str]:
    return {name.lower(): (value or b"").decode(errors="replace") for name, value in record.headers}


def revision_of(record: ConsumerRecord) -> int | None:
    """Of a record of the plans topic. None for what somebody else wrote there by mistake."""
    number = headers_of(record).get(REVISION, "")
    return int(number) if number.isascii() and number.isdigit() and record.key and record.value else None


def is_removal(record: ConsumerRecord) -> bool:
    return REMOVAL in headers_of(record)


def earlier_than(record: ConsumerRecord) -> Places:
    return tuple(map(tuple, json.loads(headers_of(record).get(EARLIER, "[]"))))


def to_json(value: object) -> bytes:
    """Half a surrogate pair, which JSON can hold and UTF-8 cannot, stays an escape."""
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False).encode(errors="backslashreplace")


class Listing(BaseModel):
    """In the index topic: what every worker knows of a yard, and where it finds the rest."""

    model_config = ConfigDict(frozen=True)

    revision: int
    takes_taf: bool
    state: int  # its offset
    base: int | None  # the offset of that state's base
    plans: Places  # empty, with no headline, if the plan in force is lost
    headline: dict[str, Any] | None


Indexed = Listing | Checkpoint | None
"""A value of the index topic. None deletes its key."""


def encoded(value: Checkpoint | Listing) -> bytes:
    return to_json({"format": FORMAT} | value.model_dump())


def checkpoint_key(source: TopicPartition) -> str:
    """Without the prefix, so that topics copied to another name keep their meaning."""
    return f"{_CHECKPOINT_KEY}{source.topic.rpartition('.')[2]}/{source.partition}"


def read_indexed(key: str, value: bytes) -> Indexed:
    """A record of the index topic. None for the other kinds of key, which hold nothing to remember."""
    if key.startswith(YARD_KEY):
        return Listing.model_validate(head_of(value))
    return read_checkpoint(value) if key.startswith(_CHECKPOINT_KEY) else None


def read_checkpoint(value: bytes) -> Checkpoint:
    return Checkpoint.model_validate(head_of(value))


def head_of(line: bytes) -> dict[str, Any]:
    head: dict[str, Any] = json.loads(line)
    if head["format"] > FORMAT:
        raise BadInput(f"the state topic has format {head['format']}, and this shunter reads {FORMAT}: upgrade it")
    return head
