"""Nobody waits for somebody else's trouble."""

import json
import random
import socket

from shunter.live import limits
from tests.support import port
from tests.support.port import delay, outcomes
from tests.support.running import next_plan, wait_for


def hard_load(yard):
    """Three times the work that one team can do, in moves of uneven length and worth: far too hard to prove."""
    chance = random.Random(1)
    rows = [
        port.row(f"H{n}", chance.randrange(600, 6000), window=chance.randrange(60, 400))
        | {"push_minutes": chance.randrange(20, 100, 10), "priority": chance.randint(1, 9)}
        for n in range(270)
    ]
    return port.load(yard, rows, name="hard")


def send_unanswered(agent, path, value):
    body = json.dumps(value).encode()
    connection = socket.create_connection(("127.0.0.1", agent.port))
    connection.sendall(
        f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}\r\n\r\n".encode() + body
    )
    return connection


def test_a_hard_solve_holds_up_neither_metrics_nor_another_yard_and_its_queue_is_bounded(serve, files):
    agent = serve(*files, "--clock", "events", "--time-limit", 600, "--first-time-limit", 600)
    agent.post("/yards/hard/events", port.load("hard"))
    with send_unanswered(agent, "/yards/hard/events", hard_load("hard")):
        wait_for(lambda: agent.metric("shunter_events_waiting", yard="hard") == 1)
        assert outcomes(agent.post("/yards/port/events", delay("e", 50)).json()) == [("accepted", 1)]
        full = agent.post("/yards/hard/events", [{}] * limits.WAITING_EVENTS)
        assert (full.status, full.headers["Retry-After"]) == (429, "1")
        assert agent.get("/yards/hard/plan").json()["revision"] == 0
        assert agent.metric("shunter_events_waiting", yard="hard") == 1


def test_a_subscriber_that_reads_nothing_holds_up_nobody_and_can_catch_up(agent):
    rows = [port.row(f"{n:0180}", 600 + 60 * n) for n in range(300)]  # long names make plans that fill any buffer
    agent.post("/yards/long/events", port.load("long", rows))
    with agent.open("GET", "/yards/long/plans") as slow, agent.open("GET", "/yards/long/plans") as quick:
        assert next_plan(quick)[0] == 0
        revision = unread = 0
        while unread < 12 * 2**20:
            revision += 1
            agent.post("/yards/long/events", delay(f"e{revision}", revision % 20, train=rows[0]["train"]))
            number, plan = next_plan(quick)
            assert number == revision
            unread += len(json.dumps(plan))
        assert [next_plan(slow)[0] for _ in range(revision + 1)] == list(range(revision + 1))
