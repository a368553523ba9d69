"""Damaged data is repaired, or refused with what to do. Nothing is lost without a word.

DAMAGE_SEEDS=100 tries more.
"""

import json
import os
import random
import sqlite3
import zlib
from contextlib import closing
from functools import cache

import pytest

from shunter.formats import read_events
from shunter.journal.reader import Filter
from shunter.live.metrics import Metrics
from shunter.live.plans import RecentPlans
from shunter.review.queries import incident_of
from shunter.settings import read_settings
from shunter.sqlite.check import check
from shunter.sqlite.keeper import Keeper
from shunter.sqlite.store import FILE, FORMAT, open_store
from shunter_models.yard.errors import BadInput, Refused
from shunter_models.yard.plan import Plan
from tests.sqlite.make_sample import HARBOUR, SENT
from tests.sqlite.test_formats import unpacked
from tests.support.running import shunter, wait_for

PAGE = 4096
SEEDS = range(int(os.environ.get("DAMAGE_SEEDS", 3)))
INDEXES = ["journal_by_age", *(f"sqlite_autoindex_{table}_1" for table in ("states", "plans", "journal"))]
PARTS = ["sqlite_master", "states", "plans", "journal", "marks", *INDEXES]


def query(folder, text):
    with closing(sqlite3.connect(folder / FILE, isolation_level=None)) as database:
        return database.execute(text).fetchall()


def pages_of(folder, part):
    """The pages of a table or an index, with those that its long values flow over to, by SQLite's file format."""
    data = (folder / FILE).read_bytes()
    roots = dict(query(folder, "SELECT name, rootpage FROM sqlite_master")) | {"sqlite_master": 1}

    def number(at, size=4):
        return int.from_bytes(data[at : at + size])

    def varint(at):
        value = 0
        while data[at] > 127:
            value, at = value << 7 | data[at] & 127, at + 1
        return value << 7 | data[at], at + 1

    def overflow(cell):
        size, at = varint(cell)
        least = (PAGE - 12) * 32 // 255 - 23
        local = least + (size - least) % (PAGE - 4)
        page = size > PAGE - 35 and number(varint(at)[1] + (local if local <= PAGE - 35 else least))
        while page:
            yield page
            page = number((page - 1) * PAGE)

    def tree(page):
        start = (page - 1) * PAGE
        head = start + 100 * (page == 1)
        interior = data[head] in (2, 5)
        cells = [start + number(head + 8 + 4 * interior + 2 * k, 2) for k in range(number(head + 3, 2))]
        yield page
        for child in [*map(number, cells), number(head + 8)] if interior else ():
            yield from tree(child)
        for cell in cells if data[head] == 13 else ():
            yield from overflow(cell)

    return list(tree(roots[part]))


def overwrite(folder, at, data):
    with (folder / FILE).open("r+b") as file:
        file.seek(at)
        file.write(data)


def zero(folder, page):
    overwrite(folder, (page - 1) * PAGE, bytes(PAGE))


def flip(folder, page, draw):
    """A byte that is in use."""
    start = (page - 1) * PAGE
    at, byte = draw.choice([each for each in enumerate((folder / FILE).read_bytes()[start:][:PAGE]) if each[1]])
    overwrite(folder, start + at, bytes([byte ^ 1 << draw.randrange(8)]))


def spoil(folder, table, which):
    """One byte of a packed value, with SQLite's own structure left whole."""
    ((rowid, packed),) = query(folder, f"SELECT rowid, packed FROM {table} WHERE {which}")
    spoilt = packed[:99] + bytes([packed[99] ^ 1]) + packed[100:]
    query(folder, f"UPDATE {table} SET packed = x'{spoilt.hex()}' WHERE rowid = {rowid}")


def recovered(folder):
    """What an agent would serve."""
    with open_store(folder) as store:
        ((state, revisions),) = Keeper(store, RecentPlans(), Metrics()).recover()
        history = store.journal.history("harbour", Filter(limit=1000))[0]
    plans = {each.number: json.loads(each.body) for each in revisions}
    entries = [zlib.decompress(each) for (each,) in query(folder, "SELECT packed FROM journal ORDER BY sequence")]
    return state, plans, entries, [entry for _, entry in history]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return cache(lambda number: recovered(unpacked(number, tmp_path_factory.mktemp("whole"))))


def moves(plan):
    """A plan of an earlier format lacks the fields that have come since, which have defaults."""
    return [(train.id, train.steps) for train in Plan.model_validate(plan).trains]


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_the_data_of_every_release_passes_the_check(tmp_path, number):
    assert list(check(unpacked(number, tmp_path) / FILE)) == ["harbour"]
    assert {name for (name,) in query(tmp_path, "SELECT name FROM sqlite_master")} <= set(PARTS)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("way", ["zeroed page", "flipped bit"])
@pytest.mark.parametrize("part", PARTS)
def test_damage_to_each_table_is_repaired_or_refused_and_any_loss_is_told(tmp_path, caplog, whole, part, way, seed):
    draw = random.Random(f"{part} {way} {seed}")
    state, plans, entries, history = whole(number := FORMAT - seed % 2)
    page = draw.choice(pages_of(unpacked(number, tmp_path), part))
    zero(tmp_path, page) if way == "zeroed page" else flip(tmp_path, page, draw)
    try:
        state_now, plans_now, entries_now, history_now = recovered(tmp_path)
    except BadInput as refusal:
        said = str(refusal)
    else:
        said = None
    if said:
        assert part == "sqlite_master"
        assert any(advice in said for advice in ("restore it from a backup", "upgrade shunter", "--data"))
        return

    told = next((vars(line) for line in caplog.records if line.message == "data repaired"), {})
    assert state_now.but(traces=state.traces) == state
    assert (len(entries) - len(entries_now), len(plans) - len(plans_now.keys() & plans.keys())) == (
        told.get("entries_lost", 0),
        told.get("plans_lost", 0),
    )
    assert entries_now == [each for each in entries if each in entries_now]
    assert part == "journal" or (entries_now, history_now) == (entries, history)
    assert (told.get("kept_as") is None) == (entries_now == entries)
    assert all(moves(plans_now[number]) == moves(plan) for number, plan in plans.items())
    assert check(tmp_path / FILE) == {"harbour": state.revision}


