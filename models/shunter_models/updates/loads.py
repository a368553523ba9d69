"""A load: a new layout and more of the timetable, with a list of all that they do to a live yard."""

import math
from collections.abc import Iterator, Sequence

from shunter_models.messages import ENGLISH, Message
from shunter_models.updates import timetables
from shunter_models.updates.layout import replace_layout
from shunter_models.updates.matching import Covered, is_far, is_to_come, match
from shunter_models.updates.recording import noted
from shunter_models.updates.trains import put
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import Load, Receipt
from shunter_models.yard.layout import Yard
from shunter_models.yard.plan import Alert
from shunter_models.yard.runs import timetabled
from shunter_models.yard.state import State
from shunter_models.yard.train import Train

_NAMED = 50  # trains in one sentence
_DETAILED = 200  # retimed runs that get a sentence each, and alerts; a receipt and a plan must fit in a record

# The codes of the effects that may not be what the sender meant. The first set raises an alert too.
_ALERTS = {
    *("load_replaced", "load_too_late", "load_forecast_kept", "load_forecast_dropped", "load_closure_dropped"),
    *("load_outage_dropped", "load_export_too_late", "load_export_was_cancelled"),
}
WARNINGS = {*_ALERTS, "load_unlisted", "load_beside_period", "load_pin_dropped", "load_still_cancelled"}


def load(state: State, event: Load, at: float) -> tuple[State, Message | None]:
    """The state after it, and the note for its receipt. The load that founds a yard lists only its warnings."""
    if state.clock:  # one that gives no time is as late as the clock, which `at` rounds up
        at = min(at, state.yard.grid.position(state.clock))
    try:
        after, effects = _merged(replace_layout(state, event.layout), event, at)
    except Refused as refusal:
        if refusal.train is None:
            raise
        problem = Message("in_row", train=refusal.train, problem=refusal.message)
        raise Refused("timetable", problem, refusal.train) from None
    effects += _lost_with_places(state, event.layout)
    effects = [effect for effect in effects if state.revision >= 0 or state.trains or effect.code in WARNINGS]
    effects.sort(key=lambda effect: effect.code not in WARNINGS)
    raised = [effect for effect in effects if effect.code in _ALERTS][:_DETAILED]
    alerts = (Alert(kind="skipped", train=effect.args.get("train"), **effect.fields()) for effect in raised)
    after = noted(state, after.but(passing_alerts=(*after.passing_alerts, *alerts)), "load", id=event.id)
    return after, Message("load_effects", effects=effects) if effects else None


def effects_of(receipt: Receipt) -> list[Message]:
    """Those that a load's receipt lists; none if a later release has made one that this cannot word."""
    notes = receipt.args["messages"] if receipt.code == "several" else [dict(receipt)]
    effects = [effect for note in notes if note["code"] == "load_effects" for effect in note["args"]["effects"]]
    is_known = all(effect["code"] in ENGLISH.sources for effect in effects)
    return [Message(effect["code"], **effect["args"]) for effect in effects if is_known]


def _merged(state: State, event: Load, at: float) -> tuple[State, list[Message]]:
    rows, grid = event.timetable, state.yard.grid
    if event.from_ and event.until and grid.position(event.until) <= grid.position(event.from_):
        raise Refused("until", Message("until_too_soon", until=event.until, start=event.from_))
    times = [grid.position(row.time) for row in rows]
    covered = Covered(
        grid.position(event.from_) if event.from_ else min(times, default=math.inf),
        math.nextafter(grid.position(event.until), -math.inf) if event.until else max(times, default=-math.inf),
    )
    matched = match(state, rows, covered)
    after, wagons = timetables.merge(state, rows, matched, at)
    new = [id for id in (*after.trains, *after.cancelled) if id not in state.trains and id not in state.cancelled]
    effects = [Message("load_added", trains=some) for some in _in_parts(new)]
    effects += [*_of_known_runs(state, after, event, matched), *wagons]
    listed = {run.id for run in matched.values()}
    back = [id for id in state.cancelled if id in listed and after.cancelled_run(id).unlisted]
    after = _listed_again(after, [run.id for run in matched.values() if run.unlisted_at is not None])
    effects += [Message("load_restored", trains=some) for some in _in_parts(back)]
    after, dropped = _without(after, listed.union(new), event, covered, at)
    return after, effects + dropped


def _of_known_runs(before: State, after: State, event: Load, matched: dict[int, Train]) -> Iterator[Message]:
    grid, retimed, changed, cancelled = after.yard.grid, 0, [], []
    for k, old in matched.items():
        new, row = after.run(old.id) or old, event.timetable[k]
        was, due = grid.stamp(timetabled(before, old)), grid.stamp(grid.position(row.time))
        if new.row == old.row:
            if was != due and grid.position(row.time) >= after.now:
                yield Message("load_too_late", train=old.id, old=was, new=due)
            continue
        if is_far(after, old.row, row):
            yield Message("load_replaced", train=old.id, old=was, new=due)
        elif was != due and (retimed := retimed + 1) <= _DETAILED:
            yield Message("load_retimed", train=old.id, old=was, new=due)
        else:
            changed.append(old.id)
        cancelled += [old.id] * (old.id in after.cancelled and not old.unlisted)
        yield from _of_forecasts(after, old, new)
    yield from (Message("load_changed", trains=some) for some in _in_parts(changed))
    yield from (Message("load_still_cancelled", trains=some) for some in _in_parts(cancelled))


