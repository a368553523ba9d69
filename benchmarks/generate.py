"""Write a case folder of any kind from a seed: python -m benchmarks.generate port-1 full-7 crisis-2 queue-3

port    a plain week of 100 trains, with delays, later windows, longer moves and extra trains
full    a week of 280 with turnarounds, berths, cranes, track lengths, second routes and a freeze
crisis  a week of 280 in which the line is blocked for 12 hours, a lead is lost for 12, and two teams of three for 10
engines a week of 200 for three locomotives, which run light between the station, the park and four terminals
queue   40 trains that have all arrived and wait for one team, on a grid of minutes; queue80 has 80
"""

import csv
import json
import re
import sys
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import tomlkit

FOLDER = Path("build/cases")
MONDAY, HOUR, DAY = datetime(2026, 3, 2), 60, 1440
TIMES = {"at", "time", "open", "window_open", "window_close", "from", "until"}

Fields = dict[str, Any]  # times are minutes from Monday's midnight


class Case(NamedTuple):
    yard: Fields
    rows: list[Fields]
    events: list[Fields]


def port(draw: Random, trains: int = 100) -> Case:
    def train(name: str, time: int) -> Fields:
        export = draw.random() < 0.5
        opens = time + 10 * (draw.randint(12, 54) if export else -draw.randint(48, 90))
        return _row(name, export, draw.randint(1, 4), time, opens, opens + 6 * HOUR)

    rows = [train(f"T{k}", 10 * draw.randrange(7 * DAY // 10)) for k in range(trains)]
    events = []
    for k, kind in enumerate(draw.choices(["delay", "window", "duration", "extraordinary"], [45, 27, 20, 8], k=trains)):
        row = train(f"X{k}", 10 * draw.randrange(7 * DAY // 10)) if kind == "extraordinary" else draw.choice(rows)
        fields = {
            "delay": {"time": row["time"] + draw.choice([10, 20, 30, 45, 60, 90, 120, 240, 360])},
            "window": {"open": row["window_open"] + 10 * draw.randint(6, 46)},
            "duration": {"move": "unique" if row["terminal"] < 3 else "secondary", "minutes": 10 * draw.randint(7, 12)},
            "extraordinary": row,
        }
        at = min(row["time"], row["window_open"]) - draw.randint(10, 5 * HOUR)
        events.append({"at": at, "type": kind, "train": row["train"]} | fields[kind])
    routes = [_direct(1, 60), _direct(2, 60), _by_park(3, 40), _by_park(4, 40)]
    return Case(_yard(teams=2, primary=1, tracks=10, routes=routes), rows, events)


def crisis(draw: Random, trains: int = 280) -> Case:
    rows = [_real_row(draw, f"T{k}", k % 2 == 0, _busy_time(draw)) for k in range(trains)]
    blocked = DAY + draw.randint(0, 4) * HOUR
    held = [row for row in rows if row["direction"] == "export" and 0 <= row["time"] - blocked < 12 * HOUR]
    events = _forecasts(draw, [row for row in rows if row not in held])
    for k, row in enumerate(sorted(held, key=lambda row: row["time"])):
        time = blocked + 12 * HOUR + 10 * k
        events.append({"at": blocked - 4 * HOUR, "type": "delay", "train": row["train"], "time": time})
    for resource, left, day, hours in ((f"lead-{draw.randint(2, 4)}", 0, 2, 12), ("teams", 1, 4, 10)):
        first = day * DAY + draw.randint(0, 20) * HOUR
        period = {"from": first, "until": first + hours * HOUR}
        events.append({"at": first - 30, "type": "capacity", "resource": resource, "capacity": left} | period)
    routes = [_direct(1, 30), *(_by_park(k, 30) for k in (2, 3, 4))]
    return Case(_yard(teams=3, primary=2, tracks=8, routes=routes), rows, events)


def full(draw: Random, trains: int = 280) -> Case:
    rows = []
    for k in range(trains // 2):
        export = _real_row(draw, f"E{k}", True, _busy_time(draw)) | {"length_m": draw.choice([420, 520, 620, 740])}
        handling = draw.choice([150, 180, 240])
        leaving = _real_row(draw, f"I{k}", False, export["time"] + handling + draw.randint(4 * HOUR, 12 * HOUR))
        turning = {"terminal": export["terminal"], "after": export["train"], "handling_minutes": handling}
        rows += [export, leaving | {"length_m": export["length_m"]} | (turning if draw.random() < 0.85 else {})]
    bypass = [{"area": "station"}, {"move": "round", "minutes": 60, "uses": ["teams", "bypass"]}]
    yard = _yard(teams=4, primary=2, tracks=9, routes=[_direct(1, 30), *(_by_park(k, 30) for k in (2, 3, 4))])
    yard["freeze_minutes"] = 20
    yard["resources"]["bypass"] = {"capacity": 1, "clearance_minutes": 10}
    yard["resources"]["cranes"] = {"capacity": 4, "shifts": [{"from": "00:00", "until": "04:00", "capacity": 2}]}
    for area in yard["areas"].values():
        area["tracks"] = [{"name": t, "length_m": (750, 640, 750, 550)[k % 4]} for k, t in enumerate(area["tracks"])]
    for name, terminal in yard["terminals"].items():
        routes = [terminal.pop("route"), *([bypass] if name != "1" else [])]
        terminal |= {"routes": routes, "tracks": 4, "handling_uses": ["cranes"]}
    return Case(yard, rows, _forecasts(draw, rows))


def engines(draw: Random, trains: int = 200) -> Case:
    """With fewer trains it has fewer days, so that it is as busy."""
    days = max(1, round(7 * trains / 200))
    rows = [_real_row(draw, f"T{k}", k % 2 == 0, _busy_time(draw, days)) for k in range(trains)]
    yard = _yard(teams=3, primary=2, tracks=8, routes=[_direct(1, 40), *(_by_park(k, 30) for k in (2, 3, 4))])
    light = {"station": {"park": 10, "1": 30}, "park": {"2": 10, "3": 20, "4": 20}, "3": {"4": 10}}
    yard["resources"]["teams"] = {"units": ["d1", "d2", "d3"], "base": "station", "light_minutes": light}
    return Case(yard, rows, _forecasts(draw, rows))


def queue(draw: Random, trains: int = 40) -> Case:
    lengths, tight, spread = [draw.randint(1, 100) for _ in range(trains)], draw.uniform(0.3, 0.8), draw.uniform(0.2, 1)
    rows = []
    for k, length in enumerate(lengths):
        due = max(0, round(sum(lengths) * (1 - tight + spread * (draw.random() - 0.5))))
        rows.append(_row(f"T{k}", True, "quay", 0, 0, due) | {"pull_minutes": length, "priority": draw.randint(1, 10)})
    yard = {
        "slot_minutes": 1,
        "costs": {"window": 1, "unserved": 10_000_000},
        "areas": {"station": {"wait_cost": 0}},
        "resources": {"team": {"capacity": 1}},
        "terminals": {"quay": {"route": [{"area": "station"}, {"move": "pull", "minutes": 1, "uses": ["team"]}]}},
    }
    return Case(yard, rows, [])


KINDS: dict[str, Callable[..., Case]] = {
    "port": port,
    "full": full,
    "crisis": crisis,
    "engines": engines,
    "queue": queue,
}


def _row(name: str, export: bool, terminal: int | str, time: int, opens: int, closes: int) -> Fields:
    row = {"train": name, "direction": "export" if export else "import", "terminal": terminal}
    return row | {"time": time, "window_open": opens, "window_close": closes}


def _real_row(draw: Random, name: str, export: bool, time: int) -> Fields:
    """With a window of four and a half hours, half an hour from its time."""
    opens = time + 30 if export else time - 5 * HOUR
    return _row(name, export, draw.randint(1, 4), time, opens, opens + 270)


def _busy_time(draw: Random, days: int = 7) -> int:
    """Freight runs mostly on weekdays."""
    return draw.choices(range(days), [3 if day % 7 > 4 else 10 for day in range(days)])[0] * DAY + draw.randrange(DAY)


def _forecasts(draw: Random, rows: list[Fields]) -> list[Fields]:
    """Each export is forecast up to three times, ever more truly, and then arrives."""
    events = []
    for row in (row for row in rows if row["direction"] == "export"):
        time = row["time"] + round(draw.gauss(0, 20) + (draw.random() < 0.15) * draw.expovariate(1 / 90))
        for notice in (180, 90, 30)[draw.randint(0, 2) :]:
            said = {"at": min(time, row["time"]) - notice, "time": time + round(draw.gauss(0, notice / 6))}
            events.append({"type": "delay", "train": row["train"]} | said)
        events.append({"at": time, "type": "arrival", "train": row["train"]})
    return events


def _direct(terminal: int, minutes: int) -> list[Fields]:
    return [{"area": "station"}, {"move": "unique", "minutes": minutes, "uses": ["teams", f"lead-{terminal}"]}]


def _by_park(terminal: int, minutes: int) -> list[Fields]:
    primary = {"move": "primary", "minutes": 20, "uses": ["teams", "primary"]}
    secondary = {"move": "secondary", "minutes": minutes, "uses": ["teams", f"lead-{terminal}"]}
    return [{"area": "station"}, primary, {"area": "park"}, secondary]


def _yard(teams: int, primary: int, tracks: int, routes: list[list[Fields]]) -> Fields:
    units = {"teams": teams, "primary": primary} | {f"lead-{k + 1}": 1 for k in range(len(routes))}
    return {
        "areas": {name: {"tracks": [f"{name[0]}{k + 1}" for k in range(tracks)]} for name in ("station", "park")},
        "resources": {name: {"capacity": count, "clearance_minutes": 10} for name, count in units.items()},
        "terminals": {str(k + 1): {"route": route} for k, route in enumerate(routes)},
    }


def _dated(fields: Fields) -> Fields:
    return {
        key: (MONDAY + timedelta(minutes=value)).isoformat(timespec="minutes") if key in TIMES else value
        for key, value in fields.items()
    }


def case(name: str) -> Case:
    """A kind, a number of trains if not the usual one, and a seed: `crisis-3`, `queue80-1`."""
    if not (parts := re.fullmatch(rf"({'|'.join(KINDS)})(\d*)-(\d+)", name)):
        raise SystemExit(f"{name} is no folder, and no generated case such as {', '.join(f'{k}-1' for k in KINDS)}")
    kind, trains, _ = parts.groups()
    yard, rows, events = KINDS[kind](Random(name), *([int(trains)] if trains else []))
    events = [{"id": f"e{k + 1}"} | _dated(event) for k, event in enumerate(sorted(events, key=lambda e: e["at"]))]
    return Case({"id": name, "timezone": "UTC"} | yard, [_dated(row) for row in rows], events)


def write(name: str) -> Path:
    (yard, rows, events), folder = case(name), FOLDER / name
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "yard.toml").write_text(tomlkit.dumps(yard))
    with open(folder / "timetable.csv", "w", newline="") as file:
        table = csv.DictWriter(file, list({key: None for row in rows for key in row}))
        table.writeheader()
        table.writerows(rows)
    (folder / "events.jsonl").write_text("".join(json.dumps(event) + "\n" for event in events))
    return folder


if __name__ == "__main__":
    print("\n".join(str(write(name)) for name in sys.argv[1:]) or __doc__)
