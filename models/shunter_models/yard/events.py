"""What the yard is told, and how it answers."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, StrictBool, ValidationError, model_validator

from shunter_models.messages import Args, Code, Message
from shunter_models.yard import limits
from shunter_models.yard.errors import Refused
from shunter_models.yard.layout import Yard
from shunter_models.yard.timetable import Direction, Row, column_at
from shunter_models.yard.values import Count, Date, Duration, Model, Moment, Name, Offset, one_of, problems, shown

IfCancelled = Annotated[
    Literal["refuse", "alert", "plan"],
    Field(description="For a cancelled run: it is refused, or raises an alert, or has the run planned again too."),
]


class Envelope(Model):
    """What every event has."""

    id: Name
    yard: Name | None = Field(default=None, description="May be left out where the route or the key names the yard.")
    at: Moment | None = Field(default=None, description="When it became known. May be left out under a wall clock.")


class TrainEvent(Envelope):
    train: Name = Field(description="A run's id, or a train number: the run that the event fits.")
    day: Date | None = Field(default=None, description="The date on which the run is timetabled.")
    direction: Direction | None = Field(default=None, description="For a number that both arrives and departs.")


class Delay(TrainEvent):
    """A new expected arrival or departure: a `time`, or `minutes` against the timetable."""

    type: Literal["delay"]
    time: Moment | None = None
    minutes: Offset | None = None
    if_cancelled: IfCancelled = "refuse"

    @model_validator(mode="after")
    def _has_time_or_minutes(self) -> Self:
        if (self.time is None) == (self.minutes is None):
            raise ValueError(Message("delay_incomplete"))
        return self


class Window(TrainEvent):
    """A new terminal window."""

    type: Literal["window"]
    open: Moment | None = None
    close: Moment | None = None

    @model_validator(mode="after")
    def _has_an_end(self) -> Self:
        if self.open is None and self.close is None:
            raise ValueError(Message("window_incomplete"))
        return self


class MoveDuration(TrainEvent):
    """The whole duration of a move, or of an import's `handling`."""

    type: Literal["duration"]
    move: Name
    minutes: Duration


class Suppression(TrainEvent):
    """The train is cancelled."""

    type: Literal["suppression"]


class Reinstatement(TrainEvent):
    """A cancelled run is back, with all that it had."""

    type: Literal["reinstatement"]


class Renumbering(TrainEvent):
    """The run has a new number. It keeps its id, and either number finds it."""

    type: Literal["renumbering"]
    number: Name


class Redirection(TrainEvent):
    """The train is served at another terminal, and so are those that it shares wagons with."""

    type: Literal["redirection"]
    terminal: Name
    window_open: Moment | None = None
    window_close: Moment | None = None


class Interruption(TrainEvent):
    """The train is held up, or has no path, and nobody can say yet when it will run. It raises an alert."""

    type: Literal["interruption"]
    reason: Name | None = None
    over: StrictBool = Field(default=False, description="Ends the alert.")
    path_cancelled: StrictBool = Field(default=False, description="It stands for a TAF TSI cancellation of the path.")
    if_cancelled: IfCancelled = "refuse"


class Withdrawal(Envelope):
    """Takes back an accepted event: the yard is what the other events say."""

    type: Literal["withdrawal"]
    event: Name = Field(description="Its id.")


class Extraordinary(Row, Envelope):
    """A new train, with a timetable row's fields."""

    type: Literal["extraordinary"]


class Period(Envelope):
    from_: Moment = Field(alias="from")
    until: Moment


class Capacity(Period):
    """A resource's capacity for a while, whatever its shifts say."""

    type: Literal["capacity"]
    resource: Name
    capacity: Count


class Closure(Period):
    """No train is put on the track for a while."""

    type: Literal["closure"]
    track: Name


class OutOfService(Envelope):
    """One of a resource's units does no work for a while."""

    type: Literal["out_of_service"]
    unit: Name
    resource: Name | None = Field(default=None, description="Needed only if two have a unit of that name.")
    from_: Moment | None = Field(default=None, alias="from", description="By default `at`.")
    until: Moment | None = Field(default=None, description="By default until a `reopening`.")


class Reopening(Envelope):
    """The closures of a `track`, or a `unit`'s spells out of service, that have begun by then end then."""

    type: Literal["reopening"]
    track: Name | None = None
    unit: Name | None = None
    resource: Name | None = Field(default=None, description="Needed only if two have a unit of that name.")
    from_: Moment | None = Field(default=None, alias="from", description="By default `at`.")
    place: Name | None = Field(default=None, description="Where a locomotive is then; by default where it was left.")

    @model_validator(mode="after")
    def _opens_one_thing(self) -> Self:
        if (self.track is None) == (self.unit is None):
            raise Refused("track", Message("reopening_incomplete"))
        return self


class LightRunReport(Envelope):
    """A unit has set off for a place with no train, whatever the plan says."""

    type: Literal["light_run"]
    unit: Name
    destination: Name
    resource: Name | None = Field(default=None, description="Needed only if two have a unit of that name.")
    time: Moment | None = Field(default=None, description="When it set off; by default `at`.")


class Fact(TrainEvent):
    time: Moment | None = Field(default=None, description="When it happened; by default `at`.")
    correction: StrictBool = Field(default=False, description="Replaces an earlier report of the same fact.")


class Arrival(Fact):
    """An export has arrived."""

    type: Literal["arrival"]
    track: Name | None = None


