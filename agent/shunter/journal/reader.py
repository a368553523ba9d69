"""Queries of the journal."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from shunter.journal.damage import noticing_damage
from shunter.journal.tables import WHOLE_STATE, id_mark, renumbering_mark, seconds, sender_mark, train_mark, unpacked
from shunter_models.journal.entries import (
    CapacityEntry,
    Entry,
    EventEntry,
    RevisionEntry,
    Run,
    RunEntry,
    UnitWork,
    WorkEntry,
)
from shunter_models.yard.timetable import plain

E = TypeVar("E", bound=Entry)

_LAST = 2**62
_CLOCKED = datetime.fromtimestamp(1, UTC)  # after all that happened while the yard had no clock
_NAMES = 500
_PAGE_ITEMS = 2_000  # of all kinds, on one page of a train's history


@dataclass(frozen=True, slots=True)
class Filter:
    trains: Sequence[str] = ()  # the names of one train
    by: str | None = None
    first: datetime | None = None
    end: datetime | None = None
    after: int | None = None  # the last entry of the page before
    newest_first: bool = False
    limit: int = 100  # of events


@contextmanager
def read_only(path: Path) -> Iterator[sqlite3.Connection]:
    """It sees the database as of one moment, and never holds up the writer."""
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
        database.execute("BEGIN")
        yield database


class Journal:
    """Blocking, and for any thread: each query has a connection of its own. Each may raise `Damaged`."""

    def __init__(self, path: Path) -> None:
        self._path = path.resolve()

    def history(self, yard: str, wanted: Filter) -> tuple[list[tuple[int, Entry]], bool]:
        """A page of entries with their sequence numbers, and whether more follow."""
        by = None if wanted.by is None else sender_mark(wanted.by)
        marks, also = ([*map(train_mark, wanted.trains)], by) if wanted.trains else ([by or "event"], None)
        after = wanted.after
        between = (0, _LAST) if after is None else (0, after) if wanted.newest_first else (after + 1, _LAST)
        found, events = list[tuple[int, Entry]](), 0
        with self._reading(yard) as read:
            for sequence in read.marked(marks, wanted.first, wanted.end, between, wanted.newest_first, also):
                entry = read.entry(sequence)
                events += isinstance(entry, EventEntry)
                if events > wanted.limit or len(found) == _PAGE_ITEMS:
                    return found, True
                found.append((sequence, entry))
        return found, False

    def names_of(self, yard: str, train: str) -> list[str]:
        """The name, and the ids of the runs that were given it as a new number: their story began under another."""
        with self._reading(yard) as read:
            told = (read.entry_of(EventEntry, sequence) for sequence in read.marked([renumbering_mark(train)]))
            return [plain(name) for name in (train, *(each.receipt.train for each in told)) if name][:_NAMES]

    def accepted(self, yard: str, ids: Sequence[str]) -> list[EventEntry]:
        """The last event that was accepted under each id, where the journal has one."""
        with self._reading(yard) as read:
            found = (read.last(id_mark(id)) for id in ids)
            return [read.entry_of(EventEntry, sequence) for sequence in found if sequence is not None]

    def runs(self, yard: str, first: datetime | None, end: datetime | None) -> list[Run]:
        """Those timetabled then, in the order in which they were written."""
        with self._reading(yard) as read:
            return [read.entry_of(RunEntry, sequence).run for sequence in read.marked(["run"], first, end)]

    def work(self, yard: str, first: datetime | None, end: datetime | None) -> list[UnitWork]:
        """The light runs and breaks that began then, in the order in which they were written."""
        with self._reading(yard) as read:
            return [read.entry_of(WorkEntry, sequence).work for sequence in read.marked(["work"], first, end)]

    def latest_runs(self, yard: str, count: int) -> list[Run]:
        with self._reading(yard) as read:
            sequences = zip(read.marked(["run"], newest_first=True), range(count), strict=False)
            return [read.entry_of(RunEntry, sequence).run for sequence, _ in sequences][::-1]

    def capacities(self, yard: str, first: datetime | None, end: datetime | None) -> list[CapacityEntry]:
        """Those of the period, after the one that was in force at its start."""
        with self._reading(yard) as read:
            start = (first and read.last("capacity", first)) or 0
            sequences = read.marked(["capacity"], None, end, (start, _LAST))
            return [read.entry_of(CapacityEntry, sequence) for sequence in sequences]

    def since_whole_state(self, yard: str, first: datetime | None, end: datetime | None) -> Iterator[Entry]:
        """Everything from the last whole state before `first` through the last event or revision before `end`.

        If no whole state is that old, from the oldest entry.
        """
        with self._reading(yard) as read:
            lasts = [sequence for kind in ("event", "revision") if (sequence := read.last(kind, end)) is not None]
            states = read.marked([WHOLE_STATE], _CLOCKED, first, newest_first=True) if first else iter(())
            yield from read.entries(next(states, 0), max(lasts, default=-1))

    def last_revision(self, yard: str) -> int:
        """-1 if it has none."""
        with self._reading(yard) as read:
            return -1 if (last := read.last("revision")) is None else read.entry_of(RevisionEntry, last).revision

    def revisions_from(self, yard: str, number: int) -> Iterator[RevisionEntry]:
        """From the last whole state at or before that revision; if there is none, from the oldest."""
        with self._reading(yard) as read:
            wholes = read.marked([WHOLE_STATE], newest_first=True)
            start = next((each for each in wholes if read.entry_of(RevisionEntry, each).revision <= number), 0)
            for sequence in read.marked(["revision"], between=(start, _LAST)):
                yield read.entry_of(RevisionEntry, sequence)

    @contextmanager
    def _reading(self, yard: str) -> Iterator["_Reading"]:
        with noticing_damage(self._path), read_only(self._path) as database:
            yield _Reading(database, yard)


class _Reading:
    def __init__(self, database: sqlite3.Connection, yard: str) -> None:
        self._database, self._yard = database, yard

    def marked(
        self,
        marks: Sequence[str],
        first: datetime | None = None,
        end: datetime | None = None,
        between: tuple[int, int] = (0, _LAST),
        newest_first: bool = False,
        also: str | None = None,
    ) -> Iterator[int]:
        """The sequence numbers of the entries that have one of the marks, and `also` that one."""
        both = "AND EXISTS (SELECT 1 FROM marks WHERE yard = m.yard AND mark = ? AND sequence = m.sequence)"
        query = (
            "SELECT DISTINCT sequence FROM marks m WHERE yard = ? AND sequence >= ? AND sequence < ?"
            f" AND time >= ? AND time < ? AND mark IN ({', '.join('?' * len(marks))}) {both if also else ''}"
            f" ORDER BY sequence {'DESC' if newest_first else 'ASC'}"
        )
        values = self._yard, *between, seconds(first), seconds(end) if end else _LAST, *marks, *filter(None, [also])
        return (sequence for (sequence,) in self._database.execute(query, values))

    def last(self, mark: str, before: datetime | None = None) -> int | None:
        return next(self.marked([mark], end=before, newest_first=True), None)

    def entry(self, sequence: int) -> Entry:
        (entry,) = self.entries(sequence, sequence)
        return entry

    def entry_of(self, kind: type[E], sequence: int) -> E:
        if not isinstance(entry := self.entry(sequence), kind):
            raise ValueError(f"entry {sequence} has a mark of another kind")
        return entry

    def entries(self, first: int, last: int) -> Iterator[Entry]:
        query = "SELECT packed FROM journal WHERE yard = ? AND sequence BETWEEN ? AND ? ORDER BY sequence"
        return (unpacked(packed) for (packed,) in self._database.execute(query, (self._yard, first, last)))
