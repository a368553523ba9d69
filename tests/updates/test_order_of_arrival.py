"""Messages overtake each other. What the yard knows turns on their `at`, not on when they come."""

from datetime import datetime, timedelta
from itertools import permutations
from random import Random

import pytest

from shunter_models.updates.apply import apply
from tests.support.desk import DAY, export, import_, layout, with_park
from tests.support.port import moment

ROW = export("11", "08:00", "08:00", "12:00")
UNITS = {"lead": {"capacity": 2, "units": ["red", "blue"]}}
SHUFFLED_MINUTES = 6
KNOWN = (
    *("time", "open", "close", "minutes", "number", "stabled"),
    *("time_reported", "track_reported", "started", "finished", "unrounded", "start_pins", "track_pins", "unit_pins"),
)


def known(state):
    """The facts, forecasts, decisions and outages."""
    runs = {id: state.run(id) for id in (*state.trains, *state.cancelled)}
    spells = [spell for spell in (*state.overrides, *state.closures) if spell.span[1] > max(state.now, spell.span[0])]
    return {
        "runs": {id: {name: getattr(run, name) for name in KNOWN} for id, run in runs.items()},
        "numbers": {id: set(run.numbers) for id, run in runs.items()},
        "held up": {id for id, run in state.trains.items() if run.interruption},
        "tracks": {id: run.tracks["station"] for id, run in runs.items() if run.track_reported},
        "cancelled": {*state.cancelled, *((early.number, early.day) for early in state.cancelled_early)},
        "outages": sorted(map(repr, spells)),
    }


def in_every_order(desk, yard, rows, *events):
    """The desk after the last order. Each event is its time, its type and its fields."""
    found = []
    for order in permutations(events):
        day = desk(yard, *rows)
        for at, type, fields in order:
            day.tell(at, type, **fields)
        found.append(known(day.state))
    assert all(each == found[0] for each in found)
    return day


def test_the_later_correction_stands(desk):
    day = in_every_order(
        desk,
        layout(progress="reported"),
        [ROW],
        ("08:05", "arrival", {"train": "11", "track": "s1"}),
        ("08:20", "arrival", {"train": "11", "time": "08:15", "correction": True}),
        ("08:30", "arrival", {"train": "11", "track": "s2", "correction": True}),
        ("08:50", "arrival", {"train": "11", "time": "08:40", "correction": True}),
    )
    assert (f"{day.train('11').time:%H:%M}", day.tracks("11")) == ("08:40", ["s2"])
    assert day.tell("08:10", "arrival", "11", time="08:02", correction=True).code == "superseded"


def test_a_correction_of_the_track_leaves_the_time_to_the_report_that_it_overtook(desk):
    arrival, track = {"train": "11", "time": "08:03"}, {"train": "11", "track": "s2", "correction": True}
    day = in_every_order(desk, layout(), [ROW], ("08:05", "arrival", arrival), ("08:07", "arrival", track))
    assert (f"{day.train('11').time:%H:%M}", day.tracks("11")) == ("08:03", ["s2"])


def test_the_later_pin_or_unpin_stands(desk):
    def pin(at, start, unit):
        return at, "pin", {"train": "11", "move": "haul", "start": start, "unit": unit}

    yard, unpin = layout(resources=UNITS), ("05:02", "unpin", {"train": "11"})
    day = in_every_order(desk, yard, [ROW], pin("05:00", "09:00", "red"), unpin, pin("05:04", "10:00", "blue"))
    assert (day.moves("11"), day.state.trains["11"].unit_pins) == (["haul 10:00-11:00"], {"haul": {"lead": "blue"}})
    day = in_every_order(desk, yard, [ROW], pin("05:00", "09:00", "red"), unpin)
    assert not day.state.trains["11"].pinned


def test_the_later_word_on_whether_a_train_runs_stands(desk):
    words = [(f"05:0{k}", type, {"train": "11"}) for k, type in enumerate(["suppression", "reinstatement"] * 2)]
    assert in_every_order(desk, layout(), [ROW], *words[:2]).listed == ["11"]
    assert in_every_order(desk, layout(), [ROW], *words[:3]).listed == []


