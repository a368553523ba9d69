"""A state as the journal keeps it: whole, or as its difference from the state before.

States share what has not changed, so a difference is found by identity, and costs little however large they are.
"""

import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator
from itertools import compress
from operator import is_not
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from shunter_models.yard.formats import upgraded_path
from shunter_models.yard.state import State

Edit = list[Any]
"""On a state's JSON: `[path]` deletes, `[path, value]` sets, and `[path, n, items]` drops an array's first n and
appends the items."""

_LONG = 8  # a shorter array is simply set


def packed(state: State) -> str:
    return b64encode(zlib.compress(state.model_dump_json().encode(), 3)).decode()


def unpacked(text: str) -> State:
    return State.model_validate_json(zlib.decompress(b64decode(text)))


def difference(before: State, after: State) -> tuple[Edit, ...]:
    return tuple(_edits([], before, after))


def patched(state: State, patches: Iterable[Iterable[Edit]]) -> State:
    tree = state.model_dump(mode="json")
    for place, *change in (edit for patch in patches for edit in patch):
        node, (*path, last) = tree, upgraded_path(place)
        for key in path:
            node = node[key]
        match change:
            case []:
                del node[last]
            case [value]:
                node[last] = to_jsonable_python(value)  # a copy, as later edits may change it
            case [dropped, items]:
                node[last] = node[last][dropped:] + items
    return State.model_validate(tree)


def _edits(path: list[str], old: Any, new: Any) -> Iterator[Edit]:
    if isinstance(new, BaseModel) and type(old) is type(new):
        for name, field in type(new).model_fields.items():
            if (was := getattr(old, name)) is not (now := getattr(new, name)):
                yield from _edits([*path, field.alias or name], was, now)
    elif isinstance(new, dict) and isinstance(old, dict) and (keys := _key_changes(old, new)):
        gone, replaced, added = keys
        yield from ([[*path, str(key)]] for key in gone)
        for key in replaced:
            yield from _edits([*path, str(key)], old[key], new[key])
        yield from ([[*path, str(key)], _json(new[key])] for key in added)
    elif isinstance(new, tuple) and isinstance(old, tuple) and (dropped := _dropped(old, new)) is not None:
        if dropped or len(new) > len(old):
            yield [path, dropped, _json(new[len(old) - dropped :])]
    elif isinstance(new, dict) or old != new:  # equal mappings may differ in their order, which counts
        yield [path, _json(new)]


def _key_changes(old: dict[Any, Any], new: dict[Any, Any]) -> tuple[list[Any], list[Any], list[Any]] | None:
    """The keys that are gone, have another object, and are new at the end. None if the order has changed otherwise."""
    keys, gone = list(new), list[Any]()
    if keys[: len(old)] != list(old):
        gone, old = [key for key in old if key not in new], {key: value for key, value in old.items() if key in new}
        if keys[: len(old)] != list(old):
            return None
    return gone, list(compress(keys, map(is_not, old.values(), new.values()))), keys[len(old) :]


def _dropped(old: tuple[Any, ...], new: tuple[Any, ...]) -> int | None:
    """How many items a long array has lost at its front, if otherwise it has only grown at its end."""
    if len(new) < _LONG:
        return None
    return next((k for k, item in enumerate(old) if item == new[0] and old[k:] == new[: len(old) - k]), None)


def _json(value: Any) -> Any:
    return to_jsonable_python(value, by_alias=True)
