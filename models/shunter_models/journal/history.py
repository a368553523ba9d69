"""A page of a yard's history, as it is published."""

from collections.abc import Collection, Iterable
from datetime import datetime
from typing import Any

from pydantic import Field

from shunter_models.journal.entries import Caused, Entry, EventEntry, RevisionEntry, Run, RunEntry
from shunter_models.people.senders import Via
from shunter_models.yard.events import Receipt
from shunter_models.yard.plan import Change, Published
from shunter_models.yard.timetable import plain

_CAUSES_SHOWN = 20


class _Item(Published):
    sequence: int = Field(description="Puts the items of all three lists in the order in which they happened.")
    time: datetime | None = Field(description="By the yard's clock; null while it had none.")


class Told(_Item):
    """An event, and what became of it."""

    event: Any = Field(description="As it was sent. A `load` has the number of its `trains` in place of its files.")
    receipt: Receipt
    by: str
    via: Via = Field(description="What vouches for `by`. For `kafka`, only the broker's ACLs do.")
    received: datetime


class Replanned(_Item):
    """What a revision changed in the train's plan."""

    revision: int
    caused_by: tuple[Caused, ...] = Field(description="Its first 20 events; none if the clock or a search caused it.")
    changes: tuple[Change, ...]


class Ended(_Item):
    run: Run


class History(Published):
    entries: tuple[Told, ...]
    revisions: tuple[Replanned, ...] = Field(description="Only in the history of a train.")
    runs: tuple[Ended, ...] = Field(description="Likewise.")
    next: str | None = Field(description="The path and query of the next page; null on the last.")


def page(entries: Iterable[tuple[int, Entry]], names: Collection[str], next: str | None) -> History:
    """`names`: those of the train whose history it is, each as `plain` has it."""
    told, replanned, ended = [], [], []
    for sequence, entry in entries:
        head: dict[str, Any] = {"sequence": sequence, "time": entry.time}
        match entry:
            case EventEntry(receipt=receipt, by=by, via=via, received=received):
                told.append(Told(**head, event=_brief(entry.event), receipt=receipt, by=by, via=via, received=received))
            case RevisionEntry(revision=revision, caused_by=causes):
                changes = tuple(
                    each
                    for each in entry.changes
                    if any(plain(name) in names for name in (each.train, *entry.numbers.get(each.train, ())))
                )
                replanned.append(
                    Replanned(**head, revision=revision, caused_by=causes[:_CAUSES_SHOWN], changes=changes)
                )
            case RunEntry(run=run):
                ended.append(Ended(**head, run=run))
    return History(entries=tuple(told), revisions=tuple(replanned), runs=tuple(ended), next=next)


def _brief(event: Any) -> Any:
    match event:
        case {"type": "load"}:
            rows, rest = event.get("timetable"), {k: v for k, v in event.items() if k not in ("layout", "timetable")}
            return rest | {"trains": len(rows) if isinstance(rows, list) else 0}
    return event
