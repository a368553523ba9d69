"""New trains: one extraordinary, or a timetable merged into what the yard already knows."""

from collections import defaultdict
from collections.abc import Sequence

from shunter_models.messages import Message
from shunter_models.updates.cancellations import cancelled
from shunter_models.updates.recording import noted
from shunter_models.updates.redirections import following, sent_to
from shunter_models.updates.trains import added, require_near
from shunter_models.yard import limits
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import Extraordinary
from shunter_models.yard.plan import Alert
from shunter_models.yard.runs import has_suffixed_number, name_runs, timetabled
from shunter_models.yard.state import State
from shunter_models.yard.timetable import Row, plain
from shunter_models.yard.train import Train
from shunter_models.yard.values import one_of

RETIMED_HOURS = 3  # a row is a known run if it is on the same day, or this near across midnight
_Exports = dict[str, list[tuple[str, Row]]]  # the runs that answer to each name


def extraordinary(state: State, event: Extraordinary, at: float, id: str | None = None) -> State:
    """An event that is said again keeps the `id` that its run was given."""
    row = Row.model_construct(**{name: getattr(event, name) for name in Row.model_fields})
    alike = () if id else (name for name in state.trains if plain(name) == plain(row.train))
    if taken := next((name for name in (id or row.train, *alike) if name in state.trains), None):
        raise Refused("train", Message("id_in_use", train=row.train, other_train=None if taken == row.train else taken))
    _require_sound(state, row)
    namesakes = {id: train.row for id, train in state.trains.items() if train.row.train == row.train}
    id = id or (name_runs(state.yard.grid, [row], namesakes)[0] if namesakes else row.train)
    return _added(state, [Train.from_row(state.yard, id, row).but(most_begun=0)])


def merge(state: State, rows: Sequence[Row]) -> State:
    """Rows of known runs update them, less what events have said; the others are new. No train is taken away."""
    grid = state.yard.grid
    runs = [*state.trains.values(), *map(state.cancelled_run, state.cancelled)]
    matched, known = _match(state, rows, runs), {run.id: run.row for run in runs}
    given = {id: rows[k] for k, id in matched.items() if id in state.trains}
    is_open = (train for train in map(state.trains.__getitem__, given) if state.active(train) or train.left_out)
    updated = [retimed(state, train, given[train.id]) for train in is_open]
    new = [row for k, row in enumerate(rows) if k not in matched]
    past = [not row.starts and max(map(grid.position, (row.time, row.window_close))) < state.now for row in new]
    if any(past):
        alert = Alert(kind="skipped", **Message("rows_skipped", count=sum(past)).fields())
        state = state.but(passing_alerts=(*state.passing_alerts, alert))
    gone = [row for row, over in zip(new, past, strict=True) if over]
    new = [row for row, over in zip(new, past, strict=True) if not over]
    for row in new:
        _require_sound(state, row, grid.position(new[0].time))
    trains = [Train.from_row(state.yard, id, row) for id, row in zip(name_runs(grid, new, known), new, strict=True)]
    changed = [train for train in updated if train is not state.trains[train.id]]
    before, state = state, _added(state, changed + trains, gone)
    spoken_of = {id for entry in state.recent for id in entry.trains}
    for id in (train.id for train in changed if train.id in spoken_of):  # a withdrawal must know of the new row
        state = noted(before, state, "row", [id], fields=given[id].model_dump(mode="json", exclude_defaults=True))
    return _as_cancelled(state, trains) if state.cancelled_early else state


def _as_cancelled(state: State, trains: list[Train]) -> State:
    """The new runs that were cancelled before they were loaded. Each counts as its event's work."""
    days, used = defaultdict(list), set()
    for early in state.cancelled_early:
        days[early.day].append(early)
    for train in trains:
        for early in days.get(state.yard.grid.day(timetabled(state, train)), ()):
            if has_suffixed_number(train, early.number) and early.direction in (None, train.row.direction):
                after = cancelled(state, state.trains[train.id])
                state = noted(state, after, "suppression", [train.id], id=early.event, fields={"train": train.id})
                used.add(early)
                break
    return state.but(cancelled_early=tuple(early for early in state.cancelled_early if early not in used))


def _require_sound(state: State, row: Row, first: float | None = None) -> None:
    for flaw in row.flaws(state.yard):
        raise Refused(flaw.field, flaw.problem, row.train)
    times = {"time": row.time, "window_open": row.window_open, "window_close": row.window_close}
    for column, moment in (times | {f"{move}_start": start for move, start in row.starts.items()}).items():
        require_near(state, column, state.yard.grid.position(moment), row.train, first)


