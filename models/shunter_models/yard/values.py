"""The kinds of value that users write, and how to tell them that one is wrong."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from difflib import get_close_matches
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from shunter_models.yard import limits

_DATE_AND_TIME = re.compile(r"\d{4}-?\d\d-?\d\d[Tt ]\d")
_END_OF_DAY = re.compile(r"([T ])24(?=:00(?::00(?:\.0+)?)?(?:$|[Z+-]))")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


class Model(BaseModel):
    """Frozen, and strict about unknown keys: a misspelt setting must not pass for a default."""

    model_config = ConfigDict(frozen=True, extra="forbid", validate_by_name=True, serialize_by_alias=True)

    def but(self, **changes: Any) -> Self:
        """A copy with some fields changed. An event makes dozens, and `model_copy` takes five times as long."""
        copy = object.__new__(type(self))
        object.__setattr__(copy, "__dict__", self.__dict__ | changes)
        object.__setattr__(copy, "__pydantic_fields_set__", self.__pydantic_fields_set__.union(changes))
        object.__setattr__(copy, "__pydantic_extra__", self.__pydantic_extra__)
        object.__setattr__(copy, "__pydantic_private__", None)
        return copy


def _moment(value: Any) -> datetime:
    if isinstance(value, str) and _DATE_AND_TIME.match(value):
        try:
            text, is_midnight = _END_OF_DAY.subn(r"\g<1>00", value.upper())
            value = datetime.fromisoformat(text) + timedelta(days=is_midnight)
        except (ValueError, OverflowError):
            raise ValueError("must be a date and time that exist, such as 2026-03-02T08:20") from None
    if not isinstance(value, datetime):
        raise ValueError("must be an ISO 8601 date and time, such as 2026-03-02T08:20")
    if value.year not in limits.YEARS:
        raise ValueError(f"must lie in the years {limits.YEARS[0]} to {limits.YEARS[-1]}")
    return value


def _date(value: Any) -> date:
    try:
        value = date.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        value = None
    if type(value) is not date or value.year not in limits.YEARS:
        raise ValueError("must be a date, such as 2026-03-02")
    return value


def _as_text(value: Any) -> Any:
    """Train and terminal numbers are names, though JSON and TOML writers often leave the quotes off."""
    return str(value) if type(value) is int else value


def _printable(text: str) -> str:
    if _CONTROL.search(text):
        raise ValueError("must not contain control characters")
    return text


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


NUMBER = BeforeValidator(_not_boolean)

Moment = Annotated[datetime, BeforeValidator(_moment)]
"""With no offset, a time in the yard's zone."""
Date = Annotated[date, BeforeValidator(_date)]
Name = Annotated[
    str, Field(min_length=1, max_length=limits.NAME_LENGTH), BeforeValidator(_as_text), AfterValidator(_printable)
]
Duration = Annotated[float, Field(gt=0, le=limits.DURATION_MINUTES, allow_inf_nan=False), NUMBER]
Minutes = Annotated[float, Field(ge=0, le=limits.DURATION_MINUTES, allow_inf_nan=False), NUMBER]
Offset = Annotated[float, Field(ge=-limits.HORIZON_DAYS * 1440, le=limits.HORIZON_DAYS * 1440), NUMBER]
Metres = Annotated[float, Field(gt=0, le=100_000, allow_inf_nan=False), NUMBER]
Weight = Annotated[int, Field(ge=0, le=limits.COST), NUMBER]
Count = Annotated[int, Field(ge=0, le=10_000), NUMBER]
Priority = Annotated[int, Field(ge=1, le=limits.PRIORITY), NUMBER]


def shown(value: object) -> str:
    """A value as a message quotes it: escaped, and short."""
    text = repr(value.isoformat() if isinstance(value, datetime) else value)
    return text if len(text) <= 60 else text[:57] + "..."


def one_of(value: str, known: Iterable[str]) -> str:
    """What would be right in place of an unknown name."""
    names = list(known)
    if close := get_close_matches(value, names, n=1):
        return f"did you mean {close[0]!r}?"
    if not names:
        return "there are none"
    return "must be one of " + ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")


def problems(error: ValidationError) -> list[tuple[tuple[str | int, ...], str]]:
    """Where each of pydantic's complaints lies, and the complaint in plain words with the value."""
    found = []
    for item in error.errors(include_url=False):
        text = item["msg"].removeprefix("Value error, ").replace("Input should", "must")
        if item["type"] == "missing":
            text = "is missing"
        elif item["type"] == "extra_forbidden":
            text = "is not a known key"
        elif not isinstance(item["input"], dict):
            text = f"{shown(item['input'])} {text[0].lower()}{text[1:]}"
        found.append((item["loc"], text))
    return found
