"""TAF TSI messages, as reports: one for each place that a message speaks of."""

import hashlib
import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any
from xml.etree.ElementTree import Element

from shunter.formats import common_interface, xml
from shunter_models.messages import Message
from shunter_models.yard.errors import BadInput

REPORTS = 10_000  # in one body or file

Fields = dict[str, Any]

_KINDS = {
    "TrainRunningForecastMessage": "forecast",
    "TrainForecastAtReportingLocationMessage": "forecast",
    "TrainRunningInformationMessage": "running",
    "TrainRunningInterruptionMessage": "interruption",
    "PathCanceledMessage": "cancellation",
    "PathNotAvailableMessage": "no_path",
    "PathSectionNotificationMessage": "other",  # its TypeOfInformation says
    "PathDetailsMessage": "other",  # likewise
}
_STATUSES = {"1": "new", "2": "changed", "3": "deleted"}
_MOVEMENTS = {"1": "arrival", "3": "arrival", "2": "departure", "4": "departure", "5": "passing", "": "passing"}
# The path is cancelled in full or in part, deactivated, or cancelled with its train; or it is activated.
_NOTIFICATIONS = dict.fromkeys(("32", "33", "51", "53"), "cancellation") | {"50": "activation"}
# Of a whole path. Any other code is that of an offer or a study. Which part a partial cancellation means is left open.
_DETAILS = _NOTIFICATIONS | dict.fromkeys(("22", "66", ""), "activation") | {"33": "no_path"}
# The timings of a place, by their movement and with the best first: actual, public, earliest and latest.
_TIMINGS = {
    "arrival": ("ALA", "PLA", "ELA", "LLA"),
    "departure": ("ALD", "PLD", "ELD", "LLD"),
    "passing": ("ART", "ERT", "LRT"),
}
_PATH_TIMINGS = 2_000  # days times timings; beyond that, only a path's two ends are read
_CALENDAR_DAYS = 740


def decode_taf(data: bytes, charset: str | None = None) -> list[object]:
    """The `taf` events in one or more messages, bare or in any envelope. Raises `BadInput` if there is no message.

    A value that is wrong stays as it is written, so that its report is refused and the others count.
    """
    return reports_in(xml.parse(data, charset))


def reports_in(document: Element) -> list[object]:
    common_interface.unpack(document)
    messages = [e for e in document.iter() if e.tag in _KINDS or e.find("MessageHeader") is not None]
    if not (messages or common_interface.is_heartbeat(document)):
        raise BadInput(Message("taf_no_message"))
    reports: list[object] = [*islice((report for message in messages for report in _reports(message)), REPORTS + 1)]
    if len(reports) > REPORTS:
        raise BadInput(Message("taf_too_many_reports", limit=REPORTS))
    return reports


def _reports(message: Element) -> Iterator[Fields]:
    header = message.find("MessageHeader")
    sender, identifier = xml.text(header, "Sender"), xml.text(header, ".//MessageIdentifier")
    status = xml.text(message, "MessageStatus") or "1"
    common = {
        "type": "taf",
        "at": _iso(xml.text(header, ".//MessageDateTime")),
        "status": _STATUSES.get(status.lstrip("0"), status),
    }
    kind = _KINDS.get(message.tag, "other")
    if message.tag == "PathSectionNotificationMessage":
        kind = _NOTIFICATIONS.get(xml.text(message, ".//TypeOfInformation"), kind)
    found: Iterator[Fields] = iter(())
    if message.tag == "PathDetailsMessage":
        if kind_of_path := _kind_of_path(message, common["status"]):
            found = _path(message, kind_of_path)
    elif kind in ("forecast", "running"):
        found = _running(message, kind)
    elif kind == "interruption":
        found = _interruption(message)
    elif kind != "other":
        found = _sections(message, kind)
    first = next(found, {"kind": "other", "message": message.tag[:100]})
    for fields in (first, *islice(found, REPORTS)):
        # Some senders keep a message's identifier when they change it, so its content is part of the id. A
        # change may go back to what an earlier one said, so that has its time in it too.
        content = repr((fields, status, common["at"] if common["status"] == "changed" or not identifier else None))
        name = (
            f"taf:{sender[:20]}:{identifier[:100]}:{hashlib.sha256(f'{identifier}{content}'.encode()).hexdigest()[:12]}"
        )
        yield {key: value for key, value in ({"id": name} | common | fields).items() if value}


