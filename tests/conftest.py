"""What all tests share: a real agent to talk to, and a flag that forbids skipping."""

import os

import pytest

from tests.agent.running import Agent


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail if a test is skipped for want of a tool")


def pytest_configure():
    for name in [name for name in os.environ if name.startswith("SHUNTER_")]:
        del os.environ[name]  # a developer's own settings must not point a test at a real agent


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--no-skips") and reporter.stats.get("skipped"):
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
