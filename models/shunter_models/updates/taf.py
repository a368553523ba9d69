"""What a TAF TSI report means for a yard."""

import math
import re
from datetime import date, datetime, time
from typing import Any, Literal, Self

from pydantic import Field, ValidationError

from shunter_models.yard.errors import Refused
from shunter_models.yard.events import Envelope
from shunter_models.yard.runs import Sought, in_doubt, nearest_runs
from shunter_models.yard.state import State
from shunter_models.yard.timetable import Direction
from shunter_models.yard.train import Train
from shunter_models.yard.values import Moment, Name, problems, shown

_SAME_RUN_HOURS = 12  # from the timetable; any farther, and a daily train's booked time is that of another day
_UNBOOKED_HOURS = 20  # from the expected time, for a report that gives no booked time
_A_TIE_MINUTES = 1e-6
_DIRECTIONS: dict[str, Direction] = {"arrival": "export", "departure": "import"}


class Ignored(Exception):
    """A sound report that is nothing to this yard."""


class Report(Envelope):
    """What a TAF TSI message says of one train at one place. The agent makes these from the XML."""

    type: Literal["taf"]
    kind: Literal["forecast", "running", "cancellation", "other"]
    status: Literal["new", "changed", "deleted"] = "new"
    message: Name | None = Field(default=None, description="The name of a message of another kind.")
    train: Name | None = None
    reference: Name | None = Field(default=None, description="The number that the train had first.")
    location: Name | None = Field(default=None, description="The country and primary code, such as IT12345.")
    movement: Literal["arrival", "departure", "passing", "other"] = "passing"
    time: Moment | None = None
    booked: Moment | None = None
    day: date | None = Field(default=None, description="Of a cancellation that gives no time.")

    @classmethod
    def parse(cls, raw: dict[str, Any]) -> Self:
        try:
            return cls.model_validate(raw)
        except ValidationError as error:
            where, text = problems(error)[0]
            raise Refused(".".join(map(str, where))[:200].encode(errors="replace").decode(), text) from None

    def event(self, state: State) -> dict[str, Any]:
        """The plain event that this comes to. Raises `Ignored` or `Refused`."""
        if self.yard not in (None, state.yard.id):
            raise Refused("yard", f"{shown(self.yard)} is another yard; must be {state.yard.id!r}")
        self._require_relevant(state)
        train = self._run(state)
        event = {"id": self.id, "train": train.id} | ({"at": self.at.isoformat()} if self.at else {})
        if self.kind == "cancellation":
            return event | {"type": "suppression"}
        if self.time is None:
            raise Refused("time", "is missing; a report must have a LocationDateTime")
        event["time"] = self.time.isoformat()
        if self.kind == "running":
            return event | {"type": "arrival" if train.export else "departure", "correction": self.status == "changed"}
        if _slots(train, state.yard.grid.position(self.time)) == _slots(train, train.time):
            raise Ignored(f"the forecast leaves {train.id} in the slot in which it is expected")
        return event | {"type": "delay"}

    def _require_relevant(self, state: State) -> None:
        if self.kind == "other":
            raise Ignored(f"this {self.message or 'message'} is not a forecast, a running report or a cancellation")
        if self.location is None:
            raise Refused("location", "is missing; a report must have a CountryCodeISO and a LocationPrimaryCode")
        if not state.yard.locations:
            raise Ignored(f'the yard lists no locations; if this is one, add locations = ["{self.location}"] to it')
        country, code = _place(self.location)
        if not {(country, code), ("", code)} & set(map(_place, state.yard.locations)):
            raise Ignored(f"{self.location} is not a location of this yard")
        if self.movement == "other":
            raise Ignored("the report is of neither an arrival nor a departure")
        if self.status == "deleted":
            raise Ignored("the message withdraws another and says nothing in its place, so what is known stands")

    def _run(self, state: State) -> Train:
        """A number names a train only together with its day."""
        grid = state.yard.grid
        if self.train is None:
            raise Refused("train", "is missing; a message must have an OperationalTrainNumber")
        hours = _SAME_RUN_HOURS if self.booked or self.day else _UNBOOKED_HOURS
        moment = self.booked or (datetime.combine(self.day, time(12)) if self.day else self.time)
        if moment is None:
            raise Refused("time", "is missing; a report must say when the train runs")
        for number in filter(None, (self.train, self.reference)):
            sought = Sought(
                number,
                grid.position(moment),
                by="timetabled" if self.booked or self.day else "expected",
                direction=_DIRECTIONS.get(self.movement),
                padded=True,
                within_minutes=hours * 60,
                margin_minutes=math.inf if self.day else _A_TIE_MINUTES,
            )
            if len(runs := nearest_runs(state, sought)) > 1:
                raise Refused("train", in_doubt(number, runs))
            if runs:
                return runs[0]
        what = "run" if self.movement == "passing" else self.movement
        raise Ignored(f"this yard expects no {what} of train {self.train} on {moment:%Y-%m-%d}")


def _place(location: str) -> tuple[str, str]:
    """`IT01234`, `it 1234` and `IT-1234` are one place."""
    letters, code = re.findall(r"([A-Z]*)\W*0*(.*)", location.strip().upper())[0]
    return letters, code


def _slots(train: Train, position: float) -> tuple[int, ...]:
    """An export takes its track in the slot that it arrives in, and may move from the next."""
    return (math.floor(position), math.ceil(position)) if train.export else (math.floor(position),)
