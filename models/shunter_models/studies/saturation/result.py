"""The answer of a saturation study, as `--json` prints it."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from shunter_models.studies.places import Kind
from shunter_models.yard.plan import PlannedTrain, Published


class Fitted(PlannedTrain):
    """A train as a plan lists it. A window that was left out is the moment at which it passes the gate."""

    train: str = Field(description="The number, under the name that a timetable gives it.")


class LeftOut(Published):
    train: str
    reason: str


class Use(Published):
    """Of one resource, area or terminal, over the period or the study's span."""

    name: str
    kind: Kind
    used_minutes: int
    available_minutes: int
    utilisation: float | None
    by_hour: tuple[float | None, ...] = Field(description="The share in use, from `from` on; null while it is closed.")
    frees: int = Field(description="Further candidates that were found to fit if this alone had no limit.")


class Saturation(Published):
    added: int = Field(description="Candidates; a turnaround of two candidates counts as two.")
    upper_bound: int
    status: Literal["optimal", "feasible"]
    candidates: int
    turnarounds: int = Field(description="Those among the added trains.")
    bottleneck: str | None = Field(description="The resource, area or terminal that stops the next train.")
    reason: str
    trains: tuple[Fitted, ...] = Field(description="The candidates that were added.")
    timetabled: tuple[Fitted, ...]
    left_out: tuple[LeftOut, ...]
    use: tuple[Use, ...]
    from_: datetime = Field(alias="from")
    until: datetime
    period_minutes: int | None
    max_utilisation: float | None
    notes: tuple[str, ...]
