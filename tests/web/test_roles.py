"""Every route and every type of event, against every role. A new one fails here until it has its row."""

import json
import sqlite3
import zlib
from contextlib import closing
from itertools import count
from typing import NamedTuple

import pytest

from shunter.sqlite.store import FILE
from shunter.users.file import add_user
from shunter.web.app import make_app
from shunter_models.yard.events import TYPES
from tests.support import port
from tests.support.port import moment
from tests.support.running import Agent

V, T, D, A = ROLES = "viewer", "terminal", "dispatcher", "admin"
NOBODY = "nobody"
ANYBODY, READERS, SENDERS, DISPATCHERS, ADMINS = {NOBODY, *ROLES}, {*ROLES}, {T, D, A}, {D, A}, {A}

ROUTES = {
    "GET /": ANYBODY,
    "GET /console/{path}": ANYBODY,
    "GET /healthz": ANYBODY,
    "GET /readyz": ANYBODY,
    "GET /metrics": ANYBODY,
    "GET /access": READERS,
    "GET /examples": READERS,
    "GET /openapi.json": READERS,
    "GET /asyncapi.json": READERS,
    "GET /schemas/{name}.json": READERS,
    "GET /yards": READERS,
    "GET /yards/{yard}": READERS,
    "GET /yards/{yard}/plan": READERS,
    "GET /yards/{yard}/plan.csv": READERS,
    "GET /yards/{yard}/plan.xlsx": READERS,
    "GET /yards/{yard}/plans": READERS,
    "GET /yards/{yard}/revisions": READERS,
    "GET /yards/{yard}/learned": READERS,
    "GET /yards/{yard}/history": READERS,
    "GET /yards/{yard}/report": READERS,
    "GET /yards/{yard}/report.html": READERS,
    "GET /yards/{yard}/report.xlsx": READERS,
    "GET /yards/{yard}/incident": READERS,
    "POST /yards/{yard}/events": SENDERS,
    "POST /yards/{yard}/what-if": SENDERS,
    "POST /yards/{yard}/slots": DISPATCHERS,
    "POST /yards/{yard}/taf": DISPATCHERS,
    "POST /yards": ADMINS,
    "DELETE /yards/{yard}": ADMINS,
    "POST /examples/{name}": ADMINS,
}


class Row(NamedTuple):
    senders: set[str]
    fields: dict
    after: tuple[dict, ...] = ()  # what an admin sends first, so that the event has something to act on


PERIOD = {"from": moment(900), "until": moment(960)}
STARTED = {"type": "started", "train": "A", "move": "push"}
PIN = {"type": "pin", "train": "A", "move": "push", "start": moment(700)}
# The terminal's user has `north`, with the export A and the import I, which takes its wagons.
EVENTS = {
    "window": Row(SENDERS, {"train": "A", "close": moment(1300)}),
    "arrival": Row(SENDERS, {"train": "A"}),
    "departure": Row(SENDERS, {"train": "J"}),
    "started": Row(SENDERS, STARTED),
    "finished": Row(SENDERS, {"train": "A", "move": "push"}, (STARTED,)),
    "duration": Row(DISPATCHERS, {"train": "A", "move": "push", "minutes": 40}),
    "delay": Row(DISPATCHERS, {"train": "A", "minutes": 10}),
    "suppression": Row(DISPATCHERS, {"train": "A"}),
    "extraordinary": Row(DISPATCHERS, port.row("N", 900)),
    "capacity": Row(DISPATCHERS, {"resource": "team", "capacity": 0, **PERIOD}),
    "closure": Row(DISPATCHERS, {"track": "s3", **PERIOD}),
    "pin": Row(DISPATCHERS, PIN),
    "unpin": Row(DISPATCHERS, {"train": "A"}, (PIN,)),
    "reinstatement": Row(DISPATCHERS, {"train": "A"}, ({"type": "suppression", "train": "A"},)),
    "renumbering": Row(DISPATCHERS, {"train": "A", "number": "A2"}),
    "redirection": Row(DISPATCHERS, {"train": "S", "terminal": "north"}),
    "interruption": Row(DISPATCHERS, {"train": "A"}),
    "out_of_service": Row(DISPATCHERS, {"unit": "red"}),
    "reopening": Row(DISPATCHERS, {"unit": "red"}, ({"type": "out_of_service", "unit": "red"},)),
    "light_run": Row(DISPATCHERS, {"unit": "d1", "destination": "north"}),
    "catch_up": Row(DISPATCHERS, {}),
    "withdrawal": Row(DISPATCHERS, {"event": "an admin's"}, (STARTED | {"id": "an admin's"},)),
    "taf": Row(DISPATCHERS, {"kind": "forecast", "train": "A", "location": "IT1", "time": moment(630)}),
    "load": Row(ADMINS, {}),
}

