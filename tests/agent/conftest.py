import itertools

import pytest

from tests.agent import port
from tests.agent.running import Agent

_numbers = itertools.count()


@pytest.fixture(scope="package")
def agent(tmp_path_factory):
    """One for the tests that neither stop nor set up their own. Each takes a yard of its own."""
    running = Agent(tmp_path_factory.mktemp("agent"), ["--clock", "events", "--time-limit", 60]).start()
    yield running
    running.kill()


@pytest.fixture
def yard(agent):
    """The id of a fresh yard with trains A, at 10:00, and B, at 11:00."""
    name = f"port-{next(_numbers)}"
    assert port.outcomes(agent.post(f"/yards/{name}/events", port.load(name)).json()) == [("accepted", 0)]
    return name


@pytest.fixture
def files(tmp_path):
    (tmp_path / "yard.toml").write_text(port.YARD_TOML)
    (tmp_path / "timetable.csv").write_text(port.TIMETABLE_CSV)
    return tmp_path / "yard.toml", tmp_path / "timetable.csv"
