"""The embedded agent's memory: each yard's state, recent plans and journal, in SQLite.

A restart reads the present and never the journal, so it does not grow with age.
"""

import fcntl
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import datetime
from pathlib import Path

from pydantic import ValidationError

from shunter.journal import tables
from shunter.journal.reader import Journal
from shunter.live.plans import Revision
from shunter.live.recording import Step
from shunter.live.yards import Unavailable
from shunter_models.yard.errors import BadInput
from shunter_models.yard.state import State

FORMAT = 3
FILE = "shunter.sqlite"

# What takes each format to the next. States stay as they are: `yard/formats.py` upgrades them as they are read.
_MIGRATIONS = {
    0: """
CREATE TABLE states (yard TEXT PRIMARY KEY, packed BLOB NOT NULL);
CREATE TABLE plans (
    yard TEXT, revision INTEGER, packed BLOB NOT NULL, summary BLOB NOT NULL, PRIMARY KEY (yard, revision)
);
""",
    1: tables.TABLES,
    2: "",
}


class Store:
    """Blocking, and for one thread at a time."""

    def __init__(self, database: sqlite3.Connection, path: Path) -> None:
        self._database, self._path, self.journal = database, path, Journal(path)

    def recover(self) -> list[tuple[State, list[Revision]]]:
        plans = "SELECT revision, packed, summary FROM plans WHERE yard = ? ORDER BY revision"
        try:
            return [
                (
                    State.model_validate_json(zlib.decompress(packed)),
                    [Revision(*row) for row in self._database.execute(plans, (yard,))],
                )
                for yard, packed in self._database.execute("SELECT yard, packed FROM states").fetchall()
            ]
        except (sqlite3.Error, zlib.error, ValidationError) as error:
            raise _damaged(self._path, error) from None

    def save(self, step: Step, keep_from: int) -> None:
        """All or nothing, and on the disk when it returns."""
        with self._transaction() as database:
            if step.state and (plan := step.revision):
                database.execute("REPLACE INTO states VALUES (?, ?)", (step.yard, zlib.compress(step.state, 1)))
                database.execute("DELETE FROM plans WHERE yard = ? AND revision < ?", (step.yard, keep_from))
                row = step.yard, plan.number, plan.packed, plan.summary
                database.execute("INSERT INTO plans VALUES (?, ?, ?, ?)", row)
            tables.append(database, step.yard, step.entries)

    def expire(self, before: datetime) -> bool:
        """Delete some of the journal's entries that are older. True while more may be left."""
        with self._transaction() as database:
            return tables.expire(database, before)

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._database as database:
                yield database
        except sqlite3.OperationalError as error:
            raise Unavailable(f"the agent cannot write to its data: {error}") from error


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    path = folder / FILE
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # The kernel frees this lock however the process ends, and it leaves the database open to backups.
            fcntl.flock(stack.enter_context((folder / "lock").open("a")), fcntl.LOCK_EX | fcntl.LOCK_NB)
            database = stack.enter_context(closing(sqlite3.connect(path, check_same_thread=False)))
            _prepare(database, path)
        except BlockingIOError:
            raise BadInput(f"{folder}: is in use by another agent; stop that one, or give another --data") from None
        except OSError as error:
            raise BadInput(f"{folder}: {error.strerror}; --data must be a folder that can be written") from None
        except sqlite3.OperationalError as error:
            raise BadInput(f"{path}: {error}; --data must be a folder that can be written") from None
        except sqlite3.Error as error:
            raise _damaged(path, error) from None
        yield Store(database, path)


def _prepare(database: sqlite3.Connection, path: Path) -> None:
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version > FORMAT:
        raise BadInput(f"{path}: has format {version}, and this release reads up to {FORMAT}; upgrade shunter")
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("PRAGMA synchronous = FULL")  # an answered event must outlive a power cut too
    database.execute(f"PRAGMA journal_size_limit = {8 * 2**20}")
    if version < FORMAT:  # in one transaction with its number, so that a kill leaves the old format or the new
        changes = "".join(_MIGRATIONS[each] for each in range(version, FORMAT))
        database.executescript(f"BEGIN IMMEDIATE; {changes} PRAGMA user_version = {FORMAT}; COMMIT;")


def _damaged(path: Path, error: Exception) -> BadInput:
    cause = str(error).splitlines()[0]
    return BadInput(f"{path}: cannot be read ({cause}); restore it from a backup, or give another --data")
