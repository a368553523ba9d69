"""Telling a yard something, or asking what would happen."""

import json

from aiohttp import web

from shunter.formats.cloud_events import decode_events
from shunter.formats.json import decode
from shunter.live import limits
from shunter.web.context import Problem, answer, revisions_of, state_of, switch
from shunter.web.submitting import as_events, ask, permitted, submit, without_tokens

routes = web.RouteTableDef()


@routes.post("/yards/{yard:[^/]+}/events")
async def post_events(request: web.Request) -> web.Response:
    if switch(request, "dry-run"):
        raise Problem(400, "dry-run: this route stores its events; to try them, send them to /yards/{id}/what-if")
    return await submit(request, await _events_of(request, limits.WAITING_EVENTS))


@routes.post("/yards/{yard:[^/]+}/what-if")
async def what_if(request: web.Request) -> web.Response:
    events = await without_tokens(request, await _events_of(request, limits.TRIAL_EVENTS))
    state = await state_of(request)
    await permitted(request, events)
    in_force = (await revisions_of(request))[-1]
    found = await ask(request, "what-if", state, events)
    return answer(found if "trains" in found else json.loads(in_force.body) | found)


@routes.post("/yards/{yard:[^/]+}/slots")
async def find_slots(request: web.Request) -> web.Response:
    question = decode(await request.read())
    return answer(await ask(request, "slots", await state_of(request), question))


async def _events_of(request: web.Request, limit: int) -> list[object]:
    return as_events(decode_events(await request.read(), request.headers.items()), limit)