def test_so_it_does_for_a_run_that_is_not_loaded_yet(desk):
    run, tomorrow = {"train": "11", "day": "2026-03-03"}, export("11", *(f"2026-03-03T{h}:00" for h in (10, 10, 14)))
    words = [("05:00", "suppression", run), ("05:01", "reinstatement", run), ("05:02", "suppression", run)]
    for count, trains in (2, 2), (3, 1):
        day = in_every_order(desk, layout(), [ROW], *words[:count])
        day.load(layout(), tomorrow)
        assert len(day.listed) == trains


def test_a_forecast_that_a_cancellation_overtook_counts_once_the_train_is_back(desk):
    delay = "05:00", "delay", {"train": "11", "minutes": 60}
    day = in_every_order(desk, layout(), [ROW], delay, ("05:01", "suppression", {"train": "11"}))
    day.tell("06:00", "reinstatement", "11")
    assert day.moves("11") == ["haul 09:00-10:00"]


@pytest.mark.parametrize(("cancelled", "alert"), [("08:58", "cancelled_but_running"), ("09:02", "wagons_left")])
def test_an_import_that_leaves_as_it_is_cancelled(desk, cancelled, alert):
    events = ("09:00", "started", {"train": "2", "move": "haul"}), (cancelled, "suppression", {"train": "2"})
    for order in events, events[::-1]:
        day = in_every_order(desk, layout(progress="reported"), [import_("2", "10:00", "09:00", "09:00")], *order)
        assert [each.kind for each in day.plan.alerts] == [alert]


@pytest.mark.parametrize(("type", "place"), [("closure", {"track": "s1"}), ("out_of_service", {"unit": "red"})])
def test_a_reopening_ends_what_was_said_before_it_and_no_more(desk, type, place):
    first, second = (
        (at, type, place | {"from_": "05:00", "until": end}) for at, end in (("05:00", "20:00"), ("05:04", "07:00"))
    )
    day = in_every_order(desk, layout(resources=UNITS), [ROW], first, ("05:02", "reopening", place), second)
    day.tell("06:00", "delay", "11", minutes=0)
    assert [f"{outage.until:%H:%M}" for outage in day.plan.outages] == ["07:00"]


def test_an_end_that_is_kept_says_so_and_can_be_withdrawn(desk):
    day = desk(layout(), ROW)
    early = day.tell("05:10", "reopening", track="s1")
    assert early.reason == "'s1' is not closed at 05:10; this is kept, in case it has overtaken the event that it ends"
    day.tell("05:00", "closure", track="s1", from_="05:00", until="20:00")
    assert day.plan.outages == ()
    day.tell("05:20", "withdrawal", event=early.id)
    assert (day.tracks("11"), len(day.plan.outages)) == (["s2"], 1)


def test_an_end_for_a_name_that_does_not_exist_is_still_refused(desk):
    day = desk(layout(resources=UNITS), ROW)
    for fields in {"move": "hual"}, {"area": "statoin"}, {"unit": "rde"}:
        assert "did you mean" in day.refusal("05:00", "unpin", "11", **fields)


