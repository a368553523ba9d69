"""What a TAF TSI report means for a yard."""

import json
import math
import re
from datetime import date, datetime, time, timedelta
from typing import Any, Literal, Self

from pydantic import Field, StrictBool, ValidationError

from shunter_models.messages import Message
from shunter_models.updates.cancelled_news import cancelled_at
from shunter_models.updates.naming import is_beyond_the_timetable
from shunter_models.updates.withdrawal import Deletion, withdrawn
from shunter_models.yard import limits
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import Envelope
from shunter_models.yard.position import locate
from shunter_models.yard.recent import Recent
from shunter_models.yard.runs import Sought, fitting_runs, runs_of, timetabled
from shunter_models.yard.state import State
from shunter_models.yard.timetable import Direction, plain
from shunter_models.yard.train import Train
from shunter_models.yard.values import Moment, Name, problems

_SAME_RUN_HOURS = 12  # from the timetable; any farther, and a daily train's booked time is that of another day
_REPLANNED_HOURS = 18  # by which a new path may be booked later than the timetable's
_UNBOOKED_HOURS = 20  # from the expected time, for a report that gives no booked time
_DIRECTIONS: dict[str, Direction] = {"arrival": "export", "departure": "import"}
_BECOMES = {
    "forecast": ("delay",),
    "running": ("arrival", "departure"),
    "cancellation": ("suppression", "interruption"),
    "activation": ("reinstatement", "interruption"),
    "no_path": ("interruption",),
    "interruption": ("interruption",),
    "resumption": ("interruption",),
}


class Ignored(Exception):
    """A sound report that is nothing to this yard."""

    def __init__(self, message: Message) -> None:
        self.message = message


