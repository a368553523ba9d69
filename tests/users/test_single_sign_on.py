import asyncio
import hmac
import json
import time

import jwt
import pytest
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from jwt.utils import base64url_encode

from shunter.live.yards import Unavailable
from shunter.settings import read_settings
from shunter.users.directory import Directory
from shunter.users.issuer import FRESH_S, TRUSTED_S, IssuerKeys
from shunter.users.refusals import NoRole, NotSignedIn
from shunter.users.single_sign_on import SingleSignOn
from shunter_models.yard.errors import BadInput
from tests.support import port
from tests.support.issuer import AUDIENCE, Issuer, key
from tests.support.running import next_plan


@pytest.fixture
def issuer():
    with Issuer() as running:
        yield running


class Clock:
    now = 0

    def __call__(self):
        return self.now


def sign_on(issuer, clock=time.monotonic, **settings):
    given = read_settings(oidc_issuer=issuer.url, oidc_audience=AUDIENCE, **settings)
    return SingleSignOn(given, IssuerKeys(issuer.url, clock)).sender


async def test_the_role_and_scope_come_from_the_claims(issuer):
    issuer.published.append("ec")
    claims = {
        "role": ["viewer", "terminal", "other"],
        "terminals": "north",
        "yards": ["port"],
        "email": "g@north.example",
    }
    sender = await sign_on(issuer)(issuer.token("ec", aud=["other", AUDIENCE], **claims))
    assert (sender.name, sender.via, sender.subject) == ("g@north.example", "sso", "u-1")
    assert (sender.role, sender.terminals, sender.yards) == ("terminal", ("north",), ("port",))
    assert (await sign_on(issuer)(issuer.token())).yards is None
    assert (await sign_on(issuer)(issuer.token(yards=[]))).yards == ()


async def test_claims_and_their_values_can_be_mapped(issuer):
    claims = {"oidc_role_claim": "realm_access.roles", "oidc_yards_claim": "https://port.example/yards"}
    sender = sign_on(issuer, oidc_roles="shift=dispatcher, cn=it=admin", oidc_name_claim="upn", **claims)
    found = await sender(issuer.token(realm_access={"roles": ["admin", "shift"]}, upn="desk-1"))
    assert (found.name, found.role, found.yards) == ("desk-1", "dispatcher", ())
    found = await sender(issuer.token(realm_access={"roles": ["cn=it"]}, **{"https://port.example/yards": "port"}))
    assert (found.role, found.yards) == ("admin", ("port",))


@pytest.mark.parametrize(
    ("table", "groups", "role"),
    [
        ("rail-control=dispatcher", ["/rail-control"], "dispatcher"),
        ("/rail-control=dispatcher", ["rail-control"], "dispatcher"),
        ("/port/rail=admin,rail=viewer", ["/port/rail"], "admin"),
        ("rail=admin,all=viewer", ["/visitors/rail", "all"], "viewer"),
        ("CN=Rail,OU=Groups,DC=port=dispatcher,it=admin", ["cn=rail, ou=groups, dc=port"], "dispatcher"),
        ("it=admin, CN=admin,DC=port=viewer", ["CN=admin,DC=port", "CN", "CN=it,DC=port"], "viewer"),
        (r"CN=Rail\, nights,DC=port=dispatcher", [r"CN=Rail\, nights,DC=port"], "dispatcher"),
        ("rail=dispatcher", ["x" * 300, "line\nbreak", "", {"id": 1}, None, "rail"], "dispatcher"),
        (f"{'x' * 300}=dispatcher", ["x" * 300], "dispatcher"),
    ],
)
async def test_groups_are_matched_as_directories_write_them(issuer, table, groups, role):
    assert (await sign_on(issuer, oidc_role_claim="groups", oidc_roles=table)(issuer.token(groups=groups))).role == role


async def test_a_client_id_may_have_dots_and_a_scope_may_have_other_groups(issuer):
    access = {"yard": {"roles": ["admin"]}, "yard.port.example": {"roles": ["viewer"]}}
    sender = sign_on(issuer, oidc_role_claim="resource_access.yard.port.example.roles", oidc_yards_claim="groups")
    found = await sender(issuer.token(resource_access=access, groups=["x" * 300, "port"]))
    assert (found.role, found.yards) == ("viewer", ("port",))


