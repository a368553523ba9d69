"""Who does each move."""

import io

import pytest
from openpyxl import load_workbook

from shunter.formats import ReadOptions, Source, read_timetable
from shunter.formats.export import plan_bytes
from shunter_models.checking.checker import BrokenPlan, check
from shunter_models.yard.plan import MoveStep
from tests.support.desk import export, layout, move

ROWS = [export(name, time, time, "23:00") for name, time in (("1", "08:00"), ("2", "08:30"), ("3", "12:00"))]


def yard(*route, **teams):
    route = route or ({"area": "station"}, move("haul", 60, "teams"))
    areas = {"station": {}, "park": {}}
    resources = {"teams": {"units": ["red", "blue"]} | teams}
    return layout(areas=areas, resources=resources, terminals={"north": {"route": list(route)}})


def units(day, *ids):
    steps = (step for id in ids or day.listed for step in day.train(id).steps if isinstance(step, MoveStep))
    return [" ".join([*step.units.values(), *(f"{r.start:%H:%M} {r.unit}" for r in step.reliefs)]) for step in steps]


def test_a_move_keeps_its_unit_unless_that_is_needed_elsewhere(desk):
    day = desk(yard(), *ROWS)
    assert units(day) == ["red", "blue", "red"]
    day.tell("07:00", "delay", "2", time="14:00")
    assert units(day) == ["red", "blue", "red"]
    day.tell("07:00", "delay", "1", time="11:30")
    (change,) = [change for change in day.plan.changes if change.kind == "unit"]
    assert change.reason in ("1 haul red to blue: red does 3 haul then", "3 haul red to blue: red does 1 haul then")


def test_a_unit_stays_with_its_train(desk):
    route = {"area": "station"}, move("primary", 20, "teams"), {"area": "park"}, move("secondary", 60, "teams")
    day = desk(yard(*route), *ROWS)
    assert [len(set(units(day, id))) for id in day.listed] == [1, 1, 1]


def test_no_unit_works_outside_its_shift_and_a_move_across_two_is_handed_over(desk):
    shifts = [
        {"from": "06:00", "until": "09:00", "units": ["blue"]},
        {"from": "09:00", "until": "06:00", "units": ["red"]},
    ]
    assert units(desk(yard(shifts=shifts), *ROWS[1:])) == ["blue 09:00 red", "red"]


def test_a_shift_that_names_nobody_has_the_first_units(desk):
    day = desk(yard(shifts=[{"from": "09:00", "until": "20:00", "capacity": 1}]), *ROWS)
    assert units(day) == ["blue", "red", "red"]


def test_the_night_team_does_not_stand_in_by_day_but_a_spare_does(desk):
    night = [{"from": "22:00", "until": "06:00", "units": ["night"]}]
    day = desk(yard(units=["night", "red", "spare"], capacity=1, shifts=night), ROWS[2])
    assert units(day) == ["red"]
    day.tell("07:00", "out_of_service", unit="red")
    assert units(day) == ["spare"]
    day.tell("07:00", "out_of_service", unit="spare")
    assert (units(day), day.moves("3")) == (["night"], ["haul 22:00-23:00"])


def test_a_unit_out_of_service_takes_its_capacity_with_it_until_it_is_back(desk):
    day = desk(yard(), *ROWS)
    day.tell("07:00", "out_of_service", unit="red")
    assert (units(day), day.moves("2")) == (["blue"] * 3, ["haul 09:00-10:00"])
    assert "3 haul red to blue: red is out of service at 12:00" in day.changes
    day.tell("07:10", "reopening", unit="red")
    day.tell("07:10", "pin", "3", move="haul", unit="red")
    assert (units(day, "3"), day.plan.outages) == (["red"], ())
    assert day.refusal("07:20", "out_of_service", unit="rde").startswith("unit: 'rde' is not a unit")


def test_a_unit_that_fails_in_a_move_is_relieved_or_missed(desk):
    day = desk(yard(), ROWS[0])
    day.tell("08:20", "out_of_service", unit="red", until="12:00")
    assert units(day) == ["red 08:20 blue"]
    day.tell("08:40", "out_of_service", unit="blue", until="12:00")
    assert day.alerts("no_unit") == ["1 haul has no unit of teams at 08:00: none is on duty and free"]


