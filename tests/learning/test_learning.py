"""What reported facts teach a yard, and what they must not."""

from datetime import datetime, timedelta

import pytest

from shunter_models.learning.estimates import Estimates
from shunter_models.learning.series import of_duration
from shunter_models.learning.summary import findings
from shunter_models.yard.layout import Yard
from shunter_models.yard.learned import SAMPLES, Learned, Series
from tests.support.desk import DAY, export, import_, layout, move

ROBUST = {"robust": True, "progress": "reported"}
HAUL = of_duration("north", "haul")


def at(hours, minutes=0):
    return (datetime.fromisoformat(DAY) + timedelta(hours=hours, minutes=minutes)).isoformat()


def week(desk, count, **changes):
    """An export every three hours, whose haul the file gives as 60 minutes."""
    rows = [export(str(k), at(3 * k), at(3 * k), at(3 * k + 9)) for k in range(count)]
    return desk(layout(**ROBUST | changes), *rows)


def haul(day, k, minutes):
    day.tell(at(3 * k), "arrival", str(k))
    day.tell(at(3 * k), "started", str(k), move="haul")
    day.tell(at(3 * k, minutes), "finished", str(k), move="haul")


def finding(day, **about):
    (found,) = [f for f in findings(day.state).findings if all(getattr(f, k) == v for k, v in about.items())]
    return found


def mean_of(values, **changes):
    learned = Learned(series={HAUL: Series(values=tuple(values), count=len(values))})
    return 10 * Estimates(Yard.model_validate(layout(**changes)), learned).duration("north", "haul", 60).mean


def test_a_move_that_always_overruns_comes_to_be_planned_longer(desk):
    day, said = week(desk, 12), []
    for k in range(10):
        haul(day, k, 80)
        said += day.changes
    assert finding(day, move="haul").values == (133,) * 10
    assert finding(day, move="haul").learned.mean == pytest.approx(70, abs=0.5)  # ten samples weigh as the file does
    assert day.moves("11") == ["haul 09:00-10:10"]
    assert any(reason.endswith("it takes 1 h 10 min on average, as the yard has learned") for reason in said)


def test_a_yard_that_is_not_robust_learns_nothing(desk):
    day = week(desk, 2, robust=False)
    haul(day, 0, 80)
    assert day.state.learned == Learned()
    assert (day.plan.cost.risk, day.moves("1")) == (0, ["haul 03:00-04:00"])


def test_one_absurd_report_hardly_counts():
    assert mean_of([100] * 10 + [500]) == pytest.approx(62, abs=0.5)  # in full, it would give 71
    assert mean_of([100] * 10 + [500, 500]) > 80


def test_a_report_beyond_belief_is_no_sample(desk):
    day = week(desk, 1)
    haul(day, 0, 400)
    assert finding(day, move="haul").samples == 0


def test_a_correction_replaces_what_was_taught_and_a_withdrawal_takes_it_back(desk):
    day = week(desk, 2)
    haul(day, 0, 120)
    receipt = day.tell(at(2, 10), "finished", "0", move="haul", time=at(1, 30), correction=True)
    assert finding(day, move="haul").values == (150,)
    day.tell(at(2, 20), "withdrawal", event=receipt.id)
    assert finding(day, move="haul").values == (200,)


def test_old_samples_count_less_and_are_forgotten():
    assert mean_of([150] * 100 + [100] * 100) == pytest.approx(69, abs=0.5)  # a third of 30 minutes, less the file's
    series = Series()
    for value in range(SAMPLES + 50):
        series = series.added(value)
    assert series.values == tuple(range(50, SAMPLES + 50))


def test_past_moves_count_as_samples():
    assert mean_of([], past_moves={"north": {"haul": [90] * 10}}) == pytest.approx(75, abs=0.5)


def test_a_forecast_is_measured_by_its_notice(desk):
    day = desk(layout(**ROBUST), export("1", "12:00", "12:00", "18:00"))
    day.tell("09:30", "delay", "1", time="12:30")
    day.tell("12:30", "delay", "1", time="12:50")
    day.tell("13:00", "arrival", "1")
    assert [finding(day, notice=name).values for name in ("timetable", "4 h", "30 min")] == [(60,), (30,), (10,)]


def test_a_start_that_is_later_than_promised_is_a_slip_unless_the_train_explains_it(desk):
    day = week(desk, 2)
    day.tell(at(0), "arrival", "0")
    day.tell(at(0, 20), "started", "0", move="haul")
    day.tell(at(1, 20), "finished", "0", move="haul")
    day.tell(at(3, 40), "arrival", "1")
    day.tell(at(3, 40), "started", "1", move="haul")
    assert finding(day, direction="export", crowding="quiet").values == (20, 0)


def test_handling_is_learned(desk):
    rows = (
        export("1", "08:00", "08:00", "12:00"),
        import_("2", "18:00", "09:00", "17:00", after="1", handling_minutes=120),
    )
    day = desk(layout(**ROBUST), *rows)
    day.tell("09:00", "started", "2", move="handling")
    day.tell("12:00", "finished", "2", move="handling")
    assert finding(day, move="handling").values == (150,)


