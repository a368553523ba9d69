"""What would break a client that was written against the released schemas.

After a release, `python -m tests.formats.schemas.compatibility` records the schemas, unless that is a break.
"""

import json
import sys
from pathlib import Path

from shunter.formats.schemas import document

RELEASED = Path(__file__).parent / "released"
NAMES = ("openapi", "asyncapi")  # which hold every JSON Schema too

# Values that an enumeration has gained, each with what a yard must use to be given it. The release refuses all of
# those, so a program meets none until its own yard asks for it. Empty this when the schemas are recorded anew.
OPTED_INTO = {
    "at_risk": "robust = true",
    "cancelled_but_running": "a fact about a cancelled run",
    "wagons_left": "the suppression of an import that has started",
    "renumbered": "a renumbering",
    "unit": "a resource with units",
    "no_unit": "a resource with units",
}

_LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")


def released(name):
    return json.loads((RELEASED / f"{name}.json").read_text())


def breaks(old, new):
    compare = _openapi if "openapi" in old else _asyncapi
    return sorted(set(compare(_resolved(old, old), _resolved(new, new))))


def _resolved(value, root):
    if isinstance(value, list):
        return [_resolved(each, root) for each in value]
    if not isinstance(value, dict):
        return value
    target = {}
    if "$ref" in value:
        target = root
        for step in value["$ref"].split("/")[1:]:
            target = target[step]
        target = _resolved(target, root)
    return target | {key: _resolved(each, root) for key, each in value.items() if key != "$ref"}


def _pairs(old, new, where):
    """Each old item with its successor, or the complaint that it is gone."""
    for key, item in old.items():
        yield f"{where} {key}", item, new.get(key)


def _openapi(old, new):
    def operations(api):
        return {f"{method} {path}": each for path, item in api["paths"].items() for method, each in item.items()}

    def parameters(operation):
        listed = {f"{each['in']}:{each['name']}": each for each in operation.get("parameters", ())}
        required = [name for name, each in listed.items() if each["required"]]
        return {"properties": {name: each["schema"] for name, each in listed.items()}, "required": required}

    for where, was, now in _pairs(operations(old), operations(new), "route"):
        if now is None or (was["operationId"], was.get("security")) != (now["operationId"], now.get("security")):
            yield f"{where}: is gone, renamed or guarded otherwise"
            continue
        yield from _schema(parameters(was), parameters(now), True, where)
        bodies = [(True, *(each.get("requestBody", {}) for each in (was, now)))]
        bodies += [(False, response, now["responses"].get(status, {})) for status, response in was["responses"].items()]
        for taken, one, other in bodies:
            for place, first, second in _pairs(one.get("content", {}), other.get("content", {}), where):
                yield from _schema(first["schema"], second["schema"], taken, place) if second else [f"{place}: is gone"]


def _asyncapi(old, new):
    for where, was, now in _pairs(old["operations"], new["operations"], "operation"):
        if now is None or (was["action"], was["channel"]["address"]) != (now["action"], now["channel"]["address"]):
            yield f"{where}: is gone or has moved"
            continue
        for place, first, second in _pairs(was["channel"]["messages"], now["channel"]["messages"], where):
            for part in ("payload", "headers"):
                taken = was["action"] == "receive"
                yield from (
                    _schema(first.get(part, {}), second.get(part, {}), taken, place)
                    if second
                    else [f"{place}: is gone"]
                )


def _choices(schema):
    key = next((key for key in ("anyOf", "oneOf") if key in schema), None)
    rest = {name: value for name, value in schema.items() if name != key}
    return [choice for each in schema[key] for choice in _choices(_both(rest, each))] if key else [schema]


def _both(one, other):
    """A choice adds its own demands to the object round it."""
    if "properties" not in one:
        return one | other
    fields = {name: field | other.get("properties", {}).get(name, {}) for name, field in one["properties"].items()}
    return one | {"properties": fields, "required": [*one.get("required", ()), *other.get("required", ())]}


def _schema(old, new, taken, where):
    """What is `taken` may only become looser, and what is given only stricter. No field may go from either."""
    narrow, wide = (_choices(each) for each in ((old, new) if taken else (new, old)))
    for one in narrow:
        tries = [list(_simple(*((one, other) if taken else (other, one)), taken, where)) for other in wide]
        yield from min(tries, key=len)


def _simple(old, new, taken, where):
    narrow, wide = (old, new) if taken else (new, old)
    for key in ("type", "enum"):
        few, many = (_values(each, key) for each in (narrow, wide))
        if many is not None and (few is None or few - many - OPTED_INTO.keys()):
            yield f"{where}: {key} was {_values(old, key)}, is {_values(new, key)}"
    changed = [key for key in ("pattern", "format", "not") if key in wide and narrow.get(key) != wide[key]]
    changed += [key for key in _LOWER if key in wide and narrow.get(key, float("-inf")) < wide[key]]
    changed += [key for key in _UPPER if key in wide and narrow.get(key, float("inf")) > wide[key]]
    changed += ["default"] if taken and "default" in old and not _keeps(old["default"], new.get("default")) else []
    if wide.get("additionalProperties") is False and narrow.get("additionalProperties") is not False:
        changed.append("additionalProperties")
    yield from (f"{where}: {key} has changed" for key in changed)
    for name in set(wide.get("required", ())) - set(narrow.get("required", ())):
        yield f"{where} {name}: {'is now required' if taken else 'may now be missing'}"
    inner = [_pairs(old.get(key, {}), new.get(key, {}), where) for key in ("properties", "patternProperties")]
    inner.append(_pairs(dict(enumerate(old.get("allOf", ()))), dict(enumerate(new.get("allOf", ()))), where))
    inner.append(
        _pairs({k: old[k] for k in ("items", "additionalProperties") if isinstance(old.get(k), dict)}, new, where)
    )
    for place, was, now in (each for pairs in inner for each in pairs):
        yield from _schema(was, now, taken, place) if isinstance(now, dict) else [f"{place}: is gone"]


def _values(schema, key):
    value = [schema["const"]] if key == "enum" and "const" in schema else schema.get(key)
    if value is None:
        return None
    values = {value} if isinstance(value, str) else set(value)
    return values | ({"integer"} if key == "type" and "number" in values else set())


if __name__ == "__main__":
    for name in NAMES:
        path = RELEASED / f"{name}.json"
        if path.exists() and (found := breaks(released(name), json.loads(document(name)))):
            sys.exit("\n".join(found))
        path.write_text(json.dumps(json.loads(document(name)), separators=(",", ":")) + "\n")


def _keeps(old, new):
    """A table of defaults lists every key, so it gains one with each new optional setting."""
    return old.items() <= new.items() if isinstance(old, dict) and isinstance(new, dict) else old == new
