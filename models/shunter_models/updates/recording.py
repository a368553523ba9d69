"""Noting in `State.recent` what each event changed, and putting that back."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import takewhile
from typing import Any

from shunter_models.yard import limits
from shunter_models.yard.capacity import ClosedTrack, Override
from shunter_models.yard.grid import NEVER, Span
from shunter_models.yard.layout import HANDLING
from shunter_models.yard.outlook import Observed
from shunter_models.yard.recent import EarlyCancellation, Ending, Recent
from shunter_models.yard.state import State
from shunter_models.yard.timetable import Row
from shunter_models.yard.train import Train
from shunter_models.yard.unit_plan import Sighting
from shunter_models.yard.values import Model

Undo = dict[str, Any]

# What events say of a train. The rest of it is its plan, or follows from these.
TOLD = (
    *("row", "numbers", "time", "open", "close", "minutes", "said_at", "interruption", "stabled", "revived"),
    *("time_reported", "track_reported", "started", "finished", "handling_started", "handling_finished"),
    *("delivered_by", "unrounded", "start_pins", "track_pins", "unit_pins", "reported_units", "reported_tracks"),
    *("assumed", "closed_until"),
)
_UNDONE = (*TOLD, "route", "tracks", "left_out")  # an event may change this much of the plan as well
SPELLS: dict[str, type[Model]] = {"overrides": Override, "closures": ClosedTrack, "cancelled_early": EarlyCancellation}
SPELLS |= {"endings": Ending, "sightings": Sighting}
_encode = json.JSONEncoder(separators=(",", ":")).encode


def noted(
    before: State,
    after: State,
    type: str,
    trains: Iterable[str] = (),
    *,
    id: str = "",
    said: float = 0,
    place: str = "",
    fields: Mapping[str, Any] = {},
) -> State:
    """`after`, with an entry for what has changed since `before` in these trains, or in the yard's spells."""
    trains = tuple(trains)
    undo: Undo = {name: found for name in trains if (found := _of_run(before, after, name, type))}
    if place:
        undo[""] = {name: spells for name in SPELLS if (spells := _of_spells(before, after, name))}
    entry = Recent(id, type, after.revision + 1, after.now, said, trains, place, _encode(fields), _encode(undo))
    return after.but(recent=(*after.recent, entry))


def with_plan_noted(state: State, planned: Mapping[str, Train]) -> tuple[Recent, ...]:
    """With the starts that this revision's events have cost any train, so that a withdrawal can give them back."""
    if not state.recent or state.recent[-1].revision <= state.revision:
        return state.recent
    old = {
        id: _stages(state.trains[id]) for id, train in planned.items() if _stages(train) != _stages(state.trains[id])
    }
    if not (starts := {id: {move: span[0] for move, span in spans.items()} for id, spans in old.items() if spans}):
        return state.recent
    return (*state.recent, Recent("", "plan", state.revision + 1, state.now, 0, (), "", "{}", _encode(starts)))


def _stages(train: Train) -> dict[str, Span]:
    return train.spans | {HANDLING: train.handling} if train.handling else train.spans


def this_revision(state: State) -> list[Recent]:
    """The entries since the plan in force, the latest first."""
    return list(takewhile(lambda entry: entry.revision > state.revision, reversed(state.recent)))


def target_of(withdrawal: Recent) -> list[str]:
    fields = json.loads(withdrawal.fields)
    return [fields["event"], *fields.get("earlier", ())]


def still_recent(state: State) -> tuple[Recent, ...]:
    """Without those that are too old to withdraw; but a withdrawal can be undone only with what it took back."""
    recent, oldest = state.recent, oldest_withdrawable(state)
    cut = sum(1 for _ in takewhile(lambda entry: accepted_in(state, entry) < oldest, recent))
    if cut:
        needed: set[str] = set()
        for k in reversed(range(len(recent))):
            cut = min(cut, k) if recent[k].id in needed else cut
            if k >= cut and recent[k].type == "withdrawal":
                needed.update(target_of(recent[k]))
    return recent[max(cut, len(recent) - limits.RECENT) :]


def oldest_withdrawable(state: State) -> int:
    return state.now - state.yard.grid.length(limits.WITHDRAWAL_HOURS * 60)


def accepted_in(state: State, entry: Recent) -> int:
    """A load that came before the yard had a clock dates from when it got one."""
    return entry.now if entry.now > -NEVER else state.seen.get(entry.id, (-NEVER,))[0]


def presence(state: State, id: str) -> str:
    return "running" if id in state.trains else "cancelled" if id in state.cancelled else "absent"


def is_told_otherwise(old: Train | None, new: Train | None) -> bool:
    return old is not new and (not old or not new or any(old.__dict__[name] != new.__dict__[name] for name in TOLD))


def _of_run(before: State, after: State, id: str, type: str) -> Undo:
    old, new = before.run(id), after.run(id)
    undo: Undo = {"was": presence(before, id)} if presence(before, id) != presence(after, id) else {}
    if old is None:
        return undo
    if new is None or (type == "extraordinary" and undo):  # which may take the id of a cancelled run
        return undo | {"whole": old.model_dump(mode="json", exclude_defaults=True)}
    for name in _UNDONE:
        if (was := old.__dict__[name]) is (now := new.__dict__[name]) or was == now:
            continue
        if name == "row":
            was, now, undo["route"] = was.model_dump(mode="json"), now.model_dump(mode="json"), old.route
        undo[name] = {k: was.get(k) for k in was | now if was.get(k) != now.get(k)} if isinstance(was, dict) else was
    if forecasts_of(old) != forecasts_of(new):
        undo["forecasts"] = forecasts_of(old)
    return undo


def forecasts_of(train: Train) -> dict[str, float]:
    return train.observed.forecasts if train.observed else {}


def with_forecasts(train: Train, forecasts: dict[str, float]) -> Train:
    if forecasts == forecasts_of(train):
        return train
    return train.but(observed=(train.observed or Observed()).but(forecasts=forecasts))


def undone(train: Train | None, undo: Undo) -> Train | None:
    """The train as it was before an entry."""
    if "whole" in undo:
        return Train.model_validate(undo["whole"])
    if train is None or undo.get("was") == "absent":
        return None
    old = {name: undo[name] for name in _UNDONE if name in undo}
    for name, value in old.items():
        if name == "row":
            old[name] = Row.model_validate(train.row.model_dump(mode="json") | value)
        elif isinstance(value, dict):
            old[name] = {key: each for key, each in (getattr(train, name) | value).items() if each is not None}
        elif isinstance(value, list):
            old[name] = tuple(value)
    return with_forecasts(train.but(**old), undo.get("forecasts", forecasts_of(train)))


def _of_spells(before: State, after: State, name: str) -> list[list[Any]] | None:
    """Those that were taken away, and those that were added."""
    if getattr(before, name) is getattr(after, name):
        return None
    old, new = Counter(getattr(before, name)), Counter(getattr(after, name))
    return [
        [spell.model_dump(mode="json", exclude_defaults=True) for spell in spells.elements()]
        for spells in (old - new, new - old)
    ]


def spells_undone(state: State, undo: Undo) -> State:
    for name, (taken, given) in undo.items():
        spells = list(getattr(state, name))
        for spell in map(SPELLS[name].model_validate, given):
            if spell in spells:  # unless it has ended, and is forgotten
                spells.remove(spell)
        spells += map(SPELLS[name].model_validate, taken)
        state = state.but(**{name: tuple(sorted(spells, key=lambda spell: getattr(spell, "said_at", 0)))})
    return state
