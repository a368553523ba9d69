"""Asking when an extra train would fit best."""

from datetime import datetime
from typing import Any

from pydantic import ConfigDict, Field

from shunter_models.yard.plan import Published, Reasoned, Status
from shunter_models.yard.timetable import Direction
from shunter_models.yard.values import Model, Moment, Name


class ExtraTrain(Model):
    """An extraordinary train, with a range in place of its `time`. Its other fields are as in that event."""

    model_config = ConfigDict(extra="allow")

    train: Name
    direction: Direction
    terminal: Name
    earliest: Moment
    latest: Moment
    window_open: Moment | None = Field(default=None, description="With no window, the terminal takes it at any time.")
    window_close: Moment | None = None
    count: int = Field(default=3, ge=1, le=20, description="How many times to return.")


class Offer(Published):
    time: datetime
    cost: int = Field(description="Of the whole plan with the train in it.")
    added_cost: int = Field(description="Over the plan without it.")
    status: Status
    moved: tuple[str, ...] = Field(description="The other trains whose moves would change.")
    event: dict[str, Any] = Field(description="Ready to send, once it has an `id`.")
    reasons: tuple[str, ...] = Field(default=(), description="Why it costs what it does.")
    messages: tuple[Reasoned, ...] = Field(default=(), description="Each of its `reasons`, with a code and arguments.")


class Blocked(Reasoned):
    """Times that are not offered, though the train alone would cost less then than at one that is."""

    earliest: datetime
    latest: datetime


class Offers(Published):
    slots: tuple[Offer, ...] = Field(
        description="The cheapest first. Empty if the train would be unserved at every time."
    )
    blocked: tuple[Blocked, ...] = Field(default=(), description="What stands in the way of cheaper times.")
    tried: int = Field(description="How many times were planned in full.")
    complete: bool = Field(description="False if time ran out before every other time was ruled out.")
