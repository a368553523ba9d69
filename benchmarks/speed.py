"""Time shunter, CP-SAT and one whole MILP on the same states of any cases. Nothing else should run meanwhile.

A case is a folder with yard.toml, timetable.csv and events.jsonl, or one that is generated, such as port-7, full-1,
crisis-1, engines-1 or queue80-2.
"""

import argparse
import math
import multiprocessing
import random
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from datetime import timedelta
from itertools import groupby
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks import generate
from benchmarks.peers import whole_milp
from shunter import html
from shunter.formats import ReadOptions, read_events, read_timetable, read_yard
from shunter.html import charts
from shunter.solver import SolverPool
from shunter.step import Planner, TimeLimits, load_event
from shunter_models.updates.apply import apply
from shunter_models.updates.clock import settle
from shunter_models.yard.plan import Plan
from shunter_models.yard.state import State
from shunter_models.yard.timetable import Row

CASES = Path(__file__).with_name("cases")
USUAL = (
    CASES / "port-100",
    CASES / "case-study-86",
    "port-1",
    "full-1",
    "crisis-1",
    "engines-1",
    "queue-1",
    "queue80-1",
)
EDGES_MS = (0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000)


@dataclass
class Revision:
    asked: State  # with the events applied, before planning
    plan: Plan


def replay(planner: Planner, batches: list[list[Any]]) -> tuple[list[Revision], float]:
    """The revisions, and the seconds that all took, with each plan written as JSON."""
    state, revisions, seconds = None, [], 0.0
    for batch in batches:
        began = time.perf_counter()
        outcome = planner.step(state, batch)
        if outcome.plan:
            outcome.plan.model_dump_json()
            seconds += time.perf_counter() - began
            for event in batch:
                state = apply(state, event)[0]
            assert state
            revisions.append(Revision(settle(state), outcome.plan))
        state = outcome.state
    return revisions, seconds


def read_case(folder: Path) -> tuple[Any, list[Row], list[list[Any]]]:
    yard, quiet = read_yard(folder / "yard.toml"), ReadOptions(warn=lambda _: None)
    runs = groupby(read_events(folder / "events.jsonl"), key=lambda event: isinstance(event, dict) and event.get("at"))
    return yard, read_timetable(folder / "timetable.csv", yard, quiet), [list(run) for _, run in runs]


