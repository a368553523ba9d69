"""Times `shunter saturate` on Marzaglia's scenarios and on a crowded port, and `shunter bottlenecks` on that port.

python benchmarks/capacity.py [SECONDS]
"""

import random
import sys
import time
from datetime import datetime, timedelta

from shunter.examples import FOLDER
from shunter.formats import read_timetable, read_yard
from shunter.formats.timetable.reader import read_trains
from shunter.solver import SolverPool
from shunter.studies.bottlenecks import Study, Week
from shunter.studies.saturation import saturate
from shunter_models.studies.saturation.candidates import Candidate
from shunter_models.studies.saturation.problem import Problem
from shunter_models.yard.layout import Yard

MARZAGLIA = [
    ("yard", "two-days", 48),
    ("scenario-1", "two-days", 48),
    ("scenario-1", "daily", 24),
    ("scenario-2", "daily", 24),
    ("scenario-3", "daily", 24),
]


def marzaglia(scenario: str, trains: str, hours: int) -> Problem:
    folder = FOLDER / "marzaglia"
    yard = read_yard(folder / f"{scenario}.toml")
    candidates = read_trains(folder / f"{trains}-candidates.csv", yard, Candidate)
    return Problem(yard, read_timetable(folder / f"{trains}.csv", yard), candidates, 60 * hours, 0.85)


def crowded(yard: Yard, count: int, days: int, period_minutes: int | None) -> Problem:
    """Candidates that all differ, each with an hour's range and a window of two hours."""
    dice, candidates, hour = random.Random(1), [], timedelta(hours=1)
    for k in range(count):
        earliest, export = datetime(2026, 3, 2) + dice.randrange(24 * days) * hour, dice.random() < 0.5
        opens = earliest + (dice.randint(1, 3) if export else -dice.randint(3, 5)) * hour
        times = {
            "earliest": earliest,
            "latest": earliest + hour,
            "window_open": opens,
            "window_close": opens + 2 * hour,
        }
        terminal = dice.choice(list(yard.terminals))
        candidates.append(
            Candidate(train=f"c{k}", direction="export" if export else "import", terminal=terminal, **times)
        )
    return Problem(yard, [], candidates, period_minutes)


def main(seconds: float) -> None:
    port = read_yard(FOLDER / "thesis" / "yard.toml")
    problems = {f"{scenario}, {trains}": marzaglia(scenario, trains, hours) for scenario, trains, hours in MARZAGLIA}
    problems |= {"port, a repeating day": crowded(port, 50, 1, 24 * 60), "port, a week": crowded(port, 250, 6, None)}
    with SolverPool() as pool:
        for name, problem in problems.items():
            began = time.perf_counter()
            result = saturate(problem, pool, seconds)
            found = f"{result.added} of {result.candidates}, at most {result.upper_bound}; {result.bottleneck}"
            print(f"{name:24} {time.perf_counter() - began:5.1f} s  {found}", flush=True)
        study = Study(Week(port, [train.row for train in crowded(port, 60, 6, None).trains]))
        began = time.perf_counter()
        ranking = study.run(seconds)
        proven = sum(option.status == "optimal" for option in ranking.options)
        found = f"{study.runs} plans; {proven} of {len(ranking.options)} options proven"
        print(f"bottlenecks, 60 trains   {time.perf_counter() - began:5.1f} s  {found}")


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 50)
