"""The entries of a yard's journal. Each is a JSON object that stands alone, and is never changed once written."""

from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter, computed_field

from shunter_models.messages import Args, Code, Message
from shunter_models.people.senders import Sender, Via
from shunter_models.yard.capacity import Override
from shunter_models.yard.events import Receipt
from shunter_models.yard.learned import Learned
from shunter_models.yard.plan import Alert, Change, Cost, Published, Status
from shunter_models.yard.resources import Resource
from shunter_models.yard.timetable import Direction

RunOutcome = Literal["done", "lapsed", "cancelled", "reopened"]
CauseKind = Literal[
    "late_arrival",
    "departure_postponed",
    "window_moved",
    "move_overran",
    "handling_overran",
    "resource_taken",
    "capacity_cut",
    "off_shift",
    "unit_elsewhere",
    "no_crew",
    "on_break",
    "area_full",
    "track_closed",
    "pinned",
    "longer_route",
    "timetable",
    "unknown",
]

_MESSAGES: dict[CauseKind, Callable[[str | None], Message]] = {
    "late_arrival": lambda name: Message("cause_late_arrival", train=name),
    "departure_postponed": lambda _: Message("cause_departure_postponed"),
    "window_moved": lambda name: Message("cause_window_moved", terminal=name),
    "move_overran": lambda name: Message("cause_move_overran", move=name),
    "handling_overran": lambda name: Message("cause_handling_overran", terminal=name),
    "resource_taken": lambda name: Message("cause_resource_taken", resource=name),
    "capacity_cut": lambda name: Message("cause_capacity_cut", resource=name),
    "off_shift": lambda name: Message("cause_off_shift", resource=name),
    "unit_elsewhere": lambda name: Message("cause_unit_elsewhere", unit=name),
    "no_crew": lambda name: Message("cause_no_crew", unit=name),
    "on_break": lambda name: Message("cause_on_break", unit=name),
    "area_full": lambda name: Message("cause_area_full", area=name),
    "track_closed": lambda name: Message("cause_track_closed", area=name),
    "pinned": lambda name: Message("cause_pinned", move=name),
    "longer_route": lambda name: Message("cause_longer_route", terminal=name),
    "timetable": lambda _: Message("cause_timetable"),
    "unknown": lambda _: Message("cause_unknown"),
}


class Cause(Published):
    cause: CauseKind
    subject: str | None = Field(default=None, description="The train, terminal, move, resource, unit or area.")
    minutes: int

    @computed_field  # type: ignore[prop-decorator]
    @property
    def reason(self) -> str:
        return str(_MESSAGES[self.cause](self.subject))

    @computed_field  # type: ignore[prop-decorator]
    @property
    def code(self) -> Code:
        return _MESSAGES[self.cause](self.subject).code

    @computed_field  # type: ignore[prop-decorator]
    @property
    def args(self) -> Args:
        return _MESSAGES[self.cause](self.subject).args


class RunMove(Published):
    """A move, or the handling before an import's first."""

    move: str
    uses: tuple[str, ...] = ()
    units: dict[str, str] = Field(default={}, description="By resource, the unit that the plan gave it.")
    timetabled_minutes: float
    own_minutes: bool = Field(default=False, description="Whether those are the train's own, and not the layout's.")
    paused_minutes: int = Field(default=0, description="In which the terminal could not work on its handling.")
    planned_start: datetime = Field(description="In the plan that was in force when the move first fell due.")
    planned_end: datetime
    start: datetime
    end: datetime
    start_reported: bool
    end_reported: bool


class RunWait(Published):
    area: str
    track: str | None
    start: datetime
    end: datetime
    reported: bool = Field(description="Whether both of its times are.")


class Forecast(Published):
    said: datetime
    time: datetime


class Run(Published):
    """A run that is over. Times are to the minute; one that is not reported is assumed to be as last planned."""

    train: str
    number: str
    earlier_numbers: tuple[str, ...] = ()
    direction: Direction
    terminal: str
    outcome: RunOutcome = Field(
        description="`reopened` takes back the entry before: news has shown that the run is not over, or never was."
    )
    timetabled: datetime = Field(description="The arrival or departure.")
    forecasts: tuple[Forecast, ...] = ()
    time: datetime | None = Field(default=None, description="When it arrived or departed.")
    reported: bool = False
    assumed: bool = Field(default=False, description="Whether a report of it was awaited, and given up.")
    late_minutes: int = Field(default=0, description="Against the timetable.")
    ready_late_minutes: int = Field(default=0, description="Of an import's last move, against its last forecast.")
    window_open: datetime | None = None
    window_close: datetime | None = None
    window_minutes: int = Field(default=0, description="By which it missed its window; negative if it was early.")
    moves: tuple[RunMove, ...] = ()
    handling: RunMove | None = None
    waits: tuple[RunWait, ...] = ()
    changes_at_short_notice: int = 0
    nudges: int = 0
    late_causes: tuple[Cause, ...] = Field(default=(), description="Of an import's `late_minutes`.")
    window_causes: tuple[Cause, ...] = ()


