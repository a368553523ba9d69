import pytest

from shunter.solver import SolverPool
from shunter.studies.saturation import saturate
from shunter_models.capacity.saturation.problem import Problem


@pytest.fixture(scope="module")
def pool():
    with SolverPool() as pool:
        yield pool


@pytest.fixture(scope="module")
def study(pool):
    def run(yard, timetable, candidates, period=None, utilisation=None):
        return saturate(Problem(yard, timetable, candidates, period, utilisation), pool, seconds=300)

    return run
