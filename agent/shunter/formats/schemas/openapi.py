"""The HTTP API, as OpenAPI 3.1."""

from collections.abc import Sequence

from shunter.formats.export import MEDIA_TYPES
from shunter.formats.schemas.json_schema import ROOTS, Schema, ref, used_by
from shunter.formats.schemas.shapes import COUNT, FLAG, TEXT, array, info, record, shapes

_FAILURES = {
    400: "The request cannot be read.",
    401: "The token is missing or wrong.",
    403: "The caller's role does not allow it, or the request comes from another site.",
    404: "There is no such yard, revision or name.",
    413: "The request is too large.",
    429: "Too much is waiting. Send it again later.",
    503: "The agent is not ready. Send it again later.",
}
_NUMBER = COUNT | {"maximum": 10**15}
_BYTES = {"type": "string", "format": "binary"}


def _json(schema: Schema) -> Schema:
    return {"application/json": {"schema": schema}}


def _parameter(name: str, place: str, schema: Schema, description: str) -> Schema:
    return {"name": name, "in": place, "required": place == "path", "schema": schema, "description": description}


_YARD = _parameter("yard", "path", TEXT, "The yard's id.")
_REVISION = _parameter("revision", "query", _NUMBER, "A recent revision; by default the plan in force.")
_PERIOD = [
    _parameter("from", "query", TEXT, "A day such as 2026-03-02, or a time such as 2026-03-02T08:20."),
    _parameter("until", "query", TEXT, "A day, which is included, or a time, which is not."),
]
_HISTORY = [
    _parameter("train", "query", TEXT, "A run's id, or a train number."),
    _parameter("by", "query", TEXT, "A sender's name."),
    *_PERIOD,
    _parameter("order", "query", TEXT | {"enum": ["oldest", "newest"]}, "Which come first; by default the oldest."),
    _parameter("limit", "query", COUNT | {"minimum": 1, "maximum": 1000, "default": 100}, "Events on a page."),
    _parameter("after", "query", _NUMBER, "As the page before gives it in `next`."),
]
_CLOUD_HEADERS = [
    _parameter(f"ce-{name}", "header", TEXT, "Of a CloudEvent in binary mode, whose data is the body.")
    for name in ("specversion", "id", "source", "type", "time")
]
# A client from openapi-python-client fails at run time if it knows several bodies and one is a list. It passes over a
# reference into a schema, and so sends all four forms as plain JSON, which the agent tells apart by their content.
_EVENTS = _json(ref("Events")) | {
    "application/cloudevents+json": {"schema": ref("Events/$defs/structured")},
    "application/cloudevents-batch+json": {"schema": ref("Events/$defs/batch")},
}
_RECEIPTS = _json(array(ref("Receipt")))


def _operation(
    name: str, summary: str, gives: Schema, parameters: Sequence[Schema] = (), takes: Schema | None = None
) -> Schema:
    statuses = [401, 403, 503, *([400, 404, 429] if parameters or takes else []), *([413] if takes else [])]
    responses = {str(status): {"$ref": f"#/components/responses/{status}"} for status in sorted(statuses)}
    operation = {"operationId": name, "summary": summary, "parameters": list(parameters)}
    body = {"requestBody": {"required": True, "content": takes}} if takes else {}
    return operation | body | {"responses": {"200": {"description": "Done.", "content": gives}} | responses}


