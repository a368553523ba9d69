"""Schemathesis calls a real agent with requests that it derives from the agent's own OpenAPI document."""

import subprocess
import sys

from tests.formats.port import write_port

SETTINGS = """
[parameters]
"path.yard" = "port"

# A faulty event is answered 200, with a receipt that refuses it.
[[operations]]
include-operation-id = ["sendEvents", "whatIf"]
checks.negative_data_rejection.enabled = false

# No schema can say that one time is before another, so a period is given.
[[operations]]
include-operation-id = ["getHistory", "getReport", "getReportPage", "getReportXlsx", "getIncident"]
parameters = { "query.from" = "2026-03-01", "query.until" = "2026-03-09T08:00" }

# No schema can say that a file is a timetable, XML a TAF message, or a name one of the yard's terminals.
[[operations]]
include-operation-id = ["loadFiles", "sendTaf", "findSlots"]
checks.positive_data_acceptance.enabled = false
"""


def test_the_api_answers_as_its_schema_says(serve, tmp_path):
    agent = serve(*write_port(tmp_path), "--clock", "events", env={"SHUNTER_TOKEN": "a-token-for-this-test"})
    (tmp_path / "schemathesis.toml").write_text(SETTINGS)
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{agent.url}/openapi.json"]
    command += ["--header", "Authorization: Bearer a-token-for-this-test", "--request-timeout", "120"]
    command += ["--phases", "fuzzing", "--max-examples", "25", "--generation-deterministic", "--no-color"]
    command += ["--suppress-health-check", "all", "--exclude-operation-id", "followPlans"]  # a stream has no end
    command += ["--exclude-operation-id", "removeYard"]  # the other operations need the yard
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    assert agent.metric("shunter_events_total", yard="port", type="unknown", outcome="refused")
    assert not agent.logged("request failed") + agent.logged("planner failed")