@pytest.mark.parametrize("audience", ["account", None])
async def test_a_token_for_another_audience_is_taken_only_from_a_client_that_is_listed(issuer, audience):
    sender = sign_on(issuer, oidc_clients="proxy, feed")
    assert (await sender(issuer.token(aud=audience, azp="feed"))).role == "viewer"
    with pytest.raises(NotSignedIn, match="add 'mail' to SHUNTER_OIDC_CLIENTS"):
        await sender(issuer.token(aud=audience, azp="mail"))
    with pytest.raises(NotSignedIn, match="another audience"):
        await sign_on(issuer)(issuer.token(aud=audience, azp=AUDIENCE))


@pytest.mark.parametrize(
    ("claims", "why"),
    [
        ({"groups": ["/canteen"]}, "it has '/canteen', which SHUNTER_OIDC_ROLES does not list"),
        ({}, "no values in 'groups'; its claims are aud, exp, iss, role and sub"),
        ({"_claim_names": {"groups": "src1"}}, "left 'groups' out of the JWT, as this person has too many"),
        ({"hasgroups": True}, "use app roles"),
        ({"groups": "admin", "_claim_names": {"yards": "src1"}}, "left 'yards' out"),
    ],
)
async def test_a_refusal_says_what_the_jwt_has_and_is_logged_once(issuer, caplog, claims, why):
    people = Directory(read_settings(oidc_issuer=issuer.url, oidc_audience=AUDIENCE, oidc_role_claim="groups"))
    for _ in range(3):
        with pytest.raises(NoRole, match=why):
            await people.holder(issuer.token(**claims))
    assert [(line.message, line.subject, why in line.reason) for line in caplog.records] == [
        ("caller refused", "u-1", True)
    ]


async def test_the_access_token_counts_where_the_id_token_beside_it_has_no_role(issuer):
    holder = Directory(read_settings(oidc_issuer=issuer.url, oidc_audience=AUDIENCE)).holder
    assert (await holder(issuer.token(role=None), issuer.token(role="admin"))).role == "admin"
    with pytest.raises(NoRole):
        await holder(issuer.token(role=None), issuer.token(role="admin", aud="other"))


@pytest.mark.parametrize("claims", [{"role": None}, {"role": "root"}, {"role": "terminal"}])
async def test_somebody_with_no_role_or_no_terminal_is_not_let_in(issuer, claims):
    with pytest.raises(NoRole):
        await sign_on(issuer)(issuer.token(**claims))


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"signer": "other", "kid": "first"}, "wrong signature"),
        ({"signer": "ec", "kid": "first"}, "does not name one of the issuer's keys"),
        pytest.param({"signer": "weak"}, "too weak", marks=pytest.mark.filterwarnings("ignore:The RSA key")),
        ({"iss": "https://other.example"}, "another issuer"),
        ({"aud": "other"}, "another audience"),
        ({"aud": None}, "lacks"),
        ({"exp": None}, "lacks"),
        ({"sub": None}, "lacks"),
        ({"sub": ""}, "empty"),
        ({"exp": int(time.time()) - 1}, "expired"),
        ({"exp": "never"}, "cannot be read"),
        ({"nbf": int(time.time()) + 86_400}, "not valid yet"),
        ({"yards": {"port": True}}, "must be a name or a list"),
        ({"preferred_username": "line\nbreak"}, "must be a name or a list"),
    ],
)
async def test_a_jwt_that_is_in_doubt_is_refused(issuer, changes, why):
    issuer.published.append("weak")
    with pytest.raises(NotSignedIn, match=why):
        await sign_on(issuer)(issuer.token(**changes))


