"""Locomotives that are somewhere, the crews that ride them, and their breaks."""

import pytest

from shunter.step import TimeLimits
from shunter_models.checking.checker import BrokenPlan, check
from shunter_models.yard.layout import Yard
from shunter_models.yard.plan import MoveStep
from tests.support.desk import export, import_, move


def port(units=("d1",), crews=None, **changes):
    """Light, the station is 10 minutes from the park, and that 20 from the silo and 10 from the quay."""
    uses = ["locomotives", *(["crews"] if crews else [])]
    light = {"park": {"station": 10, "silo": 20, "quay": 10}}
    resources = {"locomotives": {"units": list(units), "base": "station", "light_minutes": light}}
    return {
        "id": "port",
        "timezone": "Europe/Rome",
        "areas": {"station": {}, "park": {}},
        "resources": resources | ({"crews": {"rides": "locomotives"} | crews} if crews else {}),
        "terminals": {
            "silo": {"route": [{"area": "station"}, move("haul", 40, *uses)]},
            "quay": {"route": [{"area": "station"}, move("haul", 30, *uses)]},
        },
    } | changes


def to(terminal, train, time, closes="20:00"):
    return export(train, time, time, closes, terminal)


def runs(day):
    return [f"{r.unit} {r.origin}>{r.destination} {r.start:%H:%M}-{r.end:%H:%M}" for r in day.plan.light_runs]


def breaks(day):
    return [f"{each.unit} {each.start:%H:%M}-{each.end:%H:%M}" for each in day.plan.breaks]


def units(day, id):
    return next(step.units for step in day.train(id).steps if isinstance(step, MoveStep))


def places(day):
    return {each.unit: each.place for each in day.plan.whereabouts}


def test_a_move_waits_until_its_locomotive_has_come_back(desk):
    day = desk(port(), to("silo", "1", "08:00"), to("quay", "2", "08:50"))
    assert (day.moves("2"), runs(day)) == (["haul 09:10-09:40"], ["d1 silo>station 08:40-09:10"])
    assert (day.plan.status, day.plan.cost.light_running, day.plan.cost.total) == ("optimal", 30, 50)


def test_a_light_run_sets_off_as_late_as_it_can(desk):
    assert runs(desk(port(), to("silo", "1", "08:00"), to("quay", "2", "12:00"))) == ["d1 silo>station 11:30-12:00"]


def test_the_locomotive_that_brings_an_export_takes_an_import_back_early(desk):
    rows = to("silo", "1", "08:00"), import_("2", "10:00", "06:00", "10:00", "silo"), to("quay", "3", "09:20")
    day = desk(port(), *rows)
    assert (day.moves("2"), runs(day), day.plan.cost.total) == (["haul 08:40-09:20"], [], 40)


def test_a_way_that_is_given_both_ways_takes_its_own_time_each_way(desk):
    layout = port()
    layout["resources"]["locomotives"]["light_minutes"] |= {"silo": {"park": 50}}
    day = desk(
        layout, to("silo", "1", "08:00"), to("quay", "2", "12:00"), import_("3", "18:00", "06:00", "18:00", "silo")
    )
    assert runs(day) == ["d1 silo>station 11:00-12:00", "d1 quay>silo 16:50-17:20"]


def test_an_overrun_delays_that_locomotives_next_move_and_the_reason_says_where_it_comes_from(desk):
    day = desk(port(), to("silo", "1", "08:00"), to("quay", "2", "09:10"))
    day.tell("08:10", "duration", "1", move="haul", minutes=60)
    assert runs(day) == ["d1 silo>station 09:00-09:30"]
    assert day.changes[-1] == "2 haul 09:10 to 09:30: d1 is still coming from silo"


def test_with_no_time_to_solve_a_queue_shifts_and_sends_nobody_to_its_back(desk):
    times = ("08:00", "08:30"), ("08:50", "09:40"), ("09:40", "10:30"), ("10:30", "11:20")
    day = desk(port(), *(to("quay", str(k), time, closes) for k, (time, closes) in enumerate(times)))
    day.planner.limits = TimeLimits(revision=0)
    day.tell("08:10", "duration", "0", move="haul", minutes=40)
    assert [day.moves(id) for id in "123"] == [["haul 09:00-09:30"], ["haul 09:50-10:20"], ["haul 10:40-11:10"]]


