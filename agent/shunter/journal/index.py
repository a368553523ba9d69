"""A worker's own copy of the journal's topic. It can be deleted at any time, and is then read in again."""

import logging
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path

from pydantic import ValidationError

from shunter.journal import tables
from shunter.journal.damage import noticing_damage
from shunter.journal.reader import Journal
from shunter_models.journal.entries import decoded

log = logging.getLogger(__name__)

_FORMAT = 1


class Index:
    """Blocking, and for one thread at a time."""

    def __init__(self, database: sqlite3.Connection, path: Path) -> None:
        self._database, self.path, self.journal = database, path, Journal(path)

    def add(self, source: str, yard: str, records: Iterable[tuple[int, bytes | None]], position: int) -> None:
        """Records by their offsets, and the offset to go on from: all or nothing. No value: the yard was removed."""
        with noticing_damage(self.path), self._database as database:
            for offset, value in records:
                if value is None:
                    tables.remove(database, yard, offset)
                    continue
                try:
                    tables.insert(database, offset, decoded(value), value)
                except ValidationError:
                    log.warning("skipped a record that is no journal entry", extra={"source": source, "offset": offset})
            database.execute("REPLACE INTO positions VALUES (?, ?)", (source, position))

    def positions(self) -> dict[str, int]:
        with noticing_damage(self.path):
            rows = self._database.execute("SELECT source, position FROM positions")
            return {str(source): int(position) for source, position in rows}

    def clear(self) -> None:
        self._database.executescript("BEGIN; DELETE FROM journal; DELETE FROM marks; DELETE FROM positions; COMMIT;")

    def expire(self, before: datetime) -> bool:
        """True while more may be left."""
        with noticing_damage(self.path), self._database as database:
            return tables.expire(database, before)


@contextmanager
def open_index(path: Path) -> Iterator[Index]:
    """A file that is damaged, or of another release, is made anew."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        database = _opened(path)
    except sqlite3.DatabaseError:
        delete(path)
        database = _opened(path)
    with closing(database):
        yield Index(database, path)


def delete(path: Path) -> None:
    for suffix in ("", "-wal", "-shm"):
        Path(f"{path}{suffix}").unlink(missing_ok=True)


def _opened(path: Path) -> sqlite3.Connection:
    database = sqlite3.connect(path, check_same_thread=False)
    try:
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version not in (0, _FORMAT):
            raise sqlite3.DatabaseError(f"format {version}")
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = NORMAL")  # what a power cut loses is read again
        database.execute(f"PRAGMA journal_size_limit = {8 * 2**20}")
        if version == 0:
            positions = "CREATE TABLE positions (source TEXT PRIMARY KEY, position INTEGER NOT NULL);"
            database.executescript(f"BEGIN; {tables.TABLES} {positions} PRAGMA user_version = {_FORMAT}; COMMIT;")
    except sqlite3.Error:
        database.close()
        raise
    return database
