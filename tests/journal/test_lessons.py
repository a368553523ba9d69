import json
import sqlite3
from contextlib import closing

import pytest

from shunter.formats import ReadOptions
from shunter.review.replay_sources import open_replay
from shunter.sqlite.store import FILE, open_store
from shunter.step import Planner
from shunter_models.yard.learned import Learned, Series
from tests.support import port
from tests.support.port import moment

DAYS = range(4)
PUSH, SLIP = "duration\tnorth\tpush", "slip\texport\tquiet"


def four_days(robust):
    """A's push of 30 minutes takes 50 every day, and it comes 10 minutes after its forecast."""
    events = [port.load(rows=[port.row("A", 600 + 1440 * day) for day in DAYS], progress="reported", robust=robust)]
    for day in DAYS:
        said = [(540, "delay", {"minutes": 20}), (630, "arrival", {})]
        said += [(630, "started", {"move": "push"}), (680, "finished", {"move": "push"})]
        events += [
            {"id": f"{kind}-{day}", "at": moment(at + 1440 * day), "type": kind, "train": "A"} | more
            for at, kind, more in said
        ]
    turning = port.load(rows=[], name="on", progress="reported", robust=True)
    return [*events, turning | {"at": moment(1440 * 10)}]  # when the yard has long forgotten those trains


def but_for_slips(state):
    return {name: series.values for name, series in state.learned.series.items() if not name.startswith("slip")}


def test_a_yard_that_turns_robust_on_knows_what_it_would_have_learned_all_along(serve, workers, tmp_path):
    agent = serve("--clock", "events")
    for event in four_days(robust=False):
        assert agent.post("/yards/port/events", event).json()[0]["outcome"] == "accepted"
    agent.stop()
    with open_store(agent.data) as store:
        ((late, _),) = store.recover()
    assert but_for_slips(late) == {
        "duration\tnorth\tpush": (167,) * 4,
        "arrival\ttimetable": (30,) * 4,
        "arrival\t2 h": (10,) * 4,
    }

    planner, early = Planner(workers), None
    for event in four_days(robust=True):
        early = planner.step(early, [event]).state
    assert but_for_slips(early) == but_for_slips(late)

    rows = "".join(",".join(port.row("A", 600 + 1440 * day).values()) + "\n" for day in DAYS)
    texts = (
        'progress = "reported"' + port.YARD_TOML,
        port.TIMETABLE_CSV.splitlines(True)[0] + rows,
        json.dumps(four_days(False)[1:]),
    )
    for name, text in zip("abc", texts, strict=True):
        (tmp_path / name).write_text(text)
    *_, replayed = open_replay(Planner(workers), *(tmp_path / name for name in "abc"), ReadOptions(), print).steps
    assert replayed.outcome.state.learned.series == late.learned.series


@pytest.mark.parametrize(
    ("late", "minutes", "mended"),
    [(3, 33, {PUSH: (110,) * 3, SLIP: (3, 0)}), (0, 40, {PUSH: (140,) * 9, SLIP: (10, 0)})],
)
def test_rounded_samples_are_learned_again_where_the_journal_shows_rounding(
    book, serve, tmp_path, late, minutes, mended
):
    rows = [port.row(name, 600 + 120 * k) for k, name in enumerate("ABCD")]
    yard = book(port.layout(progress="reported", robust=True), *rows)
    for k, name in enumerate("ABC"):
        yard.ran(name, "push", moment(600 + 120 * k + late), moment(600 + 120 * k + late + minutes))
    rounded = {PUSH: Series(values=(140,) * 9, count=9), SLIP: Series(values=(10, 0), count=2)}
    yard.state = yard.state.but(learned=Learned(series=rounded))  # as format 2 has it
    yard.wait_until(moment(900))
    with closing(sqlite3.connect(tmp_path / "book" / FILE)) as source:
        (data := tmp_path / "upgraded").mkdir()
        source.execute("VACUUM INTO ?", [str(data / FILE)])

    agent = serve("--clock", "events", data=data)
    assert agent.post("/yards/port/events", port.delay("next", at=901, train="D")).json()[0]["outcome"] == "accepted"
    agent.stop()
    with open_store(data) as store:
        ((state, _),) = store.recover()
    assert {name: each.values for name, each in state.learned.series.items()} == mended
    assert not state.learned.is_rounded