async def test_only_algorithms_with_a_public_key_are_taken(issuer):
    public = key("first").public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)
    signed = b".".join(
        base64url_encode(json.dumps(p).encode()) for p in ({"alg": "HS256", "kid": "first"}, issuer.claims())
    )
    with_the_public_key = (signed + b"." + base64url_encode(hmac.digest(public, signed, "sha256"))).decode()
    for token in (jwt.encode(issuer.claims(), None, "none"), with_the_public_key):
        with pytest.raises(NotSignedIn, match="algorithm must be"):
            await sign_on(issuer)(token)
    with pytest.raises(NotSignedIn, match="cannot be read"):
        await sign_on(issuer)("a.b.c")


async def test_a_new_key_is_taken_at_once_and_a_dropped_one_soon_refused(issuer):
    sender = sign_on(issuer, clock := Clock())
    await sender(issuer.token())
    issuer.published, clock.now = ["first", "second"], 10
    await sender(issuer.token("second"))
    issuer.published = ["second"]
    await sender(issuer.token())
    assert issuer.fetches == 2
    clock.now += FRESH_S
    with pytest.raises(NotSignedIn):
        await sender(issuer.token())


async def test_many_unknown_keys_share_one_fetch(issuer):
    sender, tokens = sign_on(issuer), [issuer.token(kid=f"k{n}") for n in range(20)]
    answers = await asyncio.gather(*map(sender, tokens), return_exceptions=True)
    assert ({type(each) for each in answers}, issuer.fetches) == ({NotSignedIn}, 1)


async def test_known_keys_outlast_an_outage_of_the_issuer_but_not_for_ever(issuer):
    sender = sign_on(issuer, clock := Clock())
    await sender(issuer.token())
    issuer.up, clock.now = False, FRESH_S
    await sender(issuer.token())
    clock.now = TRUSTED_S
    with pytest.raises(Unavailable):
        await sender(issuer.token())
    issuer.up, clock.now = True, TRUSTED_S + 10
    await sender(issuer.token())


@pytest.mark.parametrize("about", [{"issuer": "https://other.example"}, {"jwks_uri": "file:///keys"}])
async def test_keys_are_not_taken_from_an_issuer_that_is_not_as_configured(issuer, about):
    issuer.about = about
    with pytest.raises(Unavailable):
        await sign_on(issuer)(issuer.token())
    assert issuer.fetches == 0


@pytest.mark.parametrize(
    ("settings", "why"),
    [
        ({"oidc_issuer": "https://id.example"}, "set together"),
        ({"oidc_audience": "a"}, "set together"),
        ({"oidc_issuer": "http://id.example", "oidc_audience": "a"}, "must be an https address"),
        ({"oidc_issuer": "https://id.example", "oidc_audience": "a", "oidc_roles": "it=root"}, "VALUE=ROLE"),
    ],
)
def test_settings_that_cannot_be_safe_are_refused_at_the_start(settings, why):
    with pytest.raises(BadInput, match=why):
        Directory(read_settings(**settings))


def test_an_agent_takes_a_jwt_as_a_proxy_passes_it_on(issuer, serve, files):
    agent = serve(*files, "--clock", "events", env=issuer.env)
    token = issuer.token(role="dispatcher", preferred_username="desk-1", groups=["g" * 50] * 200)
    ways = {"Authorization": f"Bearer {token}"}, {"Authorization": "Basic eDp5", "X-Forwarded-Access-Token": token}
    for n, headers in enumerate(ways):
        assert agent.post("/yards/port/events", port.delay(f"e{n}"), headers).json()[0]["outcome"] == "accepted"
    entries = agent.get("/yards/port/history?by=desk-1", ways[0]).json()["entries"]
    assert [each["via"] for each in entries] == ["sso", "sso"]
    assert agent.get("/yards", {}).status == 401
    assert agent.get("/yards", {"Authorization": f"Bearer {issuer.token(role=None)}"}).status == 403
    assert agent.get("/yards", {"Authorization": f"Bearer {token * 3}"}).status == 400
    assert token[:40] not in agent.log_file.read_text()

    expires = int(time.time()) + 3
    with agent.open(
        "GET", "/yards/port/plans", headers={"Authorization": f"Bearer {issuer.token(exp=expires)}"}
    ) as plans:
        next_plan(plans)
        time.sleep(max(0, expires - time.time()))
        agent.post("/yards/port/events", port.delay("later"), ways[0])
        assert b"data:" not in plans.read()
