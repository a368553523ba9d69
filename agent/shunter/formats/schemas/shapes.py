"""The shapes on the wire that no model has: envelopes, lists and summaries."""

from importlib.metadata import version

from shunter.formats.schemas.json_schema import Schema, components, ref

TEXT: Schema = {"type": "string"}
COUNT: Schema = {"type": "integer", "minimum": 0}
FLAG: Schema = {"type": "boolean"}


def info(description: str) -> Schema:
    return {"title": "shunter", "version": version("shunter"), "description": description, "license": {"name": "MIT"}}


def array(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def record(**fields: Schema) -> Schema:
    return {"type": "object", "required": list(fields), "properties": fields}


def one_or_many(item: Schema) -> Schema:
    return {"anyOf": [item, array(item)]}


def shapes() -> dict[str, Schema]:
    """These, and the models' own."""
    models = components()
    plan = models["Plan"]["properties"]
    headline = {name: plan[name] for name in ("revision", "now", "status", "cost", "lower_bound", "provisional")}
    counts = {"alert_count": COUNT, "train_count": COUNT}
    causes = {name: plan[name] for name in ("caused_by", "solve_ms", "events", "changes")}
    clock, name = {"enum": ["wall", "events"]}, TEXT | {"minLength": 1}
    names, coded = array(TEXT), {"code": ref("Code"), "args": {"type": "object"}}
    note = record(
        file=TEXT, line={"type": ["integer", "null"]}, column={"type": ["string", "null"]}, reason=TEXT, **coded
    )
    loaded = record(warnings=array(TEXT), notes=array(note), effects=array(record(reason=TEXT, **coded)), dry_run=FLAG)
    loaded["properties"] |= {name: plan[name] for name in ("changes", "alerts")}  # of a dry run
    cloud_event = record(specversion={"const": "1.0"}, id=name, source=name, type=name)
    cloud_event["properties"] |= {"time": TEXT, "data": {"type": "object"}, "data_base64": TEXT}
    cloud_event["description"] = (
        "An event as `data`. `source` and `id` together name it; "
        "the last part of `type` that is no version, and `time`, stand in where it has no `type` or `at`."
    )
    return models | {
        "CloudEvent": cloud_event,
        "Events": {
            "anyOf": [ref("Event"), array(ref("Event")), ref("CloudEvent"), array(ref("CloudEvent"))],
            "$defs": {"structured": ref("CloudEvent"), "batch": array(ref("CloudEvent"))},
        },
        "Error": record(error=TEXT) | {"properties": {"error": TEXT, "field": {"type": ["string", "null"]}, **coded}},
        "User": record(
            name=TEXT, via=TEXT, role=TEXT, terminals=names, yards=names | {"type": ["array", "null"]}, events=names
        ),
        "Access": record(
            read=FLAG, write=FLAG, token_required=FLAG, user=ref("User"), clock=clock, now=TEXT, version=TEXT
        ),
        "Example": record(name=TEXT, description=TEXT),
        "Loaded": {"allOf": [ref("Receipt"), loaded]},
        "YardSummary": record(id=TEXT, **headline, **counts),
        "YardDetails": record(id=TEXT, revision=COUNT, clock=clock, now=plan["now"], layout=ref("Yard")),
        "RevisionSummary": record(**headline, **causes, change_count=COUNT, **counts),
        "Trial": {"allOf": [ref("Plan"), record(receipts=array(ref("Receipt")))]},
    }
