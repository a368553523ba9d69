import json
import os
import subprocess
import sys

import pytest

from shunter.examples import FOLDER as EXAMPLES

THESIS = [EXAMPLES / "thesis" / name for name in ("yard.toml", "timetable.csv")]


def test_the_cost_is_that_of_shunter_plan(shunter, tmp_path):
    """With no plan in force, which is in the columns after the sixth."""
    bare = tmp_path / "timetable.csv"
    bare.write_text("".join(",".join(line.split(",")[:6]) + "\n" for line in THESIS[1].read_text().splitlines()))
    done = shunter("bottlenecks", *THESIS, "--json", "--report", tmp_path / "report.html")
    answer = json.loads(done.out)
    assert answer["cost"] == json.loads(shunter("plan", THESIS[0], bare, "--json").out)["cost"]["total"]
    assert "teams" in [option["add"] for option in answer["options"]]
    assert "teams: share in use" in (tmp_path / "report.html").read_text()


def test_a_replayed_week_is_told_in_words(shunter):
    done = shunter("bottlenecks", *THESIS, "--events", EXAMPLES / "thesis" / "events.jsonl", "--shifts", "0:00,12:00")
    for words in (
        "the replay's cost of",
        "What each change would save",
        "Use by hour",
        "teams in each shift",
        "12:00-00:00",
    ):
        assert words in done.out


@pytest.mark.parametrize(
    ("flags", "message"),
    [(["--shifts", "6,14"], "must be times of day"), (["--events", "absent.jsonl"], "absent.jsonl: cannot be read")],
)
def test_bad_input_exits_2_with_its_cause(shunter, flags, message):
    assert message in shunter("bottlenecks", *THESIS, *flags, status=2).err


def test_a_terminal_without_unicode_gets_digits_and_escapes(tmp_path):
    yard = tmp_path / "yard.toml"
    yard.write_text(THESIS[0].read_text("utf-8") + '\n[areas."dépôt"]\ntracks = ["d1"]\n', "utf-8")
    command = [sys.executable, "-m", "shunter", "bottlenecks", yard, THESIS[1]]
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    text = subprocess.run(command, env=ascii_only, capture_output=True, text=True, timeout=600, check=True).stdout
    assert "Use by hour (# full" in text
    assert r"d\xe9p\xf4t" in text
