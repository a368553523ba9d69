"""Telling a yard something, or asking what would happen."""

import asyncio
import json
from functools import partial
from typing import Any

from aiohttp import web

from shunter.advice.answers import Kind, answer_to
from shunter.formats.cloud_events import decode_events
from shunter.formats.json import decode
from shunter.live import limits
from shunter.web.context import CONTEXT, answer, revisions_of, state_of
from shunter.web.submitting import as_events, permitted, submit, without_tokens
from shunter_models.yard.state import State

routes = web.RouteTableDef()


@routes.post("/yards/{yard:[^/]+}/events")
async def post_events(request: web.Request) -> web.Response:
    return await submit(request, await _events_of(request, limits.WAITING_EVENTS))


@routes.post("/yards/{yard:[^/]+}/what-if")
async def what_if(request: web.Request) -> web.Response:
    events = await without_tokens(request, await _events_of(request, limits.TRIAL_EVENTS))
    state = await state_of(request)
    await permitted(request, events)
    in_force = (await revisions_of(request))[-1]
    found = await _ask(request, "what-if", state, events)
    return answer(found if "trains" in found else json.loads(in_force.body) | found)


@routes.post("/yards/{yard:[^/]+}/slots")
async def find_slots(request: web.Request) -> web.Response:
    question = decode(await request.read())
    return answer(await _ask(request, "slots", await state_of(request), question))


async def _ask(request: web.Request, kind: Kind, state: State, question: object) -> dict[str, Any]:
    context, present = request.app[CONTEXT], await asyncio.to_thread(state.model_dump_json)
    wall, seconds = context.settings.wall(), context.settings.time_limit
    return await context.trials.made(partial(answer_to, kind, json.dumps(question), present, wall, seconds))


async def _events_of(request: web.Request, limit: int) -> list[object]:
    return as_events(decode_events(await request.read(), request.headers.items()), limit)