def _running(message: Element, kind: str) -> Iterator[Fields]:
    numbers, of_all = _numbers(message), message.find("Location")
    reports = [*message.findall("TrainLocationReport"), *message.findall("TrainAtLocation")]
    for report in reports or [Element("missing")]:
        actual, booked, referenced = (
            _iso(xml.text(report, f"{name}LocationDateTime")) for name in ("", "Booked", "Referenced")
        )
        late, behind = (_minutes(xml.text(report, f"TrainDelay/Against{name}")) for name in ("Booked", "Referenced"))
        actual = actual or _later(booked, late) or _later(referenced, behind)
        referenced = referenced or _later(actual, behind and -behind)
        fields = {
            "kind": kind,
            "location": _location(report.find("Location")) or _location(of_all),
            "movement": _MOVEMENTS.get(xml.text(report, "TrainLocationStatus").lstrip("0"), "other"),
            "time": actual,
            "booked": booked or _later(actual, late and -late),
        }
        yield numbers | _numbers(report) | fields | ({"referenced": referenced} if referenced else {})


def _interruption(message: Element) -> Iterator[Fields]:
    point = message.find("InterruptionPoint")
    is_over = xml.text(message, "TrainRunningInterruptionStatus/TrainInterrupted") == "0"
    yield _numbers(message) | {
        "kind": "resumption" if is_over else "interruption",
        "location": _location(message.find("InterruptionPoint/Location")),
        "time": _iso(xml.text(point, "Interruption/InterruptionDateTime")),
        "booked": _iso(xml.text(point, "BookedLocationDateTime")),
        "referenced": _iso(xml.text(point, "ReferencedLocationDateTime")),
        "description": _description(point),
    }


def _sections(message: Element, kind: str) -> Iterator[Fields]:
    """On each day of its calendar, what is said of a section holds for leaving its start and for reaching its end."""
    numbers = _numbers(message)
    for section in message.findall("AffectedSection") or [Element("missing")]:
        common = {"kind": kind} | numbers | _numbers(section)
        if kind == "no_path":
            common["description"] = _description(message.find("InterruptionInformation"))
        start, end = section.find("StartOfSection"), section.find("EndOfSection")
        days = _days(section.find("PlannedCalendar"))
        leaves, arrives = (_moment(xml.text(place, "BookedLocationDateTime")) for place in (start, end))
        calendar = _calendar(section.find("PlannedCalendar"))
        repeats = len(days or ()) > 1 or len(xml.text(section, "PlannedCalendar/BitmapDays")) > 1
        for day in [None] if days is None else days:
            # The booked times are those of one of the days, and a section may run overnight.
            shift = day - (leaves.date() if leaves else days[0]) if repeats and day and days else timedelta()
            day = day or (leaves.date() if leaves else None)
            departure = leaves + shift if leaves else _on(day, xml.text(start, "BookedLocationTime"))
            arrival = arrives + shift if arrives else _on(day, xml.text(end, "BookedLocationTime"))
            if departure and arrival and not arrives and arrival.replace(tzinfo=None) < departure.replace(tzinfo=None):
                arrival += timedelta(days=1)
            if departure and not arrival:
                arrival = departure + timedelta(hours=12)  # which finds the run that arrives within a day of leaving
            for place, movement, booked in ((start, "departure", departure), (end, "arrival", arrival)):
                when = {"booked": booked.isoformat()} if booked else {"day": day and day.isoformat()}
                is_dated = not repeats and (leaves or (arrives and place is end))
                yield (
                    common
                    | {"location": _location(place), "movement": movement}
                    | when
                    | ({} if is_dated else calendar)
                )


def _kind_of_path(message: Element, status: str) -> str | None:
    if xml.text(message, "TypeOfRequest").lstrip("0") == "1":  # a study
        return None
    kind = _DETAILS.get(xml.text(message, "TypeOfInformation").lstrip("0"))
    return "deletion" if kind == "activation" and status == "deleted" else kind


