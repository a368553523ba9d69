"""Plans and journal entries that were stored without codes still show."""

import json

from shunter.cli.display import show_plan
from shunter.review import words
from shunter_models.journal.entries import Cause
from shunter_models.yard.plan import Plan
from tests.sqlite.test_formats import unpacked
from tests.support.desk import export, import_, layout
from tests.support.running import shunter


def test_history_report_and_incident_show_what_format_2_stored(serve, tmp_path):
    agent = serve("--clock", "events", data=unpacked(2, tmp_path / "data"))
    revisions = agent.get("/yards/harbour/incident").json()["revisions"]
    changes = [change for revision in revisions for change in revision["changes"]]
    assert {change["code"] for change in changes} == {None}
    where = "--url", agent.url, "--yard", "harbour"
    assert changes[0]["reason"] in shunter("history", "--train", changes[0]["train"], *where).stdout

    assert shunter("report", "--out", tmp_path / "report.html", *where).returncode == 0
    assert "Changes within 2 h" in (tmp_path / "report.html").read_text()

    shunter("incident", tmp_path / "incident", *where)
    replay = shunter("replay", tmp_path / "incident", "--json")
    again = [change for line in replay.stdout.splitlines() for change in json.loads(line)["changes"]]
    assert [change["reason"] for change in again] == [change["reason"] for change in changes]
    assert again[0]["code"], "the missing codes must not make it keep the recorded plan"


def test_a_stored_cause_is_worded_for_the_report_and_gains_its_code():
    cause = Cause.model_validate({"cause": "off_shift", "subject": "lead", "minutes": 20, "reason": "No shift of lead"})
    assert words.causes([cause]) == "No shift of lead, 20 min"
    assert (cause.code, cause.args) == ("cause_off_shift", {"resource": "lead"})


def test_an_alert_is_new_only_if_it_says_something_else_whatever_its_wording(desk, capsys):
    day = desk(layout(), export("1", "10:00", "11:00", "11:00", priority=9), import_("2", "11:00", "10:00", "20:00"))
    first = day.plan
    (alert,) = first.alerts
    reworded = first.but(alerts=(alert.but(reason="2 is late"),))
    stored = Plan.model_validate(reworded.model_dump(exclude={"alerts": {0: {"code", "args"}}}))
    day.tell("08:00", "duration", "1", move="haul", minutes=60)
    show_plan(stored)
    assert "alert  2 is late" in capsys.readouterr().out
    for before in (reworded, stored):
        show_plan(day.plan, before)
        assert "1 earlier alert stands" in capsys.readouterr().out
    day.tell("08:00", "duration", "2", move="haul", minutes=70)
    for before in (reworded, stored):
        show_plan(day.plan, before)
        assert "alert  2 is ready at 12:10" in capsys.readouterr().out
