"""Finds every problem in a yard's files. Nothing is planned, so a pin that the yard cannot hold passes."""

from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from uuid import uuid4

from shunter.formats.cloud_events import event_in
from shunter.formats.events import read_entries
from shunter.formats.options import ReadOptions
from shunter.formats.problems import BadFile, Problem, Problems
from shunter.formats.source import load
from shunter.formats.timetable.reader import read_timetable
from shunter.formats.yard import read_yard
from shunter_models.updates.apply import apply
from shunter_models.updates.taf import Report
from shunter_models.updates.translate import translate
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import Load, Receipt, field_of, parse
from shunter_models.yard.layout import HANDLING, Yard
from shunter_models.yard.state import State
from shunter_models.yard.values import one_of, shown

_SUFFIXES = {"yard": ".toml", "timetable": ".csv .tsv .xlsx .xlsm .xls", "events": ".json .jsonl .ndjson .xml"}


def check_files(paths: Sequence[Path], options: ReadOptions, say: Callable[[str], None]) -> None:
    """`say` a line about each sound file, and raise `BadFile` with the problems of all the others."""
    found: list[Problem] = []
    yard: Yard | None = None
    state: State | None = None
    for kind, path in _by_kind(paths):
        try:
            if kind == "yard":
                yard = state = None
                yard = read_yard(path, options)
                summary = (
                    f"yard {yard.id}, {_count(len(yard.terminals), 'terminal')}, {_count(len(yard.area_of), 'track')}"
                )
            elif kind == "timetable":
                state = None
                state = _loaded(path, yard, options)
                summary = _span(state)
            else:
                summary = _count(_check_events(path, yard, state, options), "event")
        except BadFile as error:
            found += error.problems
        else:
            say(str(Problem(str(path), None, None, f"ok: {summary}")))
            if kind == "yard" and yard and yard.suggestion:
                say(str(Problem(str(path), None, None, f"advice: {yard.suggestion}")))
    if found:
        raise BadFile(*found)


def _by_kind(paths: Sequence[Path]) -> list[tuple[str, Path]]:
    """A file's suffix says what it is, or else its place. Yards come first, as the others are judged by them."""
    kinds = list(_SUFFIXES)
    named = [
        (next((kind for kind in kinds if path.suffix.lower() in _SUFFIXES[kind].split()), kinds[min(k, 2)]), path)
        for k, path in enumerate(paths)
    ]
    return sorted(named, key=lambda pair: kinds.index(pair[0]))


def _loaded(path: Path, yard: Yard | None, options: ReadOptions) -> State:
    if yard is None:
        raise BadFile(Problem(str(path), None, None, "is not checked, as that needs a sound yard file beside it"))
    rows = read_timetable(path, yard, options)
    state, _, receipt = apply(None, Load(id=f"load-{uuid4().hex}", type="load", layout=yard, timetable=tuple(rows)))
    if state is None:
        raise BadFile(Problem(str(path), None, None, str(receipt.reason)))
    return state


def _span(state: State) -> str:
    """The first and last day show at a glance whether the dates were read as meant."""
    days = sorted(state.yard.grid.moment(train.time) for train in state.trains.values())
    return _count(len(days), "train") + (f", {days[0]:%a %d %b %Y} to {days[-1]:%a %d %b %Y}" if days else "")


def _check_events(path: Path, yard: Yard | None, state: State | None, options: ReadOptions) -> int:
    source = load(path)
    problems = Problems(source.name, options.warn)
    entries = read_entries(source.data, problems, options)
    known = _names(state) if state else set()
    for line, value, fault, column in entries:
        if fault:
            problems.add(fault, line, column)
        elif faults := list(_faults(value, yard)):
            for text in faults:
                problems.add(text, line)
        elif state:
            before, (state, receipt) = state, _applied(state, value)
            if state.trains.keys() != before.trains.keys():
                known |= _names(state)
            if receipt.outcome == "refused":
                # A sound event that comes too late, as for a cancelled train, belongs in a true record of a day.
                is_sound = receipt.field in ("train", "correction") and str(field_of(value, "train")) in known
                report = problems.warn if is_sound else problems.add
                report(f"{receipt.reason}" if line else f"{receipt.id}: {receipt.reason}", line)
            elif receipt.outcome == "duplicate":
                problems.warn(f"id: {shown(receipt.id)} is used above, so this event would be a duplicate", line)
    problems.raise_any()
    return len(entries)


def _names(state: State) -> set[str]:
    return {name for train in state.trains.values() for name in (train.id, train.row.train, *train.numbers)}


def _faults(value: object, yard: Yard | None) -> Iterator[str]:
    """Those that need no timetable to see."""
    try:
        value = event_in(value) if isinstance(value, dict) and "specversion" in value else value
        Report.parse(value) if isinstance(value, dict) and value.get("type") == "taf" else parse(value)
    except Refused as refusal:
        yield str(refusal)
    if yard and isinstance(value, dict):
        names: dict[str, Collection[str]] = {
            "yard": [yard.id],
            "move": (*yard.moves, HANDLING),
            "track": yard.area_of,
            "area": yard.areas,
        }
        names |= {"resource": yard.resources, "terminal": yard.terminals}
        for field, known in names.items():
            if type(name := value.get(field)) in (str, int) and str(name) not in known:
                yield f"{field}: {shown(name)} is unknown; {one_of(str(name)[:200], known)}"


def _applied(state: State, value: object) -> tuple[State, Receipt]:
    value = translate(state, value)
    if isinstance(value, Receipt):
        return state, value
    if isinstance(value, dict) and value.get("at") is None and state.trains:  # which a wall clock allows
        first = min(train.time for train in state.trains.values())
        value = value | {"at": value.get("time") or state.clock or state.yard.grid.moment(first)}
        after, _, receipt = apply(state, value)
        return (after or state).but(now=state.now, clock=state.clock), receipt
    after, _, receipt = apply(state, value)
    return after or state, receipt


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
