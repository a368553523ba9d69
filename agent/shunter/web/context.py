"""What the handlers share."""

import asyncio
import json
from collections.abc import Sequence
from dataclasses import dataclass, field

from aiohttp import web

from shunter.advice.sandbox import Sandbox
from shunter.live import limits
from shunter.live.metrics import Metrics
from shunter.live.plans import Revision
from shunter.live.solver_check import SolverCheck
from shunter.live.yards import Unavailable, Yards
from shunter.settings import Settings
from shunter_models.yard.state import State
from shunter_models.yard.values import one_of, shown


@dataclass(frozen=True, slots=True)
class Context:
    settings: Settings
    yards: Yards
    metrics: Metrics
    sandbox: Sandbox
    solver: SolverCheck
    loaded: asyncio.Event  # the yard named on the command line has its plan
    subscribers: set[asyncio.Task[None]] = field(default_factory=set)


CONTEXT = web.AppKey("context", Context)


class Problem(Exception):
    """Answered as `{"error": ...}`, with this status."""

    def __init__(self, status: int, text: str) -> None:
        super().__init__(text)
        self.status = status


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
        raise Problem(404, f"there is no yard {shown(yard)}; {one_of(yard[:200], plans.yards())}")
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


def as_events(value: object, limit: int = limits.WAITING_EVENTS) -> list[object]:
    events = value if isinstance(value, list) else [value]
    if len(events) > limit:
        raise Problem(413, f"the request has {len(events)} events; the limit is {limit}")
    return events


async def submit(request: web.Request, events: Sequence[object]) -> web.Response:
    """Give events to the yard in the path, and answer with their receipts."""
    if not any(isinstance(event, dict) and event.get("type") == "load" for event in events):
        await yard_of(request)
    receipts = await (await yards_of(request)).submit(request.match_info["yard"], events)
    return answer([receipt.model_dump() for receipt in receipts])


def answer(value: object, status: int = 200) -> web.Response:
    """Bytes are taken to be JSON already."""
    body = value if isinstance(value, bytes) else json.dumps(value).encode()
    return web.Response(body=body, status=status, content_type="application/json")
