import pytest

from shunter_models.studies.saturation.clashes import Clash
from shunter_models.studies.saturation.problem import Problem
from shunter_models.yard.errors import BadInput
from shunter_models.yard.layout import Yard
from tests.studies.saturation.yards import DAY, NIGHT_OFF, candidate, many, row, turnaround, yard
from tests.support import port


def clash_of(study, *case):
    with pytest.raises(Clash) as raised:
        study(*case)
    return raised.value


def test_a_timetable_that_does_not_fit_names_only_the_trains_that_clash(study):
    timetable = [*(row(name, 8, 9, 10) for name in "abc"), row("near", 9, 10, 14), row("far", 20, 21, 22)]
    clash = clash_of(study, yard(), timetable, many(1, 0, 24))
    assert (clash.trains, clash.proven) == (["a", "b", "c"], True)
    assert str(clash).startswith(
        "the timetable does not fit: trains a, b and c clash, as no unit of teams is free at Mon 02 Mar 0"
    )


def test_a_train_that_falls_in_a_closed_shift_is_named(study):
    clash = clash_of(study, yard(resources={"teams": {"capacity": 1, "shifts": NIGHT_OFF}}), [row("a", 1, 2, 2)], [])
    assert "train a cannot run, as no unit of teams is available at Mon 02 Mar 01:00" in str(clash)


def test_a_train_that_cannot_reach_its_window_is_named(study):
    assert "train a cannot keep both its time and its window" in str(clash_of(study, yard(), [row("a", 8, 8, 8.5)], []))


def test_a_timetable_above_the_utilisation_says_so(study):
    clash = clash_of(study, yard(), [row(name, 0, 1, 20) for name in "abc"], [], DAY, 0.1)
    assert "trains a, b and c clash, as the use of teams would pass 10% of the time available" in str(clash)


def test_a_timetable_of_several_periods_is_pointed_out(study):
    clash = clash_of(study, yard(), [row("a", 8, 9, 9), row("a", 32, 33, 33)], [], DAY)
    assert clash.trains == ["a@2026-03-02", "a@2026-03-03"]
    assert "listed for more than one period" in str(clash)


@pytest.mark.parametrize(
    ("candidates", "settings", "message"),
    [
        ([], {}, "nothing to study"),
        (many(1, 0, 1), {"period_minutes": 25}, "whole number of the yard's 10-minute slots"),
        (many(1, 0, 1), {"period_minutes": 29 * DAY}, "at most 28 days"),
        (many(1, 0, 1), {"max_utilisation": 85}, "85 must be above 0 and at most 1"),
        (many(1, 0, 1), {"max_utilisation": float("nan")}, "nan must be above 0"),
        (many(1, 0, 1) * 2, {}, "'c0' is listed twice"),
        (many(1, 0, 1, direction="import", after="x"), {}, "candidate c0: after: 'x' is not an export"),
        (
            [*turnaround("a", (0, 1), (30, 30)), *many(1, 25, 25, direction="import", after="a")],
            {"period_minutes": DAY},
            "c0: after: 'a' is split or joined, so it must arrive less than a period before",
        ),
        ([candidate("a", 0, 1), candidate("b", 10_000, 10_001)], {}, "within 400 days"),
        (many(600, 0, 700), {}, "too large"),
    ],
)
def test_a_question_that_cannot_be_studied_is_refused(candidates, settings, message):
    with pytest.raises(BadInput, match=message):
        Problem(yard(), [], candidates, **settings)


@pytest.mark.parametrize(
    "fleet",
    [
        {"base": "station", "light_minutes": {"station": {"north": 20}}},
        {"breaks": [{"minutes": 30, "from": "10:00", "until": "13:00"}]},
    ],
)
def test_a_yard_with_light_runs_or_breaks_is_refused(fleet):
    layout = Yard.model_validate(port.layout(resources={"team": {"units": ["d1"], **fleet}}))
    with pytest.raises(BadInput, match="cannot plan the light runs, crews or breaks of team"):
        Problem(layout, [], many(1, 0, 1))


def test_a_candidate_may_not_decide_how_long_timetabled_wagons_hold_their_track(study):
    timetable = [row("in", 1, 2, 2), row("out", 10, 9, 9, "import", after="in")]
    assert study(yard(), timetable, [candidate("new", 6, 6, direction="import", after="in")]).added == 1
    with pytest.raises(BadInput, match="a candidate cannot be the last to leave a split train"):
        study(yard(), timetable, [candidate("new", 15, 15, direction="import", after="in")])
