"""What if, and when would an extra train fit."""

import pytest

from shunter.advice.questions import offer_times, what_if
from shunter_models.scheduling.engine import least_cost_alone
from shunter_models.updates.apply import apply
from shunter_models.yard.errors import Refused
from tests.scheduling.test_fleets import port, to
from tests.support.desk import dated, export, layout

ROWS = export("1", "08:00", "09:00", "09:00"), export("2", "09:00", "10:00", "14:00")
EXTRA = dated({"train": "X", "direction": "export", "terminal": "north", "earliest": "08:00", "latest": "10:10"})


def test_what_if_gives_the_plan_that_the_events_would_and_leaves_no_trace(desk):
    day = desk(layout(), *ROWS)
    events = [
        day.event("07:00", "delay", "1", minutes=30),
        day.event("07:30", "delay", "9", minutes=5),
        day.event("07:40", "suppression", "2"),
    ]
    stored, tried = day.state.model_dump_json(), what_if(day.planner, day.state, events, None)
    assert [receipt.outcome for receipt in tried.receipts] == ["accepted", "refused", "accepted"]
    assert day.state.model_dump_json() == stored
    for event in events:
        day.step([event])
    assert tried.plan.model_dump(exclude={"solve_ms"}) == day.plan.model_dump(exclude={"solve_ms"})


def test_slots_are_the_cheapest_times_each_with_its_cost_and_the_trains_that_it_moves(desk):
    day = desk(layout(), *ROWS)
    day.tell("07:00", "delay", "1", minutes=0)
    found = offer_times(day.planner, day.state, EXTRA | {"count": 4}, None)
    assert [(f"{slot.time:%H:%M}", slot.added_cost, slot.moved) for slot in found.slots] == [
        ("10:00", 0, ()),
        ("10:10", 0, ()),
        ("09:50", 10, ()),
        ("09:40", 20, ()),
    ]
    urgent = dated({"latest": "09:00", "window_open": "10:00", "window_close": "10:00", "count": 1})
    (slot,) = offer_times(day.planner, day.state, EXTRA | urgent, None).slots
    assert (f"{slot.time:%H:%M}", slot.cost, slot.moved) == ("09:00", 180, ("2",))
    day.step([slot.event | {"id": "x"}])
    assert day.plan.cost.total == slot.cost


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"terminal": "x"}, "terminal"),
        ({"train": "1"}, "train"),
        ({"latest": "07:00"}, "latest"),
        ({"latest": "2026-04-01T00:00"}, "latest"),
        ({"time": "08:00"}, "time"),
        ({"lenght_m": 5}, "lenght_m"),
    ],
)
def test_a_bad_request_for_slots_names_its_field(desk, change, field):
    day = desk(layout(), *ROWS)
    with pytest.raises(Refused) as refusal:
        offer_times(day.planner, day.state, EXTRA | dated(change), None)
    assert refusal.value.field == field


def test_a_resource_with_a_plural_name_takes_a_plural_verb(desk):
    evening = {"teams": {"capacity": 1, "shifts": [{"from": "16:00", "until": "24:00", "capacity": 0}]}}
    way = [{"area": "station"}, {"move": "haul", "minutes": 60, "uses": ["teams"]}]
    day = desk(layout(resources=evening, terminals={"north": {"route": way}}), *ROWS)
    late = EXTRA | dated({"earliest": "18:00", "latest": "20:00", "count": 1})
    assert offer_times(day.planner, day.state, late, None).slots[0].reasons[0].startswith("teams are off shift")
    assert offer_times(day.planner, day.state, EXTRA, None).blocked[0].reason == "teams are taken by 1"


def test_each_slot_says_why_and_so_do_the_times_that_would_be_cheaper(desk):
    evening = {"lead": {"capacity": 1, "shifts": [{"from": "16:00", "until": "24:00", "capacity": 0}]}}
    day = desk(layout(resources=evening), *ROWS)
    found = offer_times(
        day.planner, day.state, EXTRA | dated({"earliest": "18:00", "latest": "20:00", "count": 1}), None
    )
    (slot,), (others,) = found.slots, found.blocked
    assert slot.reasons == ("lead is off shift until Tue 03 Mar 00:00", "it waits 4 h in station")
    assert (f"{others.earliest:%H:%M}-{others.latest:%H:%M}", others.reason) == ("18:00-19:50", slot.reasons[0])

    found = offer_times(day.planner, day.state, EXTRA, None)
    assert found.slots[0].reasons == ("nothing is in its way, and it does not wait",)
    assert [(f"{times.earliest:%H:%M}", times.reason) for times in found.blocked] == [
        ("08:00", "lead is taken by 1"),
        ("09:00", "lead is taken by 2"),
    ]


def test_an_import_that_waits_for_its_wagons_says_so(desk):
    day = desk(layout(), *ROWS)
    asked = EXTRA | {"direction": "import", "after": "2", "handling_minutes": 120, "count": 1}
    (slot,) = offer_times(day.planner, day.state, asked, None).slots
    assert slot.reasons[0] == "its wagons, from 2, are not ready until 12:00"


def test_what_if_a_locomotive_fails_or_goes_elsewhere(desk):
    day = desk(port(("d1", "d2")), to("silo", "1", "08:00"), to("quay", "2", "08:50"))
    stored = day.state.model_dump_json()
    failed = what_if(day.planner, day.state, [day.event("07:00", "out_of_service", unit="d2")], None).plan
    assert (day.plan.cost.total, failed.cost.light_running, failed.cost.waiting) == (0, 30, 20)
    away = [day.event("07:00", "light_run", unit=unit, destination="park") for unit in ("d1", "d2")]
    assert [run.origin for run in what_if(day.planner, day.state, away, None).plan.light_runs].count("park") == 2
    assert day.state.model_dump_json() == stored


@pytest.mark.parametrize(
    ("crews", "earliest", "latest", "why"),
    [
        (None, "08:40", "09:00", "d1 is still coming from silo"),
        (
            {"units": ["red"], "breaks": [{"minutes": 30, "from": "12:00", "until": "12:30"}]},
            "11:50",
            "12:20",
            "d1 stands for a break",
        ),
    ],
)
def test_a_slot_says_that_no_locomotive_can_be_there(desk, crews, earliest, latest, why):
    day = desk(port(crews=crews), to("silo", "1", "08:00", closes="08:40"))
    asked = EXTRA | dated({"terminal": "quay", "earliest": earliest, "latest": latest, "count": 1})
    found = offer_times(day.planner, day.state, asked, None)
    why = f"no unit of locomotives can be there: {why}"
    assert found.slots[0].reasons[0] == why
    assert "it adds 30 min of light running" in found.slots[0].reasons
    assert [times.reason for times in found.blocked] == [why]


@pytest.mark.parametrize("minutes", [40, 10])
def test_no_slot_is_passed_over_that_saves_a_light_run_or_is_quicker_than_one(desk, minutes):
    day = desk(port(), to("silo", "1", "08:00"), to("quay", "2", "09:20" if minutes == 40 else "08:50"))
    fields = {"direction": "import", "terminal": "silo", "durations": {"haul": minutes}}
    asked = EXTRA | fields | dated({"earliest": "08:50", "latest": "09:30", "count": 1})
    (slot,) = offer_times(day.planner, day.state, asked, None).slots
    every = offer_times(day.planner, day.state, asked | {"count": 5}, None).slots
    assert slot.added_cost == every[0].added_cost < 0
    assert "it saves 30 min of light running" in slot.reasons
    for each in every:
        after = apply(day.state, each.event | {"id": "x"})[0]
        assert least_cost_alone(after, "X") <= each.added_cost
