"""The sentences of one language, from its Fluent file, and the functions that the file may call."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from importlib.resources import files
from typing import Any

from babel import Locale
from babel.dates import format_datetime
from fluent.runtime import FluentBundle, resolver
from fluent.runtime.types import FluentInt, FluentType, fluent_number
from fluent.syntax import FluentParser

# Fluent gives up a sentence that has a longer part, to guard against strangers' catalogues. Ours ship with the code.
resolver.MAX_PART_LENGTH = 2**31

_REMEMBERED = 2048  # sentences
_DIGITS: dict[str, Any] = {"useGrouping": False, "maximumFractionDigits": 9}
_ENTRY = re.compile(r"^(([a-z]\w*) =.*?)(?=^[a-z#]|\Z)", re.MULTILINE | re.DOTALL)


@dataclass(slots=True)
class _List(FluentType):
    """Fluent has no lists, but hands a type of ours on to our functions."""

    items: list[str]


class _Whole(FluentInt):
    """Plain digits, which Babel is slow to write."""

    def format(self, locale: object) -> str:
        return int.__repr__(self)


class Catalogue:
    def __init__(self, language: str) -> None:
        text = files(__package__).joinpath(f"{language}.ftl").read_text(encoding="utf-8")
        self.language, self.sources = language, {code: source for source, code in _ENTRY.findall(text)}
        functions: dict[str, Any] = {
            "COUNT": lambda value: _number(len(value.items) if isinstance(value, _List) else int(value != "")),
            "DURATION": self._duration,
            "FORM": _form,
            "GIVEN": lambda value: value and f"{value} ",
            "JOIN": lambda values, by, most=None: by.join(self._at_most(values, most)),
            "LIST": self._list,
            "MINUTE": lambda moment: moment[:16],
            "QUOTED": lambda value, whole=0: repr(value) if whole else quoted(value),
            "TIME": self._time,
        }
        self._bundle = FluentBundle([language], functions, use_isolating=False)
        self._locale = Locale.parse(language)
        self._patterns: dict[str, Any] = {}
        self._worded: dict[tuple[str, str], str] = {}

    def sentence(self, code: str, args: Mapping[str, Any]) -> str:
        """Raises `KeyError` for an unknown code, and `ValueError` for arguments that do not fit its sentence."""
        key = code, repr(args)  # a standing alert, and the clauses of a chain of changes, are said again and again
        if (text := self._worded.get(key)) is None:
            if len(self._worded) >= _REMEMBERED:
                self._worded.clear()
            text = self._worded[key] = self._formatted(code, args)
        return text

    def _formatted(self, code: str, args: Mapping[str, Any]) -> str:
        values = {name: value if type(value) is str else self._value(value) for name, value in args.items()}
        values.setdefault("value", "")  # pydantic words a validator's complaint before the value is added to it
        # Not by `format_pattern`, which would make each number anew, as one that Babel writes.
        scope = resolver.ResolverEnvironment(self._bundle, [], resolver.CurrentEnvironment(values))
        text = (self._patterns.get(code) or self._parsed(code))(scope)
        if scope.errors:
            raise ValueError(f"message {code}: {scope.errors[0]}")
        return self.sentence("in_field", {"name": args["field"], "problem": text}) if args.get("field") else str(text)

    def _parsed(self, code: str) -> Any:
        """On first use, as parsing them all at once would delay every command."""
        self._bundle.add_resource(FluentParser(with_spans=False).parse(self.sources[code]))
        return self._patterns.setdefault(code, self._bundle.get_message(code).value)

    def _value(self, value: Any) -> Any:
        if isinstance(value, str):
            return value
        if isinstance(value, dict):
            return self.sentence(value["code"], value["args"])
        if isinstance(value, list):
            return _List([self._value(item) if isinstance(item, dict) else str(item) for item in value])
        if isinstance(value, bool):
            return "true" if value else "false"
        return "" if value is None else _number(value)

    def _at_most(self, values: _List, most: int | None) -> list[str]:
        items = values.items
        if most and len(items) > most:
            return [*items[: most - 1], self.sentence("list_others", {"count": len(items) - most + 1})]
        return items

    def _list(self, values: _List, most: int | None = None) -> str:
        items = self._at_most(values, most)
        if len(items) < 2:
            return "".join(items)
        return self.sentence("list_and", {"first": ", ".join(items[:-1]), "last": items[-1]})

    def _time(self, moment: str, today: str | None = None) -> str:
        if today is None or today[:10] == moment[:10]:
            return moment[11:16]
        return self._day_and_time(moment)

    @lru_cache(maxsize=1024)  # noqa: B019, as a catalogue lives as long as its process
    def _day_and_time(self, moment: str) -> str:
        return format_datetime(datetime.fromisoformat(moment), self.sentence("day_and_time", {}), locale=self._locale)

    @lru_cache(maxsize=1024)  # noqa: B019
    def _duration(self, minutes: float) -> str:
        hours, rest = divmod(round(minutes), 60)
        return self.sentence("duration", {"hours": hours, "minutes": rest})


def quoted(value: object) -> str:
    """A value as a message quotes it: escaped, and short."""
    text = repr(value.isoformat() if isinstance(value, datetime) else value)
    return text if len(text) <= 60 else text[:57] + "..."


def _form(name: str) -> str:
    """Whether a name is an English plural, as those of resources often are: teams, cranes."""
    return "other" if name.endswith("s") and not name.endswith(("ss", "us", "is")) else "one"


@lru_cache(maxsize=1024, typed=True)
def _number(value: float) -> Any:
    return _Whole(value, **_DIGITS) if isinstance(value, int) else fluent_number(float(f"{value:g}"), **_DIGITS)


ENGLISH = Catalogue("en")
