"""What each release stored opens whole."""

import gzip
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from shunter.formats import ReadOptions, read_events, read_yard
from shunter.journal.reader import Filter
from shunter.review.incident_folder import write_incident
from shunter.review.queries import incident_of, report_of
from shunter.review.replay_sources import open_replay
from shunter.settings import read_settings
from shunter.sqlite.store import FILE, FORMAT, open_store
from shunter.step import Planner
from shunter.web.guard import ROUTES
from shunter_models.journal.incident import Incident, state_after
from shunter_models.yard.state import State
from tests.sqlite.make_sample import HARBOUR, SENT
from tests.support.port import outcomes

# Opens the store again and again, each time in a child that is killed one SQL statement later.
KILLED_AT_EACH_STATEMENT = """
import itertools, os, pathlib, signal, sqlite3, sys
from shunter.sqlite.store import open_store

def connect_and_die(*arguments, connect=sqlite3.connect, **options):
    database, statements = connect(*arguments, **options), itertools.count()
    database.set_trace_callback(lambda _: next(statements) == last and os.kill(os.getpid(), signal.SIGKILL))
    return database

sqlite3.connect = connect_and_die
for last, folder in enumerate(sys.argv[1:]):
    if os.fork() == 0:
        with open_store(pathlib.Path(folder)):
            os._exit(0)
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""


def unpacked(number, folder):
    folder.mkdir(exist_ok=True)
    (folder / FILE).write_bytes(gzip.decompress(Path(__file__).with_name(f"format-{number}.sqlite.gz").read_bytes()))
    return folder


def contents(folder):
    with closing(sqlite3.connect(folder / FILE)) as database:
        return [database.execute(query).fetchall() for query in ("SELECT * FROM states", "SELECT * FROM plans")]


def test_data_in_format_1_is_migrated_with_an_empty_journal(serve, tmp_path, workers):
    agent = serve("--clock", "events", data=unpacked(1, tmp_path))
    stored = agent.get("/yards/harbour/plan").json()
    assert stored["revision"] == 2
    assert [(line["from_format"], line["to_format"]) for line in agent.logged("data migrated")] == [(1, FORMAT)]
    assert not agent.logged("data repaired")
    assert agent.get("/yards/harbour/history").json() == {"entries": [], "revisions": [], "runs": [], "next": None}
    assert agent.get("/yards/harbour/report").json()["runs"] == []
    late = {"type": "delay", "at": "2026-03-02T05:00", "train": "41021", "minutes": 30}
    receipts = agent.post("/yards/harbour/events", [late | {"id": "e1"}, late | {"id": "new"}]).json()
    assert outcomes(receipts) == [("duplicate", 1), ("accepted", 3)]
    plan = agent.get("/yards/harbour/plan").json()
    trains = {train["id"]: train for train in plan["trains"]}
    assert [step["start"] for step in trains["63102"]["steps"] if step["pinned"]] == ["2026-03-02T13:00:00+01:00"]
    assert (trains["41011"]["steps"][1]["reported"], "63103" in trains) == ("finished", False)

    assert [entry["receipt"] for entry in agent.get("/yards/harbour/history").json()["entries"]] == receipts
    write_incident(
        folder := tmp_path / "first", Incident.model_validate_json(agent.get("/yards/harbour/incident").body)
    )
    (again,) = open_replay(Planner(workers), folder, None, None, ReadOptions(), print).steps
    assert again.outcome.plan.model_dump(mode="json") | {"solve_ms": 0} == plan | {"solve_ms": 0}


def test_every_route_reads_data_in_format_1_before_any_new_event(serve, tmp_path):
    agent = serve("--clock", "events", data=unpacked(1, tmp_path))
    for route in ROUTES:
        if route.startswith("GET /yards"):
            with agent.open(*route.format(yard="harbour").split()) as answer:
                assert answer.status == 200, route
    assert [(yard["revision"], yard["provisional"]) for yard in agent.get("/yards").json()] == [(2, False)]


def test_a_kill_at_any_point_of_the_migration_loses_nothing(tmp_path):
    folders = [unpacked(1, tmp_path / str(n)) for n in range(40)]
    before = contents(unpacked(1, tmp_path / "before"))
    killer = subprocess.run([sys.executable, "-c", KILLED_AT_EACH_STATEMENT, *folders], capture_output=True, text=True)
    ends = list(map(int, killer.stdout.split()))
    assert (ends[:8], ends[-1]) == ([-signal.SIGKILL] * 8, 0), killer.stderr
    for folder, end in zip(folders, ends, strict=True):
        with closing(sqlite3.connect(folder / FILE)) as database:
            (version,) = database.execute("PRAGMA user_version").fetchone()
            (tables,) = database.execute("SELECT count(*) FROM sqlite_master WHERE type = 'table'").fetchone()
        assert (version, tables) == ((1, 2) if end else (FORMAT, 4))
        with open_store(folder) as store:
            assert (len(store.recover()), store.journal.history("harbour", Filter())) == (1, ([], False))
        assert contents(folder) == before


def test_a_kill_at_any_point_of_the_first_start_leaves_no_database_or_a_whole_one(tmp_path):
    folders = [tmp_path / str(n) for n in range(50)]
    killer = subprocess.run([sys.executable, "-c", KILLED_AT_EACH_STATEMENT, *folders], capture_output=True, text=True)
    ends = list(map(int, killer.stdout.split()))
    assert (ends[0], ends[-1]) == (-signal.SIGKILL, 0), killer.stderr
    assert {(folder / FILE).exists() for folder, end in zip(folders, ends, strict=True) if end} == {False, True}
    for folder in folders:
        with open_store(folder) as store:
            assert store.recover() == []


@pytest.mark.parametrize("number", range(2, FORMAT + 1))
def test_data_in_each_later_format_is_read_with_its_journal(tmp_path, number):
    with open_store(unpacked(number, tmp_path)) as store:
        ((state, revisions),) = store.recover()
        entries, _ = store.journal.history("harbour", Filter(by="desk"))
        report = report_of(store.journal, state, (None, None), None)
        incident = incident_of(store.journal, "harbour", (None, None), read_settings())
    assert [entry.event["id"] for _, entry in entries] == [f"e{n + 1}" for n in range(SENT)]
    assert (report.arrivals > 0, report.departures > 0, report.times_reported > 0) == (True, True, True)
    again = None
    for entry in incident.revisions:
        again = state_after(entry, again)
    assert (again, state.revision) == (state, revisions[-1].number)


def test_an_incident_runs_across_the_upgrade_from_format_2(serve, tmp_path):
    agent = serve("--clock", "events", data=unpacked(2, tmp_path))
    receipts = agent.post("/yards/harbour/events", read_events(HARBOUR / "events.jsonl")[SENT : SENT + 10]).json()
    assert {receipt["outcome"] for receipt in receipts} == {"accepted"}
    incident, again = Incident.model_validate_json(agent.get("/yards/harbour/incident").body), None
    assert agent.stop() == 0
    for entry in incident.revisions:
        again = state_after(entry, again)
    with open_store(tmp_path) as store:
        assert [state for state, _ in store.recover()] == [again]


def test_the_proof_of_an_older_state_is_kept_whole():
    group = {"gap": 30, "slacks": {"1": 30.0}, "prices": [[0, 5, 2.5]], "rows": 7, "retry": None, "retries": 1}
    proof = {"gap": 30, "unproven": ["2"], "groups": {"1": "4:1"}, "provisional": ["1"], "cut_off": 4}
    proof["open_groups"] = {"4:1": group | {"resisted": 40}}
    state = State.model_validate({"yard": read_yard(HARBOUR / "yard.toml"), "loose": False} | proof)
    assert state.proof.model_dump(mode="json") == proof | {"fleets": None}
