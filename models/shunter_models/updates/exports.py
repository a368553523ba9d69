"""Which run of each export in its `after` an import takes its wagons from."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from shunter_models.messages import Message
from shunter_models.yard import limits
from shunter_models.yard.errors import Refused
from shunter_models.yard.runs import timetabled
from shunter_models.yard.state import PastExport, State
from shunter_models.yard.timetable import Row, plain
from shunter_models.yard.train import Train
from shunter_models.yard.values import one_of


class _Run(NamedTuple):
    id: str  # empty if the yard holds it no more
    number: str
    time: float
    was_cancelled: bool = False


class Exports:
    """The runs that answer to each name: those of the state, with `trains` put in, and those that it remembers."""

    def __init__(self, state: State, trains: Iterable[Train]) -> None:
        self._grid, self._runs = state.yard.grid, defaultdict[str, list[_Run]](list)
        runs = {run.id: run for run in (*map(state.cancelled_run, state.cancelled), *state.trains.values(), *trains)}
        for run in runs.values():
            for name in {run.id, run.row.train, *_numbers(run)} if run.export else ():
                self._runs[name].append(_Run(run.id, run.row.train, timetabled(state, run)))
        self._past = {number: _Run("", number, *past) for number, past in state.past_exports.items()}
        self._names = self._runs.keys() | self._past.keys()

    def taken_by(self, id: str, row: Row, may_wait: bool = False) -> tuple[tuple[str, ...], list[Message]]:
        """The last run of each export to arrive before the import departs, and a warning for each that brings nothing.

        Only an import that `may_wait` is held for a later run, and only if there is no other.
        """
        leaves, ids, warnings = self._grid.position(row.time), [], []
        for name in row.exports(self._names):
            runs = self._named(name, row)
            if before := [run for run in runs if run.time <= leaves]:
                run = max(before, key=lambda run: (run.time, bool(run.id), run.number == name))
                ids.append(run.id)
                if run.was_cancelled:
                    day = self._grid.day(run.time)
                    warnings.append(Message("load_export_was_cancelled", train=id, export_train=name, day=day))
            elif may_wait:
                ids.append(min(runs, key=lambda run: (run.time, run.number != name)).id)
            else:
                warnings.append(Message("load_export_too_late", train=id, export_train=name))
        return tuple(dict.fromkeys(filter(None, ids))), warnings

    def _named(self, name: str, row: Row) -> list[_Run]:
        runs = self._runs.get(name) or self._runs.get(plain(name)) or []
        past = self._past.get(plain(name))
        number, _, day = name.rpartition("@")
        if not runs and (last := self._past.get(plain(number))) and day[:10] <= str(self._grid.day(last.time)):
            past = last  # named by the id that it had
        if not (runs or past):
            hint = one_of(name, [*self._runs, *self._past], trains=True)
            raise Refused("after", Message("not_an_export", train=name, hint=hint), row.train)
        return [*runs, past] if past else runs


def remembering(state: State, runs: Iterable[Train], cancelled: Iterable[Train] = ()) -> State:
    """With the exports among these runs, which the yard holds no more. A later load may bring their imports."""
    past = state.past_exports.copy()
    for some, were_cancelled in ((runs, False), (cancelled, True)):
        for run in (run for run in some if run.export):
            last = PastExport(timetabled(state, run), were_cancelled)
            past |= {number: max(last, past.get(number, last)) for number in _numbers(run)}
    oldest = state.now - state.yard.grid.length(limits.EXPORT_MEMORY_DAYS * 1440)
    return state.but(past_exports={number: last for number, last in past.items() if last.time >= oldest})


def with_exports_remembered(before: State, state: State) -> State:
    """Those that the clock has made the yard forget since `before`."""
    if (len(before.trains), len(before.cancelled)) == (len(state.trains), len(state.cancelled)):
        return state
    done = (train for id, train in before.trains.items() if id not in state.trains)
    return remembering(state, done, (before.cancelled_run(id) for id in before.cancelled if not state.run(id)))


def _numbers(run: Train) -> set[str]:
    return set(map(plain, (run.row.train, *run.numbers)))
