import pytest

from shunter.solver import SolverPool


@pytest.fixture(scope="package")
def pool():
    with SolverPool() as pool:
        yield pool


@pytest.fixture
def solver(pool):
    return pool.until(600)
