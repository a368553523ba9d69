import http.client
import json
import random
import shutil
import sqlite3
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import psutil
import pytest
import tomlkit

from shunter.live.metrics import Metrics
from shunter.live.plans import RecentPlans
from shunter.sqlite.keeper import Keeper
from shunter.sqlite.store import FILE, FORMAT, open_store
from shunter_models.yard.errors import BadInput
from tests.support.port import delay, layout, load, outcomes, row, with_locomotives
from tests.support.running import shunter, wait_for

EVENTS = "/yards/port/events"


@pytest.mark.parametrize(("fleet", "kills"), [({}, 6), (with_locomotives(), 3)], ids=["teams", "locomotives"])
def test_kill_9_at_any_moment_loses_no_answered_event_and_applies_none_twice(serve, files, fleet, kills):
    files[0].write_text(tomlkit.dumps(layout(**fleet)))
    agent, chance = serve(*files, "--clock", "events"), random.Random(1)
    answered = []

    def send_until_killed():
        with suppress(OSError, http.client.HTTPException):
            while True:  # the event that got no answer goes again
                answered.extend(agent.post(EVENTS, delay(f"e{len(answered) + 1}", len(answered) % 60)).json())

    for _ in range(kills):
        sender, enough = threading.Thread(target=send_until_killed), len(answered) + 3
        sender.start()
        wait_for(lambda enough=enough: len(answered) >= enough)
        seen = agent.get("/yards/port/plan")
        threading.Event().wait(chance.uniform(0, 0.03))
        agent.kill()
        sender.join()
        agent.start()
        assert agent.get(f"/yards/port/plan?revision={seen.json()['revision']}").body == seen.body
        assert agent.get("/yards/port/plan").json()["revision"] in (len(answered), len(answered) + 1)

    plan = agent.get("/yards/port/plan").json()
    assert [len(plan[name]) for name in ("light_runs", "breaks", "whereabouts")] == [bool(fleet)] * 3
    assert {each["outcome"] for each in answered} <= {"accepted", "duplicate"}
    history = agent.get("/yards/port/revisions?limit=500").json()
    assert all(each["caused_by"] == [f"e{each['revision']}"] for each in history if each["revision"])
    journal = agent.get("/yards/port/history?limit=1000&by=anonymous").json()["entries"]
    accepted = [each["receipt"]["id"] for each in journal if each["receipt"]["outcome"] == "accepted"]
    assert accepted == [f"e{n + 1}" for n in range(history[0]["revision"])]
    again = agent.post(EVENTS, [delay(each["id"]) for each in answered]).json()
    assert outcomes(again) == [("duplicate", n + 1) for n in range(len(answered))]


def test_sigterm_ends_subscriptions_and_exits_cleanly_with_a_json_log(serve, files):
    agent = serve(*files, "--clock", "events")
    agent.post(EVENTS, [delay("good"), delay("bad", train="Z")])
    agent.post("/yards/port/what-if", delay("trial"))
    before = agent.get("/yards/port/plan").body
    with agent.open("GET", "/yards/port/plans"):
        assert agent.stop() == 0
    log = [json.loads(line) for line in agent.log_file.read_text().splitlines()]
    assert [line["message"] for line in log[-2:]] == ["stopping", "stopped"]
    assert [(line["message"], line["id"]) for line in log if line["level"] != "info"] == [("event refused", "bad")]

    agent.start()
    assert agent.get("/yards/port/plan").body == before  # the files are not loaded over the stored yard
    assert agent.metric("shunter_plan_cost", yard="port", term="total") == 40


def test_a_second_agent_on_the_same_data_or_port_is_refused(agent, tmp_path):
    second = shunter("serve", "--data", agent.data, "--port", 0)
    assert (second.returncode, "in use by another agent" in second.stderr) == (2, True)
    second = shunter("serve", "--data", tmp_path, "--port", agent.port)
    assert (second.returncode, f"port {agent.port}: Address already in use" in second.stderr) == (2, True)
    assert agent.get("/readyz").status == 200


