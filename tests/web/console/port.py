"""A small port, on Monday 2 March 2026, whose best plan can be worked out by hand.

A makes primary 09:00-09:20 and secondary 09:20-10:00, B direct 10:30-11:00, and C secondary 14:00-14:40 and
primary 14:40-15:00. Nobody waits, so the plan costs nothing.
"""

import tomllib
from itertools import count

DAY = "2026-03-02"
MARKUP = "<img src=x onerror=alert(1)>"
YARD = """
id = "port"
timezone = "Europe/Rome"

[areas.station]
tracks = ["s1", "s2", "s3"]

[areas.park]
tracks = ["p1", "p2"]

[resources]
teams = { capacity = 2, shifts = [{ from = "16:00", until = "06:00", capacity = 1, days = ["mon"] }] }
lead = { capacity = 1, clearance_minutes = 10 }

[terminals.north]
route = [
  { area = "station" },
  { move = "primary", minutes = 20, uses = ["teams"] },
  { area = "park" },
  { move = "secondary", minutes = 40, uses = ["teams", "lead"] },
]

[terminals.south]
route = [{ area = "station" }, { move = "direct", minutes = 30, uses = ["teams"] }]
"""


def row(train, direction, terminal, time, opens, closes, day=DAY):
    times = {"time": time, "window_open": opens, "window_close": closes}
    return {"train": train, "direction": direction, "terminal": terminal} | {k: f"{day}T{v}" for k, v in times.items()}


ROWS = [
    row("A", "export", "north", "09:00", "10:00", "14:00"),
    row("B", "export", "south", "10:30", "11:00", "14:00"),
    row("C", "import", "north", "15:00", "12:00", "15:00"),
]
_ids = count()


def timetable(rows=ROWS):
    return "\n".join(",".join(cells) for cells in [rows[0], *(each.values() for each in rows)]) + "\n"


class Port:
    """One yard of a running agent."""

    def __init__(self, agent, rows=ROWS, **layout):
        self.agent, self.id = agent, layout.get("id", f"port-{next(_ids)}")
        self.layout = tomllib.loads(YARD) | {"id": self.id} | layout
        self.send("load", at=None, layout=self.layout, timetable=rows)

    @property
    def url(self):
        return f"{self.agent.url}/#yard={self.id}"

    def send(self, kind, at="08:00", **fields):
        event = {"id": f"e{next(_ids)}", "type": kind} | ({"at": f"{DAY}T{at}"} if at else {}) | fields
        (receipt,) = self.agent.post(f"/yards/{self.id}/events", event).json()
        assert receipt["outcome"] == "accepted", receipt

    def plan(self):
        return self.agent.get(f"/yards/{self.id}/plan").json()

    def events(self):
        """Those that were accepted since the first plan, oldest first."""
        revisions = self.agent.get(f"/yards/{self.id}/revisions").json()[::-1]
        return [event for revision in revisions[1:] for event in revision["events"]]
