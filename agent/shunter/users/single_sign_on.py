"""The person behind a JWT of the configured OpenID Connect issuer."""

import time
from typing import Any

import jwt
from pydantic import TypeAdapter, ValidationError

from shunter.settings import Settings
from shunter.users.issuer import IssuerKeys, Key, is_secure
from shunter.users.refusals import NoRole, NotSignedIn
from shunter_models.people.senders import ROLES, Role, Sender
from shunter_models.yard.errors import BadInput
from shunter_models.yard.values import Name, shown

# Only those whose key is public, so that neither `none` nor a public key used as a secret will do.
_KEY_TYPES = {f"{family}{bits}": "RSA" for family in ("RS", "PS") for bits in (256, 384, 512)}
_KEY_TYPES |= {"ES256": "EC", "ES384": "EC", "ES512": "EC", "EdDSA": "OKP"}
_AHEAD_S = 60  # that the issuer's clock may be
_NAMED_BY = ("preferred_username", "email", "sub")
_NAMES: TypeAdapter[tuple[str, ...]] = TypeAdapter(tuple[Name, ...])
_FAULTS: dict[type[Exception], str] = {
    jwt.ExpiredSignatureError: "has expired",
    jwt.ImmatureSignatureError: "is not valid yet",
    jwt.InvalidAudienceError: "is for another audience",
    jwt.InvalidIssuerError: "is from another issuer",
    jwt.InvalidSignatureError: "has a wrong signature",
    jwt.MissingRequiredClaimError: "lacks one of the claims iss, sub, aud and exp",
    jwt.InvalidKeyError: "is signed with a key that is too weak, or unfit for its algorithm",
}


class SingleSignOn:
    def __init__(self, settings: Settings, keys: IssuerKeys | None = None) -> None:
        if not (settings.oidc_issuer and settings.oidc_audience):
            raise BadInput("SHUNTER_OIDC_ISSUER and SHUNTER_OIDC_AUDIENCE must be set together")
        if not is_secure(settings.oidc_issuer):
            raise BadInput(f"SHUNTER_OIDC_ISSUER: {shown(settings.oidc_issuer)} must be an https address")
        self._settings, self._keys = settings, keys or IssuerKeys(settings.oidc_issuer)
        self._roles = _role_table(settings.oidc_roles)

    async def sender(self, token: str) -> Sender:
        """Raises `NotSignedIn`, `NoRole` or `Unavailable`. No message quotes any of the token."""
        try:
            header = jwt.get_unverified_header(token)
            algorithm = str(header.get("alg"))
            if algorithm not in _KEY_TYPES:
                raise NotSignedIn(f"the JWT's algorithm must be one of {', '.join(_KEY_TYPES)}")
            keys = [key for key in await self._keys.named(header.get("kid")) if _fits(key, algorithm)]
            if len(keys) != 1:
                raise NotSignedIn("the JWT does not name one of the issuer's keys for its algorithm")
            claims = self._verified(token, jwt.PyJWK(keys[0], algorithm))
        except (jwt.PyJWTError, ValueError, TypeError, OverflowError) as error:
            raise NotSignedIn(f"the JWT {_FAULTS.get(type(error), 'cannot be read')}") from None
        return self._named_in(claims)

    def _verified(self, token: str, key: jwt.PyJWK) -> dict[str, Any]:
        claims = jwt.decode(
            token,
            key,
            algorithms=[key.algorithm_name],
            issuer=self._settings.oidc_issuer,
            audience=self._settings.oidc_audience,
            leeway=_AHEAD_S,
            options={"require": ["iss", "sub", "aud", "exp"], "enforce_minimum_key_length": True},
        )
        if not float(claims["exp"]) > time.time():  # the leeway is for its start alone
            raise jwt.ExpiredSignatureError
        return claims

    def _named_in(self, claims: dict[str, Any]) -> Sender:
        settings = self._settings
        roles = [self._roles[value] for value in _values(claims, settings.oidc_role_claim) if value in self._roles]
        if not roles:
            raise NoRole(f"the JWT's claim {shown(settings.oidc_role_claim)} gives no role in this agent")
        role = max(roles, key=ROLES.index)
        terminals = _values(claims, settings.oidc_terminals_claim) if role == "terminal" else ()
        if role == "terminal" and not terminals:
            raise NoRole(f"the JWT's claim {shown(settings.oidc_terminals_claim)} names no terminal")
        # An operator who names the claim limits people by it, and an issuer may leave an empty list out.
        limited = settings.oidc_yards_claim or _claim(claims, "yards") is not None
        yards = _values(claims, settings.oidc_yards_claim or "yards") if limited else None
        subject = _values(claims, "sub", 1)
        names = (_values(claims, each, 1) for each in filter(None, (settings.oidc_name_claim, *_NAMED_BY)))
        if not subject:
            raise NotSignedIn("the JWT's claim 'sub' is empty")
        name = next(filter(None, names))[0]
        return Sender(name=name, via="sso", subject=subject[0], role=role, terminals=terminals, yards=yards)


def _fits(key: Key, algorithm: str) -> bool:
    return bool(key.get("kty") == _KEY_TYPES[algorithm] and key.get("alg", algorithm) == algorithm)


def _claim(claims: Any, path: str) -> Any:
    """By its whole name, which may be a URL; or else step by step, as in `realm_access.roles`."""
    if not isinstance(claims, dict) or path in claims:
        return claims.get(path) if isinstance(claims, dict) else None
    head, dot, rest = path.partition(".")
    return _claim(claims.get(head), rest) if dot else None


def _values(claims: dict[str, Any], path: str, most: int | None = None) -> tuple[str, ...]:
    value = _claim(claims, path)
    try:
        return _NAMES.validate_python([] if value in (None, "") else value if isinstance(value, list) else [value])[
            :most
        ]
    except ValidationError:
        raise NotSignedIn(f"the JWT's claim {shown(path)} must be a name or a list of names") from None


def _role_table(text: str | None) -> dict[str, Role]:
    """What each value of the role claim means. Once any is listed, a bare `admin` means nothing."""
    if text is None:
        return {role: role for role in ROLES}
    table: dict[str, Role] = {}
    for pair in text.split(","):
        value, _, name = map(str.strip, pair.rpartition("="))
        if not value or (role := next((each for each in ROLES if each == name), None)) is None:
            raise BadInput(
                f"SHUNTER_OIDC_ROLES: {shown(pair)} must be VALUE=ROLE, with a role among {', '.join(ROLES)}"
            )
        table[value] = role
    return table
