import sys

import pytest

from shunter.cli import main
from shunter.solver import SolverPool
from shunter.studies.saturation import saturate
from shunter_models.studies.saturation.problem import Problem


@pytest.fixture(scope="module")
def pool():
    with SolverPool() as pool:
        yield pool


@pytest.fixture(scope="module")
def study(pool):
    def run(yard, timetable, candidates, period=None, utilisation=None):
        return saturate(Problem(yard, timetable, candidates, period, utilisation), pool, seconds=300)

    return run


@pytest.fixture
def shunter(monkeypatch, capsys):
    """Runs a command in this process, and gives what it printed."""

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["shunter", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        assert (stop.value.code or 0) == status, printed.err
        return printed

    return run
