"""JSON from outside, within the limits."""

import json

from shunter.formats import limits
from shunter_models.messages import Message
from shunter_models.yard.errors import BadInput

_TOO_DEEP = Message("json_too_deep", limit=limits.NESTING)


def decode(body: bytes) -> object:
    if len(body) > limits.BODY_BYTES:
        raise BadInput(Message("json_too_large", bytes=len(body), limit=limits.BODY_BYTES))
    try:
        value = json.loads(body)
    except RecursionError:
        raise BadInput(_TOO_DEEP) from None
    except json.JSONDecodeError as error:
        raise BadInput(Message("not_json", fault=error.msg, line=error.lineno, column=error.colno)) from None
    except UnicodeDecodeError as error:
        raise BadInput(Message("json_not_utf8", byte=error.start)) from None
    except ValueError:
        raise BadInput(Message("json_number_too_long")) from None
    level = [value]
    for _ in range(limits.NESTING):
        level = [inner for outer in level for inner in _inside(outer) if isinstance(inner, dict | list)]
    if level:
        raise BadInput(_TOO_DEEP)
    return value


def _inside(value: object) -> list[object]:
    return list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else []
