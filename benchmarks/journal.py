"""What a year's journal costs: its size, its queries, and an event's latency and a restart beside an empty one.

    python -m benchmarks.journal make FOLDER      # takes a minute or two
    python -m benchmarks.journal measure FOLDER   # nothing else should run meanwhile

An agent lives through a week of 280 trains, each of their moves reported. The other 51 weeks are copies of that week's
entries, with their dates moved back.
"""

import argparse
import random
import re
import shutil
import sqlite3
import time
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date, datetime, timedelta
from itertools import takewhile
from pathlib import Path

import numpy as np
import psutil

from shunter.journal import tables
from shunter.sqlite.store import FILE
from shunter_models.journal.entries import decoded
from tests.support.running import Agent

MONDAY, TRAINS_A_DAY, WEEKS = datetime(2026, 11, 2), 40, 52
YARD, SERVE = "/yards/port", ["--clock", "events"]
MOVES = {"primary": 20, "secondary": 30}


def layout():
    def route(terminal):
        first = {"move": "primary", "minutes": MOVES["primary"], "uses": ["teams"]}
        second = {"move": "secondary", "minutes": MOVES["secondary"], "uses": ["teams", f"lead-{terminal}"]}
        return [{"area": "station"}, first, {"area": "park"}, second]

    return {
        "id": "port",
        "timezone": "Europe/Rome",
        "progress": "reported",
        "areas": {area: {"tracks": [f"{area[0]}{n}" for n in range(10)]} for area in ("station", "park")},
        "resources": {"teams": {"capacity": 3}} | {f"lead-{n}": {"capacity": 1} for n in range(4)},
        "terminals": {str(n): {"route": route(n)} for n in range(4)},
    }


def at(minutes):
    return (MONDAY + timedelta(minutes=minutes)).isoformat(timespec="minutes")


