"""TAF TSI messages, as reports: one for each place that a message speaks of."""

import hashlib
import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any
from xml.etree.ElementTree import Element

from shunter.formats import xml
from shunter_models.yard.errors import BadInput

REPORTS = 10_000  # in one body or file

Fields = dict[str, Any]

_KINDS = {"TrainRunningForecastMessage": "forecast", "TrainRunningInformationMessage": "running"}
_STATUSES = {"1": "new", "2": "changed", "3": "deleted"}
_MOVEMENTS = {"1": "arrival", "3": "arrival", "2": "departure", "4": "departure", "5": "passing", "": "passing"}
_CANCELLING = {"32", "33", "51", "53"}  # path cancelled in full or in part; deactivated; path and train cancelled
_NUMBER = "OperationalTrainNumberIdentifier/OperationalTrainNumber"


def decode_taf(data: bytes, charset: str | None = None) -> list[object]:
    """The `taf` events in one or more messages, bare or in any envelope. Raises `BadInput` if there is no message.

    A value that is wrong stays as it is written, so that its report is refused and the others count.
    """
    messages = [element for element in xml.parse(data, charset).iter() if _is_message(element)]
    if not messages:
        raise BadInput("the XML holds no TAF TSI message; must have one such as TrainRunningForecastMessage")
    reports: list[object] = [*islice((report for message in messages for report in _reports(message)), REPORTS + 1)]
    if len(reports) > REPORTS:
        raise BadInput(f"the XML has too many reports; the limit is {REPORTS:,}")
    return reports


def _is_message(element: Element) -> bool:
    known = element.tag in _KINDS or element.tag in ("PathCanceledMessage", "PathSectionNotificationMessage")
    return known or element.find("MessageHeader") is not None


def _reports(message: Element) -> Iterator[Fields]:
    header = message.find("MessageHeader")
    sender, identifier = _text(header, "Sender"), _text(header, ".//MessageIdentifier")
    status = _text(message, "MessageStatus") or "1"
    common = {
        "type": "taf",
        "at": _iso(_text(header, ".//MessageDateTime")),
        "status": _STATUSES.get(status.lstrip("0"), status),
    }
    found: Iterator[Fields] = iter(())
    if message.tag in _KINDS:
        found = _running(message)
    elif message.tag == "PathCanceledMessage" or (
        message.tag == "PathSectionNotificationMessage" and _text(message, ".//TypeOfInformation") in _CANCELLING
    ):
        found = _cancellations(message)
    first = next(found, {"kind": "other", "message": message.tag[:100]})
    for fields in (first, *islice(found, REPORTS)):
        # Some senders keep a message's identifier when they change it, so its content is part of the id.
        content = repr((fields, status, None if identifier else common["at"]))
        name = (
            f"taf:{sender[:20]}:{identifier[:100]}:{hashlib.sha256(f'{identifier}{content}'.encode()).hexdigest()[:12]}"
        )
        yield {key: value for key, value in ({"id": name} | common | fields).items() if value}


def _running(message: Element) -> Iterator[Fields]:
    numbers = _numbers(message)
    for report in message.findall("TrainLocationReport") or [Element("missing")]:
        actual, booked = (_iso(_text(report, name)) for name in ("LocationDateTime", "BookedLocationDateTime"))
        if re.fullmatch(r"[+-]?\d{1,4}", late := _text(report, "TrainDelay/AgainstBooked")):
            actual, booked = actual or _later(booked, int(late)), booked or _later(actual, -int(late))
        yield numbers | {
            "kind": _KINDS[message.tag],
            "location": _location(report.find("Location")),
            "movement": _MOVEMENTS.get(_text(report, "TrainLocationStatus").lstrip("0"), "other"),
            "time": actual,
            "booked": booked,
        }


def _cancellations(message: Element) -> Iterator[Fields]:
    """On each day of its calendar, a cancelled section's train neither leaves its start nor reaches its end."""
    numbers = _numbers(message)
    for section in message.findall("AffectedSection") or [Element("missing")]:
        common = {"kind": "cancellation"} | numbers | _numbers(section)
        start, end = section.find("StartOfSection"), section.find("EndOfSection")
        days = _days(section.find("PlannedCalendar"))
        leaves, arrives = (_moment(_text(place, "BookedLocationDateTime")) for place in (start, end))
        repeats = len(days or ()) > 1 or len(_text(section, "PlannedCalendar/BitmapDays")) > 1
        for day in [None] if days is None else days:
            # The booked times are those of one of the days, and a section may run overnight.
            shift = day - (leaves.date() if leaves else days[0]) if repeats and day and days else timedelta()
            day = day or (leaves.date() if leaves else None)
            departure = leaves + shift if leaves else _on(day, _text(start, "BookedLocationTime"))
            arrival = arrives + shift if arrives else _on(day, _text(end, "BookedLocationTime"))
            if departure and arrival and not arrives and arrival.time() < departure.time():
                arrival += timedelta(days=1)
            if departure and not arrival:
                arrival = departure + timedelta(hours=12)  # which finds the run that arrives within a day of leaving
            for place, movement, booked in ((start, "departure", departure), (end, "arrival", arrival)):
                when = {"booked": booked.isoformat()} if booked else {"day": day and day.isoformat()}
                yield common | {"location": _location(place), "movement": movement} | when


def _days(calendar: Element | None) -> list[date] | None:
    first, last = (_moment(_text(calendar, f"ValidityPeriod/{end}DateTime")) for end in ("Start", "End"))
    if first is None:
        return None
    marks = _text(calendar, "BitmapDays") or "1" * min(((last or first).date() - first.date()).days + 1, 740)
    return [first.date() + timedelta(days=k) for k, mark in enumerate(marks[:740]) if mark == "1"]


def _numbers(element: Element) -> Fields:
    """A train that is renumbered on its way keeps its first number as the reference."""
    numbers = {"train": _text(element, _NUMBER), "reference": _text(element, f"ReferenceOTN/{_NUMBER}")}
    return {key: number for key, number in numbers.items() if number}


def _location(place: Element | None) -> str:
    return _text(place, ".//CountryCodeISO") + _text(place, ".//LocationPrimaryCode")


def _text(element: Element | None, path: str) -> str:
    return "" if element is None else (element.findtext(path) or "").strip()[:1000]


def _iso(text: str) -> str:
    """Some senders write an offset as +1:00."""
    return re.sub(r"([+-])(\d:\d\d)$", r"\g<1>0\2", text)


def _moment(text: str) -> datetime | None:
    try:
        moment = datetime.fromisoformat(_iso(text))
    except ValueError:
        return None
    return moment if 1000 < moment.year < 3000 else None


def _later(text: str, minutes: int) -> str:
    return (moment + timedelta(minutes=minutes)).isoformat() if (moment := _moment(text)) else ""


def _on(day: date | None, clock: str) -> datetime | None:
    try:
        return datetime.combine(day, time.fromisoformat(_iso(clock))) if day else None
    except ValueError:
        return None
