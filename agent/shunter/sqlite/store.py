"""The embedded agent's memory: each yard's state, recent plans and journal, in SQLite.

A restart reads the present and never the journal, so it does not grow with age.
"""

import fcntl
import logging
import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import datetime
from pathlib import Path

from shunter.journal import tables
from shunter.journal.damage import Damaged, is_damage, noticing_damage
from shunter.journal.reader import Journal
from shunter.live.plans import Revision
from shunter.live.recording import Step
from shunter.live.yards import Unavailable
from shunter_models.messages import Message
from shunter_models.yard.errors import BadInput
from shunter_models.yard.state import State

log = logging.getLogger(__name__)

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
_COLUMNS = "SELECT t.name, c.name, c.type, c.pk FROM sqlite_master t, pragma_table_info(t.name) c"


class Store:
    """Blocking, and for one thread at a time. Each method may raise `Damaged`, and those that write `Unavailable`."""

    def __init__(self, database: sqlite3.Connection, path: Path) -> None:
        self.database, self.path, self.journal = database, path, Journal(path)
        self.newest: dict[str, tuple[State, Revision]] = {}  # as last read or written, for a repair to draw on

    def recover(self) -> list[tuple[State, list[Revision]]]:
        with noticing_damage(self.path):
            yards = list(yards_in(self.database))
        self.newest = {state.yard.id: (state, revisions[-1]) for state, revisions in yards}
        return yards

    def save(self, step: Step, keep_from: int) -> None:
        """All or nothing, and on the disk when it returns."""
        with self._transaction() as database:
            if step.state and step.revision:
                database.execute("DELETE FROM plans WHERE yard = ? AND revision < ?", (step.yard, keep_from))
                put(database, step.yard, step.state, [step.revision])
            tables.append(database, step.yard, step.entries)
        if step.after and step.revision:
            self.newest[step.yard] = step.after, step.revision

    def remove(self, yard: str) -> None:
        with self._transaction() as database:
            database.execute("DELETE FROM states WHERE yard = ?", (yard,))
            database.execute("DELETE FROM plans WHERE yard = ?", (yard,))
            tables.remove(database, yard)
        self.newest.pop(yard, None)

    def expire(self, before: datetime) -> bool:
        """Delete some of the journal's entries that are older. True while more may be left."""
        with self._transaction() as database:
            return tables.expire(database, before)

    def try_writing(self) -> None:
        """Writes a page and changes nothing."""
        with self._transaction() as database:
            database.execute(f"PRAGMA user_version = {FORMAT}")

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with noticing_damage(self.path):
            try:
                with self.database as database:
                    yield database
            except sqlite3.OperationalError as error:
                if is_damage(error) and getattr(error, "sqlite_errorcode", None) != sqlite3.SQLITE_ERROR:
                    raise
                raise Unavailable(Message("data_not_written", cause=str(error))) from error


def put(database: sqlite3.Connection, yard: str, state_json: bytes, revisions: list[Revision]) -> None:
    database.execute("REPLACE INTO states VALUES (?, ?)", (yard, zlib.compress(state_json, 1)))
    rows = [(yard, each.number, each.packed, each.summary) for each in revisions]
    database.executemany("INSERT INTO plans VALUES (?, ?, ?, ?)", rows)


def yards_in(database: sqlite3.Connection) -> Iterator[tuple[State, list[Revision]]]:
    """Each with its state and its plan in force checked. Raises one of `UNREADABLE`."""
    plans = "SELECT revision, packed, summary FROM plans WHERE yard = ? ORDER BY revision"
    planned = {yard for (yard,) in database.execute("SELECT DISTINCT yard FROM plans")}
    for yard, packed in database.execute("SELECT yard, packed FROM states").fetchall():
        state, revisions = unpacked_state(packed), [Revision(*row) for row in database.execute(plans, (yard,))]
        if state.yard.id != yard or not revisions or revisions[-1].number != state.revision:
            raise ValueError(f"the state of {state.yard.id} has no plan")
        revisions[-1].verify()
        planned.discard(yard)
        yield state, revisions
    if planned:
        raise ValueError("a plan has no state")


def unpacked_state(packed: bytes) -> State:
    return State.model_validate_json(zlib.decompress(packed))


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    path = folder / FILE
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # The kernel frees this lock however the process ends, and it leaves the database open to backups.
            fcntl.flock(stack.enter_context((folder / "lock").open("a")), fcntl.LOCK_EX | fcntl.LOCK_NB)
            if not (path.exists() or Path(f"{path}-wal").exists()):
                _create(path)
            require_content(path)
            database = stack.enter_context(closing(sqlite3.connect(path, check_same_thread=False)))
            with noticing_damage(path):
                _prepare(database, path)
        except BlockingIOError:
            raise BadInput(f"{folder}: is in use by another agent; stop that one, or give another --data") from None
        except OSError as error:
            raise BadInput(f"{folder}: {error.strerror}; --data must be a folder that can be written") from None
        except sqlite3.Error as error:
            raise BadInput(f"{path}: {error}; --data must be a folder that can be written") from None
        yield Store(database, path)


def require_content(path: Path) -> None:
    """Before SQLite sees it, which would take it for a new database, and delete the log beside it."""
    if not (path.exists() and path.stat().st_size):
        raise Damaged(Message("data_empty", path=str(path)))


def format_of(database: sqlite3.Connection, path: Path) -> int:
    """Raises `BadInput` unless it has the tables of a format that this release reads."""
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT:
        raise BadInput(f"{path}: has format {version}, and this release reads up to {FORMAT}; upgrade shunter")
    if version < 1:
        raise Damaged(Message("data_empty", path=str(path)))
    with closing(sqlite3.connect(":memory:")) as model:
        migrate(model, 0, version)
        if lacking := set(model.execute(_COLUMNS)) - set(database.execute(_COLUMNS)):
            raise Damaged.at(path, f"the table {min(lacking)[0]} is not as format {version} has it")
    return version


def migrate(database: sqlite3.Connection, old: int, new: int = FORMAT) -> None:
    """In one transaction with its number, so that a kill leaves the old format or the new."""
    changes = "".join(_MIGRATIONS[each] for each in range(old, new))
    database.executescript(f"BEGIN IMMEDIATE; {changes} PRAGMA user_version = {new}; COMMIT;")


def sync(path: Path) -> None:
    """A file's bytes, or a folder's names."""
    handle = os.open(path, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


@contextmanager
def drafting(path: Path) -> Iterator[tuple[sqlite3.Connection, Path]]:
    """A new database beside that one. What a kill leaves of it is never taken for data."""
    draft = path.with_suffix(".draft")
    draft.unlink(missing_ok=True)
    try:
        with closing(sqlite3.connect(draft)) as database:
            database.execute("PRAGMA journal_mode = OFF")
            migrate(database, 0)
            yield database, draft
    finally:
        draft.unlink(missing_ok=True)


def _create(path: Path) -> None:
    with drafting(path) as (_, draft):
        sync(draft)
        draft.rename(path)
    sync(path.parent)


def _prepare(database: sqlite3.Connection, path: Path) -> None:
    version = format_of(database, path)
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("PRAGMA synchronous = FULL")  # an answered event must outlive a power cut too
    database.execute(f"PRAGMA journal_size_limit = {8 * 2**20}")
    if version < FORMAT:
        migrate(database, version)
        log.warning("data migrated", extra={"data": str(path), "from_format": version, "to_format": FORMAT})