def test_a_move_whose_minutes_the_file_changes_starts_afresh(desk):
    day = week(desk, 2)
    haul(day, 0, 80)
    day.load(layout(**ROBUST, early_minutes=10))
    assert finding(day, move="haul").samples == 1
    route = [{"area": "station"}, {"move": "haul", "minutes": 80, "uses": ["lead"]}]
    day.load(layout(**ROBUST, terminals={"north": {"route": route}}))
    assert finding(day, move="haul").samples == 0


def test_the_slip_of_an_import_with_no_margin_is_learned_apart(desk):
    rows = import_("1", "12:00", "11:00", "12:00"), import_("2", "20:00", "14:00", "15:00")
    day = desk(layout(**ROBUST), *rows)
    day.tell("08:00", "window", "1", close="12:10")
    day.tell("11:10", "started", "1", move="haul")
    day.tell("12:10", "finished", "1", move="haul")
    day.tell(day.moves("2")[0][5:10], "started", "2", move="haul")
    assert [finding(day, direction="import", crowding=each).values for each in ("urgent", "quiet")] == [(10,), (10, 0)]


def test_the_plan_far_ahead_is_not_held_to_lengths_that_turn_out_wrong(desk):
    day, disruption = week(desk, 16), 0
    for k in range(8):
        haul(day, k, 80)
        disruption += day.plan.cost.disruption if any("as the yard has learned" in each for each in day.changes) else 0
    assert day.moves("15") == ["haul 21:00-22:10"]
    assert 0 < disruption < 10 * 8  # each of the eight trains ahead would cost ten in full


def two_terminals(north, south, **changes):
    routes = {"north": move("haul", north, "teams"), "south": move("haul", south, "teams")}
    terminals = {name: {"route": [{"area": "station"}, each]} for name, each in routes.items()}
    return layout(resources={"teams": {"capacity": 2}}, terminals=terminals, **ROBUST | changes)


def test_moves_are_learned_from_their_minutes_wherever_they_fall_on_the_grid(desk):
    names = [(k, terminal) for k in range(30) for terminal in ("north", "south")]
    day = desk(two_terminals(20, 20), *(export(f"{t}{k}", at(k), at(k), at(k + 2), t) for k, t in names))
    for k in range(30):
        said = [(at(k), "started", "north"), (at(k, 1), "started", "south")]
        for when, fact, terminal in [*said, (at(k, 21), "finished", "north"), (at(k, 29), "finished", "south")]:
            day.tell(when, fact, f"{terminal}{k}", move="haul")
    north, south = (finding(day, terminal=name) for name in ("north", "south"))
    assert (north.values, south.values) == ((105,) * 30, (140,) * 30)
    assert (north.learned.mean, south.learned.mean) == pytest.approx((21, 28), abs=1.2)


@pytest.mark.parametrize("minutes", [4, 15, 25])
def test_moves_that_run_to_time_teach_no_overrun(desk, minutes):
    rows = [export(str(k), at(k), at(k), at(23)) for k in range(8)]
    day = desk(two_terminals(minutes, 90), *rows, export("91", at(11), at(11), at(23), "south"))
    for k in range(8):
        day.tell(at(k, k), "started", str(k), move="haul")
        day.tell(at(k, k + minutes), "finished", str(k), move="haul")
    learned = finding(day, terminal="north")
    assert (learned.values, learned.learned.mean) == ((100,) * 8, pytest.approx(minutes, abs=0.1))
    assert day.moves("91") == ["haul 11:00-12:30"]


def test_slips_and_forecast_errors_are_learned_to_the_minute(desk):
    day = desk(layout(**ROBUST), export("1", "12:00", "12:00", "18:00"))
    day.tell("11:37", "delay", "1", time="12:07")
    day.tell("12:09", "arrival", "1")
    day.tell("12:13", "started", "1", move="haul")
    assert [finding(day, notice=name).values for name in ("timetable", "30 min")] == [(9,), (2,)]
    assert finding(day, direction="export", crowding="quiet").values == (3,)


def test_a_correction_within_a_slot_counts(desk):
    day = week(desk, 1)
    haul(day, 0, 63)
    receipt = day.tell(at(2), "finished", "0", move="haul", time=at(1, 9), correction=True)
    assert finding(day, move="haul").values == (115,)
    day.tell(at(2), "withdrawal", event=receipt.id)
    assert finding(day, move="haul").values == (105,)


def test_handling_is_learned_to_the_minute_without_its_pauses(desk):
    yard = layout(**ROBUST)
    yard["resources"]["cranes"] = {"capacity": 1, "shifts": [{"from": "10:00", "until": "11:00", "capacity": 0}]}
    yard["terminals"]["north"]["handling_uses"] = ["cranes"]
    formed = import_("2", "18:00", "09:00", "17:00", after="1", handling_minutes=100)
    day = desk(yard, export("1", "08:00", "08:00", "12:00"), formed)
    day.tell("09:08", "started", "2", move="handling")
    day.tell("11:51", "finished", "2", move="handling")
    assert finding(day, move="handling").values == (103,)