def test_a_light_run_is_taken_to_go_as_planned_but_not_while_its_unit_is_still_at_work(desk):
    day = desk(port(progress="reported"), to("silo", "1", "08:00"), to("quay", "2", "09:10"))
    day.tell("08:00", "started", "1", move="haul")
    day.tell("09:00", "delay", "2", minutes=0)
    assert runs(day) == ["d1 silo>station 09:00-09:30"]
    day.tell("09:00", "finished", "1", move="haul")
    day.tell("09:20", "delay", "2", minutes=240)
    assert (runs(day), places(day)) == (["d1 silo>station 09:00-09:30"], {"d1": "station"})


def test_a_start_may_name_another_unit_and_be_withdrawn(desk):
    rows = to("silo", "1", "08:00"), import_("2", "09:20", "06:00", "10:00", "silo")
    day = desk(port(("d1", "d2"), progress="reported"), *rows)
    assert units(day, "1") == units(day, "2") == {"locomotives": "d1"}
    receipt = day.tell("08:00", "started", "1", move="haul", unit="d2")
    assert units(day, "1") == units(day, "2") == {"locomotives": "d2"}
    assert places(day) == {"d1": "station", "d2": "silo"}
    day.tell("08:00", "withdrawal", event=receipt.id)
    assert places(day) == {"d1": "station", "d2": "station"}


def test_a_start_that_names_no_unit_is_made_by_one_that_is_there(desk):
    day = desk(port(("d1", "d2"), progress="reported"), to("silo", "1", "08:00"), to("quay", "2", "14:00"))
    day.tell("06:00", "pin", "2", move="haul", unit="d1")
    day.tell("06:00", "pin", "1", move="haul", unit="d1")
    day.tell("08:00", "started", "1", move="haul")
    day.tell("08:00", "unpin", "2")
    day.tell("08:10", "started", "2", move="haul")
    assert units(day, "2") == {"locomotives": "d2"}


def test_a_reported_light_run_beats_the_plan_and_can_be_withdrawn(desk):
    day = desk(port(), to("silo", "1", "08:00"))
    receipt = day.tell("07:50", "light_run", unit="d1", destination="quay")
    assert runs(day) == ["d1 station>quay 07:50-08:10", "d1 quay>station 08:10-08:30"]
    assert ([run.reported for run in day.plan.light_runs], day.moves("1")) == ([True, False], ["haul 08:30-09:10"])
    day.tell("07:50", "withdrawal", event=receipt.id)
    assert (runs(day), day.moves("1")) == ([], ["haul 08:00-08:40"])


def test_a_late_report_of_a_light_run_replaces_the_one_that_was_assumed(desk):
    day = desk(port(), to("silo", "1", "08:00"), to("quay", "2", "09:10"))
    day.tell("08:55", "light_run", unit="d1", destination="station", time="08:53")
    assert (runs(day), day.moves("2")) == (["d1 silo>station 09:00-09:30"], ["haul 09:30-10:00"])


def test_a_light_run_is_refused_with_its_cause(desk):
    day = desk(port(crews={"units": ["red"]}), to("silo", "1", "08:00"))
    assert day.refusal("07:00", "light_run", unit="d1", destination="silos") == (
        "destination: 'silos' is no place that d1 can reach; did you mean 'silo'?"
    )
    assert day.refusal("07:00", "light_run", unit="red", destination="silo") == (
        "unit: red has no place, as crews has no `light_minutes`"
    )
    assert "still to come" in day.refusal("07:00", "light_run", unit="d1", destination="silo", time="07:30")


def test_a_pinned_unit_is_sent_to_the_train_and_one_that_cannot_come_loses_its_pin(desk):
    day = desk(port(("d1", "d2")), to("silo", "1", "08:00"), to("quay", "2", "09:00"))
    first = units(day, "1")["locomotives"]
    day.tell("06:00", "pin", "1", move="haul", unit=first)
    day.tell("06:00", "pin", "2", move="haul", unit=first)
    assert (day.moves("2"), runs(day)) == (["haul 09:10-09:40"], [f"{first} silo>station 08:40-09:10"])
    day.tell("08:10", "arrival", "2")
    day.tell("08:40", "out_of_service", unit=first)
    assert units(day, "2")["locomotives"] != first
    assert len(day.alerts("pin_dropped")) == 1


def test_a_unit_comes_back_where_it_was_left_unless_the_event_says_where(desk):
    day = desk(port(("d1", "d2")), to("silo", "1", "08:00"), import_("2", "15:00", "06:00", "15:00", "silo"))
    day.tell("09:00", "out_of_service", unit="d1")
    assert runs(day) == ["d2 station>silo 13:50-14:20"]
    receipt = day.tell("10:00", "reopening", unit="d1")
    assert (runs(day), places(day)["d1"]) == ([], "silo")
    day.tell("10:00", "withdrawal", event=receipt.id)
    day.tell("10:00", "reopening", unit="d1", place="park")
    assert runs(day) == ["d1 park>silo 14:00-14:20"]


