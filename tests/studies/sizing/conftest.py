import pytest

from shunter.solver import SolverPool
from shunter.studies.sizing.solving import load_kernel
from tests.studies.sizing.ports import port


@pytest.fixture(scope="package")
def pool():
    load_kernel(port())
    with SolverPool() as pool:
        yield pool


@pytest.fixture
def solver(pool):
    return pool.until(600)
