"""Loading a yard from uploaded files or from a shipped example, and removing one."""

import asyncio
import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from aiohttp import BodyPartReader, web
from pydantic import TypeAdapter, ValidationError

from shunter import examples
from shunter.formats import ReadOptions, Source, limits, read_yard
from shunter.formats.problems import Note
from shunter.formats.timetable.reader import read_for_load
from shunter.live.yards import Unavailable
from shunter.step import load_event
from shunter.web.context import CONTEXT, SENDER, Problem, answer, require_yard, switch, yard_of, yards_of, yards_seen
from shunter.web.submitting import ask
from shunter_models.messages import Message
from shunter_models.updates.apply import apply
from shunter_models.updates.loads import WARNINGS, effects_of
from shunter_models.yard.errors import BadInput, Refused
from shunter_models.yard.events import Receipt
from shunter_models.yard.layout import Yard
from shunter_models.yard.timetable import Row
from shunter_models.yard.values import one_of, problems, shown

log = logging.getLogger(__name__)

routes = web.RouteTableDef()

_FLAGS = {"from": "first_day", "until": "last_day"} | {
    name.replace("_", "-"): name for name in ("sheet", "encoding", "decimal", "date_order", "clock_change")
}
_FORM = "the body must be multipart/form-data, with the files 'yard' and 'timetable'"


@routes.post("/yards")
async def load_files(request: web.Request) -> web.Response:
    uploads, options, cancels = await _uploads(request), _options(request), switch(request, "cancel-unlisted")
    return await _load(request, *await asyncio.to_thread(_read, uploads, options, yards_seen(request), cancels))


@routes.delete("/yards/{yard:[^/]+}")
async def remove_yard(request: web.Request) -> web.Response:
    yard, sender = await yard_of(request), request[SENDER]
    if request.query.get("confirm") != yard:
        raise Refused("confirm", Message("removal_unconfirmed", yard=yard))
    await (await yards_of(request)).remove(yard, sender)
    log.warning("yard removed", extra={"yard": yard, "by": sender.name})
    return answer({"removed": yard})


@routes.get("/examples")
async def list_examples(request: web.Request) -> web.Response:
    return answer([{"name": name, "description": text} for name, text in examples.yards().items()])


@routes.post("/examples/{name}")
async def load_example(request: web.Request) -> web.Response:
    name, known = request.match_info["name"], examples.yards()
    if name not in known:
        raise Problem(404, f"there is no example {shown(name)}; {one_of(name[:200], known)}")
    return await _load(request, *await asyncio.to_thread(examples.read, name, request.app[CONTEXT].settings.wall()))


async def _load(
    request: web.Request, yard: Yard, rows: list[Row], more: Mapping[str, Any] = {}, warnings: Sequence[str] = ()
) -> web.Response:
    require_yard(request, yard.id)
    event, is_dry = await asyncio.to_thread(load_event, yard, rows, **more), switch(request, "dry-run")
    if is_dry:
        receipt, tried = await _tried(request, yard.id, event)
    else:
        (receipt,), tried = await (await yards_of(request)).submit(yard.id, [event], request[SENDER]), {}
    notes = [warning.fields for warning in warnings if isinstance(warning, Note)]
    effects = [effect.fields() for effect in effects_of(receipt)]
    for effect in (effect for effect in effects if effect["code"] in WARNINGS):
        warnings = [*warnings, f"warning: {effect['reason']}"]
        notes.append({"file": "", "line": None, "column": None} | effect)
    said = {"warnings": warnings, "notes": notes, "effects": effects, "dry_run": is_dry}
    return answer(receipt.model_dump() | said | tried)


async def _tried(request: web.Request, yard: str, event: dict[str, Any]) -> tuple[Receipt, dict[str, Any]]:
    """The receipt that a load would get, and its plan's changes and alerts. A new yard has no plan to change."""
    yards = await yards_of(request)
    if yard not in yards.plans:
        *_, receipt = await asyncio.to_thread(apply, None, event, request.app[CONTEXT].settings.wall())
        return receipt.but(revision=None), {"changes": [], "alerts": []}
    if (state := await yards.state(yard)) is None:
        raise Unavailable("the yard is being recovered")
    found = await ask(request, "what-if", state, [event])
    receipt = Receipt.model_validate(found["receipts"][0]).but(revision=None)
    return receipt, {name: found.get(name, []) for name in ("changes", "alerts")}


async def _uploads(request: web.Request) -> dict[str, Source]:
    if request.content_type != "multipart/form-data":
        raise BadInput(_FORM)
    uploads: dict[str, Source] = {}
    try:
        async for part in await request.multipart():
            if not isinstance(part, BodyPartReader) or part.name not in {"yard", "timetable"} - uploads.keys():
                raise BadInput(_FORM)
            content = bytearray()
            while chunk := await part.read_chunk(2**16):
                content += chunk
                if request.content.total_bytes > limits.BODY_BYTES:
                    raise web.HTTPRequestEntityTooLarge(limits.BODY_BYTES, request.content.total_bytes)
            uploads[part.name] = Source((part.filename or part.name)[:200], bytes(content))
    except (ValueError, AssertionError):  # how aiohttp reports a broken form
        raise BadInput(_FORM) from None
    if len(uploads) < 2:
        raise BadInput(_FORM)
    return uploads


def _options(request: web.Request) -> ReadOptions:
    """The command line's flags for reading a timetable, as query parameters."""
    given: dict[str, object] = {field: request.query[key] for key, field in _FLAGS.items() if key in request.query}
    given["columns"] = dict(pair.partition("=")[::2] for pair in request.query.getall("column", []))
    try:
        return TypeAdapter(ReadOptions).validate_python(given)
    except ValidationError as error:
        (field, *_), text = problems(error)[0]
        raise Refused(next(key for key in _FLAGS if _FLAGS[key] == field), text) from None


def _read(
    uploads: dict[str, Source], options: ReadOptions, known: list[str], cancels: bool
) -> tuple[Yard, list[Row], dict[str, Any], list[str]]:
    warnings: list[str] = []
    options = replace(options, warn=warnings.append)
    yard = read_yard(uploads["yard"], options)
    rows, more = read_for_load(uploads["timetable"], yard, options, live=yard.id in known, cancel_unlisted=cancels)
    return yard, rows, more, warnings