_numbers = count()


class Port:
    def __init__(self, agent, tokens):
        self.agent, self.tokens = agent, tokens

    def headers(self, who):
        return {} if who == NOBODY else {"Authorization": f"Bearer {self.tokens[who]}"}

    def get(self, who, path):
        return self.agent.get(path, self.headers(who))

    def send(self, who, yard, *events, route="events"):
        whole = [{"id": f"e{next(_numbers)}", "at": moment(590)} | event for event in events]
        return self.agent.post(f"/yards/{yard}/{route}", whole, self.headers(who))

    def found(self, name=None):
        name = name or f"yard-{next(_numbers)}"
        importing = {"direction": "import", "window_open": moment(0)}
        rows = [port.row("A", 600), port.row("S", 660) | {"terminal": "south"}, port.row("J", 595) | importing]
        rows.append(port.row("I", 1000) | importing | {"after": "A", "handling_minutes": 60})
        receipts = self.send(A, name, port.load(name, rows) | {"layout": layout(name)}).json()
        assert receipts[0]["outcome"] == "accepted"
        return name

    def record(self, yard):
        return self.get(A, f"/yards/{yard}/plan").body, self.get(A, f"/yards/{yard}/history").body


def layout(name):
    engines = {"units": ["d1"], "base": "station", "light_minutes": {"station": {"north": 10}}}
    resources = {"team": {"capacity": 2, "units": ["red", "blue"]}, "locomotives": engines}
    plain = port.layout(name, locations=["IT1"], resources=resources)
    return plain | {"terminals": plain["terminals"] | {"south": plain["terminals"]["north"]}}


@pytest.fixture(scope="module")
def harbour(tmp_path_factory):
    users = (folder := tmp_path_factory.mktemp("roles")) / "users.toml"
    tokens = {role: add_user(users, role, role, ["north"] * (role == T), []) for role in ROLES}
    tokens |= {"south": add_user(users, "south", T, ["south"], []), "mate": add_user(users, "mate", T, ["north"], [])}
    tokens |= {
        f"{role} of own": add_user(users, f"{role} of own", role, ["north"] * (role == T), ["own"]) for role in ROLES
    }
    shared = {"SHUNTER_TOKEN": "the-shared-token", "SHUNTER_READ_TOKEN": "the-reading-token"}
    agent = Agent(folder, ["--clock", "events"], {"SHUNTER_USERS": str(users), **shared}).start()
    running = Port(agent, tokens | shared)
    running.found("own"), running.found("theirs")
    yield running
    agent.kill()


def call(harbour, who, route, yard):
    method, _, path = route.partition(" ")
    path = path.format(yard=yard, path="icon.svg", name="plan" if "schemas" in path else "none")
    with harbour.agent.open(method, path, b"[]" if method == "POST" else None, harbour.headers(who)) as answer:
        return answer.status, b"" if "event-stream" in answer.headers["Content-Type"] else answer.read()


