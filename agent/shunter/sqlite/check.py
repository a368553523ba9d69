"""Reads all of a database, to find damage before somebody needs what it has spoilt."""

import sqlite3
from pathlib import Path

from shunter.journal import tables
from shunter.journal.damage import noticing_damage
from shunter.journal.reader import read_only
from shunter.sqlite.store import format_of, yards_in
from shunter_models.yard.errors import BadInput


def check(path: Path) -> dict[str, int]:
    """Each yard's revision. Raises `Damaged`. An agent may write meanwhile.

    SQLite checks its pages and indexes, but no value. States, plans and entries have zlib's checksum, and all other
    values are worked out again from those.
    """
    try:
        with noticing_damage(path), read_only(path) as database:
            version, found = format_of(database, path), {}
            if (said := database.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
                raise ValueError(said.rpartition("\n")[2])
            for state, revisions in yards_in(database):
                found[state.yard.id] = state.revision
                for revision in revisions[:-1]:
                    revision.verify()
            if version > 1:
                tables.verify(database)
            return found
    except sqlite3.Error as error:
        raise BadInput(f"{path}: {error}") from None
