"""An OpenID Connect issuer's signing keys, kept fresh as it rotates them."""

import asyncio
import json
import logging
import math
import time
from collections.abc import Callable
from ipaddress import ip_address
from typing import Any

import aiohttp
from yarl import URL

from shunter.live.yards import Unavailable

log = logging.getLogger(__name__)

Key = dict[str, Any]

FRESH_S = 300  # so a key that the issuer has dropped is soon refused
TRUSTED_S = 3600  # while the issuer cannot be reached
_APART_S = 1  # between two fetches, however many tokens name unknown keys
_PATIENCE_S = 5
_DOCUMENT_BYTES = 2**20


class IssuerKeys:
    def __init__(self, issuer: str, clock: Callable[[], float] = time.monotonic) -> None:
        self._issuer, self._clock = issuer, clock
        self._keys: list[Key] = []
        self._fetched = self._tried = -math.inf
        self._failed = False
        self._fetching: asyncio.Task[None] | None = None

    async def named(self, kid: object) -> list[Key]:
        """Those with that id; with no id, all. Raises `Unavailable` if that cannot be told."""
        age = self._clock() - self._fetched
        usable = age < TRUSTED_S and self._named(kid)
        if age >= FRESH_S or not usable:
            if self._fetching is None or self._fetching.done():
                self._fetching = asyncio.create_task(self._fetch())
            if not (usable and self._failed):  # nobody waits again and again for an issuer that is down
                await asyncio.shield(self._fetching)
        if self._failed and not usable:
            raise Unavailable(
                "the keys of the single sign-on issuer cannot be fetched; the agent's log has the details"
            )
        return self._named(kid)

    def _named(self, kid: object) -> list[Key]:
        return [key for key in self._keys if kid in (None, key.get("kid"))]

    async def _fetch(self) -> None:
        await asyncio.sleep(max(0, self._tried + _APART_S - self._clock()))
        try:
            self._keys, self._fetched, self._failed = await self._published(), self._clock(), False
        except (aiohttp.ClientError, TimeoutError, ValueError, RecursionError) as error:
            if not self._failed:
                reason = str(error) or "timed out"
                log.error("the issuer's keys cannot be fetched", extra={"issuer": self._issuer, "reason": reason})
            self._failed = True
        self._tried = self._clock()

    async def _published(self) -> list[Key]:
        async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(_PATIENCE_S), trust_env=True) as session:
            about = await _document(session, f"{self._issuer.rstrip('/')}/.well-known/openid-configuration")
            if about.get("issuer") != self._issuer:
                raise ValueError(
                    f"it calls itself {str(about.get('issuer'))[:200]!r}; SHUNTER_OIDC_ISSUER must be that"
                )
            if not is_secure(address := str(about.get("jwks_uri"))):
                raise ValueError(f"its jwks_uri, {address[:200]!r}, must be an https address")
            keys = (await _document(session, address)).get("keys")
        if not isinstance(keys, list):
            raise ValueError(f"{address} has no list of keys")
        return [key for key in keys if isinstance(key, dict) and key.get("use", "sig") == "sig"]


def is_secure(address: str) -> bool:
    """Whether nobody on the way could answer in its place."""
    try:
        url = URL(address)
        if url.scheme == "https":
            return bool(url.host)
        return url.scheme == "http" and (url.host == "localhost" or ip_address(url.host or "").is_loopback)
    except ValueError:
        return False


async def _document(session: aiohttp.ClientSession, address: str) -> dict[str, Any]:
    async with session.get(address, allow_redirects=False) as response:
        if response.status != 200:
            raise ValueError(f"{address} answers {response.status}")
        body = bytearray()
        async for chunk in response.content.iter_any():
            if len(body := body + chunk) > _DOCUMENT_BYTES:
                raise ValueError(f"{address} sends more than {_DOCUMENT_BYTES} bytes")
    if not isinstance(document := json.loads(body), dict):
        raise ValueError(f"{address} sends no JSON object")
    return document
