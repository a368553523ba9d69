import pytest

from shunter.settings import read_settings
from shunter.web.guard import require_safe
from shunter_models.yard.errors import BadInput
from tests.support import port
from tests.support.running import Agent

WRITER, READER = {"Authorization": "Bearer write-secret"}, {"Authorization": "Bearer read-secret"}
READS = ["/access", "/examples", "/yards", "/yards/port", "/yards/port/plan", "/yards/port/revisions"]
WRITES = ["/yards", "/examples/thesis", "/yards/port/events", "/yards/port/what-if", "/yards/port/slots"]


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    env = {
        "SHUNTER_TOKEN": "write-secret",
        "SHUNTER_READ_TOKEN": "read-secret",
        "SHUNTER_ALLOWED_HOSTS": "yard.example",
    }
    running = Agent(tmp_path_factory.mktemp("guarded"), ["--clock", "events"], env).start()
    running.post("/yards/port/events", port.load())
    yield running
    running.kill()


@pytest.mark.parametrize("given", [None, "Bearer wrong", "Bearer ", "Basic write-secret", "Bearer é", "write-secret"])
def test_yards_need_the_token(guarded, given):
    headers = {"Authorization": given} if given else {}
    answers = [guarded.get(path, headers) for path in [*READS, "/yards/port/plans", "/yards/nowhere/plan"]]
    answers += [guarded.post(path, port.delay("e"), headers) for path in WRITES]
    assert {(each.status, each.headers["WWW-Authenticate"]) for each in answers} == {(401, "Bearer")}


def test_probes_metrics_and_the_console_need_no_token(guarded):
    assert {guarded.get(path, {}).status for path in ("/healthz", "/readyz", "/metrics", "/")} == {200}


def test_the_read_token_reads_and_does_not_write(guarded):
    assert {guarded.get(path, READER).status for path in READS} == {200}
    assert {guarded.post(path, port.delay("e"), READER).status for path in WRITES} == {403}
    assert [guarded.get("/access", who).json()["write"] for who in (READER, WRITER)] == [False, True]
    assert "secret" not in guarded.log_file.read_text()


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Host": "other.example"},
        {"Host": "localhost.other.example"},
        {"Host": "other.example:8080", "Origin": "http://other.example:8080"},
    ],
)
def test_another_sites_page_can_neither_write_nor_read(agent, yard, headers):
    assert agent.post(f"/yards/{yard}/events", port.delay("e"), headers).status == 403
    for path in (f"/yards/{yard}/plan", f"/yards/{yard}/plans", "/metrics"):
        assert agent.get(path, headers).status == 403
    assert agent.get(f"/yards/{yard}/plan").json()["revision"] == 0


@pytest.mark.parametrize("host", ["localhost:8080", "127.0.0.1:8080", "[::1]:8080"])
def test_the_agents_own_page_can_write(agent, yard, host):
    assert agent.post(f"/yards/{yard}/events", [], {"Host": host, "Origin": f"http://{host}"}).status == 200


def test_a_proxys_name_can_be_allowed(guarded):
    assert guarded.get("/yards", WRITER | {"Host": "yard.example", "Origin": "https://yard.example"}).status == 200
    assert guarded.get("/yards", WRITER | {"Origin": "https://yard.example"}).status == 200
    assert guarded.get("/yards", WRITER | {"Host": "other.example"}).status == 403


def test_pages_and_errors_alike_carry_a_strict_policy(agent):
    for path in ("/", "/yards", "/nothing"):
        policy = agent.get(path).headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy
        assert "unsafe" not in policy


@pytest.mark.parametrize("path", ["../app.py", "%2e%2e/app.py", "..%2fapp.py", "js", "%00"])
def test_only_the_consoles_own_files_are_served(agent, path):
    assert agent.get(f"/console/{path}").status == 404


@pytest.mark.parametrize(
    "settings", [{"host": "0.0.0.0"}, {"host": ""}, {"read_token": "r"}, {"token": "same", "read_token": "same"}]
)
def test_settings_that_would_leave_the_yards_open_are_refused(settings):
    with pytest.raises(BadInput, match="SHUNTER_TOKEN"):
        require_safe(read_settings(**settings))
    require_safe(read_settings(**settings | {"token": "another"}))


def test_a_bad_setting_is_named_as_it_was_given_and_a_token_is_not_quoted(monkeypatch):
    monkeypatch.setenv("SHUNTER_TOKEN", "sécret")
    monkeypatch.setenv("SHUNTER_CLOCK", "sundial")
    with pytest.raises(BadInput) as caught:
        read_settings(time_limit=-1)
    places = [line.partition(":")[0] for line in str(caught.value).splitlines()]
    assert places == ["SHUNTER_CLOCK", "--time-limit", "SHUNTER_TOKEN"]
    assert "cret" not in str(caught.value)
