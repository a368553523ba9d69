"""The agent itself: its probes, its metrics, what a caller may do, and the console's files."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path

from aiohttp import web
from prometheus_client import Metric
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector

from shunter.web.context import CONTEXT, SENDER, answer, signed_in, token_of
from shunter_models.people.rights import types_for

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
    is_ready = context.yards.can_store() and context.loaded.is_set() and context.solver.works
    return answer({"ready": is_ready}, 200 if is_ready else 503)


@routes.get("/metrics")
async def metrics(request: web.Request) -> web.Response:
    encode, content_type = choose_encoder(request.headers.get("Accept", ""))
    context = request.app[CONTEXT]
    shown: Collector = context.metrics.registry
    if context.settings.has_users:  # or a user would learn of the others' yards by leaving the token off
        yards = (await signed_in(request)).yards if token_of(request) else ()
        shown = shown if yards is None else _OfYards(shown, yards)
    return web.Response(body=encode(shown), headers={"Content-Type": content_type})


@dataclass(frozen=True)
class _OfYards(Collector):
    """The series of these yards, and those of no yard."""

    registry: Collector
    yards: tuple[str, ...]

    def collect(self) -> Iterator[Metric]:
        for metric in self.registry.collect():
            metric.samples = [each for each in metric.samples if each.labels.get("yard", "") in ("", *self.yards)]
            yield metric


@routes.get("/access")
async def access(request: web.Request) -> web.Response:
    settings, sender = request.app[CONTEXT].settings, request[SENDER]
    rights = {"read": True, "write": sender.has("terminal"), "token_required": settings.guarded}
    user = sender.model_dump(include={"name", "via", "role", "terminals", "yards"}) | {"events": types_for(sender)}
    now = datetime.now(UTC).isoformat(timespec="seconds")
    return answer(rights | {"user": user, "clock": settings.clock, "now": now, "version": version("shunter")})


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
