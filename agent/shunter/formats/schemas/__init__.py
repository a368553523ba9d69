"""The published schemas. They are generated from the models that the agent itself uses, so they cannot drift."""

import json
from functools import cache

from shunter.formats.schemas import json_schema
from shunter.formats.schemas.asyncapi import asyncapi
from shunter.formats.schemas.openapi import openapi

_APIS = {"openapi": openapi, "asyncapi": asyncapi}
NAMES = (*json_schema.ROOTS, *_APIS)


@cache
def document(name: str) -> bytes:
    """As JSON."""
    found = _APIS[name]() if name in _APIS else json_schema.standalone(name)
    return json.dumps(found, indent=2).encode() + b"\n"
