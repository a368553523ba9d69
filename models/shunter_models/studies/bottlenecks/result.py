"""The answer of a bottleneck study, as `--json` prints it."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from shunter_models.studies.places import Kind
from shunter_models.yard.layout import Day
from shunter_models.yard.plan import Cost, Published

Proof = Literal["optimal", "feasible"]  # whether every plan behind a cost was proven the best


class Option(Published):
    add: str = Field(description="The resource of which one is added, or the area or terminal that gets a track.")
    cost: int
    saving: int
    kind: Kind
    shift: str | None = None
    overuse: int = Field(description="The part of `cost` that is for overuse.")
    lower_bound: int
    status: Proof
    saving_at_least: int = Field(description="Between the best plans that there are, with and without it.")
    saving_at_most: int


class Use(Published):
    name: str
    kind: Kind
    utilisation: float | None = Field(description="Of the time available; null for an area with no limit.")
    peak: int = Field(description="The most in use at once.")
    full_minutes: int = Field(description="In which all that there was of it was in use.")
    in_use: dict[Day, list[float | None]] = Field(description="The mean number, in each hour of each weekday.")
    share: dict[Day, list[float | None]] = Field(description="The same, as a share of capacity; null where none.")


class ShiftNeed(Published):
    resource: str
    from_: datetime = Field(alias="from")
    until: datetime
    capacity: int = Field(description="The least during the shift.")
    used: int = Field(description="The most in use at once.")
    needed: int = Field(description="The most at once, in a plan in which no train has to wait for one.")


class Bottlenecks(Published):
    cost: int
    options: tuple[Option, ...] = Field(description="Best first.")
    lower_bound: int
    status: Proof
    terms: Cost
    shift_options: tuple[Option, ...] = Field(description="One more in one of the yard's own shifts; best first.")
    use: tuple[Use, ...]
    shifts: tuple[ShiftNeed, ...]
    replayed: bool
    revisions: int = Field(description="The plans made, the first included.")
    refused_events: int
