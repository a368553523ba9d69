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


def first_cause(error: BaseException) -> BaseException:
    return first_cause(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error


class Yards(Protocol):
    @property
    def plans(self) -> RecentPlans:
        """The committed plans of every yard. A yard exists once it has one."""

    def ready(self) -> bool:
        """Whether it has recovered and takes events."""

    def can_store(self) -> bool:
        """Whether an event that came now could be stored, as far as it knows."""

    def suspect_damage(self) -> None:
        """A reader has met `Damaged`. The agent sees to it in its own time."""

    async def state(self, yard: str) -> State | None:
        """The yard's last committed state."""

    async def submit(self, yard: str, events: Sequence[object], sender: Sender = AGENT) -> list[Receipt]:
        """One receipt for each decoded JSON value, once committed. A `load` founds a yard. Raises `Unavailable`."""

    async def remove(self, yard: str, sender: Sender) -> None:
        """With its plans and its journal, once the step in hand is done. Raises `Unavailable`."""

    async def journal(self, yard: str) -> Journal:
        """Once it holds all that has been committed for the yard. Raises `Unavailable`."""

    async def run(self, stopping: asyncio.Event) -> None:
        """Work until `stopping` is set, then finish the steps in hand. An exception ends the process."""
