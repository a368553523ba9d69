"""The figures of `saturate`, `bottlenecks` and `size` in their manuals.

python benchmarks/capacity.py speed|marzaglia|italian-port|la-spezia-fitted [SECONDS]
"""

import random
import sys
import time
from datetime import datetime, timedelta

from shunter import terminal
from shunter.examples import FOLDER
from shunter.formats import read_timetable, read_yard
from shunter.formats.timetable.reader import read_trains
from shunter.formats.toml import read_toml
from shunter.processes.requests import RequestPool
from shunter.solver import SolverPool
from shunter.studies.bottlenecks import rank
from shunter.studies.bottlenecks.runs import Week, run
from shunter.studies.saturation import saturate
from shunter.studies.sizing import show_sweep
from shunter.studies.sizing.sweep import Sweep
from shunter_models.studies.bottlenecks.use import shifts_of, use_by_hour, waiting_by_area
from shunter_models.studies.bottlenecks.variants import Variant, one_more
from shunter_models.studies.places import Place
from shunter_models.studies.saturation.candidates import Candidate
from shunter_models.studies.saturation.clashes import Clash
from shunter_models.studies.saturation.problem import Problem
from shunter_models.studies.sizing.scenario import Scenario
from shunter_models.studies.sizing.study import Study
from shunter_models.yard.layout import Yard

MARZAGLIA = [
    ("yard", "two-days", 48),
    ("scenario-1", "two-days", 48),
    ("scenario-1", "daily", 24),
    ("scenario-2", "daily", 24),
    ("scenario-3", "daily", 24),
]


def marzaglia(scenario: str, trains: str, hours: int, handling_minutes: int = 240, more: bool = False) -> Problem:
    folder, handling = FOLDER / "marzaglia", {"handling_minutes": handling_minutes}
    yard = read_yard(folder / f"{scenario}.toml")
    yard = one_more(yard, Place("resource", "handling-equipment")).yard if more else yard
    rows = [row.model_copy(update=handling) for row in read_timetable(folder / f"{trains}.csv", yard)]
    candidates = read_trains(folder / f"{trains}-candidates.csv", yard, Candidate)
    return Problem(yard, rows, [one.model_copy(update=handling) for one in candidates], 60 * hours, 0.85)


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


def speed(seconds: float) -> None:
    port = read_yard(FOLDER / "thesis" / "yard.toml")
    problems = {f"{scenario}, {trains}": marzaglia(scenario, trains, hours) for scenario, trains, hours in MARZAGLIA}
    problems |= {"port, a repeating day": crowded(port, 50, 1, 24 * 60), "port, a week": crowded(port, 250, 6, None)}
    with SolverPool() as pool:
        for name, problem in problems.items():
            began = time.perf_counter()
            result = saturate(problem, pool, seconds)
            found = f"{result.added} of {result.candidates}, at most {result.upper_bound}; {result.bottleneck}"
            print(f"{name:24} {time.perf_counter() - began:5.1f} s  {found}", flush=True)
    with RequestPool() as cores:
        began = time.perf_counter()
        ranking = rank(Week(port, [train.row for train in crowded(port, 60, 6, None).trains]), cores, seconds)
        tried = [*ranking.options, *ranking.window_options, *ranking.pairs]
        proven = sum(one.status == "optimal" for one in tried)
        print(f"bottlenecks, 60 trains   {time.perf_counter() - began:5.1f} s  {proven} of {len(tried)} changes proven")


def by_handling(seconds: float) -> None:
    """The services that Marzaglia takes, by the minutes that a train's handling is assumed to take."""
    with SolverPool() as pool:
        for case, one_more_stacker in [*((case, False) for case in MARZAGLIA), (MARZAGLIA[3], True)]:
            cells = []
            for minutes in (210, 240, 270, 300, 330, 360):
                try:
                    result = saturate(marzaglia(*case, minutes, one_more_stacker), pool, seconds)
                    least, most = ((len(result.timetabled) + more) // 2 for more in (result.added, result.upper_bound))
                    cells.append(f"{minutes}: {least}" + f" to {most}" * (most > least))
                except Clash as clash:
                    cells.append(f"{minutes}: {'no plan' if clash.proven else 'unknown'}")
            print(*case, "with a fourth stacker" * one_more_stacker, "|", " | ".join(cells), flush=True)


def italian_port(seconds: float) -> None:
    yard = read_yard(FOLDER / "italian-port" / "yard.toml")
    for name in ("timetable", "busier"):
        rows = read_timetable(FOLDER / "italian-port" / f"{name}.csv", yard)
        for variant in (Variant("one team", yard), one_more(yard, Place("resource", "teams"))):
            with SolverPool() as pool:
                found = run(variant, Week(yard, rows), pool, seconds)
            hours = {one.area: round(one.minutes / 60, 1) for one in waiting_by_area(found.record)}
            park = next(one.utilisation for one in use_by_hour(found.record) if one.name == "park")
            shifts = {
                resource: sum(
                    int(found.record.load_in(Place("resource", resource), span).max())
                    for span in shifts_of(resource, ("00:00", "06:00", "12:00", "18:00"), found.record)
                )
                for resource in ("teams", "pilots")
            }
            print(name, variant.change, found.cost, f"at least {found.lower_bound}", hours, park, shifts, flush=True)


def la_spezia_fitted(seconds: float) -> None:
    """With every terminal handling at two thirds of the example's rate."""
    study = read_toml(FOLDER / "la-spezia" / "network.toml", Study)
    study = study.model_copy(update={"places": Scenario(add_handling_percent=-100 / 3).applied_to(study).places})
    result = Sweep(study, study.networks(), instances=10, seed=1).run(range(8, 17), seconds)
    terminal.show(show_sweep.summary(result), show_sweep.tables(result))


if __name__ == "__main__":
    parts = {
        "speed": speed,
        "marzaglia": by_handling,
        "italian-port": italian_port,
        "la-spezia-fitted": la_spezia_fitted,
    }
    parts[sys.argv[1]](float(sys.argv[2]) if len(sys.argv) > 2 else 50)
