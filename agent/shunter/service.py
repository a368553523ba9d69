"""Wires settings into a running agent, and stops it cleanly."""

import asyncio
import logging
import os
import signal
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import ExitStack, asynccontextmanager
from importlib.metadata import version
from typing import Any

from aiohttp import web

from shunter.live.metrics import Metrics
from shunter.live.solver_check import SolverCheck
from shunter.live.yards import Unavailable, Yards
from shunter.settings import Settings
from shunter.solver import SolverPool
from shunter.sqlite.agent import EmbeddedAgent
from shunter.sqlite.backup import as_restored, note_access
from shunter.sqlite.store import open_store
from shunter.users.directory import Directory
from shunter.web.app import make_app
from shunter.web.background import for_trials
from shunter.web.context import Context
from shunter.web.guard import require_safe
from shunter_models.yard.errors import BadInput

log = logging.getLogger(__name__)

_GRACE_S = 20  # within the 30 s that Kubernetes allows by default
_SOLVING_ON_S = 2  # after a stop, for a step in hand to finish its solve
_HEADER_BYTES = 2**15  # a JWT that lists many groups passes the usual 8 kB

Companion = Callable[[Yards, str], Awaitable[None]]
"""Given the agent and its URL once it is ready. When it returns, the agent stops."""


def serve(settings: Settings, load: dict[str, Any] | None = None, companion: Companion | None = None) -> bool:
    """Run until told to stop; False if the agent failed first. `load` is applied only if its yard is not stored."""
    require_safe(settings := as_restored(settings))
    try:
        asyncio.run(_serve(settings, load, companion))
    except BadInput:
        raise
    except Exception:
        log.exception("stopped by a failure")
        return False
    log.info("stopped")
    return True


async def _serve(settings: Settings, load: dict[str, Any] | None, companion: Companion | None) -> None:
    stopping, people = _stop_on_signals(), Directory(settings)
    with ExitStack() as stack:
        metrics = Metrics()
        pool = stack.enter_context(SolverPool())
        yards, solver = _open_yards(settings, pool, metrics, stack), SolverCheck(pool, metrics)
        context = Context(settings, yards, people, metrics, for_trials(settings.time_limit), solver, asyncio.Event())
        async with _listening(context) as url:
            running = asyncio.create_task(yards.run(stopping))
            checking = asyncio.create_task(solver.run())
            starting = asyncio.create_task(_start(context, load, companion, url))
            told = asyncio.create_task(stopping.wait())
            await asyncio.wait([running, starting, told], return_when=asyncio.FIRST_COMPLETED)
            stopping.set()
            pool.finish_within(_SOLVING_ON_S)
            starting.cancel()
            checking.cancel()
            await running
            await asyncio.wait([starting])
            if not starting.cancelled():
                starting.result()


def _open_yards(settings: Settings, pool: SolverPool, metrics: Metrics, stack: ExitStack) -> Yards:
    if settings.kafka:
        from shunter.kafka.agent import KafkaAgent  # Faust takes a second to import

        return KafkaAgent(settings, pool, metrics)
    agent = EmbeddedAgent(settings, pool, metrics, stack.enter_context(open_store(settings.data)))
    note_access(settings)
    return agent


async def _start(context: Context, load: dict[str, Any] | None, companion: Companion | None, url: str) -> None:
    await context.solver.checked.wait()
    while not await _try_to_load(context.yards, load):
        await asyncio.sleep(0.2)
    context.loaded.set()
    log.info("ready", extra={"url": url, "yards": len(context.yards.plans.yards()), "solver": context.solver.works})
    await (companion(context.yards, url) if companion else asyncio.Event().wait())


async def _try_to_load(yards: Yards, load: dict[str, Any] | None) -> bool:
    if not yards.ready():
        return False
    if load is None:
        return True
    yard = load["layout"]["id"]
    if yard in yards.plans:
        log.info("yard is stored already; use `shunter load` to change it", extra={"yard": yard})
        return True
    try:
        (receipt,) = await yards.submit(yard, [load])
    except Unavailable as error:
        log.warning("yard not loaded yet", extra={"yard": yard, "reason": str(error)})
        return False
    if receipt.outcome == "refused":
        raise BadInput(f"yard {yard}: {receipt.reason}")
    return True


@asynccontextmanager
async def _listening(context: Context) -> AsyncIterator[str]:
    host, port = context.settings.host, context.settings.port
    runner = web.AppRunner(make_app(context), access_log=None, shutdown_timeout=1, max_field_size=_HEADER_BYTES)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise BadInput(f"cannot listen on {host}, port {port}: {cause}; give another --host or --port") from None
        url = f"http://{f'[{host}]' if ':' in host else host}:{runner.addresses[0][1]}"
        log.info("listening", extra={"url": url, "version": version("shunter")})
        yield url
    finally:
        await runner.cleanup()
        context.trials.close()
        context.reviews.close()


def _stop_on_signals() -> asyncio.Event:
    """The first signal lets the steps in hand finish. Ending sooner is safe too, as nothing is answered unstored."""
    stopping, loop = asyncio.Event(), asyncio.get_running_loop()

    def abandon() -> None:
        log.warning("stopped without finishing the step in hand")
        os._exit(1)

    def stop(number: signal.Signals) -> None:
        log.info("stopping", extra={"signal": number.name})
        stopping.set()
        loop.call_later(_GRACE_S, abandon)
        loop.add_signal_handler(signal.SIGINT, abandon)

    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stop, number)
    return stopping