def spread(revisions: list[Revision], count: int) -> list[Revision]:
    return [
        revisions[k]
        for k in sorted({1 + i * (len(revisions) - 1) // count for i in range(count)} if revisions[1:] else ())
    ]


def race_cp_sat(revisions: list[Revision], seconds: float) -> Iterator[tuple[Revision, float, float | None]]:
    from benchmarks.peers import cp_sat

    for revision in revisions:
        if cp_sat.suits(state := revision.asked):
            trains, began = cp_sat.positions(state), time.perf_counter()
            found = cp_sat.solve(state, trains, seconds)
            yield revision, (time.perf_counter() - began) * 1000, found


def race_milp(highs: ProcessPoolExecutor, revision: Revision, seconds: float) -> tuple[Revision, float, float | None]:
    found, took = highs.submit(whole_milp.solve, revision.asked.model_dump_json(), seconds).result()
    return revision, took * 1000, found


def print_race(peer: str, results: list[tuple[Revision, float, float | None]]) -> None:
    if not results:
        print(f"  {peer}: no sampled state suits it")
        return
    # A peer that must serve every train within capacity may be quick to see that it cannot.
    timed = [
        (revision, ms) for revision, ms, _ in results if not revision.plan.cost.unserved + revision.plan.cost.overuse
    ]
    ratios = [ms / revision.plan.solve_ms for revision, ms in timed] or [math.nan]
    dearer = [
        cost / revision.plan.cost.total for revision, _, cost in results if cost and cost > revision.plan.cost.total
    ]
    wins = [
        f"revision {r.plan.revision} ({ms:.0f} ms and {cost} against {r.plan.solve_ms:.0f} ms and {r.plan.cost.total})"
        for r, ms, cost in results
        if cost is not None and (cost < r.plan.cost.total or (cost == r.plan.cost.total and ms < r.plan.solve_ms))
    ]
    print(f"  {peer}: {len(results)} states, median {median(ms for _, ms, _ in results):.0f} ms;", end=" ")
    print(f"ratio median {median(ratios):.1f}, least {min(ratios):.1f}; it wins on {', '.join(wins) or 'none'}")
    if lost := sum(cost is None for *_, cost in results):
        print(f"    it finds no plan on {lost}")
    if dearer:
        print(f"    it is dearer on {len(dearer)}, by {median(dearer) - 1:.1%} at the median")
    if cheaper := [
        r.plan.cost.total / max(1, cost) for r, _, cost in results if cost is not None and cost < r.plan.cost.total
    ]:
        print(f"    shunter is dearer on {len(cheaper)} in the same time limit, by {max(cheaper) - 1:.1%} at the most")
    else:
        print("    shunter is never dearer in the same time limit")


def run_case(folder: Path, pool: SolverPool, highs: ProcessPoolExecutor, given: argparse.Namespace) -> Any:
    yard, rows, batches = read_case(folder)
    limits = TimeLimits(
        first=given.first_seconds if batches else TimeLimits.revision
    )  # a queue is news, as an event is
    revisions, seconds = replay(Planner(pool, limits), [[load_event(yard, rows)], *batches])
    first, times = revisions[0].plan, sorted(revision.plan.solve_ms for revision in revisions[1:]) or [0.0]
    proven = sum(revision.plan.status == "optimal" for revision in revisions)
    print(
        f"\n{folder.name}: {len(rows)} trains, {proven} of {len(revisions)} plans proven, whole replay {seconds:.2f} s"
    )
    print(f"  first plan: {first.cost.total} (bound {first.lower_bound}), in {first.solve_ms:.0f} ms")
    plans = [revision.plan for revision in revisions]
    gap = max(1 - plan.lower_bound / plan.cost.total if plan.cost.total else 0 for plan in plans)
    print(f"  dearest plan: {max(plan.cost.total for plan in plans)}; widest gap {gap:.1%}")
    p99 = times[99 * (len(times) - 1) // 100]
    print(f"  revisions: median {median(times):.2f} ms, p99 {p99:.0f}, most {times[-1]:.0f}")
    series = {"shunter": times}
    if given.sample:
        if first.status != "optimal":
            print_race("CP-SAT, first plan", list(race_cp_sat(revisions[:1], limits.first)))
        if cut_off := [revision for revision in revisions if revision.plan.status != "optimal"][
            first.status != "optimal" :
        ]:
            hardest = sorted(cut_off, key=lambda revision: -revision.plan.solve_ms)[: given.sample // 2]
            print_race("CP-SAT, slowest unproven revisions", list(race_cp_sat(hardest, limits.revision)))
        results = list(race_cp_sat(spread(revisions, given.sample), limits.revision))
        print_race("CP-SAT", results)
        series["CP-SAT"] = [ms for _, ms, _ in results]
    if given.milp_sample and first.status == "optimal" and batches and not yard.fleets:
        results = [race_milp(highs, revision, given.milp_seconds) for revision in spread(revisions, given.milp_sample)]
        print_race("whole MILP", results)
        print_race("whole MILP, first plan", [race_milp(highs, revisions[0], given.milp_seconds)])
        series["whole MILP"] = [ms for _, ms, _ in results]
    shares = {
        name: [100 * sum(t <= edge for t in ms) / len(ms) for edge in EDGES_MS] for name, ms in series.items() if ms
    }
    print(f"  {'% done within ms':<17}" + "".join(f"{edge:>6g}" for edge in EDGES_MS))
    for name, percents in shares.items():
        print(f"  {name:<17}" + "".join(f"{percent:>6.0f}" for percent in percents))
    lines = [charts.Series(name, percents) for name, percents in shares.items()]
    ticks = {float(k): f"{edge:g}" for k, edge in enumerate(EDGES_MS)}
    return charts.lines(
        f"{folder.name}: revisions done in time", list(ticks), lines, unit="%", x_label="ms", x_ticks=ticks
    )


def run_stress(folder: Path, pool: SolverPool, highs: ProcessPoolExecutor, seconds: float) -> None:
    """The yard with half as many trains again, and with its `teams` lost for six hours on each of three days."""
    yard, rows, _ = read_case(folder)
    if yard.fleets:
        raise SystemExit(f"the whole MILP has no light runs, crews or breaks, so it cannot judge {folder.name}")
    draw, more = random.Random(1), []
    for row in draw.sample(rows, len(rows) // 2):
        shift = timedelta(minutes=10 * draw.randint(-144, 144))
        times = {field: getattr(row, field) + shift for field in ("time", "window_open", "window_close")}
        more.append(row.but(train=f"{row.train}+", **times))
    trials = {"half as many trains again": [[load_event(yard, rows + more)]]}
    for day in (1, 3, 5):
        start = min(row.time for row in rows).replace(hour=8, minute=0) + timedelta(days=day)
        lost = {"id": "lost", "at": start, "type": "capacity", "resource": "teams", "capacity": 0}
        period = {"from": start, "until": start + timedelta(hours=6)}
        trials[f"teams lost on {start:%a} from 08:00 to 14:00"] = [[load_event(yard, rows)], [lost | period]]
    print(f"\n{folder.name} under stress, against the best that HiGHS finds in {seconds:g} s")
    for name, batches in trials.items():
        revision = replay(Planner(pool), batches)[0][-1]
        plan, (_, ms, cost) = revision.plan, race_milp(highs, revision, seconds)
        verdict = f"{cost} in {ms / 1000:.0f} s, ratio of costs {plan.cost.total / cost:.3f}" if cost else "no plan"
        print(
            f"  {name}: {plan.cost.total} (bound {plan.lower_bound}) in {plan.solve_ms / 1000:.2f} s; HiGHS {verdict}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="by default one of each kind, and the stress trials")
    parser.add_argument("--first-seconds", type=float, default=TimeLimits.first, help="for a first plan (30)")
    parser.add_argument("--sample", type=int, default=40, help="states for CP-SAT (40)")
    parser.add_argument("--milp-sample", type=int, default=3, help="states for the whole MILP, and the first plan (3)")
    parser.add_argument("--milp-seconds", type=float, default=60, help="its limit on each (60)")
    parser.add_argument("--stress", type=Path, metavar="FOLDER", help="overload this case, and take its teams away")
    parser.add_argument("--report", type=Path, default=Path("build/speed.html"), help="the charts (build/speed.html)")
    given = parser.parse_args()
    if not given.cases and not given.stress:
        given.cases, given.stress = USUAL, CASES / "case-study-86"
    folders = [Path(case) if Path(case).is_dir() else generate.write(str(case)) for case in given.cases]
    with SolverPool() as pool, ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as highs:
        for warm_up in (CASES / "trouble-60", generate.write("queue25-1")):  # no solver's start-up is timed
            yard, rows, _ = read_case(warm_up)
            Planner(pool, TimeLimits(first=3)).step(None, [load_event(yard, rows)])
        charts = [run_case(folder, pool, highs, given) for folder in folders]
        if given.stress:
            run_stress(given.stress, pool, highs, given.milp_seconds)
    if charts:
        given.report.parent.mkdir(parents=True, exist_ok=True)
        html.write(given.report, "Speed", "The share of revisions that each solver has done within a time", charts)
        print(f"\nThe distributions are drawn in {given.report}")


if __name__ == "__main__":
    main()
