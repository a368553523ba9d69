"""What the client commands share: a connection, and which yard an event is for."""

import asyncio
import sys
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager
from itertools import groupby
from typing import TypeVar

from shunter.clients import Client, NotFound, Unreachable, http
from shunter.formats.options import to_standard_error
from shunter.settings import Settings, read_settings
from shunter_models.updates.apply import apply
from shunter_models.yard.errors import BadInput
from shunter_models.yard.events import Receipt, field_of
from shunter_models.yard.plan import Plan

_BATCH = 1_000  # events in one request or message

C = TypeVar("C", bound=Client)
T = TypeVar("T")


def over_http(url: str | None) -> AbstractAsyncContextManager[http.HttpClient]:
    return http.connect(read_settings(url=url), to_standard_error)


def over_either(url: str | None, kafka: str | None) -> AbstractAsyncContextManager[Client]:
    """A flag decides; failing that, `SHUNTER_KAFKA` comes before `SHUNTER_URL`."""
    if url and kafka:
        raise BadInput("give either --url or --kafka, not both")
    settings: Settings = read_settings(url=url, kafka=kafka)
    if settings.kafka and not url:
        from shunter.clients.kafka import connect

        return connect(settings)
    return http.connect(settings, to_standard_error)


def run(connection: AbstractAsyncContextManager[C], work: Callable[[C], Awaitable[T]]) -> T:
    async def connected() -> T:
        async with connection as client:
            return await work(client)

    try:
        return asyncio.run(connected())
    except Unreachable as failure:
        sys.exit(str(failure))


async def yard_for(client: Client, events: Sequence[object], given: str | None) -> str:
    """The yard given, else the first that an event names, else the agent's only one."""
    if yard := given or next(filter(None, map(_yard_of, events)), None):
        return yard
    known = await client.yards()
    if len(known) != 1:
        raise BadInput(f"no yard is named, and the agent has {', '.join(known) or 'none'}; give --yard")
    return known[0]


async def send_all(client: Client, events: Sequence[object], given: str | None) -> AsyncIterator[Receipt]:
    """Each run of events with one yard and one `at` goes together, once the run before is answered.

    That gives the revisions that `replay` gives. A yard that does not exist is an error, raised after the rest is sent.
    """
    default = await yard_for(client, events, given)
    missing: dict[str, NotFound] = {}

    def place(event: object) -> tuple[str, object]:
        return given or _yard_of(event) or default, field_of(event, "at")

    for (yard, _), group in groupby(events, place):
        together = list(group)
        for start in range(0, len(together), _BATCH):
            try:
                for receipt in await client.send(yard, together[start : start + _BATCH]):
                    yield receipt
            except NotFound as error:
                missing[yard] = error
    if missing:
        raise BadInput("\n".join(f"{error}; its events were not sent" for error in missing.values()))


async def try_load(client: http.HttpClient, yard: str, event: object) -> tuple[Receipt, Plan | None]:
    """The receipt that a load would get, and the plan that it would give. A new yard is checked, but not planned."""
    try:
        answer = await client.ask(yard, "what-if", [event])
    except NotFound:
        return apply(None, event)[2].but(revision=None), None
    receipt = Receipt.model_validate(answer["receipts"][0], extra="ignore")
    return receipt.but(revision=None), Plan.model_validate(answer) if receipt.outcome == "accepted" else None


def _yard_of(event: object) -> str | None:
    name = field_of(event, "yard")
    return str(name) if type(name) in (str, int) else None
