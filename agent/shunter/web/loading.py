"""Loading a yard from uploaded files or from a shipped example, and removing one."""

import asyncio
import logging
from collections.abc import Sequence
from dataclasses import replace

from aiohttp import BodyPartReader, web
from pydantic import TypeAdapter, ValidationError

from shunter import examples
from shunter.formats import ReadOptions, Source, limits, read_timetable, read_yard
from shunter.formats.problems import Note
from shunter.step import load_event
from shunter.web.context import CONTEXT, SENDER, Problem, answer, require_yard, yard_of, yards_of, yards_seen
from shunter_models.messages import Message
from shunter_models.yard.errors import BadInput, Refused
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
    uploads = await _uploads(request)
    return await _load(request, *await asyncio.to_thread(_read, uploads, _options(request), yards_seen(request)))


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


async def _load(request: web.Request, yard: Yard, rows: list[Row], warnings: Sequence[str] = ()) -> web.Response:
    require_yard(request, yard.id)
    event = await asyncio.to_thread(load_event, yard, rows)
    (receipt,) = await (await yards_of(request)).submit(yard.id, [event], request[SENDER])
    notes = [warning.fields for warning in warnings if isinstance(warning, Note)]
    return answer(receipt.model_dump() | {"warnings": warnings, "notes": notes})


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


def _read(uploads: dict[str, Source], options: ReadOptions, known: list[str]) -> tuple[Yard, list[Row], list[str]]:
    warnings: list[str] = []
    options = replace(options, warn=warnings.append)
    yard = read_yard(uploads["yard"], options)
    return yard, read_timetable(uploads["timetable"], yard, options, live=yard.id in known), warnings
