"""What the web API needs of an agent, embedded or on Kafka."""

import asyncio
from collections.abc import Sequence
from typing import Protocol

from shunter.journal.reader import Journal
from shunter.live.plans import RecentPlans
from shunter_models.people.senders import AGENT, Sender
from shunter_models.yard.events import Receipt
from shunter_models.yard.state import State


class Unavailable(Exception):
    """The agent cannot do that now. Sending the same events again later is safe, as their ids tell them apart."""


class Overloaded(Unavailable):
    """Too much is waiting already."""


class Yards(Protocol):
    @property
    def plans(self) -> RecentPlans:
        """The committed plans of every yard. A yard exists once it has one."""

    def ready(self) -> bool:
        """Whether it has recovered and takes events."""

    async def state(self, yard: str) -> State | None:
        """The yard's last committed state."""

    async def submit(self, yard: str, events: Sequence[object], sender: Sender = AGENT) -> list[Receipt]:
        """One receipt for each decoded JSON value, once committed. A `load` founds a yard. Raises `Unavailable`."""

    async def journal(self, yard: str) -> Journal:
        """Once it holds all that has been committed for the yard. Raises `Unavailable`."""

    async def run(self, stopping: asyncio.Event) -> None:
        """Work until `stopping` is set, then finish the steps in hand. An exception ends the process."""
