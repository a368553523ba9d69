"""The runs that a step has seen to their end, or has changed since."""

from collections.abc import Iterator
from datetime import datetime

from shunter_models.journal.causes import Causes, Way
from shunter_models.journal.entries import Cause, Forecast, Run, RunMove, RunOutcome, RunWait
from shunter_models.journal.timings import Stage, Time, Timings, forecast_minutes, handling, minute_of, timings
from shunter_models.updates.wagons import running_exports
from shunter_models.yard import limits
from shunter_models.yard.state import State
from shunter_models.yard.train import Train


def ended_runs(before: State, after: State) -> Iterator[Run]:
    """In the order in which they must be written, as the last entry of a run counts."""
    was_over, now_over = _over(before), _over(after)
    horizon = after.now - limits.TRAIN_MEMORY_HOURS * 60 // after.yard.slot_minutes
    gone = {id: train for id, train in before.trains.items() if id not in after.trains and id not in after.cancelled}
    for id, train in was_over.items():
        withdrawn = id in gone and train.ends >= horizon and after.yard is before.yard
        if withdrawn or (id in after.trains and id not in now_over):
            yield _bare(before, train, "reopened")
    for run in (before.cancelled_run(id) for id in before.cancelled if id in after.trains):
        if after.trains[run.id].row.time == run.row.time:  # or else a new train has taken its id
            yield _bare(before, run, "reopened")
    # After two days without a step, a run ends and is forgotten in one.
    forgotten, runs = _Runs(before.but(now=after.now)), _Runs(after)
    yield from (forgotten.of(train) for id, train in gone.items() if id not in was_over and train.ends < horizon)
    for id, train in now_over.items():
        if (old := was_over.get(id)) is not train and (old is None or _told(old) != _told(train)):
            yield runs.of(train)
    yield from (
        _bare(after, after.cancelled_run(id), "cancelled") for id in after.cancelled if id not in before.cancelled
    )


def _over(state: State) -> dict[str, Train]:
    """A plan lists a run through the slot in which it ends; but a report of its end settles it at once."""
    now = state.now
    return {id: t for id, t in state.trains.items() if t.ends <= now and (t.ends < now or _end_is_reported(state, t))}


def _end_is_reported(state: State, train: Train) -> bool:
    if train.left_out:
        return False
    return (
        train.routes(state.yard)[train.route or 0][-1].move in train.finished if train.export else train.time_reported
    )


def _told(train: Train) -> tuple[object, ...]:
    """What events can change of a run that is over. A new layout must not rewrite what it did."""
    facts = train.time_reported, train.started, train.finished, train.handling_started, train.handling_finished
    return (
        train.row,
        train.time,
        train.open,
        train.close,
        forecast_minutes(train),
        train.tracks,
        train.left_out,
        train.numbers,
        train.stabled,
        train.unrounded,
        list(train.assumed),
        *facts,
    )


def _bare(state: State, train: Train, outcome: RunOutcome) -> Run:
    return Run(
        train=train.id,
        number=train.number,
        earlier_numbers=(train.row.train, *train.numbers)[:-1],
        direction=train.row.direction,
        terminal=train.row.terminal,
        outcome=outcome,
        assumed=bool(train.assumed) and outcome != "reopened",
        timetabled=state.yard.grid.stamp(state.yard.grid.position(train.row.time)),
    )


class _Runs:
    def __init__(self, state: State) -> None:
        self._state, self._causes = state, Causes(state)

    def of(self, train: Train) -> Run:
        state, grid = self._state, self._state.yard.grid
        run = self._timed(train)
        if train.stabled is not None:  # it is no departure, but the moves that it made held resources
            return _bare(state, train, "cancelled").but(moves=self._moves(run) if run else ())
        if run is None:
            return _bare(state, train, "lapsed")
        way = self._way(run)
        late = max(0, run.time.minute - run.timetabled)
        off = max(0, run.gate.minute - run.window[1]) + min(0, run.gate.minute - run.window[0])
        early = (Cause(cause="unknown", minutes=-off),) * (off < 0)
        return _bare(state, train, "done").but(
            forecasts=tuple(Forecast(said=grid.stamp(said), time=grid.stamp(t)) for said, t in run.trace.forecasts),
            time=self._stamp(run.time.minute),
            reported=run.time.reported,
            late_minutes=late,
            ready_late_minutes=0 if train.export else max(0, run.moves[-1].end.minute - run.forecast),
            window_open=self._stamp(run.window[0]),
            window_close=self._stamp(run.window[1]),
            window_minutes=off,
            moves=self._moves(run),
            handling=next((self._move(stage) for _, stage in way if stage.area is None), None),
            waits=self._waits(run),
            changes_at_short_notice=run.trace.short_notice,
            nudges=run.trace.nudges,
            late_causes=self._causes.of_departure(run, way) if late and not train.export else (),
            window_causes=self._causes.of_window(run, way) if off > 0 else early,
        )

    def _timed(self, train: Train) -> Timings | None:
        """None unless it has made all of its moves."""
        run = None if train.left_out else timings(self._state, train)
        return run if run and len(run.moves) == len(train.routes(self._state.yard)[train.route or 0]) else None

    def _way(self, run: Timings) -> Way:
        """An import's begins with the export that was the last to bring it wagons."""
        state, own = self._state, [(run, stage) for stage in run.moves]
        partners = [state.trains[id] for id in running_exports(state.trains, run.train)]
        exports = [each for train in partners if (each := self._timed(train)) and each.gate.minute <= run.gate.minute]
        if not exports:
            return own
        export = max(exports, key=lambda each: each.gate.minute)
        return [*((export, stage) for stage in export.moves), (run, handling(state, run, export.gate)), *own]

    def _moves(self, run: Timings) -> tuple[RunMove, ...]:
        crews = (run.train.units.get(stage.name, {}) for stage in run.moves)
        units = ({name: unit for name, ((unit, _), *_) in crew.items() if unit} for crew in crews)
        return tuple(self._move(stage).but(units=each) for stage, each in zip(run.moves, units, strict=True))

    def _move(self, stage: Stage) -> RunMove:
        planned_start, planned_end = (self._stamp(minute_of(self._state, slot)) for slot in stage.planned)
        return RunMove(
            move=stage.name,
            uses=stage.uses,
            timetabled_minutes=stage.timetabled_minutes,
            own_minutes=stage.own_minutes,
            paused_minutes=len(self._causes.pauses(stage)),
            planned_start=planned_start,
            planned_end=planned_end,
            start=self._stamp(stage.start.minute),
            end=self._stamp(max(stage.start.minute, stage.end.minute)),
            start_reported=stage.start.reported,
            end_reported=stage.end.reported,
        )

    def _waits(self, run: Timings) -> tuple[RunWait, ...]:
        times: list[Time] = [time for stage in run.moves for time in (stage.start, stage.end)]
        times = [run.time, *times[:-1]] if run.train.export else [*times[1:], run.time]
        return tuple(
            RunWait(
                area=stage.area,
                track=run.train.tracks.get(stage.area),
                start=self._stamp(enters.minute),
                end=self._stamp(max(enters.minute, leaves.minute)),
                reported=enters.reported and leaves.reported,
            )
            for stage, enters, leaves in zip(run.moves, times[::2], times[1::2], strict=True)
            if stage.area
        )

    def _stamp(self, minute: int) -> datetime:
        return self._state.yard.grid.stamp(minute / self._state.yard.slot_minutes)
