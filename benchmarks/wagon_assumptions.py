"""The fleet simulation beside the paper's Table A3, and which of its assumptions the savings turn on.

python benchmarks/wagon_assumptions.py [SEEDS] [ROW...]
"""

import sys
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from shunter_models.studies.wagons.simulation.draws import DAY
from shunter_models.studies.wagons.simulation.flow import Record, Simulation
from shunter_models.studies.wagons.simulation.scenario import Route, Scenario, Terminal
from shunter_models.studies.wagons.terms import Policy, Rules

QUICK = {"fetch_minutes": 5, "fetch_deviation": 2, "shunt_out_minutes": 3}
# Years, and the settings that differ from the defaults.
ROWS: dict[str, tuple[int, dict[str, Any]]] = {
    "default": (4, {}),
    "apart": (1, {"spread_km": 10**6}),
    "close": (1, {"spread_km": 6_000}),
    "quick": (1, QUICK),
    "close-and-quick": (1, {"spread_km": 6_000} | QUICK),
}


def scenario(settings: dict[str, Any]) -> Scenario:
    route, terminal, swap = (
        {k: v for k, v in settings.items() if k in part.model_fields} for part in (Route, Terminal, Rules)
    )
    routes = {name: one.model_copy(update=route) for name, one in Scenario().routes.items()}
    return Scenario(routes=routes, terminal=Terminal(**terminal), swap=Rules(**swap))


def operations(run: Record, years: int) -> int:
    return sum(job.operations for job in run.jobs if job.start < 365 * years * DAY)


def main(seeds: int, rows: Sequence[str]) -> None:
    for row in rows:
        (years, settings), baseline = ROWS[row], list[Record]()
        cases = [(Policy.CURRENT, False), (Policy.MIN, False)]
        cases += [(Policy.AVG_LS, False), (Policy.AVG_LS, True), (Policy.NCLD, False)] * (row == "default")
        for policy, like_trips in cases:
            port = scenario(settings | {"like_trips": like_trips})
            runs = [Simulation(port, port.generated_fleet(), policy, 365 * years, k + 1).run() for k in range(seeds)]
            baseline, jobs = baseline or runs, [job for run in runs for job in run.jobs]
            saved = {
                span: [
                    f"{1 - operations(a, span) / operations(b, span):.1%}" for a, b in zip(runs, baseline, strict=True)
                ]
                for span in {1, years}
            }
            print(
                f"{row}, {policy}{' with like_trips' * like_trips}: operations saved, by years and seed, {saved};",
                f"a year has {fmean(operations(run, years) for run in runs) / years:.0f},",
                f"with {sum(job.taken_out for job in jobs) / sum(job.operations for job in jobs):.2f} wagons each,",
                f"{sum(job.optional for job in jobs) / seeds / years:.0f} optional shunts",
                f"and {fmean(run.cancelled_late + run.cancelled_short for run in runs) / years:.0f} trains cancelled;",
                f"{fmean(len(run.used) for run in runs):.0f} wagons needed",
                flush=True,
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2, sys.argv[2:] or list(ROWS))