def test_the_tables_know_every_route_and_type():
    routes = make_app(None).router.routes()
    assert {f"{route.method.replace('HEAD', 'GET')} {route.resource.canonical}" for route in routes} == set(ROUTES)
    assert {*TYPES, "taf"} == set(EVENTS)


@pytest.mark.parametrize("route", ROUTES)
def test_a_route_is_open_to_its_roles_alone(harbour, route):
    callers = {who: who for who in ANYBODY} | {"SHUNTER_TOKEN": A, "SHUNTER_READ_TOKEN": V}
    for who, role in callers.items():
        status, body = call(harbour, who, route, "own")
        if role not in ROUTES[route]:
            assert status == (401 if who == NOBODY else 403), who
        else:
            assert status in ((200,) if route.startswith("GET") else (200, 400, 404)), (who, body)


@pytest.mark.parametrize("route", ROUTES)
def test_no_route_shows_anything_of_a_yard_that_is_not_the_users(harbour, route):
    for who in (NOBODY, *(f"{role} of own" for role in ROLES)):
        assert b"theirs" not in call(harbour, who, route, "own")[1]
        if "{yard}" in route:
            (status, body), absent = (call(harbour, who, route, yard) for yard in ("theirs", "theirz"))
            assert status in (401, 403, 404)
            assert (status, body.replace(b"theirs", b"theirz")) == absent


def test_a_user_gets_the_metrics_of_their_own_yards(harbour):
    for who, seen in ((NOBODY, []), ("viewer of own", ["own"]), ("SHUNTER_READ_TOKEN", ["own", "theirs"])):
        text = harbour.get(who, "/metrics").body.decode()
        assert ([yard for yard in ("own", "theirs") if f'yard="{yard}"' in text], "process_" in text) == (seen, True)


def test_an_admin_of_one_yard_can_load_no_other(harbour):
    who, before = "admin of own", harbour.record("theirs")
    parts = {"yard": port.YARD_TOML.replace('"port"', '"theirs"'), "timetable": port.TIMETABLE_CSV}
    form = "".join(f'--x\r\nContent-Disposition: form-data; name="{k}"\r\n\r\n{v}\r\n' for k, v in parts.items())
    headers = harbour.headers(who) | {"Content-Type": "multipart/form-data; boundary=x"}
    assert harbour.agent.post("/yards", f"{form}--x--\r\n".encode(), headers).status == 403
    assert harbour.agent.post("/examples/thesis", {}, harbour.headers(who)).status == 403
    assert harbour.send(who, "theirs", port.load("theirs")).status == 403
    assert harbour.send(who, "own", port.load("theirs", name="other")).json()[0]["outcome"] == "refused"
    assert harbour.record("theirs") == before


@pytest.mark.parametrize("kind", EVENTS)
def test_an_event_is_taken_from_its_roles_alone_and_otherwise_changes_nothing(harbour, kind):
    row = EVENTS[kind]
    for role in ROLES:
        yard = harbour.found()
        event = {"type": kind, **row.fields} | ({"layout": layout(yard)} if kind == "load" else {})
        assert {each["outcome"] for each in harbour.send(A, yard, *row.after).json()} <= {"accepted"}
        before, answer = harbour.record(yard), harbour.send(role, yard, event)
        if role in row.senders:
            assert answer.json()[0]["outcome"] == "accepted", (role, answer.body)
            assert harbour.get(V, f"/yards/{yard}/history").json()["entries"][-1]["by"] == role
        else:
            assert (answer.status, harbour.record(yard)) == (403, before), role
            assert harbour.send(role, yard, event, route="what-if").status == 403
        offered = harbour.get(role, "/access").json()["user"]["events"]
        assert (kind in offered) == (role in row.senders) or kind in ("taf", "duration", "withdrawal")


