"""Reads any pydantic model from TOML, and gives each fault its line and column."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from shunter.files import limits
from shunter.files.encoding import decode
from shunter.files.options import DEFAULTS, ReadOptions
from shunter.files.problems import Problems
from shunter.files.source import Readable, load
from shunter.files.toml_places import Path, places
from shunter_models import values

M = TypeVar("M", bound=BaseModel)


def read_toml(
    file: Readable, model: type[M], options: ReadOptions = DEFAULTS, stand_ins: Mapping[str, object] | None = None
) -> M:
    """Raises `BadFile` with every fault.

    A model compares its fields only once each is valid. To report those faults in the same run, faulty values are
    dropped, or replaced by the `stand_ins` of their keys, and the model is tried again.
    """
    source = load(file, limits.TOML_BYTES)
    problems = Problems(source.name, options.warn)
    text = decode(source.data, problems, options.encoding)
    found = places(text, problems)
    data = _parse(text, problems)
    mended: set[Path] = set()
    for _ in range(3):
        try:
            value = model.model_validate(data)
            break
        except ValidationError as error:
            faults = [(_without_tags(where, data), complaint) for where, complaint in values.problems(error)]
        for path, complaint in faults:
            if not any(path == other[: len(path)] for other in mended) and not _only_follows(path, faults):
                place = next((found[path[:k]] for k in range(len(path), 0, -1) if path[:k] in found), (None, None))
                problems.add(_explained(model, path, complaint), *place)
        for path, _complaint in faults:
            if _mend(data, path, stand_ins or {}):
                mended.add(path)
    problems.raise_any()
    return value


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
            data = data[step]
            path.append(step)
        elif k == len(where) - 1 and isinstance(data, dict) and step != "[key]":
            path.append(step)
    return tuple(path)


def _only_follows(path: Path, faults: list[tuple[Path, str]]) -> bool:
    """A list whose items are faulty is also called too short, which would mislead."""
    return any(
        len(other) > len(path)
        and other[: len(path)] == path
        and isinstance(other[len(path)], int)
        and "after validation" in text
        for where, text in faults
        if where == path
        for other, _ in faults
    )


def _explained(model: type[BaseModel], path: Path, complaint: str) -> str:
    if complaint.endswith("known key"):
        complaint += f"; {values.one_of(str(path[-1]), dict.fromkeys(_keys(model, path[:-1])))}"
    complaint = re.sub(r"a valid dictionary( or instance of \w+)?", "a table", complaint)
    complaint = complaint.replace("a valid tuple", "a list in [ ]").replace(" after validation", "")
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in path).removeprefix(".")
    return f"{key}: {complaint}" if key else complaint


def _keys(kind: Any, path: Path) -> Iterator[str]:
    """The keys that a table at `path` may have."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        fields = {field.alias or name: field.annotation for name, field in kind.model_fields.items()}
        yield from _keys(fields.get(str(path[0])), path[1:]) if path else fields
    else:
        is_container = getattr(kind, "__origin__", None) in (dict, list, tuple) and not hasattr(kind, "__metadata__")
        for inner in get_args(kind):
            yield from _keys(inner, path[1:] if is_container else path)


def _mend(data: Any, path: Path, stand_ins: Mapping[str, object]) -> bool:
    for step in path[:-1]:
        try:
            data = data[step]
        except (LookupError, TypeError):
            return False
    if not path or not isinstance(data, dict):
        return False
    key = str(path[-1])
    if key in stand_ins and data.get(key) != stand_ins[key]:
        data[key] = stand_ins[key]
    elif len(path) == 2 and isinstance(data.get(key), dict):
        return False  # others may refer to it by name
    else:
        data.pop(key, None)
    return True
