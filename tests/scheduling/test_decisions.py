"""Pins, the freeze and priorities."""

import pytest

from tests.support.desk import export, import_, layout, with_park

ROWS = export("1", "08:00", "09:00", "14:00"), export("2", "10:00", "11:00", "14:00")


def test_a_pinned_move_stays_and_others_give_way_until_it_is_unpinned(desk):
    day = desk(layout(), *ROWS)
    day.tell("07:00", "pin", "1", move="haul", start="10:00")
    assert day.changes[:2] == [
        "1 haul 08:00 to 10:00: it is pinned there",
        "2 haul 10:00 to 11:00: lead is taken by 1, which is pinned",
    ]
    day.tell("07:00", "window", "1", close="09:00")
    assert (day.moves("1"), day.train("1").steps[1].pinned) == (["haul 10:00-11:00"], True)
    day.tell("07:00", "unpin", "1", move="haul")
    assert day.moves("1") == ["haul 08:00-09:00"]
    assert "has no pins" in day.tell("07:00", "unpin", "1").reason


def test_a_pinned_track_is_taken_from_a_train_that_was_only_planned_there(desk):
    day = desk(layout(), export("1", "08:00", "12:00", "14:00", station_track="s1"), ROWS[1] | {"station_track": "s2"})
    day.tell("07:00", "pin", "2", area="station", track="s1")
    assert day.tracks("1") + day.tracks("2") == ["s2", "s1"]


@pytest.mark.parametrize(
    ("at", "pin", "said"),
    [
        ("07:00", {"move": "haul", "start": "09:00"}, "2 cannot start haul before 10:00"),
        ("10:00", {"move": "haul", "start": "09:50"}, "that time has passed"),
        ("10:10", {"move": "haul", "start": "12:00"}, "2 haul began at 10:00"),
        ("07:00", {"move": "haul", "start": "12:30"}, "lead is taken by 1"),
        ("07:00", {"move": "haul", "start": "15:30"}, "lead has no capacity at 16:00"),
        ("07:00", {"area": "station", "track": "s1"}, "s1 is taken by 1"),
        ("07:00", {"area": "station", "track": "s3"}, "s3 is closed"),
        ("07:00", {"area": "station", "track": "s4"}, "s4 is too short"),
        ("07:00", {"area": "park", "track": "s1"}, "is not on the way"),
    ],
)
def test_a_pin_that_cannot_hold_is_refused_with_the_reason(desk, at, pin, said):
    day = desk(layout(tracks=["s1", "s2", "s3", {"name": "s4", "length_m": 100}]), ROWS[0], ROWS[1] | {"length_m": 500})
    day.tell("06:00", "pin", "1", move="haul", start="12:00")
    day.tell("06:00", "pin", "1", area="station", track="s1")
    day.tell("06:00", "capacity", resource="lead", capacity=0, from_="16:00", until="18:00")
    day.tell("06:00", "closure", track="s3", from_="06:00", until="18:00")
    assert said in day.refusal(at, "pin", "2", **pin)


@pytest.mark.parametrize(
    ("event", "why", "moves"),
    [
        ({"type": "delay", "train": "1", "time": "09:20"}, "1 cannot start haul before 09:20", "haul 09:20-10:20"),
        (
            {"type": "capacity", "resource": "lead", "capacity": 0, "from": "07:00", "until": "09:30"},
            "lead has no capacity at 09:00",
            "haul 09:30-10:30",
        ),
    ],
)
def test_a_pin_that_a_later_event_breaks_is_dropped_with_an_alert(desk, event, why, moves):
    day = desk(layout(), ROWS[0])
    day.tell("06:00", "pin", "1", move="haul", start="09:00")
    day.tell("07:00", **event)
    assert (day.alerts(), day.moves("1")) == ([f"the pin of 1 haul to 09:00 is dropped: {why}"], [moves])


@pytest.mark.parametrize(("freeze", "start"), [(0, "08:00"), (50, "08:00"), (60, "09:00")])
def test_a_frozen_move_does_not_change_for_a_saving(desk, freeze, start):
    day = desk(layout(freeze_minutes=freeze), export("1", "08:00", "10:00", "12:00"))
    day.tell("08:00", "window", "1", open="09:00", close="09:00")
    assert day.moves("1")[0].startswith(f"haul {start}")


def test_a_frozen_move_changes_when_it_must(desk):
    day = desk(with_park(freeze_minutes=180), ROWS[0])
    day.tell("07:30", "delay", "1", minutes=30)
    assert (day.moves("1"), day.plan.cost.total) == (["primary 08:30-08:50", "secondary 08:50-09:30"], 120)
    day.tell("07:40", "capacity", resource="lead", capacity=0, from_="08:00", until="09:00")
    assert (day.moves("1"), day.plan.cost.total) == (["primary 08:30-08:50", "secondary 09:00-09:40"], 10 + 20)


@pytest.mark.parametrize("first", ["1", "2"])
def test_the_train_with_priority_goes_first_and_its_costs_are_multiplied(desk, first):
    day = desk(
        layout(), *(import_(train, "12:00", "10:00", "10:00", priority=3 if train == first else 1) for train in "12")
    )
    assert day.moves(first) == ["haul 10:00-11:00"]
    assert (day.plan.cost.waiting, day.plan.cost.window) == (3 * 60, 600)