def test_a_train_that_no_unit_can_move_is_planned_with_an_alert(desk):
    day = desk(port(), to("silo", "1", "08:00"))
    day.tell("07:00", "arrival", "1")
    day.tell("07:00", "out_of_service", unit="d1")
    assert (units(day, "1"), day.plan.cost.overuse) == ({}, 40 * 100_000)
    assert {alert.kind for alert in day.plan.alerts} == {"overuse", "no_unit"}


def test_a_unit_stays_where_it_was_left_when_its_last_train_is_forgotten(desk):
    later = export("2", "2026-03-09T08:00", "2026-03-09T08:00", "2026-03-09T12:00", "quay")
    day = desk(port(), to("silo", "1", "08:00"), later)
    day.tell("2026-03-06T08:00", "delay", "2", minutes=0)
    assert ("1" in day.state.trains, runs(day)) == (False, ["d1 silo>station 07:30-08:00"])


def test_news_that_changes_no_time_changes_no_unit(desk):
    rows = [to("silo" if k % 2 else "quay", str(k), f"{8 + k // 2:02}:{k % 2 * 30:02}") for k in range(10)]
    day = desk(port(("d1", "d2", "d3")), *rows)
    before = runs(day)
    day.tell("06:00", "window", "4", close="21:00")
    assert (day.changes, runs(day)) == ([], before)


SHIFTS = [
    {"from": "06:00", "until": "14:00", "units": ["early-1", "early-2"]},
    {"from": "14:00", "until": "06:00", "units": ["late"]},
]
CREWS = {"units": ["early-1", "early-2", "late"], "capacity": 2, "shifts": SHIFTS}


def test_a_crew_stays_with_its_locomotive_and_one_with_no_crew_stands(desk):
    rows = [to("silo", "1", "08:00"), to("quay", "2", "08:00"), to("silo", "3", "10:00"), to("quay", "4", "10:00")]
    day = desk(port(("d1", "d2"), CREWS), *rows, to("silo", "5", "16:00"), to("quay", "6", "16:00"))
    pairs = {tuple(units(day, id).items()) for id in "1234"}
    assert sorted(dict(pair)["crews"] for pair in pairs) == ["early-1", "early-2"]
    assert units(day, "5") == units(day, "6") == {"crews": "late", "locomotives": "d1"}
    assert (day.moves("6"), day.moves("5")) == (["haul 16:00-16:30"], ["haul 16:50-17:30"])


def test_a_crew_that_is_reported_on_another_locomotive_stays_with_that(desk):
    day = desk(port(("d1", "d2"), CREWS, progress="reported"), to("silo", "1", "16:00"), to("quay", "2", "18:00"))
    day.tell("16:00", "started", "1", move="haul", unit="d2")
    assert units(day, "1") == units(day, "2") == {"crews": "late", "locomotives": "d2"}


def test_a_crew_whose_locomotive_fails_takes_a_spare_one(desk):
    day = desk(port(("d1", "d2"), CREWS), to("silo", "1", "16:00"), to("quay", "2", "18:00"))
    day.tell("15:00", "out_of_service", unit="d1", until="17:00")
    day.tell("17:30", "delay", "2", minutes=0)
    assert units(day, "2") == {"crews": "late", "locomotives": "d2"}


@pytest.mark.parametrize(("arrives", "start", "reliefs"), [("13:50", "14:00", 0), ("13:30", "13:30", 20)])
def test_a_move_keeps_clear_of_a_change_of_shift_where_that_is_cheap(desk, arrives, start, reliefs):
    day = desk(port(("d1", "d2"), CREWS, costs={"relief": 20}), to("silo", "1", arrives))
    step = day.train("1").steps[1]
    assert (f"{step.start:%H:%M}", day.plan.cost.reliefs) == (start, reliefs)
    assert [relief.unit for relief in step.reliefs] == ["late"] * bool(reliefs)


RESTING = {"units": ["red"], "breaks": [{"minutes": 30, "from": "09:00", "until": "11:00"}]}


def test_a_break_lies_where_it_costs_least(desk):
    rows = to("silo", "1", "08:30"), import_("2", "09:50", "06:00", "12:00", "silo"), to("quay", "3", "10:30")
    day = desk(port(crews=RESTING), *rows)
    assert (breaks(day), day.plan.cost.total) == (["red 09:50-10:20"], 0)
    assert day.plan.breaks[0].units == {"locomotives": "d1", "crews": "red"}


