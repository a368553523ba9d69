"""New trains: one extraordinary, or a timetable merged into what the yard already knows."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress

from shunter_models.messages import Message
from shunter_models.updates.cancellations import cancelled, restored
from shunter_models.updates.exports import Exports, remembering
from shunter_models.updates.matching import is_past, is_to_come
from shunter_models.updates.recording import noted, with_forecasts
from shunter_models.updates.redirections import following, sent_to
from shunter_models.updates.trains import added, put, require_near
from shunter_models.yard import limits
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import Extraordinary
from shunter_models.yard.plan import Alert
from shunter_models.yard.runs import has_suffixed_number, name_runs, timetabled
from shunter_models.yard.state import State
from shunter_models.yard.timetable import Row, plain
from shunter_models.yard.train import Train


def extraordinary(state: State, event: Extraordinary, at: float, id: str | None = None) -> State:
    """An event that is said again keeps the `id` that its run was given."""
    row = Row.model_construct(**{name: getattr(event, name) for name in Row.model_fields})
    alike = () if id else (name for name in state.trains if plain(name) == plain(row.train))
    if taken := next((name for name in (id or row.train, *alike) if name in state.trains), None):
        raise Refused("train", Message("id_in_use", train=row.train, other_train=None if taken == row.train else taken))
    _require_sound(state, row)
    namesakes = {id: train.row for id, train in state.trains.items() if train.row.train == row.train}
    id = id or (name_runs(state.yard.grid, [row], namesakes)[0] if namesakes else row.train)
    train = Train.from_row(state.yard, id, row).but(most_begun=0, extraordinary=True)
    if row.after:
        train = _taking(train, Exports(state, ()).taken_by(id, row, may_wait=True)[0])
    return _added(state, [train])


def merge(state: State, rows: Sequence[Row], matched: Mapping[int, Train], at: float) -> tuple[State, list[Message]]:
    """The `matched` rows update their runs, and the others are new. Also returns what that does to imports' wagons."""
    grid, before = state.yard.grid, state
    given = {run.id: rows[k] for k, run in matched.items()}
    is_open = (
        run
        for run in matched.values()
        if run.id in state.cancelled or state.active(run) or run.left_out or run.leaves_wagons
    )
    changed = [updated for run in is_open if (updated := retimed(state, run, given[run.id], at)) is not run]
    new = [row for k, row in enumerate(rows) if k not in matched]
    if past := [Train.from_row(state.yard, "", row.but(tracks={})) for row in new if is_past(state, row)]:
        alert = Alert(kind="skipped", **Message("rows_skipped", count=len(past)).fields())
        state = remembering(state, past).but(passing_alerts=(*state.passing_alerts, alert))
    new = [row for row in new if not is_past(state, row)]
    for row in new:
        _require_sound(state, row, grid.position(new[0].time))
    runs = [*state.trains.values(), *map(state.cancelled_run, state.cancelled)]
    # An import still names a cancelled export that is forgotten, so no other run may get that id.
    known = {id: run.row for run in runs for id in run.sources} | {run.id: run.row for run in runs}
    trains = [Train.from_row(state.yard, id, row) for id, row in zip(name_runs(grid, new, known), new, strict=True)]
    linked, notes = _with_wagons(state, changed + trains, runs)
    state = with_runs(state, [run for run in linked if run.id in state.cancelled])
    state = _added(state, [run for run in linked if run.id not in state.cancelled])
    spoken_of = {id for entry in state.recent for id in entry.trains}
    for id in (train.id for train in changed if train.id in spoken_of):  # a withdrawal must know of the new row
        fields = given[id].model_dump(mode="json", exclude_defaults=True)
        state = noted(before, state, "row", [id], said=at, fields=fields)
    return _as_cancelled(state, trains) if state.cancelled_early else state, notes


def with_runs(state: State, runs: Sequence[Train]) -> State:
    """As `put`, but those that are cancelled stay so."""
    state = state.but(cancelled=state.cancelled | {run.id: run for run in runs if run.id in state.cancelled})
    return put(state, *(run for run in runs if run.id in state.trains))


def with_listing(state: State, id: str, change: str) -> State:
    """A load has cancelled the run as `unlisted`, or has `listed` it again. It is noted, for withdrawals."""
    after = state
    if change == "unlisted" and id in state.trains:
        after = cancelled(state, state.trains[id])
    elif change == "listed" and id in state.cancelled:
        after = restored(state, state.cancelled_run(id).but(most_begun=0))
    return noted(state, after, change, [id]) if any(id in entry.trains for entry in state.recent) else after


