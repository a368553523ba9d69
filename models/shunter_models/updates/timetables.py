"""New trains: one extraordinary, or a timetable merged into what the yard already knows."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain

from shunter_models.updates.trains import put, require_near
from shunter_models.yard import limits
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import Extraordinary
from shunter_models.yard.plan import Alert
from shunter_models.yard.position import locate
from shunter_models.yard.runs import name_runs
from shunter_models.yard.state import State
from shunter_models.yard.timetable import Row
from shunter_models.yard.train import Train
from shunter_models.yard.values import one_of, shown

RETIMED_HOURS = 3  # a row is a known run if it is on the same day, or this near across midnight


def extraordinary(state: State, event: Extraordinary, at: float) -> State:
    row = Row.model_construct(**{name: getattr(event, name) for name in Row.model_fields})
    if row.train in state.trains:
        raise Refused("train", f"{shown(row.train)} is in use; an extraordinary train needs an id of its own")
    _require_sound(state, row)
    namesakes = {id: train.row for id, train in state.trains.items() if train.row.train == row.train}
    id = name_runs(state.yard.grid, [row], namesakes)[0] if namesakes else row.train
    if id in state.cancelled:
        state = state.but(cancelled={other: row for other, row in state.cancelled.items() if other != id})
    return _added(state, [Train.from_row(state.yard, id, row).but(most_begun=0)])


def merge(state: State, rows: Sequence[Row]) -> State:
    """Rows of known runs update them, less what events have said; the others are new. No train is taken away."""
    grid = state.yard.grid
    known = {id: train.row for id, train in state.trains.items()} | state.cancelled
    matched = _match(state, rows, known)
    updated = [_retimed(state, state.trains[id], rows[k]) for k, id in matched.items() if id in state.trains]
    new = [row for k, row in enumerate(rows) if k not in matched]
    past = [not row.starts and max(map(grid.position, (row.time, row.window_close))) < state.now for row in new]
    if any(past):
        reason = f"{sum(past)} of the timetable's trains are taken as done: their times and windows have passed"
        state = state.but(notices=(*state.notices, Alert(kind="skipped", reason=reason)))
    gone = [row for row, over in zip(new, past, strict=True) if over]
    new = [row for row, over in zip(new, past, strict=True) if not over]
    for row in new:
        _require_sound(state, row, grid.position(new[0].time))
    trains = [Train.from_row(state.yard, id, row) for id, row in zip(name_runs(grid, new, known), new, strict=True)]
    changed = [train for train in updated if train is not state.trains[train.id]]
    return _added(state, changed + trains, gone)


def _require_sound(state: State, row: Row, first: float | None = None) -> None:
    for flaw in row.flaws(state.yard):
        raise Refused(flaw.field, flaw.problem, row.train)
    times = {"time": row.time, "window_open": row.window_open, "window_close": row.window_close}
    for column, moment in (times | {f"{move}_start": start for move, start in row.starts.items()}).items():
        require_near(state, column, state.yard.grid.position(moment), row.train, first)


def _match(state: State, rows: Sequence[Row], known: dict[str, Row]) -> dict[int, str]:
    """The known run that each row stands for, the nearest pairs first."""
    grid, runs, pairs = state.yard.grid, defaultdict(list), []
    for id, row in known.items():
        runs[row.train, row.direction].append((id, grid.position(row.time)))
    for k, row in enumerate(rows):
        time = grid.position(row.time)
        for id, other in runs.get((row.train, row.direction), ()):
            hours = abs(time - other) * grid.minutes / 60
            if hours <= RETIMED_HOURS or (hours < 25 and grid.moment(time).date() == grid.moment(other).date()):
                pairs.append((hours, k, id))
    matched: dict[int, str] = {}
    taken = set()
    for _, k, id in sorted(pairs):
        if k not in matched and id not in taken:
            matched[k] = id
            taken.add(id)
    return dict(sorted(matched.items()))


def _retimed(state: State, train: Train, row: Row) -> Train:
    if row == train.row or (not state.active(train) and not train.left_out):
        return train
    _require_sound(state, row)
    if row.terminal != train.row.terminal:
        if locate(state, train).begun:
            problem = f"{shown(row.terminal)} comes too late: the train has begun its moves for {train.row.terminal}"
            raise Refused("terminal", problem, row.train)
        train = train.but(route=None, start_pins={}, most_begun=0, outlook=None)
    fresh = Train.from_row(state.yard, train.id, row)
    opens = train.open if "open" in train.said_at else fresh.open
    closes = train.close if "close" in train.said_at else fresh.close
    if not ("time" in train.said_at or train.time_reported or train.has_moved) and fresh.time != train.time:
        train = train.but(time=fresh.time, left_out=False, lapsed=False, first_track_freed=train.export)
    return train.but(row=row, open=opens, close=max(opens, closes))


def _added(state: State, trains: list[Train], gone: Sequence[Row] = ()) -> State:
    """Put the trains in, each import joined to the export that its row names."""
    table = state.trains | {train.id: train for train in trains}
    if len(table) > limits.TRAINS:
        raise Refused("train", f"the yard would have {len(table)} trains; the limit is {limits.TRAINS}")
    touched = [train.id for train in trains]
    imports = [train for train in trains if not train.export and (train.row.after or train.partner)]
    for train in imports:
        if train.partner:
            table[train.partner] = table[train.partner].but(partner=None)
            touched.append(train.partner)
        table[train.id] = train.but(partner=None, lost_export=None)
    exports = defaultdict(list)
    runs = chain(((id, train.row) for id, train in table.items()), state.cancelled.items(), (("", row) for row in gone))
    for id, row in runs if imports else ():
        if row.direction == "export":
            for name in {id, row.train}:
                exports[name].append((id, row))
    for train in imports:
        id = _export_of(state, train.row, exports) if train.row.after else ""
        if id in table:
            _require_free(table[id], train.row)
            table[id], table[train.id] = table[id].but(partner=train.id), table[train.id].but(partner=id)
        elif id:
            table[train.id] = table[train.id].but(lost_export=id)
    return put(state.but(trains=table), *(table[id] for id in dict.fromkeys(touched)))


def _export_of(state: State, row: Row, exports: dict[str, list[tuple[str, Row]]]) -> str:
    """The last run of that export to arrive before the import departs; empty if it was done before it was loaded."""
    name, grid = str(row.after), state.yard.grid
    if name not in exports:
        raise Refused("after", f"{shown(name)} is not an export; {one_of(name, filter(None, exports))}", row.train)
    before = [(grid.position(row.time) - grid.position(run.time), id) for id, run in exports[name]]
    return min(before, key=lambda run: (run[0] < 0, abs(run[0])))[1]


def _require_free(export: Train, row: Row) -> None:
    if export.partner:
        raise Refused("after", f"{shown(row.after)} already forms {export.partner}; it can form one import", row.train)
    if export.row.terminal != row.terminal:
        problem = f"{shown(row.after)} goes to terminal {export.row.terminal}; must go to {row.terminal}"
        raise Refused("after", problem, row.train)
