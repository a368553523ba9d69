"""Booked paths, diversions, news of cancelled runs, and trains that run again."""

from itertools import permutations

import pytest

from shunter.formats.taf import decode_taf
from tests.formats.feeds.messages import ELSEWHERE, YARD, cancellation, forecast, interruption, path, running
from tests.formats.feeds.test_taf import IN_2, IN_3, OUT_2, at, changed

DAY = "2026-03-02"
INBOUND = (ELSEWHERE, "ALD", "07:30", 0), (YARD, "ALA", "09:40", 0)
DEACTIVATED = cancellation("41", DAY, information=51, arrives=at("08:20"), id="a")
SUPPRESSION = {"id": "s", "at": at("07:00"), "type": "suppression", "train": IN_2}


@pytest.fixture
def after(planner, state):
    """The last plan, when each message has had a revision of its own."""

    def after(*messages):
        present, plan = state, None
        for each in messages:
            outcome = planner.step(present, [each] if isinstance(each, dict) else decode_taf(each))
            assert [receipt.reason for receipt in outcome.receipts if receipt.outcome == "refused"] == []
            present, plan = outcome.state, outcome.plan or plan
        return plan

    return after


def expected(plan, train=IN_2):
    return next((each.time.isoformat() for each in plan.trains if each.id == train), None)


def codes(plan):
    return [alert.code for alert in plan.alerts if alert.kind == "overdue"]


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_a_diverted_train_stays_in_the_plan_in_whichever_order_its_messages_come(after, order):
    booked = path("41", DAY, *INBOUND, id="b", at=at("07:01"))
    messages = DEACTIVATED, booked, forecast("41", at("09:45"), booked=at("09:40"), id="c", at=at("07:05"))
    plan = after(*(messages[k] for k in order))
    assert (expected(plan), codes(plan)) == (at("09:45"), [])


@pytest.mark.parametrize(
    ("sent", "train", "time"),
    [
        (path("41", DAY, *INBOUND), IN_2, at("09:40")),
        (path("41", DAY, *INBOUND, information=66, status=2), IN_2, at("09:40")),
        (path("41", DAY, (ELSEWHERE, "ALD", "22:00", 0), (YARD, "ALA", "08:50", 1)), IN_3, at("08:50", 3)),
        (path("41", DAY, (ELSEWHERE, "ALD", "20:00", 0), (YARD, "ALA", "23:00", 0)), IN_2, at("23:00")),
        (path("41", DAY, (YARD, "ALD", "19:00", 0), (ELSEWHERE, "ALA", "23:00", 0)), OUT_2, at("19:00")),
        (path("41", DAY, *INBOUND, ("IT9", "ALA", "11:00", 0)), IN_2, at("09:40")),
        (path("41", "2026-03-01", *INBOUND, bitmap="001"), IN_3, at("09:40", 3)),
    ],
    ids=["inbound", "changed", "overnight", "far later", "outbound", "on the way", "calendar"],
)
def test_a_booked_path_gives_its_run_a_new_time(after, sent, train, time):
    assert expected(after(sent), train) == time


@pytest.mark.parametrize("how", [{"status": 3}, {"information": 32}, {"information": 53}])
@pytest.mark.parametrize("was_booked", [True, False])
def test_a_path_that_is_deleted_or_cancelled_cancels_its_train(after, how, was_booked):
    plan = after(*[path("41", DAY, *INBOUND)] * was_booked, path("41", DAY, *INBOUND, at=at("07:10"), **how))
    assert (expected(plan), expected(plan, IN_3), codes(plan)) == (None, at("08:20", 3), [])


def test_a_path_that_is_cancelled_in_part_is_an_alert(after):
    plan = after(path("41", DAY, *INBOUND, information=33))
    assert (expected(plan), codes(plan)) == (at("08:20"), ["alert_held_up"])


@pytest.mark.parametrize(
    "sent",
    [
        path("41", DAY, *INBOUND, information=16),
        path("41", DAY, *INBOUND, information=16, status=3),
        changed(path("41", DAY, *INBOUND), "<TypeOfRequest>3", "<TypeOfRequest>1"),
    ],
    ids=["offer", "deleted offer", "study"],
)
def test_a_path_that_is_not_booked_changes_nothing(after, sent):
    assert after(sent) is None


