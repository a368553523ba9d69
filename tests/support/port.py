"""A yard small enough to check by hand: one team, and a move of 30 minutes."""

from datetime import datetime, timedelta

DAY = datetime(2026, 3, 2)

YARD_TOML = """
id = "port"
timezone = "UTC"
[areas.station]
tracks = ["s1", "s2", "s3"]
[resources]
team = { capacity = 1 }
[terminals.north]
route = [{ area = "station" }, { move = "push", minutes = 30, uses = ["team"] }]
"""
TIMETABLE_CSV = """train,direction,terminal,time,window_open,window_close
A,export,north,2026-03-02T10:00,2026-03-02T10:00,2026-03-02T20:00
B,export,north,2026-03-02T11:00,2026-03-02T11:00,2026-03-02T20:00
"""


def moment(minutes, day=DAY):
    return (day + timedelta(minutes=minutes)).isoformat(timespec="minutes")


def layout(yard="port", **more):
    route = [{"area": "station"}, {"move": "push", "minutes": 30, "uses": ["team"]}]
    places = {"areas": {"station": {"tracks": ["s1", "s2", "s3"]}}, "resources": {"team": {"capacity": 1}}}
    return {"id": yard, "timezone": "UTC", **places, "terminals": {"north": {"route": route}}, **more}


def with_locomotives():
    """What makes the team a locomotive, which is 20 minutes from north to the station and has a crew with a break."""
    team = {"units": ["d1"], "base": "station", "light_minutes": {"station": {"north": 20}}}
    crews = {"units": ["red"], "rides": "team", "breaks": [{"minutes": 30, "from": "10:00", "until": "13:00"}]}
    return {"resources": {"team": team, "crews": crews}}


def row(train, minutes, window=600, day=DAY):
    times = {"time": moment(minutes, day), "window_open": moment(minutes, day)}
    return {"train": train, "direction": "export", "terminal": "north", **times} | {
        "window_close": moment(minutes + window, day)
    }


def load(yard="port", rows=None, name="load", **more):
    rows = [row("A", 600), row("B", 660)] if rows is None else rows
    return {"id": name, "type": "load", "layout": layout(yard, **more), "timetable": rows}


def delay(name, minutes=20, at=480, train="A"):
    return {"id": name, "at": moment(at), "type": "delay", "train": train, "minutes": minutes}


def start_of(plan, train):
    """The time of day at which the train's move starts."""
    (steps,) = [each["steps"] for each in plan["trains"] if each["id"] == train]
    return next(step["start"] for step in steps if "move" in step)[11:16]


def outcomes(receipts):
    return [(receipt["outcome"], receipt["revision"]) for receipt in receipts]