def _path(message: Element, kind: str) -> Iterator[Fields]:
    """A booked path says that its train runs, and when. Its deletion cancels the train, and takes nothing back."""
    places, calendar = message.findall("PathInformation/PlannedJourneyLocation"), message.find("*/PlannedCalendar")
    first = next(filter(None, map(_numbers, places)), _numbers(message))
    numbers, timings = first, []
    for place in places:
        numbers = _numbers(place) or numbers  # a number holds until the next place that gives one
        named = numbers | ({"reference": first.get("train")} if numbers != first else {})
        timings += [(named | {"location": _location(place), "movement": m}, t) for m, t in _timings(place, places)]
    days = _days(calendar)
    repeats = len(days or ()) > 1 or len(xml.text(calendar, "BitmapDays")) > 1
    if len(days or ()) * len(timings) > _PATH_TIMINGS:
        timings = [timings[0], timings[-1]]
    for day in [None] if days is None else days:
        for fields, timing in timings:
            dated = None if repeats else _moment(xml.text(timing, "BookedLocationDateTime"))
            booked = dated or _on(day, xml.text(timing, "Time"))
            if booked and not dated:
                booked += timedelta(days=min(max(_minutes(xml.text(timing, "Offset")) or 0, -7), 31))
            when = {"booked": booked.isoformat()} if booked else {"day": day and day.isoformat()}
            report = fields | when | ({} if dated else _calendar(calendar))
            if kind != "activation":
                yield report | ({"kind": "cancellation", "status": "new"} if kind == "deletion" else {"kind": kind})
                continue
            # Only a path for one day is taken to have moved its train far from the timetable.
            report |= {"new_path": True, "referenced": when.get("booked") if repeats else None}
            yield report | {"kind": "activation"}
            if booked:
                yield report | {"kind": "forecast", "time": when["booked"]}


def _timings(place: Element, path: list[Element]) -> Iterator[tuple[str, Element | None]]:
    """A path's first place is left and its last is reached, whether or not a timing says when."""
    given = {each.get("TimingQualifierCode", "").strip(): each for each in place.findall("TimingAtLocation/Timing")}
    end = "departure" if place is path[0] else "arrival" if place is path[-1] else None
    for movement, codes in _TIMINGS.items():
        timing = next((given[code] for code in codes if code in given), None)
        if movement == end:
            yield movement, given.get("") if timing is None else timing
        elif timing is not None and not end:
            yield movement, timing


def _calendar(calendar: Element | None) -> Fields:
    """A calendar may begin at the yard's midnight as another zone writes it, and only the yard knows its own."""
    begins = _moment(xml.text(calendar, "ValidityPeriod/StartDateTime"))
    return {"calendar": begins.isoformat()} if begins and begins.tzinfo and begins.time() != time() else {}


def _days(calendar: Element | None) -> list[date] | None:
    first = _moment(xml.text(calendar, "ValidityPeriod/StartDateTime"))
    if first is None:
        return None
    last = _moment(xml.text(calendar, "ValidityPeriod/EndDateTime").replace("T24:00:00", "T23:59:59")) or first
    span = last - first if first.tzinfo and last.tzinfo else last.replace(tzinfo=None) - first.replace(tzinfo=None)
    count = span.days + 1 + (span.seconds == 23 * 3600 and last.hour != 23)  # a clock change has taken an hour
    marks = xml.text(calendar, "BitmapDays") or "1" * min(count, _CALENDAR_DAYS)
    return [first.date() + timedelta(days=k) for k, mark in enumerate(marks[:_CALENDAR_DAYS]) if mark == "1"]


def _numbers(element: Element) -> Fields:
    """A train that is renumbered on its way keeps its first number as the reference. In 2.x, a section's is bare."""
    numbers = {
        key: xml.text(element, f"{path}OperationalTrainNumberIdentifier/OperationalTrainNumber")
        or xml.text(element, f"{path}OperationalTrainNumber")
        for key, path in (("train", ""), ("reference", "ReferenceOTN/"))
    }
    return {key: number for key, number in numbers.items() if number}


def _description(element: Element | None) -> str:
    words = xml.text(element, ".//InterruptionDescription") or xml.text(element, "Remarks")
    return "".join(filter(str.isprintable, " ".join(words.split())))[:120]


def _location(place: Element | None) -> str:
    return xml.text(place, ".//CountryCodeISO") + xml.text(place, ".//LocationPrimaryCode")


def _iso(text: str) -> str:
    """Some senders write an offset as +1:00, and XML allows 24:00:00 for the next day's midnight."""
    text = re.sub(r"([+-])(\d:\d\d)$", r"\g<1>0\2", text)
    return (_later(text.replace("T24:", "T00:"), 1440) or text) if "T24:00:00" in text else text


def _minutes(text: str) -> int | None:
    return int(text) if re.fullmatch(r"[+-]?\d{1,5}", text) else None


def _moment(text: str) -> datetime | None:
    try:
        moment = datetime.fromisoformat(_iso(text))
    except ValueError:
        return None
    return moment if 1000 < moment.year < 3000 else None


def _later(text: str, minutes: int | None) -> str:
    return (
        (moment + timedelta(minutes=minutes)).isoformat() if minutes is not None and (moment := _moment(text)) else ""
    )


def _on(day: date | None, clock: str) -> datetime | None:
    return _moment(f"{day}T{clock}") if day and clock else None
