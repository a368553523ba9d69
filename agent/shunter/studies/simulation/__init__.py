"""`shunter simulate`: the same draws under the agent with and without `robust`, and under a rule of thumb."""

from collections.abc import Callable, Sequence
from statistics import fmean

from shunter.processes.requests import RequestPool
from shunter.studies.simulation.runs import Draws, by_agent, by_rule, first_plan, loaded, to_the_minute
from shunter_models.studies.simulation.dispatching import margins_minutes
from shunter_models.studies.simulation.result import Policy, Simulation, summarise
from shunter_models.yard.layout import Yard
from shunter_models.yard.learned import Learned
from shunter_models.yard.timetable import Row

PLANNED: tuple[Policy, ...] = "robust", "plain"


def simulate(
    yard: Yard,
    rows: Sequence[Row],
    learned: Learned,
    *,
    runs: int,
    seed: int,
    longer: float,
    seconds: float,
    done: Callable[[str], None],
) -> Simulation:
    """`seconds` bounds each revision. `done` hears of each first plan, and of each run under the agent."""
    state, real = loaded(yard, rows, learned), to_the_minute(yard, rows, learned)
    draws = [Draws(real, seed, run, longer) for run in range(runs)]
    with RequestPool() as cores:
        firsts = {policy: cores.submit(first_plan, state, policy == "robust", seconds) for policy in PLANNED}
        ruled = [cores.submit(by_rule, each) for each in draws]
        for _ in cores.finished(firsts.values()):
            done("first plans")
        lived = {
            policy: [cores.submit(by_agent, each, first.result(), seconds) for each in draws]
            for policy, first in firsts.items()
        }
        for future in cores.finished([future for futures in lived.values() for future in futures]):
            future.result()
            done("runs")
        by_margin = {margin: [future.result()[margin] for future in ruled] for margin in margins_minutes(yard)}
    best = min(by_margin, key=lambda margin: fmean(score.cost for score in by_margin[margin]))
    scores = {policy: [future.result() for future in futures] for policy, futures in lived.items()}
    return summarise(state, scores | {"rule": by_margin[best]}, seed, longer, best)
