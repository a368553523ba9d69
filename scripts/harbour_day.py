"""Generates the harbour example's events: a day of troubles, and crews who follow each plan and report what they do.

python scripts/harbour_day.py > agent/shunter/examples/harbour/events.jsonl
"""

import json
import random
from collections.abc import Iterator
from datetime import datetime, timedelta

from shunter import examples
from shunter.solver import SolverPool
from shunter.step import Planner, TimeLimits, load_event
from shunter_models.yard.plan import MoveStep, Plan, WaitStep

DAY = "2026-03-02T"
EXTRA = {"train": "90001", "direction": "export", "terminal": "ferries", "length_m": 480}
TROUBLES = {
    "04:00": {"type": "delay", "train": "41013", "minutes": 70},
    "06:20": {"type": "closure", "track": "p1", "from": DAY + "08:00", "until": DAY + "12:00"},
    "07:10": {"type": "window", "train": "63101", "open": DAY + "09:30"},
    "08:00": {"type": "pin", "train": "52003", "area": "station", "track": "s4"},
    "09:00": {"type": "delay", "train": "41017", "minutes": 150},
    "09:40": {"type": "extraordinary", **EXTRA, "time": DAY + "12:30"}
    | {"window_open": DAY + "13:00", "window_close": DAY + "14:30"},
    "10:30": {"type": "pin", "train": "63102", "move": "direct", "start": DAY + "13:00"},
    "11:40": {"type": "unpin", "train": "63102"},
    "12:20": {"type": "capacity", "resource": "quay-lead", "capacity": 0}
    | {"from": DAY + "14:00", "until": DAY + "17:30"},
    "13:10": {"type": "suppression", "train": "63103"},
    "14:10": {"type": "duration", "train": "52005", "move": "secondary", "minutes": 40},
    "16:30": {"type": "capacity", "resource": "teams", "capacity": 1, "from": DAY + "19:00", "until": DAY + "21:00"},
    "17:20": {"type": "delay", "train": "41021", "minutes": 90},
    "18:40": {"type": "delay", "train": "52008", "minutes": 40},
    "21:30": {"type": "delay", "train": "41211", "minutes": 120},
}
LATE_CREWS = 0.05  # the chance that a report which is due does not come in this slot
OTHER_LOCOMOTIVE_FROM, STRAY_LIGHT_RUN_FROM = "08:30", "15:00"  # each happens once, as soon as a locomotive is idle


def reports(plan: Plan, now: datetime) -> Iterator[dict[str, str]]:
    """The next thing that each train has to report, if the plan says that it has happened."""
    for train in plan.trains:
        if not train.served:
            continue
        moves = [step for step in train.steps if isinstance(step, MoveStep)]
        move = next((each for each in moves if each.reported != "finished"), None)
        if train.direction == "export" and not train.reported:
            track = next(step.track for step in train.steps if isinstance(step, WaitStep))
            due, report = train.time, {"type": "arrival"} | ({"track": track} if track else {})
        elif move and move.reported:
            due, report = move.end, {"type": "finished", "move": move.move}
        elif move:
            due, report = move.start, {"type": "started", "move": move.move}
        elif not train.reported:
            due, report = train.time, {"type": "departure"}
        else:
            continue
        if due.replace(tzinfo=None) <= now:
            yield {"type": report["type"], "train": train.id} | report


def idle(plan: Plan) -> dict[str, str]:
    """The place of each locomotive that is free now."""
    return {each.unit: each.place for each in plan.whereabouts if each.free is None}


def other_locomotive(plan: Plan, report: dict[str, str]) -> str | None:
    """One that stands at the train of a move that starts, and is not the plan's."""
    steps = next(train.steps for train in plan.trains if train.id == report["train"])
    own = next(step.units["locomotives"] for step in steps if getattr(step, "move", None) == report["move"])
    places = idle(plan)
    return next((unit for unit, place in places.items() if unit != own and place == places.get(own)), None)


def stray_light_run(plan: Plan) -> dict[str, str] | None:
    """A team takes its locomotive back to the station, unasked."""
    away = (unit for unit, place in idle(plan).items() if place != "station")
    return next(({"type": "light_run", "unit": unit, "destination": "station"} for unit in away), None)


def main() -> None:
    chance, count, swapped, strayed = random.Random(2), 0, False, False
    with SolverPool() as pool:
        planner = Planner(pool, TimeLimits(revision=60, first=60))  # a plan cut short would differ from run to run
        outcome = planner.step(None, [load_event(*examples.read(examples.DEMO))])
        for slot in range(24, 144):
            now = datetime.fromisoformat(DAY + "00:00") + timedelta(minutes=10 * slot)
            trouble = TROUBLES.get(f"{now:%H:%M}")
            is_late = {train.id: chance.random() < LATE_CREWS for train in outcome.plan.trains}
            # A report can make the next one due at once, as when a move starts where another ends.
            while due := [each for each in reports(outcome.plan, now) if not is_late.get(each["train"])] or trouble:
                if due is trouble:
                    due, trouble = [trouble], None
                for each in due if f"{now:%H:%M}" >= OTHER_LOCOMOTIVE_FROM else ():
                    if not swapped and each["type"] == "started" and (unit := other_locomotive(outcome.plan, each)):
                        each["unit"], swapped = unit, True
                is_quiet = all(each["type"] != "started" for each in due) and f"{now:%H:%M}" >= STRAY_LIGHT_RUN_FROM
                if not strayed and is_quiet and (stray := stray_light_run(outcome.plan)):
                    due, strayed = [*due, stray], True
                head = {"yard": "harbour", "at": now.isoformat(timespec="minutes")}
                events = [{"id": f"e{count + n}"} | head | each for n, each in enumerate(due, 1)]
                count += len(events)
                outcome = planner.step(outcome.state, events)
                assert all(receipt.outcome == "accepted" for receipt in outcome.receipts), outcome.receipts
                print("\n".join(map(json.dumps, events)))
    assert swapped
    assert strayed


if __name__ == "__main__":
    main()
