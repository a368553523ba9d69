"""Small yards and trains. Times are hours after Monday's midnight."""

from datetime import datetime, timedelta

from shunter_models.studies.saturation.candidates import Candidate
from shunter_models.yard.layout import Yard
from shunter_models.yard.timetable import Row

MONDAY = datetime(2026, 3, 2)
DAY = 24 * 60
NIGHT_OFF = [{"from": "23:00", "until": "05:00", "capacity": 0}]


def at(hours):
    return MONDAY + timedelta(hours=hours)


def route(*steps):
    """From (area, move, minutes, resource...) tuples."""
    return [
        part
        for area, move, minutes, *uses in steps
        for part in ({"area": area}, {"move": move, "minutes": minutes, "uses": uses})
    ]


def yard(*, areas=None, resources=None, slot_minutes=10, costs=None, **terminal):
    """By default one team, and one move of an hour from a station with room for all."""
    ways = {} if "routes" in terminal else {"route": route(("station", "shunt", 60, "teams"))}
    return Yard.model_validate(
        {
            "id": "small",
            "timezone": "Europe/Rome",
            "slot_minutes": slot_minutes,
            "costs": costs or {},
            "areas": areas or {"station": {}},
            "resources": {"teams": {"capacity": 1}} | (resources or {}),
            "terminals": {"north": ways | terminal},
        }
    )


def row(train, time, opens, closes, direction="export", **more):
    times = {"time": at(time), "window_open": at(opens), "window_close": at(closes)}
    return Row(train=train, direction=direction, terminal="north", **times, **more)


def candidate(train, earliest, latest, window=(None, None), direction="export", **more):
    opens, closes = (None if hours is None else at(hours) for hours in window)
    times = {"earliest": at(earliest), "latest": at(latest), "window_open": opens, "window_close": closes}
    return Candidate(train=train, direction=direction, terminal="north", **times, **more)


def many(count, *args, **more):
    return [candidate(f"c{k}", *args, **more) for k in range(count)]


def turnaround(name, arrives, departs, handling_minutes=0):
    return [
        candidate(name, *arrives),
        candidate(f"{name}-out", *departs, direction="import", after=name, handling_minutes=handling_minutes),
    ]


def split_and_joined(departs=13.5):
    """12 takes some of 11's wagons, and 14 the rest with 13's, which are in the terminal at 10:00 at the soonest."""
    return [
        row("11", 6, 6, 12),
        row("13", 9, 9, 12),
        row("12", 13, 8, 20, "import", after="11", handling_minutes=120),
        row("14", departs, 8, 20, "import", after="11+13", handling_minutes=150),
    ]
