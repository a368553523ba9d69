"""One instance: its cheapest shunting plan, or the trains that cannot all run."""

from shunter.report import Progress
from shunter.solver import SolverPool
from shunter.studies.sizing.solving import Watched, load_kernel
from shunter_models.studies.sizing.network import Network
from shunter_models.studies.sizing.plan import Answer
from shunter_models.studies.sizing.search import Search, clashing_trains, decide
from shunter_models.studies.sizing.traffic import Traffic


def run(network: Network, traffic: Traffic, seconds: float) -> tuple[Answer, list[str], int]:
    """With the trains that clash, and the solver's crashes."""
    with SolverPool() as pool, Progress(f"Planning {network.name}") as progress:
        load_kernel(network)
        solver = Watched(pool.until(seconds))

        def tell(best: Answer) -> None:
            progress.say(f"cost {best.cost:,.0f}, and none below {best.lower_bound:,.0f}")

        search = Search(network, traffic, improved=tell)
        answer = decide(search, solver)
        if answer.status == "infeasible":
            progress.say("no plan exists; looking for the trains that clash")
            return answer, clashing_trains(network, traffic, solver), solver.crashes
        return search.cheapen(solver) if answer.plan else answer, [], solver.crashes
