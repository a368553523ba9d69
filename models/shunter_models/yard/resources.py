"""What moves hold: teams, locomotives, leads and the like, with their shifts and their units."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, Field, model_validator

from shunter_models.messages import Message
from shunter_models.yard import limits
from shunter_models.yard.values import Count, Duration, Flaw, Minutes, Model, Name, Weight, one_of

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAYS: tuple[Day, ...] = get_args(Day)


def _time_of_day(text: str) -> str:
    hours, _, minutes = text.partition(":")
    if text.isascii() and hours.isdigit() and minutes.isdigit() and len(hours) <= 2 and len(minutes) == 2:
        clock = f"{int(hours):02}:{minutes}"
        if int(minutes) < 60 and clock <= "24:00":
            return clock
    raise ValueError(Message("not_a_time_of_day"))


TimeOfDay = Annotated[str, AfterValidator(_time_of_day)]
Units = Annotated[tuple[Name, ...], Field(max_length=limits.UNITS)]


def _counted(data: Any) -> Any:
    """Where `units` are named, `capacity` may be left out."""
    named = isinstance(data, dict) and isinstance(data.get("units"), list | tuple) and data["units"]
    return {"capacity": len(named)} | data if named else data


class Shift(Model):
    from_: TimeOfDay = Field(alias="from")
    until: TimeOfDay
    capacity: Count
    days: tuple[Day, ...] = DAYS
    units: Units = Field(default=(), description="Who is on this shift; by default those that no shift names.")

    _count_units = model_validator(mode="before")(_counted)


class BreakRule(Model):
    """Each unit on duty takes one break, anywhere within these hours."""

    minutes: Duration
    from_: TimeOfDay = Field(alias="from")
    until: TimeOfDay

    @property
    def hours(self) -> tuple[int, int]:
        """In minutes from the midnight before it opens."""
        first, end = (int(clock[:2]) * 60 + int(clock[3:]) for clock in (self.from_, self.until))
        return first, end if first < end else end + 1440


class Resource(Model):
    capacity: Count
    clearance_minutes: Minutes = 0
    overuse_cost: Weight = 100_000
    shifts: tuple[Shift, ...] = Field(default=(), max_length=limits.PLACES)
    units: Units = Field(default=(), description="Its teams or locomotives by name. Each move is given one.")
    base: Name | None = Field(default=None, description="The place where each unit is until something says otherwise.")
    light_minutes: dict[Name, dict[Name, Duration]] = Field(
        default={}, description="From place to place with no train. Both ways, unless both are given."
    )
    rides: Name | None = Field(default=None, description="The resource with whose units these stay through a shift.")
    breaks: tuple[BreakRule, ...] = Field(default=(), max_length=limits.BREAKS)

    _count_units = model_validator(mode="before")(_counted)

    def __hash__(self) -> int:
        return hash((self.capacity, self.shifts, self.units))


def unit_flaws(where: tuple[str | int, ...], part: Resource | Shift, known: tuple[str, ...]) -> Iterator[Flaw]:
    for k, unit in enumerate(part.units):
        if unit not in known:
            yield (*where, "units", k), unit, Message("not_its_unit", hint=one_of(unit, known))
        elif unit in part.units[:k]:
            yield (*where, "units", k), unit, Message("unit_twice")
    if known and part.capacity > (named := len(part.units or known)):
        yield (*where, "capacity"), part.capacity, Message("capacity_above_units", units=named)