def test_an_agent_with_a_zeroed_page_of_marks_and_a_flipped_byte_in_its_plan_goes_on(serve, tmp_path, whole):
    state, plans, *_ = whole(2)
    spoil(unpacked(2, tmp_path), "plans", f"revision = {state.revision}")
    zero(tmp_path, pages_of(tmp_path, "marks")[-1])
    agent = serve("--clock", "events", data=tmp_path)
    assert moves(agent.get("/yards/harbour/plan").json()) == moves(plans[state.revision])
    assert agent.post("/yards/harbour/events", read_events(HARBOUR / "events.jsonl")[SENT]).status == 200
    assert len(agent.get("/yards/harbour/history?by=desk").json()["entries"]) == SENT
    assert [(line["entries_lost"], line["plans_lost"]) for line in agent.logged("data repaired")] == [(0, 0)]
    assert agent.metric("shunter_last_repair_timestamp_seconds") > 0
    assert (agent.stop(), "Traceback" in agent.log_file.read_text()) == (0, False)


@pytest.mark.parametrize("met_by", ["an event", "a reader"])
def test_damage_that_comes_while_the_agent_runs_is_repaired_when_it_is_met(serve, tmp_path, met_by):
    agent = serve("--clock", "events", data=unpacked(FORMAT, tmp_path))
    query(tmp_path, f"PRAGMA user_version = {FORMAT}")  # after another's write, the agent reads its pages again
    query(tmp_path, "PRAGMA wal_checkpoint(TRUNCATE)")
    zero(tmp_path, pages_of(tmp_path, "marks")[0])
    if met_by == "an event":
        (receipt,) = agent.post("/yards/harbour/events", read_events(HARBOUR / "events.jsonl")[SENT]).json()
        assert receipt["outcome"] == "accepted"
    else:
        assert agent.get("/yards/harbour/report").json()["code"] == "data_being_repaired"
    wait_for(lambda: agent.logged("data repaired"))
    assert len(agent.get("/yards/harbour/history?by=desk").json()["entries"]) == SENT
    assert (agent.get("/readyz").status, agent.stop(), "Traceback" in agent.log_file.read_text()) == (200, 0, False)


def test_data_too_large_to_check_at_the_start_is_checked_soon_after(serve, tmp_path, whole):
    spoil(unpacked(FORMAT, tmp_path), "plans", f"revision = {(oldest := min(whole(FORMAT)[1]))}")
    query(tmp_path, "CREATE TABLE ballast AS SELECT zeroblob(5000000)")
    agent = serve("--clock", "events", data=tmp_path)
    wait_for(lambda: agent.logged("data repaired"))
    assert wait_for(lambda: agent.get(f"/yards/harbour/plan?revision={oldest}").json().get("trains"))


def test_a_plan_is_made_from_its_state_where_there_is_no_journal(tmp_path, whole):
    spoil(unpacked(1, tmp_path), "plans", "revision = 2")
    plan, before = recovered(tmp_path)[1][2], whole(1)[1][2]
    times = [[step["start"] for train in each["trains"] for step in train["steps"]] for each in (plan, before)]
    assert (plan["status"], times[0]) == ("feasible", times[1])


def test_a_state_that_cannot_be_rebuilt_stops_the_agent_with_what_to_do_and_is_left_as_it_is(tmp_path):
    spoil(unpacked(1, tmp_path), "states", "true")
    before = query(tmp_path, "SELECT * FROM states")
    ended = shunter("serve", "--data", tmp_path, "--port", 0)
    assert (ended.returncode, "Traceback" in ended.stderr) == (2, False)
    assert "yard harbour is damaged, and the journal cannot rebuild it; restore a backup" in ended.stderr
    assert query(tmp_path, "SELECT * FROM states") == before


@pytest.mark.parametrize("mark", ["event", "revision"])
def test_an_incident_that_lacks_an_entry_is_refused(tmp_path, mark):
    ((sequence,),) = query(unpacked(FORMAT, tmp_path), f"SELECT sequence FROM marks WHERE mark = '{mark}' LIMIT 5, 1")
    spoil(tmp_path, "journal", f"sequence = {sequence}")
    recovered(tmp_path)
    with open_store(tmp_path) as store, pytest.raises(Refused, match="has lost part of revision"):
        incident_of(store.journal, "harbour", (None, None), read_settings())


@pytest.mark.parametrize("size", [0, 1, 100, PAGE, 10 * PAGE])
def test_a_database_that_is_cut_short_is_not_taken_for_a_new_one(tmp_path, size):
    os.truncate(unpacked(FORMAT, tmp_path) / FILE, size)
    with pytest.raises(BadInput, match="backup"):
        recovered(tmp_path)
    assert (tmp_path / FILE).stat().st_size == size


def test_an_empty_database_is_refused_with_status_2_and_its_log_is_kept(tmp_path):
    (tmp_path / FILE).touch()
    (tmp_path / f"{FILE}-wal").write_bytes(b"the last commits")
    ended = shunter("serve", "--data", tmp_path, "--port", 0)
    assert (ended.returncode, "is empty or missing" in ended.stderr) == (2, True)
    assert (tmp_path / f"{FILE}-wal").read_bytes() == b"the last commits"