def _match(state: State, rows: Sequence[Row], known: list[Train]) -> dict[int, str]:
    """The known run that each row stands for, the nearest pairs first."""
    grid, runs, pairs = state.yard.grid, defaultdict(list), []
    for run in known:
        for number in {plain(name) for name in (run.row.train, *run.numbers)}:
            runs[number, run.row.direction].append((run, timetabled(state, run)))
    for k, row in enumerate(rows):
        time = grid.position(row.time)
        for run, other in runs.get((plain(row.train), row.direction), ()):
            hours = abs(time - other) * grid.minutes / 60
            if hours <= RETIMED_HOURS or (hours < 25 and grid.moment(time).date() == grid.moment(other).date()):
                pairs.append((row.train != run.row.train, hours, k, run.id))
    matched: dict[int, str] = {}
    taken = set()
    for *_, k, id in sorted(pairs):
        if k not in matched and id not in taken:
            matched[k] = id
            taken.add(id)
    return dict(sorted(matched.items()))


def retimed(state: State, train: Train, row: Row) -> Train:
    """A run keeps the number that it was loaded with, and the terminal that it was redirected to."""
    row = row.but(train=train.row.train)
    if "terminal" in train.said_at and row.terminal != train.row.terminal:
        row = row.but(terminal=train.row.terminal, route=None)
    if row == train.row:
        return train
    _require_sound(state, row)
    train = sent_to(state, train, row.terminal)
    fresh = Train.from_row(state.yard, train.id, row)
    opens = train.open if "open" in train.said_at else fresh.open
    closes = train.close if "close" in train.said_at else fresh.close
    if not ("time" in train.said_at or train.time_reported or train.has_moved) and fresh.time != train.time:
        train = train.but(time=fresh.time, left_out=False, lapsed=False, first_track_freed=train.export)
    return train.but(row=row, open=opens, close=max(opens, closes))


def _added(state: State, trains: list[Train], gone: Sequence[Row] = ()) -> State:
    """Put the trains in, each import joined to the exports that its row names."""
    table = state.trains | {train.id: train for train in trains}
    if len(table) > limits.TRAINS:
        raise Refused("train", Message("too_many_trains", count=len(table), limit=limits.TRAINS))
    exports: _Exports = defaultdict(list)
    if any(train.row.after for train in trains):
        runs = [*table.values(), *(state.cancelled_run(id) for id in state.cancelled if id not in table)]
        for id, row, numbers in [*((t.id, t.row, t.numbers) for t in runs), *(("", row, ()) for row in gone)]:
            for name in {id, row.train, plain(row.train), *map(plain, numbers)} if row.direction == "export" else ():
                exports[name].append((id, row))
    for k, train in enumerate(trains):
        if not train.export and (train.row.after or train.sources):
            ids = (_export_of(state, train.row, name, exports) for name in train.row.exports(exports))
            named = tuple(dict.fromkeys(filter(None, ids)))
            trains[k] = train.but(exports=named, partner=None, links=(), lost_export=None)
    new = [train.id for train in trains if train.id not in state.trains]
    state = added(state, *trains)
    for id in new:
        state = following(state, id)
    for train in trains:
        _require_one_terminal(state, state.trains[train.id])
    return state


def _export_of(state: State, row: Row, name: str, exports: _Exports) -> str:
    """The last run of that export to arrive before the import departs; empty if it was done before it was loaded."""
    grid, runs = state.yard.grid, exports.get(name) or exports.get(plain(name))
    if not runs:
        hint = one_of(name, filter(None, exports), trains=True)
        raise Refused("after", Message("not_an_export", train=name, hint=hint), row.train)
    before = [(grid.position(row.time) - grid.position(run.time), run.train != name, id) for id, run in runs]
    return min(before, key=lambda run: (run[0] < 0, abs(run[0]), run[1]))[2]


def _require_one_terminal(state: State, train: Train) -> None:
    for other in map(state.trains.__getitem__, train.sharers):
        export, formed = (train, other) if train.export else (other, train)
        if export.row.terminal != formed.row.terminal and not formed.has_moved:
            terminals = {"terminal": export.row.terminal, "wanted": formed.row.terminal}
            problem = Message("export_elsewhere", train=export.row.train, **terminals)
            raise Refused("after", problem, formed.row.train)
