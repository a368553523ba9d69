"""Train numbers repeat. Each run gets an id that never changes, and a number means the run that an event fits."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Literal, NamedTuple

from shunter_models.messages import Message
from shunter_models.yard.errors import Refused
from shunter_models.yard.grid import Grid
from shunter_models.yard.state import State
from shunter_models.yard.timetable import Direction, Row, plain
from shunter_models.yard.train import Train
from shunter_models.yard.values import one_of

TOO_CLOSE_HOURS = 1  # if the next run is not this much farther than the nearest, either could be meant
# Trains run many hours late, but few early.
OFTEN_EARLY_HOURS = 2
NEVER_EARLY_HOURS = 6
LONG_OVER_HOURS = 6  # news that names no time is hardly about a run that was done so long ago
_SUFFIX = re.compile(r"(?<=.)(?:[-@/_]| (?!\d)).*")


class Sought(NamedTuple):
    """A train number, and what tells its runs apart."""

    number: str
    near: float  # a slot
    is_timed: bool = True  # False if `near` is only when the event was sent
    by: Literal["time", "moves", "window"] = "time"  # which of a run's times count, beside its arrival or departure
    late: float | None = None  # the slots by which it is said to be behind its timetable
    direction: Direction | None = None
    day: date | None = None
    corrects: bool = False  # so that it may well be about a run that is over


def has_number(train: Train, number: str) -> bool:
    return plain(number) in map(plain, (train.row.train, *train.numbers))


def has_suffixed_number(train: Train, number: str) -> bool:
    """`41-mon` is a run of 41 too, as an infrastructure manager knows it by no other number."""
    names = (train.row.train, *train.numbers, _SUFFIX.sub("", train.row.train))
    return plain(number).casefold() in (plain(name).casefold() for name in names)


def runs_of(state: State, number: str, suffixed: bool = False) -> list[Train]:
    """Cancelled ones too."""
    runs, wanted = [*state.trains.values(), *map(state.cancelled_run, state.cancelled)], plain(number)
    if suffixed:
        return [run for run in runs if has_suffixed_number(run, number)]
    return [run for run in runs if plain(run.row.train) == wanted or (run.numbers and has_number(run, number))]


def timetabled(state: State, train: Train) -> float:
    return state.yard.grid.position(train.row.time)


def find(state: State, sought: Sought, among: Iterable[str] | None = None) -> Train:
    """The run that an event names, by its id or its number; it may be cancelled. Raises `Refused`.

    Those `among` these ids come first, if the number has any.
    """
    name, grid, exact = sought.number, state.yard.grid, state.run(sought.number)
    runs = [exact] if exact and exact.row.train != name else runs_of(state, name)
    if not runs:
        raise Refused("train", Message("unknown_train", train=name, hint=one_of(name, state.trains, trains=True)))
    if len(runs) == 1 and not sought.day:
        return runs[0]
    days = {run.id: grid.day(timetabled(state, run)) for run in runs}
    if sought.day and not (runs := [run for run in runs if days[run.id] == sought.day]):
        known = one_of("", map(str, sorted(set(days.values()), key=lambda day: abs(day - (sought.day or day)))))
        raise Refused("day", Message("not_timetabled", train=name, day=sought.day, hint=known))
    # `007` is `7`, unless both run on one day. A run that the event cannot be about is found for its refusal's sake.
    spelt = {days[run.id] for run in runs if run.row.train == name}
    runs = [run for run in runs if name in (run.row.train, *run.numbers) or days[run.id] not in spelt]
    runs = [run for run in runs if sought.direction in (None, run.row.direction)] or runs
    runs = [run for run in runs if among is not None and run.id in among] or runs
    runs = fitting_runs(state, runs, sought)
    if len(runs) > 1 and not (exact in runs and exact and state.active(exact) and exact.id in state.trains):
        raise Refused("train", Message("run_in_doubt", train=name, trains=[run.id for run in runs[:4]]))
    return exact if exact and len(runs) > 1 else runs[0]


def fitting_runs(state: State, runs: Sequence[Train], sought: Sought) -> list[Train]:
    """The one of these runs that is meant or, if that is in doubt, the candidates."""
    hours = {run.id: _hours_off(state, run, sought) for run in runs}
    found: list[Train] = []
    for export in (True, False):
        if in_order := sorted((run for run in runs if run.export == export), key=lambda run: timetabled(state, run)):
            fitting = (_by_its_time if sought.is_timed else _by_the_clock)(state, in_order, sought, hours)
            earlier = in_order[: in_order.index(fitting[0])] if sought.is_timed else []
            found += [*(run for run in earlier if _may_slip(state, run, hours[run.id])), *fitting]
    if len({run.export for run in found}) == 2:
        nearest = min(found, key=lambda run: hours[run.id])
        close = hours[nearest.id] + TOO_CLOSE_HOURS
        found = [run for run in found if run.export == nearest.export or hours[run.id] < close]
    return sorted(found, key=lambda run: timetabled(state, run))


def _by_its_time(state: State, runs: list[Train], sought: Sought, hours: dict[str, float]) -> list[Train]:
    """Runs of one number keep their order: it is the last one due by then, late, or the next one, early."""
    due = sum(timetabled(state, run) <= sought.near for run in runs)
    if not due:
        return runs[:1]
    before = runs[due - 1]
    if overtaken := [run for run in runs[: due - 1] if run.time > timetabled(state, before) and _is_open(state, run)]:
        return _nearest([*overtaken, *runs[due - 1 : due + 1]], hours)
    if due == len(runs):
        return [before]
    after = runs[due]
    late, early = hours[before.id], hours[after.id]
    has_come = before.as_reported().has_come and not sought.corrects
    if late + TOO_CLOSE_HOURS <= early or (early >= NEVER_EARLY_HOURS and late < 24 and not has_come):
        return [before]
    if early + TOO_CLOSE_HOURS <= late and (
        early <= OFTEN_EARLY_HOURS or (not _is_open(state, before) and (early < NEVER_EARLY_HOURS or late >= 24))
    ):
        return [after]
    return [before, after]


def _may_slip(state: State, run: Train, hours: float) -> bool:
    """Whether a run that is late already, and still awaited, may well lose so many hours more."""
    lost = (run.time - timetabled(state, run)) * state.yard.slot_minutes / 60
    return hours < min(lost, NEVER_EARLY_HOURS) and _is_open(state, run)


def _by_the_clock(state: State, runs: list[Train], sought: Sought, hours: dict[str, float]) -> list[Train]:
    first, *others = found = _nearest(runs, hours)
    if others or hours[first.id] <= LONG_OVER_HOURS:
        return found
    if first.time < sought.near and not _is_open(state, first):
        return [first, *(run for run in runs if run.time > sought.near and hours[run.id] < 24)][:2]
    earlier = runs[: runs.index(first)]
    return [*(run for run in earlier if run.time > sought.near and _is_open(state, run)), first]


def _nearest(runs: list[Train], hours: dict[str, float]) -> list[Train]:
    least = min(hours[run.id] for run in runs)
    return [run for run in runs if hours[run.id] < least + TOO_CLOSE_HOURS]


def _is_open(state: State, run: Train) -> bool:
    """Whether it may yet come or go."""
    is_waiting = run.id in state.cancelled or run.left_out or run.leaves_wagons
    return is_waiting or (state.active(run) and not run.time_reported)


def _hours_off(state: State, run: Train, sought: Sought) -> float:
    """From the time between when the run was due and when it is expected, or would be with the event's delay."""
    due, minutes = timetabled(state, run), state.yard.slot_minutes
    times = [due, run.time if sought.late is None else due + sought.late]
    if sought.by != "time":
        times += [slot for span in run.spans.values() for slot in span]
    if sought.by == "window":
        times += [run.open, run.close]
    if state.yard.progress == "reported" and run.id in state.trains and _is_open(state, run) and not run.left_out:
        times.append(max(due, min(state.now, due + (24 - NEVER_EARLY_HOURS) * 60 / minutes)))  # it is still awaited
    return max(0, min(times) - sought.near, sought.near - max(times)) * minutes / 60


def name_runs(grid: Grid, rows: Sequence[Row], known: Mapping[str, Row]) -> list[str]:
    """An id for each new row: its number, with as much of its date, time and direction as tells it from the others."""
    choices = [_names(grid, row) for row in rows]
    numbers = {row.train for row in rows}
    others: Iterable[list[str]] = (_names(grid, row) for row in known.values() if row.train in numbers)
    uses = Counter(name for names in (*choices, *others) for name in names)
    ids = []
    for row, names in zip(rows, choices, strict=True):
        free = [name for name in names if uses[name] == 1 and name not in known]
        if not free:
            raise Refused("train", Message("listed_twice", train=row.train, time=row.time), row.train)
        ids.append(free[0])
    return ids


def _names(grid: Grid, row: Row) -> list[str]:
    moment = grid.moment(grid.position(row.time))
    minute = f"{row.train}@{moment:%Y-%m-%dT%H:%M}"
    return [row.train, minute[:-6], minute, f"{minute}{moment:%z}-{row.direction}"]