def test_a_seasons_path_over_many_places_is_read_at_its_ends(after):
    stops = [(f"IT{k}", "ART", "08:00", 0) for k in range(100)]
    plan = after(path("41", DAY, INBOUND[0], *stops, INBOUND[1], bitmap="1" * 364))
    assert (expected(plan), expected(plan, IN_3)) == (at("09:40"), at("09:40", 3))


def test_a_later_forecast_overrules_its_senders_cancellation_with_an_alert(after):
    news = forecast("41", at("09:45"), at=at("07:30"))
    plan = after(DEACTIVATED, news)
    assert (expected(plan), codes(plan)) == (at("09:45"), ["alert_cancelled_but_forecast"])
    plan = after(DEACTIVATED, news, SUPPRESSION | {"at": at("07:40")})
    assert (expected(plan), codes(plan)) == (None, [])


@pytest.mark.parametrize(
    "news",
    [
        forecast("41", at("09:45"), at=at("07:30")),
        running("41", at("07:29"), location=ELSEWHERE, movement="02", at=at("07:30")),
        interruption("41", at("07:29"), at=at("07:30")),
    ],
    ids=["forecast", "running", "interruption"],
)
def test_news_of_a_run_that_a_dispatcher_has_cancelled_is_an_alert_until_it_is_reinstated(after, news):
    plan = after(SUPPRESSION, news)
    assert (expected(plan), codes(plan)) == (None, ["alert_cancelled_but_heard_of"])
    plan = after(SUPPRESSION, news, SUPPRESSION | {"id": "r", "type": "reinstatement", "at": at("07:40")})
    assert (expected(plan), codes(plan)) == (at("09:45" if b"Forecast" in news else "08:20"), [])


def test_a_forecast_that_overtakes_an_older_cancellation_is_an_alert_too(after):
    assert codes(after(forecast("41", at("09:45"), at=at("07:30")), DEACTIVATED)) == ["alert_cancelled_but_heard_of"]


def test_a_forecast_from_before_the_cancellation_is_only_kept(after):
    older = forecast("41", at("09:45"), at=at("06:55"))
    plan = after(DEACTIVATED, older)
    assert (expected(plan), codes(plan)) == (None, [])
    assert expected(after(DEACTIVATED, older, cancellation("41", DAY, information=50, at=at("07:10")))) == at("09:45")


def test_a_second_cancellation_ends_the_alert_and_beats_an_older_activation(after):
    news, again = forecast("41", at("09:45"), at=at("07:30")), cancellation("41", DAY, id="c", at=at("07:40"))
    plan = after(SUPPRESSION, news, again, cancellation("41", DAY, information=50, id="d", at=at("07:35")))
    assert (expected(plan), codes(plan)) == (None, [])


HELD = interruption("41", at("06:50"))


@pytest.mark.parametrize("movement", ["03", "04", "05"])
@pytest.mark.parametrize("booked", [None, at("06:45")])
def test_an_interruption_ends_when_the_train_is_reported_to_move(after, movement, booked):
    moves = running("41", at("07:20"), location=ELSEWHERE, movement=movement, booked=booked, id="r", at=at("07:21"))
    assert codes(after(HELD, moves)) == []
    assert codes(after(HELD, moves, changed(moves, "<MessageStatus>1", "<MessageStatus>3"))) == ["alert_held_up"]


def test_an_interruption_of_many_hours_ends_likewise(after):
    late = forecast("41", at("12:00"), at=at("06:55"))
    assert codes(after(late, HELD, running("41", at("19:00"), location=ELSEWHERE, id="r", at=at("19:00")))) == []


@pytest.mark.parametrize(
    "news",
    [
        running("41", at("06:45"), location=ELSEWHERE, movement="05", id="r", at=at("07:05")),
        running("41", at("07:20"), location=ELSEWHERE, booked=at("06:45", 3), id="r", at=at("07:21")),
        forecast("41", at("09:30"), id="f", at=at("07:21")),
    ],
    ids=["an earlier move", "another day's run", "a forecast"],
)
def test_an_interruption_outlasts_other_news(after, news):
    assert codes(after(HELD, news)) == ["alert_held_up"]
