"""The plan as it is published."""

from datetime import datetime
from typing import Any, Literal

from pydantic import ConfigDict, Field

from shunter_models.messages import Args, Code
from shunter_models.yard.timetable import Direction
from shunter_models.yard.values import Model

Status = Literal["optimal", "feasible", "fallback"]


class Published(Model):
    """Later releases may add fields, so a reader skips those that it does not know."""

    model_config = ConfigDict(extra="ignore")


class Cost(Published):
    total: int = 0
    waiting: int = 0
    window: int = 0
    late_departure: int = 0
    disruption: int = 0
    unserved: int = 0
    overuse: int = 0
    route: int = 0
    risk: int = 0
    light_running: int = 0
    reliefs: int = 0


class WaitStep(Published):
    area: str
    track: str | None
    start: datetime
    end: datetime
    pinned: bool = False


class Relief(Published):
    """Another unit takes the move over, as the first goes off duty."""

    resource: str
    unit: str
    start: datetime


class MoveStep(Published):
    move: str
    start: datetime
    end: datetime
    uses: tuple[str, ...] = ()
    pinned: bool = False
    reported: Literal["started", "finished"] | None = None
    assumed: Literal["started", "finished"] | None = Field(default=None, description="For want of its report.")
    units: dict[str, str] = Field(default={}, description="Who does it, for each resource that names its units.")
    reliefs: tuple[Relief, ...] = ()
    pinned_units: tuple[str, ...] = Field(default=(), description="The resources whose unit is pinned.")


class Handling(Published):
    """The work in the terminal that turns an export's wagons into this import, pauses included."""

    start: datetime
    end: datetime


class PlannedTrain(Published):
    id: str
    direction: Direction
    terminal: str
    served: bool
    steps: tuple[WaitStep | MoveStep, ...]
    number: str = Field(description="The train number, as last renumbered; the id has more where numbers repeat.")
    time: datetime = Field(description="The arrival or departure as now expected, or as reported.")
    timetabled: datetime
    reported: bool = Field(default=False, description="Whether `time` is a reported fact.")
    window_open: datetime
    window_close: datetime
    route: int | None = Field(default=None, description="Which of its terminal's routes it takes, from 1.")
    priority: int = 1
    length_m: float | None = None
    after: str | None = Field(default=None, description="Its `exports`, joined by plus signs.")
    exports: tuple[str, ...] = Field(default=(), description="The runs whose wagons an import takes.")
    track_of: str | None = Field(default=None, description="The export whose terminal track is free once it leaves.")
    cancelled: bool = Field(
        default=False, description="An import that ends the move that it is on, and goes no farther."
    )
    handling_minutes: float = 0
    handling: Handling | None = None
    late_probability: float | None = Field(
        default=None, description="In a robust yard, the chance that an import is ready only after its departure."
    )

    @property
    def gate(self) -> datetime:
        """When a served train enters or leaves its terminal."""
        return self.steps[-1].end if self.direction == "export" else self.steps[0].start


class Reasoned(Published):
    reason: str
    code: Code | None = None  # null in a plan that was stored without codes
    args: Args = {}


class Change(Reasoned):
    """One difference from the plan before. The fields that its `kind` does not need are null."""

    kind: Literal["moved", "track", "route", "added", "removed", "served", "unserved", "renumbered", "unit"]
    train: str
    move: str | None = None
    old_start: datetime | None = None
    old_end: datetime | None = None
    start: datetime | None = None
    end: datetime | None = None
    minutes: int | None = Field(default=None, description="How much later the move starts; negative if sooner.")
    area: str | None = None
    old_track: str | None = None
    track: str | None = None
    resource: str | None = None
    old_unit: str | None = None
    unit: str | None = None


AlertKind = Literal[
    "window",
    "late_departure",
    "at_risk",
    "unserved",
    "overuse",
    "no_track",
    "long_wait",
    "lapsed",
    "overdue",
    "pin_dropped",
    "no_wagons",
    "skipped",
    "cancelled_but_running",
    "wagons_left",
    "no_unit",
]


class Alert(Reasoned):
    """Something that needs a dispatcher's attention."""

    kind: AlertKind
    train: str | None = None
    place: str | None = Field(default=None, description="The resource, area or terminal concerned.")
    start: datetime | None = None
    end: datetime | None = None
    minutes: int | None = None


class Outage(Published):
    """A `capacity`, `closure` or `out_of_service` that has not ended, or a track with wagons left on it."""

    from_: datetime = Field(alias="from")
    until: datetime
    resource: str | None = None
    capacity: int | None = None
    track: str | None = None
    unit: str | None = None
    train: str | None = Field(default=None, description="The cancelled import whose wagons stand on the track.")


class PlannedLightRun(Published):
    """A unit goes from one place to another with no train."""

    resource: str
    unit: str
    origin: str
    destination: str
    start: datetime
    end: datetime
    units: dict[str, str] = Field(default={}, description="The unit and the crew that rides it, by resource.")
    reported: bool = False


class PlannedBreak(Published):
    resource: str
    unit: str
    start: datetime
    end: datetime
    units: dict[str, str] = Field(default={}, description="The crew and the unit that it rides, by resource.")


class UnitPlace(Published):
    """Where a unit is, or will be when it has done what it has begun."""

    resource: str
    unit: str
    place: str
    free: datetime | None = Field(default=None, description="When it will be there and free, unless it is now.")


class Plan(Published):
    schema_: Literal[1] = Field(default=1, alias="schema")
    yard: str
    revision: int
    now: datetime | None
    caused_by: tuple[str, ...]
    status: Status
    cost: Cost
    lower_bound: int
    provisional: bool = Field(
        default=False,
        description="Whether it has moves to come from a plan that was never proven. "
        "If so, `optimal` says only that no change to that plan is worth its disruption.",
    )
    solve_ms: float
    trains: tuple[PlannedTrain, ...]
    changes: tuple[Change, ...]
    alerts: tuple[Alert, ...]
    outages: tuple[Outage, ...] = ()
    light_runs: tuple[PlannedLightRun, ...] = ()
    breaks: tuple[PlannedBreak, ...] = ()
    whereabouts: tuple[UnitPlace, ...] = ()
    events: tuple[dict[str, Any], ...] = Field(default=(), description="The first 100 of those in `caused_by`.")
