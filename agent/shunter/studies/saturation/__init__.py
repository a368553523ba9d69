"""`shunter saturate`: runs the study against the clock, and shows its answer."""

from collections.abc import Callable

from shunter.solver import SolverPool
from shunter_models.studies.saturation.answer import answer
from shunter_models.studies.saturation.problem import Problem
from shunter_models.studies.saturation.result import Saturation
from shunter_models.studies.saturation.search import Saturating

SEARCH_SHARE = 0.85  # of the time; the rest is for tidying the plan and finding what stops the next train


def saturate(
    problem: Problem, pool: SolverPool, seconds: float, say: Callable[[str], None] = lambda _: None
) -> Saturation:
    whole = pool.until(seconds)
    found = Saturating(problem, pool.until(seconds * SEARCH_SHARE), say)
    found.run()
    say("finding what stops the next train")
    return answer(found.draft, found.bound, whole)