def _with_wagons(state: State, trains: list[Train], known: list[Train]) -> tuple[list[Train], list[Message]]:
    """These, each import joined to its exports; and the other imports for which they bring a better run."""
    found, notes = {train.id: train for train in trains}, list[Message]()
    others = [run for run in known if run.id not in found] if any(train.export for train in trains) else []
    imports = [train for train in (*trains, *others) if not train.export and (train.row.after or train.sources)]
    if not imports:
        return trains, notes
    exports = Exports(state, trains)
    for train in imports:
        old = state.run(train.id)
        ids = had = tuple(id for id in train.sources if id in state.trains or id in state.cancelled)
        if not old or old.row.after != train.row.after:
            ids, warnings = exports.taken_by(train.id, train.row)
        elif train.handling_started is None and train.handling_finished is None and is_to_come(state, old):
            with suppress(Refused):  # its export has been forgotten since
                ids, warnings = exports.taken_by(train.id, train.row)
        if not old or old.row.after != train.row.after or set(ids) != set(had):
            found[train.id] = _taking(train, ids)
            notes += warnings
            if old and ids and set(ids) != set(had):
                notes.append(Message("load_other_wagons", train=train.id, export_trains=ids))
    return list(found.values()), notes


def _taking(train: Train, exports: tuple[str, ...]) -> Train:
    return train.but(exports=exports, partner=None, links=(), lost_export=None)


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


def retimed(state: State, train: Train, row: Row, at: float) -> Train:
    """A run keeps the number that it was loaded with, and the terminal that it was redirected to."""
    row, is_stranded = row.but(train=train.row.train), train.row.terminal not in state.yard.terminals
    if "terminal" in train.said_at and row.terminal != train.row.terminal and not is_stranded:
        row = row.but(terminal=train.row.terminal, route=None)
    if row == train.row:
        return train
    _require_sound(state, row)
    fresh = Train.from_row(state.yard, train.id, row)
    if is_stranded:  # only a cancelled run outlives its terminal
        train = train.but(row=train.row.but(terminal=row.terminal), route=None, spans={}, tracks={}, outlook=None)
    train = sent_to(state, train, row.terminal)
    if _is_outdated(state, train, fresh.time, at):
        train = with_forecasts(train.but(said_at={k: said for k, said in train.said_at.items() if k != "time"}), {})
    opens = train.open if "open" in train.said_at else fresh.open
    closes = train.close if "close" in train.said_at else fresh.close
    is_fixed = "time" in train.said_at or train.has_come
    if not is_fixed and fresh.time != train.time:
        train = train.but(time=fresh.time, left_out=False, lapsed=False, first_track_freed=train.export)
        if train.id in state.cancelled:  # it has no plan to keep to when it comes back
            train = train.but(route=None, spans={}, tracks={}, units={}, handling=None)
    return train.but(row=row, open=opens, close=max(opens, closes))


def _is_outdated(state: State, train: Train, due: float, at: float) -> bool:
    """Whether a new time ends an older forecast: one that said "on time", or that would now have the train early."""
    was = timetabled(state, train)
    is_older = train.said_at.get("time", math.inf) <= at and not train.has_come
    return is_older and due != was and (train.time == was or train.time < due)


def _added(state: State, trains: list[Train]) -> State:
    new = [train.id for train in trains if train.id not in state.trains]
    if (count := len(state.trains) + len(new)) > limits.TRAINS:
        raise Refused("train", Message("too_many_trains", count=count, limit=limits.TRAINS))
    state = added(state, *trains)
    for id in new:
        state = following(state, id)
    for train in trains:
        _require_one_terminal(state, state.trains[train.id])
    return state


def _require_one_terminal(state: State, train: Train) -> None:
    for other in map(state.trains.__getitem__, train.sharers):
        export, formed = (train, other) if train.export else (other, train)
        if export.row.terminal != formed.row.terminal and not formed.has_moved:
            terminals = {"terminal": export.row.terminal, "wanted": formed.row.terminal}
            problem = Message("export_elsewhere", train=export.row.train, **terminals)
            raise Refused("after", problem, formed.row.train)
