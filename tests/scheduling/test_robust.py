"""Margins, the risk that is left, and disruption by notice."""

from datetime import datetime

from tests.support.desk import DAY, export, import_, layout

SURE = {"moves": 0, "slip_minutes": 0}
# With the ten that the file counts as, a haul takes 60 minutes in 3 of 4, and 70 in the rest.
OVERRUNS = {"robust": True, "spread": SURE, "past_moves": {"north": {"haul": [60, 70] * 5}}}


def test_an_import_keeps_the_margin_that_is_worth_its_waiting(desk):
    day = desk(layout(**OVERRUNS), import_("1", "12:00", "06:00", "12:00"))
    assert day.moves("1") == ["haul 10:50-11:50"]  # 10 for the wait, against a quarter of 200 for being late
    assert (day.plan.cost.total, day.plan.cost.risk, day.train("1").late_probability) == (10, 0, 0)


def test_without_the_key_it_keeps_none(desk):
    day = desk(layout(**OVERRUNS | {"robust": None}), import_("1", "12:00", "06:00", "12:00"))
    assert (day.moves("1"), day.plan.cost.total, day.train("1").late_probability) == (["haul 11:00-12:00"], 0, None)


def test_a_train_that_can_have_no_margin_costs_its_risk_and_raises_an_alert(desk):
    row = import_("1", "12:00", "11:00", "12:00")
    day = desk(layout(**OVERRUNS, at_risk_probability=0.2), row)
    assert (day.plan.status, day.plan.cost.risk, round(day.train("1").late_probability, 2)) == ("optimal", 50, 0.25)
    assert day.alerts("at_risk") == [
        "1 is 25% likely to be late, as it is ready at 12:00 with no time to spare: it cannot start haul before 11:00"
    ]
    assert desk(layout(**OVERRUNS, at_risk_probability=0.3), row).alerts() == []


def test_the_alert_goes_once_the_train_is_ready(desk):
    day = desk(
        layout(**OVERRUNS, at_risk_probability=0.2, progress="reported"), import_("1", "12:00", "11:00", "12:00")
    )
    day.tell("11:00", "started", "1", move="haul")
    assert len(day.alerts("at_risk")) == 1
    day.tell("12:00", "finished", "1", move="haul")
    assert (day.alerts("at_risk"), day.train("1").late_probability) == ([], 0)


def test_an_import_is_at_risk_when_its_wagons_may_come_late(desk):
    rows = (
        export("1", "08:00", "08:00", "12:00"),
        import_("2", "12:10", "09:00", "12:00", after="1", handling_minutes=120),
    )
    day = desk(layout(robust=True, spread=SURE | {"handling": 0, "arrival_minutes": 30}), *rows)
    assert day.alerts("at_risk")[0].endswith("its wagons, from 1, may not be ready in time")


def test_a_move_that_goes_early_says_how_often_it_overruns(desk):
    day = desk(layout(**OVERRUNS | {"robust": False}), import_("1", "12:00", "06:00", "12:00"))
    day.load(layout(**OVERRUNS), at="06:00")
    assert day.changes == ["1 haul 11:00 to 10:50: it goes early for safety, as its haul overruns 25% of the time"]


def test_changing_a_far_move_costs_a_token_and_a_near_one_in_full(desk):
    day = desk(layout(robust=True, spread=SURE), export("1", "12:00", "12:00", "20:00"))
    day.tell("02:00", "delay", "1", minutes=60)
    assert day.plan.cost.disruption == 4
    day.tell("12:00", "delay", "1", minutes=120)
    assert day.plan.cost.disruption == 120


def test_a_far_train_that_gives_way_costs_a_token_too(desk):
    rows = export("1", "15:00", "15:00", "17:00"), export("2", "16:00", "16:00", "23:00")
    day = desk(layout(robust=True, spread=SURE), *rows)
    day.tell("02:00", "delay", "1", minutes=60)
    assert (day.moves("2"), day.plan.cost.disruption) == (["haul 17:00-18:00"], 8)


def test_a_plan_comes_forward_again_when_the_news_is_good(desk):
    for robust, start in ((True, "12:00-13:00"), (False, "15:00-16:00")):
        day = desk(layout(robust=robust, spread=SURE), export("1", "12:00", "12:00", "20:00"))
        day.tell("06:00", "delay", "1", minutes=180)
        day.tell("07:00", "delay", "1", minutes=0)
        assert day.moves("1") == [f"haul {start}"]


def test_a_train_that_arrives_early_is_released_while_its_team_is_idle(desk):
    day = desk(layout(robust=True, spread=SURE), export("1", "12:00", "10:00", "20:00"))
    day.tell("11:00", "delay", "1", minutes=-30)
    assert day.moves("1") == ["haul 12:00-13:00"]  # a forecast may be taken back
    day.tell("11:30", "arrival", "1")
    assert day.moves("1") == ["haul 11:30-12:30"]


def test_the_clock_alone_brings_a_train_forward_into_room_that_has_come_free(desk):
    rows = export("1", "12:00", "12:00", "13:00"), export("2", "12:00", "12:00", "20:00")
    day = desk(layout(robust=True, spread=SURE), *rows)
    day.tell("07:40", "window", "1", close="13:00")
    day.tell("07:50", "suppression", "1")
    assert day.moves("2") == ["haul 13:00-14:00"]
    plan = day.planner.tick(day.state, datetime.fromisoformat(f"{DAY}T09:00+01:00")).plan
    assert [change.reason for change in plan.changes] == ["2 haul 13:00 to 12:00: that lowers the cost of its waiting"]


def test_an_export_that_stands_ready_is_released_when_its_team_comes_free_early(desk):
    rows = export("1", "12:00", "12:00", "13:00"), export("2", "12:00", "12:00", "20:00")
    for ends, start in (("12:50", "13:00-14:00"), ("12:40", "12:40-13:40")):  # ten minutes are not worth a change
        day = desk(layout(robust=True, spread=SURE, progress="reported"), *rows)
        day.tell("12:00", "arrival", "1")
        day.tell("12:00", "arrival", "2")
        day.tell("12:00", "started", "1", move="haul")
        day.tell(ends, "finished", "1", move="haul")
        assert day.moves("2") == [f"haul {start}"]