def test_a_break_gives_way_to_a_late_train_and_is_not_taken_twice(desk):
    day = desk(port(crews=RESTING), to("silo", "1", "08:00"), to("quay", "2", "12:00"))
    assert breaks(day) == ["red 09:00-09:30"]
    day.tell("07:00", "delay", "1", minutes=60)
    assert (day.moves("1"), breaks(day)) == (["haul 09:00-09:40"], ["red 09:40-10:10"])
    day.tell("10:20", "delay", "2", minutes=10)
    assert breaks(day) == []


def test_a_break_that_an_overrun_pushes_out_of_its_hours_is_still_taken(desk):
    day = desk(port(crews=RESTING), to("silo", "1", "08:00"), to("quay", "2", "12:00"))
    day.tell("08:10", "duration", "1", move="haul", minutes=200)
    assert (breaks(day), day.moves("2")) == (["red 11:20-11:50"], ["haul 12:20-12:50"])


def test_a_yard_has_no_breaks_until_it_has_a_clock_or_a_train(desk):
    day = desk(port(crews=RESTING))
    assert breaks(day) == []
    day.tell("07:00", "light_run", unit="d1", destination="park")
    assert (breaks(day), runs(day)) == (["red 09:00-09:30"], ["d1 station>park 07:00-07:10"])


def test_teams_with_no_places_take_breaks_too(desk):
    teams = {"units": ["red", "blue"], "breaks": [{"minutes": 30, "from": "09:00", "until": "10:00"}]}
    route = [{"area": "station"}, move("haul", 60, "teams")]
    day = desk(port(resources={"teams": teams}, terminals={"silo": {"route": route}}), to("silo", "1", "09:00"))
    assert (day.moves("1"), runs(day), places(day)) == (["haul 09:30-10:30"], [], {})
    assert sorted(each.unit for each in day.plan.breaks) == ["blue", "red"]


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda runs, rests: ([], rests), "d1 is not in station for 2"),
        (lambda runs, rests: ([runs[0]._replace(start=runs[0].start + 1)], rests), "d1 is too quick"),
        (lambda runs, rests: ([runs[0]._replace(start=rests[0].start)], rests), "d1 is still busy"),
        (lambda runs, rests: (runs, []), "red has none within its hours"),
    ],
)
def test_the_check_finds_a_unit_that_cannot_be_where_it_is_needed(desk, spoil, fault):
    state = desk(port(crews=RESTING), to("silo", "1", "08:00"), to("quay", "2", "12:00")).state
    plan = state.unit_plan
    spoilt = plan.with_these(*spoil(list(plan.light_runs.values()), list(plan.breaks.values())))
    with pytest.raises(BrokenPlan, match=fault):
        check(state.but(unit_plan=spoilt))


@pytest.mark.parametrize(
    ("path", "value", "error"),
    [
        ("locomotives.base", "depot", "neither an area nor a terminal"),
        ("locomotives.base", None, "is missing; name the place"),
        ("locomotives.light_minutes", {"park": {"station": 10, "silos": 20}}, "did you mean 'silo'"),
        ("locomotives.light_minutes", {"park": {"station": 10, "silo": 20}}, "no way from station to quay"),
        ("locomotives.light_minutes", {"park": {"park": 10}}, "from a place to itself"),
        ("locomotives.breaks", RESTING["breaks"], "belong to crews"),
        ("crews.rides", "engines", "is not a resource with units"),
        ("crews.clearance_minutes", 10, "give it for locomotives"),
        ("crews.breaks", [{"minutes": 30, "from": "09:05", "until": "09:35"}], "do not fit between 09:05 and 09:35"),
        (
            "crews.breaks",
            [{"minutes": 30, "from": a, "until": b} for a, b in (("23:00", "02:00"), ("01:00", "03:00"))],
            "overlaps",
        ),
    ],
)
def test_a_fleet_that_cannot_work_is_refused_with_its_cause(path, value, error):
    layout, (resource, field) = port(crews={"units": ["red"]}), path.split(".")
    layout["resources"][resource][field] = value
    with pytest.raises(ValueError, match=error):
        Yard.model_validate(layout)


def test_an_area_and_a_terminal_need_names_of_their_own_where_units_run_light():
    with pytest.raises(ValueError, match="is the name of an area too"):
        Yard.model_validate(port(areas={"station": {}, "park": {}, "silo": {}}))