def _yard_paths() -> Schema:
    def get(name: str, summary: str, gives: Schema, *parameters: Schema) -> Schema:
        return {"get": _operation(name, summary, gives, [_YARD, *parameters])}

    def post(name: str, summary: str, gives: Schema, takes: Schema) -> Schema:
        return {"post": _operation(name, summary, gives, [_YARD, *(_CLOUD_HEADERS if takes is _EVENTS else ())], takes)}

    last = _parameter("Last-Event-ID", "header", TEXT | {"pattern": "^[0-9]{0,15}$"}, "The last revision received.")
    limit = _parameter("limit", "query", _NUMBER | {"default": 100}, "How many at most.")
    xml = {"application/xml": {"schema": TEXT}, "text/xml": {"schema": TEXT}}
    xml["application/octet-stream"] = {"schema": _BYTES}
    csv, xlsx = {MEDIA_TYPES["csv"]: {"schema": TEXT}}, {MEDIA_TYPES["xlsx"]: {"schema": _BYTES}}
    stream, history = {"text/event-stream": {"schema": TEXT}}, _json(ref("History"))
    revisions, slots = _json(array(ref("RevisionSummary"))), _json(ref("Slots"))
    sending = "Tell the yard of events; each gets a receipt once stored and planned"
    paths = {
        "": get("getYard", "A yard's layout and clock", _json(ref("YardDetails"))),
        "/plan": get("getPlan", "The plan in force, or a recent one", _json(ref("Plan")), _REVISION),
        "/plan.csv": get("getPlanCsv", "A plan as a timetable in CSV", csv, _REVISION),
        "/plan.xlsx": get("getPlanXlsx", "A plan as a workbook", xlsx, _REVISION),
        "/plans": get("followPlans", "Server-sent events: `id` is a revision, and `data` its plan", stream, last),
        "/revisions": get("listRevisions", "Recent revisions, newest first", revisions, limit),
        "/learned": get("getLearned", "What the yard has learned, beside what its file says", _json(ref("Findings"))),
        "/history": get("getHistory", "Who told the yard what; or a train's whole story", history, *_HISTORY),
        "/report": get("getReport", "How the yard did", _json(ref("YardReport")), *_PERIOD),
        "/report.html": get("getReportPage", "The report as a page", {"text/html": {"schema": TEXT}}, *_PERIOD),
        "/report.xlsx": get("getReportXlsx", "The report as a workbook", xlsx, *_PERIOD),
        "/incident": get("getIncident", "What `shunter incident` writes out", _json({"type": "object"}), *_PERIOD),
        "/events": post("sendEvents", sending, _RECEIPTS, _EVENTS),
        "/taf": post("sendTaf", "Tell the yard of TAF TSI messages; each report gets a receipt", _RECEIPTS, xml),
        "/what-if": post("whatIf", "The plan that events would give; nothing is stored", _json(ref("Trial")), _EVENTS),
        "/slots": post("findSlots", "The best times for an extra train", slots, _json(ref("SlotRequest"))),
    }
    confirm = _parameter("confirm", "query", TEXT, "The yard's id, once more.") | {"required": True}
    removing = "Remove a yard, with its plans and its journal"
    paths[""]["delete"] = _operation("removeYard", removing, _json(record(removed=TEXT)), [_YARD, confirm])
    return {f"/yards/{{yard}}{path}": operation for path, operation in paths.items()}


def _agent_paths() -> Schema:
    files = {"multipart/form-data": {"schema": record(yard=_BYTES, timetable=_BYTES)}}
    example = _parameter("name", "path", TEXT, "The example's name.")
    root = _parameter("name", "path", {"type": "string", "enum": list(ROOTS)}, "What it describes.")
    loaded, document = _json(ref("Loaded")), _json({"type": "object"})
    dry_run = _parameter("dry-run", "query", FLAG, "Says what the load would do, and stores nothing.")
    cancels = _parameter("cancel-unlisted", "query", FLAG, "Cancels the runs that the timetable no longer lists.")
    return {
        "/yards": {
            "get": _operation("listYards", "The yards", _json(array(ref("YardSummary")))),
            "post": _operation(
                "loadFiles", "Load a yard and a timetable from files", loaded, [dry_run, cancels], files
            ),
        },
        "/examples": {"get": _operation("listExamples", "The shipped yards", _json(array(ref("Example"))))},
        "/examples/{name}": {"post": _operation("loadExample", "Load a shipped yard", loaded, [example, dry_run])},
        "/access": {"get": _operation("getAccess", "What this token may do", _json(ref("Access")))},
        "/schemas/{name}.json": {"get": _operation("getSchema", "A JSON Schema", document, [root])},
        "/openapi.json": {"get": _operation("getOpenApi", "This document", document)},
        "/asyncapi.json": {"get": _operation("getAsyncApi", "The Kafka topics, as AsyncAPI", document)},
    }


def _open_paths() -> Schema:
    def operation(name: str, summary: str, gives: Schema, **others: Schema) -> Schema:
        responses = {"200": {"description": "Done.", "content": gives}, **others}
        return {"get": {"operationId": name, "summary": summary, "security": [], "responses": responses}}

    ready = _json(record(ready=FLAG))
    metrics = {"text/plain": {"schema": TEXT}, "application/openmetrics-text": {"schema": TEXT}}
    return {
        "/healthz": operation("isAlive", "Whether the agent is alive", _json(record(alive=FLAG))),
        "/readyz": operation(
            "isReady", "Whether it takes events", ready, **{"503": {"description": "Not yet.", "content": ready}}
        ),
        "/metrics": operation("getMetrics", "Metrics for Prometheus", metrics),
    }


def openapi() -> Schema:
    paths = _yard_paths() | _agent_paths() | _open_paths()
    failures = {
        str(status): {"description": text, "content": _json(ref("Error"))} for status, text in _FAILURES.items()
    }
    return {
        "openapi": "3.1.0",
        "info": info(
            "Events in, plans out. An event that is wrong gets a receipt that refuses it, not an error status."
        ),
        "servers": [{"url": "/"}],
        "security": [{"token": []}, {}],
        "paths": paths,
        "components": {
            "schemas": used_by([paths, failures], shapes()),
            "responses": failures,
            "securitySchemes": {
                "token": {"type": "http", "scheme": "bearer", "description": "A shared or a user's token, or a JWT."}
            },
        },
    }
