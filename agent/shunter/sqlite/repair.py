"""Makes a damaged database anew from all of it that can be read.

States and plans can be worked out from the journal, and marks and summaries from what they describe. Only an entry of
the journal has no second copy.
"""

import logging
import sqlite3
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, TypeVar

from shunter.journal import tables
from shunter.journal.damage import UNREADABLE, Damaged, is_damage
from shunter.journal.reader import Journal, read_only
from shunter.live import limits
from shunter.live.encoding import state_json
from shunter.live.plans import Revision
from shunter.live.yards import Unavailable
from shunter.sqlite.store import Store, drafting, put, unpacked_state
from shunter_models.checking.checker import check
from shunter_models.journal.entries import Entry, RevisionEntry, decoded
from shunter_models.journal.incident import recorded_plan, state_after
from shunter_models.messages import Message
from shunter_models.yard.plan import Plan
from shunter_models.yard.state import State

log = logging.getLogger(__name__)

T = TypeVar("T")

_MOST_TRIED = 5_000_000  # rows that neither a table nor its index lists


@dataclass(slots=True)
class Repair:
    states_rebuilt: int = 0
    plans_rebuilt: int = 0
    plans_lost: int = 0
    entries_lost: int = 0
    kept_as: str | None = None  # the damaged file, if anything was lost


def repair(store: Store, found: Damaged) -> Repair:
    """Raises `Damaged` if a yard would be lost, or `Unavailable`. Either, or a kill, leaves the file as it was."""
    done, path = Repair(), store.path
    log.error("data is damaged; repairing it", extra={"data": str(path), "reason": found.args[0].args.get("cause")})
    try:
        with read_only(path) as old, drafting(path) as (new, draft):
            journaled = _copy_journal(_Rows(old, "journal"), new, done)
            new.commit()
            for state, revisions in list(_yards(old, store, Journal(draft), journaled, done)):
                put(new, state.yard.id, state_json(state), revisions)
            new.commit()
            if done.entries_lost or done.plans_lost:
                done.kept_as = str(path.with_name(f"damaged-{datetime.now(UTC):%Y%m%dT%H%M%S}.sqlite"))
                with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(done.kept_as)) as kept:
                    old.backup(kept)
            old.rollback()
            new.backup(store.database)  # one transaction, so readers see all of the old or all of the new
    except (OSError, sqlite3.Error) as error:
        if isinstance(error, sqlite3.Error) and is_damage(error):
            raise found from None
        raise Unavailable(Message("repair_not_written", path=str(path), cause=str(error))) from None
    return done


class _Rows:
    """A table's rows, each fetched by itself, so that a bad page costs only those that are on it."""

    def __init__(self, database: sqlite3.Connection, table: str) -> None:
        self._database, self._table = database, table
        sources = [self._listed("NOT INDEXED", "rowid"), self._listed(f"INDEXED BY sqlite_autoindex_{table}_1", "yard")]
        self._known, self._expected, self.unread = set.union(*sources), max(map(len, sources)), 0

    def read(self, columns: str, opened: Callable[..., T]) -> Iterator[T]:
        """In the order in which they were written."""
        first, last, good = min(self._known, default=0), max(self._known, default=-1), 0
        for rowid in range(first, last + 1) if last - first < len(self._known) + _MOST_TRIED else sorted(self._known):
            try:
                query = f"SELECT {columns} FROM {self._table} WHERE rowid = ?"
                found = [opened(*row) for row in self._database.execute(query, (rowid,))]
            except UNREADABLE:
                self.unread += rowid in self._known
                continue
            good += len(found)
            yield from found
        self.unread = max(self.unread, self._expected - good)

    def _listed(self, source: str, order: str) -> set[int]:
        """From both ends, each as far as the damage."""
        found: set[Any] = set()
        for way in ("ASC", "DESC"):
            with suppress(*UNREADABLE):
                query = f"SELECT rowid FROM {self._table} {source} ORDER BY {order} {way}"
                for (rowid,) in self._database.execute(query):
                    found.add(rowid)
        return {each for each in found if isinstance(each, int)}


