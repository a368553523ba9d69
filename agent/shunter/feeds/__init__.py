"""Other systems' messages, as events: TAF TSI from infrastructure managers, and CloudEvents.

Decoding needs no state, so HTTP, Kafka and files share it. What a report means depends on the events just before it,
so `translate` runs inside the step.
"""

from shunter.feeds import cloud_events
from shunter.feeds.reports import Ignored, Report
from shunter_models.errors import Refused
from shunter_models.events import Receipt
from shunter_models.limits import NAME_LENGTH
from shunter_models.state import State


def translate(state: State, raw: object) -> object:
    """The event that `raw` comes to, or the `Receipt` that ends it. A plain event comes back as it is."""
    if not isinstance(raw, dict):
        return raw
    name = raw.get("id")
    name = name if isinstance(name, str) and name.isprintable() and len(name) <= NAME_LENGTH else None
    try:
        if "specversion" in raw:
            return translate(state, cloud_events.event_in(raw))
        if raw.get("type") != "taf" or name in state.seen:  # a resent report is a duplicate, like any event
            return raw
        return Report.parse(raw).event(state)
    except Ignored as reason:
        return Receipt(id=name, yard=state.yard.id, outcome="ignored", reason=str(reason))
    except Refused as refusal:
        return Receipt(id=name, yard=state.yard.id, outcome="refused", reason=str(refusal), field=refusal.field or None)
