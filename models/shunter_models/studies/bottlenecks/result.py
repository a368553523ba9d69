"""The answer of a bottleneck study, as `--json` prints it."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from shunter_models.studies.places import Kind
from shunter_models.yard.plan import Cost, Published
from shunter_models.yard.resources import Day
from shunter_models.yard.timetable import Direction

Proof = Literal["optimal", "feasible"]  # whether every plan behind a cost was proven the best


class Saving(Published):
    change: str = Field(description="What was tried, in words.")
    cost: int
    saving: int
    overuse: int = Field(description="The part of `cost` that is for overuse.")
    lower_bound: int
    status: Proof
    saving_at_least: int = Field(description="Between the best plans that there are, with and without it.")
    saving_at_most: int


class Option(Saving):
    add: str = Field(description="The resource of which one is added, or the area or terminal that gets a track.")
    kind: Kind
    shift: str | None = None


class WindowOption(Saving):
    terminal: str | None = Field(description="Null for all.")
    sooner_minutes: int
    later_minutes: int


class Pair(Saving):
    parts: tuple[str, str]
    saving_apart: int = Field(description="What the two save one at a time, added up.")
    crewed: bool = Field(default=False, description="Whether it is one more locomotive, and a crew to ride it.")


class TrainWindow(Published):
    train: str
    direction: Direction
    terminal: str
    cost: int = Field(description="What the train costs more than when no window binds.")
    sooner_minutes: int = Field(description="By how much it then passes the gate before its window.")
    later_minutes: int


class Waiting(Published):
    area: str
    trains: int = Field(description="Those that wait there at all.")
    minutes: int
    longest_minutes: int
    cost: int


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
    saving: int | None = Field(description="Of one more in this shift alone; null if that was not tried.")
    short: bool = Field(description="Whether one more in this shift alone is proven to save something.")


class Bottlenecks(Published):
    cost: int
    options: tuple[Option, ...] = Field(description="Best first.")
    lower_bound: int
    status: Proof
    terms: Cost
    shift_options: tuple[Option, ...] = Field(description="One more in one of the yard's own shifts; best first.")
    window_options: tuple[WindowOption, ...]
    pairs: tuple[Pair, ...]
    windows: Saving = Field(description="What all the windows cost: the saving if each were a day wider at each end.")
    train_windows: tuple[TrainWindow, ...] = Field(description="Dearest first.")
    waiting: tuple[Waiting, ...]
    use: tuple[Use, ...]
    shifts: tuple[ShiftNeed, ...]
    untried: int = Field(description="Pairs and dated shifts that there was no time for.")
    replayed: bool
    revisions: int = Field(description="The plans made, the first included.")
    refused_events: int
