"""JSON from outside, within the limits."""

import json

from shunter.formats import limits
from shunter_models.yard.errors import BadInput

_TOO_DEEP = f"the JSON is nested more than {limits.NESTING} deep; events are flat objects"


def decode(body: bytes) -> object:
    if len(body) > limits.BODY_BYTES:
        raise BadInput(f"the message has {len(body)} bytes; the limit is {limits.BODY_BYTES}")
    try:
        value = json.loads(body)
    except RecursionError:
        raise BadInput(_TOO_DEEP) from None
    except json.JSONDecodeError as error:
        raise BadInput(f"not JSON: {error.msg} at line {error.lineno}, column {error.colno}") from None
    except UnicodeDecodeError as error:
        raise BadInput(f"not JSON: byte {error.start} is not UTF-8") from None
    except ValueError:
        raise BadInput("the JSON holds a number with thousands of digits") from None
    level = [value]
    for _ in range(limits.NESTING):
        level = [inner for outer in level for inner in _inside(outer) if isinstance(inner, dict | list)]
    if level:
        raise BadInput(_TOO_DEEP)
    return value


def _inside(value: object) -> list[object]:
    return list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else []
