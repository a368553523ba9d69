"""What all tests share: a real agent to talk to, a real solver, and a flag that forbids skipping."""

import itertools
import os

import pytest

from shunter.solver import SolverPool
from shunter.sqlite.store import open_store
from tests.support import port
from tests.support.book import Book
from tests.support.desk import Desk
from tests.support.running import Agent

_numbers = itertools.count()


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail if a test is skipped for want of a tool")


def pytest_configure():
    for name in [name for name in os.environ if name.startswith("SHUNTER_")]:
        del os.environ[name]  # a developer's own settings must not point a test at a real agent


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a broker, a browser or an agent run in one process."""
    for item in items:
        folder = item.path.parent.name
        item.add_marker(pytest.mark.xdist_group(folder if folder in ("kafka", "console") else item.path.stem))


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--no-skips") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nTests were skipped, which --no-skips forbids.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture
def serve(tmp_path):
    """`serve(*arguments, env={})` starts `shunter serve` on a free port and fresh data, and waits until it is ready."""
    agents = []

    def start(*arguments, env=None, data=None):
        folder = tmp_path / f"agent-{len(agents)}"
        agents.append(Agent(folder, arguments, env, data))
        return agents[-1].start()

    yield start
    for agent in agents:
        agent.kill()


@pytest.fixture(scope="module")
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


@pytest.fixture(scope="session")
def workers():
    with SolverPool() as pool:
        yield pool


@pytest.fixture
def desk(workers):
    return lambda layout, *rows, **options: Desk(workers, layout, rows, **options)


@pytest.fixture
def book(workers, tmp_path):
    with open_store(tmp_path / "book") as store:
        yield lambda layout, *rows, **options: Book(workers, store, layout, rows, **options)
