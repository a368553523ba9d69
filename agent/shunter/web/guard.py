"""Who may ask what: tokens and roles for people and programs, `Host` and `Origin` against other sites' pages."""

from ipaddress import ip_address

from aiohttp import web
from aiohttp.typedefs import Handler

from shunter.settings import Settings
from shunter.web.context import CONTEXT, SENDER, Problem, require_yard, signed_in
from shunter_models.people.senders import Role
from shunter_models.yard.errors import BadInput
from shunter_models.yard.values import shown

PROBES = {"/healthz", "/readyz"}
PUBLIC = {*PROBES, "/metrics", "/", "/console/{path}"}

# The least role for each of the other routes. One that is not listed needs an admin.
ROUTES: dict[str, Role] = {
    "GET /access": "viewer",
    "GET /examples": "viewer",
    "GET /openapi.json": "viewer",
    "GET /asyncapi.json": "viewer",
    "GET /schemas/{name}.json": "viewer",
    "GET /yards": "viewer",
    "GET /yards/{yard}": "viewer",
    "GET /yards/{yard}/plan": "viewer",
    "GET /yards/{yard}/plan.csv": "viewer",
    "GET /yards/{yard}/plan.xlsx": "viewer",
    "GET /yards/{yard}/plans": "viewer",
    "GET /yards/{yard}/revisions": "viewer",
    "GET /yards/{yard}/learned": "viewer",
    "GET /yards/{yard}/history": "viewer",
    "GET /yards/{yard}/report": "viewer",
    "GET /yards/{yard}/report.html": "viewer",
    "GET /yards/{yard}/report.xlsx": "viewer",
    "GET /yards/{yard}/incident": "viewer",
    "POST /yards/{yard}/events": "terminal",
    "POST /yards/{yard}/what-if": "terminal",
    "POST /yards/{yard}/slots": "dispatcher",
    "POST /yards/{yard}/taf": "dispatcher",
    "POST /yards": "admin",
    "DELETE /yards/{yard}": "admin",
    "POST /examples/{name}": "admin",
}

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
    if not settings.guarded and not _is_loopback(settings.host):
        raise BadInput(
            f"SHUNTER_TOKEN must be set to listen on {shown(settings.host)}, which is not a loopback address; "
            "or else SHUNTER_USERS, or SHUNTER_OIDC_ISSUER"
        )
    if settings.read_token and (not settings.guarded or settings.token == settings.read_token):
        raise BadInput("SHUNTER_READ_TOKEN needs a different SHUNTER_TOKEN beside it, or its holders could write too")


@web.middleware
async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    settings = request.app[CONTEXT].settings
    resource = request.match_info.route.resource
    route = resource.canonical if resource else None
    if route not in PROBES:
        _check_host(request.host.lower(), settings)
        _check_origin(request, settings)
    if route not in PUBLIC:
        request[SENDER] = await signed_in(request)
        _check_role(request, route)
        if "yard" in request.match_info:
            require_yard(request, request.match_info["yard"])
    return await handler(request)


def _check_role(request: web.Request, route: str | None) -> None:
    """With no route, the answer will be 404 or 405."""
    sender, method = request[SENDER], "GET" if request.method == "HEAD" else request.method
    if sender.role == "viewer" and method != "GET":
        raise Problem(403, "this token may only read")
    if route and not sender.has(least := ROUTES.get(f"{method} {route}", "admin")):
        raise Problem(403, f"this needs the role {least}, and {sender.name} has the role {sender.role}")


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
