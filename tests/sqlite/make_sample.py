"""Writes format-N.sqlite.gz for today's format, from a real agent: python -m tests.sqlite.make_sample"""

import gzip
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from shunter.formats import read_events
from shunter.sqlite.store import FILE, FORMAT
from shunter.users.file import add_user
from tests.support.running import Agent

HARBOUR, SENT = Path(__file__).parents[1] / "support" / "harbour", 40


def sample(folder):
    headers = {"Authorization": f"Bearer {add_user(folder / 'users', 'desk', 'dispatcher', [], [])}"}
    files = HARBOUR / "yard.toml", HARBOUR / "timetable.csv"
    agent = Agent(folder, [*files, "--clock", "events"], {"SHUNTER_USERS": str(folder / "users")}).start()
    try:
        agent.post("/yards/harbour/events", read_events(HARBOUR / "events.jsonl")[:SENT], headers)
    finally:
        assert agent.stop() == 0
    with closing(sqlite3.connect(agent.data / FILE, isolation_level=None)) as database:
        database.execute("DELETE FROM plans WHERE revision < (SELECT max(revision) FROM plans) - 2")  # to keep it small
        database.execute("VACUUM")
    return (agent.data / FILE).read_bytes()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        Path(__file__).with_name(f"format-{FORMAT}.sqlite.gz").write_bytes(gzip.compress(sample(Path(folder)), mtime=0))
