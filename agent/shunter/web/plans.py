"""Reading: the yards, their plans, and plans as they come."""

import asyncio

from aiohttp import web

from shunter.journal.damage import Damaged
from shunter.live import limits
from shunter.live.yards import Overloaded, Unavailable
from shunter.web.context import (
    CONTEXT,
    Problem,
    answer,
    plan_of,
    revisions_of,
    signed_in,
    state_of,
    whole_number,
    yard_of,
    yards_of,
    yards_seen,
)
from shunter_models.learning.summary import findings

routes = web.RouteTableDef()

_HEARTBEAT_S = 5


@routes.get("/yards")
async def list_yards(request: web.Request) -> web.Response:
    context = request.app[CONTEXT]
    plans = (context.yards if context.loaded.is_set() else await yards_of(request)).plans
    return answer([{"id": yard} | headline for yard in yards_seen(request) if (headline := plans.headline(yard))])


@routes.get("/yards/{yard:[^/]+}")
async def describe_yard(request: web.Request) -> web.Response:
    state, settings = await state_of(request), request.app[CONTEXT].settings
    now = settings.wall() or state.clock
    if now and now.tzinfo:
        now = now.astimezone(state.yard.grid.zone)
    facts = {"id": state.yard.id, "revision": state.revision, "clock": settings.clock, "now": now and now.isoformat()}
    return answer(facts | {"layout": state.yard.model_dump(mode="json")})


@routes.get("/yards/{yard:[^/]+}/learned")
async def get_learned(request: web.Request) -> web.Response:
    found = await asyncio.to_thread(findings, await state_of(request))
    return answer(found.model_dump_json().encode())


@routes.get("/yards/{yard:[^/]+}/plan")
async def get_plan(request: web.Request) -> web.Response:
    return answer((await plan_of(request)).body)


@routes.get("/yards/{yard:[^/]+}/revisions")
async def list_revisions(request: web.Request) -> web.Response:
    count = whole_number("limit", request.query.get("limit", "100"))
    plans, yard = request.app[CONTEXT].yards.plans, await yard_of(request)
    try:
        kept = await plans.since(yard, plans.newest(yard) - (count or 0) + 1)
    except Unavailable:  # those in hand are better than none
        kept = await revisions_of(request)
    newest_first = kept[::-1][:count]
    return answer(b"[" + b",".join(revision.summary for revision in newest_first) + b"]")


@routes.get("/yards/{yard:[^/]+}/plans", allow_head=False)
async def stream_plans(request: web.Request) -> web.StreamResponse:
    context = request.app[CONTEXT]
    await yard_of(request)
    after = whole_number("Last-Event-ID", request.headers.get("Last-Event-ID") or None)
    if len(context.subscribers) >= limits.SUBSCRIBERS:
        raise Overloaded(f"the agent has {limits.SUBSCRIBERS} subscribers, which is its limit")
    response = web.StreamResponse(headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"})
    context.subscribers.add(request.task)
    try:
        await response.prepare(request)
        async for plan in context.yards.plans.follow(request.match_info["yard"], after, _HEARTBEAT_S):
            if not await _still_allowed(request):
                break
            async with asyncio.timeout(limits.STALLED_SECONDS):
                await response.write(b"id: %d\ndata: %b\n\n" % (plan.number, plan.body) if plan else b": alive\n\n")
            await asyncio.sleep(0)  # a write that fits the socket's buffer does not let others run
    except Damaged:  # the subscriber comes again, and by then the plan may be repaired
        context.yards.suspect_damage()
    except (ConnectionError, TimeoutError):
        if request.transport:
            request.transport.abort()  # a polite close would wait for the subscriber to read
    finally:
        context.subscribers.discard(request.task)
    return response


async def _still_allowed(request: web.Request) -> bool:
    """A subscription must not outlast its user, or their JWT."""
    try:
        return (await signed_in(request)).sees(request.match_info["yard"])
    except (Problem, Unavailable):
        return False
