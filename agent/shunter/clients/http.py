"""The client of the HTTP API."""

import asyncio
import json
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import asynccontextmanager
from typing import Any
from urllib.parse import quote

import aiohttp
from yarl import URL

from shunter.clients import NotFound, Unreachable
from shunter.settings import Settings
from shunter_models.yard.errors import BadInput
from shunter_models.yard.events import Receipt
from shunter_models.yard.values import shown

_PAUSES_S = (0.25, 0.5, 1, 2, 4, 8)  # between tries; ids make it safe to send an event again
_SILENCE_S = 20  # four missed heartbeats
_ANSWER_S = 600


class _Passing(Exception):
    """A failure that trying again may mend."""


class HttpClient:
    def __init__(self, session: aiohttp.ClientSession, url: URL, say: Callable[[str], None]) -> None:
        self._session, self._url, self._say = session, url, say
        self._was_reached = False  # an address that has never answered is more likely wrong than restarting

    async def yards(self) -> list[str]:
        return [yard["id"] for yard in await self._call("GET", self._url / "yards")]

    async def send(self, yard: str, events: Sequence[object]) -> list[Receipt]:
        answers = await self._call("POST", self._route(yard, "events"), list(events))
        return [Receipt.model_validate(each, extra="ignore") for each in answers]

    async def ask(self, yard: str, route: str, question: object) -> Any:
        """For `what-if` and `slots`. A second try would take as long, and fail alike."""
        return await self._call("POST", self._route(yard, route), question, pauses_s=())

    async def remove(self, yard: str) -> None:
        await self._call("DELETE", self._route(yard).with_query(confirm=yard))

    async def read(self, yard: str, route: str, query: Mapping[str, str | None]) -> Any:
        given = {name: value for name, value in query.items() if value is not None}
        return await self._call("GET", self._route(yard, route).with_query(given))

    async def history(self, yard: str, query: Mapping[str, str | None]) -> AsyncIterator[Any]:
        """Page after page."""
        while True:
            yield (page := await self.read(yard, "history", query))
            if page["next"] is None:
                return
            query = URL(page["next"]).query

    async def watch(self, yard: str) -> AsyncIterator[bytes]:
        """Resumes where it was, for as long as it takes, whenever the connection is lost."""
        resume: dict[str, str] = {}
        timeout, lost = aiohttp.ClientTimeout(sock_connect=10, sock_read=_SILENCE_S), False
        while True:
            try:
                async with self._request("GET", self._route(yard, "plans"), headers=resume, timeout=timeout) as stream:
                    if lost:
                        self._say("connected again")
                    lost = False
                    async for number, plan in _messages(stream.content):
                        resume = {"Last-Event-ID": number}
                        yield plan
            except _Passing as failure:
                if not self._was_reached:
                    raise Unreachable(str(failure)) from None
            if not lost:
                self._say("connection lost; trying again")
            lost = True
            await asyncio.sleep(0.5)

    def _route(self, yard: str, *names: str) -> URL:
        return self._url.joinpath("yards", quote(yard, safe="", errors="replace"), *names, encoded=True)

    async def _call(self, method: str, url: URL, body: object = None, pauses_s: Sequence[float] = _PAUSES_S) -> Any:
        pauses = iter(pauses_s)
        while True:
            try:
                async with self._request(method, url, json=body) as response:
                    return json.loads(await response.read())
            except _Passing as failure:
                if not self._was_reached or (pause := next(pauses, None)) is None:
                    raise Unreachable(str(failure)) from None
                self._say(f"{failure}; trying again")
                await asyncio.sleep(pause)
            except json.JSONDecodeError:
                raise Unreachable(f"{self._url} does not answer as a shunter agent does") from None

    @asynccontextmanager
    async def _request(self, method: str, url: URL, **options: Any) -> AsyncIterator[aiohttp.ClientResponse]:
        try:
            async with self._session.request(method, url, allow_redirects=False, **options) as response:
                self._was_reached = True
                if response.status != 200:
                    raise await self._failure(response)
                yield response
        except (aiohttp.ClientError, TimeoutError) as error:
            hint = "" if self._was_reached else "; start `shunter serve`, or give its --url"
            raise _Passing(f"no answer from {self._url} ({_cause(error)}){hint}") from None

    async def _failure(self, response: aiohttp.ClientResponse) -> Exception:
        try:
            said = json.loads(await response.read())
            text, code = str(said["error"]), str(said.get("code"))
        except (ValueError, KeyError, TypeError):
            text, code = f"{self._url} answers {response.status} {response.reason}", ""
        if response.status == 401 and not code.startswith("sign_on_"):
            return BadInput(f"{self._url} needs its token: SHUNTER_TOKEN is not set, or is wrong")
        if response.status == 404:
            return NotFound(text)
        if response.status in (429, 502, 503, 504):
            return _Passing(text)
        return BadInput(text) if response.status < 500 else Unreachable(text)


def _cause(error: Exception) -> str:
    if isinstance(error, aiohttp.ClientConnectorError) and isinstance(error.__cause__, ConnectionRefusedError):
        return "nothing listens there"
    return str(error) or "timed out"


async def _messages(content: aiohttp.StreamReader) -> AsyncIterator[tuple[str, bytes]]:
    """The id and data of each server-sent event. A plan is longer than aiohttp lets a line be."""
    rest = b""
    async for chunk in content.iter_any():
        *messages, rest = (rest + chunk).split(b"\n\n")
        for message in messages:
            fields = dict(line.partition(b": ")[::2] for line in message.split(b"\n"))
            if b"data" in fields:
                yield fields.get(b"id", b"").decode(), fields[b"data"]


@asynccontextmanager
async def connect(settings: Settings, say: Callable[[str], None]) -> AsyncIterator[HttpClient]:
    """`say` is told of lost connections."""
    try:
        url = URL(settings.url if "://" in settings.url else f"http://{settings.url}")
    except ValueError:
        url = URL()
    if url.user or url.password:
        raise BadInput("--url: must not hold a name or password; set SHUNTER_TOKEN")
    if url.scheme not in ("http", "https") or not url.host:
        raise BadInput(f"--url: {shown(settings.url)} must be an address such as http://127.0.0.1:8080")
    token = settings.token or settings.read_token
    headers = {"Authorization": f"Bearer {token.get_secret_value()}"} if token else {}
    timeout = aiohttp.ClientTimeout(sock_connect=10, sock_read=_ANSWER_S)
    async with aiohttp.ClientSession(headers=headers, timeout=timeout) as session:
        yield HttpClient(session, url, say)
