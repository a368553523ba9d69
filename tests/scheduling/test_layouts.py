"""Turnarounds, other routes, longest waits and lengths."""

import pytest

from shunter.step import TimeLimits
from tests.support.desk import export, import_, layout, move, with_park

PAIR = export("E", "08:00", "09:00", "20:00"), import_("I", "12:00", "09:00", "20:00", after="E", handling_minutes=120)
HAUL = [{"area": "station"}, move("haul", 60, "lead")]
ROUND = [{"area": "station"}, move("round", 80, "loop")]
TWO_LEADS = {"lead": {"capacity": 1}, "loop": {"capacity": 1}}


def test_a_late_arrival_carries_through_to_the_import_that_its_wagons_form(desk):
    day = desk(layout(), *PAIR)
    assert day.moves("I") == ["haul 11:00-12:00"]
    day.tell("07:00", "delay", "E", minutes=30)
    assert (day.moves("I"), day.plan.cost.late_departure) == (["haul 11:30-12:30"], 600)
    assert day.changes[1] == "I haul 11:00 to 11:30: its wagons, from E, are ready at 11:30"


def test_a_late_report_on_the_export_withdraws_what_was_assumed_of_its_import(desk):
    day = desk(layout(), *PAIR)
    day.tell("11:20", "finished", "E", move="haul", time="10:00")
    assert day.moves("I") == ["haul 12:00-13:00"]


@pytest.mark.parametrize(("tracks", "second"), [(2, "haul 09:00-10:00"), (1, "haul 10:10-11:10")])
def test_wagons_hold_a_terminal_track_through_the_slot_in_which_they_leave(desk, tracks, second):
    yard = layout(resources={"lead": {"capacity": 2}}, terminals={"north": {"route": HAUL, "tracks": tracks}})
    later = (
        export("F", "09:00", "09:00", "20:00"),
        import_("J", "18:00", "09:00", "20:00", after="F", handling_minutes=60),
    )
    assert desk(yard, *PAIR, *later).moves("F") == [second]


def test_handling_pauses_outside_its_resources_shifts_and_takes_its_turn(desk):
    crane = {"capacity": 1, "shifts": [{"from": "10:00", "until": "13:00", "capacity": 0}]}
    yard = layout(
        resources={"lead": {"capacity": 2}, "crane": crane},
        terminals={"north": {"route": HAUL, "handling_uses": ["crane"]}},
    )
    later = (
        export("F", "08:00", "09:00", "20:00"),
        import_("J", "16:00", "09:00", "20:00", after="F", handling_minutes=60),
    )
    day = desk(yard, *PAIR, *later)
    spans = [f"{day.train(train).handling.start:%H:%M}-{day.train(train).handling.end:%H:%M}" for train in "IJ"]
    assert (spans, day.moves("I"), day.plan.cost.overuse) == (["09:00-14:00", "14:00-15:00"], ["haul 14:00-15:00"], 0)


def test_cancelling_the_export_raises_an_alert_on_its_import(desk):
    day = desk(layout(), *PAIR)
    day.tell("07:00", "suppression", "E")
    assert [(alert.kind, alert.train) for alert in day.plan.alerts] == [("no_wagons", "I")]
    day.tell("07:10", "delay", "I", minutes=0)
    assert day.alerts() == ["I may have no wagons: E, which was to bring them, is cancelled"]


def test_an_import_is_formed_from_exports_of_its_own_terminal(desk):
    day = desk(
        layout(terminals={"north": {"route": HAUL}, "south": {"route": HAUL}}),
        *PAIR,
        export("S", "14:00", "15:00", "20:00", "south"),
    )
    for after, said in (("X", "is not an export"), ("E+X", "is not an export"), ("S", "goes to terminal south")):
        assert said in day.refusal("07:00", "extraordinary", **import_("K", "22:00", "18:00", "20:00", after=after))


def test_a_train_is_rerouted_when_its_lead_is_lost_and_pays_for_the_change_once(desk):
    yard = layout(
        resources=TWO_LEADS,
        terminals={"north": {"routes": [HAUL, ROUND]}},
        costs={"other_route": 70, "route_change": 90},
    )
    day = desk(yard, export("1", "08:00", "09:00", "10:00"))
    assert (day.moves("1"), day.plan.cost.route) == (["haul 08:00-09:00"], 0)
    day.tell("07:00", "capacity", resource="lead", capacity=0, from_="07:00", until="18:00")
    assert (day.moves("1"), day.plan.cost.route, day.plan.cost.disruption) == (["round 08:00-09:20"], 70, 90 + 2 * 20)
    assert day.changes == ["1 takes route 2, by round: it cannot keep its plan, as lead has no capacity at 08:00"]
    day.tell("07:10", "capacity", resource="lead", capacity=1, from_="07:00", until="18:00")
    assert (day.train("1").route, day.plan.cost.total) == (2, 70)


def test_a_train_that_has_begun_changes_route_only_from_where_it_is(desk):
    main = with_park()["terminals"]["north"]["route"]
    yard = with_park(
        terminals={"north": {"routes": [main, ROUND, [*main[:3], move("back", 50, "loop")]]}},
        resources=TWO_LEADS | {"zone": {"capacity": 1}},
    )
    day = desk(yard, export("1", "08:00", "09:00", "10:00"))
    day.tell("08:10", "capacity", resource="lead", capacity=0, from_="08:10", until="18:00")
    assert day.moves("1") == ["primary 08:00-08:20", "back 08:20-09:10"]


