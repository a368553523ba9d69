"""An input record, opened: its events, and the yard that each is for.

The yards depend on the record alone, so that every owner of a partition sorts it the same way.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial

from aiokafka import ConsumerRecord
from pydantic import TypeAdapter, ValidationError

from shunter.formats.cloud_events import decode_events
from shunter.formats.schema_registry import is_prefixed, without_prefix
from shunter.formats.taf import decode_taf
from shunter.kafka.checkpoint import EventOffset
from shunter.kafka.records import REMOVAL, REPLY, SOURCE, WRITTEN, YARD, headers_of, to_json
from shunter.live import limits
from shunter_models.messages import Message
from shunter_models.people.senders import KAFKA, Sender, Sent
from shunter_models.yard.errors import BadInput, Refused
from shunter_models.yard.events import Unreadable, field_of
from shunter_models.yard.values import Name

NOBODY = ""
"""In place of the yard, where nothing names one."""

REMOVING = {"type": "removal"}

_NAME: TypeAdapter[str] = TypeAdapter(Name)
_HEADER_LENGTH = 300  # these are copied to every receipt
_YEAR_2000_MS = 946_684_800_000
_MILLISECONDS = re.compile("[0-9]{1,15}")


@dataclass(frozen=True, slots=True)
class InputEvent:
    yard: str
    offset: EventOffset
    source: str  # topic/partition/offset, of the record that its sender wrote
    reply: str | None
    sent: Sent  # by whom, and when the record was written
    event: object
    fault: Message | None = None  # why the record could not be opened
    removes: bool = False  # its yard

    def __repr__(self) -> str:
        """As the log shows where a refused event came from."""
        return self.source

    @property
    def headers(self) -> dict[str, str]:
        return {SOURCE: self.source} | ({REPLY: self.reply} if self.reply else {})

    def field(self, name: str) -> object:
        return field_of(self.event, name)


def events_in(
    record: ConsumerRecord, taf: bool, dating: bool, sender_of: Callable[[str | None, Mapping[str, str], bytes], Sender]
) -> list[InputEvent]:
    """`dating`: an event with no `at` became known when its record was written, however much later it is read."""
    headers, written = headers_of(record), time_of(record)
    source = headers.get(SOURCE, f"{record.topic}/{record.partition}/{record.offset}")[:_HEADER_LENGTH]
    addressed, keyed = as_name(headers.get(YARD)), as_name((record.key or b"").decode(errors="surrogateescape"))
    sent = Sent(sender_of(addressed, headers, record.value or b""), written)
    event_at = partial(InputEvent, source=source, reply=headers.get(REPLY, "")[:_HEADER_LENGTH], sent=sent)
    by_an_admin = sent.sender != KAFKA and sent.sender.has("admin")
    # The signature covers the sender and the value, but not the header.
    if addressed and by_an_admin and REMOVAL in headers and record.value == to_json([REMOVING]):
        return [event_at(addressed, (record.offset, 0), event=REMOVING, removes=True)]
    try:
        events = _events(record, taf)
    except BadInput as error:
        unopened, fault = Unreadable(), Message.of(error.args[0])
        unopened.refusal = Refused("", fault)
        return [event_at(addressed or keyed or NOBODY, (record.offset, 0), event=unopened, fault=fault)]
    for event in events if dating else ():
        if type(event) is dict and event.get("at") is None and event.get("type") != "load":
            event["at"] = written.isoformat(timespec="milliseconds")
    return [
        event_at(addressed or _named_in(event) or keyed or NOBODY, (record.offset, index), event=event)
        for index, event in enumerate(events)
    ]


def time_of(record: ConsumerRecord) -> datetime:
    """A producer may write no time, or one from a clock that is ahead or was never set. Then it is now."""
    now, first = datetime.now(UTC), headers_of(record).get(WRITTEN, "")
    time_ms = int(first) if _MILLISECONDS.fullmatch(first) else record.timestamp or 0
    return datetime.fromtimestamp(time_ms / 1000, UTC) if _YEAR_2000_MS <= time_ms <= now.timestamp() * 1000 else now


def as_name(value: object) -> str | None:
    try:
        return None if value is None else _NAME.validate_python(value)
    except ValidationError:
        return None


def _events(record: ConsumerRecord, taf: bool) -> list[object]:
    if not record.value:
        raise BadInput(Message("record_empty", taf=taf))
    value = decode_taf(record.value) if taf else _decoded(record)
    events = value if isinstance(value, list) else [value]
    if len(events) > limits.WAITING_EVENTS:
        raise BadInput(Message("too_many_events", count=len(events), limit=limits.WAITING_EVENTS))
    return events


def _decoded(record: ConsumerRecord) -> object:
    try:
        return decode_events(value := without_prefix(record.value), record.headers)
    except BadInput:
        if is_prefixed(value):
            raise BadInput(Message("schema_registry_not_json")) from None
        raise


def _named_in(event: object) -> str | None:
    """The event's own word comes before the key, which some producers fill with a train or an id."""
    return as_name(field_of(event, "yard")) or as_name(field_of(field_of(event, "layout"), "id"))
