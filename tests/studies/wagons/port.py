"""A yard in which a long swap on one train holds up the next."""

YARD = """
id = "port"
timezone = "UTC"
areas.station = {}
resources.loco = { capacity = 1 }
terminals.north.route = [{ area = "station" }, { move = "swap", minutes = 30, uses = ["loco"] }]
"""
TIMETABLE = """train,direction,terminal,time,window_open,window_close
A,export,north,{day}T08:00,{day}T08:00,{day}T20:00
B,export,north,{day}T09:00,{day}T08:00,{day}T20:00
"""


def two_exports(folder, day="2026-03-02"):
    (folder / "yard.toml").write_text(YARD)
    (folder / "timetable.csv").write_text(TIMETABLE.format(day=day))
    return folder / "yard.toml", folder / "timetable.csv"


def moves(agent):
    """When each train's swap starts and ends."""
    plan = agent.get("/yards/port/plan").json()
    return {t["id"]: (t["steps"][-1]["start"][11:16], t["steps"][-1]["end"][11:16]) for t in plan["trains"]}
