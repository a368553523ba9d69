"""A yard in the state topic, in every format. Each record is a line of JSON, and then compressed bytes.

A step changes little of a state. So the whole of it is written only now and then, as the base, and each step writes a
patch: its state, compressed with the base as the dictionary. The last base and the last patch are all that is needed.
"""

import zlib
from dataclasses import dataclass, field, replace
from typing import Any, Self

import zstandard
from aiokafka import TopicPartition

from shunter.kafka.records import BASE_KEY, FORMAT, YARD_KEY, Listing, Places, Record, head_of, to_json
from shunter_models.yard.state import State

_HEAD = ("format", "yard", "revision", "takes_taf", "base_revision", "patched_bytes")


@dataclass(frozen=True, slots=True)
class StoredYard:
    format: int
    yard: str
    revision: int
    takes_taf: bool
    base_revision: int | None = None  # None in format 1, whose one record holds the whole state, deflated
    patched_bytes: int = 0  # of all patches since the base
    packed: bytes = field(default=b"", repr=False)  # empty if the base is of this revision
    base: bytes = field(default=b"", repr=False)

    @classmethod
    def of(cls, state: State, state_json: bytes, before: "StoredYard | None") -> Self:
        """Patches grow as the state moves on. A new base once they have cost as much as one keeps the sum least."""
        stored = cls(FORMAT, state.yard.id, state.revision, bool(state.yard.locations))
        if not before or before.patched_bytes >= len(before.base):
            return replace(stored, base_revision=state.revision, base=zstandard.compress(state_json))
        patch = zstandard.ZstdCompressor(dict_data=before._dictionary(), write_checksum=True).compress(state_json)
        so_far = before.patched_bytes + len(patch)
        return replace(stored, base_revision=before.base_revision, patched_bytes=so_far, packed=patch, base=before.base)

    @classmethod
    def read(cls, value: bytes) -> Self:
        """Either record. That of a step then needs `on`, if it `lacks_base`."""
        line, _, packed = value.partition(b"\n")
        return cls(**{name: value for name, value in head_of(line).items() if name in _HEAD}, packed=packed)

    @property
    def lacks_base(self) -> bool:
        return self.base_revision is not None and not self.base

    def on(self, other: "StoredYard | None") -> Self:
        """With its base, if the other is that base's record or has the same one."""
        if not self.lacks_base or other is None or other.base_revision != self.base_revision:
            return self
        return replace(self, base=other.base or other.packed)

    @property
    def size(self) -> int:
        return len(self.packed) + len(self.base)

    def records(self, where: TopicPartition) -> list[Record]:
        """The step's, and then the base's if that is new."""
        head = to_json({name: getattr(self, name) for name in _HEAD}) + b"\n"
        step = Record.at(where, YARD_KEY + self.yard, head + self.packed)
        return [step] if self.packed else [step, Record.at(where, BASE_KEY + self.yard, head + self.base)]

    def listing(self, offset: int, base: int | None, plans: Places, headline: dict[str, Any] | None) -> Listing:
        return Listing(
            revision=self.revision, takes_taf=self.takes_taf, state=offset, base=base, plans=plans, headline=headline
        )

    def state(self) -> State:
        return State.model_validate_json(self._json())

    def _json(self) -> bytes:
        if self.format == 1:
            return zlib.decompress(self.packed)
        if not self.packed:
            return zstandard.decompress(self.base)
        return zstandard.ZstdDecompressor(self._dictionary()).decompress(self.packed)

    def _dictionary(self) -> zstandard.ZstdCompressionDict:
        return zstandard.ZstdCompressionDict(zstandard.decompress(self.base), zstandard.DICT_TYPE_RAWCONTENT)
