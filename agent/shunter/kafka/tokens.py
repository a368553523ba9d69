"""The tokens of SASL OAUTHBEARER: from an OAuth 2 server by client credentials, or from a file."""

import asyncio
import base64
import json
import re
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from http.client import HTTPException
from pathlib import Path
from urllib.parse import quote_plus, urlencode

from aiokafka.abc import AbstractTokenProvider
from aiokafka.errors import KafkaConnectionError

_PATIENCE_S = 10
_USED_SHARE = 0.5  # of a token's life. A broker may end a connection with its token, so none begins with an old one
_UNSTATED_LIFE_S = 60
_ANSWER_BYTES = 2**20


class Tokens(AbstractTokenProvider):  # type: ignore[misc]
    """Asked for every new connection, from more than one thread."""

    def __init__(self, source: Callable[[], str], extensions: dict[str, str]) -> None:
        self._source, self._extensions = source, extensions

    async def token(self) -> str:
        try:
            token = await asyncio.to_thread(self._source)
            if not re.fullmatch(r"[!-~]+", token):
                raise ValueError("it must be one word of printable ASCII")
        except (OSError, HTTPException, ValueError) as error:
            raise KafkaConnectionError(f"no OAuth token: {error}") from None
        return token

    def extensions(self) -> dict[str, str]:
        return self._extensions


def from_file(path: Path) -> str:
    """Read each time, as something else keeps it fresh."""
    return path.read_text("utf-8-sig").strip()


class ClientCredentials:
    """RFC 6749, section 4.4."""

    def __init__(self, url: str, client: str, secret: str, scope: str | None) -> None:
        form = {"grant_type": "client_credentials"} | ({"scope": scope} if scope else {})
        self._request = urllib.request.Request(url, urlencode(form).encode(), {"Accept": "application/json"})
        pair = base64.b64encode(f"{quote_plus(client)}:{quote_plus(secret)}".encode()).decode()
        self._request.add_unredirected_header("Authorization", f"Basic {pair}")
        self._lock, self._token, self._used_until = threading.Lock(), "", 0.0

    def __call__(self) -> str:
        if not self._lock.acquire(timeout=_PATIENCE_S):  # connections that begin together share one request
            raise TimeoutError(f"{self._request.full_url} does not answer")
        try:
            if (now := time.monotonic()) >= self._used_until:
                self._token, life_s = self._fetch()
                self._used_until = now + _USED_SHARE * life_s
            return self._token
        finally:
            self._lock.release()

    def _fetch(self) -> tuple[str, float]:
        try:
            with urllib.request.urlopen(self._request, timeout=_PATIENCE_S) as response:
                answer = json.loads(response.read(_ANSWER_BYTES))
        except urllib.error.HTTPError as refusal:
            with refusal:  # its code alone, as a description may quote what was sent
                code = re.search(rb'"error"\s*:\s*"(\w+)"', refusal.read(_ANSWER_BYTES))
            said = code[1].decode() if code else refusal.reason
            raise ValueError(f"{self._request.full_url} answers {refusal.code} {said}") from None
        match answer:
            case {"access_token": str(token), "expires_in": int() | float() | str() as life_s}:
                return token, float(life_s)
            case {"access_token": str(token)}:
                return token, _UNSTATED_LIFE_S
        raise ValueError(f"{self._request.full_url} sends no access_token")
