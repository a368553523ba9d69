"""Looking back: a yard's history, how it did, and an incident to play again."""

import asyncio
from functools import partial

from aiohttp import web

from shunter.formats.export import MEDIA_TYPES
from shunter.journal.reader import Filter, Journal
from shunter.live import limits
from shunter.review.queries import Period, incident_file, period, report_file
from shunter.web.context import CONTEXT, answer, state_of, whole_number
from shunter_models.journal.history import page
from shunter_models.messages import Message
from shunter_models.yard.errors import Refused
from shunter_models.yard.state import State
from shunter_models.yard.values import one_of, shown

routes = web.RouteTableDef()

_TYPES = {"json": "application/json", "xlsx": MEDIA_TYPES["xlsx"], "html": "text/html"}
_PAGE_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


@routes.get("/yards/{yard:[^/]+}/history")
async def get_history(request: web.Request) -> web.Response:
    state, journal, (first, end) = await _opened(request, "train", "by", "order", "limit", "after")
    query = request.query
    limit, order = whole_number("limit", query.get("limit") or "100"), query.get("order") or "oldest"
    if not limit or limit > limits.HISTORY_PAGE:
        raise Refused("limit", Message("page_size", size=limit, limit=limits.HISTORY_PAGE))
    if order not in ("oldest", "newest"):
        raise Refused("order", Message("page_order", value=shown(order)))
    train, by = (query.get(name, "").encode(errors="replace").decode() or None for name in ("train", "by"))
    after = whole_number("after", query.get("after") or None)

    def read() -> bytes:
        names = journal.names_of(state.yard.id, train) if train else []
        entries, more = journal.history(state.yard.id, Filter(names, by, first, end, after, order == "newest", limit))
        following = str(request.rel_url.update_query(after=entries[-1][0])) if more else None
        return page(entries, names, following).model_dump_json().encode()

    return answer(await asyncio.to_thread(read))


@routes.get("/yards/{yard:[^/]+}/report")
@routes.get("/yards/{yard:[^/]+}/report.html")
@routes.get("/yards/{yard:[^/]+}/report.xlsx")
async def get_report(request: web.Request) -> web.Response:
    state, journal, wanted = await _opened(request)
    context, kind = request.app[CONTEXT], request.path.rpartition("/")[2].partition(".")[2] or "json"
    present = await asyncio.to_thread(state.model_dump_json)
    body = await context.reviews.made(partial(report_file, journal, present, wanted, context.settings.wall(), kind))
    response = web.Response(body=body, content_type=_TYPES[kind], charset="utf-8" if kind == "html" else None)
    if kind == "xlsx":
        response.headers["Content-Disposition"] = 'attachment; filename="report.xlsx"'
    if kind == "html":
        response.headers["Content-Security-Policy"] = _PAGE_POLICY
    return response


@routes.get("/yards/{yard:[^/]+}/incident")
async def get_incident(request: web.Request) -> web.Response:
    state, journal, wanted = await _opened(request)
    context = request.app[CONTEXT]
    return answer(await context.reviews.made(partial(incident_file, journal, state.yard.id, wanted, context.settings)))


async def _opened(request: web.Request, *parameters: str) -> tuple[State, Journal, Period]:
    """A misspelt filter must not pass for none."""
    state, known = await state_of(request), ("from", "until", *parameters)
    if unknown := next((name for name in request.query if name not in known), None):
        raise Refused("", Message("not_a_parameter", value=shown(unknown), hint=one_of(unknown[:200], known)))
    wanted = period(state.yard.grid, request.query.get("from"), request.query.get("until"))
    return state, await request.app[CONTEXT].yards.journal(state.yard.id), wanted