def test_a_fact_on_another_route_puts_the_train_on_it(desk):
    day = desk(
        layout(resources=TWO_LEADS, terminals={"north": {"routes": [HAUL, ROUND]}}),
        export("1", "08:00", "09:00", "10:00"),
    )
    day.tell("08:10", "started", "1", move="round")
    assert day.moves("1") == ["round 08:10-09:30"]


@pytest.mark.parametrize(
    ("opens", "primary", "alerts"), [("10:00", "08:30", 0), ("10:30", "09:00", 0), ("10:40", None, 1)]
)
def test_a_wait_is_kept_within_its_areas_limit_or_raises_an_alert(desk, opens, primary, alerts):
    areas = {"station": {"wait_cost": 2, "max_wait_minutes": 60}, "park": {"max_wait_minutes": 30}}
    day = desk(with_park(areas=areas), export("1", "08:00", opens, "12:00"))
    assert (len(day.alerts("long_wait")), day.plan.cost.overuse) == (alerts, alerts * 10_000)
    assert day.moves("1")[0].startswith(f"primary {primary or ''}")


LENGTHS = layout(tracks=[{"name": "short", "length_m": 500}, {"name": "long", "length_m": 750}])


@pytest.mark.parametrize(("length", "track"), [(499, "short"), (500, "short"), (501, "long"), (750, "long")])
def test_no_train_is_put_on_a_track_that_is_too_short(desk, length, track):
    assert desk(LENGTHS, export("1", "08:00", "09:00", "12:00", length_m=length)).tracks("1") == [track]


def test_long_trains_take_turns_on_the_only_long_track(desk):
    day = desk(
        LENGTHS,
        export("1", "08:00", "12:00", "12:00", length_m=700),
        import_("2", "13:00", "09:00", "09:00", length_m=700),
    )
    assert (day.tracks("1") + day.tracks("2"), day.moves("2"), day.plan.cost.overuse) == (
        ["long"] * 2,
        ["haul 12:00-13:00"],
        0,
    )


def test_a_train_that_fits_nowhere_says_so(desk):
    day = desk(LENGTHS, export("1", "08:00", "09:00", "12:00", length_m=800))
    assert day.alerts() == ["1 is unserved: at 800 m it is too long for every track of station"]
    day.tell("08:00", "arrival", "1")
    assert (day.tracks("1"), day.plan.cost.overuse) == ([None], 10_000)
    assert "too long for every one" in day.alerts("no_track")[0]


def two_ways():
    main = with_park()["terminals"]["north"]["route"]
    return with_park(terminals={"north": {"routes": [main, ROUND]}}, resources=TWO_LEADS | {"zone": {"capacity": 1}})


def test_another_route_is_no_way_out_of_the_disruption_of_a_delay(desk):
    day = desk(two_ways(), export("1", "08:00", "09:00", "20:00"))
    day.tell("07:00", "delay", "1", minutes=300)
    assert (day.train("1").route, day.plan.cost.total) == (1, 4 * 300)


def test_a_correction_replaces_a_report_of_the_wrong_move(desk):
    day = desk(two_ways(), export("1", "08:00", "09:00", "20:00"))
    day.tell("08:00", "started", "1", move="round")
    assert '"correction": true' in day.refusal("08:10", "started", "1", move="primary", time="08:00")
    day.tell("08:10", "started", "1", move="primary", time="08:00", correction=True)
    assert day.moves("1")[0] == "primary 08:00-08:20"
    assert [change.kind for change in day.plan.changes] == ["route"]


def test_a_late_arrival_on_a_closed_track_is_accepted_with_an_alert(desk):
    day = desk(two_ways(), export("1", "08:00", "09:00", "20:00"))
    day.tell("07:00", "closure", track="s2", from_="07:00", until="12:00")
    day.tell("09:00", "arrival", "1", track="s2")
    assert day.alerts() == ["1 is reported on s2, which is closed"]


def test_an_export_that_waits_for_a_terminal_track_says_so(desk):
    yard = layout(resources={"lead": {"capacity": 2}}, terminals={"north": {"route": HAUL, "tracks": 1}})
    later = export("F", "09:00", "09:00", "10:00"), import_("J", "18:00", "09:00", "20:00", after="F")
    day = desk(yard, PAIR[0] | {"priority": 50}, PAIR[1], *later)
    assert day.alerts("window")[0].endswith("terminal north is full at 10:00, with I")


def test_an_import_that_leaves_before_its_wagons_are_there_raises_an_alert(desk):
    day = desk(layout(), *PAIR)
    day.tell("07:00", "started", "I", move="haul")
    assert day.alerts("no_wagons") == ["I may have no wagons: it has left its terminal before E has brought them"]


def test_a_train_whose_own_clearance_forces_too_long_a_wait_is_left_out_at_once(desk):
    route = [{"area": "station"}, move("primary", 20, "lead"), {"area": "park"}, move("secondary", 40, "lead")]
    areas, lead = {"station": {}, "park": {"max_wait_minutes": 0}}, {"lead": {"capacity": 1, "clearance_minutes": 10}}
    yard = layout(areas=areas, resources=lead, terminals={"north": {"route": route}}, costs={"unserved": 2500})
    day = desk(yard, export("1", "08:00", "09:00", "12:00"), limits=TimeLimits(first=1e-9))
    assert day.plan.cost.total == 2500
