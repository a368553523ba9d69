"""Backing up, restoring, and removing a yard."""

import threading
from itertools import count

import pytest

from shunter.settings import read_settings
from shunter.sqlite.backup import as_restored, back_up, note_access
from shunter.sqlite.store import FILE, FORMAT
from shunter.users.file import add_user
from shunter_models.yard.errors import BadInput
from tests.sqlite.test_damage import query, spoil
from tests.sqlite.test_formats import unpacked
from tests.support.port import delay, load, outcomes
from tests.support.running import next_plan, shunter


def test_a_backup_of_a_busy_agent_restores_its_yard_and_its_users(serve, files, tmp_path):
    desk = {"Authorization": f"Bearer {add_user(tmp_path / 'users', 'desk', 'dispatcher', [], [])}"}
    agent = serve(*files, "--clock", "events", env={"SHUNTER_USERS": str(tmp_path / "users")})
    done = threading.Event()

    def send():
        for n in count():
            agent.post("/yards/port/events", delay(f"e{n}", n % 60), desk)
            if done.wait(0.02):
                return

    (sender := threading.Thread(target=send)).start()
    made = shunter("backup", tmp_path / "copy", "--data", agent.data)
    done.set()
    sender.join()
    assert (made.returncode, "It has the users" in made.stdout, "no subscriptions" in made.stdout) == (0, True, True)
    (tmp_path / "users").unlink()
    restored = serve("--clock", "events", data=(tmp_path / "copy").rename(tmp_path / "moved"))
    assert restored.get("/yards/port/plan", {}).status == 401
    revision = restored.get("/yards/port/plan", desk).json()["revision"]
    assert f"port at revision {revision}." in made.stdout
    assert len(restored.get("/yards/port/history?by=desk&limit=1000", desk).json()["entries"]) == revision > 0


def test_a_backup_holds_no_token_and_is_not_served_without_one(tmp_path):
    data, copy = unpacked(FORMAT, tmp_path / "data"), tmp_path / "copy"
    note_access(read_settings(data=data, token="the-shared-secret"))
    assert "does not have SHUNTER_TOKEN" in shunter("backup", copy, "--data", data).stdout
    assert not any(b"the-shared-secret" in path.read_bytes() for path in copy.iterdir())
    ended = shunter("serve", "--data", copy, "--port", 0)
    assert (ended.returncode, "had SHUNTER_TOKEN; set that again" in ended.stderr) == (2, True)
    assert as_restored(guarded := read_settings(data=copy, token="another")) == guarded


def test_a_backup_of_an_earlier_release_keeps_its_format_and_says_that_it_has_no_users(tmp_path):
    made = shunter("backup", tmp_path / "copy", "--data", unpacked(1, tmp_path / "data"))
    assert "It has no users or tokens" in made.stdout
    assert [query(tmp_path / name, "PRAGMA user_version") for name in ("data", "copy")] == [[(1,)], [(1,)]]


def test_no_backup_is_made_of_damaged_or_missing_data_or_over_another(tmp_path):
    data, copies = unpacked(FORMAT, tmp_path / "data"), tmp_path / "copies"
    back_up(read_settings(data=data), copies / "first")
    before = (copies / "first" / FILE).read_bytes()
    spoil(data, "journal", "sequence = 7")
    for source, target, why in [(data, "first", "exists already"), (data, "x", "damaged"), (copies, "x", "not exist")]:
        with pytest.raises(BadInput, match=why):
            back_up(read_settings(data=source), copies / target)
    assert ([each.name for each in copies.iterdir()], (copies / "first" / FILE).read_bytes()) == (["first"], before)


def test_a_yard_is_removed_only_on_purpose_and_then_for_good(serve):
    agent = serve("--clock", "events")
    for yard in ("port", "east"):
        agent.post(f"/yards/{yard}/events", [load(yard), delay("e")])
    assert [agent.request("DELETE", f"/yards/port{query}").status for query in ("", "?confirm=east")] == [400, 400]
    assert shunter("remove", "port", "--url", agent.url).returncode == 2
    with agent.open("GET", "/yards/port/plans") as plans:
        next_plan(plans)
        assert shunter("remove", "port", "--confirm", "port", "--url", agent.url).returncode == 0
        assert b"data:" not in plans.read()
    assert [line["by"] for line in agent.logged("yard removed")] == ["anonymous"]
    assert (agent.get("/yards/port/plan").status, agent.metric("shunter_plan_revision", yard="port")) == (404, None)
    agent.kill()
    assert [yard["id"] for yard in agent.start().get("/yards").json()] == ["east"]
    assert outcomes(agent.post("/yards/port/events", load()).json()) == [("accepted", 0)]
    assert [len(agent.get(f"/yards/{yard}/history").json()["entries"]) for yard in ("port", "east")] == [1, 2]
    assert not agent.logged("data repaired")