def standing(runs: Iterable[Run]) -> list[Run]:
    """Of runs in the order in which they were written, the last word on each, by timetabled time."""
    latest = {(run.timetabled, run.train): run for run in runs}
    return [run for _, run in sorted(latest.items()) if run.outcome != "reopened"]


class UnitWork(Published):
    """A light run or a break that is over. One that is not reported is assumed to have gone as last planned."""

    kind: Literal["light_run", "break"]
    resource: str
    unit: str = Field(description="The locomotive that ran light, or the crew that took the break.")
    origin: str | None = None
    destination: str | None = None
    start: datetime
    end: datetime
    units: dict[str, str] = Field(default={}, description="The locomotive and its crew, as far as they are known.")
    reported: bool = Field(default=False, description="Whether its start is. Its end is always assumed.")
    withdrawn: bool = Field(default=False, description="It takes back the entry before: news has shown it wrong.")


def standing_work(work: Iterable[UnitWork]) -> list[UnitWork]:
    """Of work in the order in which it was written, the last word on each, by its start."""
    latest = {(each.start.timestamp(), each.resource, each.unit, each.kind): each for each in work}
    return [each for _, each in sorted(latest.items()) if not each.withdrawn]


class _Entry(Published):
    yard: str
    time: datetime | None = Field(description="By the yard's clock; null while it has none.")
    received: datetime = Field(description="By the real clock. The entry is kept for a number of days from then.")


class EventEntry(_Entry):
    """An event as it was sent, whatever became of it."""

    kind: Literal["event"] = "event"
    event: Any
    receipt: Receipt
    by: str
    via: Via = Field(description="What vouches for `by`. For `kafka`, only the broker's ACLs do.")
    subject: str | None = Field(default=None, description="The `sub` of a sender who came through single sign-on.")
    trains: tuple[str, ...] = Field(default=(), description="The ids and numbers of the run that it is about.")

    def is_from(self, sender: Sender) -> bool:
        return (self.via, self.subject or self.by) == (sender.via, sender.subject or sender.name)


class Caused(Published):
    """An event behind a revision, in brief."""

    id: str
    type: str
    train: str | None = None
    by: str


PASSING = ("lapsed", "skipped", "pin_dropped", "overdue")  # the alerts that cannot be told from the state afterwards


class RevisionEntry(_Entry):
    """A new plan. It comes after the entries of its events."""

    kind: Literal["revision"] = "revision"
    revision: int
    trigger: Literal["events", "clock", "search", "upgrade"]
    wall: datetime | None = None  # as the step was given it
    status: Status | None = None
    cost: Cost | None = None
    lower_bound: int | None = None
    caused_by: tuple[Caused, ...] = ()
    changes: tuple[Change, ...] = ()
    passing_alerts: dict[int, Alert] = Field(default={}, alias="notices")  # of the kinds in `PASSING`, by their places
    numbers: dict[str, tuple[str, ...]] = {}  # of the changed runs, where their id is not the only one
    lessons: Learned | None = None  # what the journal had taught the yard just before
    state: str | None = None  # all of the state after it, deflated, in base64; or else
    patch: tuple[list[Any], ...] = ()  # how that differs from the state before


class CapacityEntry(_Entry):
    """The yard's resources from this time on."""

    kind: Literal["capacity"] = "capacity"
    resources: dict[str, Resource]
    overrides: tuple[Override, ...]


class RunEntry(_Entry):
    """A late report makes another entry for the same `train` and `timetabled`, and the last one counts."""

    kind: Literal["run"] = "run"
    run: Run


class WorkEntry(_Entry):
    kind: Literal["work"] = "work"
    work: UnitWork


Entry = EventEntry | RevisionEntry | CapacityEntry | RunEntry | WorkEntry

_ENTRY: TypeAdapter[Entry] = TypeAdapter(Annotated[Entry, Field(discriminator="kind")])


def encoded(entry: Entry) -> bytes:
    return entry.model_dump_json().encode()


def decoded(body: bytes) -> Entry:
    return _ENTRY.validate_json(body)
