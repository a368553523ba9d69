import pytest

from shunter.formats.taf import decode_taf
from shunter_models.yard.errors import BadInput
from tests.formats.feeds.messages import (
    ELSEWHERE,
    NAMESPACE,
    YARD,
    cancellation,
    forecast,
    forecast_at_location,
    interruption,
    message,
    report,
    running,
)

IN_2, OUT_2, IN_3 = "41@2026-03-02T08:20", "41@2026-03-02T18:00", "41@2026-03-03T08:20"


def at(clock, day=2):
    return f"2026-03-0{day}T{clock}:00+01:00"


@pytest.fixture
def tell(planner, state):
    def tell(*messages):
        outcome = planner.step(state, [event for each in messages for event in decode_taf(each)])
        events = [(event["type"], event.get("train")) for event in outcome.plan.events] if outcome.plan else []
        return events, [receipt.outcome for receipt in outcome.receipts], outcome

    return tell


def time_of(outcome, train):
    return next(each.time.isoformat() for each in outcome.plan.trains if each.id == train)


def test_a_forecast_is_a_delay_and_reports_for_other_places_are_ignored(tell):
    events, outcomes, outcome = tell(forecast("41", at("09:30"), before=report(at("07:10"), ELSEWHERE, "05")))
    assert (events, outcomes) == ([("delay", IN_2)], ["ignored", "accepted"])
    assert time_of(outcome, IN_2) == at("09:30")


@pytest.mark.parametrize(
    ("sent", "train"),
    [
        (forecast("41", at("17:00"), movement="02"), OUT_2),
        (forecast("41", at("17:00"), movement="03"), IN_2),
        (forecast("41", at("07:00", 3)), IN_3),
        (forecast("41", at("07:00", 3), booked=at("08:20")), IN_2),
        (forecast("41", at("07:00", 3), late="+1360"), IN_2),
        (forecast("52", at("03:00", 3)), "0052"),
        (forecast("9941", at("09:30"), reference="41"), IN_2),
        (forecast("41", at("09:30"), location="IT012345"), IN_2),
    ],
    ids=["departure", "arrival", "next day", "booked", "against booked", "zeros", "renumbered", "padded code"],
)
def test_the_number_the_movement_and_the_booked_day_name_the_run(tell, sent, train):
    assert tell(sent)[0] == [("delay", train)]


