import pytest

from shunter.solver import SolverPool
from tests.planning.desk import Desk


@pytest.fixture(scope="package")
def workers():
    with SolverPool() as pool:
        yield pool


@pytest.fixture
def desk(workers):
    return lambda layout, *rows, **options: Desk(workers, layout, rows, **options)
