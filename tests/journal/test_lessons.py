import json

from shunter.formats import ReadOptions
from shunter.review.replay_sources import open_replay
from shunter.sqlite.store import open_store
from shunter.step import Planner
from tests.support import port
from tests.support.port import moment

DAYS = range(4)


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