@pytest.mark.parametrize(
    ("sent", "reason"),
    [
        (forecast("99", at("09:30")), "expects no arrival of train 99"),
        (forecast("4", at("09:30")), "expects no arrival of train 4 "),
        (forecast("41", at("09:30", 5), booked=at("08:20", 5)), "on 2026-03-05"),
        (forecast("41", at("09:30"), location="DE12345"), "DE12345 is not a location"),
        (forecast("41", at("09:30"), movement="11"), "neither an arrival nor a departure"),
        (forecast("41", at("09:30"), status=3), "withdraws"),
        (message("TrainCompositionMessage", 3003, ""), "TrainCompositionMessage is not a forecast"),
        (cancellation("41", "2026-03-02", information=52), "is not a forecast"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_nothing_to_the_yard_makes_no_revision(tell, state, sent, reason):
    _, outcomes, outcome = tell(sent)
    assert (outcomes, outcome.plan) == (["ignored"], None)
    assert outcome.state is state
    assert reason in outcome.receipts[0].reason


def test_each_forecast_is_judged_against_those_just_before_it(tell):
    clocks = ["08:41", "08:42", "08:49", "08:50", "08:20"]
    _, outcomes, outcome = tell(*(forecast("41", at(clock), id=clock) for clock in clocks))
    assert outcomes == ["accepted", "ignored", "ignored", "accepted", "accepted"]
    assert time_of(outcome, IN_2) == at("08:20")


def test_a_resent_message_is_a_duplicate_but_a_changed_one_is_not(tell):
    first, resent = forecast("41", at("09:30")), forecast("41", at("09:30"), at=at("07:05"))
    _, outcomes, outcome = tell(first, forecast("41", at("10:30"), status=2), resent)
    assert outcomes == ["accepted", "accepted", "duplicate"]
    assert time_of(outcome, IN_2) == at("10:30")


def test_running_information_is_a_fact_and_a_changed_message_corrects_it(tell):
    arrived = running("41", at("08:35"), at=at("08:36"))
    again, changed = (running("41", at("08:25"), at=at("08:37"), id="m2", status=status) for status in (1, 2))
    events, outcomes, outcome = tell(arrived, again, changed)
    assert (events, outcomes) == ([("arrival", IN_2)] * 2, ["accepted", "refused", "accepted"])
    assert time_of(outcome, IN_2) == at("08:25")
    assert tell(running("41", at("18:05"), at=at("18:06"), movement="02"))[0] == [("departure", OUT_2)]


@pytest.mark.parametrize(
    ("sent", "trains"),
    [
        (cancellation("41", "2026-03-02"), [IN_2]),
        (cancellation("41", "2026-03-02", information=51), [IN_2]),
        (cancellation("41", "2026-03-02", start="IT12345", end=ELSEWHERE), [OUT_2]),
        (cancellation("41", "2026-03-01", bitmap="011"), [IN_2, IN_3]),
        (cancellation("41", "2026-03-02", leaves="22:00:00"), [IN_3]),
        (cancellation("41", "2026-03-02", leaves="22:00:00", arrives="08:20:00"), [IN_3]),
        (cancellation("41", "2026-03-01", bitmap="01", leaves=at("22:00", 1), arrives=at("08:20")), [IN_3]),
        (cancellation("41", "2026-03-03", leaves=at("22:00"), arrives=at("08:20", 3)), [IN_3]),
        (cancellation("41", "2026-03-02", end="IT778"), []),
    ],
    ids=["path", "section", "outbound", "two days", "overnight", "times", "dated", "day of arrival", "another section"],
)
def test_a_cancellation_suppresses_the_runs_of_its_days(tell, sent, trains):
    assert tell(sent)[0] == [("suppression", train) for train in trains]


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: xml.replace(NAMESPACE, "http://www.era.europa.eu/schemes/TAFTSI/2.2").encode(),
        lambda xml: (
            xml.replace("xmlns=", "xmlns:t=")
            .replace("</", "\0")
            .replace("<", "<t:")
            .replace("\0", "</t:")
            .replace("<t:?", "<?")
            .encode()
        ),
        lambda xml: xml.replace("+01:00", "+1:00").encode(),
        lambda xml: xml.replace("UTF-8", "UTF-16").encode("utf-16"),
        lambda xml: xml.replace("UTF-8", "ISO-8859-1").replace("<Sender>", "<!-- è --><Sender>").encode("latin-1"),
        lambda xml: xml.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda xml: f"<Envelope><Body>{xml.partition('?>')[2]}</Body></Envelope>".encode(),
    ],
    ids=["older version", "prefixes", "short offset", "utf-16", "latin-1", "mark", "envelope"],
)
def test_a_message_reads_the_same_however_it_is_written(change):
    plain = forecast("41", at("09:30"), booked=at("08:20"))
    assert decode_taf(change(plain.decode())) == decode_taf(plain)


def test_a_faulty_message_is_refused_and_the_next_in_the_log_counts(tell):
    _, outcomes, outcome = tell(forecast("41", "soon") + forecast("", at("09:30")) + forecast("41", at("09:30")))
    assert outcomes == ["refused", "refused", "accepted"]
    assert [receipt.field for receipt in outcome.receipts[:2]] == ["time", "train"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities and external references are not allowed"),
        ('<!DOCTYPE a SYSTEM "a.dtd"><a/>'.encode("utf-16"), "entities and external references are not allowed"),
        (b"<a>&b;</a>", "undefined entity"),
        (b"<a>\n<b></a>", "mismatched tag: line 2"),
        (b"{}", "no TAF TSI message"),
        (b'<?xml version="1.0" encoding="zlib"?><a/>', "declare the encoding"),
        (b"<a>" * 1000, "32 deep"),
        (b"<a/>" * 300_000, "200,000 elements"),
        (b" " * 9 * 2**20, "8 MB"),
        (cancellation("41", "2026-03-02", bitmap="1" * 700) * 8, "too many reports"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_xml_that_is_unsafe_broken_or_too_large_is_refused_whole(data, cause):
    with pytest.raises(BadInput, match=cause):
        decode_taf(data)


def changed(sent, old, new):
    assert old.encode() in sent
    return sent.replace(old.encode(), new.encode())


@pytest.mark.parametrize(
    ("sent", "time"),
    [
        (changed(forecast("41", at("07:00", 3), late="+1360"), "AgainstBooked", "AgainstReferenced"), at("07:00", 3)),
        (forecast("41", at("23:00"), booked=at("23:00")), at("23:00")),
        (forecast_at_location("41", at("09:30"), at("08:20")), at("09:30")),
        (forecast("41", at("24:00"), booked=at("08:20")), at("00:00", 3)),
    ],
    ids=["against referenced", "a path planned anew", "at a reporting location", "24:00"],
)
def test_a_forecast_in_any_form_finds_todays_run(tell, sent, time):
    assert time_of(tell(sent)[2], IN_2) == time


def test_a_forecast_that_changes_nothing_counts_only_if_it_is_the_newest(tell):
    newer, older = (forecast("41", at("08:20"), id=clock, at=at(clock)) for clock in ("07:10", "07:05"))
    _, outcomes, outcome = tell(newer, older, forecast("41", at("10:00")))
    assert (outcomes, time_of(outcome, IN_2)) == (["accepted", "ignored", "accepted"], at("08:20"))


@pytest.mark.parametrize("id", ["m1", "another"])
def test_a_deleted_message_withdraws_its_event(tell, id):
    first = forecast("41", at("09:00"), id="m0")
    _, outcomes, outcome = tell(first, forecast("41", at("09:30")), forecast("41", at("09:30"), status=3, id=id))
    assert (outcomes, time_of(outcome, IN_2)) == (["accepted"] * 3, at("09:00"))
    assert outcome.receipts[2].train == IN_2


def test_every_version_of_a_deleted_message_goes_but_no_other_senders(tell):
    versions = [forecast("41", at(clock), status=k) for k, clock in enumerate(("09:00", "09:30", "09:30"), 1)]
    assert time_of(tell(*versions)[2], IN_2) == at("08:20")
    assert tell(versions[1], changed(versions[2], ">0083<", ">0080<"))[1] == ["accepted", "ignored"]


def test_a_deleted_cancellation_brings_the_train_back_even_one_that_is_not_loaded(tell):
    sent = cancellation("41", "2026-03-03", bitmap="11")
    assert (list((state := tell(sent)[2].state).cancelled), len(state.cancelled_early)) == ([IN_3], 1)
    state = tell(sent, changed(sent, "<MessageStatus>1", "<MessageStatus>3"))[2].state
    assert (state.cancelled, state.cancelled_early) == ({}, ())


@pytest.mark.parametrize("booked", [None, at("06:00")])
def test_an_interruption_anywhere_on_the_line_is_an_alert_until_it_is_over(tell, booked):
    held = interruption("41", at("06:50"), booked)
    (alert,) = tell(held)[2].plan.alerts
    assert (alert.train, alert.reason.partition(": ")[2]) == (
        IN_2,
        "its run is interrupted at IT777: A tree on the line",
    )
    assert tell(held, interruption("41", at("06:50"), booked, state=0, id="m2"))[2].plan.alerts == ()


def test_a_cancellation_of_version_2_has_a_bare_number(tell):
    sent = changed(cancellation("41", "2026-03-02"), "<OperationalTrainNumberIdentifier>", "")
    assert tell(changed(sent, "</OperationalTrainNumberIdentifier>", ""))[0] == [("suppression", IN_2)]


@pytest.mark.parametrize(
    ("start", "end", "trains"),
    [
        ("2026-03-02T23:00:00Z", "2026-03-03T22:59:59Z", [IN_3]),
        ("2026-03-02T00:00:00Z", "2026-03-02T24:00:00Z", [IN_2]),
        ("2026-03-02T00:00:00+02:00", "2026-03-03T00:00:00+02:00", [IN_2, IN_3]),
        ("2026-03-01T24:00:00", "2026-03-02T12:00:00", [IN_2]),
    ],
)
def test_a_calendars_days_are_the_yards(tell, start, end, trains):
    period = f"{start}</StartDateTime><EndDateTime>{end}</EndDateTime>"
    sent = changed(cancellation("41", "2026-03-02"), "2026-03-02T00:00:00</StartDateTime>", period)
    assert tell(sent)[0] == [("suppression", train) for train in trains]


def test_a_cancellation_that_its_activation_has_overtaken_changes_nothing(tell):
    activation = cancellation("41", "2026-03-02", information=50, id="m2", at=at("07:10"))
    assert tell(activation, cancellation("41", "2026-03-02", information=51))[2].state.cancelled == {}


def test_a_message_may_be_changed_back_to_what_it_said_before(tell):
    times = {"07:00": "09:00", "07:01": "10:00", "07:02": "09:00"}
    versions = [forecast("41", at(time), status=2, at=at(sent)) for sent, time in times.items()]
    _, outcomes, outcome = tell(*versions, versions[1])
    assert (outcomes, time_of(outcome, IN_2)) == (["accepted"] * 3 + ["duplicate"], at("09:00"))


def test_a_path_that_is_planned_anew_between_two_days_runs_is_in_doubt(tell):
    (receipt,) = tell(forecast("41", at("04:00", 3), booked=at("04:00", 3)))[2].receipts
    assert f"could be any of {IN_2}, {IN_3}" in receipt.reason


def test_the_cancelled_path_of_an_import_that_is_only_assumed_to_have_begun_is_an_alert(tell):
    sent = cancellation("41", "2026-03-02", start=YARD, end=ELSEWHERE, at=at("17:55"))
    (alert,) = tell(sent)[2].plan.alerts
    assert (alert.train, alert.kind, "its path is cancelled" in alert.reason) == (OUT_2, "overdue", True)
    assert tell(sent, changed(sent, "<MessageStatus>1", "<MessageStatus>3"))[2].plan.alerts == ()


def test_a_cancelled_path_that_the_last_release_stored_is_marked_as_one(tell):
    sent = cancellation("41", "2026-03-02", start=YARD, end=ELSEWHERE, at=at("17:55"))
    state = tell(sent)[2].state
    stored = state.model_dump_json().replace(r",\"path_cancelled\":true", "")
    assert "path_cancelled" not in stored
    assert type(state).model_validate_json(stored).recent == state.recent


def test_messages_that_overtake_each_other_count_by_when_they_were_sent(tell):
    def path(id, clock, information):
        return cancellation("41", "2026-03-02", arrives="08:20:00", information=information, id=id, at=at(clock))

    late = forecast("41", at("09:30"), id="f", at=at("05:00"))
    cancelled, activated, again = path("a", "05:01", 32), path("b", "05:02", 50), path("c", "05:03", 32)
    assert time_of(tell(cancelled, late, activated)[2], IN_2) == at("09:30")
    assert IN_2 in tell(cancelled, again, activated)[2].state.cancelled
