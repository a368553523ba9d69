"""The person behind a JWT of the configured OpenID Connect issuer."""

import time
from typing import Any

import jwt
from pydantic import TypeAdapter, ValidationError

from shunter.settings import Settings
from shunter.users.claims import claim, comparable, is_kept_elsewhere, listed, role_table
from shunter.users.issuer import IssuerKeys, Key, is_secure
from shunter.users.refusals import NoRole, NotSignedIn, TurnedAway
from shunter_models.messages import Message
from shunter_models.people.senders import ROLES, Role, Sender
from shunter_models.yard.errors import BadInput
from shunter_models.yard.limits import NAME_LENGTH
from shunter_models.yard.values import Name, shown

# Only those whose key is public, so that neither `none` nor a public key used as a secret will do.
_KEY_TYPES = {f"{family}{bits}": "RSA" for family in ("RS", "PS") for bits in (256, 384, 512)}
_KEY_TYPES |= {"ES256": "EC", "ES384": "EC", "ES512": "EC", "EdDSA": "OKP"}
_AHEAD_S = 60  # that the issuer's clock may be
_NAMED_BY = ("preferred_username", "email", "sub")
_NAMES: TypeAdapter[tuple[str, ...]] = TypeAdapter(tuple[Name, ...])
_VALUES_SHOWN = 20
_FAULTS: dict[type[Exception], str] = {
    jwt.ExpiredSignatureError: "expired",
    jwt.ImmatureSignatureError: "early",
    jwt.InvalidIssuerError: "issuer",
    jwt.InvalidSignatureError: "signature",
    jwt.MissingRequiredClaimError: "claims",
    jwt.InvalidKeyError: "key",
}


class SingleSignOn:
    def __init__(self, settings: Settings, keys: IssuerKeys | None = None) -> None:
        if not (settings.oidc_issuer and settings.oidc_audience):
            raise BadInput("SHUNTER_OIDC_ISSUER and SHUNTER_OIDC_AUDIENCE must be set together")
        if not is_secure(settings.oidc_issuer):
            raise BadInput(f"SHUNTER_OIDC_ISSUER: {shown(settings.oidc_issuer)} must be an https address")
        self._settings, self._keys = settings, keys or IssuerKeys(settings.oidc_issuer)
        self._roles = role_table(settings.oidc_roles)
        self._clients = (settings.oidc_clients or "").replace(",", " ").split()

    async def sender(self, token: str) -> Sender:
        """Raises `NotSignedIn`, `NoRole` or `Unavailable`. A message quotes only claims that the issuer has signed."""
        try:
            header = jwt.get_unverified_header(token)
            algorithm = str(header.get("alg"))
            if algorithm not in _KEY_TYPES:
                raise NotSignedIn(Message("sign_on_algorithm", algorithms=_KEY_TYPES.keys()))
            keys = [key for key in await self._keys.named(header.get("kid")) if _fits(key, algorithm)]
            if len(keys) != 1:
                raise NotSignedIn(Message("sign_on_unknown_key"))
            claims = self._verified(token, jwt.PyJWK(keys[0], algorithm))
        except (jwt.PyJWTError, ValueError, TypeError, OverflowError) as error:
            raise NotSignedIn(Message("sign_on_invalid", fault=_FAULTS.get(type(error), "unreadable"))) from None
        try:
            self._require_ours(claims)
            return self._named_in(claims)
        except TurnedAway as refusal:
            raise type(refusal)(refusal.why, str(claims["sub"])[:200]) from None

    def _verified(self, token: str, key: jwt.PyJWK) -> dict[str, Any]:
        claims = jwt.decode(
            token,
            key,
            algorithms=[key.algorithm_name],
            issuer=self._settings.oidc_issuer,
            leeway=_AHEAD_S,
            options={"require": ["iss", "sub", "exp"], "verify_aud": False, "enforce_minimum_key_length": True},
        )
        if not float(claims["exp"]) > time.time():  # the leeway is for its start alone
            raise jwt.ExpiredSignatureError
        return claims

    def _require_ours(self, claims: dict[str, Any]) -> None:
        """Keycloak's access tokens are for the audience `account`, or for none, and name their client in `azp`."""
        audiences, client, wanted = listed(claims.get("aud")), claims.get("azp"), self._settings.oidc_audience
        if wanted in audiences or client in self._clients:
            return
        if not audiences and not client:
            raise NotSignedIn(Message("sign_on_invalid", fault="claims"))
        found, client = [*map(shown, audiences[:_VALUES_SHOWN])], client and shown(client)
        raise NotSignedIn(Message("sign_on_audience", wanted=wanted, found=found, client=client))

    def _named_in(self, claims: dict[str, Any]) -> Sender:
        settings, role = self._settings, self._role(claims)
        terminals = _scope(claims, settings.oidc_terminals_claim) if role == "terminal" else ()
        if role == "terminal" and not terminals:
            raise NoRole(Message("sign_on_no_terminal", claim=settings.oidc_terminals_claim))
        # An operator who names the claim limits people by it, and an issuer may leave an empty list out.
        limited = settings.oidc_yards_claim or claim(claims, "yards") is not None or is_kept_elsewhere(claims, "yards")
        yards = _scope(claims, settings.oidc_yards_claim or "yards") if limited else None
        if not (subject := _names(claims, "sub")):
            raise NotSignedIn(Message("sign_on_invalid", fault="subject"))
        names = (_names(claims, each) for each in filter(None, (settings.oidc_name_claim, *_NAMED_BY)))
        name = next(filter(None, names))[0]
        return Sender(name=name, via="sso", subject=subject[0], role=role, terminals=terminals, yards=yards)

    def _role(self, claims: dict[str, Any]) -> Role:
        """Most of a person's groups have nothing to do with the agent, so any value may be among them."""
        path = self._settings.oidc_role_claim
        values = [str(value) for value in _listed_in(claims, path) if type(value) in (str, int)]
        if roles := [role for value in values if (role := self._roles.get(comparable(value)))]:
            return max(roles, key=ROLES.index)
        if not values:
            raise NoRole(Message("sign_on_no_claim", claim=path, claims=sorted(claims)[: 2 * _VALUES_SHOWN]))
        found = [repr(value[:200]) for value in values[:_VALUES_SHOWN]]
        raise NoRole(Message("sign_on_no_role", claim=path, found=found, more=len(values) - len(found)))


def _fits(key: Key, algorithm: str) -> bool:
    return bool(key.get("kty") == _KEY_TYPES[algorithm] and key.get("alg", algorithm) == algorithm)


def _listed_in(claims: dict[str, Any], path: str) -> list[Any]:
    if not (values := listed(claim(claims, path))) and is_kept_elsewhere(claims, path):
        raise NoRole(Message("sign_on_overage", claim=path))
    return values


def _scope(claims: dict[str, Any], path: str) -> tuple[str, ...]:
    """Text that could be no terminal's or yard's name gives access to none, and is passed over."""
    values = _listed_in(claims, path)
    return _as_names([each for each in values if not isinstance(each, str) or _is_name(each)], path)


def _names(claims: dict[str, Any], path: str) -> tuple[str, ...]:
    return _as_names(listed(claim(claims, path)), path)


def _as_names(values: list[Any], path: str) -> tuple[str, ...]:
    try:
        return _NAMES.validate_python(values)
    except ValidationError:
        raise NotSignedIn(Message("sign_on_not_names", claim=path)) from None


def _is_name(text: str) -> bool:
    return 0 < len(text) <= NAME_LENGTH and text.isprintable()
