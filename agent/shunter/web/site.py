"""The agent itself: its probes, its metrics, what a caller may do, and the console's files."""

from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path

from aiohttp import web
from prometheus_client.exposition import choose_encoder

from shunter.web.context import CONTEXT, answer
from shunter.web.guard import may_write

routes = web.RouteTableDef()

_CONSOLE = Path(__file__).parent / "console"
# Stated here, as the system's own table may lack them, and browsers run a module only under its right type.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


@routes.get("/healthz")
async def alive(request: web.Request) -> web.Response:
    return answer({"alive": True})


@routes.get("/readyz")
async def ready(request: web.Request) -> web.Response:
    context = request.app[CONTEXT]
    is_ready = context.yards.ready() and context.loaded.is_set() and context.solver.works
    return answer({"ready": is_ready}, 200 if is_ready else 503)


@routes.get("/metrics")
async def metrics(request: web.Request) -> web.Response:
    encode, content_type = choose_encoder(request.headers.get("Accept", ""))
    return web.Response(body=encode(request.app[CONTEXT].metrics.registry), headers={"Content-Type": content_type})


@routes.get("/access")
async def access(request: web.Request) -> web.Response:
    settings = request.app[CONTEXT].settings
    rights = {"read": True, "write": may_write(request), "token_required": settings.token is not None}
    now = datetime.now(UTC).isoformat(timespec="seconds")
    return answer(rights | {"clock": settings.clock, "now": now, "version": version("shunter")})


@routes.get("/")
@routes.get("/console/{path:.+}")
async def console(request: web.Request) -> web.FileResponse:
    if (path := _console_files().get(request.match_info.get("path", "index.html"))) is None:
        raise web.HTTPNotFound
    headers = {"Content-Type": f"{_TYPES[path.suffix]}; charset=utf-8", "Cache-Control": "no-cache"}
    return web.FileResponse(path, headers=headers)


@cache
def _console_files() -> dict[str, Path]:
    """A request picks from this list, so no path of its making reaches the file system."""
    return {path.relative_to(_CONSOLE).as_posix(): path for path in _CONSOLE.rglob("*") if path.suffix in _TYPES}
