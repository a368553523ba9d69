"""Who may ask what: tokens for people and programs, `Host` and `Origin` against other sites' pages."""

from hmac import compare_digest
from ipaddress import ip_address

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import SecretStr

from shunter.settings import Settings
from shunter.web.context import CONTEXT, Problem
from shunter_models.yard.errors import BadInput
from shunter_models.yard.values import shown

PROBES = {"/healthz", "/readyz"}
PUBLIC = {*PROBES, "/metrics", "/", "/console/{path}"}

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def require_safe(settings: Settings) -> None:
    """Refuse to start in a way that would leave the yards open."""
    if settings.token is None and not _is_loopback(settings.host):
        raise BadInput(
            f"SHUNTER_TOKEN must be set to listen on {shown(settings.host)}, which is not a loopback address"
        )
    if settings.read_token and settings.token in (None, settings.read_token):
        raise BadInput("SHUNTER_READ_TOKEN needs a different SHUNTER_TOKEN beside it, or its holders could write too")


def may_write(request: web.Request) -> bool:
    token = request.app[CONTEXT].settings.token
    return token is None or _bears(request, token)


@web.middleware
async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    settings = request.app[CONTEXT].settings
    resource = request.match_info.route.resource
    route = resource.canonical if resource else None
    if route not in PROBES:
        _check_host(request.host.lower(), settings)
        _check_origin(request, settings)
    if route not in PUBLIC and not may_write(request):
        if not (settings.read_token and _bears(request, settings.read_token)):
            raise Problem(401, "the token is missing or wrong; send it as 'Authorization: Bearer TOKEN'")
        if request.method not in ("GET", "HEAD"):
            raise Problem(403, "this token may only read")
    return await handler(request)


def _bears(request: web.Request, token: SecretStr) -> bool:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    return scheme.lower() == "bearer" and given.isascii() and compare_digest(given.strip(), token.get_secret_value())


def _check_host(host: str, settings: Settings) -> None:
    """A site can point its own name at this machine, and its page is then of our origin. Only `Host` gives it away."""
    if not (_is_loopback(settings.host) or settings.allowed_hosts):
        return  # names are the network's business here, and the token is what protects
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    if not (_is_loopback(name) or {name, host} & {*settings.allowed_hosts} or _is_own_address(name, settings)):
        raise Problem(403, f"Host: {shown(host)} is not a name of this agent; add it to SHUNTER_ALLOWED_HOSTS if it is")


def _check_origin(request: web.Request, settings: Settings) -> None:
    """Browsers name the page behind every write, and behind every read from another origin."""
    origin = request.headers.get("Origin")
    if origin is None:
        return
    scheme, _, site = origin.lower().partition("://")
    if scheme not in ("http", "https") or site not in (request.host.lower(), *settings.allowed_hosts):
        raise Problem(403, f"Origin: {shown(origin)} is another site; only the agent's own pages may call it")


def _is_loopback(name: str) -> bool:
    try:
        return ip_address(name).is_loopback
    except ValueError:
        return name == "localhost"


def _is_own_address(name: str, settings: Settings) -> bool:
    """Scrapers call a worker on the network by its address, which no other site can take for its name."""
    try:
        ip_address(name)
    except ValueError:
        return False
    return not _is_loopback(settings.host)
