"""A load that is only tried, and one that cancels, by the command and over HTTP."""

import json

import pytest

from tests.support import port
from tests.support.running import shunter

HEADER, A, B = port.TIMETABLE_CSV.splitlines()
TONIGHT = "\n".join((HEADER, A.replace("T10:00", "T10:30"), B.replace("B", "C").replace("T11:00", "T12:00")))
EFFECTS = ["adds C", "retimes A from 10:00 to 10:30", "cancels B, which the timetable no longer lists"]


@pytest.fixture
def tonight(yard, files):
    files[0].write_text(port.YARD_TOML.replace('"port"', f'"{yard}"'))
    files[1].write_text(TONIGHT)
    return files


def uploaded(agent, files, query):
    parts = (
        f'--b\r\nContent-Disposition: form-data; name="{name}"; filename="{path.name}"\r\n\r\n{path.read_text()}\r\n'
        for name, path in zip(("yard", "timetable"), files, strict=True)
    )
    body = f"{''.join(parts)}--b--\r\n".encode()
    return agent.post(f"/yards?{query}", body, {"Content-Type": "multipart/form-data; boundary=b"})


def stored(agent, yard):
    plan = agent.get(f"/yards/{yard}/plan").json()
    return plan["revision"], [train["id"] for train in plan["trains"]], agent.get(f"/yards/{yard}/history").body


def test_the_command_says_what_a_load_would_do_and_then_does_just_that(agent, yard, tonight):
    before, command = stored(agent, yard), ("load", *tonight, "--url", agent.url, "--cancel-unlisted")
    tried = [line.strip() for line in shunter(*command, "--dry-run").stdout.splitlines()]
    assert tried[:4] == [f"{yard}: would load 2 trains; nothing is stored", *EFFECTS]
    assert "removed  B is cancelled" in tried
    changes = json.loads(shunter(*command, "--dry-run", "--json").stdout)["changes"]
    assert stored(agent, yard) == before
    assert [line.strip() for line in shunter(*command).stdout.splitlines()[1:]] == EFFECTS
    assert (stored(agent, yard)[:2], agent.get(f"/yards/{yard}/plan").json()["changes"]) == ((1, ["A", "C"]), changes)


def test_the_command_warns_of_a_run_that_is_no_longer_listed(agent, tonight):
    assert "warning: the timetable no longer lists B" in shunter("load", *tonight, "--url", agent.url).stderr


@pytest.mark.parametrize("query", ["dry-run=true", "dry_run=1", "dryRun"])
def test_a_dry_run_over_http_stores_nothing(agent, yard, tonight, query):
    before, answer = stored(agent, yard), uploaded(agent, tonight, f"{query}&cancel-unlisted=true").json()
    assert ([each["reason"] for each in answer["effects"]], answer["revision"]) == (EFFECTS, None)
    assert sorted(change["kind"] for change in answer["changes"]) == ["added", "moved", "removed"]
    assert stored(agent, yard) == before


def test_a_loads_warnings_are_among_those_of_its_files(agent, tonight):
    answer = uploaded(agent, tonight, "dry-run=false").json()
    assert (answer["revision"], [note["code"] for note in answer["notes"]]) == (1, ["load_unlisted"])
    assert "no longer lists B" in answer["warnings"][0]


def test_a_dry_run_that_cannot_be_one_is_refused(agent, yard, tonight):
    before = stored(agent, yard)
    assert uploaded(agent, tonight, "dry-run=perhaps").status == 400
    assert agent.post(f"/yards/{yard}/events?dry-run=true", port.load(yard, name="again")).status == 400
    assert "give --url" in shunter("load", *tonight, "--dry-run", "--kafka", "unused").stderr
    assert stored(agent, yard) == before


def test_a_dry_run_founds_no_yard(agent, files):
    files[0].write_text(port.YARD_TOML.replace('"port"', '"tried"'))
    assert "as a new yard" in shunter("load", *files, "--url", agent.url, "--dry-run").stdout
    assert uploaded(agent, files, "dry-run").json()["outcome"] == "accepted"
    assert agent.get("/yards/tried").status == 404
