"""Reads any pydantic model from TOML, and gives each fault its line and column."""

import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from shunter.formats import limits
from shunter.formats.encoding import decode
from shunter.formats.options import DEFAULTS, ReadOptions
from shunter.formats.problems import Problems
from shunter.formats.source import Readable, load
from shunter.formats.toml_places import Path, places
from shunter_models.messages import Message
from shunter_models.yard import values

M = TypeVar("M", bound=BaseModel)


def read_toml(
    file: Readable,
    model: type[M],
    options: ReadOptions = DEFAULTS,
    stand_ins: Mapping[str, object] | None = None,
    prepare: Callable[[dict[str, Any]], None] = lambda _: None,
) -> M:
    """Raises `BadFile` with every fault.

    A model compares its fields only once each is valid. To report those faults in the same run, faulty values are
    dropped, or replaced by the `stand_ins` of their keys, and the model is tried again.
    """
    source = load(file, limits.TOML_BYTES)
    problems = Problems(source.name, options.warn)
    text = decode(source.data, problems, options.encoding)
    found = places(text, problems)
    prepare(data := _parse(text, problems))
    try:
        return model.model_validate(data)
    except ValidationError as error:
        faults = _faults(error, data)
    for path, _ in faults:
        _mend(model, data, path, stand_ins or {})
    try:
        model.model_validate(data)
    except ValidationError as error:
        # Not those that the mending has caused, or has left as they were.
        faults += [
            (path, complaint)
            for path, complaint in _faults(error, data)
            if complaint != "is missing" and not any(path == other[: len(path)] for other, _ in faults)
        ]
    for path, complaint in faults:
        place = next((found[path[:k]] for k in range(len(path), 0, -1) if path[:k] in found), (None, None))
        problems.add(_explained(model, path, complaint), *place)
    raise problems.error()


def _parse(text: str, problems: Problems) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except ValueError as error:
        lines = text.rstrip("\n").split("\n")
        complaint, _, place = str(error).partition(" (at ")
        line, column = map(int, re.findall(r"\d+", place) or (len(lines), len(lines[-1]) + 1))
        written = lines[min(line, len(lines)) - 1]
        hint = '; text goes in straight quotes, as in id = "port"' if complaint == "Invalid value" else ""
        problems.stop(
            f"{values.shown(written.strip())} is not TOML: {complaint[0].lower()}{complaint[1:]}{hint}", line, column
        )


def _without_tags(where: Path, data: Any) -> Path:
    """Pydantic's path, less the steps that name a union's member and not a key."""
    path: list[str | int] = []
    for k, step in enumerate(where):
        if (isinstance(data, dict) and step in data) or (isinstance(data, list) and step in range(len(data))):
            data = data[step]  # type: ignore[index]  # a list's step is an int
            path.append(step)
        elif k == len(where) - 1 and isinstance(data, dict) and step != "[key]":
            path.append(step)
    return tuple(path)


def _faults(error: ValidationError, data: Any) -> list[tuple[Path, Message]]:
    found = values.problems(error)[: limits.PROBLEMS + 1]
    return [(_without_tags(where, data), complaint) for where, complaint in found]


def _explained(model: type[BaseModel], path: Path, complaint: Message) -> str:
    """In the words of TOML, where pydantic has Python's."""
    expected = complaint.args.get("expected")
    if complaint.code == "unknown_key":
        complaint = complaint.but(hint=values.one_of(str(path[-1]), dict.fromkeys(_keys(model, path[:-1]))))
    elif complaint.code == "not_an_object" or expected in ("dict", "tuple"):
        complaint = Message("toml_not_a_list" if expected == "tuple" else "toml_not_a_table", **complaint.args)
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in path).removeprefix(".")
    return f"{key}: {complaint}" if key else str(complaint)


def _keys(kind: Any, path: Path) -> Iterator[str]:
    """The keys that a table at `path` may have."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        fields = {field.alias or name: field.annotation for name, field in kind.model_fields.items()}
        yield from _keys(fields.get(str(path[0])), path[1:]) if path else fields
    else:
        is_container = getattr(kind, "__origin__", None) in (dict, list, tuple) and not hasattr(kind, "__metadata__")
        for inner in get_args(kind) if path or not is_container else ():
            yield from _keys(inner, path[1:] if is_container else path)


def _mend(model: type[BaseModel], data: Any, path: Path, stand_ins: Mapping[str, object]) -> None:
    for step in path[:-1]:
        try:
            data = data[step]
        except (LookupError, TypeError):
            return
    # An entry that the user has named stays, as others may refer to it.
    if path and isinstance(data, dict) and (keys := set(_keys(model, path[:-1]))):
        if (key := str(path[-1])) in keys and key in stand_ins:
            data[key] = stand_ins[key]
        else:
            data.pop(key, None)
