"""Reads files of events: JSON (a line each, an array, or spread over lines), CloudEvents, or TAF TSI XML."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from shunter.formats import limits
from shunter.formats.cloud_events import unwrapped
from shunter.formats.encoding import decode, is_xml
from shunter.formats.options import DEFAULTS, ReadOptions
from shunter.formats.problems import Problems
from shunter.formats.source import Readable, load
from shunter_models.yard.errors import BadInput
from shunter_models.yard.values import shown

_BETWEEN = re.compile(r"(?:[\s,\x1e\u200b]+|(?:#|//)[^\n]*)*+")
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\\n]++|\\.)*+"?|[\[\]{}]')


class Entry(NamedTuple):
    """An event as it was decoded; or, with a `fault`, the text of one that could not be."""

    line: int | None
    value: object
    fault: str | None = None
    column: int | None = None


def read_events(file: Readable, options: ReadOptions = DEFAULTS) -> list[object]:
    """The decoded JSON values, not yet judged. A broken line stays text, to be refused while its neighbours count."""
    source = load(file)
    problems = Problems(source.name, options.warn)
    entries = read_entries(source.data, problems, options)
    report = problems.add if all(entry.fault for entry in entries) else problems.warn
    for entry in entries:
        if entry.fault:
            report(entry.fault, entry.line, entry.column)
    problems.raise_any()
    return [entry.value for entry in entries]


def read_entries(data: bytes, problems: Problems, options: ReadOptions) -> list[Entry]:
    if is_xml(data):
        return _reports(data, problems)
    text = decode(data, problems, options.encoding)
    if sum(map(text.count, ",[{")) > limits.EVENT_FILE_VALUES:
        problems.stop(f"holds too many values; the limit is {limits.EVENT_FILE_VALUES:,}")
    entries: list[Entry] = []
    for entry in _entries(text, problems):
        entries.append(entry)
        if len(entries) > limits.EVENTS:
            problems.stop(f"has too many events; the limit is {limits.EVENTS:,}", entry.line)
    return entries


def _reports(data: bytes, problems: Problems) -> list[Entry]:
    from shunter.formats.taf import decode_taf

    try:
        return [Entry(None, report) for report in decode_taf(data)]
    except BadInput as error:
        problems.stop(str(error))


def _entries(text: str, problems: Problems) -> Iterator[Entry]:
    at, line, in_array, broken = 0, 1, False, 0
    while True:
        start = _BETWEEN.match(text, at).end()  # type: ignore[union-attr]  # it matches nothing too
        line += text.count("\n", at, start)
        if start == len(text):
            break
        if text[start] == ("]" if in_array else "["):
            at, in_array = start + 1, not in_array
            continue
        try:
            if text[start] != "{" and not in_array:
                raise ValueError("an event is an object, in { }")
            value, at = _DECODER.raw_decode(text, start)
        except RecursionError:
            problems.stop(_TOO_DEEP, line)
        except ValueError as error:
            at = end if (end := text.find("\n", start)) >= 0 else len(text)
            where = (error.lineno, error.colno) if isinstance(error, json.JSONDecodeError) else (line, None)
            fault = f"is not JSON: {getattr(error, 'msg', error)}"
            # Past a fault in an array, or in an object over several lines, nothing says where the next event begins.
            if in_array or text[start:at].strip() == "{":
                problems.stop(fault, *where)
            if (broken := broken + 1) > limits.PROBLEMS:
                problems.stop(f"more than {limits.PROBLEMS} lines are not JSON; each must be one event", line)
            yield Entry(
                line, text[start:at][:200], f"{shown(text[start:at])} {fault}", where[1] if where[0] == line else None
            )
            continue
        if _is_too_deep(text[start:at]):
            problems.stop(_TOO_DEEP, line)
        yield Entry(line, unwrapped(value))
        line += text.count("\n", start, at)
    if in_array:
        problems.stop("ends before its array does; a closing ] is missing", line)


def _is_too_deep(text: str) -> bool:
    depth = 0
    if text.count("[") + text.count("{") > limits.NESTING:
        for match in _STRING_OR_BRACKET.finditer(text):
            depth += (match[0] in "[{") - (match[0] in "]}")
            if depth > limits.NESTING:
                return True
    return False


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if found.setdefault(key, value) is not value and found[key] != value:
            raise ValueError(f"the key {shown(key)} has two values")
    return found


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{shown(text)} is not a finite number")
    return number


_DECODER = json.JSONDecoder(object_pairs_hook=_object, parse_constant=_finite, parse_float=_finite)
_TOO_DEEP = f"is nested too deeply; the limit is {limits.NESTING} levels"