def test_an_event_that_cannot_be_stored_is_not_applied_and_can_be_sent_again(serve, files):
    agent = serve(*files, "--clock", "events")
    with closing(sqlite3.connect(agent.data / FILE, isolation_level=None)) as database:
        database.execute("ALTER TABLE plans RENAME TO away")  # the state is written, and then the plan cannot be
        assert agent.post(EVENTS, delay("e")).status == 503
        assert agent.get("/yards/port/plan").json()["revision"] == 0
        database.execute("ALTER TABLE away RENAME TO plans")
        assert agent.post(EVENTS, delay("other")).json()[0]["revision"] == 1
        database.execute("ALTER TABLE marks RENAME TO away")  # all is written, but for the journal
        assert agent.post(EVENTS, delay("e")).status == 503
        database.execute("ALTER TABLE away RENAME TO marks")
    assert outcomes(agent.post(EVENTS, delay("e")).json()) == [("accepted", 2)]
    assert [each["receipt"]["id"] for each in agent.get("/yards/port/history").json()["entries"][1:]] == ["other", "e"]


def test_data_of_a_later_release_is_refused_untouched(tmp_path):
    with closing(sqlite3.connect(tmp_path / FILE)) as database:
        database.execute(f"PRAGMA user_version = {FORMAT + 1}")
    before = (tmp_path / FILE).read_bytes()
    with pytest.raises(BadInput, match="upgrade shunter"), open_store(tmp_path):
        pass
    assert (tmp_path / FILE).read_bytes() == before


def test_data_that_is_no_database_or_no_folder_is_refused(tmp_path):
    (tmp_path / FILE).write_text("not a database, though long enough to be looked at")
    with pytest.raises(BadInput, match="backup"), open_store(tmp_path):
        pass
    with pytest.raises(BadInput, match="must be a folder"), open_store(tmp_path / FILE):
        pass


def test_sigterm_during_a_hard_first_solve_stores_the_best_plan_so_far_and_exits_cleanly(serve):
    agent = serve("--clock", "events", "--first-time-limit", 3600)
    with ThreadPoolExecutor() as threads:
        threads.submit(agent.post, EVENTS, load(rows=overloaded_day(), costs={"window": 1}))
        wait_for(lambda: any("searcher" in " ".join(each.cmdline()) for each in children(agent)), "a hard solve")
        assert agent.stop() == 0
    assert [line["status"] for line in agent.logged("plan")] == ["feasible"]
    assert len(agent.start().get("/yards/port/plan").json()["trains"]) == len(overloaded_day())


def overloaded_day():
    draw = random.Random(1)
    varied = [{"durations": {"push": 10 * draw.randint(1, 6)}, "priority": draw.randint(1, 9)} for _ in range(60)]
    return [row(f"T{k}", 480 + 10 * k, window=draw.randint(0, 200)) | each for k, each in enumerate(varied)]


def children(agent):
    return psutil.Process(agent.process.pid).children()


@pytest.mark.skipif(sys.platform != "linux", reason="limits the files of another process")
def test_an_agent_that_cannot_write_is_not_ready_until_it_can_again_with_no_event_to_show_it(serve, files):
    agent = serve(*files, "--clock", "events")
    process, unlimited = psutil.Process(agent.process.pid), psutil.RLIM_INFINITY
    assert (agent.metric("shunter_ready"), agent.metric("shunter_storage_failures_total")) == (1, 0)
    process.rlimit(psutil.RLIMIT_FSIZE, ((agent.data / f"{FILE}-wal").stat().st_size, unlimited))
    answer = agent.post(EVENTS, delay("e"))
    assert (answer.status, answer.json()["code"]) == (503, "data_not_written")
    assert (agent.get("/readyz").status, agent.get("/yards/port/plan").status) == (503, 200)
    assert (agent.metric("shunter_ready"), agent.metric("shunter_storage_failures_total")) == (0, 1)
    process.rlimit(psutil.RLIMIT_FSIZE, (unlimited, unlimited))
    wait_for(lambda: agent.get("/readyz").status == 200)
    assert outcomes(agent.post(EVENTS, delay("e")).json()) == [("accepted", 1)]


def test_a_disk_that_others_have_filled_shows_before_any_event_fails(tmp_path, monkeypatch):
    with open_store(tmp_path) as store:
        keeper = Keeper(store, RecentPlans(), metrics := Metrics())
        assert keeper.can_write()
        usage = shutil.disk_usage(tmp_path)._replace(free=4096)
        monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
        assert (keeper.can_write(), metrics.registry.get_sample_value("shunter_disk_free_bytes")) == (False, 4096)
