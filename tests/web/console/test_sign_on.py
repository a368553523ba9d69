"""The recipes in deploy/sign-on, through the real oauth2-proxy. The issuer gives Keycloak's or Entra ID's claims."""

import json
import shutil
import subprocess
import time
import tomllib
from contextlib import ExitStack, suppress
from http.client import HTTPConnection
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

from shunter.users.file import add_user
from tests.support.issuer import SECRET, Issuer
from tests.support.port import delay
from tests.support.running import PATIENCE_S, shunter, wait_for
from tests.web.console.using import drawn

ROOT = Path(__file__).parents[3]
RECIPES = ROOT / "deploy" / "sign-on"
PROXY = shutil.which("oauth2-proxy") or shutil.which("oauth2-proxy", path=ROOT / "build" / "oauth2-proxy" / "bin")


class Site:
    """An issuer, an agent and the proxy before it, as a recipe has them but for their addresses."""

    def __init__(self, recipe, stack, serve, files, users, **env):
        self.recipe, self.roles, self.more = recipe, ["rail-control"], {}
        self.issuer = stack.enter_context(Issuer())
        self.issuer.grants = dict.fromkeys(("authorization_code", "refresh_token"), self.tokens)
        self.client = tomllib.loads((config := RECIPES / f"{recipe}.cfg").read_text())["client_id"]
        lines = (RECIPES / f"{recipe}.env").read_text().splitlines()
        env = dict(line.split("=", 1) for line in lines if not line.startswith("#")) | env
        env |= {"SHUNTER_OIDC_ISSUER": self.issuer.url, "SHUNTER_USERS": str(users)}
        self.agent = serve(*files, "--clock", "events", env=env)
        flags = [f"--oidc-issuer-url={self.issuer.url}", f"--upstream={self.agent.url}", "--http-address=127.0.0.1:0"]
        flags += ["--redirect-url=/oauth2/callback", "--cookie-secure=false", "--cookie-refresh=1s"]
        secrets = {"OAUTH2_PROXY_CLIENT_SECRET": SECRET, "OAUTH2_PROXY_COOKIE_SECRET": "0123456789abcdef" * 2}
        proxy = stack.enter_context(subprocess.Popen([PROXY, f"--config={config}", *flags], env=secrets))
        stack.callback(proxy.kill)

        def listening():
            assert proxy.poll() is None
            with suppress(psutil.Error):
                return [each for each in psutil.Process(proxy.pid).net_connections() if each.status == "LISTEN"]

        self.port = wait_for(listening, "the proxy")[0].laddr.port
        self.url = f"http://127.0.0.1:{self.port}"

    def tokens(self, form):
        person = {"preferred_username": "desk-1@port.example", "role": None, "exp": int(time.time()) + 5}
        identity = person | {"aud": self.client, "nonce": form.get("code")} | self.more
        if self.recipe == "keycloak":
            identity |= {"azp": self.client, "email": "desk-1@port.example", "email_verified": True}
            roles = {"roles": ["offline_access", "uma_authorization", *self.roles]}
            access = self.issuer.token(**person, aud="account", azp=self.client, realm_access=roles)
        else:
            identity["roles"] = self.roles or None
            access = self.issuer.token("other", **person, aud="00000003-0000-0000-c000-000000000000")
        given = {"id_token": self.issuer.token(**identity), "access_token": access, "refresh_token": "again"}
        return given | {"token_type": "Bearer", "expires_in": 5}

    def status(self, method, path, body=None, **headers):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)
        connection.request(method, path, body and json.dumps(body), {"Host": "yard.example.org"} | headers)
        with connection.getresponse() as answer:
            return answer.status


@pytest.fixture
def feed(tmp_path):
    return add_user(tmp_path / "users.toml", "feed", "dispatcher", [], [])


@pytest.fixture
def site(serve, files, feed, tmp_path):
    if not PROXY:
        pytest.skip("needs oauth2-proxy on PATH: micromamba create -p build/oauth2-proxy -c conda-forge oauth2-proxy")
    with ExitStack() as stack:
        yield lambda recipe, **env: Site(recipe, stack, serve, files, tmp_path / "users.toml", **env)


@pytest.fixture
def page(browser):
    with browser.new_context() as context:
        yield context.new_page()


def sign_in(page):
    page.get_by_role("button", name="Sign in with").click()


@pytest.mark.parametrize("recipe", ["keycloak", "entra"])
def test_people_and_machines_get_in_and_a_sign_on_that_ends_says_so(site, page, feed, tmp_path, recipe):
    site = site(recipe)
    page.goto(site.url)
    sign_in(page)
    expect(page.locator("#header")).to_contain_text("desk-1@port.example")

    assert site.status("POST", "/yards/port/events", delay("e1"), Authorization=f"Bearer {feed}") == 200
    (events := tmp_path / "events.jsonl").write_text(json.dumps(delay("e2", 30)))
    assert "e2: accepted" in shunter("send", events, "--url", site.url, env={"SHUNTER_TOKEN": feed}).stdout
    assert site.status("POST", "/yards/port/events", delay("e3"), Authorization="Bearer wrong") == 401
    assert (site.status("GET", "/yards/port/plan"), site.status("GET", "/metrics")) == (401, 403)
    drawn(page, 2)

    sent = page.request.post(f"{site.url}/yards/port/events", data=delay("e4", 40))
    assert sent.json()[0]["outcome"] == "accepted"
    entries = page.request.get(f"{site.url}/yards/port/history").json()["entries"][1:]
    assert [(each["by"], each["via"]) for each in entries] == [("feed", "user")] * 2 + [("desk-1@port.example", "sso")]

    grants, site.issuer.grants = site.issuer.grants, {}
    expect(page.get_by_role("heading", name="Your sign-on has ended")).to_be_visible()
    expect(page.get_by_text("No connection")).to_be_hidden()
    site.issuer.grants = grants
    page.get_by_role("button", name="Sign in again").click()
    sign_in(page)
    drawn(page, 3)


def test_a_role_that_is_taken_away_is_shown_and_logged_with_the_reason(site, page):
    site = site("keycloak")
    page.goto(site.url)
    sign_in(page)
    drawn(page, 0)
    site.roles = ["canteen"]
    why = "it has 'offline_access', 'uma_authorization', 'canteen', which SHUNTER_OIDC_ROLES does not list"
    expect(page.get_by_text(why)).to_be_visible()
    assert any(why in line["reason"] for line in site.agent.logged("caller refused"))


@pytest.mark.parametrize(
    ("recipe", "env", "why"),
    [
        ("keycloak", {"SHUNTER_OIDC_CLIENTS": ""}, "add 'shunter' to SHUNTER_OIDC_CLIENTS"),
        ("entra", {"SHUNTER_OIDC_ROLE_CLAIM": "groups"}, "as this person has too many; use app roles"),
    ],
)
def test_a_setting_that_does_not_fit_the_issuer_is_shown_and_logged_with_the_reason(site, page, recipe, env, why):
    site = site(recipe, **env)
    site.more = {"_claim_names": {"groups": "src1"}, "_claim_sources": {"src1": {"endpoint": site.issuer.url}}}
    page.goto(site.url)
    sign_in(page)
    expect(page.get_by_text(why)).to_be_visible()
    assert any(why in line["reason"] for line in site.agent.logged("caller refused"))
