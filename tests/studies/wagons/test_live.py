"""From two tables to a revised plan, through a real agent."""

import json
from datetime import date, timedelta

from tests.studies.wagons.port import moves, two_exports


def test_the_yard_is_planned_round_the_swap(serve, swap, tmp_path):
    agent = serve(*two_exports(tmp_path), "--clock", "events")
    to = ["--send", agent.url, "--yard", "port", "--train", "A", "--move", "swap"]
    assert moves(agent) == {"A": ("08:00", "08:30"), "B": ("09:00", "09:30")}

    sent = json.loads(swap(*to, "--json").out)["sent"]
    assert (sent["event"]["minutes"], sent["receipt"]["revision"]) == (87, 1)
    assert moves(agent) == {"A": ("08:00", "09:30"), "B": ("09:30", "10:00")}

    # A second swap for the same train counts too, and leaves the yard's clock where it is.
    result = swap(*to, "--extra-minutes", 30, "--arrives", "2026-03-02T08:40")
    assert "Sent: swap of train A takes 117 min; revision 2 of port" in result.out
    assert moves(agent) == {"A": ("08:00", "10:00"), "B": ("10:00", "10:30")}
    assert agent.get("/yards/port/plan").json()["now"][11:16] == "08:00"


def test_an_agent_on_the_wall_clock_with_one_yard_needs_only_the_train_and_the_move(serve, swap, tmp_path):
    agent = serve(*two_exports(tmp_path, date.today() + timedelta(days=3)))
    assert swap("--send", agent.url, "--train", "B", "--move", "swap").status == 0
    assert moves(agent)["B"] == ("09:00", "10:30")


def test_what_cannot_be_sent_is_explained_and_changes_no_plan(serve, swap, tmp_path):
    agent = serve(*two_exports(tmp_path), "--clock", "events")
    to = ["--send", agent.url, "--train", "A", "--move", "swap"]
    for flags, status, message in [
        (["--send", agent.url], 2, "give --train and --move too"),
        ([*to, "--move", "swop"], 2, "'swop'"),
        ([*to, "--yard", "dock"], 2, "dock"),
        ([*to, "--arrives", "08:00", "--departs", "14:00"], 2, "the yard has no clock yet; give --at"),
        ([*to, "--trip-km", 1], 0, "there is nothing to shunt"),
        ([*to, "--departs", "2026-03-02T08:00", "--need", "simple=12"], 0, "the train cannot leave in time"),
    ]:
        result = swap(*flags)
        assert (result.status, message in result.err) == (status, True), result.err
    assert agent.get("/yards/port/plan").json()["revision"] == 0
