"""JSON Schema (2020-12) for what goes in and what comes out."""

import json
import re
from typing import Any

from pydantic import BaseModel, TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode
from pydantic_core import core_schema

from shunter_models.advice.extra_train import ExtraTrain, Offers
from shunter_models.journal.figures import YardReport
from shunter_models.journal.history import History
from shunter_models.learning.summary import Findings
from shunter_models.updates.taf import Report
from shunter_models.yard import values
from shunter_models.yard.events import TYPES, Receipt
from shunter_models.yard.layout import Yard
from shunter_models.yard.plan import Plan
from shunter_models.yard.timetable import GATHERED

Schema = dict[str, Any]

ROOTS = {"yard": "Yard", "event": "Event", "receipt": "Receipt", "plan": "Plan"}
COMPONENTS = "#/components/schemas/"

_EVENTS: list[type[BaseModel]] = [*TYPES.values(), Report]
_TAKEN: list[type[BaseModel]] = [Yard, ExtraTrain, *_EVENTS]
_GIVEN: list[type[BaseModel]] = [Plan, Receipt, Offers, Findings, History, YardReport]
# Generated clients know these by the name of their route.
_PUBLISHED_AS = {"ExtraTrain": "SlotRequest", "Offer": "Slot", "Offers": "Slots"}


def _given(*names: str) -> Schema:
    return {"required": list(names), "properties": {name: {"not": {"type": "null"}} for name in names}}


def _either(one: Schema, other: Schema) -> Schema:
    """Exactly one. Beside `oneOf`, generators of clients drop the object's other fields."""
    return {"if": one, "then": {"not": other}, "else": other}


# What the models check in code, which pydantic cannot see.
_RULES: dict[str, Schema] = {
    "Delay": _either(_given("time"), _given("minutes")),
    "Window": {"if": {"not": _given("open")}, "then": _given("close")},
    "Pin": _either(_given("move") | {"anyOf": [_given("start"), _given("unit")]}, _given("area", "track")),
    "Reopening": _either(_given("track"), _given("unit")),
    "Terminal": {"oneOf": [_given("route"), _given("routes")]},
}


class _Generator(GenerateJsonSchema):
    """Input is described as loosely as it is taken; output leaves room for the fields of later releases."""

    def normalize_name(self, name: str) -> str:
        return _PUBLISHED_AS.get(name) or super().normalize_name(name)

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def datetime_schema(self, schema: core_schema.DatetimeSchema) -> Schema:
        if self.mode == "serialization":
            return {"type": "string", "format": "date-time"}
        # Not the format `date-time`, which demands seconds and an offset.
        return {"type": "string", "pattern": r"^2[01][0-9]{2}-?[01][0-9]-?[0-3][0-9][Tt ][0-9]"}

    def function_before_schema(self, schema: core_schema.BeforeValidatorFunctionSchema) -> Schema:
        found = super().function_before_schema(schema)
        if self.mode == "validation" and schema["function"]["function"] is values._as_text:
            return found | {"type": ["string", "integer"]}
        return found

    def model_schema(self, schema: core_schema.ModelSchema) -> Schema:
        found = super().model_schema(schema)
        if self.mode == "serialization":
            found.pop("additionalProperties", None)
        name = schema["cls"].__name__
        return found | ({"title": _PUBLISHED_AS[name]} if name in _PUBLISHED_AS else {}) | _RULES.get(name, {})

    def field_is_required(self, field: Any, total: bool) -> bool:
        return self.mode == "serialization" or super().field_is_required(field, total)


def ref(name: str) -> Schema:
    return {"$ref": COMPONENTS + name}


def components() -> dict[str, Schema]:
    """Every model's schema by name, as OpenAPI and AsyncAPI hold them."""
    modes: dict[JsonSchemaMode, list[type[BaseModel]]] = {"validation": _TAKEN, "serialization": _GIVEN}
    inputs = [(model, mode, TypeAdapter(model).core_schema) for mode, models in modes.items() for model in models]
    _, definitions = _Generator(ref_template=COMPONENTS + "{model}").generate_definitions(inputs)
    found: dict[str, Schema] = {str(name): schema for name, schema in definitions.items()}
    for schema in found.values():
        _allow_flat_columns(schema)
    found["Track"] = {"anyOf": [found["Track"]["properties"]["name"], found["Track"]]}  # a name alone will do
    found["Event"] = {
        "description": "Something that a yard is told.",
        "oneOf": [ref(kind.__name__) for kind in _EVENTS],
    }
    return found


def _allow_flat_columns(schema: Schema) -> None:
    """A row takes `primary_minutes` as well as `durations.primary`."""
    fields = schema.get("properties", {})
    if set(GATHERED.values()) <= fields.keys():
        schema["patternProperties"] = {
            f"^.+{suffix}$": {"anyOf": [fields[field]["additionalProperties"], {"enum": [None, ""]}]}
            for suffix, field in GATHERED.items()
        }
        schema["patternProperties"]["^.+_minutes$"]["anyOf"].append({"const": 0})  # as `handling_minutes` may be


def used_by(value: object, known: dict[str, Schema]) -> dict[str, Schema]:
    """The schemas that a value refers to, directly or not."""
    used: dict[str, Schema] = {}
    waiting = [value]
    while waiting:
        for name in re.findall(rf'"{COMPONENTS}([\w-]+)"', json.dumps(waiting.pop())):
            if name not in used:
                used[name] = known[name]
                waiting.append(known[name])
    return dict(sorted(used.items()))


def standalone(name: str) -> Schema:
    known = components()
    for counted in (known["Resource"], known["Shift"]):  # in `components` these describe what is given out too
        counted["required"].remove("capacity")
        counted |= {"if": {"not": _given("units")}, "then": _given("capacity")}
    root = known[ROOTS[name]]
    whole = {"$schema": _Generator.schema_dialect, "title": ROOTS[name], **root, "$defs": used_by(root, known)}
    found: Schema = json.loads(json.dumps(whole).replace(COMPONENTS, "#/$defs/"))
    return found