def story(random, name, due, is_export):
    """What is said of one train: forecasts and decisions, then perhaps cancellations, then facts with corrections."""
    pick, at = random.choice, due - 200
    moves = ["primary", "secondary"][:: 1 if is_export else -1]

    def some(most, events):
        nonlocal at
        for _ in range(random.randint(0, most)):
            at += pick([1, 1, 2, 5])
            yield at, {"train": name} | pick(events())

    def news():
        opens, unit = due + random.randint(-20, 0), {"unit": pick(["red", "blue"])}
        return [
            {"type": "delay", "time": moment(due + random.randint(-9, 9) + 200 * (not is_export))},
            {"type": "window", "open": moment(opens), "close": moment(opens + random.randint(200, 300))},
            {"type": "duration", "move": pick(moves), "minutes": random.randint(15, 45)},
            {"type": "interruption"},
            {"type": "renumbering", "number": f"{name}-{at}"},
            {"type": "pin", "move": moves[0], "start": moment(due + random.randint(20, 60))},
            {"type": "pin", "area": "park", "track": pick(["p1", "p2"])},
            {"type": "pin", "move": "secondary"} | unit,
            {"type": "unpin"} | pick([{}, {"move": pick(moves)}, {"area": "park"}, unit]),
            {"type": "unpin"},
        ]

    yield from some(12, news)
    yield from (words := list(some(4, lambda: [{"type": "suppression"}, {"type": "reinstatement"}])))
    if words and words[-1][1]["type"] == "suppression":
        return
    yield at + 30, {"train": name, "type": "unpin"}
    facts = [{"type": fact, "move": move} for move in moves for fact in ("started", "finished")]
    facts = [{"type": "arrival", "track": "s1"}, *facts] if is_export else [*facts, {"type": "departure"}]
    for k, fact in enumerate(facts):
        at = max(at + 1, (time := due + 4 * k) + 3)
        yield at, {"train": name, "time": moment(time)} | fact
        mended = [fact | {"time": moment(time + minutes), "correction": True} for minutes in (1, 2, 3)]
        mended += [fact | {"track": "s2", "correction": True}] * ("track" in fact)
        yield from some(2, mended.copy)


def outages(random):
    at = 300
    for _ in range(30):
        at += random.choice([1, 1, 2, 20])
        period = {"from": moment(at + random.randint(-5, 5)), "until": moment(at + random.randint(600, 1500))}
        track, unit = {"track": random.choice(["s3", "s4"])}, {"unit": "green"}
        yield (
            at,
            random.choice(
                [
                    {"type": "capacity", "resource": "zone", "capacity": random.randint(3, 5)} | period,
                    {"type": "closure"} | track | period,
                    {"type": "out_of_service"} | unit | random.choice([{}, period]) | {"until": period["until"]},
                    {"type": "reopening"}
                    | random.choice([track, unit])
                    | random.choice([{}, {"from": moment(at + 900)}]),
                ]
            ),
        )


def seeded_day(random):
    """The yard's load, and its events with the minutes at which they are said."""
    yard = with_park(progress="reported", robust=random.random() < 0.5)
    yard["areas"]["station"]["tracks"] += ["s3", "s4"]
    yard["resources"] = {"zone": {"capacity": 3}, "lead": {"capacity": 3, "units": ["red", "blue", "green"]}}
    rows, said = [], list(outages(random))
    for k in range(4):
        due, is_export = 400 + 220 * k, random.random() < 0.5
        times = moment(due + 200 * (not is_export)), moment(due), moment(due + 300)
        rows.append((export if is_export else import_)(f"T{k}", *times))
        said += story(random, f"T{k}", due, is_export)
    said.sort(key=lambda each: each[0])
    return yard, rows, [(at, event | {"id": f"s{k}", "at": moment(at)}) for k, (at, event) in enumerate(said)]


def delivered(random, said, minutes):
    """In the order in which they come, each with the wall clock then."""
    late = sorted(((at + random.uniform(0, minutes), event) for at, event in said), key=lambda each: each[0])
    return [(datetime.fromisoformat(f"{DAY}T00:00+01:00") + timedelta(minutes=at), event) for at, event in late]


@pytest.mark.parametrize("seed", range(40))
def test_a_shuffled_day_ends_in_the_same_facts_forecasts_and_outages(desk, seed):
    """Every other day is under a wall clock, and every twentieth is planned after each event."""
    yard, rows, said = seeded_day(random := Random(seed))
    ends = []
    for minutes in 0, SHUFFLED_MINUTES, SHUFFLED_MINUTES:
        day = desk(yard, *rows)
        for wall, event in delivered(random, said, minutes):
            if seed % 20 < 19:
                day.state, _, receipt = apply(day.state, event, wall if seed % 2 else None)
            else:
                (receipt,) = day.step([event], wall)
            assert receipt.outcome == "accepted", (event, receipt.reason)
        day.state = day.state.but(now=day.state.yard.grid.up(datetime.fromisoformat(moment(1300))))
        ends.append(known(day.state))
    assert ends[1] == ends[0] == ends[2]