class Departure(Fact):
    """An import has left."""

    type: Literal["departure"]


class Started(Fact):
    """A move has started."""

    type: Literal["started"]
    move: Name
    unit: Name | None = Field(default=None, description="Who makes it, wherever that unit was thought to be.")
    resource: Name | None = Field(default=None, description="Needed only if two have a unit of that name.")


class Finished(Fact):
    """A move has ended."""

    type: Literal["finished"]
    move: Name
    track: Name | None = Field(default=None, description="Where the train really stands now.")


class CatchUp(Envelope):
    """Closes the trains whose reports have not come: what was due by `until` is taken to have gone as planned."""

    type: Literal["catch_up"]
    until: Moment | None = Field(default=None, description="By default `at`.")


class Pin(TrainEvent):
    """A dispatcher fixes a `move` to a `start` or a `unit`, or the wait in an `area` to a `track`."""

    type: Literal["pin"]
    move: Name | None = None
    start: Moment | None = None
    area: Name | None = None
    track: Name | None = None
    unit: Name | None = None
    resource: Name | None = Field(default=None, description="Needed only if two have a unit of that name.")

    @model_validator(mode="after")
    def _pins_one_thing(self) -> Self:
        given = {name for name in ("move", "start", "area", "track", "unit") if getattr(self, name) is not None}
        if given not in ({"move", "start"}, {"move", "unit"}, {"move", "start", "unit"}, {"area", "track"}):
            raise Refused("" if self.unit is None else "unit" if self.move else "move", Message("pin_incomplete"))
        return self


class Unpin(TrainEvent):
    """Frees the pin on a `move` or an `area`; with neither, all of the train's pins."""

    type: Literal["unpin"]
    move: Name | None = None
    area: Name | None = None
    start: Moment | None = Field(default=None, description="Ignored, so that a pin can be sent back as an unpin.")
    track: Name | None = Field(default=None, description="Ignored, likewise.")
    unit: Name | None = Field(default=None, description="Frees only the pin to this unit.")
    resource: Name | None = Field(default=None, description="Ignored, as `start` is.")


class Load(Envelope):
    """Founds a yard, or gives a live one a new layout and more of its timetable."""

    type: Literal["load"]
    layout: Yard
    timetable: tuple[Row, ...] = Field(default=(), max_length=limits.TRAINS)
    cancel_unlisted: StrictBool = Field(
        default=False, description="Cancels the runs that the timetable no longer lists, in the period that it covers."
    )
    from_: Moment | None = Field(default=None, alias="from", description="Of that period; by default its first train.")
    until: Moment | None = Field(default=None, description="Not included. By default its last train, which is.")


AnyEvent = (
    Delay
    | Arrival
    | Window
    | MoveDuration
    | Suppression
    | Extraordinary
    | Capacity
    | Closure
    | Started
    | Finished
    | Departure
    | Pin
    | Unpin
    | Load
    | Reinstatement
    | Withdrawal
    | Reopening
    | Renumbering
    | Redirection
    | Interruption
    | OutOfService
    | LightRunReport
    | CatchUp
)
TYPES: dict[str, type[AnyEvent]] = {
    get_args(kind.model_fields["type"].annotation)[0]: kind for kind in get_args(AnyEvent)
}


class Unreadable(dict[str, Any]):
    """A message in which its format's reader found no event. It travels on as it came, to be refused in its turn."""

    refusal: Refused


class Receipt(Model):
    """The answer to one event."""

    id: str | None
    yard: str | None
    outcome: Literal["accepted", "duplicate", "refused", "ignored"] = Field(
        description="Only a TAF report that concerns no train of the yard, or says nothing new, is `ignored`."
    )
    reason: str | None = None
    revision: int | None = Field(default=None, description="The first plan that reflects the event.")
    field: str | None = Field(default=None, description="The field that a refusal is about, if it is about one.")
    train: str | None = Field(default=None, description="The id of the run that the event was taken to be about.")
    code: Code | None = None
    args: Args = {}

    @classmethod
    def refusing(cls, id: str | None, yard: str | None, refusal: Refused, run: str | None = None) -> Self:
        return cls(
            id=id, yard=yard, outcome="refused", field=refusal.field or None, train=run, **refusal.message.fields()
        )


def parse(raw: Any) -> AnyEvent:
    """The event in a decoded JSON value. Raises `Refused`."""
    if not isinstance(raw, dict):
        raise Refused("", Message("not_an_event", value=shown(raw)))
    name = raw.get("type")
    if not isinstance(name, str) or name not in TYPES:
        hint = one_of(str(name)[:40], TYPES)
        raise Refused("type", Message("type_missing" if name is None else "unknown", value=shown(name), hint=hint))
    kind = TYPES[name]
    try:
        return kind.model_validate(raw)
    except ValidationError as error:
        found = [(problem.args.get("field") or column_at(where), problem) for where, problem in problems(error)[:5]]
    keys = [field.alias or key for key, field in kind.model_fields.items()]
    (field, first), *others = ((at, p.but(hint=one_of(at, keys)) if p.code == "unknown_key" else p) for at, p in found)
    if others:
        first = Message("several", messages=[first, *(problem.but(field=at[:200]) for at, problem in others)])
    raise Refused(field[: limits.NAME_LENGTH], first)


def field_of(raw: object, name: str) -> Any:
    """Of a decoded JSON value, which may be anything."""
    return raw.get(name) if isinstance(raw, dict) else None
