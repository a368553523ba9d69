"""How batches of records are compressed and read."""

import zlib
from collections.abc import Iterator
from typing import Any

from aiokafka.consumer import fetcher
from aiokafka.record._crecords import default_records
from aiokafka.record.default_records import _DefaultRecordBatchPy
from aiokafka.record.memory_records import _MemoryRecordsPy

_GZIP = {"level": 3, "wbits": 31}


def compressed(data: bytes) -> bytes:
    return zlib.compress(data, **_GZIP)


def compress_quickly() -> None:
    """aiokafka has no setting for gzip's level. Its 9 takes six times as long on a plan, to save a quarter."""
    default_records.gzip_encode = compressed


def first_batch(data: bytes) -> tuple[list[Any], int]:
    """The records that begin a fetch's answer, and the offset after them. A consumer cannot be asked for so little."""
    if not (batches := Batches(data)).has_next():
        return [], 0
    batch = batches.next_batch()
    return [] if batch.is_control_batch else list(batch), batch.next_offset


def tolerate_bad_header_names() -> None:
    """Read past a header whose name is not UTF-8.

    Brokers accept such a record, and librdkafka's clients can write one, but aiokafka fails on it each time that it is
    fetched. One would stop every worker in turn, for good. aiokafka has no hook for this, so its reader is replaced.
    """
    fetcher.MemoryRecords = Batches


class Batches(_MemoryRecordsPy):  # type: ignore[misc]
    def next_batch(self) -> Any:
        raw, batch = self._next_slice, super().next_batch()
        return batch if batch.is_control_batch else _Batch(batch, raw)


class _Batch:
    """aiokafka's compiled reader for as long as that works."""

    def __init__(self, quick: Any, raw: memoryview) -> None:
        self._quick, self._raw = quick, raw

    def __getattr__(self, name: str) -> Any:
        return getattr(self._quick, name)

    def __iter__(self) -> Iterator[Any]:
        try:
            yield from self._quick
        except UnicodeDecodeError:
            slow = iter(_DefaultRecordBatchPy(self._raw))
            slow._buffer = _Forgiving(slow._buffer)
            yield from slow  # from the batch's start: the fetcher skips the offsets that it has had


class _Forgiving(bytearray):
    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        return _Forgiving(found) if isinstance(index, slice) else found

    def decode(self, encoding: str = "utf-8", errors: str = "strict") -> str:
        return super().decode(encoding, "replace")