@pytest.mark.parametrize("kind", [kind for kind, row in EVENTS.items() if T in row.senders])
def test_a_terminal_reports_nothing_of_anothers_train(harbour, kind):
    yard, event = harbour.found(), {"type": kind, **EVENTS[kind].fields}
    before = harbour.record(yard)
    own = {"type": "window", "train": "S", "close": moment(1300)}
    wrapped = {"specversion": "1.0", "source": "gate", "type": f"x.{kind}", "data": event | {"at": moment(590)}}
    for events in ([event], [own, event], [event | {"colour": "red"}], [wrapped]):
        answer = harbour.send("south", yard, *events)
        assert (answer.status, "is served at north" in answer.json()["error"]) == (403, True)
    assert harbour.record(yard) == before


@pytest.mark.parametrize("fields", [{"type": "duration", "minutes": 90}, {"type": "started"}, {"type": "finished"}])
def test_a_terminal_reports_the_handling_of_its_own_trains(harbour, fields):
    yard, event = harbour.found(), {"train": "I", "move": "handling", "at": moment(700)} | fields
    assert harbour.send("south", yard, event).status == 403
    assert harbour.send(T, yard, event).json()[0]["outcome"] == "accepted"


def test_a_terminal_withdraws_its_own_events_and_no_colleagues(harbour):
    yard, window = harbour.found(), {"type": "window", "train": "A", "close": moment(1300)}
    harbour.send("mate", yard, window | {"id": "mate's"})
    harbour.send(T, yard, window | {"id": "own"}, window | {"id": "mate's"})  # a duplicate does not make it theirs
    before = harbour.record(yard)
    for id in ("mate's", "unknown"):
        assert harbour.send(T, yard, {"type": "withdrawal", "event": id}).status == 403
    assert harbour.record(yard) == before
    for id, withdrawn in (("back", "own"), ("again", "back")):
        assert (
            harbour.send(T, yard, {"id": id, "type": "withdrawal", "event": withdrawn}).json()[0]["outcome"]
            == "accepted"
        )


def test_a_redirected_train_is_its_new_terminals(harbour):
    yard, window = harbour.found(), {"type": "window", "train": "S", "close": moment(1300)}
    harbour.send(D, yard, {"type": "redirection", "train": "S", "terminal": "north"})
    assert [harbour.send(who, yard, window).status for who in ("south", T)] == [403, 200]


def test_a_number_that_two_terminals_share_is_judged_by_its_run(harbour):
    yard = harbour.found()
    harbour.send(
        A, yard, port.load(yard, [port.row("A", 2040) | {"terminal": "south"}], "more") | {"layout": layout(yard)}
    )
    today, tomorrow = (
        {"type": "window", "train": "A@2026-03-03" if d else "A", "close": moment(1300 + d)} for d in (0, 1440)
    )
    assert [harbour.send(T, yard, event).status for event in (today, tomorrow)] == [200, 403]
    assert [harbour.send("south", yard, event).status for event in (today, tomorrow)] == [403, 200]


def test_the_sender_comes_from_the_credentials_and_no_token_is_kept(harbour):
    yard, window = harbour.found(), {"type": "window", "train": "A", "close": moment(1300)}
    strays = [window | {"by": "admin"}, window | {"id": harbour.tokens[T]}, window | {"train": harbour.tokens[D]}]
    harbour.send(T, yard, *strays)
    harbour.send("SHUNTER_TOKEN", yard, window | {"token": "the-shared-token"})
    _, *entries = harbour.get(V, f"/yards/{yard}/history").json()["entries"]
    assert [(each["by"], each["via"]) for each in entries] == [(T, "user")] * 3 + [("SHUNTER_TOKEN", "token")]
    with closing(sqlite3.connect(harbour.agent.data / FILE)) as database:
        stored = b"".join(zlib.decompress(packed) for (packed,) in database.execute("SELECT packed FROM journal"))
    kept = stored.decode() + harbour.agent.log_file.read_text() + json.dumps(entries)
    assert [who for who, token in harbour.tokens.items() if token in kept] == []
