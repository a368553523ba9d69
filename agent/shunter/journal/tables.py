"""Writing entries, and letting old ones go. The caller holds the transaction.

`journal` has the entries. `marks` lists them under each thing that they are looked up by, in order and with their time,
so that a query reads only the entries that it returns.
"""

import json
import sqlite3
import zlib
from collections.abc import Iterable
from datetime import datetime
from itertools import chain

from shunter_models.journal.entries import Entry, EventEntry, RevisionEntry, RunEntry, WorkEntry, decoded, encoded
from shunter_models.yard.timetable import plain

TABLES = """
CREATE TABLE journal (
    yard TEXT NOT NULL, sequence INTEGER NOT NULL, received INTEGER NOT NULL, marks TEXT NOT NULL, packed BLOB NOT NULL,
    PRIMARY KEY (yard, sequence)
);
CREATE INDEX journal_by_age ON journal (received);
CREATE TABLE marks (
    yard TEXT, mark TEXT, sequence INTEGER, time INTEGER NOT NULL, PRIMARY KEY (yard, mark, sequence)
) WITHOUT ROWID;
"""

WHOLE_STATE = "state"
_EXPIRED_AT_ONCE = 500  # few enough that a step never waits long behind them


def train_mark(name: str) -> str:
    return f"train {plain(name)}"


def renumbering_mark(number: str) -> str:
    return f"renumbered {plain(number)}"


def sender_mark(name: str) -> str:
    return f"by {name}"


def id_mark(id: str) -> str:
    return f"id {id}"


def append(database: sqlite3.Connection, yard: str, entries: Iterable[Entry]) -> None:
    (last,) = database.execute("SELECT max(sequence) FROM journal WHERE yard = ?", (yard,)).fetchone()
    for sequence, entry in enumerate(entries, (last or 0) + 1):
        insert(database, sequence, entry, encoded(entry))


def insert(database: sqlite3.Connection, sequence: int, entry: Entry, body: bytes) -> None:
    marks, packed = list(dict.fromkeys(_marks(entry))), zlib.compress(body, 3)
    row = entry.yard, sequence, seconds(entry.received), json.dumps(marks, separators=(",", ":")), packed
    if database.execute("INSERT OR IGNORE INTO journal VALUES (?, ?, ?, ?, ?)", row).rowcount:
        rows = [(entry.yard, mark, sequence, _time_of(entry)) for mark in marks]
        database.executemany("INSERT INTO marks VALUES (?, ?, ?, ?)", rows)


def expire(database: sqlite3.Connection, before: datetime) -> bool:
    """Delete some of the entries that were received before then. True if there may be more."""
    query = "SELECT yard, sequence, marks FROM journal WHERE received < ? ORDER BY received LIMIT ?"
    old = database.execute(query, (seconds(before), _EXPIRED_AT_ONCE)).fetchall()
    marks = [(yard, mark, sequence) for yard, sequence, marks in old for mark in json.loads(marks)]
    database.executemany("DELETE FROM marks WHERE yard = ? AND mark = ? AND sequence = ?", marks)
    database.executemany("DELETE FROM journal WHERE yard = ? AND sequence = ?", [row[:2] for row in old])
    return len(old) == _EXPIRED_AT_ONCE


def remove(database: sqlite3.Connection, yard: str, before: int = 2**62) -> None:
    """The yard's entries before that sequence number."""
    for table in ("marks", "journal"):
        database.execute(f"DELETE FROM {table} WHERE yard = ? AND sequence < ?", (yard, before))


def verify(database: sqlite3.Connection) -> None:
    """Every entry opens, and is listed under its marks and no others. Raises one of `UNREADABLE`."""
    listed, count = "SELECT time FROM marks WHERE yard = ? AND mark = ? AND sequence = ?", 0
    for yard, sequence, received, stored, packed in database.execute("SELECT * FROM journal"):
        entry, marks = unpacked(packed), json.loads(stored)
        times = {database.execute(listed, (yard, mark, sequence)).fetchone() for mark in marks}
        if (yard, received, times) != (entry.yard, seconds(entry.received), {(_time_of(entry),)}):
            raise ValueError(f"entry {sequence} of {entry.yard} is not listed as it was written")
        count += len(marks)
    if database.execute("SELECT count(*) FROM marks").fetchone() != (count,):
        raise ValueError("a mark has no entry")


def unpacked(packed: bytes) -> Entry:
    return decoded(zlib.decompress(packed))


def seconds(moment: datetime | None) -> int:
    """What happened before a yard had a clock comes before all else."""
    return int(moment.timestamp()) if moment else 0


def _time_of(entry: Entry) -> int:
    if isinstance(entry, WorkEntry):
        return seconds(entry.work.start)
    return seconds(entry.run.timetabled if isinstance(entry, RunEntry) else entry.time)


def _marks(entry: Entry) -> Iterable[str]:
    yield entry.kind
    match entry:
        case EventEntry(receipt=receipt):
            yield from (sender_mark(entry.by), *map(train_mark, entry.trains))
            if receipt.outcome == "accepted" and receipt.id:
                yield id_mark(receipt.id)
                if entry.event["type"] == "renumbering":
                    yield renumbering_mark(str(entry.event["number"]))
        case RevisionEntry():
            yield from map(train_mark, (*(change.train for change in entry.changes), *chain(*entry.numbers.values())))
            if entry.state:
                yield WHOLE_STATE
        case RunEntry(run=run):
            yield from map(train_mark, (run.train, run.number, *run.earlier_numbers))
