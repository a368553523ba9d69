"""Gives each time in a timetable row its day: from the cell, the column `date`, or a weekly pattern."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

from shunter.formats.options import ClockChange
from shunter.formats.table.dates import Stamp
from shunter_models.messages import Message

DAY = timedelta(days=1)
_SPANS = ({"window_open", "window_close"}, {"earliest", "latest"})


def resolve(
    stamps: Mapping[str, Stamp], anchor: str, day: date, is_export: bool, zone: ZoneInfo
) -> dict[str, datetime]:
    """The row's times when its train arrives or departs (the column `anchor`) on `day`.

    An export goes to its terminal after it arrives, and an import before it departs. So times of day alone are the
    first that fit after an export's time, and the last that fit before an import's.
    """
    found = {name: stamp.on(stamp.day) for name, stamp in stamps.items() if stamp.day}
    # Hours past 24 count from the row's day, so they leave no choice.
    found |= {name: s.on(day) for name, s in stamps.items() if not s.day and s.clock and s.clock > DAY}
    found.setdefault(anchor, stamps[anchor].on(day))

    def local(moment: datetime) -> datetime:
        return moment.astimezone(zone).replace(tzinfo=None) if moment.tzinfo else moment

    def nearest(name: str, other: str, after: bool) -> None:
        if name in stamps and name not in found and other in found:
            limit = local(found[other])
            choices = [stamps[name].on(limit.date() + k * DAY) for k in range(-2, 3)]
            fitting = [moment for moment in choices if (local(moment) >= limit if after else local(moment) <= limit)]
            found[name] = fitting[0 if after else -1]
            # From 00:00 to 24:00 is a whole day, not an instant.
            if local(found[name]) == limit and {name, other} in _SPANS and stamps[name].clock != stamps[other].clock:
                found[name] += DAY if after else -DAY

    nearest("latest", anchor, after=True)
    nearest("window_close", "window_open", after=True)
    nearest("window_open", "window_close", after=False)
    if is_export:
        nearest("window_close", anchor, after=True)
        if "window_close" in found and not stamps["window_close"].day and found["window_close"] == found[anchor]:
            found["window_close"] += DAY  # a window that shuts as the train arrives is not its window
        nearest("window_open", "window_close", after=False)
    else:
        last = "latest" if "latest" in found else anchor
        nearest("window_open", last, after=False)
        if "window_open" in found and not stamps["window_open"].day and found["window_open"] == found[last]:
            found["window_open"] -= DAY
        nearest("window_close", "window_open", after=True)
    for name in stamps:
        nearest(name, anchor, after=is_export)
    return found


def doubt(stamps: Mapping[str, Stamp], times: Mapping[str, datetime], anchor: str, is_export: bool) -> Message | None:
    """A night window that is open when the train comes or goes may also be meant as that of the other night."""
    ends = ("window_open", "window_close")
    if not all(name in stamps and stamps[name].day is None and (stamps[name].clock or DAY) <= DAY for name in ends):
        return None
    opens, closes, moment = (times[name].replace(tzinfo=None) for name in (*ends, anchor))
    if opens.date() >= moment.date() if is_export else (closes - timedelta.resolution).date() <= moment.date():
        return None
    return Message("window_night_guessed", opens=opens, closes=closes)


def repeated(stamps: Mapping[str, Stamp], days: timedelta, zone: ZoneInfo) -> dict[str, Stamp]:
    """A dated row of a weekly pattern, some `days` later at the same local times."""
    moved = dict(stamps)
    for name, stamp in stamps.items():
        if stamp.day:
            moment = stamp.on(stamp.day)
            moment = moment.astimezone(zone) if moment.tzinfo else moment
            moved[name] = Stamp(
                moment.date() + days, timedelta(hours=moment.hour, minutes=moment.minute, seconds=moment.second)
            )
    return moved


def each_day(first: date, last: date) -> Iterator[date]:
    return (first + k * DAY for k in range((last - first).days + 1))


def settled(moment: datetime, zone: ZoneInfo, choice: ClockChange | None) -> tuple[datetime, Message | None]:
    """A local time that the clock change skips or repeats gets an offset; and a warning, unless the user chose."""
    old, new = (moment.replace(tzinfo=zone, fold=fold).utcoffset() or timedelta() for fold in (0, 1))
    if moment.tzinfo or old == new:
        return moment, None
    offset = {None: old, "earlier": max(old, new), "later": min(old, new)}[choice]
    taken = moment.replace(tzinfo=timezone(offset))
    shifted = taken.astimezone(zone).isoformat(timespec="minutes")
    warning = Message("clock_change", time=moment, repeated=old > new, zone=zone.key, taken=shifted)
    return taken, None if choice else warning
