"""Finding a value among a JWT's claims, and the role that a group's name stands for."""

import re
from typing import Any

from shunter_models.people.senders import ROLES, Role
from shunter_models.yard.errors import BadInput
from shunter_models.yard.values import shown

_COMMA = re.compile(r"(?<!\\),")
_LDAP_PART = re.compile(r"\s*(?:cn|ou|dc|o|uid|c|l|st)=[^=]*", re.IGNORECASE)


def claim(claims: Any, path: str) -> Any:
    """One within another is written `realm_access.roles`. A name may have dots itself, as URLs and client ids do."""
    if not isinstance(claims, dict) or path in claims:
        return claims.get(path) if isinstance(claims, dict) else None
    within = (claim(claims[name], path[len(name) + 1 :]) for name in claims if path.startswith(f"{name}."))
    return next((value for value in within if value is not None), None)


def listed(value: Any) -> list[Any]:
    return [] if value in (None, "") else value if isinstance(value, list) else [value]


def is_kept_elsewhere(claims: dict[str, Any], path: str) -> bool:
    """Whether the issuer has left it out for its length, as Entra ID does with over 200 groups."""
    return claim(claims.get("_claim_names"), path) is not None or (path == "groups" and bool(claims.get("hasgroups")))


def comparable(group: str) -> str:
    """Keycloak puts a slash before a group's name. In an LDAP name, case and spaces after commas mean nothing."""
    parts = _COMMA.split(group)
    if len(parts) > 1 and all(map(_LDAP_PART.fullmatch, parts)):
        return ",".join(part.strip().casefold() for part in parts)
    return group.removeprefix("/")


def role_table(text: str | None) -> dict[str, Role]:
    """What each value of the role claim means. Once any is listed, a bare `admin` means nothing."""
    if text is None:
        return {role: role for role in ROLES}
    table: dict[str, Role] = {}
    parts, begun = _COMMA.split(text), ""
    for place, part in enumerate(parts, 1):
        if _LDAP_PART.fullmatch(part) and place < len(parts):  # its comma is within a name
            begun += f"{part},"
            continue
        pair, begun = begun + part, ""
        value, _, name = map(str.strip, pair.rpartition("="))
        if not value or (role := next((each for each in ROLES if each == name), None)) is None:
            raise BadInput(
                f"SHUNTER_OIDC_ROLES: {shown(pair)} must be VALUE=ROLE, with a role among {', '.join(ROLES)}"
            )
        table[comparable(value)] = role
    return table