def _of_forecasts(state: State, old: Train, new: Train) -> Iterator[Message]:
    stamp, was, row = state.yard.grid.stamp, old.row, new.row
    if "time" in old.said_at and "time" not in new.said_at:
        yield Message("load_forecast_dropped", train=new.id, time=stamp(old.time), new=stamp(new.time))
    overruled = {
        "time": "time" in new.said_at and not new.has_come and timetabled(state, old) != timetabled(state, new),
        "open": "open" in new.said_at and was.window_open != row.window_open,
        "close": "close" in new.said_at and was.window_close != row.window_close,
    }
    for subject in (subject for subject, is_so in overruled.items() if is_so):
        time = stamp(getattr(new, subject))
        yield Message("load_forecast_kept", train=new.id, subject=subject, time=time, move=None, minutes=None)
    before, now = ({"handling": each.handling_minutes} | each.durations for each in (was, row))
    for move, minutes in new.minutes.items():
        if f"minutes of {move}" in new.said_at and before.get(move) != now.get(move):
            yield Message("load_forecast_kept", train=new.id, subject="minutes", time=None, move=move, minutes=minutes)


def _listed_again(state: State, ids: list[str]) -> State:
    """A run that a load has cancelled is back. One that an event has cancelled is not."""
    for id in ids:
        is_back = id in state.cancelled and state.cancelled_run(id).unlisted
        state = timetables.with_listing(state, id, "listed") if is_back else state
        if run := state.run(id):
            state = timetables.with_runs(state, [run.but(unlisted_at=None)])
    return state


def _without(state: State, listed: set[str], event: Load, covered: Covered, at: float) -> tuple[State, list[Message]]:
    """Marks, or cancels, the runs that the timetable lacks. Those that only events have given are not its concern."""
    grid = state.yard.grid
    extra = {entry.trains[0] for entry in state.recent if entry.type == "extraordinary"}  # format 2 has no mark
    lacking = [
        run
        for id, run in state.trains.items()
        if not (id in listed or id in extra or run.extraordinary or run.has_come or run.stabled is not None)
        and timetabled(state, run) >= state.now
        and (run.unlisted or (run.unlisted_at is None and run.said_at.get("running", at) <= at))
    ]
    dropped = [run for run in lacking if covered.holds(timetabled(state, run))]
    days = {grid.day(grid.position(row.time)) for row in event.timetable if not (event.from_ and event.until)}
    beside = [run.id for run in lacking if grid.day(slot := timetabled(state, run)) in days and not covered.holds(slot)]
    struck = dict.fromkeys(run.id for run in dropped if event.cancel_unlisted and is_to_come(state, run))
    state = put(state, *(_as_unlisted(run, at) for run in dropped if not run.unlisted))
    for id in struck:
        state = timetables.with_listing(state, id, "unlisted")
    kept = [run.id for run in dropped if run.id not in struck]
    return state, [
        *(Message("load_cancelled", trains=some) for some in _in_parts(list(struck))),
        *(Message("load_unlisted", trains=some) for some in _in_parts(kept)),
        *(Message("load_beside_period", trains=some) for some in _in_parts(beside)),
    ]


def _as_unlisted(run: Train, at: float) -> Train:
    """Of a load and an event at the same time, the one that comes second is the later word."""
    return run.but(unlisted_at=math.nextafter(at, math.inf) if run.said_at.get("running") == at else at)


def _lost_with_places(state: State, yard: Yard) -> Iterator[Message]:
    """The closures, outages and pins of the tracks, resources and units that the new layout lacks."""
    stamp = state.yard.grid.stamp

    def lacks(resource: str, unit: str | None) -> bool:
        return resource not in yard.resources or unit not in (None, *yard.resources[resource].units)

    for closure in state.closures:
        if closure.track not in yard.area_of and closure.span[1] > state.now:
            yield Message("load_closure_dropped", track=closure.track, start=stamp(closure.span[0]))
    for outage in state.overrides:
        if lacks(outage.resource, outage.unit) and outage.span[1] > state.now:
            start = stamp(outage.span[0])
            yield Message("load_outage_dropped", resource=outage.resource, unit=outage.unit, start=start)
    for train in (train for id in state.pinned if (train := state.trains.get(id)) and state.active(train)):
        places = [track for area, track in train.track_pins.items() if yard.area_of.get(track) != area]
        places += [unit for pins in train.unit_pins.values() for name, unit in pins.items() if lacks(name, unit)]
        yield from (Message("load_pin_dropped", train=train.id, place=place) for place in dict.fromkeys(places))


def _in_parts(ids: Sequence[str]) -> Iterator[Sequence[str]]:
    return (ids[first : first + _NAMED] for first in range(0, len(ids), _NAMED))
