"""The feeds and the spreadsheets, through a running agent."""

import json

from tests.formats.feeds.messages import ELSEWHERE, forecast, report
from tests.formats.port import read, write_port
from tests.support.running import shunter

XML = {"Content-Type": "application/xml"}


def test_taf_and_cloud_events_revise_the_plan_and_it_comes_out_as_a_spreadsheet(serve, tmp_path):
    agent = serve(*write_port(tmp_path), "--clock", "events")

    def outcomes(answer):
        assert answer.status == 200, answer.body
        return [receipt["outcome"] for receipt in answer.json()]

    late = forecast("7", "2026-03-02T11:00:00+01:00", before=report("2026-03-02T09:00:00+01:00", ELSEWHERE))
    assert outcomes(agent.post("/yards/port/taf", late, XML)) == ["ignored", "accepted"]
    assert outcomes(agent.post("/yards/port/taf", late, XML)) == ["ignored", "duplicate"]
    assert agent.metric("shunter_events_total", yard="port", type="taf", outcome="ignored") == 2
    assert agent.post("/yards/port/taf", b"<a>", XML).status == 400
    assert agent.post("/yards/other/taf", late, XML).status == 404

    (tmp_path / "feed.xml").write_bytes(late + forecast("7", "2026-03-02T12:00:00+01:00", id="m2"))
    sent = shunter("send", tmp_path / "feed.xml", "--url", agent.url, "--json")
    assert [json.loads(line)["outcome"] for line in sent.stdout.splitlines()] == ["ignored", "duplicate", "accepted"]

    data = {"at": "2026-03-02T07:10", "train": "8", "minutes": 60}
    attributes = {"specversion": "1.0", "id": "1", "source": "/tos", "type": "delay"}
    binary = {f"ce-{name}": value for name, value in attributes.items()} | {"Content-Type": "application/json"}
    structured = {"Content-Type": "application/cloudevents+json"}
    assert outcomes(agent.post("/yards/port/events", data, binary)) == ["accepted"]
    assert outcomes(agent.post("/yards/port/events", attributes | {"data": data}, structured)) == ["duplicate"]

    for kind in ("csv", "xlsx"):
        assert [f"{row.time:%H:%M}" for row in read(agent.get(f"/yards/port/plan.{kind}").body)] == ["12:00", "19:00"]
    assert f"{read(agent.get('/yards/port/plan.csv?revision=0').body)[0].time:%H:%M}" == "08:20"