class Report(Envelope):
    """What a TAF TSI message says of one train at one place. The agent makes these from the XML."""

    type: Literal["taf"]
    kind: Literal["forecast", "running", "cancellation", "activation", "no_path", "interruption", "resumption", "other"]
    status: Literal["new", "changed", "deleted"] = "new"
    message: Name | None = Field(default=None, description="The name of a message of another kind.")
    train: Name | None = None
    reference: Name | None = Field(default=None, description="The number that the train had first.")
    location: Name | None = Field(default=None, description="The country and primary code, such as IT12345.")
    movement: Literal["arrival", "departure", "passing", "other"] = "passing"
    time: Moment | None = None
    booked: Moment | None = None
    referenced: Moment | None = Field(default=None, description="As first booked, if the path has been planned anew.")
    day: date | None = Field(default=None, description="Of a section that gives no time.")
    calendar: Moment | None = Field(default=None, description="When the calendar begins that gave `day` or `booked`.")
    description: Name | None = Field(default=None, description="Of what holds the train up.")
    new_path: StrictBool = Field(default=False, description="It comes from a booked path, whose time is `booked`.")

    @classmethod
    def parse(cls, raw: dict[str, Any]) -> Self:
        try:
            return cls.model_validate(raw)
        except ValidationError as error:
            where, problem = problems(error)[0]
            raise Refused(".".join(map(str, where))[:200].encode(errors="replace").decode(), problem) from None

    def event(self, state: State) -> dict[str, Any] | Deletion:
        """The plain event that this comes to. Raises `Ignored` or `Refused`."""
        if self.yard not in (None, state.yard.id):
            raise Refused("yard", Message("another_yard", given=self.yard, yard=state.yard.id))
        if self.status == "deleted" and self.kind != "other" and not (self.train and self.location):
            return self._deletion(state, None)
        if self.kind == "running" and self.location and state.yard.locations and not self._is_here(state):
            return self._from_the_line(state)
        self._require_relevant(state)
        report = self._in_the_yards_days(state)
        train, moment = report._run(state)
        if self.status == "deleted":
            return report._deletion(state, train.id if train else "", moment)
        fields = {"train": train.id} | report._of_a_run(state, train) if train else report._early(state, moment)
        return self._envelope | fields

    @property
    def _envelope(self) -> dict[str, Any]:
        return {"id": self.id} | ({"at": self.at.isoformat()} if self.at else {})

    def _from_the_line(self, state: State) -> dict[str, Any] | Deletion:
        """A train that moves elsewhere is news only if the yard takes it to be held up, or cancelled."""
        report, elsewhere = self.but(kind="resumption"), Ignored(Message("taf_elsewhere", location=self.location))
        try:
            if self.status == "deleted":
                return report._deletion(state, None)
            if self.time is None or self.movement == "other":
                raise elsewhere
            moved = state.yard.grid.position(self.time)
            train = report._held_up(state, moved) or report._run(state)[0]
        except (Ignored, Refused):
            raise elsewhere from None
        if (
            train
            and train.id in state.cancelled
            and moved > cancelled_at(train) >= train.said_at.get("news", -math.inf)
        ):
            return self._envelope | {"type": "interruption", "train": train.id, "over": True, "if_cancelled": "alert"}
        is_held_up = train and train.id in state.trains and train.interruption and train.stabled is None
        if train and is_held_up and moved > train.said_at.get("interruption", -math.inf):
            return self._envelope | {"type": "interruption", "train": train.id, "over": True}
        raise elsewhere

    def _held_up(self, state: State, moved: float) -> Train | None:
        """A run that is held up may be many hours late, and an import is on the line after its time."""
        day, booked = 1440 / state.yard.slot_minutes, self.referenced or self.booked
        for run in (
            run for number in filter(None, (self.train, self.reference)) for run in runs_of(state, number, True)
        ):
            if run.interruption and not run.has_come:
                after = state.yard.grid.position(booked) - timetabled(state, run) if booked else moved - run.time
                is_this_run = not booked and abs(after) < day / 2 if run.export else 0 <= after < day
                if is_this_run:
                    return run
        return None

    def _of_a_run(self, state: State, train: Train) -> dict[str, Any]:
        is_cancelled = train.id in state.cancelled or train.stabled is not None
        has_come = train.as_reported().has_come
        if self.kind == "activation" and (is_cancelled or train.revived):
            return {"type": "reinstatement"}
        if is_cancelled and self.kind != "running":
            return self._of_a_cancelled_run(state, train)
        if self.kind == "cancellation":
            # Such a suppression would be refused, and the sender is a machine that does nothing about it.
            then = state.but(now=max(state.now, state.yard.grid.up(self.at))) if self.at else state
            if train.export or train.has_moved or not locate(then, train).begun:
                return {"type": "suppression"}
            reason = "its path is cancelled; report whether it has left its terminal, and then cancel it"
            return {"type": "interruption", "reason": reason, "path_cancelled": True}
        if self.kind in ("activation", "resumption"):
            # Like a forecast, an activation must leave a trace, or a cancellation that it has overtaken would win.
            is_news = self.kind == "activation" and not has_come and self._is_newer(state, train, "running")
            if not (train.interruption or is_news):
                raise Ignored(Message("taf_runs_already", train=train.id))
            return {"type": "interruption", "over": True}
        if self.kind in ("no_path", "interruption"):
            if has_come:
                raise Ignored(Message("taf_has_come", train=train.id, direction=train.row.direction))
            where = f" at {self.location}"[:40] * bool(self.location)
            what = "its path is not available" if self.kind == "no_path" else f"its run is interrupted{where}"
            return {
                "type": "interruption",
                "reason": ": ".join(filter(None, (what, self.description)))[: limits.NAME_LENGTH],
            }
        if self.time is None:
            raise Refused("time", Message("taf_time_missing"))
        if self.kind == "running":
            kind = "arrival" if train.export else "departure"
            return {"type": kind, "time": self.time.isoformat(), "correction": self.status == "changed"}
        # A newer forecast counts even if it changes nothing, or an older one that is overtaken on its way would win.
        grid = state.yard.grid
        is_newer = not has_come and self._is_newer(state, train, "time")
        is_newer = is_newer and not (self.new_path and "time" not in train.said_at)  # a season's path forecasts nothing
        if not is_newer and _slots(train, grid.position(self.time)) == _slots(train, train.time):
            raise Ignored(Message("taf_same_slot", train=train.id))
        return {"type": "delay", "time": self.time.isoformat()}

    def _of_a_cancelled_run(self, state: State, train: Train) -> dict[str, Any]:
        """A forecast overrules its own sender's cancellation, as a diverted train's does. Other news is an alert."""
        said = state.yard.grid.position(self.at) if self.at else state.now
        if train.id in state.cancelled and said > cancelled_at(train):
            if self.kind == "forecast" and self.time:
                last = (e.id for e in reversed(state.recent) if e.type == "suppression" and train.id in e.trains[:1])
                what = "plan" if next(last, "").startswith(self._sender) and not train.unlisted else "alert"
                return {"type": "delay", "time": self.time.isoformat(), "if_cancelled": what}
            if self.kind in ("interruption", "resumption"):
                return {"type": "interruption", "over": True, "if_cancelled": "alert"}
            if self.kind == "cancellation":  # it ends that alert, and beats an activation that is still on its way
                return {"type": "suppression"}
        if self.kind == "forecast" and self.time and said < train.said_at.get("running", said):
            return {"type": "delay", "time": self.time.isoformat()}  # overtaken, and kept for a reinstatement
        raise Ignored(Message("taf_cancelled", train=train.id))

    @property
    def _sender(self) -> str:
        """How the ids of its reports begin."""
        return ":".join(self.id.split(":")[:2]) + ":"

    def _is_newer(self, state: State, train: Train, subject: str) -> bool:
        return self.at is not None and state.yard.grid.position(self.at) > train.said_at.get(subject, -math.inf)

    def _early(self, state: State, moment: datetime) -> dict[str, Any]:
        """A cancellation may come before the timetable of its day does."""
        grid, number, direction = state.yard.grid, str(self.train), _DIRECTIONS.get(self.movement)
        day = grid.day(grid.position(moment))
        event = {"train": number, "day": day.isoformat(), "direction": direction}
        known = any((e.number, e.day, e.direction) == (plain(number), day, direction) for e in state.cancelled_early)
        if self.kind == "activation" and known:
            return event | {"type": "reinstatement"}
        is_ahead = 0 <= (day - grid.day(max(state.now, grid.position(self.at or moment)))).days < limits.HORIZON_DAYS
        is_ahead = is_ahead and is_beyond_the_timetable(state, number, day, direction)
        if self.kind == "cancellation" and is_ahead and not known:
            return event | {"type": "suppression"}
        raise Ignored(Message("taf_unexpected", movement=self.movement, train=self.train, day=day))

    def _deletion(self, state: State, run: str | None, moment: datetime | None = None) -> Deletion:
        """It takes back the sender's message of the same identifier, or else its latest that said the same."""
        sender, message, gone = self._sender, self.id.rpartition(":")[0], withdrawn(state)

        def is_of_the_run(entry: Recent) -> bool:
            if run or run is None:
                return run in (None, *entry.trains[:1])
            day = moment and str(state.yard.grid.day(state.yard.grid.position(moment)))
            return entry.place == f"train {plain(str(self.train))}" and json.loads(entry.fields).get("day") == day

        def says_the_same(entry: Recent) -> bool:
            said = json.loads(entry.fields).get("time")
            if self.time is None or said is None:
                return run is not None
            return state.yard.grid.position(datetime.fromisoformat(said)) == state.yard.grid.position(self.time)

        own = [e for e in reversed(state.recent) if e.id.startswith(sender) and e.type in _BECOMES[self.kind]]
        if self.kind == "cancellation":
            own = [e for e in own if e.type == "suppression" or json.loads(e.fields).get("path_cancelled")]
        own = [entry for entry in own if entry.id not in gone and is_of_the_run(entry)]
        found = [entry for entry in own if entry.id.rpartition(":")[0] == message and not message.endswith(":")]
        if not (ids := [entry.id for entry in found or [entry for entry in own if says_the_same(entry)][:1]]):
            raise Ignored(Message("taf_nothing_to_withdraw"))
        return Deletion(id=self.id, at=self.at, type="withdrawal", event=ids[0], earlier=tuple(ids[1:]))

    def _require_relevant(self, state: State) -> None:
        if self.kind == "other":
            raise Ignored(Message("taf_other_message", name=self.message))
        if self.location is None:
            raise Refused("location", Message("taf_location_missing"))
        if not state.yard.locations:
            raise Ignored(Message("taf_no_locations", location=self.location))
        if not (self._is_here(state) or self._is_on_the_line):
            raise Ignored(Message("taf_elsewhere", location=self.location))
        if self.movement == "other":
            raise Ignored(Message("taf_other_movement"))

    @property
    def _is_on_the_line(self) -> bool:
        """An export that is held up anywhere on its way is the yard's concern."""
        return self.kind in ("interruption", "resumption")

    def _is_here(self, state: State) -> bool:
        country, code = _place(str(self.location))
        return bool({(country, code), ("", code)} & set(map(_place, state.yard.locations)))

    def _in_the_yards_days(self, state: State) -> Self:
        """The reader took each date as it is written. A calendar's days are those of the yard's zone."""
        if self.calendar is None:
            return self

        def ahead(moment: datetime) -> timedelta:
            return state.yard.grid.day(state.yard.grid.position(moment)) - moment.date()

        shift = ahead(self.calendar)
        if self.booked:
            booked = self.booked + shift - (ahead(self.booked) if shift else timedelta())
            if self.new_path:  # its other times are that one
                return self.but(booked=booked, time=self.time and booked, referenced=self.referenced and booked)
            return self.but(booked=booked)
        return self.but(day=self.day and self.day + shift)

    def _run(self, state: State) -> tuple[Train | None, datetime]:
        """A number names a train only together with its day. Returns the time that stood for that, too."""
        if self.train is None:
            raise Refused("train", Message("taf_train_missing"))
        if self.day and self.day.year not in limits.YEARS:
            first, last = limits.YEARS[0], limits.YEARS[-1]
            raise Refused("day", Message("outside_years", value=self.day, first=first, last=last))
        moment = self.referenced or self.booked or (datetime.combine(self.day, time(12)) if self.day else self.time)
        if moment is None:
            raise Refused("time", Message("taf_day_missing"))
        is_afar = self._is_on_the_line and not self._is_here(state)
        direction = "export" if is_afar else _DIRECTIONS.get(self.movement)
        for number in filter(None, (self.train, self.reference)):
            runs = [run for run in runs_of(state, number, suffixed=True) if direction in (None, run.row.direction)]
            if len(runs := self._among(state, runs, state.yard.grid.position(moment), is_afar)) > 1:
                raise Refused("train", Message("taf_run_in_doubt", train=number, trains=[run.id for run in runs[:4]]))
            if runs:
                return runs[0], moment
        return None, moment

    def _among(self, state: State, runs: list[Train], near: float, is_afar: bool) -> list[Train]:
        hour, is_booked = 60 / state.yard.slot_minutes, self.referenced or self.booked
        if is_afar:  # the first to be due after it was there; if that is not known, the first still to come
            due = {run.id: timetabled(state, run) if is_booked else run.time + 6 * hour for run in runs}
            runs = [run for run in runs if 0 <= due[run.id] - near < 24 * hour and (is_booked or not run.time_reported)]
            return sorted(runs, key=lambda run: due[run.id])[:1]
        sought = Sought("", near, corrects=self.status != "new")
        if not (is_booked or self.day):
            return fitting_runs(state, [r for r in runs if abs(r.time - near) <= _UNBOOKED_HOURS * hour], sought)
        late = {run.id: (near - timetabled(state, run)) / hour for run in runs}
        may_be_replanned = (
            self.booked and not self.referenced and (self.new_path or self.kind in ("forecast", "running"))
        )
        if may_be_replanned and all(abs(hours) > 1 for hours in late.values()):
            # Any later, it may be that of a day that is not loaded; but beside a loaded one, it is a candidate.
            most = 24 if any(-_SAME_RUN_HOURS <= hours < 0 for hours in late.values()) else _REPLANNED_HOURS
            runs = [run for run in runs if -_SAME_RUN_HOURS <= late[run.id] <= most]
            return fitting_runs(state, runs, sought)
        if not is_booked:
            return [run for run in runs if state.yard.grid.day(timetabled(state, run)) == self.day]
        least = min([_SAME_RUN_HOURS, *map(abs, late.values())])
        return [run for run in runs if abs(late[run.id]) <= least + 1e-6]


def _place(location: str) -> tuple[str, str]:
    """`IT01234`, `it 1234` and `IT-1234` are one place."""
    letters, code = re.findall(r"([A-Z]*)\W*0*(.*)", location.strip().upper())[0]
    return letters, code


def _slots(train: Train, position: float) -> tuple[int, ...]:
    """An export takes its track in the slot that it arrives in, and may move from the next."""
    return (math.floor(position), math.ceil(position)) if train.export else (math.floor(position),)
