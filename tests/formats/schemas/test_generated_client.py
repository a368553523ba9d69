"""A client that openapi-python-client generates from a live agent's document tells that agent of events."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.formats.feeds.messages import forecast
from tests.formats.port import write_port

GENERATOR = "openapi-python-client==0.29.1"


@pytest.fixture
def tools():
    """The generator needs an older Typer than shunter's, so it has an environment of its own."""
    home = Path(os.environ.get("XDG_CACHE_HOME", "~/.cache")).expanduser() / "shunter" / GENERATOR.replace("==", "-")
    if not (done := home / "done").exists():
        subprocess.run([sys.executable, "-m", "venv", "--clear", home], check=True, timeout=600)
        subprocess.run([home / "bin" / "pip", "install", "--quiet", GENERATOR], check=True, timeout=600)
        done.touch()
    return home / "bin"


def test_a_generated_client_sends_events_and_reads_the_plan(serve, tools, tmp_path):
    agent = serve(*write_port(tmp_path), "--clock", "events")
    (tmp_path / "forecast.xml").write_bytes(forecast("7", "2026-03-02T12:00:00+01:00"))
    generate = [tools / "openapi-python-client", "generate", "--url", f"{agent.url}/openapi.json", "--meta", "none"]
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    for command in (
        [*generate, "--output-path", "generated"],
        [tools / "python", "-P", Path(__file__).with_name("use_generated_client.py"), agent.url],
    ):
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stdout + done.stderr
    assert json.loads(done.stdout) == {"outcomes": ["accepted"] * 7, "times": ["12:00", "18:10"], "tried": "18:40"}
