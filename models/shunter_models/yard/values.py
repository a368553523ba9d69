"""The kinds of value that users write, and how to tell them that one is wrong."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from difflib import get_close_matches
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from shunter_models.messages import Message
from shunter_models.messages.catalogue import quoted
from shunter_models.yard import limits
from shunter_models.yard.errors import Refused

_DATE_AND_TIME = re.compile(r"\d{4}-?\d\d-?\d\d[Tt ]\d")
_END_OF_DAY = re.compile(r"([T ])24(?=:00(?::00(?:\.0+)?)?(?:$|[Z+-]))")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
Flaw = tuple[tuple[str | int, ...], object, Message | str]  # where, the value, and what is wrong with it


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
            raise ValueError(Message("no_such_time")) from None
    if not isinstance(value, datetime):
        raise ValueError(Message("not_a_time"))
    if value.year not in limits.YEARS:
        raise ValueError(Message("outside_years", first=limits.YEARS[0], last=limits.YEARS[-1]))
    return value


def _date(value: Any) -> date:
    try:
        value = date.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        value = None
    if type(value) is not date or value.year not in limits.YEARS:
        raise ValueError(Message("not_a_date"))
    return value


def _as_text(value: Any) -> Any:
    """Train and terminal numbers are names, though JSON and TOML writers often leave the quotes off."""
    return str(value) if type(value) is int else value


def _printable(text: str) -> str:
    if _CONTROL.search(text):
        raise ValueError(Message("control_characters"))
    return text


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(Message("not_a_number"))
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


shown = quoted


def one_of(value: str, known: Iterable[str], trains: bool = False) -> Message:
    """What would be right in place of an unknown name."""
    names = list(known)
    if close := get_close_matches(value, names, n=1):
        return Message("did_you_mean_train", train=close[0]) if trains else Message("did_you_mean", name=close[0])
    if not names:
        return Message("none_to_choose")
    some, more = names[:12], len(names[12:])
    return Message("one_of_trains", trains=some, more=more) if trains else Message("one_of", names=some, more=more)


def unknown(field: str, name: str, known: Iterable[str], problem: Message | None = None) -> Refused:
    """The refusal of a name that is not among the `known`. It gives the `problem` its `value` and `hint`."""
    return Refused(field, (problem or Message("unknown")).but(value=shown(name), hint=one_of(name, known)))


def problems(error: ValidationError) -> list[tuple[tuple[str | int, ...], Message]]:
    """Where each of pydantic's complaints lies, and the complaint with the value."""
    items = error.errors(include_url=False)
    # Pydantic also calls a list too short when its items are faulty, which would mislead.
    parents = {item["loc"][:k] for item in items for k in range(len(item["loc"]))}
    told = [item for item in items if not (item["type"] == "too_short" and item["loc"] in parents)]
    return [(item["loc"], _complaint(item)) for item in told]


def _complaint(item: ErrorDetails) -> Message:
    context, value = item.get("ctx", {}), None if isinstance(item["input"], dict) else shown(item["input"])
    match item["type"].split("_", 1):
        case ["missing"]:
            return Message("missing")
        case ["extra", "forbidden"]:
            return Message("unknown_key", hint=None)
        case ["value", "error"] if isinstance(said := next(iter(context["error"].args), None), Message):
            return said.but(value=value)
        case ["string" | "bool" | "dict" | "tuple" as kind, "type" as fault] | [
            "int" | "float" as kind,
            "type" | "parsing" | "from_float" as fault,
        ]:
            return Message("wrong_type", expected=kind, fault=fault, value=value)
        case ["model", "type"] if "class_name" in context:
            return Message("not_an_object", model=context["class_name"], value=value)
        case ["finite", "number"]:
            return Message("not_finite", value=value)
        case ["greater" | "less", _] if isinstance(limit := next(iter(context.values())), int | float):
            return _out_of_range(item["loc"], next(iter(context)), limit, value)
        case ["string", "too_short" | "too_long"]:
            return Message("wrong_length", bound=next(iter(context)), limit=next(iter(context.values())), value=value)
        case ["too", "short" | "long" as fault]:
            *_, key, last = "", "", *item["loc"]
            of = last if isinstance(last, str) else "route" if key == "routes" else key
            bound = "min_length" if fault == "short" else "max_length"
            return Message("wrong_count", of=of, bound=bound, limit=context[bound], count=context["actual_length"])
        case ["literal", "error"]:
            others, _, last = context["expected"].rpartition(" or ")
            return Message("not_a_choice", others=others or None, last=last, value=value)
    text = item["msg"].removeprefix("Value error, ").replace("Input should", "must")
    return Message("bad_input", text=text[0].lower() + text[1:] if value else text, value=value)


def _out_of_range(where: tuple[str | int, ...], bound: str, limit: float, value: str | None) -> Message:
    """A key's name gives its unit. Zero needs none."""
    keys = [key for key in where if isinstance(key, str)] if limit else []
    is_minutes = keys and (keys[-1].endswith("minutes") or "durations" in keys[-2:])
    unit = "minutes" if is_minutes else "metres" if keys and keys[-1].endswith("_m") else None
    days = int(limit // 1440) if is_minutes and limit % 1440 == 0 else None
    return Message("out_of_range", bound=bound, limit=limit, unit=unit, days=days, value=value)
