"""What the handlers share: the agent, the caller, and the yard in the path."""

import asyncio
import json
from dataclasses import dataclass, field

from aiohttp import web

from shunter.formats.table.cells import folded
from shunter.live.metrics import Metrics
from shunter.live.plans import Revision
from shunter.live.solver_check import SolverCheck
from shunter.live.yards import Unavailable, Yards
from shunter.settings import Settings
from shunter.users.directory import Directory
from shunter.users.refusals import NoRole, TurnedAway
from shunter.web.background import Background, for_reviews
from shunter_models.messages import Message
from shunter_models.people.senders import Sender
from shunter_models.yard.state import State
from shunter_models.yard.values import one_of, shown

# Where oauth2-proxy puts an access token: as a proxy itself, and behind another.
_FORWARDED = ("X-Forwarded-Access-Token", "X-Auth-Request-Access-Token")


@dataclass(frozen=True, slots=True)
class Context:
    settings: Settings
    yards: Yards
    people: Directory
    metrics: Metrics
    trials: Background
    solver: SolverCheck
    loaded: asyncio.Event  # the yard named on the command line has its plan
    reviews: Background = field(default_factory=for_reviews)
    subscribers: set[asyncio.Task[None]] = field(default_factory=set)


CONTEXT = web.AppKey("context", Context)
SENDER = web.RequestKey("sender", Sender)


class Problem(Exception):
    """Answered as `{"error": ...}`, with this status."""

    def __init__(self, status: int, text: Message | str) -> None:
        super().__init__(text)
        self.status = status


def token_of(request: web.Request) -> str:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    return given.strip() if scheme.lower() == "bearer" else _forwarded_token(request)


def _forwarded_token(request: web.Request) -> str:
    names = _FORWARDED if request.app[CONTEXT].settings.oidc_issuer else ()
    return next((request.headers[name].strip() for name in names if name in request.headers), "")


async def signed_in(request: web.Request) -> Sender:
    try:
        return await request.app[CONTEXT].people.holder(token_of(request), _forwarded_token(request))
    except TurnedAway as refusal:
        raise Problem(403 if isinstance(refusal, NoRole) else 401, refusal.why) from None


def require_yard(request: web.Request, yard: str) -> None:
    """The answer about a yard that is not the caller's is the same whether or not it exists."""
    if not (sender := request[SENDER]).sees(yard):
        if request.method in ("GET", "HEAD"):
            raise _no_yard(request, yard)
        raise Problem(403, f"yard: {shown(yard)} is not one of those of {sender.name}")


def yards_seen(request: web.Request) -> list[str]:
    return [yard for yard in request.app[CONTEXT].yards.plans.yards() if request[SENDER].sees(yard)]


def _no_yard(request: web.Request, yard: str) -> Problem:
    return Problem(404, f"there is no yard {shown(yard)}; {one_of(yard[:200], yards_seen(request))}")


async def yards_of(request: web.Request) -> Yards:
    """The agent, once it can tell a yard that does not exist from one that it has yet to recover."""
    context = request.app[CONTEXT]
    if not context.yards.ready():
        raise Unavailable("the agent is not ready")
    await context.loaded.wait()
    return context.yards


async def yard_of(request: web.Request) -> str:
    """The yard in the path, if there is one of that id. What is in hand is served even when not ready."""
    yard, plans = request.match_info["yard"], request.app[CONTEXT].yards.plans
    if yard not in plans:
        await yards_of(request)
    if yard not in plans:
        raise _no_yard(request, yard)
    return yard


async def revisions_of(request: web.Request, since: int | None = None) -> list[Revision]:
    """The yard's plan in force, after at least those from that revision on that are kept."""
    return await request.app[CONTEXT].yards.plans.since(await yard_of(request), since)


async def plan_of(request: web.Request) -> Revision:
    """The plan that `?revision=` names, or the one in force."""
    await yard_of(request)
    number = whole_number("revision", request.query.get("revision"))
    kept = await revisions_of(request, number)
    if number is None:
        return kept[-1]
    if found := next((each for each in kept if each.number == number), None):
        return found
    kept = await revisions_of(request, 0)
    raise Problem(404, f"revision: {number} is not kept; must be from {kept[0].number} to {kept[-1].number}")


async def state_of(request: web.Request) -> State:
    if state := await request.app[CONTEXT].yards.state(await yard_of(request)):
        return state
    raise Unavailable("the yard is being recovered")


def whole_number(name: str, text: str | None) -> int | None:
    if text is None:
        return None
    if not (text.isascii() and text.isdigit() and len(text) <= 18):
        raise Problem(400, f"{name}: {shown(text)} must be a whole number, 0 or more")
    return int(text)


def switch(request: web.Request, name: str) -> bool:
    """A query parameter that is on or off. A near spelling counts too, as a missed `dry-run` could not be undone."""
    given = {value.lower() for key, value in request.query.items() if folded(key) == folded(name)}
    if not (given <= {"", "true", "1", "yes"} or given <= {"false", "0", "no"}):
        raise Problem(400, f"{name}: {shown(', '.join(sorted(given)))} must be true or false")
    return not given <= {"false", "0", "no"}


def answer(value: object, status: int = 200) -> web.Response:
    """Bytes are taken to be JSON already."""
    body = value if isinstance(value, bytes) else json.dumps(value).encode()
    return web.Response(body=body, status=status, content_type="application/json")
