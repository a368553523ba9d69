"""Puts the routes together, and turns every failure into a JSON answer."""

import logging

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from shunter.formats import limits
from shunter.journal.damage import Damaged
from shunter.live.yards import Overloaded, Unavailable
from shunter.web import events, exchange, journal, loading, plans, site
from shunter.web.context import CONTEXT, Context, Problem, answer
from shunter.web.guard import HEADERS, guard
from shunter_models.messages import Message
from shunter_models.yard.errors import BadInput, Refused

log = logging.getLogger(__name__)

_TOO_LARGE = f"the body is too large; the limit is {limits.BODY_BYTES} bytes"
_ADVICE = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}, 503: {"Retry-After": "1"}}


def make_app(context: Context) -> web.Application:
    app = web.Application(middlewares=[_explain, guard, _limit_body], client_max_size=limits.BODY_BYTES)
    app[CONTEXT] = context
    for module in (site, plans, events, loading, exchange, journal):
        app.add_routes(module.routes)
    app.on_response_prepare.append(_add_headers)
    app.on_shutdown.append(_end_subscriptions)
    return app


@web.middleware
async def _limit_body(request: web.Request, handler: Handler) -> web.StreamResponse:
    """A body that states its length is refused unread. aiohttp counts the others as they come."""
    if (request.content_length or 0) > limits.BODY_BYTES:
        raise Problem(413, _TOO_LARGE)
    return await handler(request)


@web.middleware
async def _explain(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except Problem as problem:
        return _failure(problem.status, problem.args[0])
    except Refused as refusal:
        return _failure(400, refusal.message, field=refusal.field or None)
    except Damaged as error:
        log.error("request met damaged data", extra={"path": request.path, "reason": str(error)})
        request.app[CONTEXT].yards.suspect_damage()
        return _failure(503, Message("data_being_repaired"))
    except BadInput as error:
        return _failure(400, error.args[0])
    except Unavailable as error:
        return _failure(429 if isinstance(error, Overloaded) else 503, error.args[0])
    except web.HTTPRequestEntityTooLarge:
        return _failure(413, _TOO_LARGE)
    except web.HTTPError as error:
        response = _failure(error.status, f"{error.reason.lower()}: {request.method} {request.raw_path[:200]}")
        if "Allow" in error.headers:
            response.headers["Allow"] = error.headers["Allow"]
        return response
    except (web.RequestPayloadError, HttpProcessingError, ConnectionError):
        return _failure(400, "the body is cut short, or not encoded as its headers say")
    except Exception:
        log.exception("request failed", extra={"method": request.method, "path": request.path})
        return _failure(500, "the agent failed on this request; its log has the details")


def _failure(status: int, error: Message | str, **more: object) -> web.Response:
    coded = {"code": error.code, "args": error.args} if isinstance(error, Message) else {}
    response = answer({"error": str(error)} | more | coded, status)
    response.headers.update(_ADVICE.get(status, {}))
    return response


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    for name, value in (HEADERS | {"Cache-Control": "no-store"}).items():
        response.headers.setdefault(name, value)
    response.headers["Server"] = "shunter"


async def _end_subscriptions(app: web.Application) -> None:
    for task in app[CONTEXT].subscribers:
        task.cancel()
