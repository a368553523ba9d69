import json
import socket
import subprocess

import pytest

from shunter import examples
from shunter_models.yard.errors import BadInput
from tests.support import port
from tests.support.port import delay
from tests.support.running import PATIENCE_S, SHUNTER, shunter


def lines(*values):
    return "".join(json.dumps(value) + "\n" for value in values)


def test_sent_events_reach_a_watcher_across_a_restart(serve, files):
    token = {"SHUNTER_TOKEN": "secret"}
    agent = serve("--clock", "events", env=token)
    assert "loaded 2 trains, as revision 0" in shunter("load", *files, "--url", agent.url, env=token).stdout
    command = [*SHUNTER, "watch", "port", "--json", "--count", "3", "--url", agent.url]
    with subprocess.Popen(["env", "SHUNTER_TOKEN=secret", *command], stdout=subprocess.PIPE) as watcher:
        try:
            assert json.loads(watcher.stdout.readline())["revision"] == 0
            agent.kill()
            agent.start()
            events = lines(delay("a"), delay("b", train="Z"), delay("c", 30, at=500))
            sent = shunter("send", "-", "--url", agent.url, input=events, env=token)
            rest, _ = watcher.communicate(timeout=PATIENCE_S)
        finally:
            watcher.kill()
    assert [json.loads(line)["caused_by"] for line in rest.splitlines()] == [["a"], ["c"]]
    assert (sent.returncode, sent.stdout.splitlines()[-1]) == (0, "2 accepted, 0 duplicate, 1 refused")
    assert "'Z'" in sent.stderr
    without = shunter("watch", "port", "--url", agent.url)
    assert (without.returncode, "SHUNTER_TOKEN" in without.stderr) == (2, True)


def test_load_merges_the_next_day_into_a_live_yard_and_keeps_what_events_said(agent, yard, files):
    agent.post(f"/yards/{yard}/events", delay("e"))
    files[0].write_text(port.YARD_TOML.replace('"port"', f'"{yard}"'))
    files[1].write_text(port.TIMETABLE_CSV + "C,export,north,2026-03-03T10:00,2026-03-03T10:00,2026-03-03T20:00\n")
    assert json.loads(shunter("load", *files, "--url", agent.url, "--json").stdout)["revision"] == 2
    plan = agent.get(f"/yards/{yard}/plan").json()
    assert [port.start_of(plan, train) for train in "ABC"] == ["10:20", "11:00", "10:00"]


def test_events_for_a_yard_that_does_not_exist_do_not_stop_the_others(agent):
    name = "Göteborg #1 {50%}?"
    agent.post("/yards/G%C3%B6teborg%20%231%20%7B50%25%7D%3F/events", port.load(name))
    events = lines(delay("a") | {"yard": "nowhere"}, delay("b") | {"yard": name})
    sent = shunter("send", "-", "--json", "--url", agent.url, input=events)
    assert (sent.returncode, "no yard 'nowhere'" in sent.stderr) == (2, True)
    assert [json.loads(sent.stdout)[key] for key in ("id", "yard", "outcome")] == ["b", name, "accepted"]


def test_what_if_and_slots_print_their_answers_and_change_nothing(agent, yard):
    where = "--url", agent.url, "--yard", yard
    assert (
        "It would cost 40; the plan in force costs 0."
        in shunter("what-if", "-", *where, input=lines(delay("e"))).stdout
    )
    train = "--train X --direction export --terminal north --earliest 2026-03-02T10:00 --latest 2026-03-02T11:00"
    window = "--window-open 2026-03-02T10:00 --window-close 2026-03-02T20:00"
    found = shunter("slots", *train.split(), *window.split(), *where)
    assert found.stdout.splitlines()[1].split() == ["Mon", "02", "Mar", "10:30", "0", "+0", "none"]
    assert agent.get(f"/yards/{yard}/plan").json()["revision"] == 0


def test_an_agent_that_is_not_there_is_told_in_a_line():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        run = shunter("watch", "port", "--url", f"127.0.0.1:{reserved.getsockname()[1]}")
    assert (run.returncode, run.stderr.count("\n"), "nothing listens there" in run.stderr) == (1, 1, True)


def test_examples_are_written_out_but_never_over_a_users_changes(tmp_path):
    written = examples.write_out(tmp_path)
    assert tmp_path / "harbour" / "events.jsonl" in written
    assert examples.write_out(tmp_path) == written
    written[-1].write_text("mine")
    with pytest.raises(BadInput, match="differs"):
        examples.write_out(tmp_path)
    assert written[-1].read_text() == "mine"