def _copy_journal(rows: _Rows, new: sqlite3.Connection, done: Repair) -> set[str]:
    """Gives the yards that have entries. An entry keeps its number, unless that is out of order."""

    def opened(sequence: object, packed: bytes) -> tuple[object, Entry, bytes]:
        return sequence, decoded(body := zlib.decompress(packed)), body

    last: dict[str, int] = defaultdict(int)
    for sequence, entry, body in rows.read("sequence, packed", opened):
        before = last[entry.yard]
        last[entry.yard] = sequence if isinstance(sequence, int) and before < sequence < 2**48 else before + 1
        tables.insert(new, last[entry.yard], entry, body)
    done.entries_lost = rows.unread
    return set(last)


def _yards(
    old: sqlite3.Connection, store: Store, journal: Journal, journaled: set[str], done: Repair
) -> Iterator[tuple[State, list[Revision]]]:
    state_rows, plan_rows = _Rows(old, "states"), _Rows(old, "plans")
    states = {state.yard.id: state for state in state_rows.read("packed", unpacked_state)}
    stored, plans = len(states) + state_rows.unread, defaultdict[str, dict[int, Revision]](dict)
    for yard, revision in plan_rows.read("packed", _opened_plan):
        plans[yard][revision.number] = revision
    for yard, (held, revision) in store.newest.items():
        states[yard], plans[yard][revision.number] = held, revision
    yards, count = sorted({*states, *plans, *journaled}), sum(map(len, plans.values()))
    if len(yards) < stored:
        raise Damaged.at(store.path, "nothing is left of a yard")
    for yard in yards:
        kept, state = plans[yard], states.get(yard)
        replayed = _replay(journal, yard, kept, plan_rows.unread) if plan_rows.unread or not state else None
        if state is None:
            # Had the last revision been lost from the plans and the journal too, the yard would go back in time.
            doubted = plan_rows.unread and done.entries_lost
            if replayed is None or replayed.revision < max(kept, default=0) or doubted:
                raise Damaged(Message("yard_not_rebuilt", path=str(store.path), yard=yard))
            state, done.states_rebuilt = replayed, done.states_rebuilt + 1
        if state.revision not in kept:
            kept[state.revision] = _plan_from(state)
        if done.entries_lost:  # so that the next revision writes the whole state, and needs no entry before it
            state = state.but(traces=state.traces.but(journaled=False))
        yield state, [kept[number] for number in sorted(kept) if number <= state.revision]
    done.plans_rebuilt = sum(map(len, plans.values())) - count
    done.plans_lost = max(0, plan_rows.unread - done.plans_rebuilt)


def _opened_plan(packed: bytes) -> tuple[str, Revision]:
    body = zlib.decompress(packed)
    return Plan.model_validate_json(body).yard, Revision.of(body)


def _replay(journal: Journal, yard: str, plans: dict[int, Revision], unread: int) -> State | None:
    """The last state that the journal leads to. On the way, it fills in the plans that may have been unread."""
    newest = journal.last_revision(yard)
    oldest = max(min(plans, default=newest + 1) - unread, newest + 1 - limits.RECENT_PLANS)
    state = None
    for entry in journal.revisions_from(yard, oldest):
        follows = entry.state or (state and state.revision + 1 == entry.revision)
        state = state_after(entry, state) if follows else None
        if state and entry.status and entry.revision >= oldest and entry.revision not in plans:
            plans[entry.revision] = Revision.of_plan(recorded_plan(entry, state))
    return state


def _plan_from(state: State) -> Revision:
    """With no entry to say what had changed, or how good the plan was."""
    head = {"yard": state.yard.id, "time": state.clock, "received": datetime.now(UTC), "revision": state.revision}
    entry = RevisionEntry.model_validate(head | {"trigger": "upgrade", "status": "feasible", "cost": check(state)})
    return Revision.of_plan(recorded_plan(entry, state))
