"""The trains that a yard might add."""

from collections.abc import Iterator

from pydantic import Field

from shunter_models.messages import Message
from shunter_models.yard.errors import Refused
from shunter_models.yard.layout import Yard
from shunter_models.yard.timetable import Direction, Row
from shunter_models.yard.values import Duration, Metres, Minutes, Model, Moment, Name, Priority

WIDEST_DAYS = 31  # from `earliest` to `latest`


class Candidate(Model):
    """A timetable row with `earliest` and `latest` in place of `time`. Either end of its window may be left out."""

    train: Name
    direction: Direction
    terminal: Name
    earliest: Moment
    latest: Moment
    window_open: Moment | None = None
    window_close: Moment | None = None
    priority: Priority = 1
    length_m: Metres | None = None
    after: Name | None = None
    handling_minutes: Minutes = 0
    durations: dict[Name, Duration] = Field(default={})

    def row(self) -> Row:
        """At its earliest, and with a stand-in for what its window lacks."""
        opens = self.window_open or self.window_close or self.earliest
        times = {"time": self.earliest, "window_open": opens, "window_close": self.window_close or opens}
        return Row.model_validate(self.model_dump(exclude={"earliest", "latest"}) | times)

    def flaws(self, yard: Yard) -> Iterator[Refused]:
        for flaw in self.row().flaws(yard):
            yield Refused("earliest" if flaw.field == "time" else flaw.field, flaw.problem)
        minutes = (yard.grid.position(self.latest) - yard.grid.position(self.earliest)) * yard.slot_minutes
        if minutes < 0:
            yield Refused("latest", Message("must_not_be_before", time=self.latest, earliest=self.earliest))
        elif minutes > WIDEST_DAYS * 1440:
            yield Refused("latest", Message("must_be_within", time=self.latest, days=WIDEST_DAYS, of=self.earliest))
