"""What a message from another system comes to. That depends on the events just before it, so it is part of a step."""

from shunter_models.updates.taf import Ignored, Report
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import Receipt, Unreadable
from shunter_models.yard.limits import NAME_LENGTH
from shunter_models.yard.state import State


def translate(state: State, raw: object) -> object:
    """The event that `raw` comes to, or the `Receipt` that ends it. A plain event comes back as it is."""
    if not isinstance(raw, dict):
        return raw
    name = raw.get("id")
    name = name if isinstance(name, str) and name.isprintable() and len(name) <= NAME_LENGTH else None
    if isinstance(raw, Unreadable):
        return Receipt.refusing(name, state.yard.id, raw.refusal)
    if raw.get("type") != "taf" or name in state.seen:  # a resent report is a duplicate, like any event
        return raw
    try:
        return Report.parse(raw).event(state)
    except Ignored as ignored:
        return Receipt(id=name, yard=state.yard.id, outcome="ignored", **ignored.message.fields())
    except Refused as refusal:
        return Receipt.refusing(name, state.yard.id, refusal)
