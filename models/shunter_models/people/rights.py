"""Which events a sender may send."""

from collections.abc import Sequence
from datetime import datetime

from shunter_models.messages import Message
from shunter_models.people.senders import Role, Sender
from shunter_models.updates.apply import apply, run_of
from shunter_models.updates.translate import translate
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import TYPES, Receipt, TrainEvent, field_of, parse
from shunter_models.yard.layout import HANDLING
from shunter_models.yard.state import State
from shunter_models.yard.values import shown

# A type that is not listed needs an admin. A terminal's user has the further limits of `_beyond_its_terminals`.
LEAST_ROLE: dict[str, Role] = {
    "window": "terminal",
    "duration": "terminal",
    "arrival": "terminal",
    "departure": "terminal",
    "started": "terminal",
    "finished": "terminal",
    "withdrawal": "terminal",
    "delay": "dispatcher",
    "reinstatement": "dispatcher",
    "renumbering": "dispatcher",
    "redirection": "dispatcher",
    "interruption": "dispatcher",
    "out_of_service": "dispatcher",
    "light_run": "dispatcher",
    "reopening": "dispatcher",
    "suppression": "dispatcher",
    "extraordinary": "dispatcher",
    "capacity": "dispatcher",
    "closure": "dispatcher",
    "pin": "dispatcher",
    "unpin": "dispatcher",
    "catch_up": "dispatcher",
    "taf": "dispatcher",
    "load": "admin",
}


def types_for(sender: Sender) -> list[str]:
    return [kind for kind in TYPES if sender.has(LEAST_ROLE.get(kind, "admin"))]


def first_forbidden(
    state: State | None, events: Sequence[object], senders: Sequence[Sender], wall: datetime | None
) -> tuple[int, Refused] | None:
    """Its place, and why. Each event is judged in the yard as those before it would leave it."""
    last = max((k for k, sender in enumerate(senders) if sender.role == "terminal"), default=0)
    for k, (event, sender) in enumerate(zip(events, senders, strict=True)):
        if why := _beyond_its_role(sender, event) or _beyond_its_terminals(sender, event, state, wall):
            return k, why
        if k < last and state and not isinstance(plain := translate(state, event), Receipt):
            state = apply(state, plain, wall)[0]
    return None


def withdrawn_by(event: object) -> str | None:
    match event:
        case {"type": "withdrawal", "event": str() | int() as id}:
            return str(id)
    return None


def _beyond_its_role(sender: Sender, event: object) -> Refused | None:
    """What is no event at all changes nothing, and its receipt says more than a refusal of the sender would."""
    kind = field_of(event, "type")
    if not (isinstance(kind, str) and (kind in TYPES or kind in LEAST_ROLE)):
        return None
    if sender.has(least := LEAST_ROLE.get(kind, "admin")):
        return None
    return Refused("type", Message("role_too_low", type=kind, needed=least, user=sender.name, role=sender.role))


def _beyond_its_terminals(sender: Sender, raw: object, state: State | None, wall: datetime | None) -> Refused | None:
    if sender.role != "terminal" or state is None or not isinstance(raw, dict):
        return None
    if (id := withdrawn_by(raw)) is not None and id not in sender.own_events:
        return Refused("event", Message("not_own_event", value=shown(id), user=sender.name))
    if raw.get("type") == "duration" and raw.get("move") != HANDLING:
        return Refused("move", Message("only_handling", value=shown(raw.get("move"))))
    terminals = _terminals_meant(state, raw, wall)
    if terminals and terminals.isdisjoint(sender.terminals):
        served = {"train": raw.get("train"), "terminals": sorted(terminals)}
        return Refused("train", Message("not_own_terminal", user=sender.name, own=sorted(sender.terminals), **served))
    return None


def _terminals_meant(state: State, raw: dict[str, object], wall: datetime | None) -> set[str]:
    """That of the event's run. If the event is too faulty to have one, those of all runs with its number."""
    try:
        event = parse(raw)
        return {run_of(state, event, wall).row.terminal} if isinstance(event, TrainEvent) else set()
    except Refused:
        name = str(raw.get("train"))
        return {train.row.terminal for train in state.trains.values() if name in (train.id, train.row.train)}
