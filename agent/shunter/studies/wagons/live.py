"""Taking a swap into the live plan, as the `duration` of the move in which its wagons are shunted."""

import json
import math
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, time
from typing import Any

from shunter.clients import Client
from shunter.clients.session import over_either, run, yard_for
from shunter_models.studies.wagons.swap import Swap
from shunter_models.yard.errors import BadInput


@dataclass(frozen=True, slots=True)
class Target:
    """Where the flags say to send a swap."""

    url: str | None
    kafka: str | None
    yard: str | None  # may be left out if the agent has only one
    train: str | None
    move: str | None
    extra_minutes: float
    at: str | None

    def __post_init__(self) -> None:
        if self.url is None and self.kafka is None:
            raise BadInput("--yard, --train, --move, --extra-minutes and --at need --send URL or --kafka HOST:PORT")
        if self.url is not None and self.kafka is not None:
            raise BadInput("give --send or --kafka, not both")
        if not (self.train and self.move):
            raise BadInput("to send the shunting time, give --train and --move too")
        if not math.isfinite(self.extra_minutes):
            raise BadInput(f"--extra-minutes: {self.extra_minutes} must be a number of minutes")


def send(to: Target, swap: Swap, arrives: datetime | time, say: Callable[[str], None]) -> dict[str, Any] | None:
    """The event and its receipt; None if there is no shunting to plan. Raises `BadInput` if the agent refuses it."""
    minutes = swap.shunting_minutes + to.extra_minutes
    if swap.cancelled or not minutes:
        say(f"nothing was sent: {'the train cannot leave in time' if swap.cancelled else 'there is nothing to shunt'}")
        return None
    return run(over_either(to.url, to.kafka), lambda client: _send(client, to, minutes, arrives))


def describe(sent: dict[str, Any]) -> str:
    event = sent["event"]
    return (
        f"Sent: {event['move']} of train {event['train']} takes {event['minutes']:g} min; "
        f"revision {sent['receipt']['revision']} of {event['yard']} plans for it."
    )


async def _send(client: Client, to: Target, minutes: float, arrives: datetime | time) -> dict[str, Any]:
    yard = await yard_for(client, [], to.yard)
    event: dict[str, Any] = {"id": f"swap-{uuid.uuid4()}", "yard": yard, "type": "duration"}
    event |= {"train": to.train, "move": to.move, "minutes": minutes} | ({"at": to.at} if to.at else {})
    (receipt,) = await client.send(yard, [event])
    if receipt.field == "at" and not to.at:  # the yard keeps time by its events
        event["at"] = await _now(client, yard, arrives)
        (receipt,) = await client.send(yard, [event])
    if receipt.outcome == "refused":
        raise BadInput(f"the agent refused the duration of {minutes:g} min: {receipt.reason}")
    return {"event": event, "receipt": receipt.model_dump(mode="json", exclude_none=True)}


async def _now(client: Client, yard: str, arrives: datetime | time) -> str:
    """The yard's own time, so that the swap does not move its clock on; or the arrival, if it has none yet."""
    now = json.loads(await anext(client.watch(yard)))["now"]
    if now is None and not isinstance(arrives, datetime):
        raise BadInput("the yard has no clock yet; give --at, or --arrives with its date")
    return str(now or arrives.isoformat())
