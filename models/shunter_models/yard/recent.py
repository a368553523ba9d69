"""What a yard remembers of the last two days, so that an event can be withdrawn."""

from typing import Annotated, NamedTuple

from pydantic import AfterValidator

from shunter_models.yard.formats import upgraded_fields
from shunter_models.yard.timetable import Direction
from shunter_models.yard.values import Date, Model


class Recent(NamedTuple):
    """An accepted event; or something else that changed a train: a load's row, a pin that was dropped, or a plan.

    It is never changed once it is made. Two of its fields are JSON, which is quick to store and seldom read.
    """

    id: str  # empty if it is no event
    type: str
    revision: int
    now: int
    said: float
    trains: tuple[str, ...]  # the one that it names comes first
    place: str  # the track, resource or train number that it is about, if it is about no run
    fields: Annotated[str, AfterValidator(upgraded_fields)]
    undo: str  # the values that it replaced


class EarlyCancellation(Model):
    """Of a run that is not loaded yet."""

    event: str
    number: str
    day: Date
    direction: Direction | None
    said_at: float = 0


class Ending(Model):
    """A reopening, or the reinstatement of a run that is not loaded yet. What it ends may still be on its way."""

    place: str  # such as "track s1"
    said_at: float
    then: float = 0  # from when the place is open
