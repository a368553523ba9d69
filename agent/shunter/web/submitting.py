"""Handing a request's events to their yard: with no token in them, and only if their sender may."""

import asyncio
import json
import logging
from collections.abc import Sequence
from functools import partial
from typing import Any

from aiohttp import web

from shunter.advice.answers import Kind, answer_to
from shunter.live import limits
from shunter.web.context import CONTEXT, SENDER, Problem, answer, state_of, token_of, yard_of, yards_of
from shunter_models.messages import Message
from shunter_models.people.rights import first_forbidden, withdrawn_by
from shunter_models.people.senders import Sender
from shunter_models.yard.state import State

log = logging.getLogger(__name__)

_QUICK_BYTES = 2**14  # a larger body is looked through in a thread


def as_events(value: object, limit: int = limits.WAITING_EVENTS) -> list[object]:
    events = value if isinstance(value, list) else [value]
    if len(events) > limit:
        raise Problem(413, f"the request has {len(events)} events; the limit is {limit}")
    return events


async def permitted(request: web.Request, events: Sequence[object]) -> Sender:
    """The caller, if they may send all of these events to the yard in the path."""
    context, sender, yard, state = request.app[CONTEXT], request[SENDER], request.match_info["yard"], None
    if sender.role == "admin":
        return sender
    if sender.role == "terminal":
        state = await state_of(request)
        if ids := [id for event in events if (id := withdrawn_by(event)) is not None and id in state.seen]:
            told = await asyncio.to_thread((await context.yards.journal(yard)).accepted, yard, ids)
            sender = sender.but(own_events=tuple(str(each.receipt.id) for each in told if each.is_from(sender)))
    senders, wall = [sender] * len(events), context.settings.wall()
    if forbidden := await asyncio.to_thread(first_forbidden, state, events, senders, wall):
        place, why = forbidden
        log.warning("event forbidden", extra={"yard": yard, "by": sender.name, "reason": str(why)})
        raise Problem(403, Message("one_forbidden", place=place + 1, why=why.message) if events[1:] else why.message)
    return sender


async def without_tokens(request: web.Request, events: Sequence[object]) -> Sequence[object]:
    """A program that puts its token in an event by mistake must not hand it to all who read the journal."""
    secrets = request.app[CONTEXT].people.secrets(token_of(request))

    def cleaned(value: object) -> object:
        if isinstance(value, dict):  # in place, as its class may say why it cannot be read
            items = [(cleaned(key), cleaned(each)) for key, each in value.items()]
            value.clear()
            value.update(items)
        if isinstance(value, list):
            return [cleaned(each) for each in value]
        return secrets.sub("[token]", value) if isinstance(value, str) else value

    def all_cleaned() -> Sequence[object]:
        return [cleaned(event) for event in events]

    return all_cleaned() if len(await request.read()) < _QUICK_BYTES else await asyncio.to_thread(all_cleaned)


async def submit(request: web.Request, events: Sequence[object]) -> web.Response:
    """Give events to the yard in the path, and answer with their receipts."""
    events = await without_tokens(request, events)
    sender = await permitted(request, events)
    if not any(isinstance(event, dict) and event.get("type") == "load" for event in events):
        await yard_of(request)
    receipts = await (await yards_of(request)).submit(request.match_info["yard"], events, sender)
    return answer([receipt.model_dump() for receipt in receipts])


async def ask(request: web.Request, kind: Kind, state: State, question: object) -> dict[str, Any]:
    """Have a question answered in the background. Nothing is stored."""
    context, present = request.app[CONTEXT], await asyncio.to_thread(state.model_dump_json)
    wall, seconds = context.settings.wall(), context.settings.time_limit
    return await context.trials.made(partial(answer_to, kind, json.dumps(question), present, wall, seconds))
