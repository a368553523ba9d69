"""What a sender waits for a receipt, beside the solve, as the timetable grows from days to a year.

    python -m benchmarks.season               # 100, 2,000 and 8,750 trains; nothing else should run meanwhile
    python -m benchmarks.season 500 5000

A real agent on SQLite loads the harbour's first day, repeated, with no locomotives.
Each event comes while it is improving its plan.
"""

import sys
import tempfile
import time
from datetime import timedelta
from pathlib import Path
from statistics import median

from shunter import examples
from shunter.formats import read_timetable, read_yard
from shunter.step import load_event
from tests.support.running import Agent

EVENTS, PAUSE_S = 21, 0.4


def repeated(rows, trains):
    """Each day's trains have numbers of their own."""
    day = [row for row in rows if row.time < min(row.time for row in rows) + timedelta(days=1)]
    numbers, found = {row.train for row in day}, []
    for k in range(round(trains / len(day))):
        for row in day:
            times = {name: getattr(row, name) + timedelta(days=k) for name in ("time", "window_open", "window_close")}
            wagons = {"after": f"{row.after}-{k}"} if row.after in numbers else {"after": None, "handling_minutes": 0}
            found.append(row.but(train=f"{row.train}-{k}", **times, **wagons))
    return found


def timed(agent, yard, event):
    began = time.perf_counter()
    (receipt,) = agent.post(f"/yards/{yard.id}/events", event).json()
    waited = time.perf_counter() - began
    assert receipt["outcome"] == "accepted", receipt["reason"]
    solves = agent.get(f"/yards/{yard.id}/revisions").json()
    return 1000 * waited, next(each["solve_ms"] for each in solves if each["revision"] == receipt["revision"])


def measure(trains, folder):
    yard = read_yard(examples.FOLDER / "harbour" / "no-locomotives.toml")
    rows = read_timetable(examples.FOLDER / "harbour" / "timetable.csv", yard)
    rows, agent = repeated(rows, trains), Agent(folder, ["--clock", "events"]).start()
    try:
        load, times = timed(agent, yard, load_event(yard, rows)), []
        for k, row in enumerate(rows[:EVENTS]):
            time.sleep(PAUSE_S)
            at = (rows[0].time - timedelta(hours=3, minutes=-k)).isoformat()
            times.append(
                timed(agent, yard, {"id": f"e{k}", "at": at, "type": "delay", "train": row.train, "minutes": 20})
            )
    finally:
        agent.stop()
    receipt, solve = (median(each) for each in zip(*times, strict=True))
    slowest, ratio = max(times)[0], receipt / (2 * solve + 50)
    print(f"{len(rows):>7,} {load[1] / 1000:>8.1f} {solve:>9.0f} {receipt:>11.0f} {slowest:>11.0f} {ratio:>25.2f}")


if __name__ == "__main__":
    print(" trains  load, s  solve, ms  receipt, ms  slowest, ms  receipt / (2 solves + 50 ms)")
    for count in map(int, sys.argv[1:] or (100, 2000, 8750)):
        with tempfile.TemporaryDirectory() as scratch:
            measure(count, Path(scratch))