def test_a_unit_that_was_to_take_over_now_must_first_clear_the_move_that_it_overran(desk):
    day = desk(yard(units=["red"], clearance_minutes=10) | {"progress": "reported"}, *ROWS[:2])
    day.tell("08:00", "started", "1", move="haul")
    day.tell("08:40", "started", "2", move="haul")
    assert units(day, "2") == ["09:10 red"]
    day.tell("09:10", "finished", "1", move="haul")
    assert units(day, "2") == ["09:20 red"]


def test_reports_that_leave_a_unit_no_clearance_between_two_moves_are_taken(desk):
    day = desk(yard(units=["red"], clearance_minutes=30), ROWS[0], ROWS[2])
    day.step([day.event("09:00", kind, "3", move="haul") for kind in ("started", "finished")])
    assert units(day) == ["red", "red"]


def test_a_move_that_ends_before_its_relief_has_none(desk):
    shifts = [{"from": "08:40", "until": "20:00", "units": ["blue"]}]
    day = desk(yard(capacity=1, shifts=shifts), ROWS[0])
    assert units(day) == ["red 08:40 blue"]
    day.tell("08:30", "finished", "1", move="haul")
    assert units(day) == ["red"]


def test_a_pin_moves_others_aside_and_one_that_cannot_hold_is_refused_or_dropped(desk):
    day = desk(yard(), *ROWS)
    assert day.refusal("07:00", "pin", "2", unit="red").startswith("move: a pin must have")
    day.tell("07:00", "pin", "2", move="haul", unit="red")
    assert units(day, "1", "2") == ["blue", "red"]
    assert day.refusal("07:00", "pin", "1", move="haul", unit="red") == "unit: 'red' cannot hold: red does 2 haul then"
    day.tell("07:00", "out_of_service", unit="red", until="11:00")
    (alert,) = day.alerts("pin_dropped")
    assert alert.startswith("the pin of 2 haul to red is dropped: red is out of service")
    day.tell("07:00", "pin", "3", move="haul", unit="blue")
    day.tell("07:00", "unpin", "3", unit="blue")
    assert day.train("3").steps[1].pinned_units == ()


def test_the_check_sees_a_unit_in_two_places(desk):
    state = desk(yard(), *ROWS).state
    with pytest.raises(BrokenPlan, match="red does 1 haul and 2 haul at once"):
        check(state.but(trains=state.trains | {"2": state.trains["2"].but(units=state.trains["1"].units)}))


@pytest.mark.parametrize(
    ("teams", "cause"),
    [
        ({"capacity": 3}, "must be at most 2"),
        ({"units": ["red", "red"]}, "comes twice"),
        ({"shifts": [{"from": "06:00", "until": "09:00", "units": ["green"]}]}, "is not a unit of that resource"),
    ],
)
def test_units_that_do_not_add_up_are_refused(desk, teams, cause):
    assert cause in desk(yard(), *ROWS).load(yard(**teams)).reason


def test_each_unit_has_a_sheet_of_its_own_and_the_workbook_is_still_a_timetable(desk):
    night = [{"from": "12:30", "until": "20:00", "units": ["=b/c"]}]
    day = desk(yard(units=["red", "=b/c"], shifts=night), *ROWS)
    day.tell("07:00", "pin", "3", move="haul", unit="red")
    data = plan_bytes(day.state.yard, day.plan, "xlsx")
    book = load_workbook(io.BytesIO(data))
    assert book.sheetnames == ["plan", "teams red", "teams =b_c"]
    assert [(f"{start:%H:%M}", f"{end:%H:%M}", *rest) for start, end, *rest in list(book["teams red"].values)[1:]] == [
        ("08:00", "09:00", "1", "haul", "station", "terminal north", None),
        ("12:00", "12:30", "3", "haul", "station", "terminal north", "relieved by =b/c"),
    ]
    assert len(read_timetable(Source("plan.xlsx", data), day.state.yard, ReadOptions(warn=pytest.fail))) == 3