def traffic(days):
    """The rows of the same 40 numbers every day, and all events in order of time."""
    chance, rows, events = random.Random(1), [], []
    for n in range(days * TRAINS_A_DAY):
        train, export, due = str(41000 + n % TRAINS_A_DAY), n % 2 == 0, 240 + n * 1440 // TRAINS_A_DAY
        opens, closes = (due, due + 120) if export else (due - 180, due - 20)
        times = {"time": at(due), "window_open": at(opens), "window_close": at(closes)}
        rows.append(
            {"train": train, "direction": "export" if export else "import", "terminal": str(n // 2 % 4)} | times
        )
        late = chance.choice([0, 0, 0, 15, 40, 90]) if export else 0
        said = [(due - 100, "delay", {"minutes": late})] * bool(late)
        clock = due + late if export else due - 60
        said += [(clock, "arrival", {})] * export
        for move in list(MOVES)[:: 1 if export else -1]:
            start = clock + chance.randint(0, 6)
            clock = start + MOVES[move] + chance.randint(-4, 8)
            said += [(start, "started", {"move": move}), (clock, "finished", {"move": move})]
        said += [(max(clock, due), "departure", {})] * (not export)
        events += [{"at": at(when), "type": kind, "train": train} | fields for when, kind, fields in said]
    events.sort(key=lambda event: event["at"])
    return rows, [{"id": f"{event['at'][:10]}-{n}"} | event for n, event in enumerate(events)]


def split_traffic():
    """The rows; and the events of the week, and of each of the two days after it."""
    rows, events = traffic(14)
    spans = (0, 7), (7, 8), (8, 9)
    return rows, *([e for e in events if at(first * 1440) <= e["at"] < at(end * 1440)] for first, end in spans)


def send(agent, event):
    began = time.perf_counter()
    (receipt,) = agent.post(f"{YARD}/events", event).json()
    assert receipt["outcome"] == "accepted", receipt
    return 1000 * (time.perf_counter() - began)


def make(folder):
    rows, week, *_ = split_traffic()
    agent, half = Agent(folder / "week", SERVE).start(), len(rows) // 2
    try:
        send(agent, {"id": "this-week", "type": "load", "layout": layout(), "timetable": rows[:half]})
        for k, event in enumerate(week):
            if k == len(week) * 6 // 7:
                send(agent, {"id": "next-week", "type": "load", "layout": layout(), "timetable": rows[half:]})
            send(agent, event)
    finally:
        agent.stop()
    for name, weeks in (("empty", 0), ("year", WEEKS)):
        shutil.copytree(agent.data, folder / name)
        with closing(sqlite3.connect(folder / name / FILE)) as database:
            bodies = [
                zlib.decompress(each) for (each,) in database.execute("SELECT packed FROM journal ORDER BY sequence")
            ]
            database.executescript("DELETE FROM journal; DELETE FROM marks; VACUUM")
            with database:
                for sequence, body in enumerate(shifted(b, weeks - 1 - n) for n in range(weeks) for b in bodies):
                    tables.insert(database, sequence, decoded(body), body)


def shifted(body, weeks_back):
    def moved(match):
        return (date.fromisoformat(match[0].decode()) - timedelta(weeks=weeks_back)).isoformat().encode()

    return re.sub(rb"20\d\d-\d\d-\d\d", moved, body)


def timed(agent, path, times):
    took = []
    for _ in range(times):
        began = time.perf_counter()
        answer = agent.get(YARD + path)
        took.append(1000 * (time.perf_counter() - began))
        assert answer.status == 200, answer.body
    print(f"{path:58} first {took[0]:6.0f}   median {np.median(took):6.0f} ms   {len(answer.body) / 1000:6.0f} kB")


def megabytes(agent):
    return psutil.Process(agent.process.pid).memory_info().rss / 1e6


def latencies(agents, events, title):
    took = {name: [] for name in agents}
    for k, event in enumerate(events):
        for name in list(agents)[:: 1 if k % 2 else -1]:  # in turn, so that both meet the same machine
            took[name].append(send(agents[name], event))
    for share in (50, 95):
        empty, year = (np.percentile(each, share) for each in took.values())
        print(f"{len(took['year'])} events {title}, p{share}: {empty:.1f} and {year:.1f} ms, x {year / empty:.3f}")


def measure(folder):
    agents, (_, _, day, next_day) = {}, split_traffic()
    try:
        for name in ("empty", "year"):
            shutil.copytree(folder / name, folder / "run" / name / "data")
            began = time.perf_counter()
            agents[name] = agent = Agent(folder / "run" / name, SERVE, {"SHUNTER_JOURNAL_DAYS": "36500"}).start()
            start, size = time.perf_counter() - began, (agent.data / FILE).stat().st_size / 1e6
            print(f"{name:6} {size:6.1f} MB on disk, ready in {start:.2f} s, {megabytes(agent):.0f} MB of memory")
        latencies(agents, day, "alone")
        year, month = agents["year"], "from=2026-05-01&until=2026-05-31"
        for query in ("train=41007@2026-05-12", "train=41007", f"train=41007&{month}", month, "order=newest"):
            timed(year, f"/history?{query}", 5)
        for kind in (".xlsx", ".html", ""):  # the slowest first, so that it also waits for the process to start
            timed(year, f"/report{kind}?{month}", 3)
        print(len(year.get(f"{YARD}/report?{month}").json()["runs"]), "runs in that month")
        with ThreadPoolExecutor() as reader:
            report = reader.submit(timed, year, "/report.html", 1)
            latencies(agents, takewhile(lambda _: not report.done(), next_day), "during that report")
            report.result()
        print("afterwards, {:.0f} and {:.0f} MB of memory".format(*map(megabytes, agents.values())))
    finally:
        for agent in agents.values():
            agent.stop()
        shutil.rmtree(folder / "run")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("job", choices=["make", "measure"])
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    (make if arguments.job == "make" else measure)(arguments.folder)
