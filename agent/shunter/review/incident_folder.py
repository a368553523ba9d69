"""An incident as files: three that `replay` takes and a user may edit, and the record that goes with them."""

import json
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit

from shunter.formats import ReadOptions, Source, limits, read_events, read_timetable, read_yard
from shunter.formats.export import timetable_bytes
from shunter.formats.source import load
from shunter_models.journal.incident import Incident
from shunter_models.journal.patches import unpacked
from shunter_models.yard.errors import BadInput
from shunter_models.yard.events import Load, parse
from shunter_models.yard.layout import Yard
from shunter_models.yard.state import State
from shunter_models.yard.timetable import Row

FILES = "yard.toml", "timetable.csv", "events.jsonl"
RECORD = "incident.json"

_README = """\
Revisions {first} to {last} of the yard {yard}, written by shunter {release}.

    shunter replay .     # in this folder; gives the same revisions

To ask what would have happened, edit one of these three files and replay again:

    yard.toml        the layout at the start
    timetable.csv    the trains still to come or under way at the start; change rows or add some
    events.jsonl     the events that were accepted, in order; change, delete or add lines

incident.json holds the state at the start, each revision as it was published, and every event with its receipt and
the name of its sender. It holds no token.
"""


@dataclass(frozen=True)
class Opened:
    """An incident, and what the user has changed in its files."""

    incident: Incident
    state: State | None
    recorded_yard: Yard
    yard: Yard | None  # None if it is as it was written, like the rows
    rows: list[Row] | None
    deleted: list[str]  # the numbers that the timetable no longer has
    events: list[object]

    @property
    def edited(self) -> bool:
        return self.yard is not None or self.rows is not None or self.events != _events(self.incident)


def require_empty(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise BadInput(f"{folder}: exists already; name a new folder, or an empty one")


def write_incident(folder: Path, incident: Incident) -> None:
    _, yard, rows = _start(incident)
    first, last = incident.revisions[0].revision, incident.revisions[-1].revision
    contents = (
        tomlkit.dumps(_inlined(yard.model_dump(mode="json", exclude_defaults=True))).encode(),
        timetable_bytes(yard, rows),
        "".join(json.dumps(event, ensure_ascii=False) + "\n" for event in _events(incident)).encode(),
        incident.model_dump_json().encode(),
        _README.format(first=first, last=last, yard=incident.yard, release=incident.release).encode(),
    )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in zip((*FILES, RECORD, "README.txt"), contents, strict=True):
            (folder / name).write_bytes(content)
    except OSError as error:
        raise BadInput(f"{folder}: cannot be written: {error.strerror}") from None


def open_incident(yard_file: Path, timetable: Path, events: Path, options: ReadOptions) -> Opened:
    """The record lies beside the events."""
    record = load(events.with_name(RECORD), limits.INCIDENT_BYTES)
    with reading_record():
        incident = Incident.model_validate_json(record.data)
        if not incident.revisions:
            raise ValueError("no revision")
        state, recorded, rows = _start(incident)
    yard, given = read_yard(yard_file, options), load(timetable)

    def rows_in(source: Source) -> list[Row]:
        return read_timetable(source, yard, options, live=state is not None)

    # Compared as they are read, since a file that was only saved again by another program has not been edited.
    written = Source(given.name, timetable_bytes(recorded, rows))
    changed = None if given.data == written.data else rows_in(given)
    if changed is not None and rows and _instants(yard, changed) == _instants(yard, rows_in(written)):
        changed = None
    same_yard = yard.model_dump() == recorded.model_dump()
    kept = {row.train for row in changed or ()}
    deleted = [] if changed is None else [*dict.fromkeys(row.train for row in rows if row.train not in kept)]
    layout = None if same_yard else yard
    return Opened(incident, state, recorded, layout, changed, deleted, read_events(events, options))


@contextmanager
def reading_record() -> Iterator[None]:
    try:
        yield
    except (ValueError, LookupError, TypeError, zlib.error):
        raise BadInput(f"{RECORD}: is damaged, or of a later release; write the incident again") from None


def founding_load(incident: Incident) -> Load:
    load = parse(next((each.event for each in incident.events if each.receipt.outcome == "accepted"), None))
    if not isinstance(load, Load):
        raise ValueError("an incident begins with a state, or with a load")
    return load


def _start(incident: Incident) -> tuple[State | None, Yard, list[Row]]:
    if incident.state is None:
        load = founding_load(incident)
        return None, load.layout, list(load.timetable)
    state = unpacked(incident.state)
    return state, state.yard, [train.row for train in state.trains.values() if state.active(train)]


def _events(incident: Incident) -> list[object]:
    """The load that founds a yard is in the other two files."""
    accepted = [each.event for each in incident.events if each.receipt.outcome == "accepted"]
    return accepted[incident.state is None :]


def _instants(yard: Yard, rows: Iterable[Row]) -> list[Row]:
    def stamped(row: Row) -> Row:
        times = {name: getattr(row, name) for name in ("time", "window_open", "window_close")}
        starts = {move: yard.grid.stamp(yard.grid.position(start)) for move, start in row.starts.items()}
        return row.but(**{name: yard.grid.stamp(yard.grid.position(t)) for name, t in times.items()}, starts=starts)

    return list(map(stamped, rows))


def _inlined(value: object, in_array: bool = False) -> Any:
    """A route reads best as it is written by hand, a step to a line."""
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(_inlined(each, True) for each in value)
        return array.multiline(any(isinstance(each, dict | list) for each in value))
    if isinstance(value, dict):
        items = {key: _inlined(each, in_array) for key, each in value.items()}
        if not in_array:
            return items
        (table := tomlkit.inline_table()).update(items)
        return table
    return value
