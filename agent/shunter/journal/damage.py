"""Telling stored data that is damaged from a disk that is only full, locked or forbidden."""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from shunter_models.messages import Message
from shunter_models.yard.errors import BadInput

UNREADABLE = (sqlite3.Error, zlib.error, ValueError, TypeError, LookupError)
"""What a wrong byte can cause, from SQLite's pages up to the value in a row."""

_OUTWARD = ("BUSY", "LOCKED", "READONLY", "FULL", "CANTOPEN", "PERM", "PROTOCOL", "IOERR")


class Damaged(BadInput):
    """Stored data is not as it was written."""

    @classmethod
    def at(cls, path: Path, cause: object) -> "Damaged":
        return cls(Message("data_damaged", path=str(path), cause=str(cause).partition("\n")[0][:200]))


def is_damage(error: Exception) -> bool:
    """A sector that cannot be read is damage. One that cannot be written is not."""
    name = getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_")
    return name.endswith(("_READ", "_CORRUPTFS", "_DATA")) or not name.startswith(_OUTWARD)


@contextmanager
def noticing_damage(path: Path) -> Iterator[None]:
    """Around the reading of a database, and nothing else."""
    try:
        yield
    except UNREADABLE as error:
        if isinstance(error, BadInput) or not is_damage(error):
            raise
        raise Damaged.at(path, error) from None
