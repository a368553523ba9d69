"""How `load`, `send` and `watch` reach an agent: over HTTP, or through Kafka."""

from collections.abc import AsyncIterator, Sequence
from typing import Protocol

from shunter_models.yard.errors import BadInput
from shunter_models.yard.events import Receipt


class Unreachable(Exception):
    """The agent, or its broker, does not answer. The command prints the message and exits 1."""


class NotFound(BadInput):
    """The agent has no such yard."""


class Client(Protocol):
    async def yards(self) -> list[str]:
        """The ids of the yards that have a plan."""

    async def send(self, yard: str, events: Sequence[object]) -> list[Receipt]:
        """One receipt for each decoded JSON value, in order. A `load` founds a yard."""

    def watch(self, yard: str) -> AsyncIterator[bytes]:
        """The JSON of the plan in force, and then of each new one."""
