"""`simulate`, `learned` and the advice of `check`, as a user runs them."""

import json

import pytest

from tests.support import port
from tests.support.running import shunter

TIMETABLE = "train,direction,terminal,time,window_open,window_close\n" + "".join(
    f"<b>{hour},import,north,2026-03-02T{hour}:00,2026-03-02T06:00,2026-03-02T{hour}:00\n" for hour in range(10, 16)
)


def test_robust_plans_are_late_less_often_on_the_same_draws(files, tmp_path):
    files[1].write_text(TIMETABLE)
    result = json.loads(shunter("simulate", *files, "--runs", 16, "--json", "--report", tmp_path / "r.html").stdout)
    assert result["saved_by_robust"]["plain"]["late_trains"]["low"] > 0
    assert result["saved_by_robust"]["plain"]["cost"]["low"] > 0
    assert (result["figures"]["rule"]["nudges"]["mean"], result["proven_share"]) == (0, {"robust": 1, "plain": 1})
    assert sum(band["trains"] for band in result["calibration"]) == 16 * 6
    page = (tmp_path / "r.html").read_text()
    assert "less than under planning for the forecast alone" in page
    assert "&lt;b&gt;1" in page
    assert "<b>" not in page


def test_what_an_agent_has_learned_is_shown_measured_and_drawn_from(agent, files, tmp_path):
    def report(kind, minutes, **more):
        return {"id": kind, "at": port.moment(minutes), "type": kind, "train": "A", **more}

    events = [
        port.load("taught", robust=True),
        report("started", 600, move="push"),
        report("finished", 660, move="push"),
    ]
    assert {each["outcome"] for each in agent.post("/yards/taught/events", events).json()} == {"accepted"}
    told = ("learned", "--yard", "taught", "--url", agent.url)
    assert shunter(*told).stdout.startswith("taught plans by 2 samples, and by its file where it has few.")
    (saved := tmp_path / "learned.json").write_text(shunter(*told, "--json").stdout)
    assert json.loads(saved.read_text())["findings"][0]["values"] == [200]
    assert agent.metric("shunter_learned_samples", kind="duration", yard="taught") == 1
    assert (
        "drawn from 2 samples and the file's spread"
        in shunter("simulate", *files, "--runs", 2, "--learned", saved).stdout
    )


@pytest.mark.parametrize(
    ("text", "said"),
    [("[1", "is not what `shunter learned --json` writes"), ('{"yard": "x"}', "writes: robust is missing")],
)
def test_a_file_that_is_not_learned_figures_is_refused(files, tmp_path, text, said):
    (path := tmp_path / "learned.json").write_text(text)
    done = shunter("simulate", *files, "--learned", path)
    assert (done.returncode, said in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("keys", "count"), [('progress = "reported"', 1), ('progress = "reported"\nrobust = false', 0), ("", 0)]
)
def test_robust_is_suggested_once_to_a_yard_that_reports_and_has_not_chosen(files, keys, count):
    files[0].write_text(keys + port.YARD_TOML)
    assert shunter("check", *files).stdout.count("with robust = true") == count


def test_the_log_suggests_it_once(serve):
    agent = serve("--clock", "events")
    agent.post("/yards/port/events", port.load(progress="reported"))
    agent.post("/yards/port/events", port.delay("late"))
    assert ["with robust = true" in json.dumps(line) for line in agent.logged("advice")] == [True]
